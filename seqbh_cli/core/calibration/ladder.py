"""A few rungs that stand for very many levels."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from seqbh_cli.core.arrays import Floats

SMOOTH_RUNGS = 32  # between which a continuous statistic's bounds are interpolated
LATTICE_RUNGS = 128  # of which a lattice level takes the next below


def rungs_of(levels: Floats, *, smooth: bool) -> Floats:
    """Some of the levels, in nearly constant ratio, with the first and the last."""
    most = SMOOTH_RUNGS if smooth else LATTICE_RUNGS
    if len(levels) <= most:
        return levels
    wanted = np.geomspace(levels[0], levels[-1], most)
    return np.unique(levels[np.minimum(np.searchsorted(levels, wanted), len(levels) - 1)])


def interpolation(rungs: Floats, levels: Floats, *, smooth: bool) -> Callable[[Floats], Floats]:
    """If smooth, cubic in the level's normal quantile, and never outside the neighbouring rungs."""
    below = np.searchsorted(rungs, levels, side="right") - 1
    if not smooth or len(rungs) < 4 or len(rungs) == len(levels):
        return lambda values: values[below]
    above = np.minimum(below + 1, len(rungs) - 1)
    around = np.clip(below - 1, 0, len(rungs) - 4) + np.arange(4)[:, None]
    knots, x = ndtri(rungs)[around], ndtri(levels)
    others = knots[[[1, 0, 0, 0], [2, 2, 1, 1], [3, 3, 3, 2]]]
    factors = (x - others) / (knots - others)  # of Lagrange's polynomials

    def at_levels(values: Floats) -> Floats:
        finite = np.isfinite(values)
        terms = np.where(finite, values, 0)[around] * factors[0] * factors[1] * factors[2]
        ends = values[below], values[above]
        result = np.minimum(np.maximum(terms.sum(axis=0), np.minimum(*ends)), np.maximum(*ends))
        return result if finite.all() else np.where(finite[around].all(axis=0), result, ends[0])

    return at_levels
