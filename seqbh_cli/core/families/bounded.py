"""The mean of any distribution within a known range, tested by Fan's inequality."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Law
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.accumulators import Accumulator, Arm, Sums, excess, residual
from seqbh_cli.core.families.base import Family, Fault
from seqbh_cli.core.families.bernoulli import binomial_tail
from seqbh_cli.core.families.mixtures import Sign
from seqbh_cli.core.families.student import hidden_variance
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.rows import Rows
from seqbh_cli.core.settings import plain

HALVINGS_IN_RESERVE = 7  # of the bet, below that which suits the prior's weight
ROUNDED = 1e-3  # as a summary's variance may be


class BoundedMean(Family):
    name = "bounded"
    parameter = "mean"
    accumulator = Accumulator(centred=True, squares=True)
    scales = ()
    martingale = "jointly"
    takes = ("range",)
    checked_for = ("order",)
    reads = ("variance",)
    arms_advice = "Use `family=t` with `variances=robust`."
    attains_limits = True
    how_drawn = (
        "bounded streams are drawn at the two ends of their range, the widest spread there is"
    )

    def own(self, stated: Hypothesis) -> dict[str, Any]:
        if stated.range is None:
            raise SettingError("`family=bounded` needs `range`, the least and greatest values.")
        return {}

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield from hidden_variance(self.name, rows)
        (low, high), size = self.limits, 1.0 if rows.size is None else rows.size
        outside = (rows.value < low * size) | (rows.value > high * size)
        yield "value", outside, f"a value must lie within `range={plain(self.limits)}`"
        if rows.spread is not None:
            yield (
                "variance",
                rows.spread > (1 + ROUNDED) * size * (high - low) ** 2 / 4,
                (f"no values within `range={plain(self.limits)}` have so large a variance"),
            )

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        total, squares = _about(sums, theta)
        return np.where(squares > 0, total / np.sqrt(squares), 0.0)

    def law(self, theta: float, gap: float | None = None) -> Law:
        raise NotImplementedError  # it has no z, so nothing is calibrated

    def log_mixture(
        self, sums: Sums, theta: Values, sd: Values, weight: float, sign: Sign
    ) -> Floats:
        """For y ≥ −1 with mean at most 0, exp(λy + (λ + log(1 − λ))y²) has mean at most 1."""
        if sign is None:
            above, below = (self.log_mixture(sums, theta, sd, weight, each) for each in (1.0, -1.0))
            return np.asarray(np.logaddexp(above, below) - math.log(2))
        room = np.where(np.asarray(sign) > 0, theta - self.limits[0], self.limits[1] - theta)
        total, squares = _about(sums, theta)
        count = HALVINGS_IN_RESERVE + max(math.ceil(math.log2(weight) / 2), 0)
        bet = 2.0 ** -(np.arange(count)[:, None] + 0.5)
        gains = bet * (sign * total / room) + (bet + np.log1p(-bet)) * (squares / room**2)
        return np.asarray(np.logaddexp.reduce(gains, axis=0) - math.log(count))

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        """Exact for the two-point data that are simulated."""
        (low, high), n = self.limits, sums[0].n
        highs = np.rint(n * excess(sums, low) / (high - low))
        return binomial_tail(Arm(n, highs), (null - low) / (high - low), sign)

    def draw(
        self, rng: "np.random.Generator", mean: Values, sd: Values, size: float, count: int
    ) -> Floats:
        low, high = self.limits
        highs = rng.binomial(int(size), (mean - low) / (high - low), count)
        return np.asarray(highs * (high - mean) + (size - highs) * (low - mean))

    def spread(
        self, rng: "np.random.Generator", total: Floats, mean: Values, sd: Values, size: float
    ) -> Floats:
        (low, high), own = self.limits, mean + total / size
        return np.asarray(size * np.maximum((own - low) * (high - own), 0.0))

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        from scipy.special import ndtr

        low, high = self.limits
        return np.asarray(np.where(ndtr(-scores) < (mean - low) / (high - low), high, low) - mean)


def _about(sums: Sums, theta: Values) -> tuple[Floats, Floats]:
    """Σ(x − θ) and Σ(x − θ)²."""
    gap, n = excess(sums, theta), sums[0].n
    return n * gap, np.maximum(residual(sums[0]), 0.0) + n * gap**2
