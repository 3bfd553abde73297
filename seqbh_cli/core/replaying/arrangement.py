"""Running totals within each stream of a batch, with little work done in Python.

Every total is added up in time order from the stream's first row, so where the batches were cut
changes no bit of it.
"""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from seqbh_cli.core.arrays import Flags, Ints, Times, run_starts, stable_order

Array = NDArray[Any]
WIDE = 512  # streams


class Arrangement(Protocol):
    """How a batch's cells, one for each stream and time, are arranged."""

    streams: Ints  # each once; a `carry` holds their values from before the batch

    def accumulate(self, values: Array, carry: Array, combine: np.ufunc = np.add) -> Array: ...

    def previous(self, values: Array, carry: Array) -> Array:
        """For each cell, the value of its stream's cell before it."""

    def last(self, wanted: Flags | None = None) -> Ints:
        """The last wanted cell of each stream that has one."""


class Grid:
    """Every stream at every time, in the same order each time."""

    def __init__(self, streams: Ints, times: int) -> None:
        self.streams = streams
        self._shape = times, len(streams)

    @classmethod
    def detect(cls, stream: Ints, time: Times) -> "Grid | None":
        width = int(np.searchsorted(time, time[0], "right"))
        if len(stream) % width:
            return None
        first, starts, ends = stream[:width], time[::width], time[width - 1 :: width]
        if (starts != ends).any() or (starts[1:] == ends[:-1]).any():
            return None
        if (stream.reshape(-1, width) != first).any() or np.bincount(first).max() > 1:
            return None
        return cls(first, len(starts))

    def accumulate(self, values: Array, carry: Array, combine: np.ufunc = np.add) -> Array:
        steps = values.reshape(self._shape)
        if len(self.streams) < WIDE:
            totals = steps.copy()
            combine(carry, totals[0], out=totals[0])
            return combine.accumulate(totals, axis=0, out=totals).ravel()
        # numpy accumulates a column at a time, which misses the cache when rows are long.
        totals = np.empty(self._shape, dtype=values.dtype)
        for step, total in zip(steps, totals, strict=True):
            carry = combine(carry, step, out=total)
        return totals.ravel()

    def previous(self, values: Array, carry: Array) -> Array:
        return np.concatenate([carry, values[: -len(carry)]])

    def last(self, wanted: Flags | None = None) -> Ints:
        times, width = self._shape
        columns = np.arange(width)
        if wanted is None:
            return (times - 1) * width + columns
        rows = times - 1 - wanted.reshape(self._shape)[::-1].argmax(axis=0)
        cells: Ints = rows * width + columns
        return cells[wanted[cells]]


class Runs:
    """Each stream's cells together. Runs are padded to powers of two, to stack as matrices."""

    def __init__(self, stream: Ints) -> None:
        self.starts = run_starts(stream)
        self.streams = stream[self.starts]
        lengths = np.diff(self.starts, append=len(stream))
        self._ends = self.starts + lengths - 1
        powers = np.frexp(lengths - 1)[1].astype(np.intp)
        order = stable_order(powers)
        widths = 1 << powers[order]
        self._offsets = np.empty_like(self.starts)
        self._offsets[order] = np.cumsum(widths) - widths
        self._slots = np.arange(len(stream)) + np.repeat(self._offsets - self.starts, lengths)
        self._blocks = list(zip(*np.unique(widths, return_counts=True), strict=True))
        self._room = int(widths.sum())

    def accumulate(self, values: Array, carry: Array, combine: np.ufunc = np.add) -> Array:
        padded = np.zeros(self._room, dtype=values.dtype)
        padded[self._slots] = values
        padded[self._offsets] = combine(carry, values[self.starts])
        start = 0
        for width, count in self._blocks:
            block = padded[start : start + width * count].reshape(count, width)
            combine.accumulate(block, axis=1, out=block)
            start += block.size
        return padded.take(self._slots)

    def previous(self, values: Array, carry: Array) -> Array:
        shifted = np.roll(values, 1, axis=0)
        shifted[self.starts] = carry
        return shifted

    def last(self, wanted: Flags | None = None) -> Ints:
        if wanted is None:
            return self._ends
        numbered = np.where(wanted, np.arange(len(wanted)), -1)
        cells: Ints = np.maximum.reduceat(numbered, self.starts)
        return cells[cells >= 0]
