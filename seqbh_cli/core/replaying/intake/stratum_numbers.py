"""Which rows are compared with each other, when looks gather several times."""

import numpy as np

from seqbh_cli.core.arrays import Ints, Times, run_numbers
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.rows import CONTROL, TREATMENT, Rows

LEAST_SUBJECTS = 20  # smaller strata would lose much of the information


def stratum_numbers(design: Design, rows: Rows, look: Times, first: int) -> Ints:
    """A time with enough of both arms stays a stratum, and the rest of a period are one together.

    Numbers lie from 2 × `first` up to twice as far as there are rows.
    """
    tick, period = run_numbers(rows.time), run_numbers(look)
    _, cell = np.unique(tick * len(design) + rows.stream, return_inverse=True)
    size = 1.0 if rows.size is None else rows.size
    control, treated = (
        np.bincount(cell, size * (rows.arm == arm)).take(cell) for arm in (CONTROL, TREATMENT)
    )
    least = np.zeros(len(design))
    for group in design.groups:  # an exposure has no unit, whether it is stated or is 1 a row
        least[group.streams] = LEAST_SUBJECTS * group.family.support.whole_sizes
    stands_alone = (control * treated > 0) & (control + treated >= least.take(rows.stream))
    return np.asarray(2 * first + np.where(stands_alone, 2 * tick + 1, 2 * period))
