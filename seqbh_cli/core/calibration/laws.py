"""What calibration is asked about and what it answers.

A law describes the process of a signed root z when the tested value is the true one.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.roots import binomial_root, poisson_root

if TYPE_CHECKING:
    from seqbh_cli.core.calibration.chains import Chain

Side = Literal["greater", "less", "two-sided"]  # the boundary is crossed by z, −z or |z|


@dataclass(frozen=True)
class _Law:
    # Whether the test that names this law keeps its levels at every size, and not just in the
    # limit. The probabilities are the same either way, so laws that differ in it share tables.
    exact: bool = field(default=False, kw_only=True, compare=False, repr=False)
    same_at_every_size: ClassVar[bool] = False
    whole_sizes: ClassVar[bool] = True


class CountLaw(_Law, ABC):
    """The root of a count, whose `mean` and `variance` are those in one unit of size."""

    mean: float
    variance: float

    @abstractmethod
    def root(self, counts: Floats, sizes: Floats) -> Floats: ...

    @abstractmethod
    def most(self, sizes: Values) -> Values: ...

    @abstractmethod
    def ratios(self, counts: Floats, size: float) -> Floats:
        """The chance of one more than each count, over its own."""

    @abstractmethod
    def log_generating(self, point: Any) -> Any:
        """log E(1 + point)^count, in one unit of size."""


class SmoothLaw(_Law, ABC):
    gap: float | None = None

    @abstractmethod
    def chain(self, side: Side) -> "tuple[Chain, bool]":
        """The oriented root as a Markov chain, and whether its lower tail counts as well."""


Law = CountLaw | SmoothLaw


@dataclass(frozen=True)
class Binomial(CountLaw):
    mean: float

    @property
    def variance(self) -> float:  # type: ignore[override]
        return self.mean * (1 - self.mean)

    def root(self, counts: Floats, sizes: Floats) -> Floats:
        return binomial_root(counts, sizes, self.mean)

    def most(self, sizes: Values) -> Values:
        return sizes

    def ratios(self, counts: Floats, size: float) -> Floats:
        if size != round(size):
            raise SettingError("`looks` and `max_n` count trials here, so they must be whole.")
        return (size - counts) / (counts + 1) * self.mean / (1 - self.mean)

    def log_generating(self, point: Any) -> Any:
        return np.log1p(self.mean * point + 1e-300)


@dataclass(frozen=True)
class Poisson(CountLaw):
    mean: float
    whole_sizes = False

    @property
    def variance(self) -> float:  # type: ignore[override]
        return self.mean

    def root(self, counts: Floats, sizes: Floats) -> Floats:
        return poisson_root(counts, self.mean * sizes)

    def most(self, sizes: Values) -> Values:
        return np.inf

    def ratios(self, counts: Floats, size: float) -> Floats:
        return self.mean * size / (counts + 1)

    def log_generating(self, point: Any) -> Any:
        return self.mean * point


class Gaussian(SmoothLaw):
    """The standard z process, with independent increments."""

    same_at_every_size = True

    def chain(self, side: Side) -> "tuple[Chain, bool]":
        return _chains().Chain(), side == "two-sided"


class Exponential(SmoothLaw):
    """exponential_root, whose law does not depend on the mean."""

    def chain(self, side: Side) -> "tuple[Chain, bool]":
        return _chains().ExponentialChain(-1 if side == "less" else 1), side == "two-sided"


@dataclass(frozen=True)
class Student(SmoothLaw):
    """student_root(t / √(n − arms), n), which exists once n > arms.

    With `gap` = δ/σ₁, a look crosses only if the estimate also lies more than gap/2 true standard
    deviations beyond the tested value (equation (39) under the simple alternative).
    One arm only.
    """

    arms: int = 1
    gap: float | None = None

    def chain(self, side: Side) -> "tuple[Chain, bool]":
        return _chains().StudentChain(self.arms), side == "two-sided"


@dataclass(frozen=True)
class Chi(SmoothLaw):
    """The length of a standard z process in `dimension` dimensions; its side is "greater"."""

    dimension: int
    same_at_every_size = True

    def chain(self, side: Side) -> "tuple[Chain, bool]":
        if self.dimension == 1:
            return Gaussian().chain("two-sided")
        return _chains().ChiChain(self.dimension), False


def _chains() -> Any:
    from seqbh_cli.core.calibration import chains  # loads scipy

    return chains


class Walk(NamedTuple):
    """A simple log-likelihood ratio, slope × total + drift × n, where its denominator is true."""

    law: Law  # of the observations; a Gaussian one has variance 1
    mean: float  # of one of them
    slope: float
    drift: float
    decay: float  # −log E exp(L/2) for one observation: Bhattacharyya's distance


Walks = tuple[Walk, Walk]  # that of G against H, and that of H against G


class Calibration(NamedTuple):
    """Critical values, with the levels along the last axis, and how they were found."""

    values: Floats
    attained: Floats  # the crossing probability at each level, with any margin for numerical error
    method: str
    seed: int | None = None
    relative_error: float | None = None  # if simulated: the largest standard error over its level

    @classmethod
    def uncrossable(cls, levels: int, method: str) -> "Calibration":
        return cls(np.full(levels, np.inf), np.zeros(levels), method)
