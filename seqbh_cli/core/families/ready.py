"""Values that are already statistics. A stream's `total` is its latest value."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law
from seqbh_cli.core.families.family import Family, Fault, Support
from seqbh_cli.core.families.parts.accumulators import Accumulator, Key, Snapshot
from seqbh_cli.core.families.parts.draws import Draws, NormalValues
from seqbh_cli.core.families.parts.moments import VALUE, Arms, Moments, excess
from seqbh_cli.core.families.parts.parameter import Parameter
from seqbh_cli.core.families.parts.testing import Estimator, Test
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.rows import Rows

_STATISTICS = Support(are_statistics=True, whole_sizes=False)


def z(stated: Hypothesis) -> Family:
    """A z with mean θ√n at information n, as of n normal observations with variance 1."""
    support = replace(_STATISTICS, sizes_are_information=True)
    draws = Draws(NormalValues(), into=_IntoZ(centred=True), as_data=_as_z)
    parameter = Parameter("drift", default_null=0.0)
    return Family("z", parameter, support, _Latest(of=("n", VALUE)), _GivenZ(), draws)


def llr(stated: Hypothesis) -> Family:
    parameter = _Unstated("cumulative log-likelihood ratio")
    return Family("llr", parameter, _STATISTICS, _Latest(), _Opaque("llr"))


def pvalue(stated: Hypothesis) -> Family:
    def faults(rows: Rows) -> Iterator[Fault]:
        yield "value", (rows.value < 0) | (rows.value > 1), "a p-value lies between 0 and 1"

    support = replace(_STATISTICS, faults=faults)
    return Family("pvalue", _Unstated("sequential p-value"), support, _Latest(), _Opaque("pvalue"))


def statistic(stated: Hypothesis) -> Family:
    return Family("statistic", _Unstated("statistic"), _STATISTICS, _Latest(), _Opaque("statistic"))


@dataclass(frozen=True)
class _Latest(Accumulator):
    of: tuple[str, ...] = (VALUE,)  # the sums for which a row states the new total

    def adds(self, key: Key) -> bool:
        return key[1] not in self.of


class _Unstated(Parameter):
    def completed(self, stated: Hypothesis, arms: int) -> Hypothesis:
        return Hypothesis(stated.family)


class _NoEstimate(Estimator):
    def estimate(self, sums: Arms) -> Floats:
        return np.full_like(sums[0].total, np.nan)

    def by_arm(self, sums: Arms) -> list[tuple[Values, Values]]:
        return []


class _Opaque(Test):
    """It says nothing of the data behind it, and is taken to be what the user says it is."""

    estimator = _NoEstimate()

    def __init__(self, scale: str) -> None:
        self.scales = (scale,)

    def root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        return np.full_like(sums[0].total, np.nan)

    def law(self, theta: float, gap: float | None = None) -> None:
        return None

    def is_exact(self, theta: float) -> bool:
        return True

    def llr(self, sums: Arms, null: Values, alt: Values, sd: Values) -> Floats:
        return sums[0].total


class _Drift(_NoEstimate):
    def estimate(self, sums: Arms) -> Floats:
        return np.asarray(sums[0].total / np.sqrt(sums[0].n))


class _GivenZ(Test):
    estimator = _Drift()
    scales = ("z",)

    def root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        return np.asarray(sums[0].total - theta * np.sqrt(sums[0].n))

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Gaussian(exact=True)


class _IntoZ(Accumulator):
    def state(self, snapshot: Snapshot) -> Arms:
        drawn = super().state(snapshot)
        return [Moments.of(drawn[0].n, excess(drawn, 0.0) * np.sqrt(drawn[0].n))]


def _as_z(draws: Rows, sums: Arms) -> Rows:
    return replace(draws, value=sums[0].total[: len(draws)], size=np.full(len(draws), sums[0].n))
