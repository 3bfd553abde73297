"""From running totals back to what each row added."""

from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats
from seqbh_cli.core.families.base import Family
from seqbh_cli.core.grouping import stable_order
from seqbh_cli.core.replaying.arrangement import Runs
from seqbh_cli.core.replaying.faults import refuse
from seqbh_cli.core.replaying.ordering import series_of
from seqbh_cli.core.rows import Rows
from seqbh_cli.core.settings import plain


class RunningTotals:
    """The latest totals of each stream and arm."""

    def __init__(self, K: int) -> None:
        self._series = 3 * K
        self._held: dict[str, Floats] = {}

    def undone(self, family: Family, rows: Rows, unsized: Flags) -> Rows:
        """Time-ordered rows as increments. A row of an `unsized` stream weighs 1."""
        order = stable_order(series_of(rows))
        ranked = rows[order]
        runs = Runs(series_of(ranked))
        again = np.roll(ranked.time, 1) == ranked.time
        again[runs.starts] = False
        refuse(ranked, "time", again, "a stream can have only one running total at a time")
        steps = {}
        for role in ("size",) if family.accumulator.replaced else ("size", "value"):
            if (column := getattr(ranked, role)) is None:
                continue
            if role not in self._held:
                self._held[role] = np.zeros((self._series, *column.shape[1:]))
            before = runs.previous(column, self._held[role][runs.streams])
            self._held[role][runs.streams] = column[runs.last()]
            step = column - before
            if role == "size":
                step[unsized.take(ranked.stream)] = 1.0
            if role == "size" or family.non_negative:
                for row in np.flatnonzero((step < 0).reshape(len(rows), -1)[:, 0])[:1]:
                    was = plain(float(np.ravel(before[row])[0]))
                    rule = f"a running total cannot fall, and it was {was}"
                    refuse(ranked, role, np.arange(len(rows)) == row, rule)
            steps[role] = step[np.argsort(order)]
        return replace(rows, **steps)
