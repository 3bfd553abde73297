"""Polynomial arithmetic on an evenly spaced grid.

Arrays have a row for each node and a column for each boundary. Positions are counted in nodes,
and need not be whole.
"""

import numpy as np
from numpy.polynomial import polynomial

from seqbh_cli.core.arrays import Floats, Ints

_HALF = 6
_OFFSETS = np.arange(1 - _HALF, _HALF + 1)  # the nodes that interpolate between 0 and 1


def _lagrange(node: int) -> Floats:
    others = _OFFSETS[node != _OFFSETS]
    return np.asarray(polynomial.polyfromroots(others) / np.prod(node - others), dtype=float)


_INTERPOLATING = np.array([_lagrange(node) for node in _OFFSETS.tolist()]).T  # power × node
# The weight of each node in an integral from −∞: its share of this interval and of earlier ones.
_INTEGRATING = polynomial.polyint(_INTERPOLATING)
_INTEGRATING[0] = 1 - np.cumsum(_INTEGRATING.sum(axis=0))

# The series of x/sinh(x) in central second differences, which undoes averaging over a cell.
_UNAVERAGING = (1, -1 / 24, 3 / 640, -5 / 7168, 35 / 294912, -63 / 2883584)


def _stencil(coefficients: Floats, positions: Floats, nodes: int) -> tuple[Ints, Floats]:
    """The nodes around each position, and their weights, along a new last axis."""
    positions = np.minimum(np.maximum(positions, -_HALF - 1), nodes + _HALF)
    whole = np.floor(positions)
    powers = (positions - whole).reshape(-1, 1).repeat(len(coefficients), axis=1)
    powers[:, 0] = 1
    powers.cumprod(axis=1, out=powers)
    around = whole.astype(np.intp)[..., None] + _OFFSETS
    return around, (powers @ coefficients).reshape(around.shape)


def interpolate(values: Floats, positions: Floats) -> Floats:
    around, weights = _stencil(_INTERPOLATING, positions, len(values))
    result = np.zeros((len(positions), values.shape[1]))
    for node, weight in zip(around.T, weights.T, strict=True):
        result += weight[:, None] * values.take(node, axis=0, mode="clip")
    return result


def weights_below(positions: Floats, nodes: int) -> Floats:
    """Weights that integrate each column up to its position: a step, rounded off."""
    around, weights = _stencil(_INTEGRATING, positions, nodes)
    margin = 2 * _HALF + 1  # takes the weights that fall off either end
    result = (np.arange(-margin, nodes + margin)[:, None] < around[:, 0]).astype(float)
    result[around + margin, np.arange(len(positions))[:, None]] = weights
    return result[margin:-margin]


class Tails:
    """Integrals of each column from any position upward, with nothing beyond the grid."""

    def __init__(self, values: Floats) -> None:
        blank = np.zeros((1, values.shape[1]))
        self._values = np.concatenate([blank, values, blank])
        self._sums = self._values[::-1].cumsum(axis=0)[::-1]

    @property
    def from_each_node(self) -> Floats:
        """Plain sums, from each node upward."""
        return self._sums[1:-1]

    def __call__(self, positions: Floats) -> Floats:
        """`positions` has the columns along its last axis."""
        nodes, columns = self._values.shape
        around, weights = _stencil(_INTEGRATING, positions + 1, nodes)
        column = np.arange(columns)
        # A place beyond either end is clipped into the blank row there.
        near = self._values.take(around * columns + column[:, None], mode="clip")
        far = self._sums[np.minimum(np.maximum(around[..., -1] + 1, 0), nodes - 1), column]
        return np.asarray(far + ((1 - weights) * near).sum(axis=-1))


def unaverage(values: Floats) -> Floats:
    """Values that, summed against a law's cell probabilities, give their mean under that law."""
    result, difference = values.copy(), values
    for coefficient in _UNAVERAGING[1:]:
        slope = np.diff(difference, axis=0)
        difference = np.zeros_like(values)
        difference[:-1] = slope
        difference[1:] -= slope
        result += coefficient * difference
    return result
