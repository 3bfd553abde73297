"""Whether rows vary as much as their family, or an estimated dispersion, says."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.checking.evidence import (
    LEAST_ROWS_FOR_SHAPE,
    MATERIAL_LOSS,
    MATERIAL_VARIANCE,
    Departure,
    Scores,
    tail,
)
from seqbh_cli.core.checking.panel import Panel, summed


def dispersion(panel: Panel) -> Iterator[Departure]:
    if "event" in panel.family.support.reads:
        return _of_waiting_times(panel)
    return _shared_pattern(panel) if panel.family.checks.estimates_dispersion else _of_totals(panel)


def _of_totals(panel: Panel) -> Iterator[Departure]:
    """Squared residuals against the family's variance, in a form that suits rare events.

    As in Potthoff and Whittinghill's test, the part of a square that is linear in the residual is
    taken off, so that a lone event adds nothing. With two arms, what both share at a time cancels.
    """
    family, size, sd = panel.family, panel.size, panel.sd
    least = float(family.support.counts and family.support.whole_sizes)
    if size.max() <= least:  # one trial cannot be overdispersed
        return
    if panel.arms == 1:
        whole, mean = panel.n.take(panel.stream), panel.mean.take(panel.stream)
    else:
        whole = panel.by_cell(size).take(panel.cell)
        mean = panel.by_cell(panel.value).take(panel.cell) / whole
    unit, slope = family.checks.fixed_variance(mean, sd.take(panel.stream))
    share = np.nan_to_num((size - least) / (whole - least), nan=1.0)
    residual, free = panel.value - size * mean, unit * (size - least) * (1 - share)
    rest = np.nan_to_num((whole - size) / (whole - least))
    terms = _excess_squares(panel, residual, unit * size, unit * size * rest, free, slope)
    parts: list[tuple[Any, ...]] = [(panel.stream, panel.tick, *terms)]
    if panel.spread is not None:
        squares, freedom = panel.within
        terms = squares / unit - freedom, 2 * freedom, freedom, 0 * size  # type: ignore[assignment]
        parts.append((panel.stream, panel.tick, *terms))
    if panel.arms == 2:
        contrasts = panel.contrasts(np.repeat(sd**2, 2))
        _, stream, tick, residual, variance, slope = vars(contrasts).values()
        variance = variance * family.checks.inflation
        rest = np.nan_to_num(1 - variance / summed(stream, variance, panel.count).take(stream))
        terms = _excess_squares(panel, residual, variance, variance * rest, variance * rest, slope)
        parts.append((stream, tick, *terms))
    stream, tick, score, variance, room, scaled = map(np.concatenate, zip(*parts, strict=True))
    total, spread, capacity = (
        summed(stream, each, panel.count) for each in (score, variance, room)
    )
    excess = total / capacity
    yield Departure(
        "dispersion",
        (1 + excess) * family.checks.inflation,
        excess / MATERIAL_VARIANCE,
        tail(total, spread, 2.0 * family.checks.inflation),
        Scores(stream, tick, score, variance, scaled),
    )


def _excess_squares(
    panel: Panel, residual: Floats, variance: Floats, expected: Floats, free: Floats, slope: Values
) -> tuple[Floats, ...]:
    """Scores, their variances, their means at twice the right variance, and scaled residuals."""
    times = panel.family.checks.inflation
    scale = np.nan_to_num(1 / (variance + panel.family.support.counts * times**2), posinf=0.0)
    score = residual * (residual - (2 * times - 1) * slope) - expected
    spread = 2 * free * (variance + times * (times - 1))
    return score * scale, spread * scale**2, free * scale, residual * np.sqrt(scale)


def _shared_pattern(panel: Panel) -> Iterator[Departure]:
    """Whether an estimated dispersion is much too large, for a pattern that both arms share."""
    family, size = panel.family, panel.size
    if panel.arms == 1 or family.checks.cancels_drift or size.max() <= family.support.whole_sizes:
        return
    unit = np.take(family.checks.fixed_variance(panel.mean, 1.0)[0], panel.series)
    residual = np.nan_to_num(panel.residual / np.sqrt(unit), posinf=0.0, neginf=0.0)
    squares = residual**2 / size
    in_all, freedom = panel.total(squares), panel.rows - 2.0
    # The test's estimate passes over a smooth trend, as the differences of neighbours do.
    earlier, later = panel.steps
    steps = (residual[later] / size[later] - residual[earlier] / size[earlier]) ** 2
    local = summed(panel.stream[later], steps / (1 / size[later] + 1 / size[earlier]), panel.count)
    estimate = np.maximum(np.minimum(in_all, local) / freedom, 1.0)
    of_row, of_period = panel.periods[:2]
    along = np.bincount(of_row, residual) ** 2 / np.bincount(of_row, size)
    shared, between = summed(of_period, along, panel.count) / in_all, np.bincount(of_period) - 1.0
    within, usual = freedom - between, between / freedom
    ratio = estimate / np.maximum(in_all * (1 - shared) / within, 1.0)
    # The shared part of the squares would follow a beta distribution.
    evidence = between * np.log(usual / shared) + within * np.log((1 - usual) / (1 - shared))
    # Rare and clustered events have squares that vary far more than a χ²'s.
    heaviness = np.fmax((panel.total(squares**2) * panel.rows / in_all**2 - 1) / 2, 1.0)
    yield Departure("shared", ratio, (ratio - 1) / MATERIAL_LOSS / 2, evidence / 2 / heaviness)


def _of_waiting_times(panel: Panel) -> Iterator[Departure]:
    """The score test of a constant hazard against one that falls or rises as a subject waits.

    Times that vary too little only cost power, unless some are censored: that biases the mean.
    """
    stream, size = panel.stream, panel.size
    if panel.event is None:
        events, expected = size, panel.value / panel.mean.take(stream)
    else:
        events, expected = panel.event, panel.event - panel.value
    residual, is_sum, in_all = events - expected, size > 1, panel.total(events)
    # The mean of the cumulative hazard over all the time at risk; the rate's estimate fits that.
    usual = (panel.total(np.where(is_sum, size, expected**2 / 2)) / in_all).take(stream)
    score = np.nan_to_num((residual**2 - events + 2 * usual * residual) / size)
    of_one = 4 * expected * (expected**2 / 3 - usual * expected + usual**2)
    variance = np.nan_to_num(np.where(is_sum, 2 + 2 / size, of_one))
    ratio = 1 + panel.total((residual**2 - events) / size) / panel.total(events / size)
    bias = np.sqrt((1 - in_all / panel.total(size)) * panel.used)  # roughly, in standard errors
    excess = (ratio - 1) * np.maximum(ratio > 1, bias) / MATERIAL_VARIANCE
    excess[panel.rows < LEAST_ROWS_FOR_SHAPE] = np.nan
    jump = 2.0 if is_sum.any() else 0.75  # one time's variance grows with its score, and tames it
    evidence = tail(np.abs(panel.total(score)), panel.total(variance), jump)
    scores = Scores(stream, panel.tick, score, variance, np.nan_to_num(residual / size**0.5), jump)
    yield Departure("hazard", ratio, excess, evidence, scores, two_sided=panel.event is not None)
