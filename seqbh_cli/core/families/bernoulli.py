"""Successes out of trials."""

import math
from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Binomial, Law, Walk, Walks
from seqbh_cli.core.families import mixtures
from seqbh_cli.core.families.accumulators import Accumulator, Arm, Sums
from seqbh_cli.core.families.base import Fault
from seqbh_cli.core.families.counts import CountData
from seqbh_cli.core.roots import binomial_root
from seqbh_cli.core.rows import Rows


class Trials(CountData):
    name = "bernoulli"
    mean_limits = (0.0, 1.0)

    def fixed_variance(self, mean: Floats, sd: Values) -> tuple[Values, Values]:
        return self.inflation * mean * (1 - mean), 1 - 2 * mean

    def dispersed_chances(self, count: Floats, mean: float, size: float, times: float) -> Floats:
        from scipy.stats import betabinom

        # A group no larger than `times` can do no more than succeed or fail as one.
        worth, p = max((size - times) / (times - 1), 1e-6), min(max(mean, 1e-15), 1 - 1e-15)
        return np.asarray(betabinom.pmf(count, size, worth * p, worth * (1 - p)))

    def faults(self, rows: Rows) -> Iterator[Fault]:
        value, size = rows.value, 1.0 if rows.size is None else rows.size
        impossible = (value < 0) | (value > size) | (value != np.rint(value))
        rule = "a bernoulli value is 0 or 1, or whole successes out of the row's size"
        yield "value", impossible, f"{rule} (`size_col` names the trials)"

    def draw(
        self, rng: "np.random.Generator", mean: Values, sd: Values, size: float, count: int
    ) -> Floats:
        successes = rng.random(count) < mean if size == 1 else rng.binomial(int(size), mean, count)
        return successes.astype(np.float64)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        from scipy.special import ndtr

        return np.asarray(ndtr(-scores) < mean, dtype=np.float64)


class Probability(Trials):
    parameter = "probability"
    accumulator = Accumulator()
    martingale: str | None = "jointly"
    attains_limits = True
    limits = (0.0, 1.0)

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        return binomial_root(sums[0].total, sums[0].n, theta)

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values]:
        failure = np.log((1 - alt) / (1 - null))
        slope = np.log(alt / null) - failure
        return slope, -failure / slope

    def walks(self, null: float, alt: float, sd: float) -> Walks:
        def walk(truth: float, other: float) -> Walk:
            drift = math.log1p(-other) - math.log1p(-truth)
            overlap = math.sqrt(truth * other) + math.sqrt((1 - truth) * (1 - other))
            return Walk(
                Binomial(truth), truth, math.log(other / truth) - drift, drift, -math.log(overlap)
            )

        return walk(null, alt), walk(alt, null)

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Binomial(theta)

    def log_mixture(
        self, sums: Sums, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        return mixtures.beta(sums[0].total, sums[0].n, theta, weight, sign)

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        return binomial_tail(sums[0], null, sign)


def binomial_tail(arm: Arm, p: Values, sign: Values) -> Floats:
    from scipy.special import betainc

    # Few successes are many failures.
    count = np.where(np.asarray(sign) > 0, arm.total, arm.n - arm.total)
    chance = np.where(np.asarray(sign) > 0, p, 1 - p)
    # scipy's bdtrc counts in 32 bits.
    return np.where(count <= 0, 1.0, betainc(count, arm.n - count + 1, chance))
