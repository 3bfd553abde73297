"""Constant bounds on a simple log-likelihood ratio that meet equations (4) and (5) as written."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.calibration import budget, ladder, lattice, search
from seqbh_cli.core.calibration.chains import Chain, ExponentialChain
from seqbh_cli.core.calibration.laws import Calibration, CountLaw, Gaussian, Walk, Walks
from seqbh_cli.core.calibration.look_grid import LookGrid
from seqbh_cli.core.calibration.survival import Survival
from seqbh_cli.core.errors import Progress, share_of
from seqbh_cli.core.roots import exponential_root

_APART = 1e-6  # the least distance between the two sides
_LEFT_OVER = 1e-4  # of a level, roughly: what may cross after the last look that is followed
_COARSENESS = 4  # a search takes many passes, and straight boundaries bear more thinning
_REMEDY = "give a few `looks`, or use `boundary=wald`, which loses little when steps are small"


def calibrate_llr(
    walks: Walks,
    alpha_levels: Floats,
    beta_levels: Floats | None,
    looks: tuple[float, ...] | None,
    max_n: float | None,
    progress: Progress | None = None,
) -> tuple[Calibration | None, Calibration]:
    """The lower bounds A, unless there are no `beta_levels`, and the upper bounds B.

    Without `looks` there is one at every whole size, and without `max_n` no horizon.
    """
    budget.check_levels(alpha_levels)
    upward = _Side.of(walks[0], alpha_levels, looks, max_n)
    if beta_levels is None:
        return None, upward.bounds(-math.inf, -math.inf, progress)
    budget.check_levels(beta_levels)
    # A is −B for the test with the hypotheses exchanged.
    downward = _Side.of(walks[1], beta_levels, looks, max_n)

    # log β₁ is a safe A₁ whatever B is, and moving one side inward leaves the other safe. So each
    # side is solved against the latest value of the other.
    lowest, highest = math.log(beta_levels[0]), -math.log(alpha_levels[0])
    upper = upward.bounds(lowest, lowest, share_of(progress, 0, 3))
    lower = downward.bounds(-upper.values[0], -highest, share_of(progress, 1, 3))
    a_last, b_last = max(-lower.values[-1], lowest), min(upper.values[-1], highest)
    if a_last + _APART >= b_last:  # the sides cross, so each keeps to its half
        middle = float(np.clip((a_last + b_last) / 2, lowest, highest))
        upper = upward.bounds(lowest, middle + _APART, None)
        lower = downward.bounds(-upper.values[0], -middle, None)
        a_last = middle
    closer = upward.bounds(-lower.values[0], a_last + _APART, share_of(progress, 2, 3))
    # Were B₁ to move outward, within the search's tolerance, A would no longer be safe.
    if closer.values[0] <= upper.values[0]:
        upper = closer
    return lower._replace(values=-lower.values), upper


@dataclass(frozen=True)
class _Side:
    """A walk, and the levels at which it may cross upward."""

    walk: Walk
    levels: Floats
    looks: tuple[float, ...] | None
    horizon: float
    left_over: float  # × exp(−B/2) bounds the chance of crossing B after the horizon

    @classmethod
    def of(
        cls, walk: Walk, levels: Floats, looks: tuple[float, ...] | None, max_n: float | None
    ) -> "_Side":
        horizon, left_over = looks[-1] if looks else max_n or math.inf, 0.0
        # With L the ratio at n, a later crossing has a chance below E exp((L − B)/2).
        enough = -math.log(_LEFT_OVER * math.sqrt(levels[0])) / max(walk.decay, 1e-300)
        if looks is None and enough + 1 < horizon:
            horizon = math.ceil(enough)
            left_over = math.exp(-walk.decay * horizon)
        budget.check_work(0 if horizon <= budget.MAX_SIZE else math.inf, _REMEDY)
        return cls(walk, levels, looks, horizon, left_over)

    def bounds(self, opposite: float, floor: float, progress: Progress | None) -> Calibration:
        """The least safe bounds from `floor` up, for paths that stop at or below `opposite`."""
        if self.horizon < 1 and self.looks is None:
            return Calibration.uncrossable(len(self.levels), lattice.METHOD)
        smooth = not isinstance(self.walk.law, CountLaw)
        rungs = ladder.rungs_of(self.levels, smooth=smooth)
        probe, method = self._continuous(opposite) if smooth else self._lattice(opposite)

        def charged(bounds: Floats) -> search.Probes:
            found = probe(bounds)
            later = self.left_over * np.exp(np.minimum(-found.rejected / 2, 700))
            # Markov's inequality holds whatever is left over.
            markov = np.exp(np.minimum(-lattice.with_ties(found.rejected), 0))
            return found._replace(chance=np.minimum(found.chance + later, markov))

        high = -math.log(self.levels[0]) + 1e-3
        low = floor if math.isfinite(floor) else self._lowest()
        if not smooth:
            found = search.invert_steps(charged, self.levels, rungs, (low, high), progress)
            return Calibration(*found, method)
        values, attained = search.invert_steps(charged, rungs, rungs, (low, high), progress, 1e-3)
        # Where the bounds meet their floor a cubic may dip too low, and the chord does not.
        chord = np.interp(np.log(self.levels), np.log(rungs), values)
        at_levels = ladder.interpolation(rungs, self.levels, smooth=True)
        values, shares = np.maximum(at_levels(values), chord), at_levels(attained / rungs)
        return Calibration(values, shares * self.levels, method)

    def _lowest(self) -> float:
        """A bound that the first look crosses more often than not."""
        first, walk = self.looks[0] if self.looks else 1, self.walk
        return min(2 * first * (walk.slope * walk.mean + walk.drift), 0) - abs(walk.slope) - 1

    def _lattice(self, opposite: float) -> tuple[Callable[[Floats], search.Probes], str]:
        law = self.walk.law
        assert isinstance(law, CountLaw)
        count = self.horizon if self.looks is None else len(self.looks)
        lattice.check_work(count, law.variance * self.horizon, len(self.levels), 20, _REMEDY)
        sizes = lattice.sizes_of(self.looks, self.horizon)
        sign = 1 if self.walk.slope > 0 else -1

        def ratio(orientation: int, total: Floats, size: Floats) -> Floats:
            return orientation * (self.walk.slope * total + self.walk.drift * size)

        column = np.ones((len(sizes), 1))
        lower = lattice.Edge.of(law, partial(ratio, -1), -sign, -opposite * column, sizes)

        def probe(bounds: Floats) -> search.Probes:
            edge = lattice.Edge.of(law, partial(ratio, 1), sign, bounds * column, sizes)
            chances = lattice.crossing(law, sizes, [edge, lower])[sign]
            rejected = np.maximum(edge.rejected.min(axis=0), bounds)
            return search.Probes(edge.spared.max(axis=0), rejected, chances)

        return probe, lattice.METHOD

    def _continuous(self, opposite: float) -> tuple[Callable[[Floats], search.Probes], str]:
        sign = 1 if self.walk.slope > 0 else -1
        is_gaussian = isinstance(self.walk.law, Gaussian)
        chain = Chain() if is_gaussian else ExponentialChain(sign)
        grid = LookGrid.of(chain, self.looks, self.horizon, _COARSENESS)
        grid.check_work(_REMEDY, passes=6)

        def root(ratios: Floats, size: float) -> Floats:
            """The oriented z at which the log-likelihood ratio has these values."""
            total = (ratios - self.walk.drift * size) / self.walk.slope
            if is_gaussian:
                return sign * (total - self.walk.mean * size) / math.sqrt(size)
            return sign * exponential_root(np.maximum(total, 0), size, self.walk.mean)

        def probe(bounds: Floats) -> search.Probes:
            def at(size: float) -> tuple[Floats | None, Floats]:
                if opposite == -math.inf:
                    return None, root(bounds, size)
                return root(np.full(len(bounds), opposite), size), root(bounds, size)

            start = Survival.start(chain, False, len(bounds), self.levels[0])
            chances = grid.crossing(start, at, None)
            return search.Probes(bounds, bounds, chances)

        return probe, grid.method
