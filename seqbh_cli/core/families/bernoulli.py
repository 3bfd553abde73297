"""Successes out of trials."""

from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Binomial, Law
from seqbh_cli.core.families.accumulators import Accumulator, Sums
from seqbh_cli.core.families.base import Family, Fault
from seqbh_cli.core.roots import binomial_root


class Trials(Family):
    name = "bernoulli"
    non_negative = True
    counts = True
    mean_limits = (0.0, 1.0)

    def faults(self, value: Floats, size: Values) -> Iterator[Fault]:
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
    attains_limits = True
    limits = (0.0, 1.0)

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        return binomial_root(sums[0].total, sums[0].n, theta)

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values]:
        failure = np.log((1 - alt) / (1 - null))
        slope = np.log(alt / null) - failure
        return slope, -failure / slope

    def llr_walk(self, null: float, alt: float, sd: float) -> tuple[str, float, float]:
        return "bernoulli", null, alt

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Binomial(theta)

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        from scipy.special import bdtrc

        n, successes = sums[0][:2]
        # Few successes are many failures.
        count = np.where(np.asarray(sign) > 0, successes, n - successes)
        chance = np.where(np.asarray(sign) > 0, null, 1 - null)
        return np.asarray(bdtrc(count - 1, np.asarray(n, dtype=np.int64), chance))
