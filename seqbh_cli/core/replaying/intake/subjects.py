"""Makes a subject count once in a stream."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Register, Times, run_starts, stable_order
from seqbh_cli.core.replaying.arrangement import Runs
from seqbh_cli.core.replaying.intake.faults import refuse
from seqbh_cli.core.rows import EXTRAS, FILLED_BY, SUBJECT_BITS, TREATMENT, Rows

_COMBINED = ["value", *(name for name in EXTRAS if FILLED_BY[name].per_subject == "combined")]
_KEPT = [name for name in EXTRAS if FILLED_BY[name].per_subject == "kept"]
_BOTH_ARMS = (
    "this subject is in both arms of one stream. If each subject has both treatments, give "
    "`paired`. If subjects are numbered within their arms, give them distinct names"
)
_TWICE_IN_A_PAIR = (
    "this subject already has a row in this arm, and a pair has one of each. Say what to do with "
    "several, with `per_subject`"
)


class FirstRows:
    """Keeps each subject's earliest row, and of those at one time the first in the file."""

    def __init__(self, *, was_asked_for: bool) -> None:
        self._was_asked_for = was_asked_for
        self._seen = np.zeros(0, dtype=np.int64)  # in order

    def of(self, rows: Rows, paired: Flags) -> Rows:
        """In the `paired` streams a subject is in both arms."""
        keys, first = np.unique(_keys(rows), return_index=True)
        place = np.searchsorted(self._seen, keys)
        is_new = np.append(self._seen, -1)[place] != keys
        self._seen = np.insert(self._seen, place[is_new], keys[is_new])
        if paired.any() and not self._was_asked_for:
            again = paired.take(rows.stream)
            again[first[is_new]] = False
            refuse(rows, "subject", again, _TWICE_IN_A_PAIR)
        rows = rows[np.sort(first[is_new])]
        _refuse_both_arms(rows, self._seen, paired)
        return rows


class RunningValues:
    """Each subject's one value, from its rows so far.

    When later rows change it, a row of size −1 takes back the old value and another adds the new.
    """

    def __init__(self, combine: Callable[[Floats, Floats], Floats]) -> None:
        """`combine` makes the value from a subject's total and size, as `np.divide` does a mean."""
        self._combine = combine
        self._seen = np.zeros(0, dtype=np.int64)  # in order
        self._sums: Floats | None = None  # for each of those: its size, and then its totals
        self._subjects = Register()
        self._firsts: dict[str, Floats] = {}  # of the columns that keep the first row's value

    def of(self, rows: Rows, look: Times, paired: Flags) -> Rows:
        """From rows in time order, each with the look at which it counts. No look is split."""
        if not len(rows):
            return rows
        order = stable_order(keys := _keys(rows))
        starts = run_starts(keys[order], look[order])
        size = np.ones(len(rows)) if rows.size is None else rows.size
        added = np.add.reduceat(
            np.column_stack([size, *rows.having(_COMBINED).values()])[order], starts
        )
        visits = rows[first := order[starts]]
        before, now = self._advance(keys[first], added)
        _refuse_both_arms(visits, self._seen, paired)
        visits = replace(visits, **self._as_at_first(keys[first], visits.having(_KEPT)))
        again = before[:, 0] > 0
        visits = replace(visits, size=None, spread=None)
        new = replace(visits, **self._values(now, rows))
        if again.any():
            taken_back = replace(visits[again], **self._values(before[again], rows, sign=-1))
            size = np.repeat([1.0, -1.0], [len(new), len(taken_back)])
            new = replace(
                Rows.join([new, taken_back]), size=size, revised=np.append(again, again[again])
            )
        return new[stable_order(new.time)]

    def _as_at_first(self, keys: Ints, columns: dict[str, Floats]) -> dict[str, Any]:
        """For visits in order of subject and time."""
        if not columns:
            return {}
        known, starts = len(self._subjects), run_starts(keys)
        number = self._subjects.numbers(keys)
        firsts = starts[number[starts] >= known]
        for name, column in columns.items():
            self._firsts[name] = np.concatenate(
                [self._firsts.get(name, column[:0]), column[firsts]]
            )
        return {name: self._firsts[name][number] for name in columns}

    def _advance(self, keys: Ints, added: Floats) -> tuple[Floats, Floats]:
        """The sums of these subjects, in order, before and after each addition."""
        runs, sums = Runs(keys), added[:0] if self._sums is None else self._sums
        place = np.searchsorted(self._seen, runs.streams)
        is_new = np.append(self._seen, -1)[place] != runs.streams
        self._seen = np.insert(self._seen, place[is_new], runs.streams[is_new])
        self._sums = np.insert(sums, place[is_new], 0.0, axis=0)
        place = np.searchsorted(self._seen, runs.streams)
        held = self._sums[place]
        now = np.column_stack(list(map(runs.accumulate, added.T, held.T)))
        self._sums[place] = now[runs.last()]
        return runs.previous(now, held), now

    def _values(self, sums: Floats, like: Rows, sign: int = 1) -> dict[str, Any]:
        values, columns = sign * self._combine(sums[:, 1:], sums[:, :1]), {}
        for name, column in like.having(_COMBINED).items():
            own, values = np.hsplit(values, [column[0].size])
            columns[name] = own.reshape(len(sums), *column.shape[1:])
        return columns


def gathered(rows: Rows) -> tuple[Rows, bool]:
    """Each subject's rows at the time of its last, and whether another's lay between them."""
    order = stable_order(keys := _keys(rows))
    starts = run_starts(keys[order])
    ends, time = np.append(starts[1:], len(rows)), np.empty_like(rows.time)
    time[order] = np.repeat(rows.time[order[ends - 1]], ends - starts)
    is_scattered = len(run_starts(keys[stable_order(rows.stream)])) > len(starts)
    return replace(rows, time=time)[stable_order(time)], is_scattered


def _keys(rows: Rows) -> Ints:
    """Stream, subject and arm in one number, with the arm as its last bit."""
    assert rows.subject is not None
    keys: Ints = (rows.stream.astype(np.int64) << SUBJECT_BITS | rows.subject) << 1
    return keys if rows.arm is None else keys | (rows.arm == TREATMENT)


def _refuse_both_arms(rows: Rows, ordered_keys: Ints, paired: Flags) -> None:
    if rows.arm is not None and len(rows):
        twin = _keys(rows) ^ 1
        place = np.minimum(np.searchsorted(ordered_keys, twin), len(ordered_keys) - 1)
        refuse(
            rows, "subject", (ordered_keys[place] == twin) & ~paired.take(rows.stream), _BOTH_ARMS
        )
