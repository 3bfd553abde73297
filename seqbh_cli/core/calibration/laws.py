"""What calibration is asked about and what it answers.

A law describes the process of a signed root z when the tested value is the true one.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from seqbh_cli.core.arrays import Floats

Side = Literal["greater", "less", "two-sided"]  # the boundary is crossed by z, −z or |z|


@dataclass(frozen=True)
class _Claim:
    # Whether the test that names this law keeps its levels at every size, and not just in the
    # limit. The probabilities are the same either way, so laws that differ in it share tables.
    exact: bool = field(default=False, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True)
class Gaussian(_Claim):
    """The standard z process, with independent increments."""


@dataclass(frozen=True)
class Binomial(_Claim):
    """binomial_root(successes, n, p)."""

    p: float


@dataclass(frozen=True)
class Poisson(_Claim):
    """poisson_root(count, rate × size)."""

    rate: float


@dataclass(frozen=True)
class Exponential(_Claim):
    """exponential_root, whose law does not depend on the mean."""


@dataclass(frozen=True)
class Student(_Claim):
    """student_root(t / √(n − arms), n), which exists once n > arms.

    With `gap` = δ/σ₁, a look crosses only if the estimate also lies more than gap/2 true standard
    deviations beyond the tested value (equation (39) under the simple alternative).
    One arm only.
    """

    arms: int = 1
    gap: float | None = None


@dataclass(frozen=True)
class Chi(_Claim):
    """The length of a standard z process in `dimension` dimensions; its side is "greater"."""

    dimension: int


Law = Gaussian | Binomial | Poisson | Exponential | Student | Chi


@dataclass(frozen=True)
class Walk:
    """A simple log-likelihood ratio, slope × total + drift × n, where its denominator is true."""

    law: Law  # of the observations; a Gaussian one has variance 1
    mean: float  # of one of them
    slope: float
    drift: float
    decay: float  # −log E exp(L/2) for one observation: Bhattacharyya's distance


Walks = tuple[Walk, Walk]  # that of G against H, and that of H against G


@dataclass(frozen=True)
class Calibration:
    """Critical values, with the levels along the last axis, and how they were found."""

    values: Floats
    attained: Floats  # the crossing probability at each level, with any margin for numerical error
    method: str
    seed: int | None = None
    relative_error: float | None = None  # if simulated: the largest standard error over its level

    @classmethod
    def uncrossable(cls, levels: int, method: str) -> "Calibration":
        return cls(np.full(levels, np.inf), np.zeros(levels), method)
