"""What a family of data must say about itself."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law


class Arm(NamedTuple):
    """The sufficient sums of one arm, for many streams at once."""

    n: Values
    total: Floats  # Σ(x − centre)
    squares: Values = 0.0  # Σ(x − centre)²
    centre: Values = 0.0  # near the data, so that values like 1e9 ± 1 keep their digits


Sums = Sequence[Arm]  # one arm, or control and treatment
Fault = tuple[str, Flags, str]  # the column's role, the rows at fault, and the rule they break


class Family:
    """A model for one stream's data. Methods work on arrays, and may divide by zero."""

    name: str
    parameter: str  # what null and alt mean, in words
    limits = (-math.inf, math.inf)  # the parameter lies strictly between these
    arms = 1
    dimension = 1
    scales: tuple[str, ...] = ("llr", "z")  # the statistics that it can give
    uses_sd = False
    centred = False
    needs_squares = False
    whole_sizes = True
    non_negative = False
    counts = False  # the values are whole numbers
    ready = False  # the values are already statistics
    nuisance: str | None = None  # an unknown that sets how fast evidence grows
    baseline = 0.0  # the control arm's mean in a simulation, unless the user gives one

    def faults(self, value: Floats, size: Values) -> Iterator[Fault]:
        """The rules that rows must keep."""
        if self.non_negative:
            yield "value", value < 0, f"a {self.name} value cannot be negative"

    def estimate(self, sums: Sums) -> Floats:
        return mean(sums[0])

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        """The signed root of the generalised likelihood ratio against `theta`; NaN if none."""
        raise NotImplementedError

    def llr_line(self, null: Floats, alt: Floats, sd: Floats) -> tuple[Floats, Floats] | None:
        """(slope, pivot), where the log-likelihood ratio is slope·Σ(x − pivot) (eq. s.v.s.LLR)."""
        return None

    def llr(self, sums: Sums, null: Values, alt: Values, sd: Values) -> Floats:
        """The log-likelihood ratio where it is no line: any nuisance is maximised out."""
        return (self.root(sums, null, sd) ** 2 - self.root(sums, alt, sd) ** 2) / 2

    def overshoot(self, null: Floats, alt: Floats, sd: Floats) -> Floats:
        """The default ρ of Wald's values."""
        return np.zeros_like(null)

    def llr_walk(self, null: float, alt: float, sd: float) -> tuple[str, float, float] | None:
        """The family, null and alt of a one-arm stream with the same log-likelihood ratio."""
        return (self.name, null, alt) if self.arms == 1 else None

    def law(self, theta: float, gap: float | None = None) -> Law:
        """How the root against `theta` moves when `theta` is true."""
        return Gaussian()

    def mirror(self, null: Floats, alt: Floats) -> Floats:
        """The edge of a two-sided G on the other side of null; NaN if there is no such side.

        Where the same distance would be no possible value, the same ratio is taken (of the odds,
        for a probability). Otherwise a strong effect on that side would be accepted.
        """
        low, high = self.limits
        with np.errstate(divide="ignore", invalid="ignore"):
            by_ratio = null**2 / alt
            if high == 1:
                by_ratio /= by_ratio + (1 - null) ** 2 / (1 - alt)
        other = np.full_like(null, np.nan)
        for edge in by_ratio, 2 * null - alt:
            other = np.where(
                (low + 1e-12 * np.abs(null) < edge) & (edge < high - 1e-12), edge, other
            )
        return other

    def information(self, sums: Sums) -> Values:
        """Proportional to the Fisher information about the parameter."""
        if self.arms == 1:
            return sums[0].n
        control, treated = sums
        return control.n * treated.n / (control.n + treated.n)

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        """The fixed-sample p-value for an effect above null (sign 1) or below it (sign −1)."""
        from scipy.special import ndtr

        return np.asarray(ndtr(-sign * self.root(sums, null, sd)))

    def arm_means(self, theta: Floats, baseline: Values) -> list[Floats]:
        """The mean of one observation in each arm."""
        return [theta] if self.arms == 1 else [np.full_like(theta, baseline), baseline + theta]

    def draw(
        self, rng: "np.random.Generator", mean: Values, sd: Values, size: float, count: int
    ) -> Floats:
        """`count` independent totals of `size` observations."""
        return self.from_scores(rng.standard_normal(count), mean, sd, size)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        """The totals at the same quantiles as these standard normal scores."""
        return size * mean + math.sqrt(size) * sd * scores


def mean(arm: Arm) -> Floats:
    return arm.centre + arm.total / arm.n


def excess(sums: Sums, theta: Values) -> Floats:
    """The mean, or difference of means, less `theta`. The large parts cancel first."""
    last = sums[-1]
    if len(sums) == 1:
        return (last.centre - theta) + last.total / last.n
    control = sums[0]
    return (last.centre - control.centre - theta) + (
        last.total / last.n - control.total / control.n
    )
