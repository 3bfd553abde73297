"""Normal observations with unknown variance: the sequential t tests (section 5.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law, Student
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.family import Checks, Family, Fault, Support
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.families.parts.accumulators import Accumulator, State
from seqbh_cli.core.families.parts.draws import Draws, NormalValues, shifted
from seqbh_cli.core.families.parts.fields import checked
from seqbh_cli.core.families.parts.means import Means
from seqbh_cli.core.families.parts.parameter import Parameter
from seqbh_cli.core.families.parts.tails import normal_score
from seqbh_cli.core.families.parts.testing import Test
from seqbh_cli.core.families.strata import MeansByTime, StratifiedMeans, within_times
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.roots import student_root
from seqbh_cli.core.rows import Rows
from seqbh_cli.core.settings import require_positive

LEAST_ARM_FREEDOM = 4  # with fewer, Satterthwaite's t errs far too often in its tails
_NOT_MENDED = {
    None: ("skew", "variances", "order"),
    "welch": ("skew", "order"),
    "robust": ("order",),
}


def student(stated: Hypothesis) -> Family:
    if stated.arms != 2:
        return _ONE_SAMPLE
    fields = checked(stated, "variances")
    test, in_strata = _TTest(Means(), arms=2), _ApproximateT(StratifiedMeans(), arms=2)
    if variances := fields["variances"]:
        test, in_strata = (_Welch(each, variances) for each in (Means(), StratifiedMeans()))
    family = replace(
        _ONE_SAMPLE,
        parameter=_UnknownSd("difference of means", takes=("sd",), only_plans=("sd",)),
        accumulator=Accumulator(arms=2, centred=True, squares=True),
        test=test,
        sampler=Draws(NormalValues(), shifted),
        checks=Checks(_NOT_MENDED[variances]),
        fields=fields,
    )
    return within_times(family, stated, MeansByTime(centred=True, squares=True), in_strata)


class _UnknownSd(Parameter):
    def scale(self, stated: Hypothesis) -> dict[str, Any]:
        given = {"sd": stated.sd, "alt_sd": None if stated.alt is None else stated.alt_sd}
        scale = {name: require_positive(name, sd) for name, sd in given.items() if sd is not None}
        if "alt_sd" in scale and "alt_sd" not in self.takes:
            raise SettingError(
                "With two arms, the gain from `alt_sd` would depend on the allocation. Leave "
                "it out: the test is then valid for every standard deviation."
            )
        return scale


class _TTest(Test):
    estimator: Means
    scales = ("z",)
    martingale: str | None = "alone"
    nuisance = "the standard deviation"

    def __init__(self, means: Means, arms: int) -> None:
        self.estimator, self._arms = means, arms

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        return [
            "t streams are normal",
            *["their sd is their alt_sd (for the FNR)"] * any(each.alt_sd for each in alike),
            *["a t stream's arms have one variance"] * (self._arms == 2),
        ]

    def studentised(self, state: State, theta: Values) -> tuple[Floats, Values]:
        """t and its degrees of freedom. t is NaN while the data show no variance."""
        ratio, freedom = self._ratio(state, theta)
        return ratio * np.sqrt(freedom), freedom

    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        return student_root(self._ratio(state, theta)[0], sum(arm.n for arm in state))

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Student(self._arms, gap, exact=True)

    def log_mixture(
        self, state: State, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        t, freedom = self.studentised(state, theta)
        return mixtures.student(t, freedom, self.estimator.equivalent_size(state), weight, sign)

    def tail(self, state: State, null: Values, sd: Values, sign: Values) -> Floats:
        from scipy.special import stdtr

        t, freedom = self.studentised(state, null)
        return np.asarray(stdtr(freedom, -sign * t))

    def _ratio(self, state: State, theta: Values) -> tuple[Floats, Values]:
        """t / √(degrees of freedom), and those."""
        means = self.estimator
        squares, freedom, _ = means.pooled(state)
        squares = np.where((squares > 0) & (freedom > 0), squares, np.nan)
        return means.excess(state, theta) * np.sqrt(means.information(state) / squares), freedom


class _ApproximateT(_TTest):
    """A t whose degrees of freedom the size does not fix, so that it is carried to a normal z."""

    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        return normal_score(*self.studentised(state, theta))

    def ceiling_root(self, state: State, theta: Values, sd: Values) -> Floats:
        t, freedom = self.studentised(state, theta)
        return student_root(t / np.sqrt(freedom), freedom + 1)

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Gaussian()


class _Welch(_ApproximateT):
    """Welch's test, or under "robust" the larger of its variance and the pooled one.

    With skewed data in unequal arms, each of the two is too small on one side.
    """

    martingale = None

    def __init__(self, means: Means, variances: str) -> None:
        super().__init__(means, arms=2)
        self._is_robust = variances == "robust"

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        return []

    def studentised(self, state: State, theta: Values) -> tuple[Floats, Values]:
        arms = self.estimator.separate(state)
        variance = arms[0].variance + arms[1].variance
        is_known = np.minimum(arms[0].freedom, arms[1].freedom) >= LEAST_ARM_FREEDOM
        variance = np.where(is_known & (variance > 0), variance, np.nan)
        satterthwaite = 1 / sum((arm.variance / variance) ** 2 / arm.freedom for arm in arms)
        if self._is_robust:
            variance = np.maximum(variance, self.estimator.pooled(state).variance)
        return self.estimator.excess(state, theta) / np.sqrt(variance), satterthwaite


def hidden_variance(name: str, rows: Rows) -> Iterator[Fault]:
    if rows.size is not None and rows.spread is None:
        rule = (
            f"a {name} stream needs one observation a row, since a sum hides the variance; for "
            "rows that summarise groups, give their means and `variance_col`"
        )
        yield "size", rows.size > 1, rule


_ONE_SAMPLE = Family(
    "t",
    _UnknownSd("mean", takes=("sd", "alt_sd"), only_plans=("sd",)),
    Support(partial(hidden_variance, "t"), reads=("variance",)),
    Accumulator(centred=True, squares=True),
    _TTest(Means(), arms=1),
    Draws(NormalValues()),
    Checks(("skew", "order")),
)
