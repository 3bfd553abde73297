"""Error spending (Lan and DeMets 1983): each look's bounds depend only on the looks so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats
from seqbh_cli.core.calibration import budget, ladder, lattice, search
from seqbh_cli.core.calibration.lattice import CountMass
from seqbh_cli.core.calibration.laws import Calibration, CountLaw, Law, Side
from seqbh_cli.core.calibration.look_grid import LookGrid
from seqbh_cli.core.calibration.survival import Survival
from seqbh_cli.core.errors import Progress

_LEAST_SPEND = 1e-100  # a look that may spend no more than this cannot be crossed
_LEAST_COUNTED = 1e-14  # a smaller spend is lost in the rounding of a long lattice step


@dataclass(frozen=True)
class SpendingFunction:
    """Lan and DeMets's two functions, Kim and DeMets's power ρ, or Hwang, Shih and DeCani's γ."""

    name: str
    parameter: float | None = None

    def __call__(self, levels: Floats, fraction: float, two_sided: bool = False) -> Floats:
        """The cumulative spend. A two-sided test spends half of its level on each side."""
        if fraction <= 0 or fraction >= 1:
            return levels * float(fraction >= 1)
        if self.name != "ld-obf":
            return levels * self._share(fraction)
        from scipy.special import ndtr, ndtri

        tails = 4 if two_sided else 2
        return np.asarray(tails * ndtr(ndtri(levels / tails) / math.sqrt(fraction)))

    def _share(self, fraction: float) -> float:
        if self.parameter is None:
            return math.log1p((math.e - 1) * fraction)
        if self.name == "power":
            return math.pow(fraction, self.parameter)
        rate = abs(self.parameter)
        if rate < 1e-12:
            return fraction
        share = math.expm1(-rate * fraction) / math.expm1(-rate)
        # For γ < 0 the factor is taken out so that nothing overflows.
        return share if self.parameter > 0 else share * math.exp(-rate * (1 - fraction))


def _ordered(values: Floats) -> Floats:
    """Raising a bound is always safe, and what it leaves unspent carries forward."""
    return np.maximum.accumulate(values[::-1])[::-1]


@dataclass(frozen=True)
class _ContinuousPaths:
    state: Survival
    quick: bool = False

    def advance(self, size: float, information: float) -> "_ContinuousPaths | None":
        if not self.state.chain.exists(size) or not information > 0:
            return None
        return _ContinuousPaths(self.state.advance(size, information, self.quick), self.quick)

    def spend(self, allowed: Floats) -> tuple["_ContinuousPaths", Floats, Floats]:
        """The paths that go on, the bounds, and what those spend."""
        state, crossing = self.state, self.state.crossing()
        trusted = 1 - state.chain.margin if state.looks > 1 else 1.0
        unseen = allowed < 1e5 * state.off_grid
        found = values = self._solved(crossing, allowed * trusted, unseen)
        if unseen.any():
            # Where the grid cannot see so little, the paths already stopped are counted again.
            signs = (1, -1) if state.two_sided else (1,)
            tail = np.maximum(allowed, _LEAST_SPEND) / len(signs)
            alone = np.max([state.chain.quantile(tail, state.size, sign) for sign in signs], axis=0)
            values = np.where(unseen, np.where(allowed > _LEAST_SPEND, alone, np.inf), values)
        values, spent = _ordered(values), allowed
        if not (self.quick and (unseen | (values == found) & (found > 0)).all()):
            spent = np.where(unseen, allowed, np.clip(crossing(values) / trusted, 0, allowed))
        stopped = state.stop(-values if state.two_sided else None, values)
        return _ContinuousPaths(stopped, self.quick), values, spent

    def _solved(
        self, crossing: Callable[[Floats], Floats], chances: Floats, unseen: Flags
    ) -> Floats:
        state = self.state
        if self.quick:
            near = np.where(unseen, np.nan, state.rough_bounds(chances))
            values = search.refine_each(crossing, chances, near, state.cell)
            if (unseen | (values > 0) & (values < state.extent)).all():
                return values
        return search.invert_each(crossing, chances, state.extent)


@dataclass(frozen=True)
class _LatticePaths:
    law: CountLaw
    signs: tuple[int, ...]
    state: CountMass
    size: float = 0.0
    stopped_from: Floats | None = None  # this look's bounds, not yet applied to `state`

    def advance(self, size: float, information: float) -> "_LatticePaths":
        width = 30 * math.sqrt(self.law.variance * size)
        budget.check_work(0, lattice.REMEDY, width * self.state.mass.shape[1])
        state = self.state
        if self.stopped_from is not None:
            going = self._roots(state.counts)[:, None] < lattice.with_ties(self.stopped_from)
            state = CountMass(state.first, state.mass * going).trimmed()
        state = state.add(*lattice.increment(self.law, size - self.size))
        return _LatticePaths(self.law, self.signs, state, size)

    def spend(self, allowed: Floats) -> tuple["_LatticePaths", Floats, Floats]:
        """The paths that go on, the bounds, and what those spend."""
        # One more count at each end, which no open path has, may be all that can be afforded.
        mass = np.pad(self.state.mass, ((1, 1), (0, 0)))
        count = CountMass(self.state.first - 1, mass).counts
        possible = (count >= 0) & (count <= self.law.most(self.size))
        roots = self._roots(count[possible])
        order = np.argsort(roots, kind="stable")
        roots = np.append(roots[order], np.inf)
        tails = np.cumsum(np.pad(mass[possible][order], ((0, 1), (0, 0)))[::-1], axis=0)[::-1]

        costs = tails[np.searchsorted(roots, lattice.with_ties(roots))]
        affordable = costs <= allowed * (1 + 1e-12)
        values = roots[(affordable & (roots >= 0)[:, None]).argmax(axis=0)]
        chernoff = np.sqrt(-2 * np.log(np.maximum(allowed, _LEAST_SPEND) / len(self.signs)))
        chernoff[allowed <= _LEAST_SPEND] = np.inf
        values = _ordered(np.where(allowed < _LEAST_COUNTED, np.maximum(values, chernoff), values))
        spent = tails[np.searchsorted(roots, lattice.with_ties(values)), np.arange(len(values))]
        return replace(self, stopped_from=values), values, spent

    def _roots(self, count: Floats) -> Floats:
        roots = [sign * self.law.root(count, np.array(self.size)) for sign in self.signs]
        return np.asarray(np.max(roots, axis=0))


