"""Counts whose variance is a multiple of their family's: a stated one, or one that is estimated."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law
from seqbh_cli.core.families import scatter, strata
from seqbh_cli.core.families.accumulators import Accumulator, State
from seqbh_cli.core.families.base import Family
from seqbh_cli.core.families.counts import CountData
from seqbh_cli.core.families.tails import normal_score
from seqbh_cli.core.hypothesis import Hypothesis

SUBJECTS_A_UNIT_OF_DISPERSION = 10  # single trials cannot be overdispersed, so groups are drawn
DOUBTED_FREEDOM = 2.0  # evidence on ν degrees of freedom counts as ν/(ν + this) of itself
REACH = 40  # standard deviations of a count that are tabulated


class _Dispersed(CountData):
    """The family's exact results no longer hold, so those for any z take their place."""

    asymptotic = True
    martingale = None
    log_mixture = Family.log_mixture
    llr_line = Family.llr_line
    walks = Family.walks
    tail = Family.tail

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Gaussian()

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        return ["a count's variance is in proportion to its size"]


class StatedDispersion(_Dispersed):
    sums_keep_correlation = True

    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        return self.unrefined.root(state, theta, sd) / math.sqrt(self.inflation)

    def llr(self, state: State, null: Values, alt: Values, sd: Values) -> Floats:
        return self.unrefined.llr(state, null, alt, sd) / self.inflation

    @property
    def least_group(self) -> int:  # type: ignore[override]
        each = math.ceil(SUBJECTS_A_UNIT_OF_DISPERSION * self.inflation) if self.whole_sizes else 0
        return max(each * self.drawn_into.arms, self.unrefined.least_group)

    def draw(
        self, rng: "np.random.Generator", mean: Values, sd: Values, size: float, count: int
    ) -> Floats:
        return self.from_scores(rng.standard_normal(count), mean, sd, size)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        from scipy.special import ndtr

        counts, means = np.empty_like(scores), np.broadcast_to(mean, scores.shape)
        for each in np.unique(mean).tolist():
            reach = REACH * (math.sqrt(self.inflation * each * size) + self.inflation)
            values = np.arange(max(math.floor(each * size - reach), 0), each * size + reach)
            below = np.cumsum(self.dispersed_chances(values, each, size, self.inflation))
            these = means == each
            counts[these] = values[np.searchsorted(below / below[-1], ndtr(scores[these]))]
        return counts


class EstimatedDispersion(_Dispersed):
    """An estimate from the rows so far, never below 1, with a t to allow for its error."""

    nuisance = "the dispersion"
    estimates_dispersion = True
    how_drawn = "counts are drawn with no overdispersion; for some, give `dispersion` a number"

    @cached_property
    def accumulator(self) -> Accumulator:  # type: ignore[override]
        plain = self.unrefined.accumulator
        return plain if plain.has_strata else scatter.RowScatter(plain.arms)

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
        if self.accumulator.has_strata:
            times, freedom = strata.disagreement(state)
        else:
            times, freedom = scatter.estimate(state, theta, lambda m: self.fixed_variance(m, sd)[0])
        t = self.unrefined.root(state, theta, sd) / np.sqrt(np.fmax(times, 1.0))
        return t, np.where(freedom > 0, freedom, np.nan)
