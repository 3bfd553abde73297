"""Raising the error of the first faulty row."""

from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Flags
from seqbh_cli.core.errors import RowError
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.rows import FILLED_BY, Rows
from seqbh_cli.core.settings import plain


def refuse(rows: Rows, role: str, wrong: Flags | np.bool_, rule: str, *, got: bool = True) -> None:
    if not wrong.any():
        return
    faulty = rows[np.flatnonzero(wrong)]
    row = faulty[faulty.origin.argmin(axis=0, keepdims=True)]
    if got and role in FILLED_BY and FILLED_BY[role].is_measure:
        cell, size = getattr(row, role), None if row.size is None else float(row.size[0])
        if role == "value" and row.spread is not None and size:
            cell = cell / size  # the mean that it was given as
        rule += f"; got {plain(tuple(np.ravel(cell).tolist()))}"
        if role == "value" and size is not None:
            rule += f" with size {plain(size)}"
    raise RowError(int(row.origin[0]), role, rule)


def for_family(family: Family, rows: Rows) -> Rows:
    """Only the value columns that this family reads."""
    if rows.value.ndim == 1:
        return rows
    dimension = family.accumulator.dimension
    return replace(rows, value=rows.value[:, 0 if dimension == 1 else slice(dimension)])
