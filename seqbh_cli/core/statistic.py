"""From a family's state to the test statistic, for many streams of one form."""

from collections.abc import Sequence

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Values
from seqbh_cli.core.families import family_of
from seqbh_cli.core.families.accumulators import State
from seqbh_cli.core.hypothesis import Hypothesis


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
        self, streams: Ints, hypotheses: Sequence[Hypothesis], scale: str, rejective: bool
    ) -> None:
        self.family = family_of(hypotheses[0])
        self.scale, self.rejective = scale, rejective
        self.two_sided = hypotheses[0].two_sided
        null, alt, sd = self.family.parameters(hypotheses)
        sign = np.array([-1.0 if each.direction == "less" else 1.0 for each in hypotheses])
        mirror: Values = np.nan
        if self.two_sided:
            sign, mirror = np.where(alt < null, -1.0, 1.0), self.family.mirror(null, alt)
        self.null, self.alt, self.sd, self.sign, self.mirror = (
            PerStream(streams, values) for values in (null, alt, sd, sign, mirror)
        )
        line = self.family.llr_line(null, alt, sd) if isinstance(self, LikelihoodRatio) else None
        self._line = line and [PerStream(streams, values) for values in line]

    def __call__(self, state: State, stream: Ints) -> Floats:
        return np.asarray(state[0].total)

    def both_sides(self, state: State, stream: Ints) -> tuple[Floats, Floats] | None:
        """If it has a part that tests H and one that tests G, those. Both rise toward G."""
        return None


class LikelihoodRatio(Statistic):
    """The log-likelihood ratio of a simple G against a simple H (equation 19)."""

    def __call__(self, state: State, stream: Ints) -> Floats:
        if self._line:
            slope, pivot = self._line
            arm = state[0]
            return np.asarray(slope[stream] * (arm.total - arm.n * (pivot[stream] - arm.centre)))
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.family.llr(state, self.null[stream], self.alt[stream], self.sd[stream])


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

    def _against_null(self, state: State, stream: Ints) -> Floats:
        root = self._root(state, stream, self.null)
        return np.abs(root) if self.two_sided else root

    @np.errstate(divide="ignore", invalid="ignore")
    def _root(self, state: State, stream: Ints, theta: PerStream) -> Floats:
        return self.sign[stream] * self.family.root(state, theta[stream], self.sd[stream])
