"""Normal observations with unknown variance: the sequential t tests (section 5.3)."""

from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Law, Student
from seqbh_cli.core.families.base import Arm, Family, Fault, Sums, excess
from seqbh_cli.core.roots import student_root


class OneSample(Family):
    name = "t"
    parameter = "mean"
    scales = ("z",)
    uses_sd = True  # only to plan and to simulate: the test never sees it
    centred = True
    needs_squares = True
    nuisance = "the standard deviation"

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
        residual = np.sum([_residual(arm) for arm in sums], axis=0)
        residual = np.where(residual > 0, residual, np.nan)
        return np.asarray(excess(sums, theta) * np.sqrt(self.information(sums) / residual))


class TwoSample(OneSample):
    parameter = "difference of means"
    arms = 2


@np.errstate(divide="ignore", invalid="ignore")
def welch_to_pooled(sums: Sums) -> Floats:
    """The variance of the difference of means by each arm's own variance, over the pooled one."""
    welch = np.sum([_residual(arm) / (arm.n - 1) / arm.n for arm in sums], axis=0)
    control, treated = sums
    pooled = (_residual(control) + _residual(treated)) / (control.n + treated.n - 2)
    return np.asarray(welch / (pooled / control.n + pooled / treated.n))


def _residual(arm: Arm) -> Floats:
    return np.asarray(arm.squares - arm.total**2 / arm.n)
