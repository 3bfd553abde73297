"""Censored times in two arms: the log-rank test of a hazard ratio."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.accumulators import Accumulator, Snapshot, State, excess
from seqbh_cli.core.families.base import POSITIVE, Fault
from seqbh_cli.core.families.bernoulli import Trials
from seqbh_cli.core.families.exponential import censoring_faults
from seqbh_cli.core.families.few_events import as_binomial, held_back
from seqbh_cli.core.families.normal import NormalData
from seqbh_cli.core.families.risk_sets import EventsAtExits, RiskSets
from seqbh_cli.core.families.two_arm_counts import RateRatio
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.rows import Rows

if TYPE_CHECKING:
    from seqbh_cli.core.statistic import Statistic

# Past this, as with few events in unequal arms, z reaches 3 over 1.7 times as often as it should.
MATERIAL_SKEWNESS = 0.12
NEWTON_STEPS, FARTHEST_LOG_RATIO = 60, 25.0
# Elsewhere the normal approximation is as near to a real trial's power as whole events are.
FEW_EVENTS, MANY_EVENTS, STRONG_LOG_RATIO = 50, 500, 0.75


class NormalScores(NamedTuple):
    """Schoenfeld's approximation for equal arms: each event brings information ¼."""

    z: Floats
    events: Values

    def score(self, ratio: Values) -> tuple[Floats, Values, Values]:
        variance = self.events / 4
        return np.asarray(self.z * np.sqrt(variance) - variance * np.log(ratio)), variance, 0.0


class EqualRiskSets(NamedTuple):
    """While the arms have as many at risk, an event's odds of being treated are the ratio."""

    treated_events: Floats
    events: Values

    def score(self, ratio: Values) -> tuple[Floats, Floats, Floats]:
        share = np.broadcast_to(ratio / (1 + ratio), self.treated_events.shape)
        variance = self.events * share * (1 - share)
        return self.treated_events - self.events * share, variance, variance * (1 - 2 * share)


Scores = RiskSets | NormalScores | EqualRiskSets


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
    checked_for = ("allocation",)
    arms_advice = "For one arm, use `family=exponential` with `event_col`."
    mirror = RateRatio.mirror
    how_drawn = (
        "log-rank streams are approximate: their arms stay equally at risk, and many events are "
        "taken to be normal"
    )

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

    def information(self, state: Scores) -> Values:
        return state.score(1.0)[1]

    def root(self, state: Scores, theta: Values, sd: Values) -> Floats:
        score, variance, third = moments = state.score(theta)
        z = np.where(variance > 0, score / np.sqrt(variance), np.nan)
        if len(skewed := np.flatnonzero(np.sign(z) * third > MATERIAL_SKEWNESS * variance**1.5)):
            z[skewed] = held_back(z[skewed], *as_binomial(*(np.take(m, skewed) for m in moments)))
        return z

    def drawn_as(self, test: "Statistic", truth: Floats) -> "LogRank":
        is_strong, horizon = np.abs(np.log(truth)).max() > STRONG_LOG_RATIO, test.settings.max_n
        if horizon is None:
            return _EventByEvent(test) if is_strong else self
        return _EventByEvent(test) if horizon < (MANY_EVENTS if is_strong else FEW_EVENTS) else self

    def arm_means(self, theta: Floats, baseline: Values) -> list[Floats]:
        return [np.log(theta) / 2]

    def from_draws(self, snapshot: Snapshot) -> Scores:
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


class _EventByEvent(LogRank):
    """Draws the arm in which each event falls."""

    drawn_into = Accumulator()
    sums_keep_correlation = False
    draw, from_scores = Trials.draw, Trials.from_scores

    def __init__(self, test: "Statistic") -> None:
        self._test = test

    def arm_means(self, theta: Floats, baseline: Values) -> list[Floats]:
        return [theta / (1 + theta)]

    def from_draws(self, snapshot: Snapshot) -> Scores:
        [drawn] = self.drawn_into.state(snapshot)
        return EqualRiskSets(drawn.total, drawn.n)

    def as_data(self, draws: Rows, state: State) -> Rows:
        """The z that lies as far as these events do from the hypothesis that decides them."""
        test, stream = self._test, draws.stream
        own = EqualRiskSets(state.treated_events[: len(draws)], state.events)
        theta = test.null[stream]
        if (sides := test.both_sides(own, stream)) is not None:
            alt = test.alt[stream]
            is_mirrored = sides[1] > test.sign[stream] * self.root(own, alt, 1.0)
            edge = np.where(is_mirrored, test.mirror[stream], alt)
            theta = np.where(sides[0] + sides[1] >= -1e-9, theta, edge)
        z = self.root(own, theta, 1.0) + np.log(theta) * np.sqrt(own.events) / 2
        return super().as_data(draws, NormalScores(z, own.events))
