"""Notices a study that is the same rows two or more times over, or that starts afresh."""

import numpy as np

from seqbh_cli.core.arrays import Flags, Ints
from seqbh_cli.core.rows import Rows

_HEAD_ROWS = 2048
_MOST_COPIES = 4
_MOST_PLACES = 16  # the first rows recur more often only in data that is repetitive by nature
_PROBES = 48
_TELLING_ROWS = 8


class RepeatWatch:
    """Remembers the first rows and where they recur, so that it costs little time or memory."""

    def __init__(self, timed: bool) -> None:
        self._timed = timed
        self._head: Rows | None = None
        self._probes: Ints = np.empty(0, np.intp)
        self._seen = 0
        self._places: list[int] = []
        self._time_moves = False
        self._restarts = False

    def see(self, rows: Rows) -> None:
        if self._head is None:
            self._head = rows[np.arange(min(len(rows), _HEAD_ROWS))]
            # Rare values tell most, so they are compared first.
            value = self._head.value.reshape(len(self._head), -1)[:, 0]
            _, kinds, counts = np.unique(value, return_inverse=True, return_counts=True)
            self._probes = np.argsort(counts[kinds], kind="stable")[:_PROBES]
        head = self._head
        if self._timed:
            at_first_time = rows.time == head.time[0]
            self._time_moves = self._time_moves or not at_first_time.all()
            starts = np.flatnonzero(at_first_time)
            starts = starts[rows.stream[starts] == head.stream[0]]
        else:
            starts = np.flatnonzero(rows.stream == head.stream[0])
        for probe in self._probes:
            if len(starts) <= _MOST_PLACES:
                break
            ahead = np.minimum(starts + probe, len(rows) - 1)
            alike = _alike(rows[ahead], head[probe : probe + 1])
            starts = starts[alike | (ahead < starts + probe)]
        for start in starts[:_MOST_PLACES].tolist():
            length = min(len(head), len(rows) - start)
            same = _alike(rows[start : start + length], head[:length])
            place = self._seen + start
            if place and same.all():
                self._places.append(place)
            # An earlier export followed by a later one: all that came before, and then more.
            again = min(length, place)
            if again >= _TELLING_ROWS and same[:again].all() and np.ptp(head.time[:again]) > 0:
                self._restarts = True
        self._seen += len(rows)

    def repeats(self) -> bool:
        if self._head is None or not self._places:
            return self._restarts
        period = self._places[0]
        copies, rest = divmod(self._seen, period)
        # Without times that move, a short or monotonous run may recur by chance.
        value = np.nan_to_num(self._head.value[:period])
        varied = np.count_nonzero(value != np.median(value)) >= _TELLING_ROWS
        telling = period > 2 if self._time_moves else varied
        return self._restarts or bool(telling and not rest and copies <= _MOST_COPIES)


def _alike(some: Rows, others: Rows) -> Flags:
    same = (some.value == others.value) | (np.isnan(some.value) & np.isnan(others.value))
    alike: Flags = same.reshape(len(some), -1).all(axis=1)
    alike &= (some.stream == others.stream) & (some.time == others.time)
    return alike if some.arm is None else alike & (some.arm == others.arm)
