"""Counts over an exposure."""

import math
from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration import laws
from seqbh_cli.core.families import mixtures
from seqbh_cli.core.families.accumulators import Accumulator, Sums
from seqbh_cli.core.families.base import POSITIVE, Fault
from seqbh_cli.core.families.counts import CountData
from seqbh_cli.core.roots import poisson_root
from seqbh_cli.core.rows import Rows


class EventCounts(CountData):
    name = "poisson"
    limits = mean_limits = POSITIVE
    whole_sizes = False

    def fixed_variance(self, mean: Floats, sd: Values) -> tuple[Values, Values]:
        return self.inflation * mean, 1.0

    def dispersed_chances(self, count: Floats, mean: float, size: float, times: float) -> Floats:
        from scipy.stats import nbinom

        return np.asarray(nbinom.pmf(count, max(mean * size, 1e-300) / (times - 1), 1 / times))

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield from super().faults(rows)
        yield "value", rows.value != np.rint(rows.value), "a poisson value is a whole count"

    def draw(
        self, rng: "np.random.Generator", mean: Values, sd: Values, size: float, count: int
    ) -> Floats:
        return rng.poisson(mean * size, count).astype(np.float64)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        from scipy.special import ndtri, pdtr

        counts = np.empty_like(scores)
        means = np.broadcast_to(mean * size, scores.shape)
        for expected in np.unique(mean * size):
            reach = 10 * math.sqrt(expected) + 20
            first = max(0, math.floor(expected - reach))
            steps = ndtri(pdtr(np.arange(first, expected + reach), expected))
            these = means == expected
            counts[these] = first + np.searchsorted(steps, scores[these])
        return counts


class Rate(EventCounts):
    parameter = "rate"
    accumulator = Accumulator()
    martingale = "jointly"
    attains_limits = True

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        return poisson_root(sums[0].total, sums[0].n * theta)

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values]:
        slope: Values = np.log(alt / null)
        return slope, (alt - null) / slope

    def walks(self, null: float, alt: float, sd: float) -> laws.Walks:
        def walk(truth: float, other: float) -> laws.Walk:
            decay = (math.sqrt(other) - math.sqrt(truth)) ** 2 / 2
            return laws.Walk(self.law(truth), truth, math.log(other / truth), truth - other, decay)

        return walk(null, alt), walk(alt, null)

    def law(self, theta: float, gap: float | None = None) -> laws.Law:
        return laws.Poisson(theta)

    def log_mixture(
        self, sums: Sums, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        return mixtures.gamma(sums[0].total, sums[0].n * theta, weight * theta, sign)

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        from scipy.special import gammainc, pdtr

        count, expected = sums[0].total, sums[0].n * null
        above, below = gammainc(count, expected), pdtr(count, expected)
        return np.asarray(np.where(np.asarray(sign) > 0, above, below))
