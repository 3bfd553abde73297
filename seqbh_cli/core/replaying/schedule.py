"""When a stream is examined, and how far its sizes stray from those that were planned."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.designing.design import Cohort
from seqbh_cli.core.families.base import Sums
from seqbh_cli.core.replaying.tally import Cells
from seqbh_cli.core.settings import Settings

if TYPE_CHECKING:
    from seqbh_cli.core.designing.spending_table import SpendingTable

SIZE_TOLERANCE = 1e-11  # ten exposures of 0.1 reach a look at 1


def reached(size: Floats, target: float) -> Flags:
    return size * (1 + SIZE_TOLERANCE) >= target


@dataclass(frozen=True)
class Overshoot:
    """The group that ran furthest past a size that its boundary was made for."""

    stream: int
    size: float
    planned: float


class Schedule:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.overshoot: Overshoot | None = None
        # The least and the greatest information a subject, over a two-arm stream's looks.
        self.balance = np.full((2, settings.K), np.nan)

    def due(self, cohort: Cohort, cells: Cells, sizes: Floats) -> tuple[Flags | None, Flags | None]:
        """Which cells are within the horizon, and which of those are looks. None means all."""
        max_n, numbered = self._settings.max_n, self.has_planned_looks(cohort)
        if max_n is None and not numbered:
            return None, None
        size = cells.size
        before = cells.layout.previous(size, sizes[cells.layout.streams])
        used = ~reached(before, max_n or np.inf)
        return used, used & (self._number(size) > self._number(before)) if numbered else used

    def looks(
        self,
        cohort: Cohort,
        cells: Cells,
        sums: Sums,
        statistic: Floats,
        used: Flags | None,
        latest: Ints,
        closing: bool,
    ) -> Ints:
        """The number that the cohort's table knows each cell's look by."""
        if cohort.table.constant:
            return np.broadcast_to(np.intp(1), len(statistic))
        if not cohort.table.spends:
            return self._number(cells.size).astype(np.intp)
        table, look = cast("SpendingTable", cohort.table), np.zeros(len(statistic), dtype=np.intp)
        size = cells.size
        information = np.asarray(cohort.statistic.family.information(sums))
        is_last = reached(size, self._settings.max_n or np.inf) | closing
        latest = latest.copy()
        for cell in range(len(look)) if used is None else np.flatnonzero(used).tolist():
            stream = cells.stream[cell]
            if not np.isnan(statistic[cell]):  # nothing is spent where there is no statistic
                step = float(size[cell]), float(information[cell]), bool(is_last[cell])
                latest[stream] = table.after(int(latest[stream]), *step)
            look[cell] = latest[stream]
        return look

    def audit(self, cohort: Cohort, cells: Cells, seen: Flags | None) -> None:
        """Note how the looks that were taken differ from those that were calibrated."""
        if seen is None or not seen.any() or not cohort.table.assumes_sizes:
            return
        stream, size = cells.stream[seen], cells.size[seen]
        planned = np.minimum(size, self._settings.max_n or np.inf)
        if self._settings.looks is not None:
            planned = np.array(self._settings.looks)[self._number(size) - 1]
        elif self.has_planned_looks(cohort):
            planned = np.minimum(planned, self._number(size))
        worst = int((size / planned).argmax())
        record = self.overshoot.size / self.overshoot.planned if self.overshoot else 1 + 1e-9
        if size[worst] / planned[worst] > record:
            self.overshoot = Overshoot(int(stream[worst]), size[worst], planned[worst])
        if cohort.statistic.family.arms == 2:
            # Chance alone makes the share of the first few subjects wander.
            late = size >= (self._settings.max_n or 0) / 5
            share = (cells.columns[1, "n", 0][seen] / size)[late]
            np.fmin.at(self.balance[0], stream[late], share * (1 - share))
            np.fmax.at(self.balance[1], stream[late], share * (1 - share))

    def has_planned_looks(self, cohort: Cohort) -> bool:
        fractional = cohort.table.whole_sizes and not cohort.statistic.family.whole_sizes
        return self._settings.looks is not None or fractional

    def has_last_look(self, cohort: Cohort) -> bool:
        """Whether the end of the study brings these streams a look that they would not have had."""
        return cohort.table.spends or self.has_planned_looks(cohort)

    def completes_a_look(self, size: Floats, examined: Floats) -> Flags:
        """Whether a planned look falls at these sizes, after one at the sizes `examined`."""
        return np.asarray((size == examined) | (self._number(size) > self._number(examined)))

    def _number(self, size: Floats) -> Ints:
        """How many of the planned looks, or else of the whole sizes, these sizes have reached."""
        size = size * (1 + SIZE_TOLERANCE)
        if self._settings.looks is None:
            return np.minimum(size, 2.0**62).astype(np.int64)
        return np.searchsorted(self._settings.looks, size, "right")
