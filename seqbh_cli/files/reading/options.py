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
    """Which column plays which part. "none" says that there is no time, size or arm column."""

    stream_cols: tuple[str, ...] = ()
    time_col: str | None = None
    value_cols: tuple[str, ...] = ()
    size_col: str | None = None
    arm_col: str | None = None
    control: str | None = None
    treatment: str | None = None
    wide: bool = False
    columns: tuple[str, ...] = ()  # each a name, a glob, or a comma-separated list of them

    def __post_init__(self) -> None:
        if self.columns and not self.wide:
            raise SettingError("`columns` chooses the streams of a wide file: add `wide`.")
        if self.wide and (self.stream_cols or self.value_cols):
            raise SettingError(
                "With `wide` each column is a stream: choose them with `columns`, "
                "not with `stream_col` or `value_col`."
            )
