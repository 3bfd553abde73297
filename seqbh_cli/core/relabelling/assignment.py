"""How the arms were assigned: to which *units* of rows, and within which *blocks* of units."""

from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Flags, Ints, Times, run_starts, stable_order
from seqbh_cli.core.relabelling.held import numbered, sizes
from seqbh_cli.core.rows import Rows

EVEN_SHARE = 0.7  # of the rows, at times with as many of each arm; chance gives at most a half
MOST_IMBALANCE = 0.1  # as between arms of 55% and 45%


@dataclass(frozen=True)
class Assignment:
    unit: Ints  # of each row. Units are in the order of their blocks
    block: Ints  # of each unit
    arm: Ints  # of each unit

    @classmethod
    def of(cls, rows: Rows, who: Ints, within: Ints) -> "Assignment":
        """Rows with one number in `who` are of one unit, in any metric, if their arms agree.

        Where they do not, the metrics were assigned apart, and only those whose rows agree
        throughout share units. A unit's first row gives its block. Units are never exchanged
        between metrics that began apart, which may have other shares of the arms.
        """
        arm = np.asarray(rows.arm)
        unit = numbered(who, arm)
        if unit.max() > numbered(who).max():
            marks = np.random.default_rng(0).integers(1 << 62, size=unit.max() + 1)
            cohort = np.zeros(rows.stream.max() + 1, np.int64)
            np.add.at(cohort, rows.stream, marks.take(unit))
            unit = numbered(numbered(cohort).take(rows.stream), unit)
        first = np.unique(unit, return_index=True)[1]
        metric = rows.stream[first]
        np.minimum.at(metric, unit, rows.stream)
        block = numbered(metric, within[first])
        order = np.lexsort((first, block))
        return cls(np.argsort(order).take(unit), block[order], arm[first][order])

    def dealt(self, rng: np.random.Generator) -> Ints:
        """Each row's arm, once those of each block have been shuffled."""
        if not self.block[-1]:
            return rng.permutation(self.arm).take(self.unit)
        order = np.argsort(self.block + rng.random(len(self.block)) / 2)
        return self.arm.take(order).take(self.unit)

    def is_stuck(self, rows: Rows) -> Flags:
        """The metrics with most of their rows in blocks of one arm."""
        moving = np.bincount(rows.stream, self._is_mixed.take(self.block).take(self.unit))
        return np.asarray(2 * moving < np.bincount(rows.stream))

    def choices(self, rows: Rows) -> Ints:
        """Each metric's units, beyond one in each block that has several arms."""
        units = np.unique(numbered(rows.stream, self.unit), return_index=True)[1]
        metric, block = rows.stream[units], self.block.take(self.unit[units])
        is_free = self._is_mixed.take(block) & (ordinals(metric, block) > 0)
        return np.bincount(metric[is_free], minlength=1)

    def is_uneven(self, rows: Rows, whole_sizes: Flags) -> Flags:
        """The metrics in which rows of one block differ in size, by more than chance explains."""
        size = sizes(rows)
        cell = numbered(rows.stream, self.block.take(self.unit))
        usual = (np.bincount(cell, size) / np.bincount(cell)).take(cell)
        chance = np.sqrt(usual / 2) * whole_sizes.take(rows.stream)
        apart = np.bincount(rows.stream, np.maximum(np.abs(size - usual) - chance, 0.0))
        return np.asarray(apart > (MOST_IMBALANCE + 1e-9) * np.bincount(rows.stream, size))

    @property
    def _is_mixed(self) -> Flags:
        starts = run_starts(self.block)
        least, most = (each.reduceat(self.arm, starts) for each in (np.minimum, np.maximum))
        return np.asarray(least < most)


def come_in_turn(rows: Rows, time: Times) -> Flags:
    """The metrics that have as many rows of each arm at most times, as summaries do."""
    cell = numbered(rows.stream, time)
    own = numbered(cell, np.asarray(rows.arm))
    count, in_all = np.bincount(own).take(own), np.bincount(cell).take(cell)
    arms = np.bincount(cell, 1 / count).take(cell).round()
    is_uneven = np.bincount(cell, (arms < 2) | (count * arms != in_all)).take(cell) > 0
    return np.asarray(np.bincount(rows.stream, ~is_uneven) > EVEN_SHARE * np.bincount(rows.stream))


def ordinals(*keys: Times) -> Ints:
    """How many earlier rows have the same keys."""
    order = stable_order(number := numbered(*keys))
    counts, earlier = np.bincount(number), np.empty_like(number)
    earlier[order] = np.arange(len(number)) - np.repeat(np.cumsum(counts) - counts, counts)
    return earlier