@dataclass(frozen=True)
class _SpendingRule:
    function: SpendingFunction
    two_sided: bool
    levels: Floats
    rungs: Floats
    max_n: float
    smooth: bool

    @cached_property
    def spread(self) -> Callable[[Floats], Floats]:
        """From the rungs to all the levels."""
        return ladder.interpolation(self.rungs, self.levels, smooth=self.smooth)


class SpentBounds(NamedTuple):
    """Those of one look, as they were found at the rungs."""

    plan: _SpendingRule
    at_rungs: Floats

    def at_levels(self) -> Floats:
        return _ordered(self.plan.spread(self.at_rungs))

    @property
    def mildest(self) -> float:
        return float(self.at_rungs[-1])


@dataclass(frozen=True, eq=False)
class Spender:
    """The state after some looks. It never changes, so several futures may branch from it."""

    method: str
    _plan: _SpendingRule = field(repr=False)
    _paths: _ContinuousPaths | _LatticePaths = field(repr=False)
    _values: Floats
    _spent_earlier: Floats
    _spent_now: Floats
    _size: float = 0.0

    @property
    def values(self) -> Floats:
        """The critical values at the latest look, for each level."""
        return self.bounds.at_levels()

    @property
    def bounds(self) -> SpentBounds:
        """Far smaller than this state, or than `values`."""
        return SpentBounds(self._plan, self._values)

    @property
    def attained(self) -> Floats:
        """The chance of a crossing so far, for each level."""
        plan = self._plan
        spent = self._spent_earlier + self._spent_now
        if plan.smooth:
            return plan.levels * np.minimum(plan.spread(spent / plan.rungs), 1)
        return plan.spread(spent)

    def quickened(self) -> "Spender":
        """For thousands of looks. Later values differ by rounding, so no design may store them."""
        if isinstance(self._paths, _LatticePaths):
            return self
        return replace(self, _paths=replace(self._paths, quick=True))

    def look(self, size: float, information: float | None = None, final: bool = False) -> "Spender":
        """The state after one more look, which spends all that is left if `final` or at `max_n`.

        `information`, by default the size, sets the correlation between the looks of a continuous
        statistic. A look at the size of the last one repeats that look.
        """
        budget.check_size(size)
        plan, paths, spent = self._plan, self._paths, self._spent_earlier
        if size > self._size:
            advanced = paths.advance(size, size if information is None else information)
            if advanced is None:
                return replace(self, _values=np.full(len(plan.rungs), np.inf))
            paths, spent = advanced, spent + self._spent_now
        elif not (final and self._size):
            return self
        size = max(size, self._size)
        due = plan.function(plan.rungs, 1 if final else size / plan.max_n, plan.two_sided)
        allowed = due - spent
        paths, values, now = paths.spend(np.where(allowed > 1e-10 * due, allowed, 0))
        return Spender(self.method, plan, paths, values, spent, now, size)


def start_spending(
    law: Law, side: Side, function: SpendingFunction, levels: Floats, max_n: float
) -> Spender:
    """The state before any look. A Student's `gap` is not drawn on, which is safe."""
    budget.check_levels(levels)
    smooth = not isinstance(law, CountLaw)
    rungs = ladder.rungs_of(levels, smooth=smooth)
    paths: _ContinuousPaths | _LatticePaths
    if isinstance(law, CountLaw):
        paths = _LatticePaths(law, lattice.SIGNS[side], CountMass.start(len(rungs)))
        method = lattice.METHOD
    else:
        chain, two_sided = law.chain(side)
        paths = _ContinuousPaths(Survival.start(chain, two_sided, len(rungs), levels[0]))
        method = "numerical integration"
        if law.gap is not None:
            method += ", safe for every σ"
    plan = _SpendingRule(function, side == "two-sided", levels, rungs, max_n, smooth)
    nothing = np.zeros(len(rungs))
    return Spender(method, plan, paths, nothing + np.inf, nothing, nothing)


def calibrate_spending(
    law: Law,
    side: Side,
    function: SpendingFunction,
    levels: Floats,
    looks: tuple[float, ...],
    max_n: float,
    progress: Progress | None = None,
) -> Calibration:
    """Values of shape look × level. A last look short of `max_n` leaves the rest unspent."""
    spender = start_spending(law, side, function, levels, max_n)
    budget.check_work(0, "give fewer `looks`", len(looks) * len(levels))
    if isinstance(law, CountLaw):
        lattice.check_work(len(looks), law.variance * looks[-1], len(levels), 2, lattice.REMEDY)
    else:
        grid = LookGrid(law.chain(side)[0], np.array(looks), np.zeros(len(looks)))
        grid.check_work("give fewer `looks`")
    values = np.empty((len(looks), len(levels)))
    for done, size in enumerate(looks):
        spender = spender.look(size)
        values[done] = spender.values
        if progress:
            progress((done + 1) / len(looks))
    return Calibration(values, spender.attained, spender.method)
