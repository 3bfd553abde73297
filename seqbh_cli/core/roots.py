"""Signed roots ±√(2Λ) of one-sample generalised likelihood ratios (equation 35).

Each is positive when the estimate lies above the tested value. The families and the calibration
share them, so a calibrated boundary meets the very numbers that the data give.
"""

import numpy as np

from seqbh_cli.core.arrays import Floats

TIE_TOLERANCE = 1e-9  # a statistic this near a critical value, relatively, has reached it


def deviance(observed: Floats, expected: Floats | float) -> Floats:
    """2[x log(x/m) − (x − m)], one count's share of 2Λ, with 0 log 0 = 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = observed - expected
        logged = np.where(observed > 0, observed * np.log1p(gap / expected), 0.0)
    return np.maximum(2 * (logged - gap), 0.0)


def poisson_root(count: Floats, expected: Floats | float) -> Floats:
    return np.copysign(np.sqrt(deviance(count, expected)), count - expected)


def binomial_root(successes: Floats, trials: Floats | float, p: Floats | float) -> Floats:
    twice_log = deviance(successes, trials * p) + deviance(trials - successes, trials * (1 - p))
    return np.copysign(np.sqrt(twice_log), successes - trials * p)


def exponential_root(total: Floats, n: Floats | float, mean: Floats | float) -> Floats:
    ratio = total / (n * mean)
    with np.errstate(divide="ignore"):
        return np.copysign(np.sqrt(np.maximum(2 * n * (ratio - 1 - np.log(ratio)), 0.0)), ratio - 1)


def student_root(ratio: Floats, n: Floats | float) -> Floats:
    """`ratio` is t / √(degrees of freedom), and `n` counts all arms (equation 39)."""
    return np.copysign(np.sqrt(n * np.log1p(ratio**2)), ratio)
