"""The looks that lie ahead of some streams, and the steps in which a forecast takes them."""

from dataclasses import replace
from typing import cast

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.designing.spending_table import SpendingTable
from seqbh_cli.core.replaying.forecasting.brownian import StandIn
from seqbh_cli.core.replaying.forecasting.pace import Pace
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.replaying.schedule import SIZE_TOLERANCE

TIMES_THE_SIZE = 10  # the horizon of a stream that has none
STEPS = 32
# A spending function's looks are costly, and their number hardly changes the chance of a crossing.
FEWEST_SPENT, MOST_SPENT, SPENT_IN_ALL = 3, 20, 400
OVERSHOOT = 0.5826  # of a normal walk past a bound, in standard deviations of a step


class Course:
    """Each matrix has a row a stream. Column 0 is the present, and each other is a step.

    A step takes one look or several. A stream with fewer steps than others repeats its last.
    """

    def __init__(self, streams: StandIn, replay: Replay, pace: Pace) -> None:
        group, stream = streams.group, streams.stream
        settings, self.streams = group.settings, streams
        self._now, self._whole = replay.sums.size[stream, None], group.family.support.whole_sizes
        self._end = self._now * 0 + (settings.max_n or TIMES_THE_SIZE * self._now)
        self._planned = None if settings.looks is None else np.array(settings.looks)
        self._spacing = np.maximum(pace.spacing[stream, None], group.table.whole_sizes)
        self.ends_in_acceptance = settings.rejective and settings.max_n is not None
        latest, steps = replay.latest.number[stream], STEPS
        if group.table.spends:
            branches = len(np.unique(np.column_stack([latest, self._spacing]), axis=0))
            affordable = max(SPENT_IN_ALL // branches, int(np.median(pace.looks[stream])))
            steps = min(max(affordable, FEWEST_SPENT), MOST_SPENT)
        self.looks = self._looks_taken(steps, evenly=group.table.spends)
        self.size = self.size_at(self.looks)
        self.t = self.size / self._now
        # A path that is seen less often than it is examined must be nearer to its bounds, to cross
        # them as often (the continuity correction of Siegmund, and of Broadie, Glasserman and Kou).
        # That is not so where the bounds are found for just these steps.
        skipped = 1 - 1 / np.sqrt(np.maximum(np.diff(self.looks, prepend=0), 1))
        overshoot = 0.0 if group.table.spends else OVERSHOOT
        self.nearer = overshoot * np.sqrt(np.diff(self.t, prepend=1)) * skipped
        self.nearer += streams.half_a_count / np.sqrt(self._now)
        if group.table.spends:
            self.number = self._spent(latest)
        elif group.table.constant:
            self.number = np.ones(self.size.shape, dtype=np.intp)
        else:
            self.number = self._number(self.size).astype(np.intp)

    def size_at(self, looks: Floats) -> Floats:
        """The size after so many more looks."""
        if self._planned is None:
            size = self._now + looks * self._spacing
            size = np.ceil(size * (1 - SIZE_TOLERANCE)) if self._whole else size
        else:
            place = (self._number(self._now) + looks - 1).astype(np.intp)
            size = self._planned.take(place, mode="clip")
        return np.where(looks > 0, np.minimum(size, self._end), self._now)

    def _number(self, size: Floats) -> Floats:
        size = size * (1 + SIZE_TOLERANCE)
        if self._planned is None:
            return np.asarray(np.floor(size))
        return np.asarray(np.searchsorted(self._planned, size, "right"), dtype=np.float64)

    def _looks_to(self, size: Floats) -> Floats:
        if self._planned is None:
            return np.maximum(np.ceil((size - self._now) / self._spacing - 1e-9), 0.0)
        return self._number(size) - self._number(self._now)

    def _looks_taken(self, steps: int, *, evenly: bool) -> Floats:
        """Steps are short at first, since a stream may already be near a bound."""
        step, left = np.arange(steps + 1), self._looks_to(self._end)
        wanted = np.ceil(left * step / steps)
        if not evenly:
            wanted = self._looks_to(self._now * (self._end / self._now) ** (step / steps) ** 1.5)
        # Each step takes at least one look, and all are taken singly if there are steps enough.
        wanted = np.minimum(wanted, np.maximum(left - steps + step, step))
        taken = np.minimum(np.maximum.accumulate(wanted - step, axis=1).clip(0) + step, left)
        taken[:, -1:] = left
        return np.asarray(taken)

    def _spent(self, latest: Ints) -> Ints:
        """The numbers of the looks in a copy of the table, so that the study's own is untouched."""
        group = self.streams.group
        table = cast(SpendingTable, group.table).branched()
        self.streams = replace(self.streams, group=replace(group, table=table))
        information = self.streams.information[:, None] * self.t
        number = np.tile(latest[:, None], self.size.shape[1])
        for row, step in np.argwhere(np.diff(self.looks) > 0).tolist():
            size, known = float(self.size[row, step + 1]), float(information[row, step + 1])
            is_last = bool(size >= self._end[row, 0])
            number[row, step + 1 :] = table.after(int(number[row, step]), size, known, is_last)
        return number
