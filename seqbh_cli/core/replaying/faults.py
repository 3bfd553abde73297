"""Raising the error of the first faulty row."""

import numpy as np

from seqbh_cli.core.arrays import Flags
from seqbh_cli.core.errors import RowError
from seqbh_cli.core.rows import Rows
from seqbh_cli.core.settings import plain


def refuse(rows: Rows, role: str, wrong: Flags | np.bool_, rule: str, *, got: bool = True) -> None:
    if not wrong.any():
        return
    faulty = rows[np.flatnonzero(wrong)]
    row = int(faulty.origin.argmin())
    if got and role in ("value", "size"):
        rule += f"; got {plain(tuple(np.ravel(getattr(faulty, role)[row]).tolist()))}"
        if role == "value" and faulty.size is not None:
            rule += f" with size {plain(float(faulty.size[row]))}"
    raise RowError(int(faulty.origin[row]), role, rule)
