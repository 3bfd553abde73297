"""The wording that all complaints about tables share."""

from collections.abc import Callable, Iterable

from seqbh_cli.core.errors import DataError, Notices
from seqbh_cli.wording import and_more

_LONGEST_QUOTE = 60


def quoted(text: object) -> str:
    """A user's text, safe to print and to stand beside settings in backticks."""
    whole = str(text).replace("`", "'")
    return repr(whole if len(whole) <= _LONGEST_QUOTE else whole[:_LONGEST_QUOTE] + "…")


def listed(texts: Iterable[object], most: int = 30, spell: Callable[[object], str] = quoted) -> str:
    every = list(texts)
    return ", ".join(map(spell, every[:most])) + and_more(len(every), most)


def fault(file: str, row: int, column: str | None, problem: str) -> DataError:
    place = f"{file}, row {row}" + ("" if column is None else f", column {quoted(column)}")
    return DataError(f"{place}: {problem}")


class Once:
    """Passes each notice on once, however often its cause is read."""

    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self._said: set[str] = set()

    def note(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._notices.note(message)

    def warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._notices.warn(message)
