"""A part of a study's rows that is spread over its whole time, and has a bounded size."""

from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Ints, Times, run_starts
from seqbh_cli.core.rows import Copies, Rows

LEAST_ROOM, MOST_ROOM = 1 << 17, 1 << 19  # in rows
ROOM_A_STREAM = 16
NEIGHBOURS = 4  # rows of a stream that are kept together, to show correlation


class RowSample:
    """Whole times fall into blocks, of which every second is dropped whenever room runs out."""

    def __init__(self, K: int) -> None:
        self._room = min(max(LEAST_ROOM, ROOM_A_STREAM * K), MOST_ROOM)
        self._most_a_time = max(self._room // ROOM_A_STREAM, min(2 * K, self._room // 2))
        self._block = min(max(NEIGHBOURS * K, 256), self._room // 2)
        self._parts: list[Rows] = []  # whose `origin` is the number of the block
        self._seen, self._kept, self._stride = 0, 0, 1

    def add(self, rows: Rows | Copies) -> None:
        if isinstance(rows, Copies):
            has_long_times, starts = True, rows.time_starts
        else:
            time, step = rows.time, self._most_a_time // 2
            has_long_times = bool((time[step::step] == time[:-step:step]).any())
            starts = run_starts(time) if has_long_times else self._block_starts(time)
        lengths = np.diff(starts, append=len(rows))
        taken = np.minimum(lengths, self._most_a_time) if has_long_times else lengths
        before = self._seen + np.cumsum(taken) - taken
        self._seen += int(taken.sum())
        block = before // self._block
        wanted = np.flatnonzero(block & (self._stride - 1) == 0)
        if not len(wanted):
            return
        part = rows[_places(starts[wanted], lengths[wanted], taken[wanted], before[wanted])]
        blocks = np.repeat(block[wanted], taken[wanted])
        self._parts.append(replace(part, origin=blocks, subject=None, revised=None))
        self._kept += len(part)
        while self._kept > self._room:
            self._parts = [
                each[np.flatnonzero(each.origin & self._stride == 0)] for each in self._parts
            ]
            self._kept, self._stride = sum(map(len, self._parts)), 2 * self._stride

    def _block_starts(self, time: Times) -> Ints:
        """Found without a pass over all the rows, most of which will not be kept."""
        edges = np.arange(self._block - self._seen % self._block, len(time), self._block)
        starts = np.append(0, np.searchsorted(time, time[edges - 1], "right"))
        return starts[np.diff(starts, append=len(time)) > 0]

    def rows(self) -> Rows | None:
        """In time order."""
        self._parts = self._parts and [Rows.join(self._parts)]
        return self._parts[0] if self._parts else None


def _places(starts: Ints, lengths: Ints, taken: Ints, seeds: Ints) -> Ints:
    """A time with too many rows gives a random choice, for they may be sorted by arm or value."""
    offsets = np.cumsum(taken) - taken
    places: Ints = np.arange(int(taken.sum())) + np.repeat(starts - offsets, taken)
    for time in np.flatnonzero(taken < lengths).tolist():
        chosen = np.random.default_rng(seeds[time]).choice(lengths[time], taken[time], False)
        places[offsets[time] : offsets[time] + taken[time]] = starts[time] + np.sort(chosen)
    return places
