"""Successes out of trials: one probability, or the odds ratio of two arms."""

import math
from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Values
from seqbh_cli.core.calibration.laws import Binomial, Law
from seqbh_cli.core.families.base import MIN_EXPECTED_COUNT, Family, Fault, Sums
from seqbh_cli.core.roots import binomial_root, deviance


class _Trials(Family):
    name = "bernoulli"
    non_negative = True
    counts = True

    def faults(self, value: Floats, size: Values) -> Iterator[Fault]:
        impossible = (value < 0) | (value > size) | (value != np.rint(value))
        rule = "a bernoulli value is 0 or 1, or whole successes out of the row's size"
        yield "value", impossible, f"{rule} (`size_col` names the trials)"

    def draw(
        self, rng: "np.random.Generator", mean: Values, sd: Values, size: float, count: int
    ) -> Floats:
        successes = rng.random(count) < mean if size == 1 else rng.binomial(int(size), mean, count)
        return successes.astype(np.float64)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        from scipy.special import ndtr

        return np.asarray(ndtr(-scores) < mean, dtype=np.float64)


class Bernoulli(_Trials):
    parameter = "probability"
    limits = (0.0, 1.0)

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        return binomial_root(sums[0].total, sums[0].n, theta)

    def llr_line(self, null: Floats, alt: Floats, sd: Floats) -> tuple[Floats, Floats]:
        failure = np.log((1 - alt) / (1 - null))
        slope = np.log(alt / null) - failure
        return slope, -failure / slope

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Binomial(theta)

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        from scipy.special import bdtrc

        n, successes = sums[0][:2]
        # Few successes are many failures.
        count = np.where(np.asarray(sign) > 0, successes, n - successes)
        chance = np.where(np.asarray(sign) > 0, null, 1 - null)
        return np.asarray(bdtrc(count - 1, np.asarray(n, dtype=np.int64), chance))


class OddsRatio(_Trials):
    parameter = "odds ratio"
    limits = (0.0, math.inf)
    arms = 2
    nuisance = "the control arm's probability"
    baseline = 0.5

    def estimate(self, sums: Sums) -> Floats:
        events1, rest1, events0, rest0 = _cells(sums, sums[1].total)
        return events1 * rest0 / (rest1 * events0)

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        fitted = _fit(sums, theta)
        observed = _cells(sums, sums[1].total)
        twice_log = np.sum([*map(deviance, observed, fitted)], axis=0)
        root = np.copysign(np.sqrt(twice_log), observed[0] - fitted[0])
        return np.where(sums[0].n * sums[1].n > 0, root, np.nan)

    def root_is_usable(self, sums: Sums, theta: Values) -> Flags:
        return np.asarray(np.min(_fit(sums, theta), axis=0) >= MIN_EXPECTED_COUNT - 1e-9)

    def mirror(self, null: Floats, alt: Floats) -> Floats:
        return null**2 / alt

    def arm_means(self, theta: Floats, baseline: float) -> list[Floats]:
        odds = theta * baseline / (1 - baseline)
        return [np.full_like(theta, baseline), odds / (1 + odds)]


def _cells(sums: Sums, treated_events: Floats) -> list[Floats]:
    """The 2 × 2 table that has the data's margins and these events under treatment."""
    control, treated = sums
    control_events = control.total + treated.total - treated_events
    cells = [treated_events, treated.n - treated_events, control_events, control.n - control_events]
    return [np.maximum(cell, 0.0) for cell in cells]


def _fit(sums: Sums, odds_ratio: Values) -> list[Floats]:
    """The most likely table with this odds ratio: the root of a quadratic."""
    control, treated = sums
    events = control.total + treated.total
    linear = control.n - events + odds_ratio * (treated.n + events)
    constant = odds_ratio * treated.n * events
    spread = np.sqrt(np.maximum(linear**2 + 4 * (1 - odds_ratio) * constant, 0.0))
    return _cells(sums, 2 * constant / (linear + spread))
