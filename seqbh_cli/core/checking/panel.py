"""The sampled rows of one family's streams, with the residuals that the checks examine."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Values, run_starts, stable_order
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.families.parts.moments import Moments
from seqbh_cli.core.rows import TREATMENT, Columns, Rows

ROWS_A_PERIOD = 16  # where single times do not hold both arms


class Periods(NamedTuple):
    """A stream's times. With two arms, neighbours that have one arm each are gathered."""

    of_row: Ints
    stream: Ints
    tick: Ints
    is_one_time: Flags


@dataclass(frozen=True)
class Contrasts(Columns):
    """How far each period lies from its stream's estimate; with two arms, in their comparison."""

    period: Ints
    stream: Ints
    tick: Ints
    residual: Floats
    variance: Floats
    slope: Floats | None = None  # the third moment over the second


class Panel:
    """Stream by stream, in time order. Streams are numbered afresh from 0.

    Each named stratum is examined as a stream of its own, so `streams` may hold one many times.
    """

    def __init__(
        self,
        family: Family,
        rows: Rows,
        sd: Floats,
        used: Floats,
        *,
        arms: int,
        key: Ints | None = None,
    ) -> None:
        """`rows.time` holds ranks. `sd` and `used`, the size that each test took, cover all K."""
        self._given = rows, sd, used
        if key is None and rows.strata is not None and "strata" in family.support.reads:
            named = np.column_stack([rows.stream, rows.strata])
            key = np.unique(named, axis=0, return_inverse=True)[1]
        key = rows.stream if key is None else key
        order = stable_order(key)
        stream = rows.stream.take(order)
        self.starts = run_starts(key.take(order))
        self.family, self.arms, self.streams = family, arms, stream[self.starts]
        self.sd, self.used, self.count = sd[self.streams], used[self.streams], len(self.streams)
        self.rows = np.diff(self.starts, append=len(stream))
        self.stream = np.repeat(np.arange(self.count), self.rows)
        self.tick, self.value = rows.time.take(order), rows.value.take(order)
        self.size = np.ones(len(order)) if rows.size is None else rows.size.take(order)
        self.spread = None if rows.spread is None else np.maximum(rows.spread.take(order), 0.0)
        self.event = None if rows.event is None else rows.event.take(order)
        self.covariate = None if rows.covariate is None else rows.covariate.take(order, axis=0)
        has_strata = family.checks.cancels_drift and rows.stratum is not None
        self.stratum = np.take(rows.stratum, order) if has_strata else None  # type: ignore[arg-type]
        self.arm: Ints | int = 0
        self.series = self.stream  # a number for each stream and arm
        if arms == 2 and rows.arm is not None:
            self.arm = (rows.arm.take(order) == TREATMENT).astype(np.intp)
            self.series = 2 * self.stream + self.arm
        self.n = self.by_series(self.size)
        self.mean = self.by_series(self.value) / self.n
        self.residual = self.value - self.size * self.mean.take(self.series)

    def each_arm(self) -> Iterator["Panel"]:
        rows, sd, used = self._given
        for arm in np.unique(np.asarray(rows.arm)):
            yield Panel(self.family, rows[rows.arm == arm], sd, used / 2, arms=1)

    def by_time(self) -> "Panel":
        """With each stratum of a `stratified` test as a stream of its own."""
        rows, sd, used = self._given
        key = rows.time * len(sd) + rows.stream if rows.stratum is None else rows.stratum
        return Panel(self.family, rows, sd, used, arms=self.arms, key=key)

    def by_series(self, terms: Floats) -> Floats:
        return self.total(terms) if self.arms == 1 else summed(self.series, terms, 2 * self.count)

    def total(self, terms: Floats) -> Floats:
        """Over each stream's rows."""
        return np.asarray(np.add.reduceat(terms, self.starts))

    @cached_property
    def within(self) -> tuple[Values, Values]:
        """The squares and degrees of freedom inside each row, if it summarises a group."""
        if self.spread is None:
            return 0.0, 0.0
        return self.spread, np.where(self.spread > 0, self.size - 1, 0.0)

    @cached_property
    def squares(self) -> Floats:
        return np.asarray(self.residual**2 / self.size + self.within[0])

    @cached_property
    def freedom(self) -> Floats:
        return self.by_series(np.broadcast_to(1.0 + self.within[1], len(self.size))) - 1

    @cached_property
    def variance(self) -> Floats:
        """Of one observation in each series. Values that differ only by rounding have none."""
        variance = self.by_series(self.squares) / self.freedom
        return np.where(variance > (1e-13 * self.mean) ** 2, variance, 0.0)

    @cached_property
    def steps(self) -> tuple[Ints, Ints]:
        """Each row that has a next one in its stream and arm, and that one."""
        order = stable_order(self.series)
        pairs = np.flatnonzero(self.series[order][1:] == self.series[order][:-1])
        return order[pairs], order[pairs + 1]

    @cached_property
    def periods(self) -> Periods:
        starts = run_starts(self.stream, self.tick)
        lengths = np.diff(starts, append=len(self.stream))
        is_whole = np.ones(len(starts), dtype=bool)
        if self.arms == 2:
            treated = np.add.reduceat(self.arm, starts)
            is_whole, stream = (treated > 0) & (treated < lengths), self.stream[starts]
            run = (starts - self.starts[stream]) // ROWS_A_PERIOD
            kept = run_starts(stream, np.where(is_whole, -1 - starts, run))
            starts, is_whole = starts[kept], is_whole[kept]
            lengths = np.diff(starts, append=len(self.stream))
        of_row = np.repeat(np.arange(len(starts)), lengths)
        return Periods(of_row, self.stream.take(starts), self.tick.take(starts), is_whole)

    @cached_property
    def cell(self) -> Ints:
        """For each row, a number for its period and arm."""
        return self.periods.of_row if self.arms == 1 else 2 * self.periods.of_row + self.arm

    def by_cell(self, terms: Floats) -> Floats:
        cells = self.arms * len(self.periods.stream)
        is_plain = self.arms == 1 and cells == len(terms)
        return terms if is_plain else summed(self.cell, terms, cells)

    @cached_property
    def own_contrasts(self) -> Contrasts:
        return self.contrasts(self.variance)

    def contrasts(self, variance: Floats) -> Contrasts:
        """`variance` is that of one observation in each series, unless the family knows better."""
        _, stream, tick, _ = self.periods
        n, period = self.by_cell(self.size), np.arange(len(stream))
        if self.arms == 1:
            residual = self.by_cell(self.residual)
            return Contrasts(period, stream, tick, residual, n * variance.take(stream))
        period = np.flatnonzero(n[::2] * n[1::2] > 0)
        stream, total = stream[period], self.by_cell(self.value)
        cells = [Moments.of(n[2 * period + arm], total[2 * period + arm]) for arm in (0, 1)]
        variances = [variance[2 * stream + arm] for arm in (0, 1)]
        parts = self.family.checks.contrasts(cells, stream, variances)
        return Contrasts(period, stream, tick[period], *parts)


def summed(keys: Ints, terms: Floats, count: int) -> Floats:
    return np.asarray(np.bincount(keys, terms, count), dtype=np.float64)
