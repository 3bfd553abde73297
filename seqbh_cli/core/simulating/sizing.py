"""The smallest horizon at which a design finds a given share of the real effects."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.plans import scaled
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import Notices, SettingError
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.settings import Boundary, require_count, require_number
from seqbh_cli.core.simulating import effort
from seqbh_cli.core.simulating.exact_power import exact_power
from seqbh_cli.core.simulating.planning import Question, baselines, scenarios
from seqbh_cli.core.simulating.scenario import Scenario, check_simulable, truths
from seqbh_cli.core.simulating.simulation import Estimate, Simulation, simulate
from seqbh_cli.core.simulating.stand_ins import power_of
from seqbh_cli.core.statistic import Mixture

COARSE_LOOKS = 100
EARLY_CROSSINGS = 0.9  # what they leave of the size that the last look alone would need
LARGEST_SIZE = 10**12
RESOLUTION = 0.002  # of a simulated size, which is well within its own error
SAW_TOOTH, MOST_TEETH = 0.8, 64  # how far below its crossing a count's power may still be reached


class Sizing(NamedTuple):
    design: Design
    K0: int
    power: Estimate  # its standard error is 0 if it is exact
    mean_size: float  # of a stream
    fixed_size: int | None  # with one look and the same power
    coarse_looks: int | None  # how many looks stood in for one at every size


class Goal(NamedTuple):
    """What the user asks of a size."""

    power: float
    K0: int | None
    baseline: Sequence[float] | None

    def check(self, request: Request) -> None:
        if not 0 < require_number("power", self.power) < 1:
            raise SettingError(
                f"`power` must lie between 0 and 1, which no size reaches; got {self.power:g}."
            )
        if request.finished:
            raise SettingError(
                "`looks=final` is for data that are in. For the size of a study with one look, use "
                "`looks=1` with `procedure=rejective` and `boundary=pocock`."
            )


class Aim(NamedTuple):
    """What any search for a size starts from."""

    power: float
    K0: int
    null: Floats
    alt: Floats
    baseline: Floats | None
    strength: Floats
    z: float  # of the level that the last real effect must reach; at size 0 the power is Φ(−z)

    @classmethod
    def of(cls, goal: Goal, request: Request, trial: Design, notices: Notices) -> "Aim":
        """`trial` is the design at any size."""
        K = trial.settings.K
        K0 = K - 1 if goal.K0 is None else require_count("K0", goal.K0, 0, K - 1)
        if not trial.hypotheses:
            raise SettingError("`power` needs `family`, `null` and `alt`, the effect to be found.")
        if any(each.alt is None for each in trial.hypotheses):
            raise SettingError("`power` needs `alt` for every stream: the effect to be found.")
        check_simulable(trial)
        if any(group.family.checks.estimates_dispersion for group in trial.groups):
            raise SettingError(
                "The size depends on the dispersion. Find it with the factor that you expect, as "
                "in `dispersion=2`, and then make the design with that size and "
                "`dispersion=estimate`."
            )
        [null], [alt] = (truths(trial, [each], None) for each in (K, 0))
        question = Question(K0=[0], baseline=baselines(request, trial, goal.baseline, notices))
        [at_alt] = scenarios(trial, question, notices)
        z = -_quantile(trial.settings.levels(trial.settings.alpha)[K - K0 - 1])
        return cls(goal.power, K0, null, alt, at_alt.baseline, _strength(trial, at_alt), z)

    def size_of_one_look(self, strength: Values) -> Values:
        """By a normal approximation."""
        return (max(self.z + _quantile(self.power), 0.1) / strength) ** 2


def size_for_power(request: Request, goal: Goal, notices: Notices) -> Sizing:
    """The streams with the weakest alternatives are the real effects, and the rest are at null."""
    goal.check(request)
    shape = np.array(request.settings.get("looks", ()), dtype=np.float64)
    trial = _design_at(request, shape, max(60, least_size(shape)))
    aim = Aim.of(goal, request, trial, notices)
    K, K0 = len(trial), aim.K0
    is_real = np.isin(np.arange(K), np.argsort(aim.strength, kind="stable")[: K - K0])
    truth, strength = np.where(is_real, aim.alt, aim.null), float(np.median(aim.strength[is_real]))
    guess = float(aim.size_of_one_look(strength))
    search = Search(request, shape, truth, aim)
    search.choose_means(guess, strength, notices)
    size = search.smallest(max(guess, search.expected))
    fixed_size = None
    if all("z" in group.family.test.scales for group in trial.groups):
        kept = request.settings.keys() & {"K", "alpha", "dependence", "error_rate", "split"}
        settings = {name: request.settings[name] for name in kept}
        settings |= {"procedure": "rejective", "boundary": "pocock"}
        once = replace(request, settings=settings)
        fixed = Search(once, np.ones(1), truth, aim, search.stand_in)
        fixed_size = fixed.smallest(guess)
    coarse_looks = COARSE_LOOKS if search.is_coarse(size) else None
    design, mean_size = _design_at(request, shape, size), float(search.simulation(size).size.mean())
    return Sizing(design, K0, search.power(size), mean_size, fixed_size, coarse_looks)


@dataclass(eq=False)
class Search:
    request: Request
    shape: Floats  # the relative looks, if there are any
    truth: Floats
    aim: Aim
    stand_in: int | None = None  # the real effect whose stand-ins give the power
    expected: float = 0.0  # the size, if it is expected to be too large for a look at every one
    _coarse_above: float = math.inf
    _found: dict[int, Estimate] = field(default_factory=dict)
    _simulations: dict[int, Simulation] = field(default_factory=dict)

    def choose_means(self, guess: float, strength: float, notices: Notices) -> None:
        """Take short cuts only where simulating each study in full would be slow."""
        size = self._first_size(guess)
        scenario = self.scenario(size)
        design, most = scenario.design, effort.MOST_STEPS * scenario.least_group
        if not len(self.shape) and all(isinstance(g.statistic, Mixture) for g in design.groups):
            expected = _size_of_a_mixture(self.request, design, self.aim, strength)
            if scenario.draws_groups:
                self._coarse_above = COARSE_LOOKS if expected > most else most
            self.expected = expected if expected > most else 0.0
        if self.expected or effort.is_slow(scenario):
            self.stand_in = effort.typical_effect(scenario)
            if self.stand_in is None and not (self.expected or len(self.shape)):
                notices.warn(
                    "With a look at every observation, the search for this size may take minutes. "
                    "A few relative `looks`, such as `looks=1,2,3,4`, are much faster."
                )

    def is_coarse(self, size: int) -> bool:
        """A mixture's bounds suit any looks, and fewer of them lose only a little power."""
        return size > self._coarse_above

    def scenario(self, size: int) -> Scenario:
        shape = np.arange(1.0, COARSE_LOOKS + 1) if self.is_coarse(size) else self.shape
        design = _design_at(self.request, shape, size)
        return Scenario(design, self.truth, None, self.aim.baseline, needs_no_rows=True)

    def simulation(self, size: int) -> Simulation:
        if size not in self._simulations:
            scenario = self.scenario(size)
            studies = effort.in_full(scenario)
            if self.stand_in is not None:
                studies, _ = effort.with_stand_ins(scenario)
            self._simulations[size] = simulate(scenario, studies)
        return self._simulations[size]

    def power(self, size: int) -> Estimate:
        if size not in self._found:
            self._found[size] = self._computed(size)
        return self._found[size]

    def smallest(self, guess: float) -> int:
        """Φ⁻¹(power) is nearly linear in √size, so each try is interpolated on those scales."""
        low, high = least_size(self.shape) - 1, None  # too small, and large enough
        size, tries = self._first_size(guess), 0
        while True:
            reached = self.power(size)
            low, high = (low, size) if reached.value >= self.aim.power else (size, high)
            if high is not None and high - low <= max(RESOLUTION * high * bool(reached.se), 1):
                return self._lowest_tooth(high)
            if low == LARGEST_SIZE:
                raise SettingError(f"No size up to {LARGEST_SIZE:g} reaches that `power`.")
            tries += 1
            size = self._next(size, low, high, halve=tries > 6)

    def _first_size(self, guess: float) -> int:
        return max(math.ceil(min(guess, LARGEST_SIZE)), least_size(self.shape), 4)

    def _next(self, latest: int, low: int, high: int | None, *, halve: bool) -> int:
        def score(size: int) -> float:
            return _quantile(min(max(self._found[size].value, 1e-4), 1 - 1e-4))

        wanted, z = _quantile(self.aim.power), self.aim.z
        if high is not None and low in self._found:
            share = 0.5 if halve else (wanted - score(low)) / (score(high) - score(low) or 1)
            size = (math.sqrt(low) + share * (math.sqrt(high) - math.sqrt(low))) ** 2
        else:
            ratio = (max(wanted + z, 0.1) / max(score(latest) + z, 0.1)) ** 2
            least = 1.3 if halve else 1.02
            size = latest * (np.clip(ratio, least, 4) if high is None else min(ratio, 1 / least))
        return int(np.clip(round(size), low + 1, LARGEST_SIZE if high is None else high - 1))

    def _lowest_tooth(self, size: int) -> int:
        design = self.scenario(size).design
        if self._found[size].se or not design.groups[0].family.support.counts:
            return size
        first = max(math.floor(SAW_TOOTH * size), size - MOST_TEETH, least_size(self.shape))
        return next(n for n in range(first, size + 1) if self.power(n).value >= self.aim.power)

    def simulated_power(self, scenario: Scenario, size: int) -> Estimate:
        if self.stand_in is None:
            return Estimate.of(self.simulation(size).studies.power)
        return power_of(scenario, self.stand_in, *effort.with_stand_ins(scenario))

    def has_closed_form(self, design: Design) -> bool:
        """Of the streams that are being sized."""
        return all(table.has_closed_form for table in design.tables)

    def all_decide(self, scenario: Scenario, size: int) -> bool:
        """Whether the real effects are all but sure to be decided by this size."""
        return bool(self.simulation(size).studies.undecided.mean() < 2e-4)

    def _computed(self, size: int) -> Estimate:
        scenario, target = self.scenario(size), self.aim.power
        # Only these boundaries are the same whatever the horizon, so that more data cannot help.
        is_fixed = not len(self.shape) and not scenario.design.settings.rejective
        is_fixed &= self.has_closed_form(scenario.design)
        is_fixed &= self.request.settings.get("boundary") != "anytime"
        exact = exact_power(scenario)
        if exact is not None and (exact >= target or not is_fixed):
            return Estimate(exact, 0.0)
        power = self.simulated_power(scenario, size) if exact is None else Estimate(exact, 0.0)
        if is_fixed and power.value < target and self.all_decide(scenario, size):
            raise SettingError(
                f"No size reaches `power={target:g}`: however long it may run, this design "
                f"accepts about {1 - power.value:.1%} of the real effects. Lower `beta`, or use "
                "`procedure=rejective`."
            )
        return power


