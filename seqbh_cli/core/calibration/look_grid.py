"""The looks at which a continuous statistic is followed, and the pass over them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.calibration import budget
from seqbh_cli.core.calibration.chains import Chain
from seqbh_cli.core.calibration.survival import CELLS_PER_SD, LEAST_FRESH, Survival
from seqbh_cli.core.errors import Progress

OVERSHOOT = 0.5825971579390107  # −ζ(½)/√(2π), in standard deviations of a step
_LOOKS_PER_E = 128  # looks kept while the size grows by a factor e
_THINNING_MARGIN = 0.001


@dataclass(frozen=True)
class LookGrid:
    """Looks, and how far inward the bounds on z move at each to make up for looks left out."""

    chain: Chain
    sizes: Floats
    shifts: Floats
    margin: float = 0.0  # the share of a level that is held back against numerical error

    @classmethod
    def of(
        cls, chain: Chain, looks: tuple[float, ...] | None, max_n: float, coarseness: int = 1
    ) -> "LookGrid":
        """Many evenly spaced looks are thinned, with Siegmund's correction for overshoot."""
        per_e = _LOOKS_PER_E // coarseness
        if looks is None:
            sizes, shifts = _thinned(1.0, 1.0, math.floor(max_n), per_e)
        elif len(looks) > 3 * per_e and _evenly_spaced(looks):
            sizes, shifts = _thinned(looks[0], looks[1] - looks[0], len(looks), per_e)
        else:
            sizes, shifts = np.array(looks, dtype=float), np.zeros(len(looks))
        used = np.array([chain.exists(size) for size in sizes], dtype=bool)
        margin = chain.margin
        if shifts.any():
            margin += coarseness * max(chain.margin, _THINNING_MARGIN)
        return cls(chain, sizes[used], shifts[used], margin if used.sum() > 1 else 0.0)

    @property
    def method(self) -> str:
        return "numerical integration" + (", thinned looks" if self.shifts.any() else "")

    def check_work(self, remedy: str, passes: int = 1) -> None:
        fresh = np.maximum(np.diff(self.sizes) / self.sizes[1:], LEAST_FRESH)
        nodes = 14 / np.minimum(np.sqrt(fresh) / CELLS_PER_SD, self.chain.widest_cell)
        seconds = passes * float(nodes.sum()) * (2 + self.chain.cost) * 1e-6
        budget.check_work(seconds, remedy)

    def crossing(
        self,
        state: Survival,
        bounds: Callable[[float], tuple[Floats | None, Floats]],
        progress: Progress | None,
    ) -> Floats:
        """The chance, with its margin, of crossing each boundary; `bounds` gives (low, high)."""
        total = np.zeros(state.alive.shape[1])
        for done, (size, shift) in enumerate(zip(self.sizes, self.shifts, strict=True), 1):
            low, high = bounds(size)
            state = state.advance(size)
            high = np.maximum(high - shift, 0 if state.two_sided else -np.inf)
            total += state.crossing()(high)
            state = state.stop(None if low is None else np.minimum(low + shift, high), high)
            if progress and done % 16 == 0:
                progress(done / len(self.sizes))
        return total / (1 - self.margin)


def _evenly_spaced(looks: tuple[float, ...]) -> bool:
    return bool(np.allclose(np.diff(looks), looks[1] - looks[0], rtol=1e-9, atol=0))


def _thinned(first: float, spacing: float, count: int, per_e: int) -> tuple[Floats, Floats]:
    kept = [0] if count else []
    while kept and (left := count - 1 - kept[-1]):
        stride = int(first / spacing + kept[-1]) // per_e
        # The correction assumes more looks on both sides, so the strides shrink at both ends.
        stride = min(stride, max(min(left, kept[-1]) // 6, stride // 32))
        kept.append(kept[-1] + min(max(stride, 1), left))
    sizes = first + spacing * np.array(kept, dtype=float)
    if len(sizes) < 2:
        return sizes, np.zeros(len(sizes))
    strides = np.gradient(np.array(kept, dtype=float))
    return sizes, OVERSHOOT * (np.sqrt(strides) - 1) * np.sqrt(spacing / sizes)
