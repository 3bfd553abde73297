"""Checks of what should not change with time: the outcome's law, and the treated share."""

from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Values
from seqbh_cli.core.checking.evidence import MATERIAL_VARIANCE, Departure, Scores, tail
from seqbh_cli.core.checking.panel import Contrasts, Panel, summed
from seqbh_cli.core.checking.totals import running_totals

MATERIAL_DRIFT = 1.0  # from first to last, in standard errors at the size that the test took
MATERIAL_CORRELATION = MATERIAL_VARIANCE / (2 + MATERIAL_VARIANCE)  # (1 + r)/(1 − r) inflates
MATERIAL_SHARE = 0.05  # its sd over √(p(1 − p)): as from 50% in one half to 55% in the other
SPANS = 8
MEDIAN_CHI_SQUARED = 0.455


def order(panel: Panel) -> Iterator[Departure]:
    """With two arms, only their comparison is examined, so that a common trend cancels."""
    yield from running_totals(panel)
    contrasts = panel.own_contrasts
    scaled = contrasts.residual / np.sqrt(contrasts.variance)
    if not (is_finite := np.isfinite(scaled)).all():
        contrasts, scaled = contrasts[is_finite], scaled[is_finite]
    if len(scaled):
        yield from _in_sequence(panel, contrasts, scaled)
        if len(panel.stream) > panel.arms * len(panel.periods.stream) or panel.spread is not None:
            yield _by_time(panel, contrasts, scaled)


def _in_sequence(panel: Panel, contrasts: Contrasts, scaled: Floats) -> Iterator[Departure]:
    """A trend and a correlation, each against what shuffling the periods would give."""
    stream, tick = contrasts.stream, contrasts.tick
    periods = np.bincount(stream, minlength=panel.count)
    middles = np.cumsum(periods) - (periods + 1) / 2

    def total(terms: Floats) -> Floats:
        return summed(stream, terms, panel.count)

    # Periods of unequal size can leave rare events less varied than their model has them.
    least = float(panel.family.support.counts)
    variance = np.maximum(total(scaled * scaled) / (periods - 1), least)
    is_known = (periods > 2) & (variance > 0)
    scaled = scaled * np.where(is_known, variance**-0.5, 0.0).take(stream)
    place: Floats = np.arange(len(stream), dtype=np.float64) - middles.take(stream)
    place *= np.where(is_known, np.sqrt(12 / (periods**2 - 1)), 0.0).take(stream)
    score = place * scaled
    z = np.where(is_known, total(score) / np.sqrt(periods), np.nan)
    drift = z * np.sqrt(12 * panel.used / panel.n.reshape(panel.count, -1).sum(axis=1))
    scores = Scores(stream, tick, score, place * place)
    yield Departure("drift", drift, drift / MATERIAL_DRIFT, z**2 / 2, scores, two_sided=True)

    has_next = np.append(stream[1:] == stream[:-1], False) & is_known.take(stream)
    score = (scaled * np.roll(scaled, -1) + (1 / periods).take(stream)) * has_next
    pairs, products = periods.astype(np.float64) - 1, np.where(is_known, total(score), np.nan)
    squares = scaled * scaled  # numpy's higher powers are many times slower
    kurtosis = total(squares * squares) / pairs  # two outliers may meet by chance
    lagged = products / pairs
    # A product's skewness is the square of its factors', so that most are nearly symmetric.
    jump = float(np.clip(np.mean((total(squares * scaled) / np.maximum(periods, 1)) ** 2), 0.5, 2))
    yield Departure(
        "correlation",
        lagged,
        lagged / MATERIAL_CORRELATION,
        tail(products, pairs, np.maximum(kurtosis / 2, 1.0)),
        Scores(stream, tick, score, 1.0 * has_next, _fresh(scaled, stream, lagged), jump),
    )


def _fresh(scaled: Floats, stream: Ints, lagged: Floats) -> Floats:
    """What the period before does not foretell. Slow series seem to share a factor by chance."""
    usual = np.clip(np.nan_to_num(lagged).take(stream).mean(), 0.0, 1.0)
    return np.asarray(scaled - usual * np.roll(scaled, 1) * (np.roll(stream, 1) == stream))


def _by_time(panel: Panel, contrasts: Contrasts, scaled: Floats) -> Departure:
    """Whether periods differ more than their own rows do: an analysis of variance."""
    period, stream, tick = contrasts.period, contrasts.stream, contrasts.tick
    n, counts = panel.by_cell(panel.size), panel.family.support.counts
    mean = (panel.by_cell(panel.value) / n).take(panel.cell)
    unit: Values = panel.variance.take(panel.series)
    if panel.arms == 2 and counts:
        unit = panel.family.checks.fixed_variance(mean, 1.0)[0] / panel.family.checks.inflation
    squares = ((panel.value - panel.size * mean) ** 2 / panel.size + panel.within[0]) / unit
    freedom = 1 + panel.within[1] - panel.size / n.take(panel.cell)
    squares, freedom = (np.where(unit > 0, each, 0.0) for each in (squares, freedom))

    def total(terms: Floats) -> Floats:
        return summed(stream, terms, panel.count)

    rest = 1 - contrasts.variance / total(contrasts.variance).take(stream)
    between, own = total(scaled**2), total(rest)
    inner, inner_freedom = panel.total(squares), panel.total(freedom)
    variance = np.maximum((between + inner) / (own + inner_freedom), float(counts))
    own_squares = np.nan_to_num(panel.residual**2 / panel.size / unit, posinf=0.0)
    if counts:  # large rows may be more overdispersed, and weigh more in a period
        by_size = panel.total(own_squares * panel.size) / panel.total(panel.size)
        variance *= np.fmax(by_size / panel.total(own_squares) * panel.rows, 1.0)
    # An outlier, or a rare event, weighs most in the smallest cell.
    kurtosis = panel.total(own_squares**2) / variance**2 / panel.rows
    smallest = n.reshape(-1, panel.arms).min(axis=1)[period]
    heavy = (np.maximum(kurtosis - 3, 0.0) * panel.total(panel.size) / panel.rows).take(stream)
    score = np.nan_to_num(scaled**2 / variance.take(stream) - rest)
    spread = np.nan_to_num(2 * rest + heavy / smallest)
    jump = np.full(panel.count, 2.0)
    np.maximum.at(jump, stream, 2 + np.nan_to_num(heavy / smallest))
    ratio = np.where(inner_freedom >= 1, between / own / np.fmax(inner / inner_freedom, 0), np.nan)
    return Departure(
        "times",
        ratio,
        (np.minimum(ratio, between / own / variance) - 1) / MATERIAL_VARIANCE,
        tail(total(score), total(spread), jump),
        Scores(stream, tick, score, spread),
    )


