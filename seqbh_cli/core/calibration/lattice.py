"""The exact recursion for a count, and the chance that its statistic crosses at given looks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.calibration import budget, ladder
from seqbh_cli.core.calibration.laws import CountLaw, Side
from seqbh_cli.core.roots import TIE_TOLERANCE

Statistic = Callable[[Floats, Floats], Floats]  # of counts and sizes
SIGNS: dict[Side, tuple[int, ...]] = {"greater": (1,), "less": (-1,), "two-sided": (1, -1)}

_NEGLIGIBLE = 1e-26  # a probability that is dropped: below the rounding of any level
_MOST_PRODUCTS = 1e6  # in one direct convolution; a longer one goes by Fourier transform

METHOD = "exact recursion"
REMEDY = "give fewer or smaller `looks`, or pass a normal approximation with `family=z`"
NEVER = {1: 2.0**62, -1: -1.0}  # for each sign, a threshold that no count reaches


def support(law: CountLaw, sizes: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest count whose probability may matter (Bernstein's inequality)."""
    reach, mean = 12 * np.sqrt(law.variance * sizes) + 50, sizes * law.mean
    return np.maximum(np.floor(mean - reach), 0), np.ceil(np.minimum(mean + reach, law.most(sizes)))


@lru_cache(maxsize=16)
def increment(law: CountLaw, size: float) -> tuple[int, Floats]:
    """The least count that a further `size` may add, and the probabilities from there on."""
    least, most = map(float, support(law, np.array(size)))
    # Ratios of neighbours keep their digits where differences of log-factorials would not.
    logged = np.concatenate([[0], np.cumsum(np.log(law.ratios(np.arange(least, most), size)))])
    chances = np.exp(logged - logged.max())
    start, end = np.flatnonzero(chances > _NEGLIGIBLE)[[0, -1]]
    return int(least) + int(start), chances[start : end + 1] / chances.sum()


@dataclass(frozen=True)
class CountMass:
    """mass[j, b] = P(the count is first + j, and boundary b has not stopped the path)."""

    first: int
    mass: Floats

    @classmethod
    def start(cls, boundaries: int) -> "CountMass":
        return cls(0, np.ones((1, boundaries)))

    @property
    def counts(self) -> Floats:
        return np.arange(self.first, self.first + len(self.mass), dtype=float)

    def add(self, least: int, chances: Floats) -> "CountMass":
        """After a step, whose `chances` may have a column for each boundary."""
        (width, boundaries), length = self.mass.shape, len(chances)
        if 2 * length <= boundaries or length <= 3:
            mass = np.zeros((width + length - 1, boundaries))
            for added, chance in enumerate(chances):
                mass[added : added + width] += chance * self.mass
        elif width * length <= _MOST_PRODUCTS:
            columns = np.broadcast_to(chances.T, (boundaries, length))
            mass = np.array(list(map(np.convolve, self.mass.T, columns))).T
        else:
            mass = _convolve_long(self.mass, chances)
        return CountMass(self.first + least, mass)

    def stop(self, low: Floats, high: Floats) -> Floats:
        """Remove the counts ≤ low and ≥ high, in place, and return the chances of the two."""
        mass, counts = self.mass, self.counts[:, None]
        stopped = np.zeros((2, mass.shape[1]))
        if (top := max(int(high.min()) - self.first, 0)) < len(mass):
            above = mass[top:] * (counts[top:] >= high)
            mass[top:] -= above
            stopped[1] = above.sum(axis=0)
        if (bottom := int(low.max()) + 1 - self.first) > 0:
            below = mass[:bottom] * (counts[:bottom] <= low)
            mass[:bottom] -= below
            stopped[0] = below.sum(axis=0)
        return stopped

    def trimmed(self) -> "CountMass":
        kept = np.flatnonzero(self.mass.sum(axis=1) > _NEGLIGIBLE)
        start, end = kept[[0, -1]] if len(kept) else (0, 0)
        return CountMass(self.first + int(start), self.mass[start : end + 1])


def _convolve_long(mass: Floats, chances: Floats) -> Floats:
    length = len(mass) + len(chances) - 1
    padded = 2 ** math.ceil(math.log2(length))
    spectrum = np.fft.rfft(mass.T, padded) * np.fft.rfft(chances.T, padded)
    result = np.fft.irfft(spectrum, padded)[:, :length].T
    return np.where(result > 1e-15 * result.max(), result, 0)  # anything smaller is rounding


@dataclass(frozen=True)
class Edge:
    """Where a statistic reaches its bounds. Each array is look × boundary."""

    sign: int  # 1 if large counts cross, −1 if small ones do
    threshold: Floats  # the first count that crosses
    spared: Floats  # the statistic one count short of that
    rejected: Floats  # and at that count

    @classmethod
    def of(
        cls, law: CountLaw, statistic: Statistic, sign: int, bounds: Floats, sizes: Floats
    ) -> "Edge":
        """`statistic` rises with sign × count."""
        sizes = sizes[:, None]
        least, most = np.sort(sign * np.array(support(law, sizes)), axis=0)

        def at(steps: Floats) -> Floats:
            return statistic(sign * np.clip(steps, least, most), sizes)

        short = least - 1 + np.zeros(bounds.shape)  # the furthest count known to fall short
        reached = with_ties(bounds)
        for power in reversed(range(int(np.max(most - least) + 1).bit_length())):
            tried = np.minimum(short + 2**power, most)
            short = np.where(at(tried) < reached, tried, short)
        spared = np.where(short < least, -np.inf, at(short))
        return cls(sign, sign * (short + 1), spared, np.where(short < most, at(short + 1), np.inf))


def with_ties(bounds: Floats) -> Floats:
    """The least values that count as reaching the bounds."""
    return np.asarray(bounds - TIE_TOLERANCE * np.clip(np.abs(bounds), 1, 1e300))


def crossing(law: CountLaw, sizes: Floats, edges: list[Edge]) -> dict[int, Floats]:
    """For each sign, the chance of stopping on that side, for each boundary."""
    shape = edges[0].threshold.shape
    thresholds = {sign: np.full((shape[0], 1), never) for sign, never in NEVER.items()}
    thresholds |= {edge.sign: edge.threshold for edge in edges}
    state, stopped = CountMass.start(shape[1]), np.zeros((2, shape[1]))
    for look, step in enumerate(np.diff(sizes, prepend=0).tolist()):
        state = state.add(*increment(law, step))
        stopped += state.stop(thresholds[-1][look], thresholds[1][look])
        if step > 1 or look % 8 == 0:
            state = state.trimmed()
    return {-1: stopped[0], 1: stopped[1]}


def sizes_of(looks: tuple[float, ...] | None, max_n: float) -> Floats:
    return np.arange(1.0, math.floor(max_n) + 1) if looks is None else np.array(looks, dtype=float)


def check_work(looks: float, variance: float, levels: int, passes: int, remedy: str) -> None:
    """For `passes` over `looks` looks, at the last of which the count has that `variance`."""
    boundaries = max(2 * min(levels, ladder.LATTICE_RUNGS), 12)
    width = 12 * math.sqrt(variance) + 20
    step = min(2 + 20 * math.sqrt(variance / max(looks, 1)), 100)
    one_look = 40e-6 + boundaries * (1e-6 + width * step * 4e-10)
    budget.check_work(passes * looks * one_look, remedy, boundaries * max(looks, 4 * width))
