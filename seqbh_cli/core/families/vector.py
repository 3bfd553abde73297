"""Vector observations: a multivariate normal mean with known covariance.

After whitening, the parameter is one number: the Mahalanobis distance from the null mean, either
along the line to the alternative or, for a two-sided test, in any direction.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Chi, Gaussian, Law
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families import mixtures
from seqbh_cli.core.families.accumulators import Accumulator, Sums
from seqbh_cli.core.families.base import POSITIVE, REAL_LINE, Family, require_different
from seqbh_cli.core.families.normal import Mean
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.limits import MAX_DIMENSION
from seqbh_cli.core.matrices import check_covariance
from seqbh_cli.core.settings import require_choice, require_number
from seqbh_cli.core.vocabulary import DIRECTIONS


class MeanOrVector(Mean):
    """One normal mean, unless the hypothesis holds a vector."""

    def complete(self, stated: Hypothesis) -> Hypothesis:
        lengths = {len(value) for value in (stated.null, stated.alt) if isinstance(value, tuple)}
        if not lengths or stated.null is None:
            return super().complete(stated)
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
        independent = self.own(stated)["sd"] ** 2 * np.eye(dimension)
        given = independent if stated.value_cov is None else stated.value_cov
        covariance = check_covariance("value_cov", given, dimension, definite=True)
        matrix = tuple(map(tuple, covariance.tolist()))
        return Hypothesis(self.name, null, alt, None, direction, None, 1, matrix)

    def variant(self, hypothesis: Hypothesis) -> Family:
        return self if hypothesis.value_cov is None else _vector_mean(hypothesis)


class VectorMean(Mean):
    checked_for = ()
    parameter = "Mahalanobis distance from the null mean"
    takes = reads = ()
    attains_limits = True

    def __init__(self, hypothesis: Hypothesis) -> None:
        self.origin, self.radial = np.array(hypothesis.null), hypothesis.two_sided
        self.accumulator = Accumulator(dimension=len(self.origin))
        self.limits = POSITIVE if self.radial else REAL_LINE
        self.colouring = np.linalg.cholesky(np.array(hypothesis.value_cov))
        self._whitening = np.linalg.inv(self.colouring)
        shift = np.eye(len(self.origin))[0]
        if hypothesis.alt is not None:
            shift = self._whitening @ (np.array(hypothesis.alt) - self.origin)
        self._distance = np.nan if hypothesis.alt is None else float(np.linalg.norm(shift))
        self._heading = shift / np.linalg.norm(shift)

    def parameters(self, alike: Sequence[Hypothesis]) -> tuple[Floats, Floats, Floats]:
        return np.zeros(len(alike)), np.full(len(alike), self._distance), np.ones(len(alike))

    def estimate(self, sums: Sums) -> Floats:
        means = sums[0].total / np.asarray(sums[0].n)[..., None]
        # einsum adds in one order whatever the number of rows, which BLAS does not promise.
        white = np.einsum("ij,kj->ik", means - self.origin, self._whitening)
        if self.radial:
            return np.asarray(np.linalg.norm(white, axis=1))
        return np.asarray(np.einsum("ij,j->i", white, self._heading))

    def root(self, sums: Sums, theta: Values, sd: Values) -> Floats:
        return np.asarray((self.estimate(sums) - theta) * np.sqrt(sums[0].n))

    def law(self, theta: float, gap: float | None = None) -> Law:
        # Away from the null a length is at least its projection, so the Gaussian law is safe.
        return Chi(len(self.origin)) if self.radial and theta == 0 else Gaussian()

    def llr_line(self, null: Values, alt: Values, sd: Values) -> None:
        return None

    def log_mixture(
        self, sums: Sums, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        dimension = len(self.origin) if sign is None else 1
        return mixtures.normal(self.root(sums, theta, sd), sums[0].n, weight, sign, dimension)

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        from scipy.special import chdtrc

        if not self.radial:
            return super().tail(sums, null, sd, sign)
        # A two-sided test doubles the smaller tail, and a length has only one.
        return np.asarray(chdtrc(len(self.origin), self.root(sums, null, sd) ** 2) / 2)

    def draw(
        self, rng: "np.random.Generator", mean: Values, sd: Values, size: float, count: int
    ) -> Floats:
        return self.from_scores(rng.standard_normal((count, len(self.origin))), mean, sd, size)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        white = size * np.asarray(mean)[..., None] * self._heading + math.sqrt(size) * scores
        return np.asarray(size * self.origin + white @ self.colouring.T)

    def expected_total(self, mean: Floats, size: float) -> Floats:
        return self.from_scores(np.zeros((len(mean), len(self.origin))), mean, 1.0, size)


_vector_mean = lru_cache(maxsize=1024)(VectorMean)
