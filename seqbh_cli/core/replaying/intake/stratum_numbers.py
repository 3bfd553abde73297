"""Which rows are compared with each other: those of a named stratum, of a time, or of both."""

import numpy as np

from seqbh_cli.core.arrays import Flags, Ints, Register, Times, run_numbers
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.rows import CONTROL, TREATMENT, Rows

LEAST_SUBJECTS = 20  # smaller strata would lose much of the information


class StratumNumbers:
    """A named stratum keeps its number from batch to batch. Those of one stream are its own."""

    def __init__(self) -> None:
        self._labels, self._named, self._numbered = Register(), Register(), 0

    def of(self, design: Design, rows: Rows, by_time: Flags, look: Times | None) -> Ints:
        """`by_time` marks the streams that are compared within times, which `look` may gather."""
        named: Ints = rows.stream.astype(np.int64)
        for place, labels in enumerate(() if rows.strata is None else rows.strata.T):
            label = self._labels.numbers(labels.astype(np.int64))
            named = self._named.numbers((2 * named + (place > 0)) << 31 | label)
        if not by_time.any():
            return named
        times = run_numbers(rows.time) if look is None else _times(design, rows, look)
        cell = np.unique(times << 31 | named, return_inverse=True)[1] + self._numbered
        self._numbered += len(rows)
        return np.where(by_time.take(rows.stream), cell, named)


def _times(design: Design, rows: Rows, look: Times) -> Ints:
    """A time with enough of both arms stays a stratum, and the rest of a period make one."""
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
    return np.where(stands_alone, 2 * tick + 1, 2 * period)
