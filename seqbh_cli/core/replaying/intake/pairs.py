"""Joins a control's row and a treated one into the single row of a pair."""

import re
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import (
    Flags,
    Floats,
    Ints,
    Register,
    Times,
    run_numbers,
    run_starts,
    stable_order,
)
from seqbh_cli.core.replaying.arrangement import Runs
from seqbh_cli.core.replaying.intake.faults import refuse
from seqbh_cli.core.rows import CONTROL, SUBJECT_BITS, TREATMENT, Rows, Source

_TWICE_AT_A_TIME = (
    "this arm already has a row at this time, and rows pair up by their times. Name the pairs "
    "with `subject_col`; or, if the arms stand side by side, give `time_col=none`"
)
ROWS_WATCHED = 20_000
LEAST_CORRELATION, LEAST_Z = 0.3, 4.0


class Pairs:
    """A pair's row has the later time, the treated value less the control's, and the control's.

    When a subject's value changes, a row of size −1 takes back the pair as it was.
    """

    def __init__(self, *, by_subject: bool) -> None:
        self._by_subject, self._subjects = by_subject, Register()
        self._held = np.zeros((0, 2))  # each subject's value in each arm; NaN while it has none
        self._left_behind = 0

    @property
    def unpaired(self) -> int:
        return self._left_behind + int(np.isnan(self._held).sum())

    def of(self, rows: Rows, paired: Flags, look: Times) -> Rows:
        """From rows in time order, each with its look. Only the `paired` streams' are joined."""
        is_own = paired.take(rows.stream)
        is_news = is_own if rows.size is None else is_own & (rows.size > 0)
        if not is_news.any():
            return rows
        pair, held = self._numbered(rows[is_news])
        order = np.flatnonzero(is_news)[by_pair := stable_order(pair)]
        own, pair, runs = rows[order], pair[by_pair], Runs(pair[by_pair])
        value, now = own.value.reshape(len(own), -1)[:, 0], np.empty((len(own), 2))
        for arm in CONTROL, TREATMENT:
            places = np.where(own.arm == arm, np.arange(len(own)), -1)
            latest = runs.accumulate(places, np.full(len(runs.streams), -1), np.maximum)
            now[:, arm] = np.where(latest < 0, held[pair, arm], value[latest])
        ends = np.append(run_starts(pair, look[order])[1:], len(own)) - 1
        own, now, runs = own[ends], now[ends], Runs(pair[ends])
        before = runs.previous(now, held[runs.streams])
        held[runs.streams] = now[runs.last()]
        self._left_behind += 0 if self._by_subject else int(np.isnan(held).sum())
        is_whole, again = (
            ~np.isnan(each[:, CONTROL] + each[:, TREATMENT]) for each in (now, before)
        )
        parts = [_as_pairs(own[is_whole], now[is_whole])]
        if again.any():
            parts[0] = replace(parts[0], size=np.ones(len(parts[0])), revised=again[is_whole])
            taken_back = _as_pairs(own[again], -before[again])
            parts.append(replace(taken_back, size=np.full(again.sum(), -1.0), revised=again[again]))
        rows = Rows.join(parts + [rows[~is_own]] * (not is_own.all()))
        return rows[stable_order(rows.time)]

    def _numbered(self, rows: Rows) -> tuple[Ints, Floats]:
        """Each row's pair, and the values that the pairs have so far."""
        if self._by_subject:
            assert rows.subject is not None
            pair = self._subjects.numbers(
                rows.stream.astype(np.int64) << SUBJECT_BITS | rows.subject
            )
            more = np.full((len(self._subjects) - len(self._held), 2), np.nan)
            self._held = np.concatenate([self._held, more])
            return pair, self._held
        pair, is_again = _cells(rows)
        refuse(rows, "time", is_again, _TWICE_AT_A_TIME)
        return pair, np.full((pair.max() + 1, 2), np.nan)


def _cells(rows: Rows) -> tuple[Ints, Flags]:
    """A number for each stream and time, and the rows that are not the first of their arm in it."""
    cell = np.unique(run_numbers(rows.time) << 31 | rows.stream, return_inverse=True)[1]
    is_again = np.ones(len(rows), dtype=bool)
    is_again[np.unique(2 * cell + (rows.arm == TREATMENT), return_index=True)[1]] = False
    return cell, is_again


def _as_pairs(rows: Rows, values: Floats) -> Rows:
    """Beside streams of vectors, a single value is the first of several."""
    control, value = values[:, CONTROL], values[:, TREATMENT] - values[:, CONTROL]
    if rows.value.ndim > 1:
        value = np.column_stack([value, rows.value[:, 1:]])
    return replace(rows, value=value, partner=control, size=None, spread=None, revised=None)


def times_may_name_pairs(source: Source) -> bool:
    """Rows that share a date, or the number of a day, are more often its totals than partners."""
    if not source.timed or source.time_kind not in ("number", "label"):
        return False
    column = source.roles.get("time", "")
    return not re.search("hour|day|date|week|month|quarter|year|period", column.lower())


@np.errstate(divide="ignore", invalid="ignore")
def look_paired(rows: Rows) -> bool:
    """Whether each time has one observation of each arm, and the two clearly go together."""
    if not len(rows) or rows.value.ndim > 1 or (rows.size is not None and (rows.size != 1).any()):
        return False
    cell, is_again = _cells(rows)
    values, stream = np.full((2, cell.max() + 1), np.nan), np.zeros(cell.max() + 1, np.intp)
    values[np.asarray(rows.arm == TREATMENT, np.intp), cell], stream[cell] = rows.value, rows.stream
    if is_again.any() or (is_whole := ~np.isnan(values).any(axis=0)).mean() < 0.8:
        return False
    # Steps from pair to pair, since a trend or a season that both arms share makes no pairs.
    order = np.flatnonzero(is_whole)[stable_order(stream[is_whole])]
    (x, y), stream = np.diff(values[:, order]), stream[order]
    within = stream[1:] == stream[:-1]
    n, xx, yy, xy = (np.bincount(stream[1:], within * each) for each in (1.0, x * x, y * y, x * y))
    r = xy / np.sqrt(xx * yy)
    if not (n := n[np.isfinite(r)]).sum():
        return False
    usual = n @ r[np.isfinite(r)] / n.sum()
    # Neighbouring steps share a value, which gives their correlation 1.5 times the variance.
    return bool(usual > LEAST_CORRELATION and usual * np.sqrt(n.sum() / 1.5) > LEAST_Z)
