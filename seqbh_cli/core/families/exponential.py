"""Exponential waiting times, by their mean. If some are censored, the size counts the events."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration import laws
from seqbh_cli.core.families import mixtures
from seqbh_cli.core.families.accumulators import Accumulator, Sums, Terms
from seqbh_cli.core.families.base import POSITIVE, Family, Fault
from seqbh_cli.core.roots import exponential_root
from seqbh_cli.core.rows import Rows


class _WithCensoring(Accumulator):
    """Its `rows` are the censored ones."""

    def terms(self, arm: int, value: Floats, size: Values, spread: Floats | None = None) -> Terms:
        return super().terms(arm, value, size) | {(arm, "rows", 0): 1.0 * (size == 0)}


class WaitingTime(Family):
    name = "exponential"
    parameter = "mean"
    accumulator = _WithCensoring()
    limits = POSITIVE
    martingale = "jointly"
    arms_advice = "Use `family=logrank`."
    reads = ("event",)
    checked_for = ("dispersion", "order")
    non_negative = True

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield from super().faults(rows)
        yield from censoring_faults(rows)

    def prepared(self, rows: Rows) -> Rows:
        # The times have no memory, so a censored one just lengthens the wait for the next event.
        return rows if rows.event is None else replace(rows, size=rows.event)

    def moved(self, theta: Floats, null: Values, alt: Values, sign: Values) -> Floats:
        rate = 1 / theta - sign * np.abs(1 / alt - 1 / null)
        return np.where(rate > 0, 1 / rate, np.nan)

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        """A censored total may run on toward the next event, so a long one counts that too."""
        root = self.ceiling_root(sums, theta, sd)
        if not np.any(sums[0].rows):
            return root
        patient = np.maximum(exponential_root(sums[0].total, sums[0].n + 1, theta), 0.0)
        return np.where((sums[0].rows > 0) & (sums[0].total > sums[0].n * theta), patient, root)

    def ceiling_root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        n, total = sums[0][:2]
        # A time that was rounded to zero is not infinite evidence of a short mean.
        return np.where(total > 0, exponential_root(total, n, theta), np.nan)

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values]:
        slope = (alt - null) / (null * alt)
        return slope, np.log(alt / null) / slope

    def walks(self, null: float, alt: float, sd: float) -> laws.Walks:
        def walk(truth: float, other: float) -> laws.Walk:
            decay = math.log((truth + other) / (2 * math.sqrt(truth * other)))
            return laws.Walk(
                self.law(truth), truth, 1 / truth - 1 / other, math.log(truth / other), decay
            )

        return walk(null, alt), walk(alt, null)

    def law(self, theta: float, gap: float | None = None) -> laws.Law:
        return laws.Exponential()

    def log_mixture(
        self, sums: Sums, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        of_the_rate = None if sign is None else -sign
        return mixtures.gamma(sums[0].n, sums[0].total / theta, weight, of_the_rate)

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        from scipy.special import gammainc, gammaincc

        n, scaled = sums[0].n, sums[0].total / null
        above, below = gammaincc(n + (sums[0].rows > 0), scaled), gammainc(n, scaled)
        return np.asarray(np.where(np.asarray(sign) > 0, above, below))

    def draw(
        self, rng: "np.random.Generator", mean: Values, sd: Values, size: float, count: int
    ) -> Floats:
        return mean * rng.standard_gamma(size, count)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        from scipy.special import log_ndtr

        return np.asarray(-mean * log_ndtr(-scores))


def censoring_faults(rows: Rows) -> Iterator[Fault]:
    if rows.event is not None:
        rule = "an event code is 1 for an event or 0 for a censored time"
        yield "event", (rows.event != 0) & (rows.event != 1), rule
        if rows.size is not None:
            yield "size", rows.size != 1, "a row with an event code is one subject"
