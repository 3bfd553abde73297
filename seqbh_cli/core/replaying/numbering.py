"""Tells times that only number the rows from times at which things happened."""

import numpy as np

from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.grouping import run_starts, stable_order
from seqbh_cli.core.rows import Rows

CANNOT_FOLLOW = (
    "`follow` cannot serve `family=logrank`, or censored times with their times of entry, and it "
    "serves `per_subject=mean` only with dates, `look_at` or `look_every`. Analyse the whole file "
    "instead."
)


class RealTimes(SettingError):
    """The times do more than number the rows, so they must be taken again."""

    def __init__(self) -> None:
        super().__init__(CANNOT_FOLLOW)


class Numbering:
    """Row numbers are whole, leave no gap, and come at most once in a stream."""

    def __init__(self) -> None:
        self._latest: float | None = None

    def goes_on(self, rows: Rows) -> bool:
        """With these rows of whole times, in order and later than any before."""
        steps = np.diff(rows.time, prepend=rows.time[0] if self._latest is None else self._latest)
        self._latest = rows.time[-1]
        if rows.time[0] % 1 or not ((steps == 0) | (steps == 1)).all():
            return False
        order = stable_order(rows.stream)
        return len(run_starts(rows.stream[order], rows.time[order])) == len(rows)
