"""Tail probabilities on the log scale, which stay finite at any real size."""

from collections.abc import Callable
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values

UNDERFLOWS = 1e-250
LAGUERRE_NODES = 12


class _Special:
    """scipy.special, loaded at its first use: that takes longer than most analyses do."""

    def __getattr__(self, name: str) -> Any:
        import scipy.special

        return getattr(scipy.special, name)


special = _Special()


def log_beta_height(a: Values, b: Values, p: Values) -> Floats:
    """The log density of the log odds of a Beta(a, b), at those of p."""
    return np.asarray(a * np.log(p) + b * np.log1p(-p) - special.betaln(a, b))


def log_gamma_height(shape: Values, x: Values) -> Floats:
    """The log density of the log of a standard Gamma, at that of x."""
    return np.asarray(shape * np.log(x) - x - special.gammaln(shape))


def log_beta_tail(a: Values, b: Values, p: Values, sign: Values) -> Floats:
    """Above p (sign 1) or below it (sign −1)."""
    above = np.asarray(sign) > 0
    a, b, p = np.broadcast_arrays(
        np.where(above, b, a), np.where(above, a, b), np.where(above, 1 - p, p)
    )

    def far(a: Floats, b: Floats, p: Floats) -> Floats:
        inward = _laguerre(a - (a + b) * p, lambda u: -a * u - (a + b) * np.log1p(p * np.expm1(-u)))
        return log_beta_height(a, b, p) + inward

    return _logged(special.betainc(a, b, p), far, a, b, p)


def log_gamma_tail(shape: Values, x: Values, sign: Values) -> Floats:
    shape, x, sign = np.broadcast_arrays(shape, x, sign)
    tail, above = np.empty(x.shape), sign > 0
    tail[above] = special.gammaincc(shape[above], x[above])
    tail[~above] = special.gammainc(shape[~above], x[~above])

    def far(shape: Floats, x: Floats, sign: Floats) -> Floats:
        outward = _laguerre(sign * (x - shape), lambda u: sign * shape * u - x * np.expm1(sign * u))
        return log_gamma_height(shape, x) + outward

    return _logged(tail, far, shape, x, sign)


def log_student_cdf(t: Floats, freedom: Values) -> Floats:
    def far(t: Floats, freedom: Floats) -> Floats:
        return np.asarray(
            log_beta_tail(freedom / 2, 0.5, freedom / (freedom + t**2), -1) - np.log(2)
        )

    return _logged(special.stdtr(freedom, t), far, *np.broadcast_arrays(t, freedom))


def normal_score(t: Floats, freedom: Values) -> Floats:
    """The z with the same tail probability as this t."""
    return np.asarray(np.copysign(special.ndtri_exp(log_student_cdf(-np.abs(t), freedom)), t))


def _logged(tail: Floats, far: Callable[..., Floats], *arguments: Floats) -> Floats:
    logged, lost = np.array(np.log(np.maximum(tail, UNDERFLOWS))), tail < UNDERFLOWS
    if np.any(lost):
        logged[lost] = far(*(each[lost] for each in arguments))
    return logged


def _laguerre(slope: Floats, fall: Callable[[Floats], Floats]) -> Floats:
    """log ∫ exp(fall(u)) du over u > 0. So far out, a log density falls almost along a line."""
    nodes, weights = np.polynomial.laguerre.laggauss(LAGUERRE_NODES)
    heights = np.exp(fall(nodes[:, None] / slope) + nodes[:, None])
    return np.asarray(np.log((weights[:, None] * heights).sum(axis=0) / slope))
