"""A listing of events in two arms of known exposure, tested given the number of events.

An event is a treated one with probability θN₁/(θN₁ + N₀), so the one-arm exact tests apply.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Law, Walks
from seqbh_cli.core.families.accumulators import Accumulator, Sums
from seqbh_cli.core.families.base import POSITIVE, Fault
from seqbh_cli.core.families.bernoulli import Probability
from seqbh_cli.core.families.mixtures import Sign
from seqbh_cli.core.families.two_arm_counts import RateRatio
from seqbh_cli.core.rows import CONTROL, TREATMENT, Rows


class EventListing(Probability):
    exposure_ratio: float  # N₁/N₀
    name = "poisson"
    parameter = "rate ratio"
    accumulator = Accumulator()
    arms = 2
    takes = ("dispersion", "exposure_ratio")
    limits = POSITIVE
    attains_limits = False
    sizes_are_events = True
    martingale = "alone"
    checked_for = ("dispersion", "order")
    mirror = RateRatio.mirror

    def faults(self, rows: Rows) -> Iterator[Fault]:
        is_count = (rows.value >= 0) & (rows.value == np.rint(rows.value))
        yield "value", ~is_count, "the value is a whole number of events"
        if rows.size is not None:
            yield "size", rows.size != 1, "with `exposure_ratio`, the size is the number of events"

    def prepared(self, rows: Rows) -> Rows:
        return replace(rows, value=rows.value * (rows.arm == TREATMENT), size=rows.value)

    def estimate(self, sums: Sums) -> Floats:
        return sums[0].total / (sums[0].n - sums[0].total) / self.exposure_ratio

    def by_arm(self, sums: Sums) -> list[tuple[Values, Values]]:
        return [(sums[0].n - sums[0].total, np.nan), (sums[0].total, np.nan)]

    def equivalent_size(self, sums: Sums) -> Values:
        return sums[0].n

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        return super().root(sums, self._share(theta), sd)

    def law(self, theta: float, gap: float | None = None) -> Law:
        return super().law(float(self._share(theta)))

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values]:
        return super().llr_line(self._share(null), self._share(alt), sd)

    def walks(self, null: float, alt: float, sd: float) -> Walks:
        return super().walks(float(self._share(null)), float(self._share(alt)), sd)

    def log_mixture(
        self, sums: Sums, theta: Values, sd: Values, weight: float, sign: Sign
    ) -> Floats:
        return super().log_mixture(sums, self._share(theta), sd, weight, sign)

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        return super().tail(sums, self._share(null), sd, sign)

    def arm_means(self, theta: Floats, baseline: Values) -> list[Floats]:
        return [np.asarray(self._share(theta))]

    def as_data(self, draws: Rows, sums: Sums) -> Rows:
        counts = {CONTROL: draws.size - draws.value, TREATMENT: draws.value}  # type: ignore[operator]
        ones = np.ones(len(draws))
        return Rows.join(
            [
                replace(draws, value=count, size=ones, arm=np.full(len(draws), arm))
                for arm, count in counts.items()
            ]
        )

    def _share(self, ratio: Values) -> Values:
        odds = ratio * self.exposure_ratio
        return odds / (1 + odds)
