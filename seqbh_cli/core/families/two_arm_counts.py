"""Events in two arms: an odds ratio or a rate ratio, with the control arm's level unknown.

Every subject is used. The price is that these tests are asymptotic once events are many.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Values
from seqbh_cli.core.families.family import Contrasts
from seqbh_cli.core.families.parts.few_events import MIN_EXPECTED_COUNT, mid_p_score
from seqbh_cli.core.families.parts.moments import Arms
from seqbh_cli.core.families.parts.testing import Estimator, Test
from seqbh_cli.core.roots import deviance

# With equal arms, the treated events less their expectation move in steps of ½. Uncorrected by
# half such a step, the lattice puts the error of a small trial as much as a third over its level.
CONTINUITY_CORRECTION = 0.25
NEWTON_STEPS = 8


class CountTable(Estimator, ABC):
    """The events of both arms, and the other tables that have their margins."""

    nuisance: str
    of_trials = False

    @abstractmethod
    def cells(self, sums: Arms, treated_events: Floats) -> list[Floats]:
        """The table that has the data's margins, and this many events under treatment.

        The cells that rise with those events stand at even places.
        """

    def odds(self, sums: Arms, ratio: Values) -> Values:
        """What one more treated event multiplies a table's chance by, apart from factorials."""
        return ratio

    @abstractmethod
    def fitted_events(self, sums: Arms, ratio: Values) -> Floats:
        """The treated events of the most likely table that has this ratio."""

    def contrasts(self, cells: Arms, stream: Ints, variances: Sequence[Floats]) -> Contrasts:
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
        variance = variance * (size / (size - 1) if self.of_trials else 1)  # hypergeometric
        return residual * (variance > 1e-9), variance * (variance > 1e-9), slope

    def twice_log(self, sums: Arms, observed: Floats, fitted: Floats) -> Floats:
        tables = (np.maximum(self.cells(sums, events), 0.0) for events in (observed, fitted))
        return np.where(sums[0].n * sums[1].n > 0, deviance(*tables).sum(axis=0), np.nan)


class OddsTable(CountTable):
    nuisance = "the control arm's probability"
    of_trials = True

    def cells(self, sums: Arms, treated_events: Floats) -> list[Floats]:
        control, treated = sums
        others = control.total + treated.total - treated_events
        return [treated_events, treated.n - treated_events, control.n - others, others]

    def fitted_events(self, sums: Arms, ratio: Values) -> Floats:
        control, treated = sums
        events = control.total + treated.total
        # The root of a quadratic, in the form that stays exact as the ratio nears 1.
        linear = control.n - events + ratio * (treated.n + events)
        constant = ratio * treated.n * events
        spread = np.sqrt(np.maximum(linear**2 + 4 * (1 - ratio) * constant, 0.0))
        return np.asarray(2 * constant / (linear + spread))

    def estimate(self, sums: Arms) -> Floats:
        treated_events, treated_rest, rest, events = self.cells(sums, sums[1].total)
        return treated_events * rest / (treated_rest * events)


class RateTable(CountTable):
    nuisance = "the control arm's rate"

    def cells(self, sums: Arms, treated_events: Floats) -> list[Floats]:
        return [treated_events, sums[0].total + sums[1].total - treated_events]

    def odds(self, sums: Arms, ratio: Values) -> Values:
        return ratio * sums[1].n / sums[0].n

    def fitted_events(self, sums: Arms, ratio: Values) -> Floats:
        control, treated = sums
        share = ratio * treated.n / (ratio * treated.n + control.n)
        return (control.total + treated.total) * share

    def estimate(self, sums: Arms) -> Floats:
        return sums[1].mean() / sums[0].mean()


class RatioTest(Test):
    estimator: CountTable

    def __init__(self, table: CountTable) -> None:
        self.estimator, self.nuisance = table, table.nuisance

    def root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        table = self.estimator
        fitted = table.fitted_events(sums, theta)
        gap = sums[1].total - fitted
        gap -= np.clip(gap, -CONTINUITY_CORRECTION, CONTINUITY_CORRECTION)
        root = np.copysign(np.sqrt(table.twice_log(sums, fitted + gap, fitted)), gap)
        expected = np.array(table.cells(sums, fitted))
        few = np.flatnonzero((expected.min(axis=0) < MIN_EXPECTED_COUNT - 1e-9) & ~np.isnan(root))
        if len(few):
            observed = np.array(table.cells(sums, sums[1].total))[:, few]
            odds = np.broadcast_to(table.odds(sums, theta), len(root))[few]
            root[few] = exact_root(observed, expected[:, few], odds)
        return root

    def llr(self, sums: Arms, null: Values, alt: Values, sd: Values) -> Floats:
        table = self.estimator
        against_null, against_alt = (
            table.twice_log(sums, sums[1].total, table.fitted_events(sums, ratio))
            for ratio in (null, alt)
        )
        return (against_null - against_alt) / 2


def exact_root(observed: Floats, expected: Floats, odds: Floats, ties: Values = 0.5) -> Floats:
    """NaN where the margins allow one table only, as with no events at all."""
    turned = expected.argmin(axis=0) % 2 == 1
    rising = np.where(turned, observed[1::2], observed[::2])
    falling = np.where(turned, observed[::2], observed[1::2])
    score = mid_p_score(rising, falling, np.where(turned, 1 / odds, odds), ties)
    is_free = rising.min(axis=0) + falling.min(axis=0) > 0
    return np.where(is_free, np.where(turned, -score, score), np.nan)
