"""From a family's state to the test statistic, for many streams of one form."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Values
from seqbh_cli.core.families import allocated, family_of
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.families.parts.accumulators import State, taken
from seqbh_cli.core.families.parts.moments import VALUE
from seqbh_cli.core.families.parts.testing import Test
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.settings import Boundary, Settings

LARGEST_SCORE = 38.5  # of a tail that does not underflow
SIZE_OF_A_FINISHED_TABLE = 1e6  # for a mixture of bets, which loses little at other sizes


class PerStream:
    """A number for each of some streams. If all are alike, looking one up costs nothing."""

    def __init__(self, streams: Ints, values: Values) -> None:
        values = np.atleast_1d(values)
        self._values: Values = float(values[0])
        if not np.array_equal(values, np.broadcast_to(values[0], values.shape), equal_nan=True):
            self._values = np.full(streams.max() + 1, np.nan)
            self._values[streams] = values

    def __getitem__(self, stream: Ints) -> Values:
        return self._values if isinstance(self._values, float) else self._values.take(stream)


class Statistic:
    """The values as the user gave them. Subclasses compute the others.

    A statistic is large when the evidence is against H (a p-value is small), and NaN while there
    is none.
    """

    def __init__(
        self, streams: Ints, hypotheses: Sequence[Hypothesis], scale: str, settings: Settings
    ) -> None:
        self.family = allocated(family_of(hypotheses[0]), settings.treated_share)
        self._made_from = streams, hypotheses, scale, settings
        self.scale, self.settings, self.rejective = scale, settings, settings.rejective
        self.two_sided = hypotheses[0].two_sided
        null, alt, sd = self.family.parameter.values(hypotheses)
        sign = np.array([-1.0 if each.direction == "less" else 1.0 for each in hypotheses])
        mirror: Values = np.nan
        if self.two_sided:
            sign, mirror = np.where(alt < null, -1.0, 1.0), self.family.parameter.mirror(null, alt)
        self.null, self.alt, self.sd, self.sign, self.mirror = (
            PerStream(streams, values) for values in (null, alt, sd, sign, mirror)
        )
        line = (
            self.family.test.llr_line(null, alt, sd) if isinstance(self, LikelihoodRatio) else None
        )
        self._line = line and [PerStream(streams, values) for values in line]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._made_from  # a family holds functions, which cannot be pickled

    def __call__(self, state: State, stream: Ints) -> Floats:
        return np.asarray(state[0].total)

    def restated(self, test: Test, streams: Ints, alt: Floats, mirror: Floats) -> Self:
        """The same kind of statistic from another test, on a scale where null is 0."""
        other = copy(self)
        other.family, other._line = replace(self.family, test=test), None
        other.null, other.alt, other.mirror = (PerStream(streams, x) for x in (0.0, alt, mirror))
        return other

    def p_value(self, state: State, stream: Ints) -> Floats:
        """That of the family's fixed-sample test."""
        test, null, sd = self.family.test, self.null[stream], self.sd[stream]
        if not self.two_sided:
            return test.tail(state, null, sd, self.sign[stream])
        return np.asarray(2 * np.minimum(*(test.tail(state, null, sd, s) for s in (1.0, -1.0))))

    def both_sides(self, state: State, stream: Ints) -> tuple[Floats, Floats] | None:
        """If it has a part that tests H and one that tests G, those. Both rise toward G."""
        return None

    def where_beyond(self, state: State, stream: Ints, reach: Sequence[float]) -> Floats:
        """The statistic, though it may be given as 0 where it is surely within ±`reach`."""
        return self(state, stream)

    def moved(self, state: State, stream: Ints, theta: Floats, sign: Values) -> Floats:
        """Its part that tests H, if H were at `theta` and G above (sign 1) or below (sign −1)."""
        return np.full(len(stream), np.nan)  # as it was given, it cannot be moved


class LikelihoodRatio(Statistic):
    """The log-likelihood ratio of a simple G against a simple H (equation 19)."""

    def __call__(self, state: State, stream: Ints) -> Floats:
        if self._line:
            return _along(state, *(each[stream] for each in self._line))
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.family.test.llr(state, self.null[stream], self.alt[stream], self.sd[stream])

    def moved(self, state: State, stream: Ints, theta: Floats, sign: Values) -> Floats:
        alt = self.family.parameter.moved(theta, self.null[stream], self.alt[stream], sign)
        if line := self.family.test.llr_line(theta, alt, self.sd[stream]):
            return _along(state, *line)
        return self.family.test.llr(state, theta, alt, self.sd[stream])


def _along(state: State, slope: Values, pivot: Values) -> Floats:
    return np.asarray(slope * (state[0].total - state[0].n * (pivot - state[0].centres[VALUE])))