def _design_at(request: Request, shape: Floats, size: int) -> Design:
    looks = {"looks": scaled(shape.tolist(), size)} if len(shape) else {}
    settings = {**request.settings, "max_n": float(size), **looks}
    return replace(request, settings=settings).resolve()


def least_size(shape: Floats) -> int:
    """At which the looks are distinct whole numbers."""
    return math.ceil(shape[-1] / np.diff(shape, prepend=0.0).min() - 1e-9) if len(shape) else 1


def _size_of_a_mixture(request: Request, design: Design, aim: Aim, strength: float) -> float:
    """By a normal approximation: where a mixture reaches the level that a single look's `z` has."""
    sizes = np.geomspace(1, LARGEST_SIZE, 2000)
    wanted = -math.log(math.erfc(aim.z / math.sqrt(2)) / 2)
    # With no N of its own, the boundary takes half of each horizon.
    tuned_to = Boundary.parse(request.settings["boundary"], 2.0).parameter or 1.0
    follows = ":" not in request.settings["boundary"]
    weight = mixtures.prior_weight(tuned_to, design.settings.alpha) * (sizes / 2 if follows else 1)
    root = np.maximum(strength * np.sqrt(sizes) - _quantile(aim.power), 0.0)
    sign = None if design.groups[0].statistic.two_sided else 1.0
    evidence = mixtures.normal(root, sizes / weight, 1.0, sign)
    return EARLY_CROSSINGS * float(sizes[evidence >= wanted].min(initial=LARGEST_SIZE))


@np.errstate(divide="ignore", invalid="ignore")
def _strength(design: Design, at_alt: Scenario) -> Floats:
    """Each stream's z against null at its alt, for each √size."""
    strength, size = np.empty(len(design)), 1e8
    for group in design.groups:
        family, streams = group.family, group.streams
        baseline = None if at_alt.baseline is None else at_alt.baseline[streams]
        sd = at_alt.sd(group) if "sd" in family.takes else 1.0
        state = family.typical_state(at_alt.truth[streams], sd, family.shares(size), baseline)
        strength[streams] = np.abs(family.test.root(state, group.statistic.null[streams], sd))
    return np.where(strength > 0, strength / math.sqrt(size), 0.1)


def _quantile(chance: float) -> float:
    from statistics import NormalDist

    return NormalDist().inv_cdf(chance)
