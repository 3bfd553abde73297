"""How a family's data are simulated."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.parts.accumulators import Accumulator, State
from seqbh_cli.core.families.parts.parameter import REAL_LINE
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.rows import Rows

if TYPE_CHECKING:
    from seqbh_cli.core.statistic import Statistic

Rng: TypeAlias = "np.random.Generator"  # in quotes, or every run would load numpy.random
Spread = Callable[[Rng, Floats, Values, float], Floats]


class Distribution(ABC):
    """Of one observation, given its mean."""

    limits = REAL_LINE  # of that mean
    sums_keep_correlation = False  # a sum of correlated observations can be drawn at once
    # From totals, sd and size, each group's squares about its own mean. Without it, a test that
    # needs them has its observations drawn one by one.
    spread: Spread | None = None

    def draw(self, rng: Rng, mean: Values, sd: Values, size: float, count: int) -> Floats:
        """`count` independent totals of `size` observations."""
        return self.from_scores(rng.standard_normal(count), mean, sd, size)

    @abstractmethod
    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        """The totals of `size` observations at the quantiles of these standard normal scores.

        If the draws are centred, the totals are taken about `mean`, so a huge one costs no digits.
        """

    def expected_total(self, mean: Floats, size: float) -> Floats:
        return size * mean


class Counts(Distribution):
    @abstractmethod
    def dispersed_chances(self, count: Floats, mean: float, size: float, times: float) -> Floats:
        """The chances of these counts, if their variance is so many times the usual one."""


class NormalValues(Distribution):
    """For a centred accumulator."""

    sums_keep_correlation = True
    spread = staticmethod(lambda rng, total, sd, size: sd**2 * rng.chisquare(size - 1, len(total)))

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        return math.sqrt(size) * sd * scores


@dataclass(frozen=True)
class Draws:
    distribution: Distribution
    # From the parameter and the baseline, the mean of one observation in each arm.
    arm_means: Callable[[Floats, Values], list[Floats]] = lambda theta, baseline: [theta]
    baseline: float = 0.0  # the control arm's mean, unless the user gives one
    least_group: int = 1  # of subjects at one time
    treated_share: float = 0.5
    how: str = ""  # if a user would not guess
    # The rest serve draws that are not the rows that a user brings.
    into: Accumulator | None = None
    # The rows that give a user's analysis this state after these draws, and their hypothesis.
    as_data: Callable[[Rows, State], Rows] = lambda draws, state: draws
    as_stated: Callable[[Hypothesis], Hypothesis] = lambda hypothesis: hypothesis
    # Those for another treated share, if it does more than size the arms.
    for_share: Callable[[float], "Draws"] | None = None
    # Other draws, if they suit these streams and truths better.
    instead: Callable[["Statistic", Floats], "Draws | None"] = lambda statistic, truth: None


def shifted(theta: Floats, baseline: Values) -> list[Floats]:
    return [np.full_like(theta, baseline), baseline + theta]


def scaled(theta: Floats, baseline: Values) -> list[Floats]:
    return [np.full_like(theta, baseline), baseline * theta]
