"""Exponential waiting times, by their mean. If some are censored, the size counts the events."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Exponential, Law, Walk, Walks
from seqbh_cli.core.families.family import Checks, Family, Fault, Support
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.families.parts.accumulators import Accumulator, Terms
from seqbh_cli.core.families.parts.draws import Distribution, Draws, Rng
from seqbh_cli.core.families.parts.fields import require_arms
from seqbh_cli.core.families.parts.moments import Arms
from seqbh_cli.core.families.parts.parameter import POSITIVE, Parameter
from seqbh_cli.core.families.parts.tails import special
from seqbh_cli.core.families.parts.testing import Test
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.roots import exponential_root
from seqbh_cli.core.rows import Rows


def exponential(stated: Hypothesis) -> Family:
    require_arms(stated, 1, "Use `family=logrank`.")
    return Family(
        "exponential",
        _MeanWait("mean", POSITIVE),
        Support(_faults, _prepared, reads=("event",), non_negative=True),
        _WithCensoring(),
        _ExponentialTest(),
        Draws(_Waits()),
        Checks(("dispersion", "order")),
    )


def _faults(rows: Rows) -> Iterator[Fault]:
    yield "value", rows.value < 0, "an exponential value cannot be negative"
    yield from censoring_faults(rows)


def _prepared(rows: Rows) -> Rows:
    # The times have no memory, so a censored one just lengthens the wait for the next event.
    return rows if rows.event is None else replace(rows, size=rows.event)


class _MeanWait(Parameter):
    def moved(self, theta: Floats, null: Values, alt: Values, sign: Values) -> Floats:
        rate = 1 / theta - sign * np.abs(1 / alt - 1 / null)
        return np.where(rate > 0, 1 / rate, np.nan)


class _WithCensoring(Accumulator):
    def terms(self, arm: int, value: Floats, size: Values, spread: Floats | None = None) -> Terms:
        return super().terms(arm, value, size) | {(arm, "censored"): 1.0 * (size == 0)}


class _ExponentialTest(Test):
    martingale = "jointly"

    def root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        """A censored total may run on toward the next event, so a long one counts that too."""
        root, censored = self.ceiling_root(sums, theta, sd), sums[0].sums["censored"]
        if not np.any(censored):
            return root
        patient = np.maximum(exponential_root(sums[0].total, sums[0].n + 1, theta), 0.0)
        return np.where((censored > 0) & (sums[0].total > sums[0].n * theta), patient, root)

    def ceiling_root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        n, total = sums[0].n, sums[0].total
        # A time that was rounded to zero is not infinite evidence of a short mean.
        return np.where(total > 0, exponential_root(total, n, theta), np.nan)

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values]:
        slope = (alt - null) / (null * alt)
        return slope, np.log(alt / null) / slope

    def walks(self, null: float, alt: float, sd: float) -> Walks:
        def walk(truth: float, other: float) -> Walk:
            decay = math.log((truth + other) / (2 * math.sqrt(truth * other)))
            return Walk(
                self.law(truth), truth, 1 / truth - 1 / other, math.log(truth / other), decay
            )

        return walk(null, alt), walk(alt, null)

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Exponential(exact=True)

    def log_mixture(
        self, sums: Arms, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        of_the_rate = None if sign is None else -sign
        return mixtures.gamma(sums[0].n, sums[0].total / theta, weight, of_the_rate)

    def tail(self, sums: Arms, null: Values, sd: Values, sign: Values) -> Floats:
        n, scaled = sums[0].n, sums[0].total / null
        above = special.gammaincc(n + (sums[0].sums["censored"] > 0), scaled)
        below = special.gammainc(n, scaled)
        return np.asarray(np.where(np.asarray(sign) > 0, above, below))


class _Waits(Distribution):
    def draw(self, rng: Rng, mean: Values, sd: Values, size: float, count: int) -> Floats:
        return mean * rng.standard_gamma(size, count)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        return np.asarray(-mean * special.log_ndtr(-scores))


def censoring_faults(rows: Rows) -> Iterator[Fault]:
    if rows.event is not None:
        rule = "an event code is 1 for an event or 0 for a censored time"
        yield "event", (rows.event != 0) & (rows.event != 1), rule
        if rows.size is not None:
            yield "size", rows.size != 1, "a row with an event code is one subject"
