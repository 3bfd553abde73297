"""The names of a table's columns, and which of them are spoken for."""

import re
from collections.abc import Iterable

from seqbh_cli.core.errors import DataError, SettingError
from seqbh_cli.files.sources.dialect import column_key
from seqbh_cli.files.sources.messages import listed, quoted
from seqbh_cli.files.sources.table import Table

# Each is the time where no usual name is; beside "n", which may be a count, it is a rival.
PERIODS = ("day", "week", "month", "period", "visit")
TIME_WORDS = (
    *PERIODS,
    *("t", "date", "time", "timestamp", "hour", "quarter", "year", "look", "interim"),
    *("step", "round", "wave", "cycle", "order", "seq", "sequence"),
)
_IDENTIFIER = re.compile(
    r"|#|unnamed.*|index(_level_\d+)?|level_\d+|(.*_)?id|id_.*|u?subjid|[psu]id|name|rownames?"
    r"|(row|obs|case|record|subject|subj|patient|participant|person|user|unit|sample)"
    r"_?(id|no|nr|num|number)?\.?|no\.|nr\.?"
)


class Header:
    """Finds the columns of a table by name, in any case and with stray spaces."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.keys = [column_key(name) for name in table.columns]
        self.taken: set[int] = set()
        self._by_key: dict[str, list[int]] = {}
        for column, key in enumerate(self.keys):
            self._by_key.setdefault(key, []).append(column)

    def matching(self, name: str) -> list[int]:
        loose = self._by_key.get(column_key(name), [])
        return [column for column in loose if self.table.columns[column] == name] or loose

    def named(self, name: str, option: str) -> int:
        found = self.matching(name)
        if not found:
            raise self.lacks(f"{quoted(name)} for `{option}`")
        if len(found) > 1:
            raise DataError(
                f"{self.table.name} has {len(found)} columns {quoted(name)}. Rename one."
            )
        if found[0] in self.taken:
            raise SettingError(f"The column {quoted(name)} is named twice; it can play one part.")
        self.taken.add(found[0])
        return found[0]

    def usual(self, part: str, keys: Iterable[str], remedy: str = "Rename one.") -> int | None:
        found = self.free(column for key in keys for column in self._by_key.get(key, []))
        if len(found) > 1:
            names = listed(self.table.columns[column] for column in found)
            raise DataError(f"{self.table.name}: {names} could each be the {part} column. {remedy}")
        self.taken.update(found)
        return found[0] if found else None

    def called(self, names: Iterable[str]) -> dict[str, int]:
        """Takes the column of each of these names that has one."""
        return {name: at for name in names if (at := self.usual(name, [name])) is not None}

    def free(self, columns: Iterable[int] | None = None) -> list[int]:
        among = range(len(self.keys)) if columns is None else columns
        return sorted(set(among) - self.taken)

    def lacks(self, what: str, remedy: str = "") -> DataError:
        found = listed(self.table.columns)
        return DataError(
            f"{self.table.name} has no column {what}; it has {found}. {remedy}".strip()
        )

    def words(self, column: int) -> str:
        """The key of a column's name, with camelCase and dots split too."""
        return column_key(re.sub(r"(?<=[a-z])(?=[A-Z])|\.(?=\w)", "_", self.table.columns[column]))

    def is_identifier(self, column: int) -> bool:
        return bool(_IDENTIFIER.fullmatch(self.words(column)))
