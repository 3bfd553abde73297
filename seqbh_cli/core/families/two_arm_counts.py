"""Events in two arms: an odds ratio or a rate ratio, with the control arm's level unknown.

Every subject is used. The price is that these tests are asymptotic once events are many.
"""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law
from seqbh_cli.core.families.accumulators import Accumulator, Sums, mean
from seqbh_cli.core.families.base import POSITIVE, Family
from seqbh_cli.core.families.bernoulli import Trials
from seqbh_cli.core.families.few_events import MIN_EXPECTED_COUNT, mid_p_score
from seqbh_cli.core.families.poisson import EventCounts
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.roots import deviance

# With equal arms, the treated events less their expectation move in steps of ½. Uncorrected by
# half such a step, the lattice puts the error of a small trial as much as a third over its level.
CONTINUITY_CORRECTION = 0.25
NEWTON_STEPS = 8


class _Ratio(Family):
    accumulator = Accumulator(arms=2)
    limits = POSITIVE
    asymptotic = True

    @abstractmethod
    def cells(self, sums: Sums, treated_events: Floats) -> list[Floats]:
        """The table that has the data's margins, and this many events under treatment.

        The cells that rise with those events stand at even places.
        """

    def odds(self, sums: Sums, ratio: Values) -> Values:
        """What one more treated event multiplies a table's chance by, apart from factorials."""
        return ratio

    @abstractmethod
    def fitted_events(self, sums: Sums, ratio: Values) -> Floats:
        """The treated events of the most likely table that has this ratio."""

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        fitted = self.fitted_events(sums, theta)
        gap = sums[1].total - fitted
        gap -= np.clip(gap, -CONTINUITY_CORRECTION, CONTINUITY_CORRECTION)
        root = np.copysign(np.sqrt(self._twice_log(sums, fitted + gap, fitted)), gap)
        expected = np.array(self.cells(sums, fitted))
        few = np.flatnonzero((expected.min(axis=0) < MIN_EXPECTED_COUNT - 1e-9) & ~np.isnan(root))
        if len(few):
            observed = np.array(self.cells(sums, sums[1].total))[:, few]
            odds = np.broadcast_to(self.odds(sums, theta), len(root))[few]
            root[few] = _exact_root(observed, expected[:, few], odds)
        return root

    def llr(self, sums: Sums, null: Values, alt: Values, sd: Values) -> Floats:
        against_null, against_alt = (
            self._twice_log(sums, sums[1].total, self.fitted_events(sums, ratio))
            for ratio in (null, alt)
        )
        return (against_null - against_alt) / 2

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Gaussian()

    def mirror(self, null: Floats, alt: Floats) -> Floats:
        return null**2 / alt

    def contrasts(
        self, cells: Sums, stream: Ints, variances: Sequence[Floats]
    ) -> tuple[Floats, Floats, Floats]:
        """Treated events less those of the one ratio that fits all of a stream's periods."""
        logged, size = np.zeros(stream.max(initial=0) + 1), cells[0].n + cells[1].n
        for _ in range(NEWTON_STEPS):
            fitted = self.fitted_events(cells, np.exp(logged).take(stream))
            inverse = 1 / np.maximum(self.cells(cells, fitted), 1e-12)
            residual, variance = cells[1].total - fitted, 1 / inverse.sum(axis=0)
            step = np.bincount(stream, residual, len(logged))
            step = np.nan_to_num(step / np.bincount(stream, variance, len(logged)))
            logged = np.clip(logged + np.clip(step, -1.5, 1.5), -10, 10)
            if np.abs(step).max() < 1e-6:
                break
        slope = variance**2 * (inverse[::2] ** 2 - inverse[1::2] ** 2).sum(axis=0)
        variance = variance * (size / (size - 1) if self.whole_sizes else 1)  # hypergeometric
        return residual * (variance > 1e-9), variance * (variance > 1e-9), slope

    def _twice_log(self, sums: Sums, observed: Floats, fitted: Floats) -> Floats:
        tables = (np.maximum(self.cells(sums, events), 0.0) for events in (observed, fitted))
        return np.where(sums[0].n * sums[1].n > 0, deviance(*tables).sum(axis=0), np.nan)


def _exact_root(observed: Floats, expected: Floats, odds: Floats) -> Floats:
    """NaN where the margins allow one table only, as with no events at all."""
    turned = expected.argmin(axis=0) % 2 == 1
    rising = np.where(turned, observed[1::2], observed[::2])
    falling = np.where(turned, observed[::2], observed[1::2])
    score = mid_p_score(rising, falling, np.where(turned, 1 / odds, odds))
    is_free = rising.min(axis=0) + falling.min(axis=0) > 0
    return np.where(is_free, np.where(turned, -score, score), np.nan)


class OddsRatio(_Ratio, Trials):
    parameter = "odds ratio"
    nuisance = "the control arm's probability"
    takes = ("dispersion", "stratified")
    baseline = 0.5

    def doubts(self, alike: Sequence[Hypothesis]) -> list[str]:
        null, alt, _ = self.parameters(alike)
        warning = (
            "With two arms, bernoulli's `null` and `alt` are odds ratios, not probabilities; "
            "no difference is `null=1`."
        )
        return [warning] if (np.fmax(null, alt) < 1).any() else []

    def cells(self, sums: Sums, treated_events: Floats) -> list[Floats]:
        control, treated = sums
        others = control.total + treated.total - treated_events
        return [treated_events, treated.n - treated_events, control.n - others, others]

    def fitted_events(self, sums: Sums, ratio: Values) -> Floats:
        control, treated = sums
        events = control.total + treated.total
        # The root of a quadratic, in the form that stays exact as the ratio nears 1.
        linear = control.n - events + ratio * (treated.n + events)
        constant = ratio * treated.n * events
        spread = np.sqrt(np.maximum(linear**2 + 4 * (1 - ratio) * constant, 0.0))
        return np.asarray(2 * constant / (linear + spread))

    def estimate(self, sums: Sums) -> Floats:
        treated_events, treated_rest, rest, events = self.cells(sums, sums[1].total)
        return treated_events * rest / (treated_rest * events)

    def arm_means(self, theta: Floats, baseline: Values) -> list[Floats]:
        odds = theta * baseline / (1 - baseline)
        return [np.full_like(theta, baseline), odds / (1 + odds)]


class RateRatio(_Ratio, EventCounts):
    parameter = "rate ratio"
    nuisance = "the control arm's rate"
    takes = ("dispersion", "stratified", "exposure_ratio")
    baseline = 1.0

    def cells(self, sums: Sums, treated_events: Floats) -> list[Floats]:
        return [treated_events, sums[0].total + sums[1].total - treated_events]

    def odds(self, sums: Sums, ratio: Values) -> Values:
        return ratio * sums[1].n / sums[0].n

    def fitted_events(self, sums: Sums, ratio: Values) -> Floats:
        control, treated = sums
        share = ratio * treated.n / (ratio * treated.n + control.n)
        return (control.total + treated.total) * share

    def estimate(self, sums: Sums) -> Floats:
        return mean(sums[1]) / mean(sums[0])

    def arm_means(self, theta: Floats, baseline: Values) -> list[Floats]:
        return [np.full_like(theta, baseline), baseline * theta]
