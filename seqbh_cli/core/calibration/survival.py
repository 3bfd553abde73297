"""The recursion for continuous statistics.

It carries P(no crossing yet | z) on a grid of z, for many boundaries at once. That function lies
between 0 and 1, and meets the exact density of z only when a probability is wanted, so a level
of 1e-9 is as accurate, relatively, as one of 0.05.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.calibration import stencil
from seqbh_cli.core.calibration.chains import Chain, Step

CELLS_PER_SD = 3.0  # of the step between two looks
LEAST_FRESH = 1e-6  # closer looks are taken to be this far apart, which errs to the safe side
_NEGLIGIBLE = 1e-11  # of the smallest level: the probability left beyond the grid
_FAR_SIDE = 1e-5  # the probability left off the grid where there is no boundary
_GOLDEN = (math.sqrt(5) - 1) / 2
_BLOCK = 400_000  # entries of the transition matrix that are held at a time
_GAUSSIAN_ROWS = 16  # of that matrix, in each of the blocks that share one set of exponentials


@dataclass(frozen=True)
class Survival:
    """The state after `looks` looks. Node j stands at z = (first + j + ½) × cell."""

    chain: Chain
    two_sided: bool
    off_grid: float
    alive: Floats  # node × boundary, before this look's own bounds are applied
    size: float = 0.0
    information: float = 0.0
    looks: int = 0
    first: float = 0.0
    cell: float = 1.0
    low: Floats | None = None
    high: Floats | None = None

    @classmethod
    def start(cls, chain: Chain, two_sided: bool, boundaries: int, level: float) -> "Survival":
        """The state before any data, fit for probabilities down to `level`."""
        return cls(chain, two_sided, level * _NEGLIGIBLE, np.ones((1, boundaries)))

    def advance(
        self, size: float, information: float | None = None, quick: bool = False
    ) -> "Survival":
        """The state at the next look, which is larger. `quick` may change the last digits."""
        information = size if information is None else information
        step = Step(self.size, size, self._fresh(size, information))
        cell = min(self.chain.widest_cell, step.tau / CELLS_PER_SD)
        far_side = self.off_grid if self.two_sided else _FAR_SIDE
        bottom = -float(self.chain.quantile(np.array(far_side), size, -1)) / cell
        top = float(self.chain.quantile(np.array(self.off_grid), size)) / cell
        # A bridge with a sharp edge would meet the cells in the same way at look after look, and
        # the small errors would add up. Shifting each grid by a fresh fraction makes them cancel.
        first = math.floor(bottom) + self.looks**2 * _GOLDEN % 1
        z = (first + np.arange(math.ceil(top - first)) + 0.5) * cell
        if self.size == 0:
            alive = np.ones((len(z), self.alive.shape[1]))
        else:
            within = self._within_reach(z, step)
            z, first = z[within], first + within.start
            fine = self._refined(cell)
            if quick and type(self.chain) is Chain:
                alive = fine._carried_by_density(z, cell, step)
            else:
                alive = fine._carried(z, step)
        look = (size, information, self.looks + 1)
        return Survival(self.chain, self.two_sided, self.off_grid, alive, *look, first, cell)

    def stop(self, low: Floats | None, high: Floats) -> "Survival":
        """The same look, with the paths outside (low, high) stopped."""
        look = self.size, self.information, self.looks, self.first, self.cell
        return Survival(self.chain, self.two_sided, self.off_grid, self.alive, *look, low, high)

    def crossing(self) -> Callable[[Floats], Floats]:
        """The chance of a first crossing at this look, as a function of the bounds.

        The boundaries run along the last axis. A two-sided one is crossed by |z|.
        """
        mass, above = self._mass, self._above
        if not self.two_sided:
            return lambda bounds: above(self._position(bounds))
        below, last = stencil.Tails(mass[::-1]), len(mass) - 1
        return lambda bounds: above(self._position(bounds)) + below(last - self._position(-bounds))

    def rough_bounds(self, chances: Floats) -> Floats:
        """Near the bounds that are first crossed with these chances, if both tails are alike."""
        tails = self._above.from_each_node[::-1]  # nearly the chance above each cell's lower edge
        wanted = chances / 2 if self.two_sided else chances
        cells = np.maximum((tails >= wanted).argmax(axis=0), 1)
        column = np.arange(len(wanted))
        under, over = tails[cells - 1, column], tails[cells, column]
        with np.errstate(all="ignore"):
            decay = np.log(over / under)  # with which a sum at midpoints falls short
            share = np.log(wanted / under) / decay - decay / 24
        return np.asarray((self.first + len(tails) - cells - share) * self.cell)

    @cached_property
    def _mass(self) -> Floats:
        z = (self.first + np.arange(len(self.alive)) + 0.5) * self.cell
        return self.alive * (self.chain.density(z, self.size) * self.cell)[:, None]

    @cached_property
    def _above(self) -> stencil.Tails:
        return stencil.Tails(self._mass)

    @property
    def extent(self) -> float:
        """A bound beyond which the grid has nothing."""
        return max(-self.first, self.first + len(self.alive)) * self.cell

    def _position(self, z: Floats) -> Floats:
        return z / self.cell - self.first - 0.5

    def _fresh(self, size: float, information: float) -> float:
        # Less correlation means more crossings, so each doubt is settled by a larger share.
        by_size = 1 - self.size / size
        if information <= self.information:
            return max(1 - information / self.information, by_size, LEAST_FRESH)
        return max(1 - self.information / information, by_size / 20, LEAST_FRESH)

    def _within_reach(self, z: Floats, step: Step) -> slice:
        """The part of the next grid that a path may reach without having stopped."""
        centres, reach = self.chain.reach(z, step)
        low = -np.inf if self.low is None else self.low.min()
        high = np.inf if self.high is None else self.high.max()
        start, end = centres.searchsorted((low - reach, high + reach)).tolist()
        return slice(max(start - 2, 0), end + 2)

    def _refined(self, cell: float) -> "Survival":
        """The same state on a grid fine enough for a shorter step than the one that led here."""
        if self.cell < 1.2 * cell:
            return self
        ratio = self.cell / cell
        positions = (np.arange(int(len(self.alive) * ratio)) + 0.5) / ratio - 0.5
        alive = stencil.interpolate(self.alive, positions)
        return replace(self, alive=alive, first=self.first * ratio, cell=cell)

    def _going_on(self) -> Floats:
        """`alive`, once this look's own bounds are applied."""
        nodes = len(self.alive)
        if self.high is None:
            inside = np.ones_like(self.alive)
        else:
            inside = stencil.weights_below(self._position(self.high), nodes)
        if self.low is not None:
            inside -= stencil.weights_below(self._position(self.low), nodes)
        inside *= self.alive
        return inside

    def _carried_by_density(self, z: Floats, cell: float, step: Step) -> Floats:
        """`_carried` for a Gaussian bridge, which is smooth enough to be summed at the nodes."""
        spacing = self.cell / step.tau  # distances are in standard deviations of the bridge
        rows = np.arange(_GAUSSIAN_ROWS) * (step.rho * cell / step.tau)
        nodes = np.arange(-math.ceil(7 / spacing), math.ceil((rows[-1] + 7) / spacing) + 2)
        density = np.exp(-((rows[:, None] - nodes * spacing) ** 2) / 2)
        density *= spacing / math.sqrt(math.tau)
        # Each block lies some way f past a node, and φ(x + f) = φ(x) exp(−xf − f²/2).
        starts, past = np.divmod(self._position(step.rho * z[::_GAUSSIAN_ROWS, None]), 1)
        past *= spacing
        matrices = density * np.exp(past * spacing * nodes)[:, None, :]
        # The outermost nodes stand for all that lies beyond them.
        result = matrices @ self._going_on().take(starts.astype(np.intp) + nodes, 0, mode="clip")
        result *= np.exp(-past * (rows + past / 2))[:, :, None]
        return np.asarray(result.reshape(-1, result.shape[2])[: len(z)])

    def _carried(self, z: Floats, step: Step) -> Floats:
        """P(no crossing up to and including this look | the next look's root = z)."""
        nodes, source = len(self.alive), stencil.unaverage(self._going_on())
        edges = self.chain.natural((self.first + np.arange(nodes)) * self.cell, step.before)
        targets = self.chain.natural(z, step.after)[:, None]
        centres, reach = self.chain.reach(z, step)
        band = min(nodes, math.ceil(2 * reach / self.cell) + 1)
        starts = np.clip(self._position(centres - reach).round(), 0, nodes - band).astype(np.intp)

        result = np.empty((len(z), source.shape[1]))
        height = int(np.clip(_BLOCK // band, 1, 400))
        for top in range(0, len(z), height):
            rows = slice(top, top + height)
            cells = starts[rows, None] + np.arange(band)
            below = self.chain.bridge(edges[cells[:, 1:]], targets[rows], step)
            left, right = cells[:, 0].min(), cells[:, -1].max() + 1
            matrix = np.zeros((len(cells), right - left))
            # The two outermost cells take all that lies beyond them.
            np.put_along_axis(matrix, cells - left, np.diff(below, prepend=0, append=1), axis=1)
            result[rows] = matrix @ source[left:right]
        return result
