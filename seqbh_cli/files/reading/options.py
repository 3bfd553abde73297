"""What a user may say about how a table is written and laid out."""

from dataclasses import dataclass

from seqbh_cli.core.errors import SettingError

_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "bar": "|",
    "space": " ",
}
_MAY_BE_NONE = ("time_col", "size_col", "arm_col", "event_col", "censor_col", "subject_col")
_NEEDS = (
    ("columns", "wide", "chooses the streams of a wide file"),
    ("variance_col", "mean_col", "gives the spread about a group's mean"),
    ("sd_col", "mean_col", "gives the spread about a group's mean"),
    ("arm_size", "events", "serves a listing of events"),
    ("events", "arm_size", "compares the arms by their subjects or exposure, each as LABEL=N"),
)
_CLASHES = (
    ("variance_col", ("sd_col",), "give one or the other"),
    ("mean_col", ("value_col",), "the mean takes the place of the value"),
    ("mean_col", ("wide",), "a row of means has one stream. Give a row for each"),
    (
        "mean_col",
        ("event_col", "censor_col", "subject_col", "events"),
        "a row of means is a whole group",
    ),
    ("censor_col", ("event_col",), "give one or the other"),
    (
        "end_col",
        ("value_col", "mean_col", "wide", "unit"),
        "follow-up is then the time from entry to end",
    ),
    ("each_treatment", ("treatment",), "give one or the other"),
    (
        "arm_suffixes",
        ("arm_col", "control", "treatment", "each_treatment"),
        "the suffixes name the arms, and the first is the control",
    ),
    (
        "arm_suffixes",
        ("event_col", "censor_col", "end_col", "subject_col", "events"),
        "each row holds every arm",
    ),
    (
        "events",
        ("wide", "event_col", "censor_col", "end_col"),
        "each row of a listing is one event of one stream",
    ),
    ("events", ("size_col",), "the arms' sizes come from `arm_size`"),
)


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

    stream_cols: tuple[str, ...] = ()
    time_col: str | None = None
    value_cols: tuple[str, ...] = ()
    size_col: str | None = None
    mean_col: str | None = None
    variance_col: str | None = None
    sd_col: str | None = None
    event_col: str | None = None
    censor_col: str | None = None
    end_col: str | None = None
    unit: str | None = None
    subject_col: str | None = None
    arm_col: str | None = None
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
        if self.wide and (self.stream_cols or self.value_cols):
            raise SettingError(
                "With `wide` each column is a stream: choose them with `columns`, "
                "not with `stream_col` or `value_col`."
            )
        for option, needed, purpose in _NEEDS:
            if self.gives(option) and not self.gives(needed):
                raise SettingError(f"`{option}` {purpose}: add `{needed}`.")
        for option, others, reason in _CLASHES:
            for other in filter(self.gives, others if self.gives(option) else ()):
                raise SettingError(f"`{option}` does not go with `{other}`: {reason}.")
        if self.unit is not None and not self.is_censored:
            raise SettingError("`unit` is that of follow-up: add `event_col` or `censor_col`.")
        if self.events and self.value_cols and self.gives("subject_col"):
            raise SettingError(
                "With `events` and `subject_col` a subject counts once, so leave out `value_col`."
            )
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
        return self.gives("event_col") or self.gives("censor_col")

    def gives(self, option: str) -> bool:
        value = getattr(self, option if hasattr(self, option) else f"{option}s")
        if option in _MAY_BE_NONE and value and value.lower() == "none":
            return False
        return bool(value)
