"""Normal observations with unknown variance: the sequential t tests (section 5.3)."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Law, Student
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.accumulators import Accumulator, Sums, excess, residual
from seqbh_cli.core.families.base import Fault
from seqbh_cli.core.families.normal import NormalData
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.roots import student_root
from seqbh_cli.core.settings import require_positive


class OneSample(NormalData):
    name = "t"
    parameter = "mean"
    accumulator = Accumulator(centred=True, squares=True)
    scales = ("z",)
    takes: tuple[str, ...] = ("sd", "alt_sd")
    only_plans = ("sd",)
    nuisance = "the standard deviation"

    def own(self, stated: Hypothesis) -> dict[str, Any]:
        given = {"sd": stated.sd, "alt_sd": None if stated.alt is None else stated.alt_sd}
        return {name: require_positive(name, sd) for name, sd in given.items() if sd is not None}

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        planned = any(each.alt_sd for each in alike)
        return ["t streams are normal", *["their sd is their alt_sd (for the FNR)"] * planned]

    def faults(self, value: Floats, size: Values) -> Iterator[Fault]:
        rule = "a t stream needs one observation a row, since a sum hides the variance"
        yield "size", np.broadcast_to(np.asarray(size) > 1, value.shape), rule

    def estimate(self, sums: Sums) -> Floats:
        return excess(sums, 0.0)

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        return student_root(self._ratio(sums, theta), sum(arm.n for arm in sums))

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Student(self.arms, gap)

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        from scipy.special import stdtr

        freedom = np.maximum(sum(arm.n for arm in sums) - self.arms, 0.0)
        return np.asarray(stdtr(freedom, -sign * self._ratio(sums, null) * np.sqrt(freedom)))

    def _ratio(self, sums: Sums, theta: Values) -> Floats:
        """t / √(degrees of freedom); NaN while the data show no variance."""
        within = np.sum([residual(arm) for arm in sums], axis=0)
        within = np.where(within > 0, within, np.nan)
        return np.asarray(excess(sums, theta) * np.sqrt(self.information(sums) / within))


class TwoSample(OneSample):
    parameter = "difference of means"
    accumulator = Accumulator(arms=2, centred=True, squares=True)

    def own(self, stated: Hypothesis) -> dict[str, Any]:
        own = super().own(stated)
        if "alt_sd" in own:
            raise SettingError(
                "With two arms, the gain from `alt_sd` would depend on the allocation. Leave "
                "it out: the test is then valid for every standard deviation."
            )
        return own

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        return [*super().caveats(alike), "a t stream's arms have one variance"]


@np.errstate(divide="ignore", invalid="ignore")
def welch_to_pooled(sums: Sums) -> Floats:
    """The variance of the difference of means by each arm's own variance, over the pooled one."""
    welch = np.sum([residual(arm) / (arm.n - 1) / arm.n for arm in sums], axis=0)
    control, treated = sums
    pooled = (residual(control) + residual(treated)) / (control.n + treated.n - 2)
    return np.asarray(welch / (pooled / control.n + pooled / treated.n))
