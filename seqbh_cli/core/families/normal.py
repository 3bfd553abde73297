"""Normal observations with known variance: one mean, the difference of two, or a vector's mean.

After whitening, a vector's parameter is one number: the Mahalanobis distance from the null mean,
either along the line to the alternative or, for a two-sided test, in any direction.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Chi, Gaussian, Law, Walk, Walks
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.family import Checks, Family, Support
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.families.parts.accumulators import Accumulator, State
from seqbh_cli.core.families.parts.draws import Distribution, Draws, NormalValues, Rng, shifted
from seqbh_cli.core.families.parts.means import Means
from seqbh_cli.core.families.parts.moments import VALUE, Arms
from seqbh_cli.core.families.parts.parameter import (
    POSITIVE,
    REAL_LINE,
    Parameter,
    require_different,
)
from seqbh_cli.core.families.parts.tails import special
from seqbh_cli.core.families.parts.testing import Test
from seqbh_cli.core.families.strata import MeansByTime, StratifiedMeans, within_times
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.limits import MAX_DIMENSION
from seqbh_cli.core.settings import (
    require_choice,
    require_covariance,
    require_number,
    require_positive,
)
from seqbh_cli.core.vocabulary import DIRECTIONS

SIEGMUND_OVERSHOOT = 0.583  # in standard deviations of one step of the log-likelihood ratio


def normal(stated: Hypothesis) -> Family:
    if stated.arms == 2:
        in_strata = _ZTest(StratifiedMeans())
        return within_times(_DIFFERENCE, stated, MeansByTime(centred=True), in_strata)
    if stated.value_cov is None:
        return _MEAN
    line = _Projection(stated)
    limits = POSITIVE if line.radial else REAL_LINE
    words = "Mahalanobis distance from the null mean"
    parameter = _Distance(words, limits, attains_limits=True, alt=line.distance)
    test, draws = _VectorTest(line), Draws(_NormalVectors(line))
    return Family("normal", parameter, Support(), Accumulator(columns=line.columns), test, draws)


class _KnownSd(Parameter):
    def scale(self, stated: Hypothesis) -> dict[str, Any]:
        return {"sd": 1.0 if stated.sd is None else require_positive("sd", stated.sd)}


class _ZTest(Test):
    """With two arms the size of a step depends on the allocation, so no overshoot is assumed."""

    estimator: Means
    martingale = "alone"

    def __init__(self, means: Means) -> None:
        self.estimator = means

    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        means = self.estimator
        return np.asarray(means.excess(state, theta) * np.sqrt(means.information(state)) / sd)

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Gaussian(exact=True)


class _OneArmZ(_ZTest):
    martingale = "jointly"

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values] | None:
        return (alt - null) / sd**2, (null + alt) / 2

    def walks(self, null: float, alt: float, sd: float) -> Walks:
        """In standard deviations from null, so that streams with one effect size share a table."""
        gap = abs(alt - null) / sd
        drift, decay = gap**2 / 2, gap**2 / 8
        return Walk(Gaussian(), 0.0, gap, -drift, decay), Walk(Gaussian(), gap, -gap, drift, decay)

    def overshoot(self, null: Floats, alt: Floats, sd: Floats) -> Floats:
        return SIEGMUND_OVERSHOOT * np.minimum(np.abs(alt - null) / sd, 2.0)


class _MeanOrVector(_KnownSd):
    def completed(self, stated: Hypothesis, arms: int) -> Hypothesis:
        lengths = {len(value) for value in (stated.null, stated.alt) if isinstance(value, tuple)}
        if not lengths or stated.null is None:
            return super().completed(stated, arms)
        dimension = max(lengths)
        if len(lengths) > 1 or not 2 <= dimension <= MAX_DIMENSION:
            raise SettingError(f"`null` and `alt` need one length, from 2 to {MAX_DIMENSION}.")

        def vector(name: str, value: Any) -> tuple[float, ...]:
            parts = value if isinstance(value, tuple) else (value,) * dimension
            return tuple(require_number(name, part) for part in parts)

        null = vector("null", stated.null)
        alt = None if stated.alt is None else vector("alt", stated.alt)
        require_different(null, alt)
        direction = stated.direction or ("two-sided" if alt is None else "greater")
        require_choice("direction", direction, DIRECTIONS)
        if direction == "less" or (alt is None and direction == "greater"):
            raise SettingError("A vector has no sides: leave out `direction`, or use two-sided.")
        independent = self.scale(stated)["sd"] ** 2 * np.eye(dimension)
        given = independent if stated.value_cov is None else stated.value_cov
        covariance = require_covariance("value_cov", given, dimension, definite=True)
        matrix = tuple(map(tuple, covariance.tolist()))
        return Hypothesis(stated.family, null, alt, None, direction, None, 1, matrix)


@dataclass(frozen=True)
class _Distance(Parameter):
    alt: float = math.nan

    def values(self, alike: Sequence[Hypothesis]) -> tuple[Floats, Floats, Floats]:
        return np.zeros(len(alike)), np.full(len(alike), self.alt), np.ones(len(alike))


class _Projection(Means):
    def __init__(self, hypothesis: Hypothesis) -> None:
        self.origin, self.radial = np.array(hypothesis.null), hypothesis.two_sided
        self.columns = VALUE, *(f"{VALUE} {axis + 1}" for axis in range(1, len(self.origin)))
        self.colouring = np.linalg.cholesky(np.array(hypothesis.value_cov))
        self._whitening = np.linalg.inv(self.colouring)
        shift = np.eye(len(self.origin))[0]
        if hypothesis.alt is not None:
            shift = self._whitening @ (np.array(hypothesis.alt) - self.origin)
        self.distance = np.nan if hypothesis.alt is None else float(np.linalg.norm(shift))
        self.heading = shift / np.linalg.norm(shift)

    def excess(self, sums: Arms, theta: Values) -> Floats:
        means = np.stack([sums[0].mean(name) for name in self.columns], axis=1)
        # einsum adds in one order whatever the number of rows, which BLAS does not promise.
        white = np.einsum("ij,kj->ik", means - self.origin, self._whitening)
        if self.radial:
            return np.asarray(np.linalg.norm(white, axis=1) - theta)
        return np.asarray(np.einsum("ij,j->i", white, self.heading) - theta)

    def by_arm(self, sums: Arms) -> list[tuple[Values, Values]]:
        return [(sums[0].n, np.nan)]


class _VectorTest(_OneArmZ):
    def __init__(self, line: _Projection) -> None:
        self.estimator, self._dimension, self._radial = line, len(line.origin), line.radial

    def llr_line(self, null: Values, alt: Values, sd: Values) -> None:
        return None

    def law(self, theta: float, gap: float | None = None) -> Law:
        # Away from the null a length is at least its projection, so the Gaussian law is safe.
        is_length = self._radial and theta == 0
        return Chi(self._dimension, exact=True) if is_length else Gaussian(exact=True)

    def log_mixture(
        self, sums: Arms, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        dimension = self._dimension if sign is None else 1
        return mixtures.normal(self.root(sums, theta, sd), sums[0].n, weight, sign, dimension)

    def tail(self, sums: Arms, null: Values, sd: Values, sign: Values) -> Floats:
        if not self._radial:
            return super().tail(sums, null, sd, sign)
        # A two-sided test doubles the smaller tail, and a length has only one.
        return np.asarray(special.chdtrc(self._dimension, self.root(sums, null, sd) ** 2) / 2)


class _NormalVectors(Distribution):
    sums_keep_correlation = True

    def __init__(self, line: _Projection) -> None:
        self._origin, self._heading, self._colouring = line.origin, line.heading, line.colouring

    def draw(self, rng: Rng, mean: Values, sd: Values, size: float, count: int) -> Floats:
        return self.from_scores(rng.standard_normal((count, len(self._origin))), mean, sd, size)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        white = size * np.asarray(mean)[..., None] * self._heading + math.sqrt(size) * scores
        return np.asarray(size * self._origin + white @ self._colouring.T)

    def expected_total(self, mean: Floats, size: float) -> Floats:
        return self.from_scores(np.zeros((len(mean), len(self._origin))), mean, 1.0, size)


_MEAN = Family(
    "normal",
    _MeanOrVector("mean", takes=("sd",)),
    Support(reads=("variance",)),
    Accumulator(centred=True),
    _OneArmZ(Means()),
    Draws(NormalValues()),
    Checks(("dispersion", "order"), lambda mean, sd: (sd**2, 0.0)),
)
_DIFFERENCE = replace(
    _MEAN,
    parameter=_KnownSd("difference of means", takes=("sd",)),
    accumulator=Accumulator(arms=2, centred=True),
    test=_ZTest(Means()),
    sampler=Draws(NormalValues(), shifted),
)
