"""Exponential waiting times, by their mean."""

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration import laws
from seqbh_cli.core.families.accumulators import Accumulator, Sums
from seqbh_cli.core.families.base import POSITIVE, Family
from seqbh_cli.core.roots import exponential_root


class WaitingTime(Family):
    name = "exponential"
    parameter = "mean"
    accumulator = Accumulator()
    limits = POSITIVE
    arms_advice = (
        "Give events and their total waiting time as value and size of `family=poisson`, or a "
        "log-rank statistic as `family=z`."
    )
    non_negative = True

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        n, total = sums[0][:2]
        # A time that was rounded to zero is not infinite evidence of a short mean.
        return np.where(total > 0, exponential_root(total, n, theta), np.nan)

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values]:
        slope = (alt - null) / (null * alt)
        return slope, np.log(alt / null) / slope

    def llr_walk(self, null: float, alt: float, sd: float) -> tuple[str, float, float]:
        return "exponential", null, alt

    def law(self, theta: float, gap: float | None = None) -> laws.Law:
        return laws.Exponential()

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        from scipy.special import gammainc, gammaincc

        n, scaled = sums[0].n, sums[0].total / null
        above, below = gammaincc(n, scaled), gammainc(n, scaled)
        return np.asarray(np.where(np.asarray(sign) > 0, above, below))

    def draw(
        self, rng: "np.random.Generator", mean: Values, sd: Values, size: float, count: int
    ) -> Floats:
        return mean * rng.standard_gamma(size, count)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        from scipy.special import log_ndtr

        return np.asarray(-mean * log_ndtr(-scores))
