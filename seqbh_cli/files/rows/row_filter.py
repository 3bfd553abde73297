"""Leaves rows out of the tables before anything else reads them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags
from seqbh_cli.core.errors import DataError
from seqbh_cli.files.cells.conditions import (
    CellComparison,
    Condition,
    alternatives,
    parse_condition,
)
from seqbh_cli.files.sources.header import Header
from seqbh_cli.files.sources.messages import listed, quoted
from seqbh_cli.files.sources.spelling import Context
from seqbh_cli.files.sources.table import Chunk, Table, Wanted

_SHOWN_VALUES = 12


class _Tally:
    """What one list of alternatives did in a pass over one table."""

    def __init__(self) -> None:
        self.rows = self.kept = 0
        self.met: Counter[Condition] = Counter()


class FilteredTable:
    """The rows of a table that meet any one of some conditions on one column."""

    def __init__(self, table: Table, tests: Sequence[CellComparison], live: bool) -> None:
        self.name, self.columns, self.delimiter = table.name, table.columns, table.delimiter
        self.unread_indexes = table.unread_indexes
        self.conditions = [test.condition for test in tests]
        self.tally = _Tally()
        self.values: dict[str, None] = {}  # the first few that were found
        self._table, self._tests, self._live = table, tests, live
        self._column = self.conditions[0].column

    def chunks(self, wanted: Wanted) -> Iterator[Chunk]:
        self.tally = _Tally()

        def types() -> dict[int, pa.DataType]:
            """Text serves every reader, but numbers only those who agree on the decimal mark."""
            theirs, own = wanted(), self._tests[0].wanted
            kind = own if own == pa.string() else theirs.get(self._column, own)
            return {**theirs, self._column: kind}

        return self._kept(self._table.chunks(types), self.tally)

    def sample(self, columns: Sequence[int]) -> Chunk | None:
        first = self._table.sample(list({*columns, self._column}))
        if first is None or (kept := next(self._kept([first], _Tally()), None)):
            return first and kept
        # A pipe has shown no more yet, and its other rows still show what the columns hold.
        return first if self._live else next(iter(self.survey(columns)), None)

    def survey(self, columns: Sequence[int]) -> Iterable[Chunk]:
        return self._kept(self._table.survey(list({*columns, self._column})), _Tally())

    def _kept(self, chunks: Iterable[Chunk], tally: _Tally) -> Iterator[Chunk]:
        for chunk in chunks:
            cells = chunk[self._column]
            if len(self.values) <= _SHOWN_VALUES and not tally.kept:
                found = cells.text().unique()[: _SHOWN_VALUES + 1].to_pylist()
                self.values |= dict.fromkeys(found)
            met = {test.condition: test.holds(cells) for test in self._tests}
            keep: Flags = reduce(np.logical_or, met.values())
            tally.met.update({each: int(np.count_nonzero(flags)) for each, flags in met.items()})
            tally.rows += len(keep)
            tally.kept += (count := int(np.count_nonzero(keep)))
            if count == len(keep):
                yield chunk
            elif count:
                arrays = {column: array.filter(keep) for column, array in chunk.arrays.items()}
                yield replace(chunk, arrays=arrays, rows=chunk.rows[keep])


class RowFilter:
    """The tables of a study as `where` leaves them, and an account of what it left out."""

    def __init__(self, tables: Sequence[Table], where: Sequence[str], context: Context) -> None:
        self._context = context
        self._layers: dict[tuple[str, ...], list[FilteredTable]] = {}  # by their conditions
        self.tables = []
        for table in tables:
            conditions = [parse_condition(written, Header(table)) for written in where]
            for group in alternatives(conditions):
                tests = [CellComparison(each, table, context) for each in group]
                table = FilteredTable(table, tests, context.live)
                self._layers.setdefault(tuple(each.written for each in group), []).append(table)
            self.tables.append(table)
        if where and not context.live and not any(table.sample([]) for table in self.tables):
            self._refuse()

    def left_out(self) -> dict[str, int]:
        """By each condition, of the rows that those before it kept."""
        return {
            " or ".join(written): sum(layer.tally.rows - layer.tally.kept for layer in layers)
            for written, layers in self._layers.items()
        }

    def finish(self) -> None:
        """After a whole pass."""
        if not self._layers:
            return
        kept = sum(layer.tally.kept for layer in list(self._layers.values())[-1])
        if not kept:
            self._refuse()
        counts = self.left_out()
        each = "; ".join(
            f"{count:,} that fail {quoted(written)}" for written, count in counts.items()
        )
        rows = kept + sum(counts.values())
        self._context.note(f"`where` kept {kept:,} of {rows:,} rows. Left out: {each}.")
        for layers in self._layers.values():
            self._warn_of_unmet(layers)

    def _warn_of_unmet(self, layers: list[FilteredTable]) -> None:
        """A misspelt value would keep or drop rows unnoticed."""
        rows = sum(layer.tally.rows for layer in layers)
        for place, condition in enumerate(layers[0].conditions):
            met = sum(layer.tally.met[layer.conditions[place]] for layer in layers)
            equal = rows - met if condition.sign == "!=" else met
            if condition.operand and not condition.orders and not equal:
                self._context.warn(
                    f"No row has the value in `where` {quoted(condition.written)}. {_found(layers)}"
                )

    def _refuse(self) -> None:
        """Name the condition that turned the last rows away, unless there were none at all."""
        reached = [item for item in self._layers.items() if any(each.values for each in item[1])]
        for written, layers in reached[-1:]:
            among = ", among those that meet the other conditions" * (len(reached) > 1)
            wanted = " or ".join(map(quoted, written))
            raise DataError(f"No row meets `where` {wanted}{among}. {_found(layers)}")


def _found(layers: list[FilteredTable]) -> str:
    values = list(dict.fromkeys(value for layer in layers for value in layer.values))
    column = layers[0].columns[layers[0].conditions[0].column]
    more = " and others" * (len(values) > _SHOWN_VALUES)
    return f"The column {quoted(column)} has {listed(values[:_SHOWN_VALUES])}{more}."
