"""From rows to each stream's running sufficient sums."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times
from seqbh_cli.core.errors import RowError
from seqbh_cli.core.families.base import Arm, Family, Sums
from seqbh_cli.core.grouping import run_starts, stable_order
from seqbh_cli.core.replaying.layout import Grid, Layout, Runs
from seqbh_cli.core.rows import Rows

Key = tuple[int, str, int]  # arm, which sum, and the coordinate of a vector


@dataclass(frozen=True)
class Cells:
    """The running sums of some streams after each time at which they had rows."""

    layout: Layout
    stream: Ints
    time: Times
    columns: dict[Key, Floats]

    @property
    def size(self) -> Floats:
        first = self.columns[0, "n", 0]
        return first + self.columns[1, "n", 0] if (1, "n", 0) in self.columns else first


class Tally:
    """The sums so far, for K streams."""

    def __init__(self, K: int) -> None:
        self._held: dict[Key, Floats] = defaultdict(lambda: np.zeros(K))
        self._at_look: dict[Key, Floats] = defaultdict(lambda: np.zeros(K))
        self._centres: dict[int, Floats] = defaultdict(lambda: np.full(K, np.nan))
        self.size = np.zeros(K)

    def running(self, family: Family, rows: Rows) -> Cells:
        """The sums that these rows, in time order, would lead to. Nothing is kept until `keep`."""
        layout: Layout | None = Grid.detect(rows.stream, rows.time)
        starts = None
        stream, time = rows.stream, rows.time
        if layout is None:
            rows = rows[stable_order(stream)]
            stream, time = rows.stream, rows.time
            if len(starts := run_starts(stream, time)) < len(rows):
                stream, time = stream[starts], time[starts]
            layout = Runs(stream)
        if family.ready:
            return Cells(layout, stream, time, self._latest(family, rows, starts, layout))
        columns = {
            key: layout.accumulate(_summed(steps, starts), self._held[key][layout.streams])
            for key, steps in self._steps(family, rows).items()
        }
        return Cells(layout, stream, time, columns)

    def standstill(
        self, family: Family, stream: Ints, time: Times, *, at_look: bool = False
    ) -> Cells:
        """The sums that were kept, for each of these streams once."""
        held = self._at_look if at_look else self._held
        parts = ["n", "total", "squares"][: 2 + family.needs_squares]
        keys = [
            (arm, part, coordinate)
            for arm in range(family.arms)
            for part in parts
            for coordinate in range(family.dimension if part == "total" else 1)
        ]
        return Cells(Grid(stream, 1), stream, time, {key: held[key][stream] for key in keys})

    def keep(self, cells: Cells, which: Ints, *, at_look: bool = False) -> None:
        """Keep these cells as their streams' sums so far, or as those of their latest looks."""
        stream = cells.stream[which]
        for key, column in cells.columns.items():
            (self._at_look if at_look else self._held)[key][stream] = column[which]
        if not at_look:
            self.size[stream] = cells.size[which]

    def sums(self, family: Family, cells: Cells) -> Sums:
        def arm_sums(arm: int) -> Arm:
            totals = [cells.columns[arm, "total", axis] for axis in range(family.dimension)]
            return Arm(
                cells.columns[arm, "n", 0],
                totals[0] if family.dimension == 1 else np.stack(totals, axis=1),
                cells.columns.get((arm, "squares", 0), 0.0),
                self._centres[arm].take(cells.stream) if family.centred else 0.0,
            )

        return [arm_sums(arm) for arm in range(family.arms)]

    def _steps(self, family: Family, rows: Rows) -> dict[Key, Floats]:
        """What each row adds to each sum."""
        steps = {}
        size = np.broadcast_to(1.0, len(rows)) if rows.size is None else rows.size
        for arm in range(family.arms):
            mine = None if family.arms == 1 else np.asarray(rows.arm == arm)
            value = rows.value
            if family.centred:
                centre = self._centre(arm, rows, mine)
                value = value - (centre if rows.size is None else centre * size)
            parts = {("n", 0): size}
            for axis, column in enumerate(value.reshape(len(rows), -1).T):
                parts["total", axis] = column
            if family.needs_squares:
                parts["squares", 0] = value**2
            for key, step in parts.items():
                steps[arm, *key] = step if mine is None else np.where(mine, step, 0.0)
        return steps

    def _centre(self, arm: int, rows: Rows, mine: Flags | None) -> Floats:
        """Each row's centre: the least mean among the first rows of its stream and arm."""
        centres = self._centres[arm]
        centre = centres.take(rows.stream)
        unset = np.isnan(centre) if mine is None else np.isnan(centre) & mine
        if not unset.any():
            return centre
        new = rows[unset]
        first_time = np.full(len(centres), new.time.max())
        np.minimum.at(first_time, new.stream, new.time)
        first = new[new.time == first_time.take(new.stream)]
        means = first.value if first.size is None else first.value / first.size
        np.fmin.at(centres, first.stream, means)
        return centres.take(rows.stream)

    def _latest(
        self, family: Family, rows: Rows, starts: Ints | None, layout: Layout
    ) -> dict[Key, Floats]:
        """For values that are already statistics, which replace each other."""
        if starts is not None and len(starts) < len(rows):
            group = starts[np.diff(starts, append=len(rows)).argmax()]
            raise RowError(
                int(rows.origin[group + 1]),
                "time",
                f"this stream already has a {family.parameter if family.name != 'z' else 'z'} "
                "at this time, and statistics cannot be added up; keep one row",
            )
        size = np.ones(len(rows)) if rows.size is None else rows.size
        held = self.size[layout.streams]
        if family.name != "z":
            return {(0, "n", 0): layout.accumulate(size, held), (0, "total", 0): rows.value}
        for row in np.flatnonzero(size <= layout.previous(size, held))[:1]:
            problem = f"the information of a z must grow from look to look; got {size[row]:g}"
            raise RowError(int(rows.origin[row]), "size", problem)
        return {(0, "n", 0): size, (0, "total", 0): rows.value}


def _summed(steps: Floats, starts: Ints | None) -> Floats:
    """The sum over each group of rows, to the same last bit in whatever order they came."""
    if starts is None or len(starts) == len(steps):
        return steps
    lengths = np.diff(starts, append=len(steps))
    if lengths.max() <= 2 or (steps == np.rint(steps)).all():
        return np.add.reduceat(steps, starts)
    order = np.argsort(steps)
    group = np.repeat(np.arange(len(starts)), lengths)
    return np.asarray(np.bincount(group[order], steps[order]), dtype=np.float64)
