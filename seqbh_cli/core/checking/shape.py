"""Checks of how observations are spread: dispersion, unequal variances and skew."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.checking.evidence import MATERIAL_VARIANCE, Departure, Scores, tail
from seqbh_cli.core.checking.panel import Panel, summed

MATERIAL_LOSS = 0.5  # a variance that is this much too large only costs power
MATERIAL_LEVEL_RATIO = 1.5
LEAST_ROWS_FOR_SKEW = 8


def dispersion(panel: Panel) -> Iterator[Departure]:
    """Squared residuals against the family's variance, in a form that suits rare events.

    As in Potthoff and Whittinghill's test, the part of a square that is linear in the residual is
    taken off, so that a lone event adds nothing. With two arms, what both share at a time cancels.
    """
    family, size, sd = panel.family, panel.size, panel.sd
    least = float(family.counts and family.whole_sizes)  # one trial cannot be overdispersed
    if size.max() <= least:
        return
    if panel.arms == 1:
        whole, mean = panel.n.take(panel.stream), panel.mean.take(panel.stream)
    else:
        whole = panel.by_cell(size).take(panel.cell)
        mean = panel.by_cell(panel.value).take(panel.cell) / whole
    unit, slope = family.fixed_variance(mean, sd.take(panel.stream))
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
        _, stream, tick, residual, variance, slope = vars(
            panel.contrasts(np.repeat(sd**2, 2))
        ).values()
        variance = variance * family.inflation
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
        (1 + excess) * family.inflation,
        excess / MATERIAL_VARIANCE,
        tail(total, spread, 2.0 * family.inflation),
        Scores(stream, tick, score, variance, scaled),
    )


def _excess_squares(
    panel: Panel, residual: Floats, variance: Floats, expected: Floats, free: Floats, slope: Values
) -> tuple[Floats, ...]:
    """Scores, their variances, their means at twice the right variance, and scaled residuals."""
    times = panel.family.inflation
    scale = np.nan_to_num(1 / (variance + panel.family.counts * times**2), posinf=0.0)
    score = residual * (residual - (2 * times - 1) * slope) - expected
    spread = 2 * free * (variance + times * (times - 1))
    return score * scale, spread * scale**2, free * scale, residual * np.sqrt(scale)


def own_dispersion(panel: Panel) -> Iterator[Departure]:
    """Whether Pearson's estimate about each arm's mean is the right one."""
    family, size, stream = panel.family, panel.size, panel.stream
    if family.accumulator.has_strata or size.max() <= family.whole_sizes:
        return
    unit = np.take(family.fixed_variance(panel.mean, 1.0)[0], panel.series)
    squares = np.nan_to_num(panel.squares / unit, posinf=0.0)
    in_all, freedom = panel.total(squares), panel.rows - float(panel.arms)
    estimate = np.maximum(in_all / freedom, 1.0)
    # A row's variance counts in the total's by its size, but in the estimate as one row.
    lean = size / (panel.total(size) / panel.rows).take(stream) - 1
    score = lean * (squares - (in_all / panel.rows).take(stream)) / estimate.take(stream)
    # Rare and clustered events have squares that vary far more than a χ²'s.
    heaviness = np.fmax((panel.total(squares**2) * panel.rows / in_all**2 - 1) / 2, 1.0)
    excess, variance = panel.total(score) / panel.rows, 2 * heaviness.take(stream) * lean**2
    jump = 4 * heaviness * np.maximum.reduceat(lean, panel.starts)
    evidence = tail(panel.total(score), panel.total(variance), jump)
    scores = Scores(stream, panel.tick, score, variance, np.copysign(squares**0.5, panel.residual))
    yield Departure("sizes", 1 + excess, excess / MATERIAL_VARIANCE, evidence, scores)
    if panel.arms == 2:
        of_row, of_period = panel.periods[:2]
        along = np.bincount(of_row, np.nan_to_num(panel.residual / np.sqrt(unit)))
        shared = summed(of_period, along**2 / np.bincount(of_row, size), panel.count) / in_all
        between = np.bincount(of_period) - 1.0
        within, usual = freedom - between, between / freedom
        ratio = estimate / np.maximum(in_all * (1 - shared) / within, 1.0)
        # The shared part of the squares would follow a beta distribution.
        evidence = between * np.log(usual / shared) + within * np.log((1 - usual) / (1 - shared))
        yield Departure("shared", ratio, (ratio - 1) / MATERIAL_LOSS / 2, evidence / 2 / heaviness)


def variances(panel: Panel) -> Iterator[Departure]:
    """Welch's variance of the difference over the pooled one, with Bartlett's test."""
    n, freedom, own = (each.reshape(-1, 2) for each in (panel.n, panel.freedom, panel.variance))
    in_all = freedom.sum(axis=1)
    pooled = (freedom * own).sum(axis=1) / in_all
    ratio = (own / n).sum(axis=1) / (pooled / n.T).sum(axis=0)
    bartlett = in_all * np.log(pooled) - (freedom * np.log(own)).sum(axis=1)
    bartlett /= 1 + ((1 / freedom).sum(axis=1) - 1 / in_all) / 3
    is_known = (freedom.min(axis=1) > 0) & (own.min(axis=1) > 0)
    # Each row's freedom, less its part in the mean; the smaller arm counts upward.
    share = 1 + panel.within[1] - panel.size / panel.n.take(panel.series)
    weight = np.sign(n[:, ::-1] - n) * freedom[:, ::-1] / in_all[:, None] * is_known[:, None]
    weight = np.nan_to_num(weight).ravel().take(panel.series)
    score = weight * np.nan_to_num(panel.squares / pooled.take(panel.stream) - share)
    excess = np.where(ratio > 1, (ratio - 1) / MATERIAL_VARIANCE, (1 - 1 / ratio) / MATERIAL_LOSS)
    yield Departure(
        "variances",
        ratio,
        np.where(is_known, excess, np.nan),
        bartlett / 2,
        Scores(panel.stream, panel.tick, score, 2 * share * weight**2),
        two_sided=True,
    )


def skew(panel: Panel, level: float) -> Iterator[Departure]:
    scaled = panel.residual / np.sqrt(panel.size * panel.variance.take(panel.series))
    scaled[~np.isfinite(scaled)] = 0.0
    has_summaries = np.maximum.reduceat(panel.size, panel.starts) > 1
    for these, measure in (~has_summaries, _skew_of_values), (has_summaries, _skew_of_summaries):
        if these.any():
            skewness, evidence, scores = measure(panel, scaled)
            skewness[~these] = np.nan
            excess = _harm_of_skew(panel, skewness, level)
            yield Departure("skew", skewness, excess, evidence, scores, two_sided=True)


def _harm_of_skew(panel: Panel, skewness: Floats, level: float) -> Floats:
    """By Edgeworth's expansion, a mean of skewness κ multiplies t's level at z by exp(κz³/3)."""
    of_the_mean = skewness / np.sqrt(panel.used)
    if panel.arms == 2:  # in equal arms it cancels
        control, treated = panel.n.reshape(-1, 2).T
        of_the_mean *= np.abs(control - treated) / np.sqrt(control * treated)
    twice_log = -2 * math.log(min(level, 0.05))
    z = math.sqrt(twice_log - math.log(2 * math.pi * twice_log))  # the quantile, to within 0.1
    return np.asarray(of_the_mean * z**3 / 3 / math.log(MATERIAL_LEVEL_RATIO))


def _skew_of_values(panel: Panel, scaled: Floats) -> tuple[Floats, Floats, Scores]:
    squares, n = scaled * scaled, panel.rows.astype(np.float64)
    skewness = panel.total(squares * scaled) / n / (panel.total(squares) / n) ** 1.5
    skewness[n < LEAST_ROWS_FOR_SKEW * panel.arms] = np.nan
    scores = Scores(panel.stream, panel.tick, scaled * (squares - 3), np.full(len(scaled), 6.0))
    return skewness, _skewness_score(skewness, n) ** 2 / 2, scores


def _skew_of_summaries(panel: Panel, scaled: Floats) -> tuple[Floats, Floats, Scores]:
    """A row's variance rises with its mean by μ₃/σ². For normal data the two are independent."""
    size, series = panel.size, panel.series
    is_group = (size > 1) & (panel.variance.take(series) > 0)
    own = np.where(is_group, panel.within[0] / (size - 1) / panel.variance.take(series), 0.0)
    weight, scaled = (size - 1) * is_group, scaled * is_group

    def centred(terms: Floats) -> Floats:
        usual = np.nan_to_num(panel.by_series(weight * terms) / panel.by_series(weight))
        return np.asarray(np.sqrt(weight) * (terms - usual.take(series)))

    squares, freedom = panel.total(scaled**2), panel.total(1.0 * is_group) - panel.arms
    skewness = np.where(freedom > 1, panel.total(scaled * centred(own)) / squares, np.nan)
    sd = centred(np.sqrt(own))  # whose tail is lighter than the variance's
    score = np.nan_to_num(scaled * sd / np.sqrt(squares * panel.total(sd**2)).take(panel.stream))
    evidence = -(freedom - 1) / 2 * np.log1p(-np.minimum(panel.total(score) ** 2, 1 - 1e-9))
    score, variance = score * freedom.take(panel.stream), (freedom / panel.rows).take(panel.stream)
    return skewness, evidence, Scores(panel.stream, panel.tick, score, variance, scaled)


def _skewness_score(skewness: Floats, n: Floats) -> Floats:
    """D'Agostino's transformation to a standard normal."""
    y = skewness * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    kurtosis = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3)
    kurtosis /= (n - 2) * (n + 5) * (n + 7) * (n + 9)
    w = np.sqrt(2 * (kurtosis - 1)) - 1
    return np.asarray(np.arcsinh(y * np.sqrt((w - 1) / 2)) / np.sqrt(np.log(w) / 2))
