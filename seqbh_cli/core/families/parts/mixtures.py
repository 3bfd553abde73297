"""Log likelihood ratios averaged over a conjugate prior about the tested value (man/method.md).

The prior is worth `weight` observations. `sign` cuts it to the side above (1) or below (−1), and
None keeps both.
"""

import math

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.parts import tails
from seqbh_cli.core.families.parts.tails import special

Sign = Values | None


def prior_weight(size: float, alpha: float) -> float:
    """That which makes the normal mixture most sensitive near this size."""
    strictness = -2 * math.log(alpha)
    return size / (strictness + math.log1p(strictness))


def normal(z: Floats, n: Values, weight: float, sign: Sign, dimension: int = 1) -> Floats:
    shrunk = z * np.sqrt(n / (weight + n))
    both = (shrunk**2 - dimension * np.log1p(n / weight)) / 2
    mixed = both if sign is None else both + math.log(2) + special.log_ndtr(sign * shrunk)
    return np.asarray(mixed)


def student(t: Floats, freedom: Values, n: Values, weight: float, sign: Sign) -> Floats:
    kept = weight / (weight + n)
    shrunk = t * np.sqrt(n / (weight + n) / (freedom + kept * t**2))
    both = np.log(kept) / 2 + (freedom + 1) / 2 * np.log1p(shrunk**2)
    if sign is None:
        return np.asarray(both)
    side = tails.log_student_cdf(sign * shrunk * np.sqrt(freedom + 1), freedom + 1)
    return np.asarray(both + math.log(2) + side)


def beta(successes: Floats, n: Values, p: Values, weight: float, sign: Sign) -> Floats:
    def log_mass(a: Values, b: Values) -> Floats:
        side = 0.0 if sign is None else tails.log_beta_tail(a, b, p, sign)
        return side - tails.log_beta_height(a, b, p)

    a, b = weight * p, weight * (1 - p)
    return log_mass(a + successes, b + (n - successes)) - log_mass(a, b)


def gamma(events: Values, expected: Values, prior_events: Values, sign: Sign) -> Floats:
    """For a rate of events, over the tested rate."""

    def log_mass(shape: Values, x: Values) -> Floats:
        side = 0.0 if sign is None else tails.log_gamma_tail(shape, x, sign)
        return side - tails.log_gamma_height(shape, x)

    prior = log_mass(prior_events, prior_events)
    return log_mass(prior_events + events, prior_events + expected) - prior
