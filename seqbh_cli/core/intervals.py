"""The values of a parameter that a stream's own test, moved to them, would not reject."""

from collections.abc import Callable

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.families.parts.accumulators import State, taken
from seqbh_cli.core.statistic import Statistic

Margin = Callable[[Floats, Ints], Floats]  # how far past its threshold, at some streams' values
FARTHEST = 30.0  # from null and the estimate, on a log scale; a limit beyond that is none
GROWTH = (1, 2, 2, 2, 2, *[32] * 9)  # of the stride, while no rejected value has been found
TOLERANCE, MOST_STEPS = 1e-10, 80
ROUNDING = 1e-9  # of an estimate that is at its limit


@np.errstate(all="ignore")
def interval(
    statistic: Statistic, state: State, stream: Ints, threshold: Floats
) -> tuple[Floats, Floats]:
    """NaN where there is no estimate or no statistic."""
    family = statistic.family
    low, high = family.parameter.limits
    null = np.broadcast_to(family.parameter.link(statistic.null[stream]), len(stream))
    estimate = family.estimator.estimate(state)  # a ratio of means can lie below its limit of 0
    start, reach = family.parameter.link(np.maximum(estimate, low)), np.inf
    if low > -np.inf:
        null, reach = np.where(np.isfinite(null), null, start), FARTHEST
        start = np.where(np.isinf(start), null + np.sign(start) * FARTHEST / 3, start)
    # The root against null tells the standard error, unless the estimate is at null.
    root = family.test.root(state, statistic.null[stream], statistic.sd[stream])
    stride = 3 * np.abs((start - null) / root)
    stride = np.minimum(np.where(stride > 0, stride, 0.01), reach / 10)
    toward = np.asarray(statistic.sign[stream])  # the other way, a moved alt may be impossible
    usable = np.flatnonzero(
        ~np.isnan(start + statistic.moved(state, stream, family.parameter.unlink(null), toward))
    )
    limits = np.full((2, len(stream)), np.nan)
    for limit, sign, end in zip(limits, (1.0, -1.0), (low, high), strict=True):

        def margin(linked: Floats, which: Ints, sign: float = sign) -> Floats:
            some = state if len(which) == len(stream) else taken(state, which)
            evidence = statistic.moved(some, stream[which], family.parameter.unlink(linked), sign)
            return np.nan_to_num(evidence - threshold[which], nan=-1e3, posinf=1e6, neginf=-1e3)

        farthest = (np.minimum if sign > 0 else np.maximum)(start, null) - sign * reach
        found = _first_rejected(
            margin, usable, start[usable], -sign * stride[usable], farthest[usable]
        )
        limit[usable] = np.where(np.isnan(found), end, family.parameter.unlink(found))
    below = usable[estimate[usable] < low - ROUNDING]  # where no value is tested, or ruled out
    limits[0, below] = -np.inf
    limits[1, below[limits[1, below] <= family.parameter.unlink(start[below])]] = low
    return limits[0], limits[1]


def _first_rejected(
    margin: Margin, which: Ints, start: Floats, stride: Floats, end: Floats
) -> Floats:
    """Where the margin reaches 0, going from `start` in the direction of `stride`; else NaN."""
    inner, at_inner = start.copy(), margin(start, which)
    outer, at_outer = np.full((2, len(which)), np.nan)
    going = np.flatnonzero(at_inner < 0)
    for growth in GROWTH:
        if not len(going):
            break
        stride = stride * growth
        tried = inner[going] + stride[going]
        is_last = (tried - end[going]) * stride[going] >= 0
        tried = np.where(is_last, end[going], tried)
        found = margin(tried, which[going])
        outer[going], at_outer[going] = np.where(found >= 0, (tried, found), np.nan)
        short = found < 0
        inner[going[short]], at_inner[going[short]] = tried[short], found[short]
        going = going[short & ~is_last]
    going = np.flatnonzero(at_outer > 0)
    bracket = (each[going] for each in (inner, at_inner, outer, at_outer))
    outer[going] = _crossing(margin, which[going], *bracket)
    return np.where(at_inner >= 0, start, outer)


def _crossing(
    margin: Margin, which: Ints, a: Floats, at_a: Floats, b: Floats, at_b: Floats
) -> Floats:
    """Anderson and Björck's false position, on many brackets at once.

    scipy's own vector solver would cost more to import than a whole analysis takes.
    """
    crossing, going = b.copy(), np.arange(len(b))
    for step in range(MOST_STEPS):
        if not len(going):
            break
        # Halving now and then serves a margin with a jump in it.
        tried = (a + b) / 2 if step > 8 and step % 2 else b - at_b * (b - a) / (at_b - at_a)
        crossing[going], found = tried, margin(tried, which[going])
        has_crossed, damping = (found > 0) != (at_b > 0), 1 - found / at_b
        a = np.where(has_crossed, b, a)
        at_a = np.where(has_crossed, at_b, at_a * np.where(damping > 0, damping, 0.5))
        left = np.flatnonzero(
            (np.abs(found) > TOLERANCE) & (np.abs(tried - a) > 1e-14 * np.abs(tried))
        )
        going, a, at_a, b, at_b = going[left], a[left], at_a[left], tried[left], found[left]
    return crossing
