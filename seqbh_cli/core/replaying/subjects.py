"""Makes a subject count once in a stream."""

from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.grouping import run_starts, stable_order
from seqbh_cli.core.replaying.faults import refuse
from seqbh_cli.core.rows import SUBJECT_BITS, TREATMENT, Rows

_BOTH_ARMS = (
    "this subject is in both arms of one stream. If subjects are numbered within their arms, give "
    "them distinct names; for paired data, analyse each subject's difference in one arm"
)


class FirstRows:
    """Keeps each subject's earliest row, and of those at one time the first in the file."""

    def __init__(self) -> None:
        self._seen = np.zeros(0, dtype=np.int64)  # in order

    def of(self, rows: Rows) -> Rows:
        keys, first = np.unique(_keys(rows), return_index=True)
        place = np.searchsorted(self._seen, keys)
        is_new = np.append(self._seen, -1)[place] != keys
        self._seen = np.insert(self._seen, place[is_new], keys[is_new])
        rows = rows[np.sort(first[is_new])]
        _refuse_both_arms(rows, self._seen)
        return rows


def subject_means(rows: Rows) -> Rows:
    """From all the rows, in time order: each subject's mean, at the time of its last."""
    order = stable_order(keys := _keys(rows))
    starts = run_starts(keys[order])
    last = rows[order[np.append(starts[1:], len(rows)) - 1]]
    _refuse_both_arms(last, keys[order])
    size = np.ones(len(rows)) if rows.size is None else rows.size
    total, weight = (np.add.reduceat(each[order], starts) for each in (rows.value, size))
    return replace(last, value=(total.T / weight).T, size=None, spread=None)


def _keys(rows: Rows) -> Ints:
    """Stream, subject and arm in one number, with the arm as its last bit."""
    assert rows.subject is not None
    keys: Ints = (rows.stream.astype(np.int64) << SUBJECT_BITS | rows.subject) << 1
    return keys if rows.arm is None else keys | (rows.arm == TREATMENT)


def _refuse_both_arms(rows: Rows, ordered_keys: Ints) -> None:
    if rows.arm is not None and len(rows):
        twin = _keys(rows) ^ 1
        place = np.minimum(np.searchsorted(ordered_keys, twin), len(ordered_keys) - 1)
        refuse(rows, "subject", ordered_keys[place] == twin, _BOTH_ARMS)
