"""The mean of any distribution within a known range, tested by betting (man/method.md)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.bernoulli import binomial_tail
from seqbh_cli.core.families.family import Checks, Family, Fault, Support
from seqbh_cli.core.families.parts.accumulators import Accumulator, Snapshot, Terms
from seqbh_cli.core.families.parts.draws import Distribution, Draws, Rng
from seqbh_cli.core.families.parts.fields import checked, require_arms
from seqbh_cli.core.families.parts.means import capped
from seqbh_cli.core.families.parts.mixtures import Sign
from seqbh_cli.core.families.parts.moments import SQUARES, Arms, Moments, excess
from seqbh_cli.core.families.parts.parameter import REAL_LINE, Parameter
from seqbh_cli.core.families.parts.tails import special
from seqbh_cli.core.families.parts.testing import Test
from seqbh_cli.core.families.student import hidden_variance
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.rows import Rows
from seqbh_cli.core.settings import plain

HALVINGS_IN_RESERVE = 7  # of the bet, below that which suits the prior's weight
MOST_BETS = 64
ROUNDED = 1e-3  # as a summary's variance may be
# Shares of the range. They are closest at its ends, and include its quarters.
GRID = np.round(np.sin(np.radians(np.arange(0, 91, 5))) ** 2, 14)


def bounded(stated: Hypothesis) -> Family:
    require_arms(stated, 1, "Use `family=t` with `variances=robust`.")
    fields = checked(stated, "range", "cap")
    if (limits := fields["range"]) is None:
        raise SettingError("`family=bounded` needs `range`, the least and greatest values.")
    how = "bounded streams are drawn at the two ends of their range, the widest spread there is"
    return Family(
        "bounded",
        Parameter("mean", limits, attains_limits=True),
        Support(partial(_faults, limits, fields["cap"]), reads=("variance",)),
        histogram := _Histogram(limits=limits),
        _Betting(histogram),
        Draws(_TwoEnds(limits), how=how, into=replace(histogram, at_the_ends=True)),
        Checks(("order",)),
        fields,
    )


def _faults(
    limits: tuple[float, float], cap: tuple[float, ...] | None, rows: Rows
) -> Iterator[Fault]:
    yield from hidden_variance("bounded", rows)
    (low, high), size = limits, 1.0 if rows.size is None else rows.size
    value = capped(rows.value, cap)
    outside = (value < low * size) | (value > high * size)
    yield "value", outside, f"a value must lie within `range={plain(limits)}`"
    if rows.spread is not None:
        rule = f"no values within `range={plain(limits)}` have so large a variance"
        yield "variance", rows.spread > (1 + ROUNDED) * size * (high - low) ** 2 / 4, rule


@dataclass(frozen=True)
class _Histogram(Accumulator):
    """It also splits each value between its neighbours on a grid, which keeps the mean."""

    squares: bool = True
    limits: tuple[float, float] = REAL_LINE
    at_the_ends: bool = False  # every value is known to be, so a group's total tells all

    @property
    def points(self) -> Floats:
        return np.asarray(self.limits[0] * (1 - GRID) + self.limits[1] * GRID)

    @property
    def needs_spread(self) -> bool:
        return not self.at_the_ends

    def terms(self, arm: int, value: Floats, size: Values, spread: Floats | None = None) -> Terms:
        low, width = self.limits[0], self.limits[1] - self.limits[0]
        value = value - size * low
        share = value / size / width
        terms = super().terms(arm, value, size, spread)
        if self.at_the_ends:
            terms[arm, SQUARES] = value * width
            counts = [size * (1 - share), *[0 * share] * (len(GRID) - 2), size * share]
            is_group = np.zeros(len(value))
        else:
            counts = [size * np.interp(share, GRID, peak) for peak in np.eye(len(GRID))]
            is_group = 1.0 * ((np.abs(size) != 1) | (np.abs(share - 0.5) > 0.5 + 1e-12))
        terms |= {(arm, f"at {place}"): count for place, count in enumerate(counts)}
        return terms | {(arm, "groups"): is_group}

    def state(self, snapshot: Snapshot) -> Arms:
        state: Arms = super().state(snapshot._replace(centres=self.limits[:1]))
        return state


class _Betting(Test):
    scales = ()
    martingale = "jointly"

    def __init__(self, histogram: _Histogram) -> None:
        self.limits, self._points = histogram.limits, histogram.points

    def root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        total, squares = _about(sums, theta)
        return np.where(squares > 0, total / np.sqrt(squares), 0.0)

    def ceiling_root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        """Since log(1 + u) ≤ u − u²/(2 + 2M) for u ≤ M."""
        root = self.root(sums, theta, sd)
        return np.asarray(root * np.sqrt(np.ptp(self.limits) / self._room(theta, root)))

    def law(self, theta: float, gap: float | None = None) -> None:
        return None

    def log_mixture(
        self, sums: Arms, theta: Values, sd: Values, weight: float, sign: Sign
    ) -> Floats:
        """The mean over bets λ of Π(1 + λy), where y = ±(x − θ)/room is at least −1.

        The sums give two lower bounds on each product, and the better one is taken.
        """
        if sign is None:
            above, below = (self.log_mixture(sums, theta, sd, weight, each) for each in (1.0, -1.0))
            return np.asarray(np.logaddexp(above, below) - math.log(2))
        room, (total, squares) = self._room(theta, sign), _about(sums, theta)
        count = np.maximum(
            HALVINGS_IN_RESERVE + max(math.ceil(math.log2(weight) / 2), 0),
            np.ceil(np.log2(4 * np.ptp(self.limits) / room)).clip(max=MOST_BETS),
        )
        number = np.arange(np.nanmax(count, initial=1))[:, None]
        bet = 2.0 ** -(number + 0.5)
        by_fan = bet * (sign * total / room) + (bet + np.log1p(-bet)) * (squares / room**2)
        on_grid = sum(
            sums[0].sums[f"at {place}"] * np.log1p(bet * (sign * (point - theta) / room))
            for place, point in enumerate(self._points)
        )
        gains = np.where(sums[0].sums["groups"] > 0, by_fan, np.fmax(by_fan, on_grid))
        gains = np.where(number < count, gains, -np.inf)
        return np.asarray(np.logaddexp.reduce(gains, axis=0) - np.log(count))

    def _room(self, theta: Values, sign: Values) -> Floats:
        """How far a value can fall short of θ, for a test of a mean beyond it."""
        return np.where(np.asarray(sign) > 0, theta - self.limits[0], self.limits[1] - theta)

    def tail(self, sums: Arms, null: Values, sd: Values, sign: Values) -> Floats:
        """Exact for the two-point data that are simulated."""
        (low, high), n = self.limits, sums[0].n
        highs = np.rint(n * excess(sums, low) / (high - low))
        return binomial_tail(Moments.of(n, highs), (null - low) / (high - low), sign)


class _TwoEnds(Distribution):
    def __init__(self, limits: tuple[float, float]) -> None:
        self.limits = limits

    def draw(self, rng: Rng, mean: Values, sd: Values, size: float, count: int) -> Floats:
        low, high = self.limits
        highs = rng.binomial(int(size), (mean - low) / (high - low), count)
        return np.asarray(highs * high + (size - highs) * low)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        low, high = self.limits
        return np.where(special.ndtr(-scores) < (mean - low) / (high - low), high, low)


def _about(sums: Arms, theta: Values) -> tuple[Floats, Floats]:
    """Σ(x − θ) and Σ(x − θ)²."""
    gap, n = excess(sums, theta), sums[0].n
    return n * gap, np.maximum(sums[0].residual(), 0.0) + n * gap**2
