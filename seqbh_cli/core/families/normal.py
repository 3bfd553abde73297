"""Normal observations with known standard deviation: one mean, or the difference of two."""

import math
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law, Walk, Walks
from seqbh_cli.core.families.accumulators import Accumulator, State, excess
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
        about_the_mean = math.sqrt(size) * sd * scores
        return about_the_mean if self.drawn_into.centred else size * mean + about_the_mean

    def spread(
        self, rng: "np.random.Generator", total: Floats, mean: Values, sd: Values, size: float
    ) -> Floats:
        return sd**2 * rng.chisquare(size - 1, len(total))


class Measurements(NormalData):
    """A test of their mean, or of the difference of two."""

    reads: tuple[str, ...] = ("variance",)

    def excess(self, state: State, theta: Values) -> Floats:
        return excess(state, theta)

    def estimate(self, state: State) -> Floats:
        return self.excess(state, 0.0)


class KnownVariance(Measurements):
    name = "normal"
    takes: tuple[str, ...] = ("sd",)
    checked_for: tuple[str, ...] = ("dispersion", "order")

    def fixed_variance(self, mean: Floats, sd: Values) -> tuple[Values, Values]:
        return sd**2, 0.0

    def own(self, stated: Hypothesis) -> dict[str, Any]:
        return {"sd": 1.0 if stated.sd is None else require_positive("sd", stated.sd)}

    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        return np.asarray(self.excess(state, theta) * np.sqrt(self.information(state)) / sd)


class Mean(KnownVariance):
    parameter = "mean"
    accumulator = Accumulator(centred=True)
    martingale = "jointly"

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values] | None:
        return (alt - null) / sd**2, (null + alt) / 2

    def walks(self, null: float, alt: float, sd: float) -> Walks:
        """In standard deviations from null, so that streams with one effect size share a table."""
        gap = abs(alt - null) / sd
        drift, decay = gap**2 / 2, gap**2 / 8
        return Walk(Gaussian(), 0.0, gap, -drift, decay), Walk(Gaussian(), gap, -gap, drift, decay)

    def overshoot(self, null: Floats, alt: Floats, sd: Floats) -> Floats:
        return SIEGMUND_OVERSHOOT * np.minimum(np.abs(alt - null) / sd, 2.0)


class MeanDifference(KnownVariance):
    """The size of a step depends on the allocation, so no overshoot is assumed."""

    parameter = "difference of means"
    accumulator = Accumulator(arms=2, centred=True)
    martingale = "alone"
    takes = ("sd", "stratified")
