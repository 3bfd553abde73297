"""The steps that turn a study's rows into those that the replay adds up."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Times
from seqbh_cli.core.checking.checks import ModelChecks
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import DataError, SettingError
from seqbh_cli.core.families.risk_sets import at_exits
from seqbh_cli.core.grouping import stable_order
from seqbh_cli.core.replaying.calendar import Calendar, ticks_a_day
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.faults import refuse
from seqbh_cli.core.replaying.ordering import whole_times
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.replaying.screening import Screen
from seqbh_cli.core.replaying.stratum_numbers import stratum_numbers
from seqbh_cli.core.replaying.subjects import FirstRows, subject_means
from seqbh_cli.core.rows import Rows, Source

MAX_SUBJECT_LOOKS = 1e9  # of risk sets; about half a minute


class Intake:
    """Rows are screened, counted once a subject, checked, and moved to the times of their looks."""

    def __init__(
        self, design: Design, source: Source, options: DataOptions, calendar: Calendar | None
    ) -> None:
        K, once = design.settings.K, options.per_subject is not None
        self._source, self._options, self._calendar = source, options, calendar
        self.screen = Screen(K, options, numeric_time=source.timed and source.numeric_time)
        self.checks = ModelChecks(K, subjects_counted_once=once)
        self._first_rows = FirstRows() if options.per_subject == "first" else None
        self._follows_up = _follows_up(design)
        # A subject's last row, or the end of its follow-up, may come at any later time.
        self._held: list[Rows] | None = [] if needs_all_rows(design, options) else None
        self.offered, self.repeats, self.waiting, self._numbered = 0.0, 0, 0, 0
        self.last_time: Times

    def times_like(self, time: Times) -> Times:
        """Of the type that the replay's times will have."""
        if self._follows_up and self._source.numeric_time:
            return time.astype(np.float64)
        return time if self._calendar is None else self._calendar.look_of(time)

    def take(self, replay: Replay, rows: Rows, is_last: bool) -> None:
        """Rows of whole times, or whole periods if there is a calendar."""
        design, last_time = replay.design, rows.time[-1:].copy()
        _check_options(design, rows, self._options)
        rows = self.screen.usable(design, rows)
        if self._first_rows is not None:
            self.repeats += len(rows) - len(rows := self._first_rows.of(rows))
        if self._options.per_subject != "mean":
            self.checks.see(rows := self._with_strata(design, rows))
        if self._held is None:
            self._hand_on(replay, rows, last_time, is_last)
            return
        if len(rows):
            # One batch may have had a size, and another not.
            self._held.append(
                rows if rows.size is not None else replace(rows, size=np.ones(len(rows)))
            )
        if is_last:
            for batch in self._released(replay, rows[:0], self.times_like(last_time)):
                self._hand_on(replay, *batch)

    def _with_strata(self, design: Design, rows: Rows) -> Rows:
        has_strata = any(group.family.accumulator.has_strata for group in design.groups)
        if self._calendar is None or not has_strata or not len(rows):
            return rows
        numbers = stratum_numbers(design, rows, self._calendar.look_of(rows.time), self._numbered)
        self._numbered += len(rows)
        return replace(rows, stratum=numbers)

    def _released(
        self, replay: Replay, none: Rows, last_time: Times
    ) -> Iterator[tuple[Rows, Times, bool]]:
        if not self._held:
            yield none, last_time, True
            return
        rows, self._held = Rows.join(self._held), []
        if self._options.per_subject == "mean":
            self.repeats += len(rows) - len(rows := subject_means(rows))
            rows = rows[stable_order(rows.time)]
            self.checks.see(rows := self._with_strata(replay.design, rows))
        if self._follows_up:
            rows = self._with_exits(replay, rows)
        for batch, is_last in whole_times([rows], self._calendar):
            yield batch, batch.time[-1:].copy(), is_last

    def _with_exits(self, replay: Replay, rows: Rows) -> Rows:
        """A subject's row moves from its entry to its exit. Follow-up after dates is in days."""
        source, settings = self._source, replay.design.settings
        if source.timed and source.time_kind == "label":
            raise DataError("A time of entry must be a number or a date, to add follow-up to it.")
        ticks = None
        if not source.numeric_time:
            ticks = ticks_a_day(source) * getattr(source, "days_a_unit", 1.0)
        followed = np.zeros(settings.K, dtype=bool)
        for group in replay.design.groups:
            followed[group.streams] = group.family.accumulator.follows_up
        rows = replace(rows, time=rows.time.astype(np.int64 if ticks else np.float64))
        is_followed = followed.take(rows.stream)
        places = slice(None) if is_followed.all() else np.flatnonzero(is_followed)
        own = rows[places]
        own = replace(
            own, value=own.value.reshape(len(own), -1)[:, 0], time=own.time * source.timed
        )
        if ticks:
            rule = "after a date of entry, follow-up is in days, and this ends too far off"
            refuse(own, "value", own.time + own.value * ticks > 9e18, rule)
        subjects, events = (np.bincount(own.stream, each) for each in (None, own.size))
        work = subjects @ np.minimum(events, settings.max_n or np.inf)
        if self._calendar is None and settings.looks is None and work > MAX_SUBJECT_LOOKS:
            raise SettingError(
                "There are too many subjects for a look at every event. Give `looks`, `look_at` or "
                "`look_every`."
            )
        own, replay.sums.subjects = at_exits(own, ticks)
        rows.time[places] = own.time
        return rows[stable_order(rows.time)]

    def _hand_on(self, replay: Replay, rows: Rows, last_time: Times, is_last: bool) -> None:
        ends = is_last and self._options.final
        if (calendar := self._calendar) is not None:
            rows, last_time = (
                replace(rows, time=calendar.look_of(rows.time)),
                calendar.look_of(last_time),
            )
            due = len(rows) if ends or not is_last else 0
            if calendar.listed is not None:
                last_look = calendar.listed[-1:].astype(last_time.dtype)
                due = int(np.searchsorted(rows.time, last_look[0], "right"))
                ends = self._options.final and bool(is_last or last_time >= last_look)
                last_time = last_look if ends else np.minimum(last_time, last_look)
            self.waiting, rows = self.waiting + rows.count(slice(due, None)), rows[:due]
        self.last_time = last_time
        self.offered += rows.total_size
        cut = int(np.searchsorted(rows.time, last_time[0])) if ends else len(rows)
        replay.advance(rows[:cut])
        if ends:
            replay.close(rows[cut:], last_time)


def needs_all_rows(design: Design, options: DataOptions) -> bool:
    return _follows_up(design) or options.per_subject == "mean"


def _follows_up(design: Design) -> bool:
    return any(group.family.accumulator.follows_up for group in design.groups)


def _check_options(design: Design, rows: Rows, options: DataOptions) -> None:
    families = [group.family for group in design.groups]
    if rows.event is not None and not any("event" in each.reads for each in families):
        raise SettingError("`event_col` serves only `family=logrank` and `family=exponential`.")
    if options.cumulative and rows.event is not None:
        raise SettingError("A row with an event code is one subject, so leave out `cumulative`.")
    if options.per_subject is not None and rows.variance is not None:
        raise SettingError("A row of means belongs to no one subject, so leave out `subject_col`.")
    for family in families:
        if options.keeps_revisions and family.accumulator.has_strata:
            raise SettingError(
                "A revision belongs to no one time, so `stratified` cannot place it. Give each "
                "time's corrected figures, without `revisions=keep`."
            )
        if options.per_subject == "mean" and "variance" not in family.reads:
            raise SettingError(
                f"A subject's mean is no {family.name} observation. Use `per_subject=first`, or "
                "test the means with `family=t` or `family=bounded`."
            )
