"""For each stream, the smallest horizon in its own unit at which it has a given power."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.designing.design import Design, about, group_by
from seqbh_cli.core.designing.plans import scaled
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import Notices, SettingError
from seqbh_cli.core.settings import Settings
from seqbh_cli.core.simulating import effort
from seqbh_cli.core.simulating.scenario import Scenario
from seqbh_cli.core.simulating.simulation import Estimate, simulate
from seqbh_cli.core.simulating.sizing import COARSE_LOOKS, Aim, Goal, Search, least_size
from seqbh_cli.core.simulating.stand_ins import power_of
from seqbh_cli.core.statistic import Mixture
from seqbh_cli.core.vocabulary import UNDECIDED

COARSE_ABOVE = 1000  # each stream has a search of its own, so a look at every size is soon slow
AMPLE = 4  # times the size of one look; no smaller size is taken to show that none will do


class OwnSizing(NamedTuple):
    design: Design
    K0: int
    powers: Sequence[Estimate]  # of each stream, when it is one of the real effects
    coarse_looks: int | None


def wants_own_sizes(request: Request) -> bool:
    return request.own_sizes or any(
        plan.keys() & {"max_n", "looks"} for plan in request.plans.values()
    )


def own_sizes_for_power(request: Request, goal: Goal, notices: Notices) -> OwnSizing:
    """Each stream is sized in turn, beside the others at their latest sizes."""
    goal.check(request)
    trial = _Trial(request)
    design = trial.design(np.maximum(trial.least, 60))
    aim = Aim.of(goal, request, design, notices)
    guesses = np.minimum(aim.size_of_one_look(aim.strength), 1e12)
    trial.sizes = np.maximum(np.ceil(guesses), np.maximum(trial.least, 4))
    means = [None] * len(design) if aim.baseline is None else aim.baseline.tolist()
    kinds = group_by(zip(design.hypotheses or (), trial.shapes, means, strict=True))
    powers = [Estimate(math.nan, math.nan)] * len(design)
    # The others bear on a stream only when they are decided, as nulls hardly are if rejective.
    interact = len(kinds) > 1 and not (design.settings.rejective and len(design) - 1 == aim.K0)
    for alike in kinds * (1 + interact):
        stream = int(alike[0])
        in_turn = np.roll(np.arange(len(design)), -stream)
        is_real = np.isin(np.arange(len(design)), in_turn[: len(design) - aim.K0])
        shape, truth = np.array(trial.shapes[stream]), np.where(is_real, aim.alt, aim.null)
        ample = AMPLE * guesses[stream]
        search = _OwnSearch(request, shape, truth, aim, trial=trial, alike=alike, ample=ample)
        with about(design.names, stream):
            trial.sizes[alike] = size = search.smallest(trial.sizes[stream])
        for each in alike:
            powers[each] = search.power(size)
    design = trial.design(trial.sizes)
    is_coarse = trial.simulated(trial.sizes).plans != design.plans
    return OwnSizing(design, aim.K0, powers, COARSE_LOOKS if is_coarse else None)


class _Trial:
    """The streams, with their relative looks and the sizes found so far."""

    def __init__(self, request: Request) -> None:
        self._request, self._names = request, list(request.table or ())
        self.shapes: list[tuple[float, ...]] = []
        for stream, name in enumerate(self._names):
            own = request.plans.get(name, {})
            with about(self._names, stream):
                if "max_n" in own:
                    raise SettingError("`power` finds the size itself: leave out `max_n`.")
                looks = own.get("looks", request.settings.get("looks"))
                self.shapes.append(Settings(1, looks=looks).looks or ())
        self.least = np.array([least_size(np.array(shape)) for shape in self.shapes], dtype=float)
        self.sizes: Floats = self.least

    def design(self, sizes: Floats, shapes: Sequence[Sequence[float]] | None = None) -> Design:
        plans = {
            name: {"looks": scaled(shape, size)} if shape else {"max_n": size}
            for name, shape, size in zip(
                self._names, shapes or self.shapes, sizes.tolist(), strict=True
            )
        }
        settings = {k: v for k, v in self._request.settings.items() if k != "looks"}
        return replace(self._request, settings=settings, plans=plans).resolve()

    def simulated(self, sizes: Floats) -> Design:
        """A mixture's bounds suit any looks, and fewer of them lose only a little power."""
        design = self.design(sizes)
        if not all(isinstance(group.statistic, Mixture) for group in design.groups):
            return design
        coarse = range(1, COARSE_LOOKS + 1)
        pairs = zip(self.shapes, sizes, strict=True)
        return self.design(sizes, [own or (coarse if n > COARSE_ABOVE else ()) for own, n in pairs])


@dataclass(eq=False, kw_only=True)
class _OwnSearch(Search):
    trial: _Trial
    alike: Ints  # the streams that take this size; the first is tested
    ample: float

    def scenario(self, size: int) -> Scenario:
        sizes = self.trial.sizes.copy()
        sizes[self.alike] = size
        design = self.trial.simulated(sizes)
        return Scenario(design, self.truth, None, self.aim.baseline, needs_no_rows=True)

    def simulated_power(self, scenario: Scenario, size: int) -> Estimate:
        return power_of(scenario, int(self.alike[0]), *effort.for_one_stream(scenario))

    def has_closed_form(self, design: Design) -> bool:
        return design.group_of(int(self.alike[0])).table.has_closed_form

    def all_decide(self, scenario: Scenario, size: int) -> bool:
        if size < self.ample:
            return False
        shares = simulate(scenario, effort.in_full(scenario)).shares
        return bool(shares[UNDECIDED][self.alike[0]] < 2e-4)
