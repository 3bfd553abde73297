"""Rows that are held once and belong to several streams, as a shared control's do."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.grouping import run_starts
from seqbh_cli.core.rows import Rows

COPIES_AT_ONCE = 1 << 18


def copied(rows: Rows) -> Rows:
    """In the same order, with a row for each stream that a row belongs to."""
    if (copies := rows.copies) is None:
        return rows
    stream = np.arange(copies.sum()) + (rows.stream - (np.cumsum(copies) - copies)).repeat(copies)
    return replace(replace(rows, copies=None)[np.arange(len(rows)).repeat(copies)], stream=stream)


def copied_in_batches(batches: Iterable[Rows]) -> Iterator[Rows]:
    """So that only a batch of the copies exists at a time."""
    for rows in batches:
        if rows.copies is None:
            yield rows
            continue
        starts = run_starts(np.cumsum(rows.copies) // COPIES_AT_ONCE).tolist()
        for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
            yield copied(rows[start:end])


class Copies:
    """`copied(rows)`, of which only the places that are asked for are ever made."""

    def __init__(self, rows: Rows) -> None:
        assert rows.copies is not None
        self._rows = replace(rows, copies=None)
        self._starts = np.append(0, np.cumsum(rows.copies))

    def __len__(self) -> int:
        return int(self._starts[-1])

    def __getitem__(self, which: Ints | slice) -> Rows:
        places = np.arange(*which.indices(len(self))) if isinstance(which, slice) else which
        row = np.searchsorted(self._starts, places, "right") - 1
        rows = self._rows[row]
        return replace(rows, stream=rows.stream + (places - self._starts[row]))

    @property
    def time_starts(self) -> Ints:
        """The place at which each time begins."""
        return self._starts[run_starts(self._rows.time)]
