"""Normal observations with unknown variance: the sequential t tests (section 5.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law, Student
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.family import Checks, Family, Fault, Support
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.families.parts.accumulators import Accumulator, State, Terms
from seqbh_cli.core.families.parts.contrast import (
    Contrast,
    Contrasted,
    RatioOfSums,
    Sample,
    columns_for,
)
from seqbh_cli.core.families.parts.draws import Draws, NormalValues, scaled, shifted
from seqbh_cli.core.families.parts.fields import checked
from seqbh_cli.core.families.parts.means import LEAST_ARM_FREEDOM, Means, satterthwaite
from seqbh_cli.core.families.parts.moments import VALUE, Arms, product_in
from seqbh_cli.core.families.parts.parameter import POSITIVE, Parameter
from seqbh_cli.core.families.parts.tails import normal_score, special
from seqbh_cli.core.families.parts.testing import Test
from seqbh_cli.core.families.strata import (
    WITHIN,
    MeansByTime,
    Strata,
    StratifiedMeans,
    within_times,
)
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.roots import student_root
from seqbh_cli.core.rows import Rows
from seqbh_cli.core.settings import require_number, require_positive

_SD, _SD_AND_SHARE = ("sd",), ("sd", "explained")
_NOT_MENDED = {
    None: ("skew", "variances", "order"),
    "welch": ("skew", "order"),
    "robust": ("order",),
}


def student(stated: Hypothesis) -> Family:
    if stated.arms != 2:
        family = replace(_ONE_SAMPLE, fields=checked(stated, "cap", "denominator"))
        if not family.fields["denominator"]:
            return family
        family = _with_columns(family, _UnknownSd("ratio of sums", takes=_SD, only_plans=_SD))
        return _drawn_plainly(replace(family, test=_ContrastT(RatioOfSums(), arms=1)))
    fields = checked(stated, "variances", "effect", "cap", "denominator", "covariates")
    if fields["effect"] == "odds-ratio":
        raise SettingError("`family=t` has no odds: its `effect` is difference or ratio.")
    is_ratio, variances = fields["effect"] == "ratio", fields["variances"]
    test, in_strata = _TTest(Means(), arms=2), _ApproximateT(StratifiedMeans(), arms=2)
    if variances:
        test, in_strata = (_Welch(each, variances) for each in (Means(), StratifiedMeans()))
    words = (
        f"{'ratio' if is_ratio else 'difference'} of {'ratios' if stated.denominator else 'means'}"
    )
    parameter = _UnknownSd(words, takes=_SD, only_plans=_SD)
    family = replace(
        _ONE_SAMPLE,
        parameter=parameter,
        accumulator=Accumulator(arms=2, centred=True, squares=True),
        test=test,
        sampler=Draws(NormalValues(), shifted),
        checks=Checks(_NOT_MENDED[variances] + ("covariates",) * bool(fields["covariates"])),
        fields=fields | {"effect": "ratio" if is_ratio else None},
    )
    weighs = bool(variances and stated.strata)
    if not (is_ratio or fields["denominator"] or fields["covariates"]):
        sums = MeansByTime(centred=True, squares=True, weighs_variances=weighs)
        return within_times(family, stated, sums, in_strata)
    if is_ratio:
        parameter = replace(parameter, limits=POSITIVE, is_ratio=True)
        family = replace(family, sampler=Draws(_AboutPositiveMeans(), scaled, baseline=np.nan))
    test = _ContrastT(Contrast(is_ratio=is_ratio, variances=variances), 2, variances)
    family = replace(_with_columns(family, parameter), test=test)
    by_time = _ContrastedByTime(columns=family.accumulator.columns, weighs_variances=weighs)
    return _drawn_plainly(within_times(family, stated, by_time, test))


def _with_columns(family: Family, parameter: Parameter) -> Family:
    """It reads the denominator and the covariates that its fields speak of."""
    denominator, covariates = family.fields["denominator"], family.fields.get("covariates")
    needs = ("denominator",) * bool(denominator) + ("covariate",) * bool(covariates)
    if needs:
        support = Support(_one_subject_a_row, reads=("variance", *needs), needs=needs)
        family = replace(family, support=support)
    if covariates:
        parameter = replace(parameter, takes=_SD_AND_SHARE, only_plans=_SD_AND_SHARE)
    accumulator = Contrasted(family.arms, columns=columns_for(denominator, covariates))
    return replace(family, parameter=parameter, accumulator=accumulator)


def _drawn_plainly(family: Family) -> Family:
    """In large samples, a subject's part in the estimate's error is like one normal value."""
    if len(family.accumulator.columns) == 1:
        return family
    hows = {
        "denominator": "denominators of 1, so `sd` stands for that of (value − ratio × "
        "denominator) / mean denominator",
        "covariates": "only the variance that covariates leave, as `explained` says",
    }
    how = "; and with ".join(words for name, words in hows.items() if family.fields.get(name))
    how = ". The ".join(filter(None, [f"t streams are drawn with {how}", family.draws.how]))
    into = replace(family.accumulator, columns=(VALUE,))
    return replace(family, sampler=replace(family.draws, how=how, into=into))


def _one_subject_a_row(rows: Rows) -> Iterator[Fault]:
    if rows.size is not None:
        rule = (
            "a denominator or a covariate needs one subject a row, to show how it varies with the "
            "value. If this column is the denominator, name it as `denominator_col`; if it is no "
            "size, give `size_col=none`"
        )
        yield "size", rows.size > 1, rule


class _AboutPositiveMeans(NormalValues):
    limits = POSITIVE


@dataclass(frozen=True)
class _ContrastedByTime(Contrasted, MeansByTime):
    """Each arm's means are averaged over the strata, with the weights of the comparison."""

    arms: int = 2

    def compared(self, arms: Arms, weight: Floats) -> Terms:
        means = {(WITHIN[0], x): weight * arms[0].sums[x] / arms[0].n for x in self.columns}
        return super().compared(arms, weight) | means

    def samples(self, state: Strata) -> list[Sample]:
        between, control = state.between, state.arms[0]

        def sample(arm: int) -> Sample:
            def mean(x: str) -> Floats:
                usual: Floats = control.centres[x] + state.within[0][x] / between.n
                return usual + arm * between.mean(x)

            own = state.within[arm]
            products = partial(product_in, own)
            return Sample(
                state.arms[arm], mean, products, own["freedom"], own["weight"] / between.n**2
            )

        return [sample(0), sample(1)]


