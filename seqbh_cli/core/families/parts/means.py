"""A mean or a difference of means, with what a t test needs of its variance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.parts.accumulators import State
from seqbh_cli.core.families.parts.moments import SQUARES, VALUE, Arms, excess
from seqbh_cli.core.families.parts.testing import Estimator

EPSILON = float(np.finfo(np.float64).eps)
LEAST_ARM_FREEDOM = 4  # with fewer, Satterthwaite's t errs far too often in its tails


class Scatter(NamedTuple):
    """One part of an estimate's variance: weight × squares / freedom."""

    squares: Floats
    freedom: Values
    weight: Values

    @property
    def variance(self) -> Floats:
        return np.where(self.freedom > 0, self.weight * self.squares / self.freedom, np.nan)


class Means(Estimator):
    """The tests of measurements know their data through this alone."""

    def excess(self, state: State, theta: Values) -> Floats:
        return excess(state, theta)

    def estimate(self, state: State) -> Floats:
        return self.excess(state, 0.0)

    def pooled(self, state: State) -> Scatter:
        squares = above_rounding(np.sum([arm.residual() for arm in state], axis=0), state)
        freedom = np.maximum(sum(arm.n for arm in state) - len(state), 0.0)
        return Scatter(squares, freedom, 1 / self.information(state))

    def separate(self, state: State) -> list[Scatter]:
        return [
            Scatter(above_rounding(arm.residual(), [arm]), arm.n - 1, 1 / arm.n) for arm in state
        ]


def satterthwaite(variances: Sequence[Floats], freedoms: Sequence[Values]) -> Floats:
    """The degrees of freedom of the sum of two arms' variances."""
    total = variances[0] + variances[1]
    shares = [(part / total) ** 2 / each for part, each in zip(variances, freedoms, strict=True)]
    return np.asarray(1 / (shares[0] + shares[1]))


def capped(values: Floats, cap: tuple[float, ...] | None) -> Floats:
    return values if cap is None else np.clip(values, cap[0] if len(cap) == 2 else None, cap[-1])


def above_rounding(squares: Floats, arms: Arms) -> Floats:
    """Equal values can leave a sum of squares that is all rounding, and so a huge t."""
    noise = sum(
        8 * EPSILON * (arm.sums[SQUARES] + 8 * EPSILON * arm.n * arm.centres[VALUE] ** 2)
        for arm in arms
    )
    return np.where(squares > noise, squares, 0.0)
