"""How tables are written: what a user may say of that, and what passes for a number or a gap."""

import re
from dataclasses import dataclass, replace
from typing import Any

from seqbh_cli.core.errors import Notices, SettingError
from seqbh_cli.files.sources.messages import Once

TRUE_WORDS = ("true", "yes", "y", "t")
FALSE_WORDS = ("false", "no", "n", "f")

_MISSING = ("", "na", "n/a", "nan", "-nan", "null", ".", "#n/a", "<na>", "nat")
_OTHER_MARK = {".": ",", ",": "."}
_GAP = "[ '’\u00a0\u202f\u2009]"  # between thousands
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


class Context(Once):
    """What the readers of some tables share. It takes their notices, and passes each on once."""

    def __init__(self, spelling: Spelling, notices: Notices, live: bool = False) -> None:
        super().__init__(notices)
        self.spelling = spelling
        self.live = live  # a pipe is read as it arrives, and cannot be read again
        self.missing = frozenset((*_MISSING, *(word.strip().lower() for word in spelling.missing)))

    def is_missing(self, text: str) -> bool:
        return text.strip().lower() in self.missing

    def respelt(self, **changes: Any) -> "Context":
        return Context(replace(self.spelling, **changes), self, self.live)


def _grammar(mark: str) -> str:
    """Finite numbers with this decimal mark, in a syntax that both re and pyarrow take."""
    group = f"[{_OTHER_MARK[mark]}]"
    whole = (
        rf"[0-9]+|[1-9][0-9]{{0,2}}(?:(?:{group}[0-9]{{3}})+|(?:{_GAP}[0-9]{{3}})+)"
        rf"|[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"  # lakhs and crores
    )
    return rf"^[-+−]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+−]?[0-9]+)?$"


GRAMMARS = {mark: _grammar(mark) for mark in ".,"}


def looks_numeric(text: str) -> bool:
    return any(re.match(grammar, text.strip()) for grammar in GRAMMARS.values())
