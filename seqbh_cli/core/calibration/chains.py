"""Each continuous signed root as a Markov chain: its law at one look, and its bridge.

The bridge is the law of the previous look's root given the present one. The root of Student's t
is Markov too, because the sum of squares is independent of all the t statistics so far.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np
from scipy import special

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.roots import exponential_root, student_root

_TABLE = np.linspace(-1, 1, 601)  # slow distribution functions are tabulated on this, scaled


@dataclass(frozen=True)
class Step:
    """From one look to the next. `fresh` is the share of the information that is new."""

    before: float
    after: float
    fresh: float

    @property
    def rho(self) -> float:
        return math.sqrt(1 - self.fresh)

    @property
    def tau(self) -> float:
        return math.sqrt(self.fresh)


@dataclass(frozen=True)
class Chain:
    """The Gaussian chain, from which the others depart."""

    margin: ClassVar[float] = 0.0  # the share of a level held back against numerical error
    cost: ClassVar[float] = 1.0  # of one value of the bridge, relatively
    widest_cell: ClassVar[float] = 0.05

    def exists(self, n: float) -> bool:
        return n > 0

    def quantile(self, tail: Floats, n: Floats | float, sign: int = 1) -> Floats:
        """The value that sign × z exceeds with probability `tail`."""
        return np.asarray(-special.ndtri(tail))

    def density(self, z: Floats, n: float) -> Floats:
        return np.asarray(np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi))

    def natural(self, z: Floats, n: float) -> Floats:
        """z on the scale that `bridge` takes."""
        return z

    def reach(self, z: Floats, step: Step) -> tuple[Floats, float]:
        """The centre and the half-width of the range in which the bridge has its mass."""
        return step.rho * z, 6.5 * step.tau

    def bridge(self, before: Floats, after: Floats, step: Step) -> Floats:
        """P(the previous root ≤ before | the present root = after)."""
        return np.asarray(special.ndtr((before - step.rho * after) / step.tau))


@dataclass(frozen=True)
class ExponentialChain(Chain):
    """The natural scale is the log of the mean. `sign` = −1 turns the root over."""

    sign: int
    margin = 0.005
    cost = 1.5

    def quantile(self, tail: Floats, n: Floats | float, sign: int = 1) -> Floats:
        sign *= self.sign
        total = (special.gammainccinv if sign > 0 else special.gammaincinv)(n, tail)
        return np.asarray(sign * exponential_root(total, n, 1.0))

    def density(self, z: Floats, n: float) -> Floats:
        stirling = n * math.log(n) - n - math.lgamma(n) if n < 1e5 else math.log(n / math.tau) / 2
        slope = z / (n * np.expm1(self.natural(z, n)))  # of the natural scale against z
        return np.asarray(np.exp(stirling - z**2 / 2) * np.abs(slope))

    def natural(self, z: Floats, n: float) -> Floats:
        w = self.sign * z / math.sqrt(n)
        x = np.where(w > 0, np.log1p(w + w**2 / 3), w - w**2 / 6)
        for _ in range(5):  # Newton's method on eˣ − 1 − x = w²/2
            slope = np.expm1(x)
            x -= (slope - x - w**2 / 2) / np.where(slope == 0, 1, slope)
        return x

    def reach(self, z: Floats, step: Step) -> tuple[Floats, float]:
        skewness = 1 / math.sqrt(min(step.before, step.after - step.before))
        return step.rho * z, (6 + 5 * skewness) * step.tau

    def bridge(self, before: Floats, after: Floats, step: Step) -> Floats:
        # The earlier total is a beta-distributed share of the later one.
        added = step.after - step.before
        centre = math.log(step.before / step.after)
        lowest = centre - 14 * math.sqrt(added / step.before / step.after)
        logs = lowest + (_TABLE + 1) / 2 * (min(0, 2 * centre - lowest) - lowest)
        table = special.betainc(step.before, added, np.exp(logs))
        below = np.interp(before - after, logs - centre, table)
        return np.asarray(below if self.sign > 0 else 1 - below)


@dataclass(frozen=True)
class StudentChain(Chain):
    """The natural scale is t / √(degrees of freedom)."""

    arms: int
    margin = 0.005
    cost = 6.0
    widest_cell = 0.025

    def exists(self, n: float) -> bool:
        return n >= self.arms + 1

    def quantile(self, tail: Floats, n: Floats | float, sign: int = 1) -> Floats:
        freedom = n - self.arms
        return student_root(-special.stdtrit(freedom, tail) / np.sqrt(freedom), n)

    def density(self, z: Floats, n: float) -> Floats:
        freedom = n - self.arms
        logged = -(z**2) * (freedom - 1) / (2 * n) - special.betaln(freedom / 2, 0.5)
        return np.asarray(np.exp(logged) * z / (n * self.natural(z, n)))

    def natural(self, z: Floats, n: float) -> Floats:
        return np.copysign(np.sqrt(np.expm1(z**2 / n)), z)

    def reach(self, z: Floats, step: Step) -> tuple[Floats, float]:
        return step.rho * z, 7 * math.sqrt(step.fresh + _variance_noise(step))

    def bridge(self, before: Floats, after: Floats, step: Step) -> Floats:
        # The new residual sum of squares has three parts: the old one, the squared move d of the
        # estimate, and the rest. The first two make up a beta-distributed share `kept`, within
        # which d = √kept sin φ, and tan φ is a scaled t. The earlier ratio is below `before` when
        # ρ after/√kept < before cos φ − τ sin φ, which holds on an arc of φ.
        freedom, rest = step.before - self.arms, step.after - step.before - 1
        kept, weights = np.ones(1), np.ones(1)
        if rest > 0:
            tails, weights = _mixing(_variance_noise(step) / step.fresh)
            kept = special.betaincinv((freedom + 1) / 2, rest / 2, tails)
        angles = _TABLE * min(math.pi / 2, 7 / math.sqrt(freedom))
        table = special.stdtr(freedom, math.sqrt(freedom) * np.tan(angles))

        size = np.abs(before)  # a negative `before` is the mirror image of a positive one
        mirror = np.where(before < 0, -1.0, 1.0)
        middle = -np.arctan2(step.tau, size)
        cosine = mirror * step.rho * after / np.sqrt(size**2 + step.fresh)
        on_arc = np.zeros(cosine.shape)
        for share, weight in zip(kept, weights, strict=True):
            half = np.arccos(np.clip(cosine / math.sqrt(share), -1, 1))
            ends = np.interp(middle + half, angles, table), np.interp(middle - half, angles, table)
            on_arc += weight * (ends[0] - ends[1])
        return np.where(before < 0, 1 - on_arc, on_arc)


@dataclass(frozen=True)
class ChiChain(Chain):
    dimension: int
    margin = 0.001
    cost = 6.0

    def quantile(self, tail: Floats, n: Floats | float, sign: int = 1) -> Floats:
        inverse = special.gammainccinv if sign > 0 else special.gammaincinv
        return np.asarray(sign * np.sqrt(2 * inverse(self.dimension / 2, tail)))

    def density(self, z: Floats, n: float) -> Floats:
        half = self.dimension / 2
        logged = special.xlogy(half - 0.5, z**2 / 2) - z**2 / 2 - math.lgamma(half)
        return np.asarray(math.sqrt(2) * np.exp(logged))

    def reach(self, z: Floats, step: Step) -> tuple[Floats, float]:
        return np.sqrt((step.rho * z) ** 2 + step.fresh * self.dimension), 7 * step.tau

    def bridge(self, before: Floats, after: Floats, step: Step) -> Floats:
        # Normal along the present direction, and chi-squared across it.
        centre, radius = step.rho * after / step.tau, before / step.tau
        if step.fresh > 0.1:  # the library's series is quick only for a small noncentrality
            return np.asarray(special.chndtr(radius**2, self.dimension, centre**2))
        tails, weights = _mixing(2 * step.fresh)
        squares = 2 * special.gammaincinv((self.dimension - 1) / 2, tails)
        below = np.zeros(before.shape)
        for across, weight in zip(squares, weights, strict=True):
            along = np.sqrt(np.maximum(radius**2 - across, 0))
            below += weight * (special.ndtr(along - centre) - special.ndtr(-along - centre))
        return below


def _variance_noise(step: Step) -> float:
    """The variance that a step's change in the estimated σ gives to a root as large as 5."""
    return (1 - step.before / step.after) * min(2.0, 12.5 / step.before)


def _mixing(noise: float) -> tuple[Floats, Floats]:
    """Quantiles and weights for mixing over a variable with `noise` times the rest's variance."""
    return _hermite(min(3 + int(16 * noise), 40))


@cache
def _hermite(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    matter = weights > 1e-9
    return special.ndtr(nodes[matter]), weights[matter] / weights[matter].sum()
