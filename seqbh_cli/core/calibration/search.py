"""Ways to find the bound at which a falling probability meets a level."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import ndtri

from seqbh_cli.core.arrays import Floats, Ints, blocks
from seqbh_cli.core.errors import Progress

CURVE_POINTS = 24
_AROUND = np.array([[-1.0], [0.0], [1.0]])


def invert_smooth(
    crossing: Callable[[Floats], Floats], levels: Floats, low: float, high: float
) -> tuple[Floats, Floats]:
    """Bounds within [low, high] and their probabilities, from one call that serves all levels."""
    bounds = low + (high - low) * (np.polynomial.chebyshev.chebpts2(CURVE_POINTS) + 1) / 2
    logged = np.log(np.maximum(crossing(bounds), 1e-300))
    dense, curve = Chebyshev.fit(bounds, logged, CURVE_POINTS - 1).linspace(20_000)
    rising = np.maximum.accumulate(curve[::-1])
    values = np.asarray(np.interp(np.log(levels), rising, dense[::-1]), dtype=float)
    return values, np.minimum(levels, np.exp(rising[-1]))


def invert_each(crossing: Callable[[Floats], Floats], levels: Floats, high: float) -> Floats:
    """Bounds within [0, high], where each level has a cheap function of its own."""
    low, width = np.zeros(len(levels)), high
    column = np.arange(len(levels))
    for _ in range(5):
        width /= 12
        chances = crossing(low + width * np.arange(13)[:, None])
        safe = chances[1:] <= levels
        safe[-1] = True
        last_unsafe = safe.argmax(axis=0)
        low += width * last_unsafe
    over, under = chances[last_unsafe, column], chances[last_unsafe + 1, column]
    share: Floats = np.clip((over - levels) / np.maximum(over - under, 1e-30), 0, 1)
    return low + width * share


def refine_each(
    crossing: Callable[[Floats], Floats], levels: Floats, near: Floats, scale: float
) -> Floats:
    """`invert_each` from good guesses, for functions that are smooth over `scale`.

    A bound that has no guess, or does not settle, is NaN.
    """
    bounds, spacing = near, scale / 100
    for _ in range(3):
        chances = crossing(np.where(np.isfinite(bounds), bounds, 0) + spacing * _AROUND)
        with np.errstate(all="ignore"):  # Halley's method on the logarithm
            before, here, after = np.log(chances / levels)
            slope, bend = (after - before) / 2, after - 2 * here + before
            move = here / (here * bend / (2 * slope) - slope)
            bounds = bounds + spacing * move
        unsettled = (np.abs(move) > 2) & ~np.isnan(near)
        if not unsettled.any():
            break
    return np.where(unsettled, np.nan, bounds)


class Probes(NamedTuple):
    """What is known of some bounds. On a lattice, all in (spared, rejected] act alike."""

    spared: Floats  # the largest value of the statistic that does not cross
    rejected: Floats  # the smallest that does
    chance: Floats

    def joined(self, other: "Probes") -> "Probes":
        both = np.concatenate([self, other], axis=1)
        return Probes(*both[:, np.argsort(both[1], kind="stable")])


def invert_steps(
    probe: Callable[[Floats], Probes],
    levels: Floats,
    rungs: Floats,
    bracket: tuple[float, float],
    progress: Progress | None = None,
    tolerance: float = 1e-8,
) -> tuple[Floats, Floats]:
    """The least safe bounds and their probabilities, where the probability may jump.

    The search settles the levels in `rungs`; the other levels take the best bound that it met.
    Only bounds that were tried are returned. `bracket` grows if its top is not safe.
    """
    known = probe(np.linspace(*bracket, 12))
    for _ in range(40):
        if known.chance[-1] <= levels[0]:
            break
        known = known.joined(probe(known.rejected[-1] * np.array([1.5, 2, 4, 8])))
    widths = np.full(len(rungs), np.inf)
    for done in range(1, 200):
        best = _least_safe(known, rungs)
        worse = np.maximum(best - 1, 0)
        low, high = known.rejected[worse], known.spared[best]
        unsettled = (best > 0) & (high - tolerance * np.maximum(np.abs(high), 1) > low)
        if not unsettled.any():
            break
        low, high = low[unsettled], high[unsettled]
        best, worse = best[unsettled], worse[unsettled]
        over, target, under = (
            ndtri(np.clip(chance, 1e-300, 1 - 1e-16))
            for chance in (known.chance[worse], rungs[unsettled], known.chance[best])
        )
        # Close in on the interpolated guess from both sides. Where that failed, cut in thirds.
        guess = (over - target) / np.maximum(over - under, 1e-30)
        trusted = high - low < widths[unsettled] / 2.9
        shares = np.where(trusted, guess + np.array([[-0.03], [0.03]]), [[1 / 3], [2 / 3]])
        widths[unsettled] = high - low
        known = known.joined(probe(np.unique(low + (high - low) * np.clip(shares, 0.01, 0.99))))
        if progress:
            progress(1 - 0.8**done)
    values, chances = np.empty(len(levels)), np.empty(len(levels))
    for part in blocks(len(levels)):
        best = _least_safe(known, levels[part])
        values[part], chances[part] = known.rejected[best], known.chance[best]
    return values, chances


def _least_safe(known: Probes, levels: Floats) -> Ints:
    falling = np.minimum.accumulate(known.chance)
    # A probability such as 1/32 may equal the level, and rounding must not decide that.
    return np.minimum(np.searchsorted(-falling, -levels * (1 + 1e-12)), len(falling) - 1)
