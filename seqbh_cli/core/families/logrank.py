"""Censored times in two arms: the log-rank test of a hazard ratio."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.accumulators import Accumulator, Snapshot, excess
from seqbh_cli.core.families.base import POSITIVE, Fault
from seqbh_cli.core.families.exponential import censoring_faults
from seqbh_cli.core.families.few_events import as_binomial, held_back
from seqbh_cli.core.families.normal import NormalData
from seqbh_cli.core.families.risk_sets import EventsAtExits, RiskSets
from seqbh_cli.core.families.two_arm_counts import RateRatio
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.rows import Rows

# Past this, as with few events in unequal arms, z reaches 3 over 1.7 times as often as it should.
MATERIAL_SKEWNESS = 0.12
NEWTON_STEPS, FARTHEST_LOG_RATIO = 60, 25.0


class NormalScores(NamedTuple):
    """Schoenfeld's approximation for equal arms: each event brings information ¼."""

    z: Floats
    events: Values

    def score(self, ratio: Values) -> tuple[Floats, Values, Values]:
        variance = self.events / 4
        return np.asarray(self.z * np.sqrt(variance) - variance * np.log(ratio)), variance, 0.0


class LogRank(NormalData):
    name = "logrank"
    parameter = "hazard ratio"
    accumulator = EventsAtExits()
    drawn_into = Accumulator(centred=True)
    limits = POSITIVE
    scales = ("z",)
    asymptotic = True
    non_negative = sizes_are_events = True
    reads = needs = ("event",)
    arms_advice = "For one arm, use `family=exponential` with `event_col`."
    mirror = RateRatio.mirror
    how_drawn = "log-rank streams follow the normal approximation in events, for equal arms"

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        return ["censoring says nothing of a subject's risk"]

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "value", rows.value < 0, "a follow-up time cannot be negative"
        yield from censoring_faults(rows)

    def prepared(self, rows: Rows) -> Rows:
        return replace(rows, size=rows.event)

    def estimate(self, state: RiskSets) -> Floats:
        """The ratio at which the score is 0: Cox's estimate."""
        logged = np.zeros(len(state.stream))
        for _ in range(NEWTON_STEPS):
            score, variance, _ = state.score(np.exp(logged))
            step = np.clip(score / variance, -1.0, 1.0) * (np.abs(logged) < FARTHEST_LOG_RATIO)
            logged += step
            if not (np.abs(step) > 1e-10).any():
                break
        return np.exp(np.where(np.abs(logged) < FARTHEST_LOG_RATIO, logged, logged * np.inf))

    def by_arm(self, state: RiskSets) -> list[tuple[Values, Values]]:
        looks = zip(state.stream.tolist(), state.time.tolist(), strict=True)
        counts = np.reshape([state.subjects.counts(*look) for look in looks], (-1, 2, 2))
        return [(subjects, events / subjects) for subjects, events in counts.transpose(1, 2, 0)]

    def information(self, state: RiskSets | NormalScores) -> Values:
        return state.score(1.0)[1]

    def root(self, state: RiskSets | NormalScores, theta: Values, sd: Values) -> Floats:
        score, variance, third = moments = state.score(theta)
        z = np.where(variance > 0, score / np.sqrt(variance), np.nan)
        if len(skewed := np.flatnonzero(np.sign(z) * third > MATERIAL_SKEWNESS * variance**1.5)):
            z[skewed] = held_back(z[skewed], *as_binomial(*(np.take(m, skewed) for m in moments)))
        return z

    def arm_means(self, theta: Floats, baseline: Values) -> list[Floats]:
        return [np.log(theta) / 2]

    def from_draws(self, snapshot: Snapshot) -> NormalScores:
        drawn = self.drawn_into.state(snapshot)
        return NormalScores(excess(drawn, 0.0) * np.sqrt(drawn[0].n), drawn[0].n)

    def as_data(self, draws: Rows, state: NormalScores) -> Rows:
        return replace(draws, value=state.z[: len(draws)], size=np.full(len(draws), state.events))

    def as_stated(self, hypothesis: Hypothesis) -> Hypothesis:
        """No subjects are drawn, so the data are each look's z."""
        null, alt = (
            math.log(ratio) / 2 if isinstance(ratio, float) else None
            for ratio in (hypothesis.null, hypothesis.alt)
        )
        return hypothesis._replace(family="z", null=null, alt=alt)
