"""The errors that a user can cause, and the notices and progress that stop nothing.

A message names a setting in backticks, as `max_n` or `boundary=wald`. The command line shows
these as --max-n and --boundary wald.
"""

import re
from collections.abc import Callable
from typing import Protocol

NAMED_SETTING = re.compile(r"`(\w+)(?:=([^`]*))?`")  # its name, and perhaps its value


class SeqbhError(ValueError):
    """Something that the user can mend; the message says how."""

    concerns_saved_design = False


class SettingError(SeqbhError):
    """Settings that are invalid, or that do not go together."""


class DataError(SeqbhError):
    """A table, a design or an array that cannot be used."""


class RowError(DataError):
    """A fault in one row. Whoever read the row turns `origin` and `role` into a place."""

    def __init__(self, origin: int, role: str, problem: str) -> None:
        super().__init__(f"row {origin}, {role}: {problem}")
        self.origin = origin
        self.role = role  # "stream", "time", "value", "size" or "arm"
        self.problem = problem


class Notices(Protocol):
    """Where remarks go. A warning may change how the results should be read; a note does not."""

    def note(self, message: str) -> None: ...

    def warn(self, message: str) -> None: ...


Progress = Callable[[float], None]  # told the fraction done


def share_of(progress: Progress | None, index: int, count: int) -> Progress | None:
    """The progress of one of `count` equal parts."""
    if progress is None:
        return None
    return lambda done: progress((index + done) / count)