class SignedRoot(Statistic):
    """Equation 37 without its second factor n: the root against H or G, whichever is larger."""

    def __call__(self, state: State, stream: Ints) -> Floats:
        if (sides := self.both_sides(state, stream)) is None:
            return self._against_null(state, stream)
        # The margin keeps rounding from choosing the side at the midpoint.
        return np.where(sides[0] + sides[1] >= -1e-9, *sides)

    def both_sides(self, state: State, stream: Ints) -> tuple[Floats, Floats] | None:
        if self.rejective:
            return None
        against_alt = self._root(state, stream, self.alt)
        if self.two_sided:
            other_edge = -self._root(state, stream, self.mirror)
            has_edge = ~np.isnan(self.mirror[stream])
            against_alt = np.maximum(against_alt, np.where(has_edge, other_edge, -np.inf))
        return self._against_null(state, stream), against_alt

    def moved(self, state: State, stream: Ints, theta: Floats, sign: Values) -> Floats:
        return sign * self._plain_root(state, stream, theta)

    def _against_null(self, state: State, stream: Ints) -> Floats:
        root = self._root(state, stream, self.null)
        return np.abs(root) if self.two_sided else root

    @np.errstate(divide="ignore", invalid="ignore")
    def _root(self, state: State, stream: Ints, theta: PerStream) -> Floats:
        return self.sign[stream] * self._plain_root(state, stream, theta[stream])

    def _plain_root(self, state: State, stream: Ints, theta: Values) -> Floats:
        return self.family.test.root(state, theta, self.sd[stream])


class HeldBackRoot(SignedRoot):
    """No larger than the normal score of its exact tail, for a look that was not calibrated.

    The roots of t and of counts have heavier tails in small samples than at the planned size.
    """

    def _plain_root(self, state: State, stream: Ints, theta: Values) -> Floats:
        from scipy.special import ndtri

        root = super()._plain_root(state, stream, theta)
        tail = self.family.test.tail(state, theta, self.sd[stream], np.where(root < 0, -1.0, 1.0))
        return np.asarray(np.copysign(np.clip(-ndtri(tail), 0.0, np.abs(root)), root))


class TailScore(SignedRoot):
    """The normal score of the family's fixed-sample p-value, for a single look."""

    def _plain_root(self, state: State, stream: Ints, theta: Values) -> Floats:
        from scipy.special import ndtri

        test, sd = self.family.test, self.sd[stream]
        above, below = (test.tail(state, theta, sd, sign) for sign in (1.0, -1.0))
        # Both tails of a count may be over a half.
        score = -ndtri(np.minimum(np.minimum(above, below), 0.5))
        if (underflows := np.isinf(score)).any():
            root = np.fmax(np.abs(test.root(state, theta, sd)), LARGEST_SCORE)
            score = np.where(underflows, root, score)
        return np.asarray(np.where(above <= below, score, 0.0 - score))


class Mixture(Statistic):
    """log E against H; or, with its sign turned, against G if that is the larger."""

    @cached_property
    def weight(self) -> float:
        boundary = self.settings.boundary
        size = SIZE_OF_A_FINISHED_TABLE if boundary is None else Boundary.parse(boundary).parameter
        return mixtures.prior_weight(size or math.nan, self.settings.alpha)

    def __call__(self, state: State, stream: Ints) -> Floats:
        if (sides := self.both_sides(state, stream)) is None:
            return self._against_null(state, stream)
        # Weak evidence against one hypothesis must not read as evidence for it.
        against_null, against_alt = np.maximum(sides[0], 0.0), np.minimum(sides[1], 0.0)
        return np.where(against_null < -against_alt, against_alt, against_null)

    def both_sides(self, state: State, stream: Ints) -> tuple[Floats, Floats] | None:
        if self.rejective:
            return None
        return self._against_null(state, stream), -self._against_alt(self._log_e, state, stream)

    def where_beyond(self, state: State, stream: Ints, reach: Sequence[float]) -> Floats:
        """Incomplete beta and gamma functions are slow, and few looks come near a boundary."""
        sign = None if self.two_sided else self.sign[stream]
        within = self._ceiling(state, stream, self.null[stream], sign) < reach[0]
        if not self.rejective:
            within &= self._against_alt(self._ceiling, state, stream) < reach[1]
        statistic, near = np.zeros(len(stream)), np.flatnonzero(~within)
        if len(near):
            statistic[near] = self(taken(state, near), stream[near])
        return statistic

    def moved(self, state: State, stream: Ints, theta: Floats, sign: Values) -> Floats:
        return self._log_e(state, stream, theta, None if self.two_sided else sign)

    def _against_null(self, state: State, stream: Ints) -> Floats:
        sign = None if self.two_sided else self.sign[stream]
        return self._log_e(state, stream, self.null[stream], sign)

    def _against_alt(self, evidence: Callable[..., Floats], state: State, stream: Ints) -> Floats:
        """A two-sided G must be ruled out at both of its edges."""
        sign, mirror = self.sign[stream], self.mirror[stream]
        against = evidence(state, stream, self.alt[stream], -sign)
        return (
            np.fmin(against, evidence(state, stream, mirror, sign)) if self.two_sided else against
        )

    @np.errstate(divide="ignore", invalid="ignore")
    def _log_e(self, state: State, stream: Ints, theta: Values, sign: mixtures.Sign) -> Floats:
        return self.family.test.log_mixture(state, theta, self.sd[stream], self.weight, sign)

    @np.errstate(divide="ignore", invalid="ignore")
    def _ceiling(self, state: State, stream: Ints, theta: Values, sign: mixtures.Sign) -> Floats:
        root = self.family.test.ceiling_root(state, theta, self.sd[stream])
        return (root if sign is None else np.maximum(sign * root, 0.0)) ** 2 / 2 + math.log(2)
