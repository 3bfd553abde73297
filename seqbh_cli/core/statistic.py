"""From sufficient sums to the test statistic, for many streams of one form."""

from collections.abc import Sequence

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Values
from seqbh_cli.core.families.base import Sums
from seqbh_cli.core.hypothesis import Hypothesis, parameters


class PerStream:
    """A number for each of some streams. If all are alike, looking one up costs nothing."""

    def __init__(self, streams: Ints, values: Floats) -> None:
        self._values: Values = float(values[0])
        if not np.array_equal(values, np.broadcast_to(values[0], values.shape), equal_nan=True):
            self._values = np.full(streams.max() + 1, np.nan)
            self._values[streams] = values

    def __getitem__(self, stream: Ints) -> Values:
        return self._values if isinstance(self._values, float) else self._values.take(stream)


class Statistic:
    """The statistic of streams that share a family, a scale and a number of sides.

    It is large when the evidence is against H (a p-value is small), and NaN while there is none.
    """

    def __init__(
        self, streams: Ints, hypotheses: Sequence[Hypothesis], scale: str, rejective: bool
    ) -> None:
        self.family = hypotheses[0].model
        self.scale = scale
        self.two_sided = hypotheses[0].two_sided
        self._rejective = rejective
        null, alt, sd = parameters(hypotheses)
        sign = np.array([-1.0 if each.direction == "less" else 1.0 for each in hypotheses])
        if self.two_sided:
            sign = np.where(alt < null, -1.0, 1.0)
        self.null, self.alt, self.sd, self.sign, self.mirror = (
            PerStream(streams, values)
            for values in (null, alt, sd, sign, self.family.mirror(null, alt))
        )
        line = self.family.llr_line(null, alt, sd) if scale == "llr" else None
        self._line = line and [PerStream(streams, values) for values in line]

    def __call__(self, sums: Sums, stream: Ints) -> Floats:
        if self._line:
            slope, pivot = self._line
            n, total, _, centre = sums[0]
            return slope[stream] * (total - n * (pivot[stream] - centre))
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.scale == "llr":
                return self.family.llr(sums, self.null[stream], self.alt[stream], self.sd[stream])
            if self.scale == "z":
                return self._signed_root(sums, stream)
        return sums[0].total

    @np.errstate(divide="ignore", invalid="ignore")
    def roots(self, sums: Sums, stream: Ints) -> tuple[Floats, Floats | None]:
        """The signed roots against H and against G. Both rise as the estimate moves toward G."""
        sign, sd = self.sign[stream], self.sd[stream]

        def root(theta: PerStream) -> Floats:
            return sign * self.family.root(sums, theta[stream], sd)

        against_null = np.abs(root(self.null)) if self.two_sided else root(self.null)
        if self._rejective:
            return against_null, None
        if not self.two_sided:
            return against_null, root(self.alt)
        other_side = np.where(np.isnan(self.mirror[stream]), -np.inf, -root(self.mirror))
        return against_null, np.maximum(root(self.alt), other_side)

    def _signed_root(self, sums: Sums, stream: Ints) -> Floats:
        """Eq. LambdaH without its second factor n: the root against H or G, whichever is larger."""
        against_null, against_alt = self.roots(sums, stream)
        if against_alt is None:
            return against_null
        # The margin keeps rounding from choosing the side at the midpoint.
        return np.where(against_null + against_alt >= -1e-9, against_null, against_alt)
