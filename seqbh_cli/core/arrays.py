"""Names for the kinds of array that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Times = NDArray[Any]  # int64 or float64: only their order matters
Values = Floats | float  # a number for each row, or one for all
