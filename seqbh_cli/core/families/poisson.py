"""Counts over an exposure: one rate, or the ratio of two."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Law, Poisson, Walk, Walks
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.bernoulli import PROBABILITY, BinomialTest, Trials
from seqbh_cli.core.families.dispersion import dispersed
from seqbh_cli.core.families.family import COUNT_CHECKS, Checks, Family, Fault, Support
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.families.parts.accumulators import Accumulator
from seqbh_cli.core.families.parts.draws import Counts, Draws, Rng, scaled
from seqbh_cli.core.families.parts.fields import checked
from seqbh_cli.core.families.parts.moments import Arms
from seqbh_cli.core.families.parts.parameter import POSITIVE, Parameter
from seqbh_cli.core.families.parts.tails import special
from seqbh_cli.core.families.parts.testing import Estimator, Test
from seqbh_cli.core.families.strata import EventsByTime, MantelHaenszel, within_times
from seqbh_cli.core.families.two_arm_counts import RateTable, RatioTest
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.roots import poisson_root
from seqbh_cli.core.rows import CONTROL, TREATMENT, Rows


def poisson(stated: Hypothesis) -> Family:
    if stated.arms != 2:
        return dispersed(_RATE, stated)
    if stated.exposure_ratio is not None:
        return dispersed(_listing(stated), stated)
    family = within_times(_RATE_RATIO, stated, EventsByTime(), MantelHaenszel(_RATES))
    return dispersed(family, stated)


def _faults(rows: Rows) -> Iterator[Fault]:
    yield "value", rows.value < 0, "a poisson value cannot be negative"
    yield "value", rows.value != np.rint(rows.value), "a poisson value is a whole count"


class _Events(Counts):
    limits = POSITIVE

    def dispersed_chances(self, count: Floats, mean: float, size: float, times: float) -> Floats:
        from scipy.stats import nbinom

        return np.asarray(nbinom.pmf(count, max(mean * size, 1e-300) / (times - 1), 1 / times))

    def draw(self, rng: Rng, mean: Values, sd: Values, size: float, count: int) -> Floats:
        return rng.poisson(mean * size, count).astype(np.float64)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        counts = np.empty_like(scores)
        means = np.broadcast_to(mean * size, scores.shape)
        for expected in np.unique(mean * size):
            reach = 10 * math.sqrt(expected) + 20
            first = max(0, math.floor(expected - reach))
            steps = special.ndtri(special.pdtr(np.arange(first, expected + reach), expected))
            these = means == expected
            counts[these] = first + np.searchsorted(steps, scores[these])
        return counts


class _PoissonTest(Test):
    martingale = "jointly"

    def root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        return poisson_root(sums[0].total, sums[0].n * theta)

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values]:
        slope: Values = np.log(alt / null)
        return slope, (alt - null) / slope

    def walks(self, null: float, alt: float, sd: float) -> Walks:
        def walk(truth: float, other: float) -> Walk:
            decay = (math.sqrt(other) - math.sqrt(truth)) ** 2 / 2
            return Walk(self.law(truth), truth, math.log(other / truth), truth - other, decay)

        return walk(null, alt), walk(alt, null)

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Poisson(theta, exact=True)

    def log_mixture(
        self, sums: Arms, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        return mixtures.gamma(sums[0].total, sums[0].n * theta, weight * theta, sign)

    def tail(self, sums: Arms, null: Values, sd: Values, sign: Values) -> Floats:
        count, expected = sums[0].total, sums[0].n * null
        above, below = special.gammainc(count, expected), special.pdtr(count, expected)
        return np.asarray(np.where(np.asarray(sign) > 0, above, below))


def _listing(stated: Hypothesis) -> Family:
    """Events in two arms of known exposure, tested given their number.

    An event is a treated one with probability θN₁/(θN₁ + N₀), so the one-arm exact tests apply.
    """
    fields = checked(stated, "stratified", "exposure_ratio")
    if fields["stratified"] or stated.dispersion == "estimate":
        raise SettingError(
            "`stratified` and `dispersion=estimate` compare times, and a listing of events has "
            "one exposure for all. Give each time's events and exposure as value and size."
        )
    test = _GivenTheEvents(fields["exposure_ratio"])
    support = Support(_listing_faults, _prepared, non_negative=True, counts=True)
    return Family(
        "poisson",
        Parameter("rate ratio", POSITIVE, is_ratio=True),
        replace(support, folds_arms=True, sizes_are_events=True),
        Accumulator(),
        test,
        Draws(Trials(), lambda theta, _: [np.asarray(test.chance(theta))], as_data=_as_data),
        replace(PROBABILITY.checks, names=("dispersion", "order")),
        fields,
    )


def _listing_faults(rows: Rows) -> Iterator[Fault]:
    is_count = (rows.value >= 0) & (rows.value == np.rint(rows.value))
    yield "value", ~is_count, "the value is a whole number of events"
    if rows.size is not None:
        yield "size", rows.size != 1, "with `exposure_ratio`, the size is the number of events"


def _prepared(rows: Rows) -> Rows:
    return replace(rows, value=rows.value * (rows.arm == TREATMENT), size=rows.value)


def _as_data(draws: Rows, sums: Arms) -> Rows:
    counts = {CONTROL: draws.size - draws.value, TREATMENT: draws.value}  # type: ignore[operator]
    ones = np.ones(len(draws))
    return Rows.join(
        [
            replace(draws, value=count, size=ones, arm=np.full(len(draws), arm))
            for arm, count in counts.items()
        ]
    )


@dataclass(frozen=True)
class _ListedRatio(Estimator):
    exposure_ratio: float  # N₁/N₀

    def estimate(self, sums: Arms) -> Floats:
        return sums[0].total / (sums[0].n - sums[0].total) / self.exposure_ratio

    def by_arm(self, sums: Arms) -> list[tuple[Values, Values]]:
        return [(sums[0].n - sums[0].total, np.nan), (sums[0].total, np.nan)]


class _GivenTheEvents(BinomialTest):
    estimator: _ListedRatio
    martingale = "alone"

    def __init__(self, exposure_ratio: float) -> None:
        self.estimator = _ListedRatio(exposure_ratio)

    def chance(self, theta: Values) -> Values:
        odds = theta * self.estimator.exposure_ratio
        return odds / (1 + odds)


_RATES = RateTable()
_SUPPORT = Support(_faults, non_negative=True, counts=True, whole_sizes=False)
_CHECKS = Checks(COUNT_CHECKS, lambda mean, sd: (mean, 1.0))
_RATE = Family(
    "poisson",
    Parameter("rate", POSITIVE, attains_limits=True),
    _SUPPORT,
    Accumulator(),
    _PoissonTest(),
    Draws(_Events()),
    _CHECKS,
)
_RATE_RATIO = Family(
    "poisson",
    Parameter("rate ratio", POSITIVE, is_ratio=True),
    _SUPPORT,
    Accumulator(arms=2),
    RatioTest(_RATES),
    Draws(_Events(), scaled, baseline=1.0),
    replace(_CHECKS, contrasts=_RATES.contrasts),
    {"exposure_ratio": None},
)
