"""Normal observations with unknown variance: the sequential t tests (section 5.3)."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law, Student
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families import mixtures
from seqbh_cli.core.families.accumulators import Accumulator, Arm, State, residual
from seqbh_cli.core.families.base import Fault
from seqbh_cli.core.families.normal import Measurements
from seqbh_cli.core.families.tails import normal_score
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.roots import student_root
from seqbh_cli.core.rows import Rows
from seqbh_cli.core.settings import require_positive

EPSILON = float(np.finfo(np.float64).eps)
LEAST_ARM_FREEDOM = 4  # with fewer, Satterthwaite's t errs far too often in its tails


class Scatter(NamedTuple):
    """One part of an estimate's variance: weight × squares / freedom."""

    squares: Floats
    freedom: Values
    weight: Values

    @property
    def variance(self) -> Floats:
        return np.where(self.freedom > 0, self.weight * self.squares / self.freedom, np.nan)


def above_rounding(squares: Floats, arms: Sequence[Arm]) -> Floats:
    """Equal values can leave a sum of squares that is all rounding, and so a huge t."""
    noise = sum(8 * EPSILON * (arm.squares + 8 * EPSILON * arm.n * arm.centre**2) for arm in arms)
    return np.where(squares > noise, squares, 0.0)


class OneSample(Measurements):
    name = "t"
    parameter = "mean"
    accumulator = Accumulator(centred=True, squares=True)
    scales = ("z",)
    martingale: str | None = "alone"
    takes: tuple[str, ...] = ("sd", "alt_sd")
    only_plans = ("sd",)
    nuisance = "the standard deviation"
    checked_for: tuple[str, ...] = ("skew", "order")

    def own(self, stated: Hypothesis) -> dict[str, Any]:
        given = {"sd": stated.sd, "alt_sd": None if stated.alt is None else stated.alt_sd}
        return {name: require_positive(name, sd) for name, sd in given.items() if sd is not None}

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        planned = any(each.alt_sd for each in alike)
        return ["t streams are normal", *["their sd is their alt_sd (for the FNR)"] * planned]

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield from hidden_variance(self.name, rows)

    def pooled(self, state: State) -> Scatter:
        squares = above_rounding(np.sum([residual(arm) for arm in state], axis=0), state)
        freedom = np.maximum(sum(arm.n for arm in state) - self.arms, 0.0)
        return Scatter(squares, freedom, 1 / self.information(state))

    def studentised(self, state: State, theta: Values) -> tuple[Floats, Values]:
        """t and its degrees of freedom. t is NaN while the data show no variance."""
        return self._ratio(state, theta) * np.sqrt(freedom := self.pooled(state).freedom), freedom

    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        return student_root(self._ratio(state, theta), sum(arm.n for arm in state))

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Student(self.arms, gap)

    def log_mixture(
        self, state: State, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        t, freedom = self.studentised(state, theta)
        return mixtures.student(t, freedom, self.equivalent_size(state), weight, sign)

    def tail(self, state: State, null: Values, sd: Values, sign: Values) -> Floats:
        from scipy.special import stdtr

        t, freedom = self.studentised(state, null)
        return np.asarray(stdtr(freedom, -sign * t))

    def _ratio(self, state: State, theta: Values) -> Floats:
        """t / √(degrees of freedom)."""
        squares, freedom, _ = self.pooled(state)
        squares = np.where((squares > 0) & (freedom > 0), squares, np.nan)
        return np.asarray(self.excess(state, theta) * np.sqrt(self.information(state) / squares))


class TwoSample(OneSample):
    parameter = "difference of means"
    accumulator = Accumulator(arms=2, centred=True, squares=True)
    takes = ("sd", "variances", "stratified")
    checked_for = ("skew", "variances", "order")

    def own(self, stated: Hypothesis) -> dict[str, Any]:
        own = super().own(stated)
        if "alt_sd" in own:
            raise SettingError(
                "With two arms, the gain from `alt_sd` would depend on the allocation. Leave "
                "it out: the test is then valid for every standard deviation."
            )
        return own

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        return [*super().caveats(alike), "a t stream's arms have one variance"]

    def separate(self, state: State) -> list[Scatter]:
        return [
            Scatter(above_rounding(residual(arm), [arm]), arm.n - 1, 1 / arm.n) for arm in state
        ]


class ApproximateT(TwoSample):
    """A t whose degrees of freedom the size does not fix, so that it is carried to a normal z."""

    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        return normal_score(*self.studentised(state, theta))

    def ceiling_root(self, state: State, theta: Values, sd: Values) -> Floats:
        t, freedom = self.studentised(state, theta)
        return student_root(t / np.sqrt(freedom), freedom + 1)

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Gaussian()


class UnequalVariances(ApproximateT):
    """Welch's test, or under "robust" the larger of its variance and the pooled one.

    With skewed data in unequal arms, each of the two is too small on one side.
    """

    variances: str
    asymptotic = True
    martingale = None

    def is_checked_for(self, check: str) -> bool:
        is_mended = check == "variances" or (check == "skew" and self.variances == "robust")
        return super().is_checked_for(check) and not is_mended

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        return []

    def studentised(self, state: State, theta: Values) -> tuple[Floats, Values]:
        arms = self.separate(state)
        variance = arms[0].variance + arms[1].variance
        is_known = np.minimum(arms[0].freedom, arms[1].freedom) >= LEAST_ARM_FREEDOM
        variance = np.where(is_known & (variance > 0), variance, np.nan)
        satterthwaite = 1 / sum((arm.variance / variance) ** 2 / arm.freedom for arm in arms)
        if self.variances == "robust":
            variance = np.maximum(variance, self.pooled(state).variance)
        return self.excess(state, theta) / np.sqrt(variance), satterthwaite


def hidden_variance(name: str, rows: Rows) -> Iterator[Fault]:
    if rows.size is not None and rows.spread is None:
        rule = (
            f"a {name} stream needs one observation a row, since a sum hides the variance; for "
            "rows that summarise groups, give their means and `variance_col`"
        )
        yield "size", rows.size > 1, rule
