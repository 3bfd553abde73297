"""Normal observations with known standard deviation: one mean, or the difference of two."""

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.base import Family, Sums, excess

SIEGMUND_OVERSHOOT = 0.583  # in standard deviations of one step of the log-likelihood ratio


class _KnownVariance(Family):
    name = "normal"
    uses_sd = True
    centred = True

    def estimate(self, sums: Sums) -> Floats:
        return excess(sums, 0.0)

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        return np.asarray(excess(sums, theta) * np.sqrt(self.information(sums)) / sd)


class Normal(_KnownVariance):
    parameter = "mean"

    def llr_line(self, null: Floats, alt: Floats, sd: Floats) -> tuple[Floats, Floats]:
        return (alt - null) / sd**2, (null + alt) / 2

    def overshoot(self, null: Floats, alt: Floats, sd: Floats) -> Floats:
        return SIEGMUND_OVERSHOOT * np.minimum(np.abs(alt - null) / sd, 2.0)

    def llr_walk(self, null: float, alt: float, sd: float) -> tuple[str, float, float]:
        return "normal", 0.0, abs(alt - null) / sd


class MeanDifference(_KnownVariance):
    """The size of a step depends on the allocation, so no overshoot is assumed."""

    parameter = "difference of means"
    arms = 2
