"""Successes out of trials: one probability, or the odds or risks of two arms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Binomial, Law, Walk, Walks
from seqbh_cli.core.families.dispersion import dispersed
from seqbh_cli.core.families.family import COUNT_CHECKS, Checks, Family, Fault, Support
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.families.parts.accumulators import Accumulator
from seqbh_cli.core.families.parts.draws import Counts, Draws, Rng, scaled, shifted
from seqbh_cli.core.families.parts.fields import effect_of
from seqbh_cli.core.families.parts.moments import Arms, Moments
from seqbh_cli.core.families.parts.parameter import POSITIVE, Parameter
from seqbh_cli.core.families.parts.tails import special
from seqbh_cli.core.families.parts.testing import Test
from seqbh_cli.core.families.risks import (
    RiskDifference,
    RiskRatio,
    RisksByTime,
    RiskTest,
    StratifiedRiskTest,
)
from seqbh_cli.core.families.strata import EventsByTime, MantelHaenszel, within_times
from seqbh_cli.core.families.two_arm_counts import OddsTable, RatioTest
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.roots import binomial_root
from seqbh_cli.core.rows import Rows


def bernoulli(stated: Hypothesis) -> Family:
    if stated.arms != 2:
        return dispersed(PROBABILITY, stated)
    if (effect := effect_of(stated)) is None:
        family = within_times(
            _ODDS_RATIO, stated, EventsByTime(of_trials=True), MantelHaenszel(_ODDS)
        )
        return dispersed(family, stated)
    risks, arm_means = (RiskRatio(), scaled) if effect == "ratio" else (RiskDifference(), shifted)
    family = replace(
        _ODDS_RATIO,
        parameter=risks.parameter,
        test=RiskTest(risks),
        sampler=replace(_ODDS_RATIO.draws, arm_means=arm_means),
    )
    family = within_times(family, stated, RisksByTime(of_trials=True), StratifiedRiskTest(risks))
    return dispersed(family, stated)


def _faults(rows: Rows) -> Iterator[Fault]:
    value, size = rows.value, 1.0 if rows.size is None else rows.size
    impossible = (value < 0) | (value > size) | (value != np.rint(value))
    rule = "a bernoulli value is 0 or 1, or whole successes out of the row's size"
    yield "value", impossible, f"{rule} (`size_col` names the trials)"


class Trials(Counts):
    limits = (0.0, 1.0)

    def dispersed_chances(self, count: Floats, mean: float, size: float, times: float) -> Floats:
        from scipy.stats import betabinom

        # A group no larger than `times` can do no more than succeed or fail as one.
        worth, p = max((size - times) / (times - 1), 1e-6), min(max(mean, 1e-15), 1 - 1e-15)
        return np.asarray(betabinom.pmf(count, size, worth * p, worth * (1 - p)))

    def draw(self, rng: Rng, mean: Values, sd: Values, size: float, count: int) -> Floats:
        successes = rng.random(count) < mean if size == 1 else rng.binomial(int(size), mean, count)
        return successes.astype(np.float64)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        return np.asarray(special.ndtr(-scores) < mean, dtype=np.float64)


class BinomialTest(Test):
    martingale = "jointly"

    def chance(self, theta: Values) -> Values:
        """Of a success, at this value of the parameter."""
        return theta

    def root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        return binomial_root(sums[0].total, sums[0].n, self.chance(theta))

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values]:
        null, alt = self.chance(null), self.chance(alt)
        failure = np.log((1 - alt) / (1 - null))
        slope = np.log(alt / null) - failure
        return slope, -failure / slope

    def walks(self, null: float, alt: float, sd: float) -> Walks | None:
        def walk(truth: float, other: float) -> Walk:
            drift = math.log1p(-other) - math.log1p(-truth)
            overlap = math.sqrt(truth * other) + math.sqrt((1 - truth) * (1 - other))
            return Walk(
                Binomial(truth), truth, math.log(other / truth) - drift, drift, -math.log(overlap)
            )

        null, alt = float(self.chance(null)), float(self.chance(alt))
        return walk(null, alt), walk(alt, null)

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Binomial(float(self.chance(theta)), exact=True)

    def log_mixture(
        self, sums: Arms, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        return mixtures.beta(sums[0].total, sums[0].n, self.chance(theta), weight, sign)

    def tail(self, sums: Arms, null: Values, sd: Values, sign: Values) -> Floats:
        return binomial_tail(sums[0], self.chance(null), sign)


def binomial_tail(arm: Moments, p: Values, sign: Values) -> Floats:
    # Few successes are many failures.
    count = np.where(np.asarray(sign) > 0, arm.total, arm.n - arm.total)
    chance = np.where(np.asarray(sign) > 0, p, 1 - p)
    # scipy's bdtrc counts in 32 bits.
    return np.where(count <= 0, 1.0, special.betainc(count, arm.n - count + 1, chance))


class _OddsRatio(Parameter):
    def doubts(self, alike: Sequence[Hypothesis]) -> list[str]:
        null, alt, _ = self.values(alike)
        warning = (
            "With two arms, bernoulli's `null` and `alt` are odds ratios, not probabilities; "
            "no difference is `null=1`."
        )
        return [warning] if (np.fmax(null, alt) < 1).any() else []


def _arm_means(theta: Floats, baseline: Values) -> list[Floats]:
    odds = theta * baseline / (1 - baseline)
    return [np.full_like(theta, baseline), odds / (1 + odds)]


_ODDS = OddsTable()
_SUPPORT = Support(_faults, non_negative=True, counts=True)
_CHECKS = Checks(COUNT_CHECKS, lambda mean, sd: (mean * (1 - mean), 1 - 2 * mean))
PROBABILITY = Family(
    "bernoulli",
    Parameter("probability", (0.0, 1.0), attains_limits=True),
    _SUPPORT,
    Accumulator(),
    BinomialTest(),
    Draws(Trials()),
    _CHECKS,
)
_ODDS_RATIO = Family(
    "bernoulli",
    _OddsRatio("odds ratio", POSITIVE, is_ratio=True),
    _SUPPORT,
    Accumulator(arms=2),
    RatioTest(_ODDS),
    Draws(Trials(), _arm_means, baseline=0.5),
    replace(_CHECKS, contrasts=_ODDS.contrasts),
)
