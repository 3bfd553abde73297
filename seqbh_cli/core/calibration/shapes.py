"""Wang and Tsiatis's boundaries c × (n/max_n)^(Δ − ½), with Pocock's and O'Brien and Fleming's."""

import math
from functools import partial

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.calibration import budget, ladder, lattice, search, student_gap, surveillance
from seqbh_cli.core.calibration.laws import Calibration, CountLaw, Law, Side
from seqbh_cli.core.calibration.look_grid import LookGrid
from seqbh_cli.core.calibration.survival import Survival
from seqbh_cli.core.errors import Progress

_PASSES = 8  # that a search on a lattice usually takes
_REMEDY = "give a few `looks`, or a spending function such as `boundary=ld-pocock`"


def calibrate_shape(
    law: Law,
    side: Side,
    delta: float,
    levels: Floats,
    looks: tuple[float, ...] | None,
    max_n: float,
    progress: Progress | None = None,
) -> Calibration:
    """The constant c for each of the increasing `levels`, which count both sides if there are two.

    Without `looks` there is one at every whole size, and a Poisson count is watched continuously.
    """
    budget.check_levels(levels)
    budget.check_size(max_n)
    if isinstance(law, CountLaw) and not law.whole_sizes and looks is None:
        return _monitored(law.mean * max_n, lattice.SIGNS[side], delta, levels, progress)
    if isinstance(law, CountLaw):
        count, remedy = (max_n, _REMEDY) if looks is None else (len(looks), lattice.REMEDY)
        lattice.check_work(count, law.variance * max_n, len(levels), _PASSES, remedy)
        sizes = lattice.sizes_of(looks, max_n)
        shapes = (sizes / max_n) ** (delta - 0.5)
        return _lattice(law, lattice.SIGNS[side], sizes, shapes, levels, progress)

    chain, two_sided = law.chain(side)
    grid = LookGrid.of(chain, looks, max_n)
    grid.check_work("give fewer `looks`, or space them evenly")
    if not len(grid.sizes):
        return Calibration.uncrossable(len(levels), grid.method)
    found = _continuous(grid, two_sided, delta, levels, max_n, progress)
    if law.gap is None:
        return found
    shapes = (grid.sizes / max_n) ** (delta - 0.5)
    looked = student_gap.GapLooks(grid.sizes, grid.shifts, shapes, law.gap / 2)
    return student_gap.calibrate(looked, two_sided, levels, found.values, progress)


def _continuous(
    grid: LookGrid,
    two_sided: bool,
    delta: float,
    levels: Floats,
    max_n: float,
    progress: Progress | None,
) -> Calibration:
    def shape(size: Floats | float) -> Floats:
        return np.asarray((size / max_n) ** (delta - 0.5))

    def constant_for(tail: float) -> float:
        """At which the likeliest single look and side has that chance of crossing."""
        quantiles = [
            grid.chain.quantile(np.array(tail), grid.sizes, sign) + grid.shifts
            for sign in ((1, -1) if two_sided else (1,))
        ]
        return float(np.max(quantiles / shape(grid.sizes)))

    def crossing(constants: Floats) -> Floats:
        def bounds(size: float) -> tuple[Floats | None, Floats]:
            high = constants * shape(size)
            return (-high if two_sided else None), high

        start = Survival.start(grid.chain, two_sided, len(constants), levels[0])
        return grid.crossing(start, bounds, progress)

    # One look gives a constant that is too low, and Bonferroni's inequality one too high.
    low = max(constant_for(levels[-1]) - 0.01, 0)
    high = max(constant_for(levels[0] / 2 / len(grid.sizes)), low) + 0.1
    values, attained = search.invert_smooth(crossing, levels, low, high)
    return Calibration(values, attained, grid.method)


def _lattice(
    law: CountLaw,
    signs: tuple[int, ...],
    sizes: Floats,
    shapes: Floats,
    levels: Floats,
    progress: Progress | None,
) -> Calibration:
    if not len(sizes):
        return Calibration.uncrossable(len(levels), lattice.METHOD)
    column = shapes[:, None]

    def oriented(sign: int, count: Floats, size: Floats) -> Floats:
        return sign * law.root(count, size)

    def probe(constants: Floats) -> search.Probes:
        edges = [
            lattice.Edge.of(law, partial(oriented, sign), sign, constants * column, sizes)
            for sign in signs
        ]
        spared = np.max([edge.spared / column for edge in edges], axis=(0, 1))
        rejected = np.min([edge.rejected / column for edge in edges], axis=(0, 1))
        stopped = lattice.crossing(law, sizes, edges)
        return search.Probes(spared, np.maximum(rejected, constants), stopped[-1] + stopped[1])

    # Chernoff's bound exp(−z²/2), summed over looks and sides.
    high = math.sqrt(2 * math.log(2 * len(sizes) / levels[0])) / shapes.min()
    rungs = ladder.rungs_of(levels, smooth=False)
    values, attained = search.invert_steps(probe, levels, rungs, (0, high), progress)
    return Calibration(values, attained, lattice.METHOD)


def _monitored(
    horizon: float, signs: tuple[int, ...], delta: float, levels: Floats, progress: Progress | None
) -> Calibration:
    rungs = ladder.rungs_of(levels, smooth=False)
    lattice.check_work(len(signs) * horizon + 50, horizon, len(levels), _PASSES, _REMEDY)

    def probe(constants: Floats) -> search.Probes:
        chances = surveillance.crossing(constants, signs, delta, horizon)
        return search.Probes(constants, constants, chances)

    high = math.sqrt(2 * math.log(100 / levels[0]))
    values, attained = search.invert_steps(probe, levels, rungs, (0, high), progress)
    return Calibration(np.where(attained > 0, values, np.inf), attained, surveillance.METHOD)
