"""Which rows are compared with each other: those of a named stratum, of a time, or of both."""

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Register, Times, run_numbers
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


class OneArmed:
    """Counts the rows of strata that have only one arm, and so are compared with nothing."""

    def __init__(self) -> None:
        self._of_times, self._named = 0, np.zeros((2, 0))

    def see(self, rows: Rows, by_time: Flags, by_name: Flags) -> None:
        """The flags mark streams. A time comes whole, but a named stratum may yet gain an arm."""
        if by_time.any() and len(own := rows[by_time.take(rows.stream)]):
            key = own.stratum
            key = run_numbers(own.time) * len(by_time) + own.stream if key is None else key
            self._of_times += _alone(_by_arm(own, np.unique(key, return_inverse=True)[1], 0))
        if rows.stratum is not None:
            these, held = (by_name & ~by_time).take(rows.stream), self._named
            self._named = _by_arm(rows[these], rows.stratum[these], held.shape[1])
            self._named[:, : held.shape[1]] += held

    @property
    def rows(self) -> int:
        return self._of_times + _alone(self._named)


def _by_arm(rows: Rows, stratum: Ints, least: int) -> Floats:
    count = (1 if rows.copies is None else rows.copies) * (rows.size is None or rows.size > 0)
    arms = (count * (rows.arm == arm) for arm in (CONTROL, TREATMENT))
    return np.array([np.bincount(stratum, each, least) for each in arms], dtype=np.float64)


def _alone(by_arm: Floats) -> int:
    return int(by_arm[:, by_arm.min(axis=0) == 0].sum())


def _times(design: Design, rows: Rows, look: Times) -> Ints:
    """A time with enough of both arms stays a stratum, and the rest of a period make one."""
    tick, period = run_numbers(rows.time), run_numbers(look)
    _, cell = np.unique(tick * len(design) + rows.stream, return_inverse=True)
    size = 1.0 if rows.size is None else rows.size
    control, treated = (
        np.bincount(cell, size * (rows.arm == arm)).take(cell) for arm in (CONTROL, TREATMENT)
    )
    # An exposure has no unit, whether it is stated or is 1 a row.
    least = LEAST_SUBJECTS * design.whose_family(lambda family: family.support.whole_sizes)
    stands_alone = (control * treated > 0) & (control + treated >= least.take(rows.stream))
    return np.where(stands_alone, 2 * tick + 1, 2 * period)
