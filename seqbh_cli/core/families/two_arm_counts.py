"""Events in two arms: an odds ratio or a rate ratio, with the control arm's level unknown.

Every subject is used. The price is that these tests are asymptotic.
"""

import math

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Values
from seqbh_cli.core.families.base import Family, Sums, mean
from seqbh_cli.core.families.bernoulli import Trials
from seqbh_cli.core.families.poisson import Counts
from seqbh_cli.core.roots import deviance

# Below this expected count in any cell, z is too far from normal to use.
MIN_EXPECTED_COUNT = 5.0
# With equal arms, the treated events less their expectation move in steps of ½. Uncorrected by
# half such a step, the lattice puts the error of a small trial as much as a third over its level.
CONTINUITY_CORRECTION = 0.25


class _Ratio(Family):
    limits = (0.0, math.inf)
    arms = 2

    def cells(self, sums: Sums, treated_events: Floats) -> list[Floats]:
        """The table that has the data's margins, and this many events under treatment."""
        raise NotImplementedError

    def fitted_events(self, sums: Sums, ratio: Values) -> Floats:
        """The treated events of the most likely table that has this ratio."""
        raise NotImplementedError

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        fitted = self.fitted_events(sums, theta)
        gap = sums[1].total - fitted
        gap -= np.clip(gap, -CONTINUITY_CORRECTION, CONTINUITY_CORRECTION)
        return np.copysign(np.sqrt(self._twice_log(sums, fitted + gap, fitted)), gap)

    def llr(self, sums: Sums, null: Values, alt: Values, sd: Values) -> Floats:
        against_null, against_alt = (
            self._twice_log(sums, sums[1].total, self.fitted_events(sums, ratio))
            for ratio in (null, alt)
        )
        return (against_null - against_alt) / 2

    def root_is_usable(self, sums: Sums, theta: Values) -> Flags:
        smallest = np.min(self.cells(sums, self.fitted_events(sums, theta)), axis=0)
        return np.asarray(smallest >= MIN_EXPECTED_COUNT - 1e-9)

    def mirror(self, null: Floats, alt: Floats) -> Floats:
        return null**2 / alt

    def _twice_log(self, sums: Sums, observed: Floats, fitted: Floats) -> Floats:
        tables = (np.maximum(self.cells(sums, events), 0.0) for events in (observed, fitted))
        return np.where(sums[0].n * sums[1].n > 0, deviance(*tables).sum(axis=0), np.nan)


class OddsRatio(_Ratio, Trials):
    parameter = "odds ratio"
    nuisance = "the control arm's probability"
    baseline = 0.5

    def cells(self, sums: Sums, treated_events: Floats) -> list[Floats]:
        control, treated = sums
        others = control.total + treated.total - treated_events
        return [treated_events, treated.n - treated_events, others, control.n - others]

    def fitted_events(self, sums: Sums, ratio: Values) -> Floats:
        control, treated = sums
        events = control.total + treated.total
        # The root of a quadratic, in the form that stays exact as the ratio nears 1.
        linear = control.n - events + ratio * (treated.n + events)
        constant = ratio * treated.n * events
        spread = np.sqrt(np.maximum(linear**2 + 4 * (1 - ratio) * constant, 0.0))
        return np.asarray(2 * constant / (linear + spread))

    def estimate(self, sums: Sums) -> Floats:
        treated_events, treated_rest, events, rest = self.cells(sums, sums[1].total)
        return treated_events * rest / (treated_rest * events)

    def arm_means(self, theta: Floats, baseline: Values) -> list[Floats]:
        odds = theta * baseline / (1 - baseline)
        return [np.full_like(theta, baseline), odds / (1 + odds)]


class RateRatio(_Ratio, Counts):
    parameter = "rate ratio"
    nuisance = "the control arm's rate"
    baseline = 1.0

    def cells(self, sums: Sums, treated_events: Floats) -> list[Floats]:
        return [treated_events, sums[0].total + sums[1].total - treated_events]

    def fitted_events(self, sums: Sums, ratio: Values) -> Floats:
        control, treated = sums
        share = ratio * treated.n / (ratio * treated.n + control.n)
        return (control.total + treated.total) * share

    def estimate(self, sums: Sums) -> Floats:
        return mean(sums[1]) / mean(sums[0])

    def arm_means(self, theta: Floats, baseline: Values) -> list[Floats]:
        return [np.full_like(theta, baseline), baseline * theta]