class _UnknownSd(Parameter):
    def scale(self, stated: Hypothesis) -> dict[str, Any]:
        given = {"sd": stated.sd, "alt_sd": None if stated.alt is None else stated.alt_sd}
        scale = {name: require_positive(name, sd) for name, sd in given.items() if sd is not None}
        if "alt_sd" in scale and "alt_sd" not in self.takes:
            raise SettingError(
                "With two arms, the gain from `alt_sd` would depend on the allocation. Leave "
                "it out: the test is then valid for every standard deviation."
            )
        if stated.explained is not None and "explained" in self.takes:
            if not 0 <= (share := require_number("explained", stated.explained)) < 1:
                raise SettingError(f"`explained` is a share, from 0 to under 1; got {share:g}.")
            scale["explained"] = share
        return scale

    def values(self, alike: Sequence[Hypothesis]) -> tuple[Floats, Floats, Floats]:
        null, alt, sd = super().values(alike)
        return null, alt, sd * np.sqrt([1 - (each.explained or 0.0) for each in alike])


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
        t, freedom = self.studentised(state, null)
        return np.asarray(special.stdtr(freedom, -sign * t))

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
        self.strained_by_small_arms = not (self._is_robust or isinstance(means, StratifiedMeans))

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        return []

    def tail(self, state: State, null: Values, sd: Values, sign: Values) -> Floats:
        """A single look at Welch's test is the usual one, however small the arms."""
        least = 1 if self.strained_by_small_arms else LEAST_ARM_FREEDOM
        t, freedom = self.studentised(state, null, least)
        return np.asarray(special.stdtr(freedom, -sign * t))

    def studentised(
        self, state: State, theta: Values, least: int = LEAST_ARM_FREEDOM
    ) -> tuple[Floats, Values]:
        arms = self.estimator.separate(state)
        variance = arms[0].variance + arms[1].variance
        is_known = np.minimum(arms[0].freedom, arms[1].freedom) >= least
        variance = np.where(is_known & (variance > 0), variance, np.nan)
        freedom = satterthwaite([arm.variance for arm in arms], [arm.freedom for arm in arms])
        if self._is_robust:
            variance = np.maximum(variance, self.estimator.pooled(state).variance)
        return self.estimator.excess(state, theta) / np.sqrt(variance), freedom


class _ContrastT(_ApproximateT):
    """Its variance rests on estimated slopes or ratios, or on the tested value."""

    estimator: Contrast | RatioOfSums
    martingale = None

    def __init__(
        self, means: Contrast | RatioOfSums, arms: int, variances: str | None = None
    ) -> None:
        super().__init__(means, arms)
        self._pools = arms == 2 and variances is None

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        return [
            *["a t stream's arms have one variance"] * self._pools,
            *["covariates were known before the assignment"] * bool(alike[0].covariates),
        ]

    def studentised(self, state: State, theta: Values) -> tuple[Floats, Values]:
        return self.estimator.studentised(state, theta)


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
