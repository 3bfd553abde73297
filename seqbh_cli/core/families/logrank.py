"""Censored times in two arms: the log-rank test of a hazard ratio."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.bernoulli import Trials
from seqbh_cli.core.families.exponential import censoring_faults
from seqbh_cli.core.families.family import Checks, Family, Fault, Support
from seqbh_cli.core.families.parts.accumulators import Accumulator, Snapshot
from seqbh_cli.core.families.parts.draws import Draws, NormalValues
from seqbh_cli.core.families.parts.few_events import as_binomial, held_back
from seqbh_cli.core.families.parts.fields import require_arms
from seqbh_cli.core.families.parts.moments import excess
from seqbh_cli.core.families.parts.parameter import POSITIVE, Parameter
from seqbh_cli.core.families.parts.risk_sets import EventsAtExits, RiskSets
from seqbh_cli.core.families.parts.testing import Estimator, Test
from seqbh_cli.core.families.strata import with_strata
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.rows import Rows

if TYPE_CHECKING:
    from seqbh_cli.core.statistic import Statistic

# Past this, as with few events in unequal arms, z reaches 3 over 1.7 times as often as it should.
MATERIAL_SKEWNESS = 0.12
NEWTON_STEPS, FARTHEST_LOG_RATIO = 60, 25.0
# Elsewhere the normal approximation is as near to a real trial's power as whole events are.
FEW_EVENTS, MANY_EVENTS, STRONG_LOG_RATIO = 50, 500, 0.75


def logrank(stated: Hypothesis) -> Family:
    require_arms(stated, 2, "For one arm, use `family=exponential` with `event_col`.")
    support = Support(_faults, lambda rows: replace(rows, size=rows.event), ("event",), ("event",))
    family = Family(
        "logrank",
        Parameter("hazard ratio", POSITIVE, is_ratio=True),
        replace(support, non_negative=True, follows_up=True, sizes_are_events=True),
        EventsAtExits(),
        _LogRank(),
        _normal_draws(0.5),
        Checks(("allocation",)),
    )
    return with_strata(family, stated)


def _faults(rows: Rows) -> Iterator[Fault]:
    yield "value", rows.value < 0, "a follow-up time cannot be negative"
    yield from censoring_faults(rows)


class NormalScores(NamedTuple):
    """Schoenfeld's approximation: each event brings information share × (1 − share)."""

    z: Floats
    events: Values
    share: float = 0.5  # of the subjects who are treated

    def score(self, ratio: Values) -> tuple[Floats, Values, Values]:
        variance = self.events * self.share * (1 - self.share)
        return np.asarray(self.z * np.sqrt(variance) - variance * np.log(ratio)), variance, 0.0


class EqualRiskSets(NamedTuple):
    """While the treated share of those at risk stays as it began."""

    treated_events: Floats
    events: Values
    share: float = 0.5

    def score(self, ratio: Values) -> tuple[Floats, Floats, Floats]:
        share = np.broadcast_to(_chance_treated(ratio, self.share), self.treated_events.shape)
        variance = self.events * share * (1 - share)
        return self.treated_events - self.events * share, variance, variance * (1 - 2 * share)


def _chance_treated(ratio: Values, share: float) -> Floats:
    """That an event is a treated subject's."""
    odds = ratio * (share / (1 - share))
    return np.asarray(odds / (1 + odds))


def _drift(ratio: Values, share: float) -> Floats:
    """Of z, for each √event."""
    return np.asarray(np.log(ratio) * math.sqrt(share * (1 - share)))


Scores = RiskSets | NormalScores | EqualRiskSets


class _CoxRatio(Estimator):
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
        return [(subjects, events) for subjects, events in counts.transpose(1, 2, 0)]

    def information(self, state: Scores) -> Values:
        return state.score(1.0)[1]

    def equivalent_size(self, state: Scores) -> Values:
        return 4 * self.information(state)


class _LogRank(Test):
    estimator = _CoxRatio()
    scales = ("z",)

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        return ["censoring says nothing of a subject's risk"]

    def root(self, state: Scores, theta: Values, sd: Values) -> Floats:
        score, variance, third = moments = state.score(theta)
        z = np.where(variance > 0, score / np.sqrt(variance), np.nan)
        if len(skewed := np.flatnonzero(np.sign(z) * third > MATERIAL_SKEWNESS * variance**1.5)):
            z[skewed] = held_back(z[skewed], *as_binomial(*(np.take(m, skewed) for m in moments)))
        return z


@dataclass(frozen=True)
class _IntoScores(Accumulator):
    share: float = 0.5

    def state(self, snapshot: Snapshot) -> NormalScores:
        drawn = super().state(snapshot)
        return NormalScores(excess(drawn, 0.0) * np.sqrt(drawn[0].n), drawn[0].n, self.share)


@dataclass(frozen=True)
class _IntoEvents(Accumulator):
    share: float = 0.5

    def state(self, snapshot: Snapshot) -> EqualRiskSets:
        [drawn] = super().state(snapshot)
        return EqualRiskSets(drawn.total, drawn.n, self.share)


def _event_by_event(statistic: "Statistic", truth: Floats) -> Draws | None:
    """Draws of the arm in which each event falls, where the normal ones would mislead."""
    is_strong, horizon = np.abs(np.log(truth)).max() > STRONG_LOG_RATIO, statistic.settings.max_n
    has_few = is_strong if horizon is None else horizon < (MANY_EVENTS if is_strong else FEW_EVENTS)
    if not has_few:
        return None
    share = statistic.settings.treated_share
    return replace(
        _normal_draws(share),
        distribution=Trials(),
        arm_means=lambda theta, baseline: [_chance_treated(theta, share)],
        into=_IntoEvents(share=share),
        as_data=partial(_events_as_z, statistic),
    )


def _events_as_z(statistic: "Statistic", draws: Rows, state: EqualRiskSets) -> Rows:
    """The z that lies as far as these events do from the hypothesis that decides them."""
    stream, root = draws.stream, statistic.family.test.root
    own = state._replace(treated_events=state.treated_events[: len(draws)])
    theta = statistic.null[stream]
    if (sides := statistic.both_sides(own, stream)) is not None:
        alt = statistic.alt[stream]
        is_mirrored = sides[1] > statistic.sign[stream] * root(own, alt, 1.0)
        edge = np.where(is_mirrored, statistic.mirror[stream], alt)
        theta = np.where(sides[0] + sides[1] >= -1e-9, theta, edge)
    z = root(own, theta, 1.0) + _drift(theta, own.share) * np.sqrt(own.events)
    return _as_z(draws, NormalScores(z, own.events))


def _as_z(draws: Rows, state: NormalScores) -> Rows:
    return replace(draws, value=state.z[: len(draws)], size=np.full(len(draws), state.events))


def _as_stated(share: float, hypothesis: Hypothesis) -> Hypothesis:
    """No subjects are drawn, so the data are each look's z."""
    null, alt = (
        float(_drift(ratio, share)) if isinstance(ratio, float) else None
        for ratio in (hypothesis.null, hypothesis.alt)
    )
    return hypothesis._replace(family="z", null=null, alt=alt, strata=None)


def _normal_draws(share: float) -> Draws:
    return Draws(
        NormalValues(),
        lambda theta, baseline: [_drift(theta, share)],
        how="log-rank streams are approximate: their arms stay equally at risk, and many events "
        "are taken to be normal",
        into=_IntoScores(centred=True, share=share),
        as_data=_as_z,
        as_stated=partial(_as_stated, share),
        for_share=_normal_draws,
        instead=_event_by_event,
    )
