"""Subjects who enter at one time and leave at another, as a look between the two sees them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Times, split_by, stable_order
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import DataError, SettingError
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.families.parts.risk_sets import Stays, Subjects
from seqbh_cli.core.replaying.intake.calendar import Calendar, ticks_a_day
from seqbh_cli.core.replaying.intake.faults import refuse
from seqbh_cli.core.rows import Rows, Source

# Subjects × looks, over which risk sets take a few seconds, and about half a minute.
SLOW_SUBJECT_LOOKS, MAX_SUBJECT_LOOKS = 2e7, 1e9
LOOKS_A_DEVIATION, MOST_QUIET_LOOKS = 8, 10_000


class Cohort:
    """All the rows of a study. Those of the `followed` streams are subjects, at their entry."""

    def __init__(self, rows: Rows, followed: Flags, source: Source, names: Sequence[str]) -> None:
        if source.timed and source.time_kind == "label":
            raise DataError("A time of entry must be a number or a date, to add follow-up to it.")
        self._day = ticks = None if source.numeric_time else ticks_a_day(source)
        rows = replace(rows, time=rows.time.astype(np.int64 if ticks else np.float64))
        is_followed = followed.take(rows.stream)
        self._others, own = rows[~is_followed], rows if is_followed.all() else rows[is_followed]
        entry, length = own.time * source.timed, own.value.reshape(len(own), -1)[:, 0]
        self._ticks_a_unit, scale = np.ones(len(names)), None
        if ticks:
            self._ticks_a_unit *= ticks * np.array(source.days_a_unit(names))
            scale = self._ticks_a_unit.take(own.stream)
            too_far = entry + length * scale > 9e18
            refuse(own, "value", too_far, "added to its date of entry, this ends too far off")
        self._stays = Stays.of(entry, length, scale)
        self._rows = replace(own, time=self._stays.exit)

    def passes_a_look_by_a_day(self, calendar: Calendar | None) -> bool:
        """As follow-up that counts its first day as 1 does, if the data were cut at that look."""
        if calendar is None or calendar.listed is None:
            return False
        past = self._stays.exit.max() - calendar.listed
        return bool((past == 1 if self._day is None else (past > 0) & (past <= self._day)).any())

    def risk_sets(self, streams: Flags) -> Subjects:
        these = streams.take(self._rows.stream)
        if these.all():
            return Subjects(self._rows, self._stays, self._day)
        return Subjects(self._rows[these], self._stays[these], self._day)

    def as_seen(
        self, design: Design, accruing: Flags, calendar: Calendar | None
    ) -> tuple[Rows, Rows]:
        """The rows at the times when they count, and those which no look of their own is due for.

        A subject counts when it leaves. In the `accruing` streams, time at risk counts as it
        passes.
        """
        accrues = accruing.take(self._rows.stream)
        parts = [self._others, self._rows[~accrues] if accrues.any() else self._rows]
        left_over = [self._rows[:0]]
        last = np.append(self._others.time, self._stays.exit).max(keepdims=True)
        quiet_unit = _units_of_quiet_looks(design)
        due = None if calendar is None else calendar.looks_between(self._stays.entry.min(), last[0])
        rows, stays = self._rows[accrues], self._stays[accrues]
        for stream, these in split_by(rows.stream):
            own, exposure = rows[these], _Exposure(stays[these], self._ticks_a_unit[stream])
            if due is not None:
                added = np.diff(exposure.by(due), prepend=0.0)
                parts.append(_with_values(own, np.zeros(len(own))))
                parts.append(_increments(own, due[added > 0], added[added > 0], 0.0))
                continue
            events = np.sort(own.time[own.size == 1])
            quiet = exposure.quiet_looks(quiet_unit[stream], self._day or 1)
            looks = np.union1d(events, quiet[quiet <= last])
            times = np.append(looks, last)
            totals = exposure.by(times), np.searchsorted(events, times, "right")
            steps = _increments(own, times, *(np.diff(each, prepend=0.0) for each in totals))
            parts.append(steps[:-1])
            left_over.append(steps[-1:][steps.value.reshape(len(steps), -1)[-1:, 0] > 0])
        seen = _joined(parts)
        return seen[stable_order(seen.time)], _joined(left_over)


def sums_follow_up(family: Family) -> bool:
    """Whether censored times add up to a time at risk, and make no risk sets."""
    return "event" in family.support.reads and not family.support.follows_up


def check_work(design: Design, rows: Rows, warn: Callable[[str], None]) -> None:
    """For subjects whose risk sets are to be made again at every event."""
    subjects, events = (np.bincount(rows.stream, each, len(design)) for each in (None, rows.size))
    looks = np.minimum(events, design.horizons)
    for group in design.groups:
        if group.settings.looks or group.settings.finished:
            looks[group.streams] = 0
    if (work := subjects @ looks) > MAX_SUBJECT_LOOKS:
        raise SettingError(
            "There are too many subjects for a look at every event. Give `looks`, `look_at` or "
            "`look_every`."
        )
    if work > SLOW_SUBJECT_LOOKS:
        warn(
            f"With a look at each of up to {looks.sum():,.0f} events, this may be slow. Fewer "
            "looks are much faster: give `look_every`, `look_at` or `looks`."
        )


class _Exposure:
    """One stream's total time at risk, in the unit of its values."""

    def __init__(self, stays: Stays, ticks_a_unit: float) -> None:
        self._knots = knots = np.union1d(stays.entry, stays.exit)
        entered, left = (
            np.searchsorted(np.sort(each), knots, "right") for each in (stays.entry, stays.exit)
        )
        self._at_risk, self._ticks_a_unit = entered - left, ticks_a_unit
        self._totals = np.append(
            0.0, np.cumsum(self._at_risk[:-1] * (np.diff(knots) / ticks_a_unit))
        )

    def by(self, time: Times) -> Floats:
        knot = np.maximum(np.searchsorted(self._knots, time, "right") - 1, 0)
        since = np.maximum(time - self._knots[knot], 0) / self._ticks_a_unit
        return np.asarray(self._totals[knot] + self._at_risk[knot] * since)

    def quiet_looks(self, mean: float, day: int) -> Times:
        """Looks between events, without which a stream that has none could never be decided.

        They come when the count expected at this mean has grown by a part of its standard
        deviation, at the next round time. So they depend on the past alone.
        """
        step, total = 1 / (2 * LOOKS_A_DEVIATION), self._totals[-1]
        count = int(min(math.sqrt(total / mean) / step, MOST_QUIET_LOOKS))
        if not count:
            return self._knots[:0]
        marks = np.minimum(mean * (step * np.arange(1, count + 1)) ** 2, total)
        knot = np.searchsorted(self._totals, marks) - 1
        wait = (marks - self._totals[knot]) / self._at_risk[knot] * self._ticks_a_unit
        time = self._knots[knot] + wait.astype(self._knots.dtype)
        # A round time is a whole day, or the decimal part of one that is within a tenth of `mean`.
        parts = 10 ** max(math.ceil(math.log10(10 * day / (mean * self._ticks_a_unit))), 0)
        if time.dtype.kind == "f":
            return np.asarray(np.ceil(time * float(parts)) / float(parts))
        width = max(day // parts, 1)
        return np.asarray(-(-time // width) * width)


def _units_of_quiet_looks(design: Design) -> Floats:
    """Each stream's null. It is infinite where the boundary allows a look only after an event."""
    unit = np.full(len(design), np.inf)
    for group in design.groups:
        if group.table.has_closed_form and sums_follow_up(group.family):
            unit[group.streams] = group.statistic.null[group.streams]
    return unit


def _increments(like: Rows, time: Times, exposure: Floats, events: Floats | float) -> Rows:
    rows = _with_values(like[np.zeros(len(time), dtype=np.intp)], exposure)
    size, revised = np.full(len(time), events), np.ones(len(time), dtype=bool)
    return replace(rows, time=time, size=size, revised=revised)


def _with_values(rows: Rows, values: Floats) -> Rows:
    """Beside streams of vectors, a single value is the first of several."""
    if rows.value.ndim > 1:
        values = np.column_stack([values, rows.value[:, 1:]])
    return replace(rows, value=values)


def _joined(parts: list[Rows]) -> Rows:
    return Rows.join(list(filter(len, parts)) or parts[:1])
