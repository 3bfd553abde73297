"""The t test against a simple alternative, by importance sampling.

A crossing then depends on the estimate as well as on t, and the pair is no chain in one dimension.
Each path is drawn from one of a few normal laws under which a crossing is likely, and weighed at
its crossing by the likelihood ratio of their mixture (Siegmund 1976).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.calibration.laws import Calibration
from seqbh_cli.core.errors import Progress
from seqbh_cli.core.roots import student_root

SEED = 2020
_STANDARD_ERRORS = 3.0  # by which an estimate must lie below its level
_WANTED_ERROR = 0.012
_BATCH = 20_000
_MOST_PATHS = 1_000_000
_MOST_STEPS = 1e8  # paths × looks
_CONSTANTS = 2048  # candidates, from 0 to the constant that needs no gap


@dataclass(frozen=True)
class GapLooks:
    sizes: Floats
    shifts: Floats
    shapes: Floats
    least_mean: float  # of the observations in units of σ₁, for a crossing

    def chance(self, constant: float) -> Floats:
        """An upper bound on the chance of a crossing on one side at each look."""
        freedom = self.sizes - 1
        t = np.sqrt(freedom) * self.ratio(constant)
        beyond = special.ndtr(self.shifts - self.least_mean * np.sqrt(self.sizes))
        return np.asarray(np.minimum(special.stdtr(freedom, -t), beyond))

    def ratio(self, constant: float) -> Floats:
        z = np.maximum(constant * self.shapes - self.shifts, 0)
        return np.asarray(np.sqrt(np.expm1(np.minimum(z**2 / self.sizes, 200))))


def calibrate(
    looks: GapLooks, two_sided: bool, levels: Floats, without_gap: Floats, progress: Progress | None
) -> Calibration:
    """Constants no larger than those `without_gap`, which are always safe."""
    # Late looks, at which the estimate can hardly be so far out, are charged and not simulated.
    later = (1 + two_sided) * np.cumsum(looks.chance(0)[::-1])[::-1]
    used = max(int((later > 1e-3 * levels[0]).sum()), 1)
    charged = later[used] if used < len(later) else 0.0
    looks = replace(
        looks, sizes=looks.sizes[:used], shifts=looks.shifts[:used], shapes=looks.shapes[:used]
    )

    constants = np.linspace(0, max(without_gap[0], 1e-6), _CONSTANTS)
    tilts = _tilts(looks, constants[-1])
    rng = np.random.default_rng(SEED)
    sums, batches = np.zeros((2, _CONSTANTS)), int(min(_MOST_PATHS, _MOST_STEPS / used) / _BATCH)
    for batch in range(1, max(batches, 1) + 1):
        sums += _simulate(looks, two_sided, tilts, constants, rng)
        mean, square = np.maximum(sums, 0) / (batch * _BATCH)
        error = np.sqrt(np.maximum(square - mean**2, 0) / (batch * _BATCH))
        bound = np.maximum.accumulate((mean + _STANDARD_ERRORS * error + charged)[::-1])[::-1]
        safe = np.minimum(np.searchsorted(-bound, -levels), _CONSTANTS - 1)
        relative_error = float(np.max(error[safe] / levels))
        if relative_error < _WANTED_ERROR:
            break
        if progress:
            progress(max(batch / max(batches, 1), (_WANTED_ERROR / relative_error) ** 2))
    values = np.minimum(constants[safe], without_gap)
    attained = np.minimum(np.interp(values, constants, mean), levels)
    return Calibration(values, attained, "importance sampling", SEED, relative_error)


def _tilts(looks: GapLooks, top: float) -> Floats:
    """Normal laws that aim at the likely crossings of several constants.

    The rows are the mean, the standard deviation, and the variance of that mean between paths.
    The last keeps the estimate as widely spread as it truly is, however small the second.
    """
    tilts = [(0.0, 1.0, 0.0)]
    for constant in np.linspace(0.3, 1, 5) * top:
        likely = np.cumsum(looks.chance(constant) * np.diff(looks.sizes, prepend=0) / looks.sizes)
        for look in np.searchsorted(likely, likely[-1] * np.array([0.03, 0.2, 0.5, 0.8, 0.97])):
            ratio = max(looks.ratio(constant)[look], 1e-9)
            mean = max(ratio / math.hypot(1, ratio), looks.least_mean)
            sd = min(mean / ratio, 1)
            tilts.append((mean, sd, (1 - sd**2) / looks.sizes[look]))
    return np.array(tilts).T


def _simulate(
    looks: GapLooks, two_sided: bool, tilts: Floats, constants: Floats, rng: np.random.Generator
) -> Floats:
    """For each constant, the sums of the weights and squared weights of the paths that cross."""
    centre, sd, between = tilts[:, rng.integers(tilts.shape[1], size=_BATCH)]
    drift = rng.normal(centre, np.sqrt(between))
    mean, residual = np.zeros((2, _BATCH))
    crossed = np.zeros(_BATCH, dtype=np.intp)  # how many of the constants each path has crossed
    changes, before = np.zeros((2, len(constants) + 1)), 0.0
    for size, shift, shape in zip(looks.sizes, looks.shifts, looks.shapes, strict=True):
        added = size - before
        move = drift + sd * rng.standard_normal(_BATCH) / math.sqrt(added) - mean
        mean += move * (added / size)
        residual += move**2 * (before * added / size)
        if (rest := added - 1) > 0:
            residual += sd**2 * rng.chisquare(rest, _BATCH)
        before = size

        estimate = np.abs(mean) if two_sided else mean
        far = np.flatnonzero(estimate > looks.least_mean - shift / math.sqrt(size))
        z = student_root(estimate[far] * np.sqrt(size / residual[far]), size) + shift
        reached = np.clip(z / (shape * constants[1]) + 1, 0, len(constants)).astype(np.intp)
        further = reached > crossed[far]
        paths, reached = far[further], reached[further]
        weights = _weights(mean[paths], residual[paths], size, tilts, two_sided)
        for row, values in zip(changes, (weights, weights**2), strict=True):
            row += np.bincount(reached, values, len(row))
            row -= np.bincount(crossed[paths], values, len(row))
        crossed[paths] = reached
    return np.asarray(np.cumsum(changes[:, ::-1], axis=1)[:, ::-1][:, 1:])


def _weights(mean: Floats, residual: Floats, size: float, tilts: Floats, two_sided: bool) -> Floats:
    """The standard normal likelihood over the mixture's."""
    centre, sd, between = tilts[:, :, None]
    variance = sd**2 + size * between  # of √size × mean
    of_residual = residual * (1 - sd**-2) / 2 - (size - 1) * np.log(sd)
    total = np.zeros(len(mean))
    # A path and its mirror image are alike to a two-sided test, so they share their weight.
    for image in (mean, -mean)[: 1 + two_sided]:
        squares = size * (image**2 - (image - centre) ** 2 / variance)
        logged = of_residual + (squares - np.log(variance)) / 2
        total += np.exp(np.clip(logged, -100, 100)).mean(axis=0)
    return (1 + two_sided) / total
