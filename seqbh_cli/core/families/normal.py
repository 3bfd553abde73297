"""Normal observations with known standard deviation: one mean, or the difference of two."""

from dataclasses import replace
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law, Walk, Walks
from seqbh_cli.core.families.family import Checks, Family, Support
from seqbh_cli.core.families.parts.accumulators import Accumulator, State
from seqbh_cli.core.families.parts.draws import Draws, NormalValues, shifted
from seqbh_cli.core.families.parts.means import Means
from seqbh_cli.core.families.parts.parameter import Parameter
from seqbh_cli.core.families.parts.testing import Test
from seqbh_cli.core.families.strata import MeansByTime, StratifiedMeans, within_times
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.settings import require_positive

SIEGMUND_OVERSHOOT = 0.583  # in standard deviations of one step of the log-likelihood ratio


def normal(stated: Hypothesis) -> Family:
    if stated.arms != 2:
        return _MEAN
    return within_times(_DIFFERENCE, stated, MeansByTime(centred=True), _ZTest(StratifiedMeans()))


class KnownSd(Parameter):
    def scale(self, stated: Hypothesis) -> dict[str, Any]:
        return {"sd": 1.0 if stated.sd is None else require_positive("sd", stated.sd)}


class _ZTest(Test):
    """With two arms the size of a step depends on the allocation, so no overshoot is assumed."""

    estimator: Means
    martingale = "alone"

    def __init__(self, means: Means) -> None:
        self.estimator = means

    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        means = self.estimator
        return np.asarray(means.excess(state, theta) * np.sqrt(means.information(state)) / sd)

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Gaussian(exact=True)


class OneArmZ(_ZTest):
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


_MEAN = Family(
    "normal",
    KnownSd("mean", takes=("sd",)),
    Support(reads=("variance",)),
    Accumulator(centred=True),
    OneArmZ(Means()),
    Draws(NormalValues()),
    Checks(("dispersion", "order"), lambda mean, sd: (sd**2, 0.0)),
)
_DIFFERENCE = replace(
    _MEAN,
    parameter=KnownSd("difference of means", takes=("sd",)),
    accumulator=Accumulator(arms=2, centred=True),
    test=_ZTest(Means()),
    sampler=Draws(NormalValues(), shifted),
)
