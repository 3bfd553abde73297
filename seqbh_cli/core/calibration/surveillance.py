"""A Poisson count watched continuously, as in the MaxSPRT of Kulldorff et al. (2011).

The count only rises. So an upper boundary is crossed exactly when, for some k, the count has
reached k by the last moment at which k would cross; and a lower one when the count is still at
most k at the first such moment. Those moments, which differ between boundaries, serve as looks.
"""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.calibration import lattice
from seqbh_cli.core.calibration.lattice import NEVER, CountMass
from seqbh_cli.core.calibration.laws import Poisson
from seqbh_cli.core.roots import TIE_TOLERANCE, poisson_root

METHOD = "exact recursion, continuous monitoring"


def crossing(constants: Floats, signs: tuple[int, ...], delta: float, horizon: float) -> Floats:
    """The chance of crossing constant × (u/horizon)^(delta − ½) at some expected count u."""
    moments, thresholds = [], []
    for sign in signs:
        when, count = _moments(constants, sign, delta, horizon)
        moments.append(when)
        thresholds.append([np.where(side == sign, count, NEVER[side]) for side in (-1, 1)])
    order = np.argsort(np.concatenate(moments), axis=0, kind="stable")
    steps = np.diff(np.take_along_axis(np.concatenate(moments), order, 0), axis=0, prepend=0)
    lows, highs = np.take_along_axis(np.concatenate(thresholds, axis=1), order[None], 1)

    state, total = CountMass.start(len(constants)), np.zeros(len(constants))
    for step, low, high in zip(steps, lows, highs, strict=True):
        if step.any():
            added = np.arange(step.max() + 10 * math.sqrt(step.max()) + 12)[:, None]
            chances = np.exp(xlogy(added, step) - step - gammaln(added + 1))
            state = state.trimmed().add(0, chances)
        total += state.stop(low, high).sum(axis=0)
    return total


def _moments(constants: Floats, sign: int, delta: float, horizon: float) -> tuple[Floats, Floats]:
    """For each count and boundary, the moment that decides, and the count if it can cross."""
    most = float(lattice.support(Poisson(1), np.array(horizon))[1])
    count = (np.arange(1.0, most + 1) if sign > 0 else np.arange(0.0, horizon))[:, None]

    def excess(u: Floats) -> tuple[Floats, Floats]:
        z = sign * poisson_root(count, u)
        return z, z - (1 - TIE_TOLERANCE) * constants * (u / horizon) ** (delta - 0.5)

    early, width = np.full((len(count), len(constants)), math.log(horizon) - 128), 128.0
    for _ in range(50):  # bisection on log u
        width /= 2
        u = np.exp(early + width)
        z, over = excess(u)
        if sign > 0:  # z over the shape rises to one peak, and the moment lies beyond it
            early += width * ((over >= 0) | ((u < count) & ((0.5 - delta) * z**2 > count - u)))
        else:
            early += width * (over < 0)
    # Within rounding, the moment lies between these two. The later one is safe above, the earlier
    # one below.
    ends = np.exp(early), np.exp(early + width)
    crosses = excess(ends[sign < 0])[1] >= 0
    moments = np.where(crosses, ends[sign > 0], 0.0 if sign > 0 else horizon)
    return moments, np.where(crosses, count, NEVER[sign])
