"""Whether a table of counts lists only what happened, and leaves out its zeros."""

from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.checking.evidence import Departure
from seqbh_cli.core.checking.panel import Panel
from seqbh_cli.core.roots import deviance

MATERIAL_STREAMS = 0.25  # missing, as a share of K; every level is too large by as much
MATERIAL_BIAS = 0.5  # in standard errors, from the exposure of missing rows
TRIALS_A_RARE_EVENT = 10


def selection(panel: Panel, absent: int, *, cumulative: bool) -> Iterator[Departure]:
    """`absent` streams count toward K, but have no rows here.

    Two arms are compared given their total, so a stream with none may be left out. A running total
    keeps the exposure of a time that has no row.
    """
    totals, every = panel.total(panel.value), np.ones(panel.count)
    if panel.arms == 1:
        missing, evidence = _unlisted(panel, totals, panel.n, absent)
        excess = missing / (panel.count + absent) / MATERIAL_STREAMS
        size = missing + absent + panel.count
        yield Departure("streams", size * every, excess * every, evidence * every)
    has_several = (panel.rows > 1).take(panel.stream)
    if not cumulative and has_several.any() and panel.value.all():
        missing, evidence = _unlisted(panel, panel.value[has_several], panel.size[has_several], 0)
        share = missing / (missing + has_several.sum())
        excess = share * np.sqrt(totals.mean()) / MATERIAL_BIAS
        yield Departure("rows", share * every, excess * every, evidence * every)


def _unlisted(panel: Panel, counts: Floats, sizes: Floats, absent: int) -> tuple[float, float]:
    """The fewest counts that are missing below the least positive one, c, and the evidence of any.

    Whatever the rates of Poisson counts, the numbers f of those that equal c − 1, c and c + 1 have
    f(c − 1) ≥ c f(c)² / ((c + 1) f(c + 1)) in the mean, with equality if all have one rate.
    """
    if not counts.any():
        return 0.0, 0.0
    least = counts[counts > 0].min()
    if panel.family.support.whole_sizes:  # successes are like Poisson counts only if they are rare
        counts = counts[sizes >= TRIALS_A_RARE_EVENT * least]
    below, at, above = found = np.array(
        [absent + (counts < least).sum(), (counts == least).sum(), (counts == least + 1).sum()],
        dtype=np.float64,
    )
    missing = least / (least + 1) * at * (at - 1) / (above + 1) - below
    if missing <= 0:
        return 0.0, 0.0
    # With one rate, the three are in the ratio 1 : r : r²c/(c + 1). Fit r by their mean.
    mean, bend = (at + 2 * above) / found.sum(), least / (least + 1)
    ratio = 2 * mean / (1 - mean + np.sqrt((1 - mean) ** 2 + 4 * bend * (2 - mean) * mean))
    shares = np.array([1, ratio, bend * ratio**2])
    return missing, deviance(found, found.sum() * shares / shares.sum()).sum() / 2
