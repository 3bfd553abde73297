"""What a user may say about how a table is written and laid out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from seqbh_cli.core.errors import SettingError
from seqbh_cli.files.reading.arm_sizes import arm_key

_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "bar": "|",
    "space": " ",
}


@dataclass(frozen=True)
class Spelling:
    """How the cells of every table are written. None leaves it to the file."""

    encoding: str | None = None
    missing: tuple[str, ...] = ()  # beside the usual spellings
    date_format: str | None = None  # as for `datetime.strptime`
    delimiter: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise SettingError(
                    f"`encoding` {self.encoding!r} is unknown. Examples: utf-8, cp1250, latin-1."
                ) from None
        if self.decimal not in (None, ".", ","):
            raise SettingError(f"`decimal` must be '.' or ',', not {self.decimal!r}.")
        if self.delimiter is not None:
            mark = _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
                raise SettingError(
                    f"`delimiter` must be one punctuation mark, tab or space, not {mark!r}."
                )
            object.__setattr__(self, "delimiter", mark)
        if self.date_format is not None and "%" not in self.date_format:
            raise SettingError(
                f"`date_format` takes strptime codes such as %d/%m/%Y, not {self.date_format!r}."
            )


@dataclass(frozen=True)
class Layout:
    """Which column plays which part, and the table's shape. "none" says that no column does."""

    named: Mapping[str, Sequence[str]] = field(default_factory=dict)  # each role's columns
    unit: str | None = None
    control: str | None = None
    treatments: tuple[str, ...] = ()
    each_treatment: bool = False
    arm_suffixes: str | None = None  # with commas between, the control's first
    events: bool = False
    arm_sizes: tuple[str, ...] = ()  # each LABEL=N
    wide: bool = False
    columns: tuple[str, ...] = ()  # each a name, a glob, or a comma-separated list of them
    where: tuple[str, ...] = ()  # conditions such as COLUMN=VALUE
    listed_streams: tuple[str, ...] = ()  # those of a table of hypotheses

    def __post_init__(self) -> None:
        if self.control is not None and arm_key(self.control) in map(arm_key, self.treatments):
            raise SettingError("`control` and `treatment` must name different arms.")
        distinct = {suffix.casefold() for suffix in self.suffixes if suffix}
        if self.arm_suffixes is not None and len(distinct) < max(len(self.suffixes), 2):
            raise SettingError(
                "`arm_suffixes` takes a different ending for each arm, the control's first, as in "
                f"`arm_suffixes=_c,_t`; got {self.arm_suffixes!r:.60}."
            )

    @property
    def suffixes(self) -> list[str]:
        return [each.strip() for each in self.arm_suffixes.split(",")] if self.arm_suffixes else []

    @property
    def is_censored(self) -> bool:
        return self.gives("event") or self.gives("censor")

    def gives(self, role: str) -> bool:
        """Whether it names a column."""
        return any(name.lower() not in ("", "none") for name in self.named.get(role, ()))
