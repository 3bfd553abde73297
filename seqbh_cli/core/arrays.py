"""Names for the kinds of array that the package passes around, and a way through long ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Times = NDArray[Any]  # int64 or float64: only their order matters
Values = Floats | float  # a number for each row, or one for all

BLOCK = 1 << 16


def blocks(count: int) -> Iterator[slice]:
    """Parts of a long array, so that arithmetic on it needs no temporaries as long."""
    return (slice(start, min(start + BLOCK, count)) for start in range(0, count, BLOCK))
