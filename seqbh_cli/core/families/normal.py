"""Normal observations with known standard deviation: one mean, or the difference of two."""

import math
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law
from seqbh_cli.core.families.accumulators import Accumulator, Sums, excess
from seqbh_cli.core.families.base import Family
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.settings import require_positive

SIEGMUND_OVERSHOOT = 0.583  # in standard deviations of one step of the log-likelihood ratio


class NormalData(Family):
    """A family whose simulated observations are normal."""

    sums_keep_correlation = True

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Gaussian()

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        return size * mean + math.sqrt(size) * sd * scores


class KnownVariance(NormalData):
    name = "normal"
    takes: tuple[str, ...] = ("sd",)

    def own(self, stated: Hypothesis) -> dict[str, Any]:
        return {"sd": 1.0 if stated.sd is None else require_positive("sd", stated.sd)}

    def estimate(self, sums: Sums) -> Floats:
        return excess(sums, 0.0)

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        return np.asarray(excess(sums, theta) * np.sqrt(self.information(sums)) / sd)


class Mean(KnownVariance):
    parameter = "mean"
    accumulator = Accumulator(centred=True)

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values] | None:
        return (alt - null) / sd**2, (null + alt) / 2

    def llr_walk(self, null: float, alt: float, sd: float) -> tuple[str, float, float]:
        return "normal", 0.0, abs(alt - null) / sd

    def overshoot(self, null: Floats, alt: Floats, sd: Floats) -> Floats:
        return SIEGMUND_OVERSHOOT * np.minimum(np.abs(alt - null) / sd, 2.0)


class MeanDifference(KnownVariance):
    """The size of a step depends on the allocation, so no overshoot is assumed."""

    parameter = "difference of means"
    accumulator = Accumulator(arms=2, centred=True)
