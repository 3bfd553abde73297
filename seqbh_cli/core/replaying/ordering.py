"""From rows in any order to batches of whole times, in time order."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.errors import RowError
from seqbh_cli.core.grouping import run_starts, stable_order
from seqbh_cli.core.rows import NO_ARM, Rows

SORTED_BATCH_ROWS = 1 << 18
SAMPLE_EVERY = 1 << 10  # rows, to find spans of time that hold about a batch each


class OutOfOrder(RowError):
    def __init__(self, origin: int) -> None:
        problem = "this row goes back in time, and `follow` needs its rows in time order"
        super().__init__(origin, "time", problem)


def series_of(rows: Rows) -> Ints:
    """A number for each pair of stream and arm."""
    return rows.stream if rows.arm is None else rows.stream * np.intp(3) + (rows.arm - NO_ARM)


def positioned(batches: Iterable[Rows]) -> Iterator[Rows]:
    """Give each row, as its time, its position within its stream and arm."""
    seen = np.zeros(0, dtype=np.int64)
    for rows in batches:
        series = series_of(rows)
        counts = np.bincount(series, minlength=len(seen))
        seen = np.pad(seen, (0, len(counts) - len(seen)))
        position = np.empty(len(rows), dtype=np.int64)
        before = seen - (np.cumsum(counts) - counts)
        position[stable_order(series)] = np.arange(1, len(rows) + 1) + np.repeat(before, counts)
        seen += counts
        yield replace(rows, time=position)


def sorted_by_time(batches: Iterable[Rows]) -> Iterator[Rows]:
    """All the rows are held, once: each batch is sorted as it comes, and spans of time merged."""
    runs = [rows[stable_order(rows.time)] for rows in batches]
    if not runs:
        return
    sample = np.sort(np.concatenate([run.time[::SAMPLE_EVERY] for run in runs]))
    edges = sample[:: SORTED_BATCH_ROWS // SAMPLE_EVERY]
    cuts = [np.append(np.searchsorted(run.time, edges), len(run)).tolist() for run in runs]
    for span in range(len(edges)):
        pieces = (run[cut[span] : cut[span + 1]] for run, cut in zip(runs, cuts, strict=True))
        if parts := list(filter(len, pieces)):
            rows = Rows.join(parts)
            yield rows[stable_order(rows.time)]


def whole_times(batches: Iterable[Rows]) -> Iterator[tuple[Rows, bool]]:
    """Batches that split no time, each with whether it is the last.

    A time is whole only once a later one has been seen, so the last batch is the last time alone.
    """
    pending: list[Rows] = []
    for rows in batches:
        time = rows.time
        if not len(time):
            continue
        if pending and time[0] < pending[-1].time[-1]:
            raise OutOfOrder(int(rows.origin[0]))
        backward = time[1:] < time[:-1]
        in_order = int(backward.argmax()) + 1 if backward.any() else len(time)
        latest = time[in_order - 1]
        cut = int(np.searchsorted(time[:in_order], latest))
        if cut or (pending and pending[-1].time[-1] < latest):
            yield Rows.join([*pending, rows[:cut]]), False
            pending = []
        if in_order < len(time):
            raise OutOfOrder(int(rows.origin[in_order]))
        pending.append(rows[cut:])
    if pending:
        yield Rows.join(pending), True


def in_pieces(rows: Rows, times: int) -> Iterator[Rows]:
    """Time-ordered rows, at most this many times at once."""
    starts = run_starts(rows.time)[::times].tolist()
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        yield rows[start:end]
