"""The ratio or the difference of two risks, with both risks fitted under the tested value.

The fits are Miettinen and Nurminen's (1985). At no effect each test is that of the odds ratio.
"""

from abc import ABC, abstractmethod

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.parts.accumulators import Terms
from seqbh_cli.core.families.parts.few_events import MIN_EXPECTED_COUNT, as_binomial, held_back
from seqbh_cli.core.families.parts.moments import Arms, Moments
from seqbh_cli.core.families.parts.parameter import POSITIVE, Parameter
from seqbh_cli.core.families.parts.testing import Estimator, Test
from seqbh_cli.core.families.strata import BETWEEN, CommonRatio, EventsByTime, Strata
from seqbh_cli.core.families.two_arm_counts import CONTINUITY_CORRECTION, OddsTable, exact_root
from seqbh_cli.core.roots import deviance

ROUNDING = 1e-7  # the most by which the cubic's closed form misses a root
SMOOTHING_POWER = 4  # with less, a small arm beside a large one errs too often
KNOWN_RISK = 1e8  # an arm that expects so many in each cell adds no noise


class Risks(Estimator, ABC):
    """The treated risk is a straight line in the control's. Arrays have a row for each arm."""

    parameter: Parameter

    @abstractmethod
    def slope(self, theta: Values) -> Values: ...

    @abstractmethod
    def fitted(self, events: Floats, n: Floats, theta: Values) -> Floats:
        """The most likely risks that have this value."""

    @abstractmethod
    def give(self, risks: Floats) -> Floats:
        """In proportion to how far each arm's fitted events lie from those that it had."""


class RiskRatio(Risks):
    parameter = Parameter("risk ratio", POSITIVE, is_ratio=True)

    def estimate(self, sums: Arms) -> Floats:
        return sums[1].mean() / sums[0].mean()

    def slope(self, theta: Values) -> Values:
        return theta

    def fitted(self, events: Floats, n: Floats, theta: Values) -> Floats:
        # The smaller root of a quadratic, in a form in which nothing cancels.
        a, b = theta * (n[1] + events[0]), n[0] + events[1]
        spread = np.sqrt((a - b) ** 2 + 4 * theta * (n - events).prod(axis=0))
        control = 2 * events.sum(axis=0) / (a + b + spread)
        return np.minimum([control, theta * control], 1.0)

    def give(self, risks: Floats) -> Floats:
        return 1 - risks


class RiskDifference(Risks):
    parameter = Parameter("risk difference", (-1.0, 1.0))

    def slope(self, theta: Values) -> Values:
        return 1.0

    def fitted(self, events: Floats, n: Floats, theta: Values) -> Floats:
        # The middle root of p³ + bp² + cp + d, by Viète's formula and then Newton's method.
        (x0, x1), n0 = events / n.sum(axis=0), n[0] / n.sum(axis=0)
        b = (1 + n0) * theta - 1 - x0 - x1
        c, d = (n0 * theta - 1 - 2 * x0) * theta + x0 + x1, x0 * theta * (1 - theta)
        radius = np.sqrt(b**2 / 9 - c / 3)
        angle = np.arccos(np.clip((b**3 / 27 - b * c / 6 + d / 2) / radius**3, -1.0, 1.0))
        p = 2 * radius * np.cos((np.pi + angle) / 3) - b / 3
        for _ in range(2):
            step = np.nan_to_num((((p + b) * p + c) * p + d) / ((3 * p + 2 * b) * p + c))
            p = p - np.clip(step, -ROUNDING, ROUNDING)
        p = np.where(theta == 0, events.sum(axis=0) / n.sum(axis=0), p)
        p = np.clip(p, np.maximum(-theta, 0.0), np.minimum(1 - theta, 1.0))
        return np.asarray(np.clip([p, p + theta], 0.0, 1.0))

    def give(self, risks: Floats) -> Floats:
        return risks * (1 - risks)


def _counts(sums: Arms) -> tuple[Floats, Floats]:
    """The events and the sizes."""
    both = np.array(np.broadcast_arrays(*(each for arm in sums for each in (arm.total, arm.n))))
    return both[::2], both[1::2]


def _twice_log(events: Floats, n: Floats, risks: Floats) -> Floats:
    # An expected count of 0 comes only of rounding, unless the count is 0 too.
    cells = (events, n * risks), (n - events, n * (1 - risks))
    found = sum(deviance(seen, np.maximum(fit, 1e-100)) for seen, fit in cells)
    return np.where(n.prod(axis=0) > 0, np.sum(found, axis=0), np.nan)


