"""Checks on a covariance matrix."""

from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.errors import DataError

ROUNDING = 1e-8


def check_covariance(name: str, given: Any, order: int, *, definite: bool = False) -> Floats:
    try:
        matrix = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"`{name}` must be a square matrix of numbers.") from None
    if matrix.shape != (order, order):
        found = " × ".join(map(str, matrix.shape)) or "one number"
        raise DataError(f"`{name}` must be {order} × {order}; it is {found}.")
    if not (np.isfinite(matrix).all() and (np.diag(matrix) > 0).all()):
        raise DataError(f"`{name}` must hold finite numbers, with positive variances.")
    correlation = correlation_of(matrix)
    row, column = divmod(int(np.abs(correlation - correlation.T).argmax()), order)
    if abs(correlation[row, column] - correlation[column, row]) > ROUNDING:
        raise DataError(
            f"`{name}` is not symmetric: row {row + 1}, column {column + 1} is "
            f"{matrix[row, column]:g}, but row {column + 1}, column {row + 1} is "
            f"{matrix[column, row]:g}."
        )
    smallest = np.linalg.eigvalsh(correlation)[0]
    if smallest < (ROUNDING if definite else -ROUNDING):
        raise DataError(
            f"`{name}` is not positive {'' if definite else 'semi-'}definite: its correlations "
            f"have the eigenvalue {smallest:.3g}. Check their signs and sizes."
        )
    return matrix


def correlation_of(covariance: Floats) -> Floats:
    sd = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / sd / sd[:, None])
