"""Exponential waiting times, by their mean."""

import math

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration import laws
from seqbh_cli.core.families.base import Family, Sums
from seqbh_cli.core.roots import exponential_root


class Exponential(Family):
    name = "exponential"
    parameter = "mean"
    limits = (0.0, math.inf)
    non_negative = True

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        n, total = sums[0][:2]
        # A time that was rounded to zero is not infinite evidence of a short mean.
        return np.where(total > 0, exponential_root(total, n, theta), np.nan)

    def llr_line(self, null: Floats, alt: Floats, sd: Floats) -> tuple[Floats, Floats]:
        slope = (alt - null) / (null * alt)
        return slope, np.log(alt / null) / slope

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