class RiskTest(Test):
    estimator: Risks
    nuisance = OddsTable.nuisance

    def __init__(self, risks: Risks) -> None:
        self.estimator = risks

    @np.errstate(divide="ignore", invalid="ignore")
    def root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        events, n = _counts(sums)
        risks = self.estimator.fitted(events, n, theta)
        gaps, give = events - n * risks, self.estimator.give(risks)
        # The arms' gaps are as 1 to `even`. At 1 the table keeps its margins, and at 0 one arm's
        # risk is as good as known, so that nothing smooths the steps of the other's count.
        even = np.nan_to_num(give.min(axis=0) / give.max(axis=0), nan=1.0)
        gap = np.copysign(np.abs(gaps).max(axis=0), gaps[1] - gaps[0])
        coarse = 2 - even**SMOOTHING_POWER
        kept = np.fmax(1 - CONTINUITY_CORRECTION * coarse / np.abs(gap), 0.0)
        root = np.copysign(np.sqrt(_twice_log(events - (1 - kept) * gaps, n, risks)), gap)
        # The table with fixed margins and the same z: the arm with the smaller gap is enlarged.
        grown = np.where(give < give.max(axis=0), 1 / even**2, 1.0)
        cells = np.array([n * risks, n * (1 - risks)]) * grown
        cells = np.where(grown > 1, np.fmin(cells, np.maximum(KNOWN_RISK, n)), cells)
        expected = np.array([cells[0, 1], cells[1, 1], cells[1, 0], cells[0, 0]])
        few = np.flatnonzero((expected.min(axis=0) < MIN_EXPECTED_COUNT - 1e-9) & ~np.isnan(root))
        if len(few):
            expected = expected[:, few]
            observed = (expected + gap[few] * np.array([[1], [-1], [1], [-1]])).round(9)
            odds = expected[::2].prod(axis=0) / expected[1::2].prod(axis=0)
            odds = np.clip(np.nan_to_num(odds, nan=1.0), 1e-100, 1e100)
            root[few] = exact_root(np.maximum(observed, 0.0), expected, odds, coarse[few] / 2)
        return np.asarray(root)

    def llr(self, sums: Arms, null: Values, alt: Values, sd: Values) -> Floats:
        events, n = _counts(sums)
        against_null, against_alt = (
            _twice_log(events, n, self.estimator.fitted(events, n, theta)) for theta in (null, alt)
        )
        return (against_null - against_alt) / 2


class RisksByTime(EventsByTime):
    """Also each arm's risk under Mantel and Haenszel's weights, and the size that it is worth."""

    def compared(self, arms: Arms, weight: Floats) -> Terms:
        compared = super().compared(arms, weight)
        for number, arm in enumerate(arms):
            compared[BETWEEN, f"risk {number}"] = weight * arm.total / arm.n
            compared[BETWEEN, f"noise {number}"] = weight**2 / arm.n
        return compared


def _collapsed(state: Strata) -> Arms:
    """One table that has the strata's weighted risks, and as much noise in them."""
    sums, weight = state.between.sums, state.between.n
    parts = ((weight**2 / sums[f"noise {arm}"], sums[f"risk {arm}"] / weight) for arm in (0, 1))
    return [Moments.of(n, n * np.minimum(risk, 1.0)) for n, risk in parts]


class _CommonRisks(CommonRatio):
    def __init__(self, risks: Risks) -> None:
        self._risks = risks

    def estimate(self, state: Strata) -> Floats:
        return self._risks.estimate(_collapsed(state))


class StratifiedRiskTest(Test):
    """Mantel and Haenszel's test. The collapsed table tells how its moments move with θ."""

    nuisance = OddsTable.nuisance

    def __init__(self, risks: Risks) -> None:
        self._risks, self._plain, self.estimator = risks, RiskTest(risks), _CommonRisks(risks)
        self._no_effect = float(risks.parameter.is_ratio)

    @np.errstate(divide="ignore", invalid="ignore")
    def root(self, state: Strata, theta: Values, sd: Values) -> Floats:
        sums = state.between.sums
        score, variance, skew = self._moments(state, theta)
        unexplained, usual_skew = self._at_no_effect(state)
        variance = variance * unexplained
        skew = skew + np.nan_to_num(sums["third"] / sums["variance"] - usual_skew)
        third = variance * np.clip(skew, -1 + 1e-9, 1 - 1e-9)
        return held_back(score / np.sqrt(variance), *as_binomial(score, variance, third))

    def llr(self, state: Strata, null: Values, alt: Values, sd: Values) -> Floats:
        return self._plain.llr(_collapsed(state), null, alt, sd) / self._at_no_effect(state)[0]

    def _at_no_effect(self, state: Strata) -> tuple[Floats, Floats]:
        """The share of the collapsed table's variance that lies within strata, and its skew."""
        _, variance, skew = self._moments(state, self._no_effect)
        within = state.between.sums["variance"]
        return np.where(within > 0, within / variance, 1.0), skew

    def _moments(self, state: Strata, theta: Values) -> tuple[Floats, Floats, Floats]:
        """The score in events, its variance, and its third moment over that."""
        events, n = _counts(_collapsed(state))
        risks = self._risks.fitted(events, n, theta)
        steps = np.array([-self._risks.slope(theta) / n[0], 1 / n[1]])
        steps /= np.abs(steps).sum(axis=0)
        variances = steps**2 * n * risks * (1 - risks)
        third, variance = (variances * steps * (1 - 2 * risks)).sum(axis=0), variances.sum(axis=0)
        return (steps * (events - n * risks)).sum(axis=0), variance, third / variance
