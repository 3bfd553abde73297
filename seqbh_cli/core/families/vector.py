"""Vector observations: a multivariate normal mean with known covariance.

After whitening, the parameter is one number: the Mahalanobis distance from the null mean, either
along the line to the alternative or, for a two-sided test, in any direction.
"""

import math

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Chi, Gaussian, Law
from seqbh_cli.core.families.base import Family, Sums
from seqbh_cli.core.families.normal import Normal


class VectorNormal(Family):
    name = "normal"
    parameter = "Mahalanobis distance from the null mean"
    overshoot = Normal.overshoot
    llr_walk = Normal.llr_walk

    def __init__(self, null: Floats, alt: Floats | None, covariance: Floats, radial: bool) -> None:
        self.dimension = len(null)
        self.origin = null
        self.radial = radial
        self.limits = (0.0 if radial else -math.inf, math.inf)
        self.colouring = np.linalg.cholesky(covariance)
        self._whitening = np.linalg.inv(self.colouring)
        shift = np.eye(len(null))[0] if alt is None else self._whitening @ (alt - null)
        self.distance = float(np.linalg.norm(shift))
        self._heading = shift / self.distance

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
        return Chi(self.dimension) if self.radial and theta == 0 else Gaussian()

    def tail(self, sums: Sums, null: Values, sd: Values, sign: Values) -> Floats:
        from scipy.special import chdtrc

        if not self.radial:
            return super().tail(sums, null, sd, sign)
        # A two-sided test doubles the smaller tail, and a length has only one.
        return np.asarray(chdtrc(self.dimension, self.root(sums, null, sd) ** 2) / 2)

    def draw(
        self, rng: "np.random.Generator", mean: Values, sd: Values, size: float, count: int
    ) -> Floats:
        return self.from_scores(rng.standard_normal((count, self.dimension)), mean, sd, size)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        white = size * np.asarray(mean)[..., None] * self._heading + math.sqrt(size) * scores
        return np.asarray(size * self.origin + white @ self.colouring.T)
