"""Checks of what a t test assumes: equal variances, and no skew."""

import math
from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.checking.evidence import (
    LEAST_ROWS_FOR_SHAPE,
    MATERIAL_LOSS,
    MATERIAL_VARIANCE,
    Departure,
    Scores,
    tail,
)
from seqbh_cli.core.checking.panel import Panel, summed
from seqbh_cli.core.families.parts.means import LEAST_ARM_FREEDOM

MATERIAL_LEVEL_RATIO = 1.5
LOPSIDED = 2  # the larger arm over the smaller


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


def pooled_strata(panel: Panel) -> Iterator[Panel]:
    """Those that the test takes to vary alike. With named strata, `variances` weighs each."""
    family, is_named = panel.family, "strata" in panel.family.support.reads
    pools = family.is_checked_for("variances")
    if pools and is_named:
        yield panel
    if family.accumulator.needs_strata and (
        pools or (family.fields.get("variances") and not is_named)
    ):
        yield panel.by_time()


def variances_of_strata(panel: Panel, K: int) -> Departure:
    """The variance of the comparison over the pooled one, for each of the design's K streams.

    They differ if the noisier strata are also those whose arms are nearer to one size. With
    `variances`, each arm is pooled by itself.
    """
    n, stream = panel.n.reshape(-1, 2), panel.streams.take(panel.stream)
    share = np.nan_to_num(1 + panel.within[1] - panel.size / panel.n.take(panel.series))
    share *= (n.min(axis=1) > 0).take(panel.stream)  # each row's freedom, where it is compared
    part = (n.prod(axis=1) / n.sum(axis=1)).take(panel.stream)  # in the comparison's variance
    cell, pool = panel.stream, stream
    if panel.family.fields.get("variances"):
        cell, pool = panel.series, 2 * stream + panel.arm
        part = part**2 / panel.n.take(cell)

    def mean(keys: Ints, terms: Floats) -> Floats:
        return np.nan_to_num(summed(keys, terms, 0) / summed(keys, share, 0)).take(keys)

    weight = np.where(share > 0, part / summed(cell, share, 0).take(cell), 0.0)
    squares, in_all = panel.squares * (share > 0), summed(stream, share, K)
    variance, usual = mean(pool, squares), mean(pool, weight * share)
    weight = (weight - usual) * variance / mean(stream, usual * variance * share)
    beyond = np.nan_to_num(squares / variance - share)
    # Long tails make single values' squares vary more than normal ones do.
    single = share <= 1
    jump = np.fmax(summed(stream, single * beyond**2, K) / summed(stream, single * share, K), 2.0)
    score = np.nan_to_num(weight * beyond)
    spread = np.nan_to_num(jump.take(stream) * share * weight**2)
    total = summed(stream, score, K)
    evidence = tail(total, summed(stream, spread, K), jump)
    scores = Scores(stream, panel.tick, score, spread)
    surplus = total / in_all
    return Departure("strata", 1 + surplus, surplus / MATERIAL_VARIANCE, evidence, scores)


def small_arms(sizes: Floats) -> Departure:
    """Welch's test leans on the smaller arm's variance, and cannot tell when that is too low."""
    smaller, larger = np.sort(sizes, axis=0)
    is_few = (smaller > 1) & (smaller <= LEAST_ARM_FREEDOM) & (larger > LOPSIDED * smaller)
    return Departure("few", smaller, 1.0 * is_few, np.full(len(smaller), np.inf))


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
    skewness[n < LEAST_ROWS_FOR_SHAPE * panel.arms] = np.nan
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

    squares, freedom = panel.total(scaled**2), panel.total(np.sign(weight)) - panel.arms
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
