"""How fast each stream has lately grown, and how much it gains between looks."""

from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times
from seqbh_cli.core.replaying.replay import Replay, _Proposal

RECENT_SHARE = 0.25  # of a stream's size
MARKS_A_DOUBLING = 8
LATEST_CODE = 9.2e18  # dates and durations are 64 bits of nanoseconds


class Pace(NamedTuple):
    """With a place for each stream."""

    rate: Floats  # size a unit of time; NaN if the data show none
    spacing: Floats  # size a look
    looks: Floats  # how many times its size has grown
    now: Times  # of length 1
    tick: int  # the times so far are whole multiples of this apart; 0 if they are real numbers

    def reaching(self, more: Floats) -> tuple[Times, Flags]:
        """When each stream will have grown by so much, and where that can be said."""
        wait = more / self.rate
        known = (wait > 0) & (wait + self.now < (LATEST_CODE if self.tick else np.inf))
        wait = np.where(known, wait, 1.0)
        if self.tick:
            return self.now + np.ceil(wait / self.tick - 1e-6).astype(np.int64) * self.tick, known
        scale = 10.0 ** np.maximum(2 - np.floor(np.log10(wait)), 0)  # three digits of the wait
        return np.rint((self.now + wait) * scale) / scale, known


class PacedReplay(Replay):
    """It marks the time at which each stream passes sizes that are a fixed ratio apart."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._marks: list[tuple[Ints, Times, Floats, Floats]] = []
        self._growths, self._seen = np.zeros(len(self.latest)), self.latest.time.copy()
        self._tick = 0

    def _commit(self, proposal: _Proposal, in_time: Flags | None) -> None:
        cells, order = proposal.cells, proposal.cells.arrangement
        before = order.previous(cells.size, self.sums.size[order.streams])
        growths = order.accumulate(1.0 * (cells.size > before), self._growths[order.streams])
        with np.errstate(divide="ignore", invalid="ignore"):
            rungs = [np.floor(MARKS_A_DOUBLING * np.log2(each)) for each in (before, cells.size)]
        new, last = np.flatnonzero(rungs[1] > rungs[0]), order.last()
        if len(new):
            self._marks.append((cells.stream[new], cells.time[new], cells.size[new], growths[new]))
        self._growths[cells.stream[last]] = growths[last]
        self._seen[cells.stream[last]] = cells.time[last]
        if self._marks and cells.time.dtype.kind == "i":
            since_first = cells.time - self._marks[0][1][0]
            self._tick = int(np.gcd.reduce(since_first, initial=self._tick))
        super()._commit(proposal, in_time)

    @np.errstate(divide="ignore", invalid="ignore")
    def pace(self) -> Pace:
        """Since a stream was at most three quarters of its size, or else since its first rows."""
        size, growing = self.sums.size, self.ledger.active & ~self.full & (self._growths > 0)
        now = self._seen[growing].max(keepdims=True) if growing.any() else self._seen[:1]
        rate, spacing = np.full(len(size), np.nan), size.copy()
        if self._marks:
            stream, time, then, growths = map(np.concatenate, zip(*self._marks, strict=True))
            is_early = (then <= (1 - RECENT_SHARE) * size[stream]) | (growths == 1)
            mark = np.full(len(size), -1)
            np.maximum.at(mark, stream[is_early], np.flatnonzero(is_early))
            gain = size - then[mark]
            grew = (mark >= 0) & (gain > 0) & (now > time[mark])
            rate[grew] = (gain / (now - time[mark]))[grew]
            spacing[grew] = (gain / np.maximum(self._growths - growths[mark], 1))[grew]
        return Pace(rate, spacing, self._growths, now, self._tick)
