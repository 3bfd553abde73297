"""Counts whose variance is a multiple of their family's: a stated one, or one that is estimated."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.families.parts import scatter
from seqbh_cli.core.families.parts.accumulators import State
from seqbh_cli.core.families.parts.draws import Counts, Distribution
from seqbh_cli.core.families.parts.fields import checked
from seqbh_cli.core.families.parts.tails import normal_score, special
from seqbh_cli.core.families.parts.testing import Test
from seqbh_cli.core.families.strata import EventsByTime
from seqbh_cli.core.hypothesis import Hypothesis

SUBJECTS_A_UNIT_OF_DISPERSION = 10  # single trials cannot be overdispersed, so groups are drawn
DOUBTED_FREEDOM = 2.0  # evidence on ν degrees of freedom counts as ν/(ν + this) of itself
REACH = 40  # standard deviations of a count that are tabulated
# From θ and the plain root against it, the dispersion and its degrees of freedom.
Finder = Callable[[State, Values, Floats], tuple[Floats, Floats]]


def dispersed(family: Family, stated: Hypothesis) -> Family:
    """The family's exact results no longer hold, so those for any z take their place."""
    fields = checked(stated, "dispersion")
    family, times = replace(family, fields={**family.fields, **fields}), fields["dispersion"]
    if times is None:
        return family
    return _estimated(family) if times == "estimate" else _stated(family, times)


def _stated(family: Family, times: float) -> Family:
    draws, counts = family.draws, family.draws.distribution
    assert isinstance(counts, Counts)
    each = math.ceil(SUBJECTS_A_UNIT_OF_DISPERSION * times) * family.support.whole_sizes
    least_group = max(each * family.drawn_into.arms, draws.least_group)
    return replace(
        family,
        test=_Deflated(family.test, times),
        sampler=replace(draws, distribution=_Inflated(counts, times), least_group=least_group),
        checks=replace(family.checks, inflation=times),
    )


def _estimated(family: Family) -> Family:
    how = "counts are drawn with no overdispersion; for some, give `dispersion` a number"
    accumulator, variance = family.accumulator, family.checks.variance
    if isinstance(accumulator, EventsByTime):
        accumulator = replace(accumulator, scatters=True)
        how = (
            "counts are drawn with no overdispersion, and as one time for each look, which shows "
            "too little power if the data will have more times; give `dispersion` a number"
        )
        test = _Studentised(
            family.test, lambda state, _, z: scatter.disagreement(state.between.sums, z)
        )
    else:
        accumulator = scatter.RowScatter(accumulator.arms)
        by_rows = partial(scatter.estimate, variance=lambda mean: variance(mean, 1.0)[0])
        test = _Studentised(family.test, lambda state, theta, _: by_rows(state, theta))
    return replace(
        family,
        accumulator=accumulator,
        test=test,
        sampler=replace(family.draws, how=how),
        checks=replace(family.checks, estimates_dispersion=True),
    )


class _Deflated(Test):
    def __init__(self, plain: Test, times: float) -> None:
        self._plain, self._times = plain, times
        self.estimator, self.nuisance = plain.estimator, plain.nuisance

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        return ["a count's variance is in proportion to its size"]

    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        return self._plain.root(state, theta, sd) / math.sqrt(self._times)

    def llr(self, state: State, null: Values, alt: Values, sd: Values) -> Floats:
        return self._plain.llr(state, null, alt, sd) / self._times


class _Studentised(Test):
    """An estimate from the rows so far, never below 1, with a t to allow for its error."""

    nuisance = "the dispersion"

    def __init__(self, plain: Test, find: Finder) -> None:
        self._plain, self._find, self.estimator = plain, find, plain.estimator

    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        return normal_score(*self._studentised(state, theta, sd))

    def llr(self, state: State, null: Values, alt: Values, sd: Values) -> Floats:
        """Half the difference of the squared t, as far as the larger one's tail bears it out.

        The difference of their normal scores would shrink as the effect grew.
        """
        tests = [self._studentised(state, each, sd) for each in (null, alt)]
        against_null, against_alt = (
            normal_score(t, freedom) ** 2 / 2 * freedom / (freedom + DOUBTED_FREEDOM)
            for t, freedom in tests
        )
        return np.clip((tests[0][0] ** 2 - tests[1][0] ** 2) / 2, -against_alt, against_null)

    def _studentised(self, state: State, theta: Values, sd: Values) -> tuple[Floats, Floats]:
        root = self._plain.root(state, theta, sd)
        times, freedom = self._find(state, theta, root)
        return root / np.sqrt(np.fmax(times, 1.0)), np.where(freedom > 0, freedom, np.nan)


class _Inflated(Distribution):
    sums_keep_correlation = True

    def __init__(self, counts: Counts, times: float) -> None:
        self._counts, self._times, self.limits = counts, times, counts.limits

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        counts, means = np.empty_like(scores), np.broadcast_to(mean, scores.shape)
        for each in np.unique(mean).tolist():
            reach = REACH * (math.sqrt(self._times * each * size) + self._times)
            values = np.arange(max(math.floor(each * size - reach), 0), each * size + reach)
            below = np.cumsum(self._counts.dispersed_chances(values, each, size, self._times))
            these = means == each
            counts[these] = values[np.searchsorted(below / below[-1], special.ndtr(scores[these]))]
        return counts
