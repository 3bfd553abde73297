"""A stand-in for any family: its signed root moves as a Brownian motion in the information.

Information is counted in each stream's present amount, so a stream stands at t = 1, and its score
there is its root against null. Another hypothesis is known by its *gap*: how much less the root
against it is. The score gains that much a unit of t if that hypothesis is true.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Values
from seqbh_cli.core.calibration.laws import CountLaw
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.families.parts.accumulators import State
from seqbh_cli.core.families.parts.testing import Test
from seqbh_cli.core.intervals import interval
from seqbh_cli.core.statistic import LikelihoodRatio, Mixture, PerStream
from seqbh_cli.core.vocabulary import SPENDING_BOUNDARIES

_AGAINST = np.array([[1.0], [-1.0]])  # turns a statistic's two sides into evidence against H and G


class BrownianState(NamedTuple):
    stream: Ints
    score: Floats
    t: Floats


class _Brownian(Test):
    """Its evidence is shifted to agree with the family's own."""

    def __init__(self, size: PerStream) -> None:
        self._size = size
        self.shifts = [PerStream(np.zeros(1, np.intp), 0.0)] * 2  # against null and against alt

    def root(self, state: BrownianState, theta: Values, sd: Values) -> Floats:
        return np.asarray((state.score - theta * state.t) / np.sqrt(state.t))

    def llr(self, state: BrownianState, null: Values, alt: Values, sd: Values) -> Floats:
        return np.asarray(alt * (state.score - alt * state.t / 2) + self._shift(state, null))

    def log_mixture(
        self, state: BrownianState, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        root, size = self.root(state, theta, sd), self._size[state.stream] * state.t
        return mixtures.normal(root, size, weight, sign) + self._shift(state, theta)

    def ceiling_root(self, state: BrownianState, theta: Values, sd: Values) -> Floats:
        root, shift = self.root(state, theta, sd), np.maximum(self._shift(state, theta), 0.0)
        return np.asarray(np.copysign(np.sqrt(root**2 + 2 * shift), root))

    def _shift(self, state: BrownianState, theta: Values) -> Values:
        return self.shifts[bool(np.any(theta))][state.stream]


@dataclass(frozen=True)
class StandIn:
    """Some streams of one group. Each array has a place for each of them."""

    group: StreamGroup  # with the same kind of statistic and the same table, on `BrownianState`
    stream: Ints
    score: Floats
    gap: Floats  # of alt; NaN if there is none
    other_gap: Floats  # of the other edge of a two-sided G; NaN if there is none
    information: Floats
    half_a_count: float  # in standard deviations of one unit of size, where bounds lie on counts

    @classmethod
    @np.errstate(divide="ignore", invalid="ignore")
    def of(cls, group: StreamGroup, stream: Ints, state: State) -> "StandIn":
        own, estimator = group.statistic, group.family.estimator

        def root(theta: PerStream) -> Floats:
            known = ~np.isnan(theta[stream])
            at = np.where(known, theta[stream], own.null[stream]) + np.zeros(len(stream))
            return np.where(known, group.family.test.root(state, at, own.sd[stream]), np.nan)

        score = root(own.null)
        gap, other_gap = score - root(own.alt), score - root(own.mirror)
        test = _Brownian(PerStream(stream, estimator.equivalent_size(state)))
        statistic = own.restated(test, stream, gap, other_gap)
        if isinstance(own, LikelihoodRatio | Mixture):
            now = BrownianState(stream, score, 0 * score + 1)
            real, modelled = (
                np.array(each.both_sides(at, stream) or [each(at, stream)] * 2)
                for each, at in ((own, state), (statistic, now))
            )
            shifts = np.nan_to_num(real - modelled, posinf=0.0, neginf=0.0) * _AGAINST
            if isinstance(own, Mixture):
                at_bound = _shift_at_a_bound(own, stream, state, group.reach[0])
                is_far = (real * _AGAINST < group.reach[0]) & np.isfinite(at_bound)
                shifts = np.where(is_far, at_bound, shifts)
            test.shifts = [PerStream(stream, each) for each in shifts]
        information = estimator.information(state) + np.zeros(len(stream))
        figures = score, gap, other_gap, information, _half_a_count(group)
        return cls(replace(group, statistic=statistic), stream, *figures)

    def only(self, these: Ints) -> "StandIn":
        arrays = {name: each[these] for name, each in vars(self).items() if np.ndim(each)}
        return replace(self, **arrays)

    def drift(self, effect: str) -> Floats:
        """A two-sided alt is taken on the side of the estimate."""
        if effect == "estimate":
            return self.score
        return np.where(self.score * self.other_gap > 0, self.other_gap, self.gap)

    def toward_a_bound(self, rows: Ints, score: Floats, t: Floats, by: Floats) -> Floats:
        """Scores, a row for each of some streams, moved so much nearer to a decision."""
        statistic, gap = self.group.statistic, self.gap[rows, None]
        if statistic.rejective:
            side = score if statistic.two_sided else statistic.sign[self.stream[rows, None]]
            return np.asarray(score + np.copysign(by, side))
        if not statistic.two_sided:
            return np.asarray(score + np.copysign(by, score - gap * t / 2))
        edge = np.where(score * self.other_gap[rows, None] > 0, self.other_gap[rows, None], gap)
        distance = np.abs(score) + np.copysign(by, np.abs(score) - np.abs(edge) * t / 2)
        return np.asarray(np.copysign(np.maximum(distance, 0.0), score))


def _shift_at_a_bound(own: Mixture, stream: Ints, state: State, bound: float) -> Floats:
    """How far a family's mixture lies above the normal one, for a value that it just rules out.

    Priors differ most where the evidence is weak, and there no decision falls.
    """
    family, (low, high) = own.family, interval(own, state, stream, np.full(len(stream), bound))
    limit = np.where(np.asarray(own.sign[stream]) > 0, low, high)
    least, greatest = family.parameter.limits
    is_inside = (least < limit) & (limit < greatest)
    root = family.test.root(state, np.where(is_inside, limit, own.null[stream]), own.sd[stream])
    size, sign = family.estimator.equivalent_size(state), None if own.two_sided else 1.0
    normal = mixtures.normal(np.abs(root), size, own.weight, sign)
    return np.where(is_inside, bound - normal, np.nan)


def _half_a_count(group: StreamGroup) -> float:
    """A spending function's bounds lie on whole counts, and to land on one is to cross it."""
    if group.table.boundary.partition(":")[0] not in SPENDING_BOUNDARIES:
        return 0.0
    law = group.family.test.law(group.first_null)
    return 0.5 / law.variance**0.5 if isinstance(law, CountLaw) else 0.0
