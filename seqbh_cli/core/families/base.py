"""What a family of data must say about itself. Nothing outside this folder knows one by name."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Values
from seqbh_cli.core.calibration.laws import Law, Walks
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families import mixtures
from seqbh_cli.core.families.accumulators import (
    Accumulator,
    Snapshot,
    State,
    Sums,
    Terms,
    excess,
    mean,
)
from seqbh_cli.core.hypothesis import Hypothesis, Parameter
from seqbh_cli.core.limits import MAX_MAGNITUDE
from seqbh_cli.core.rows import Rows
from seqbh_cli.core.settings import plain, require_choice, require_number
from seqbh_cli.core.vocabulary import DIRECTIONS

if TYPE_CHECKING:
    from seqbh_cli.core.statistic import Statistic

Fault = tuple[str, Flags, str]  # the column's role, the rows at fault, and the rule they break
REAL_LINE, POSITIVE = (-math.inf, math.inf), (0.0, math.inf)


class Family(ABC):
    """A model for one stream's data. Methods work on many streams at once, and may divide by zero.

    Whatever would be silently wrong if inherited is abstract, or declines by default.
    """

    name: str
    parameter: str  # what null and alt mean, in words
    accumulator: Accumulator
    limits = REAL_LINE  # the parameter lies strictly between these
    scales: tuple[str, ...] = ("llr", "z")  # the statistics that it can give
    asymptotic = False
    # Under the truth its likelihood ratios are supermartingales given the past of all streams
    # ("jointly"), only given part of its own ("alone"), or not known to be (None).
    martingale: str | None = None
    unrefined: "Family"  # of a variant: what it was made from

    @property
    def arms(self) -> int:
        return self.accumulator.arms

    # Its hypothesis

    default_null: float | None = None
    takes: tuple[str, ...] = ()  # fields of a hypothesis beyond null, alt and direction
    only_plans: tuple[str, ...] = ()  # those of them that the test never sees
    arms_advice = ""  # for the number of arms that it has no test for

    def complete(self, stated: Hypothesis) -> Hypothesis:
        """Check the fields, fill in the defaults, and drop those that are not used."""
        null, alt = self.default_null if stated.null is None else stated.null, stated.alt
        if null is None:
            raise SettingError(
                f"`family={self.name}` needs `null`, the {self.parameter} if there is no effect."
            )
        null = self._checked("null", null)
        alt = None if alt is None else self._checked("alt", alt)
        direction = _direction(null, alt, stated.direction)
        own = self.own(stated)
        return Hypothesis(self.name, null, alt, direction=direction, arms=self.arms, **own)

    def own(self, stated: Hypothesis) -> dict[str, Any]:
        """The checked values of the fields that it `takes`, other than refinements."""
        return {}

    def variant(self, hypothesis: Hypothesis) -> "Family":
        """The form of this family that tests a completed hypothesis."""
        return self

    def parameters(self, alike: Sequence[Hypothesis]) -> tuple[Floats, Floats, Floats]:
        """null, alt and sd as the methods take them; NaN where there is no null or alt."""
        return (
            np.array([each.null for each in alike], dtype=np.float64),
            np.array([each.alt for each in alike], dtype=np.float64),
            np.array([each.sd or each.alt_sd or 1.0 for each in alike]),
        )

    def mirror(self, null: Floats, alt: Floats) -> Floats:
        """The edge of a two-sided G on the other side of null; NaN if there is no such side.

        Where the same distance would be no possible value, the same ratio is taken (of the odds,
        for a probability). Otherwise a strong effect on that side would be accepted.
        """
        low, high = self.limits
        with np.errstate(divide="ignore", invalid="ignore"):
            by_ratio = null**2 / alt
            if high < math.inf:
                above, below = (null - low) ** 2 / (alt - low), (high - null) ** 2 / (high - alt)
                by_ratio = low + (high - low) * (above / (above + below))
        other = np.full_like(null, np.nan)
        for edge in by_ratio, 2 * null - alt:
            other = np.where(
                (low + 1e-12 * np.abs(null) < edge) & (edge < high - 1e-12), edge, other
            )
        return other

    def link(self, theta: Values) -> Floats:
        """The parameter on a scale with no limits."""
        low, high = self.limits
        if low == -math.inf:
            return np.asarray(theta)
        return np.asarray(np.log(theta - low) - (0.0 if high == math.inf else np.log(high - theta)))

    def unlink(self, linked: Floats) -> Floats:
        low, high = self.limits
        if low == -math.inf:
            return linked
        return low + (np.exp(linked) if high == math.inf else (high - low) / (1 + np.exp(-linked)))

    def moved(self, theta: Floats, null: Values, alt: Values, sign: Values) -> Floats:
        """As far above or below `theta` as `alt` is from `null`, in the natural parameter."""
        return self.unlink(self.link(theta) + sign * np.abs(self.link(alt) - self.link(null)))

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        """What else the guarantee needs, each as a clause that follows "it assumes that"."""
        return []

    def doubts(self, alike: Sequence[Hypothesis]) -> list[str]:
        """Warnings of hypotheses that are valid, but may not be what was meant."""
        return []

    def _checked(self, name: str, value: Any) -> float:
        if isinstance(value, tuple):
            raise SettingError(
                "Only `family=normal` with one arm takes a vector for `null` or `alt`. "
                "For one number, write a decimal point, not a comma."
            )
        number, (low, high) = require_number(name, value), self.limits
        if low == 0 < number < 1 / MAX_MAGNITUDE:  # a ratio to it would overflow
            raise SettingError(f"`{name}` must be at least {1 / MAX_MAGNITUDE:g}; got {number:g}.")
        if low < number < high:
            return number
        allowed = f"strictly between {low:g} and {high:g}" if high < np.inf else f"above {low:g}"
        hint = " For an odds ratio, give two arms (`arms=2`)." if high == 1 <= number else ""
        raise SettingError(
            f"`{name}` is a {self.name} {self.parameter}, {allowed}; got {plain(number)}.{hint}"
        )

    # Its rows

    reads: tuple[str, ...] = ()  # the columns of `Rows` beyond value, size and arm that it can use
    needs: tuple[str, ...] = ()  # those that a row must bring
    whole_sizes = True
    sizes_are_events = False
    non_negative = False
    counts = False  # the values are whole numbers

    def faults(self, rows: Rows) -> Iterator[Fault]:
        """The rules that rows must keep."""
        if self.non_negative:
            yield "value", rows.value < 0, f"a {self.name} value cannot be negative"

    def prepared(self, rows: Rows) -> Rows:
        """Valid rows, with the value and size that the accumulator is to add."""
        return rows

    # Its statistics

    nuisance: str | None = None  # an unknown that sets how fast evidence grows

    def estimate(self, state: State) -> Floats:
        return mean(state[0])

    def information(self, state: State) -> Values:
        """Proportional to the Fisher information about the parameter."""
        size: Values = state[0].n
        return size if len(state) == 1 else size * state[1].n / (size + state[1].n)

    def equivalent_size(self, state: State) -> Values:
        """The size that would give the same information with equal arms."""
        return self.arms**2 * self.information(state)

    def by_arm(self, state: State) -> list[tuple[Values, Values]]:
        """Each arm's size and mean."""
        return [(arm.n, mean(arm) if arm.total.ndim == 1 else np.nan) for arm in state]

    @abstractmethod
    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        """The signed root of the generalised likelihood ratio against `theta`; NaN if none."""

    @abstractmethod
    def law(self, theta: float, gap: float | None = None) -> Law:
        """How the root against `theta` moves when `theta` is true."""

    def llr(self, state: State, null: Values, alt: Values, sd: Values) -> Floats:
        """The log-likelihood ratio, with any nuisance maximised out."""
        return (self.root(state, null, sd) ** 2 - self.root(state, alt, sd) ** 2) / 2

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values] | None:
        """(slope, pivot), if the log-likelihood ratio is slope·Σ(x − pivot) (equation 28)."""
        return None

    def walks(self, null: float, alt: float, sd: float) -> Walks | None:
        """The steps of the log-likelihood ratio, if they are known well enough to calibrate.

        Their slopes restate that of `llr_line`, in the arithmetic that saved designs depend on.
        """
        return None

    def log_mixture(
        self, state: State, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        """log E against `theta`. This form is exact for a normal root, and else asymptotic."""
        return mixtures.normal(
            self.root(state, theta, sd), self.equivalent_size(state), weight, sign
        )

    def ceiling_root(self, state: State, theta: Values, sd: Values) -> Floats:
        """A cheap z for which E ≤ 2 exp(z²/2), and E ≤ 1 on the side that z is not on."""
        return self.root(state, theta, sd)

    def overshoot(self, null: Floats, alt: Floats, sd: Floats) -> Floats:
        """The default ρ of Wald's values."""
        return np.zeros_like(null)

    def tail(self, state: State, null: Values, sd: Values, sign: Values) -> Floats:
        """The fixed-sample p-value for an effect above null (sign 1) or below it (sign −1)."""
        from scipy.special import ndtr

        return np.asarray(ndtr(-sign * self.root(state, null, sd)))

    # Its model checks

    checked_for: tuple[str, ...] = ()  # all families are checked for repeated subjects
    estimates_dispersion = False
    inflation = 1.0  # of the variance, as the user has stated it

    def is_checked_for(self, check: str) -> bool:
        if check == "allocation":
            return bool(self.checked_for) and self.accumulator.arms == 2
        return check in self.checked_for

    def fixed_variance(self, mean: Floats, sd: Values) -> tuple[Values, Values]:
        """For the dispersion check: one observation's variance, and its slope in the mean."""
        raise NotImplementedError

    def contrasts(
        self, cells: Sums, stream: Ints, variances: Sequence[Floats]
    ) -> tuple[Floats, Floats, Floats]:
        """How far each period's comparison of two arms lies from that of its whole stream.

        With its variance, and its third moment over that.
        """
        control, treated = cells
        weight, difference = np.reciprocal(1 / control.n + 1 / treated.n), excess(cells, 0.0)
        usual = np.bincount(stream, weight * difference) / np.bincount(stream, weight)
        variance = weight**2 * (variances[0] / control.n + variances[1] / treated.n)
        return weight * (difference - usual.take(stream)), np.asarray(variance), 0 * weight

    # Its simulation

    simulable = True
    attains_limits = False  # the truth may sit on a limit, though no hypothesis can
    mean_limits = REAL_LINE  # of one observation
    baseline = 0.0  # the control arm's mean, unless the user gives one
    sums_keep_correlation = False  # a sum of correlated observations can be drawn at once
    least_group = 1  # of subjects at one time
    how_drawn = ""  # if a user would not guess

    @property
    def drawn_into(self) -> Accumulator:
        """For simulated observations, which need not be the rows that a user brings."""
        return self.accumulator

    def drawn_as(self, test: "Statistic", truth: Floats) -> "Family":
        """The family whose draws stand for those of these streams."""
        return self

    def from_draws(self, snapshot: Snapshot) -> State:
        return self.drawn_into.state(snapshot)

    def as_data(self, draws: Rows, state: State) -> Rows:
        """The rows that give a user's analysis this state, after these latest draws."""
        return draws

    def as_stated(self, hypothesis: Hypothesis) -> Hypothesis:
        """The hypothesis of those rows."""
        return hypothesis._replace(**dict.fromkeys(self.only_plans))

    def arm_means(self, theta: Floats, baseline: Values) -> list[Floats]:
        """The mean of one observation in each arm."""
        return [theta] if self.arms == 1 else [np.full_like(theta, baseline), baseline + theta]

    def shares(self, size: float) -> list[float]:
        """Each arm's part of this size. Subjects go to control and treatment in turn."""
        if self.drawn_into.arms == 1:
            return [size]
        control = math.ceil(size / 2) if self.whole_sizes else size / 2
        return [control, size - control]

    def draw(
        self, rng: "np.random.Generator", mean: Values, sd: Values, size: float, count: int
    ) -> Floats:
        """`count` independent totals of `size` observations."""
        return self.from_scores(rng.standard_normal(count), mean, sd, size)

    @abstractmethod
    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        """The totals of `size` observations at the quantiles of these standard normal scores.

        If the draws are centred, the totals are taken about `mean`, so a huge one costs no digits.
        """

    def spread(
        self, rng: "np.random.Generator", total: Floats, mean: Values, sd: Values, size: float
    ) -> Floats:
        """If its draws are centred and squared: a group's squares about its own mean."""
        raise NotImplementedError

    def expected_total(self, mean: Floats, size: float) -> Floats:
        return size * mean

    @np.errstate(divide="ignore", invalid="ignore")
    def typical_state(
        self, theta: Floats, sd: Values, sizes: Sequence[float], baseline: Values | None = None
    ) -> State:
        """That of streams whose estimates are exactly `theta`, at these sizes of the arms."""
        accumulator = self.drawn_into
        means = self.arm_means(theta, self.baseline if baseline is None else baseline)
        centres: Sequence[Values] = means if accumulator.centred else [0.0] * len(means)
        terms: Terms = {}
        for arm, size in enumerate(map(np.float64, sizes)):
            terms |= accumulator.terms(
                arm, self.expected_total(means[arm] - centres[arm], size), size
            )
            if accumulator.centred:
                terms[arm, "squares", 0] = size * sd**2
        return self.from_draws(
            Snapshot(np.arange(len(theta)), accumulator.of_a_time(terms), centres)
        )


def require_different(null: Parameter, alt: Parameter | None) -> None:
    is_near = (
        isinstance(alt, float) and isinstance(null, float) and abs(alt - null) < 1 / MAX_MAGNITUDE
    )
    if is_near or alt == null:
        raise SettingError(f"`alt` equals `null` ({plain(null)}), so no data can tell them apart.")


def _direction(null: float, alt: float | None, given: str | None) -> str:
    if given is not None:
        require_choice("direction", given, DIRECTIONS)
    require_different(null, alt)
    if alt is None or given == "two-sided":
        return given or "greater"
    implied = "greater" if alt > null else "less"
    if given not in (None, implied):
        raise SettingError(
            f"`direction={given}` contradicts `null={plain(null)}` and `alt={plain(alt)}`."
        )
    return implied
