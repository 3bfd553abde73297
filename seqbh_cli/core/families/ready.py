"""Values that are already statistics. A stream's `total` is its latest value."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Law
from seqbh_cli.core.families.accumulators import Accumulator, Arm, Snapshot, Sums, excess
from seqbh_cli.core.families.base import Family, Fault
from seqbh_cli.core.families.normal import NormalData
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.rows import Rows


class _Opaque(Family):
    """It says nothing of the data behind it, so it has no parameter, root, law or draws."""

    accumulator = Accumulator(replaced=("total",))
    whole_sizes = False
    simulable = False

    def by_arm(self, sums: Sums) -> list[tuple[Values, Values]]:
        return []

    def complete(self, stated: Hypothesis) -> Hypothesis:
        return Hypothesis(self.name)

    def estimate(self, sums: Sums) -> Floats:
        return np.full_like(sums[0].total, np.nan)

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        raise NotImplementedError

    def law(self, theta: float, gap: float | None = None) -> Law:
        raise NotImplementedError

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        raise NotImplementedError


class GivenLikelihoodRatio(_Opaque):
    name = "llr"
    parameter = "cumulative log-likelihood ratio"
    scales = ("llr",)

    def llr(self, sums: Sums, null: Values, alt: Values, sd: Values) -> Floats:
        return sums[0].total


class GivenPValue(_Opaque):
    name = "pvalue"
    parameter = "sequential p-value"
    scales = ("pvalue",)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "value", (rows.value < 0) | (rows.value > 1), "a p-value lies between 0 and 1"


class GivenAnything(_Opaque):
    name = "statistic"
    parameter = "statistic"
    scales = ("statistic",)


class GivenZ(NormalData):
    """A z with mean θ√n at information n, as of n normal observations with variance 1."""

    name = "z"
    parameter = "drift"
    accumulator = Accumulator(replaced=("n", "total"))
    drawn_into = Accumulator(centred=True)
    scales = ("z",)
    default_null = 0.0
    whole_sizes = False

    def by_arm(self, sums: Sums) -> list[tuple[Values, Values]]:
        return []

    def estimate(self, sums: Sums) -> Floats:
        return np.asarray(sums[0].total / np.sqrt(sums[0].n))

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        return np.asarray(sums[0].total - theta * np.sqrt(sums[0].n))

    def from_draws(self, snapshot: Snapshot) -> Sums:
        drawn = self.drawn_into.state(snapshot)
        return [Arm(drawn[0].n, excess(drawn, 0.0) * np.sqrt(drawn[0].n))]

    def as_data(self, draws: Rows, sums: Sums) -> Rows:
        return replace(
            draws, value=sums[0].total[: len(draws)], size=np.full(len(draws), sums[0].n)
        )