def across_strata(panel: Panel, K: int) -> Departure:
    """Whether the named strata of each of the K streams stray together at single times.

    What they share may be slight in each, and yet swamp their sum.
    """
    parts = panel.own_contrasts
    spans = np.bincount(parts.stream).max(initial=1)  # subjects' own times are gathered into these
    span = parts.tick * spans // (panel.tick.max() + 1)
    cells, cell = np.unique(panel.streams[parts.stream] * spans + span, return_inverse=True)
    (stream, tick), residual = np.divmod(cells, spans), np.nan_to_num(parts.residual)
    whole, squares, fourths = (summed(cell, residual**power, 0) for power in (1, 2, 4))
    largest = np.zeros(K)
    np.maximum.at(largest, stream, squares)
    # The sum of a time's cross-products, and its variance if their signs were random.
    score = np.nan_to_num((whole**2 - squares) / largest[stream])
    spread = np.nan_to_num(2 * (squares**2 - fourths) / largest[stream] ** 2)
    ratio = summed(stream, whole**2, K) / summed(stream, squares, K)
    evidence = tail(summed(stream, score, K), summed(stream, spread, K), 2.0)
    scores = Scores(stream, tick, score, spread)
    return Departure("together", ratio, (ratio - 1) / MATERIAL_VARIANCE, evidence, scores)


def allocation(panel: Panel) -> Iterator[Departure]:
    """The treated share in eight spans of each stream, against that of a constant coin.

    A stratified test minds only a change within the strata that a look has gathered.
    """
    if panel.family.checks.cancels_drift and panel.stratum is None:
        return
    periods, n = panel.periods, panel.by_cell(panel.size).reshape(-1, 2)
    stream, size = periods.stream, n.sum(axis=1)
    whole = summed(stream, size, panel.count)
    share = panel.n[1::2] / whole
    noise = _units(panel) * (share * (1 - share)).take(stream)
    surplus = n[:, 1] - share.take(stream) * size
    if panel.stratum is not None:
        _, stratum = np.unique(panel.stratum * panel.count + panel.stream, return_inverse=True)
        usual = np.bincount(stratum, panel.size * panel.arm) / np.bincount(stratum, panel.size)
        surplus = summed(periods.of_row, panel.size * (panel.arm - usual.take(stratum)), len(size))
    noise *= _jitter(stream, surplus / size, noise / size**2)
    count = np.bincount(stream)
    rank = np.arange(len(stream)) - (np.cumsum(count) - count).take(stream)
    span = SPANS * stream + SPANS * rank // count.take(stream)
    surplus, noise, size = (
        summed(span, each, SPANS * panel.count).reshape(-1, SPANS)
        for each in (surplus, noise, size)
    )
    freedom, shift = np.minimum(count, SPANS) - 1.0, surplus / size
    spread = np.nansum((surplus**2 - noise) / size, axis=1) / (whole * share * (1 - share))
    yield Departure(
        "allocation",
        np.fmax.reduce(shift, axis=1) - np.fmin.reduce(shift, axis=1),
        np.sqrt(np.maximum(spread, 0.0)) / MATERIAL_SHARE,
        tail(np.nansum(surplus**2 / noise, axis=1) - freedom, 2 * freedom, 2.0),
    )


def _units(panel: Panel) -> Floats:
    """Σ(size)² over what was randomised in each period: rows, or the subjects of an arm's total."""
    periods = panel.periods
    rows = panel.by_cell(np.ones(len(panel.size))).take(panel.cell)
    is_total = (rows == 1) & periods.is_one_time.take(periods.of_row)
    unit: Values = 1.0
    # Exposure has no natural unit, and a change within that of one event could not matter.
    if not panel.family.support.whole_sizes:
        unit = (panel.total(panel.size) / panel.total(panel.value)).take(panel.stream)
    units = panel.size * np.where(is_total, unit, np.maximum(panel.size, unit))
    return summed(periods.of_row, units, len(periods.stream))


def _jitter(stream: Ints, share: Floats, variance: Floats) -> float:
    """How much more than a coin's the share wavers from one period to the next, if it does."""
    steps = (np.diff(share) ** 2 / (variance[1:] + variance[:-1]))[stream[1:] == stream[:-1]]
    steps = steps[np.isfinite(steps)]
    if len(steps) < (SPANS - 1) * (stream[-1] + 1):
        return 1.0
    return max(float(np.median(steps)) / MEDIAN_CHI_SQUARED, 1.0)
