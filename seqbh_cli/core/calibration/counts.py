"""The exact recursion for lattices: the law of a count on the paths that have not stopped."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.calibration.laws import CountLaw, Side

Statistic = Callable[[Floats, Floats], Floats]  # of counts and sizes
SIGNS: dict[Side, tuple[int, ...]] = {"greater": (1,), "less": (-1,), "two-sided": (1, -1)}

_NEGLIGIBLE = 1e-26  # a probability that is dropped: below the rounding of any level
_MOST_PRODUCTS = 1e6  # in one direct convolution; a longer one goes by Fourier transform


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
