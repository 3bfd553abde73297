"""A few rungs that stand for very many levels."""

import numpy as np
from scipy.special import ndtri

from seqbh_cli.core.arrays import Floats

SMOOTH_RUNGS = 32  # between which a continuous statistic's bounds are interpolated
LATTICE_RUNGS = 128  # of which a lattice level takes the next below


def rungs_of(levels: Floats, most: int) -> Floats:
    """At most `most` of the levels, in nearly constant ratio, with the first and the last."""
    if len(levels) <= most:
        return levels
    wanted = np.geomspace(levels[0], levels[-1], most)
    return np.unique(levels[np.minimum(np.searchsorted(levels, wanted), len(levels) - 1)])


def round_down(values: Floats, rungs: Floats, levels: Floats) -> Floats:
    return values[np.searchsorted(rungs, levels, side="right") - 1]


def interpolate(values: Floats, rungs: Floats, levels: Floats) -> Floats:
    """Cubic in the normal quantile of the level, and never outside the neighbouring rungs."""
    if len(rungs) < 4 or len(rungs) == len(levels):
        return round_down(values, rungs, levels)
    below = np.searchsorted(rungs, levels, side="right") - 1
    around = np.clip(below - 1, 0, len(rungs) - 4) + np.arange(4)[:, None]
    knots, x = ndtri(rungs)[around], ndtri(levels)
    finite = np.isfinite(values)
    result = np.zeros(len(levels))
    for i, term in enumerate(np.where(finite, values, 0)[around]):
        for j in range(4):
            if j != i:
                term *= (x - knots[j]) / (knots[i] - knots[j])
        result += term
    ends = values[below], values[np.minimum(below + 1, len(rungs) - 1)]
    result = np.clip(result, np.minimum(*ends), np.maximum(*ends))
    return np.where(finite[around].all(axis=0), result, ends[0])
