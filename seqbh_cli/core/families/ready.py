"""Values that are already statistics. A stream's `total` is its latest value."""

from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.base import Family, Fault, Sums


class _Ready(Family):
    ready = True
    whole_sizes = False

    def estimate(self, sums: Sums) -> Floats:
        return np.full_like(sums[0].total, np.nan)


class LogLikelihoodRatio(_Ready):
    name = "llr"
    parameter = "cumulative log-likelihood ratio"
    scales = ("llr",)

    def llr(self, sums: Sums, null: Values, alt: Values, sd: Values) -> Floats:
        return sums[0].total

    def llr_walk(self, null: float, alt: float, sd: float) -> None:
        return None


class PValue(_Ready):
    name = "pvalue"
    parameter = "sequential p-value"
    scales = ("pvalue",)

    def faults(self, value: Floats, size: Values) -> Iterator[Fault]:
        yield "value", (value < 0) | (value > 1), "a p-value lies between 0 and 1"


class AnyStatistic(_Ready):
    name = "statistic"
    parameter = "statistic"
    scales = ("statistic",)


class ZStatistic(_Ready):
    """A z with mean θ√n at information n. The information stands in for the size."""

    name = "z"
    parameter = "drift"
    scales = ("z",)

    def estimate(self, sums: Sums) -> Floats:
        return np.asarray(sums[0].total / np.sqrt(sums[0].n))

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        return np.asarray(sums[0].total - theta * np.sqrt(sums[0].n))
