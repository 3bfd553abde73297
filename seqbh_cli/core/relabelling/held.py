"""A study's rows in memory, as they were before each comparison got its copy of the control's.

Such rows have a *metric* in place of a stream, and number their treatments from TREATMENT up.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times, stable_order
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.replaying.intake.totals import RunningTotals
from seqbh_cli.core.rows import CONTROL, NO_ARM, TOTALS, Rows, Source


class WithRows:
    """A source in all but its batches."""

    def __init__(self, source: Source, batches: Callable[[], Iterator[Rows]]) -> None:
        self._source, self.batches = source, batches

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)


class Holding(WithRows):
    """A source that keeps the rows of its latest pass."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, self._kept)

    def _kept(self) -> Iterator[Rows]:
        self._held: list[Rows] = []
        for rows in self._source.batches():
            self._held.append(rows)
            yield rows

    def released(self) -> Rows:
        """In time order."""
        rows, self._held = Rows.join(self._held), []
        return rows[stable_order(rows.time)]


def by_metric(rows: Rows, treatments: int) -> Rows:
    """From streams that compare each of a metric's treatments in turn with its control."""
    assert rows.arm is not None
    metric, which = np.divmod(rows.stream, treatments)
    is_treated = rows.arm > CONTROL
    rows = replace(rows, stream=metric, arm=rows.arm + which * is_treated, copies=None)
    return rows[(is_treated | (which == 0)) & (np.asarray(rows.arm) != NO_ARM)]


def increments(rows: Rows, design: Design, streams: Ints) -> Rows:
    """What each running total added, in the form in which the totals were given.

    `streams` has the design's number for each metric.
    """
    rows = rows[is_present(rows)]
    arm, metric, variance = np.asarray(rows.arm), rows.stream, rows.variance
    series = metric * (arm.max() + 1) + arm
    rows = replace(rows, stream=series, arm=None)
    unsized = np.zeros(series.max() + 1, dtype=bool)
    if rows.size is not None:
        unsized[series[np.isnan(rows.size)]] = True
        if variance is not None:
            spread = np.nan_to_num(variance * (rows.size - 1))
            rows = replace(rows, value=rows.value * rows.size, spread=spread)
    totals = RunningTotals(len(unsized), keep_revisions=False)
    parts = [
        replace(
            totals.undone(group.family, rows[these], unsized), stream=metric[these], arm=arm[these]
        )
        for group, these in design.split(streams.take(metric))
    ]
    rows = Rows.join(parts)
    rows = rows if rows.size is None else rows[rows.size > 0]
    if rows.spread is not None and rows.size is not None:
        variance = np.maximum(rows.spread, 0.0) / np.maximum(rows.size - 1, 1.0)
        rows = replace(rows, value=rows.value / rows.size, variance=variance, spread=None)
    return rows[stable_order(rows.time)]


def is_present(rows: Rows) -> Flags:
    is_missing = np.isnan(rows.value.reshape(len(rows), -1)[:, 0])
    for column in rows.having(TOTALS).values():
        cells = np.isnan(column).reshape(len(rows), -1).any(axis=1)
        is_missing |= cells & (np.bincount(rows.stream, ~cells) > 0).take(rows.stream)
    return np.asarray(~is_missing)


@np.errstate(divide="ignore", invalid="ignore")
def share_between_arms(rows: Rows, block: Ints) -> Floats:
    """Of the variance among each metric's rows, within their blocks."""
    rows, block = rows[present := is_present(rows)], block[present]
    total, size, mean = _with_arm_means(rows, block)
    cell = numbered(rows.stream, block)

    def squares(each: Floats) -> Floats:
        usual = np.bincount(cell, np.nan_to_num(size * each)) / np.bincount(cell, size)
        terms = np.nan_to_num(size * (each - usual.take(cell)) ** 2)
        return np.asarray(np.bincount(rows.stream, terms), dtype=np.float64)

    return np.asarray(squares(mean) / squares(total / size))


@np.errstate(divide="ignore", invalid="ignore")
def levelled(rows: Rows, block: Ints, shifted: Flags, thinned: Flags) -> Rows:
    """With all the arms of these metrics at the least of their means.

    Counts lose events at random, which leaves Poisson and binomial counts of their own kind.
    """
    these = np.flatnonzero((shifted | thinned).take(rows.stream) & is_present(rows))
    metric, least = rows.stream[these], np.full(len(shifted), np.inf)
    total, size, mean = _with_arm_means(rows[these], block[these])
    np.fmin.at(least, metric, mean)
    level, is_count = least.take(metric), thinned.take(metric)
    moved = total - np.nan_to_num(mean - level) * size
    kept = np.nan_to_num(level / mean)[is_count]
    moved[is_count] = np.random.default_rng(0).binomial(total[is_count].astype(np.int64), kept)
    values = rows.value.copy()
    values.reshape(len(rows), -1)[these, 0] = moved if rows.variance is None else moved / size
    return replace(rows, value=values)


def sizes(rows: Rows) -> Floats:
    return np.ones(len(rows)) if rows.size is None else np.nan_to_num(rows.size, nan=1.0)


def _with_arm_means(rows: Rows, block: Ints) -> tuple[Floats, Floats, Floats]:
    """Each row's total and size, and the mean of its metric's arm.

    All the arms are averaged over the same blocks with the same weights, if any block has them all.
    """
    arm, size, value = np.asarray(rows.arm), sizes(rows), rows.value.reshape(len(rows), -1)[:, 0]
    total = value if rows.variance is None else value * size
    series, whole = numbered(rows.stream, arm), numbered(rows.stream, block)
    cell = numbered(whole, arm)
    part = 1 / np.bincount(cell).take(cell)  # with which a cell's rows count once together
    in_cell = np.bincount(cell, size).take(cell)
    arms = np.bincount(whole, part).take(whole).round()
    wanted = np.bincount(rows.stream, 1 / np.bincount(series).take(series)).round()
    weight = (arms == wanted.take(rows.stream)) / np.bincount(whole, part / in_cell).take(whole)
    weight = np.nan_to_num(weight / in_cell)
    weight = np.where(np.bincount(rows.stream, weight).take(rows.stream) > 0, weight, 1.0)
    mean = np.bincount(series, weight * total) / np.bincount(series, weight * size)
    return total, size, mean.take(series)


def numbered(*keys: Times | Floats) -> Ints:
    """A number from 0 for each distinct combination, in their order."""
    number = np.unique(keys[0], return_inverse=True)[1]
    for key in keys[1:]:
        distinct, place = np.unique(key, return_inverse=True)
        number = np.unique(number * len(distinct) + place, return_inverse=True)[1]
    return number
