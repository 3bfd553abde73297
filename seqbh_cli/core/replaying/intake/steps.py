"""The steps that turn a study's rows into those that the replay adds up."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Times
from seqbh_cli.core.catalogue import FAMILIES
from seqbh_cli.core.checking.checks import ModelChecks
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.intake.calendar import Calendar
from seqbh_cli.core.replaying.intake.faults import refuse
from seqbh_cli.core.replaying.intake.follow_up import Cohort, check_work, sums_follow_up
from seqbh_cli.core.replaying.intake.ordering import Numbering, RealTimes, whole_times
from seqbh_cli.core.replaying.intake.pairs import (
    ROWS_WATCHED,
    Pairs,
    look_paired,
    times_may_name_pairs,
)
from seqbh_cli.core.replaying.intake.screening import Screen, within_caps
from seqbh_cli.core.replaying.intake.stratum_numbers import OneArmed, StratumNumbers
from seqbh_cli.core.replaying.intake.subjects import FirstRows, RunningValues, gathered
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.replaying.results.result import Timing
from seqbh_cli.core.rows import EXTRAS, FILLED_BY, Copies, Rows, Source

_REVISED_STRATUM = (
    "`stratified` compares subjects within one time, but this subject also has a row at an earlier "
    "look. Use `per_subject=first`; or, once a subject's rows are complete, give them all its time "
    "of entry"
)
_GROWING_SUM = (
    "this subject also has a row at an earlier look, and a sum that still grows cannot be compared "
    "with a fixed `null`. Compare two arms, give `denominator_col`, or look only once the sums "
    "are complete, with `look_at`"
)
_NO_STRATUM = (
    "the row has a value but no stratum. Give such rows a label of their own, such as unknown, or "
    "leave them out with `where`"
)
_COMBINE: dict[str | None, Callable[[Floats, Floats], Floats]] = {
    "mean": np.divide,
    "sum": lambda total, size: total,
}


class Intake:
    """Rows are screened, counted once a subject, paired, checked, and moved to their looks."""

    def __init__(
        self,
        design: Design,
        source: Source,
        options: DataOptions,
        calendar: Calendar | None,
        warn: Callable[[str], None],
        *,
        real_times: bool,
    ) -> None:
        """Unless `real_times`, numbers are taken to number the rows until `RealTimes` is raised."""
        K, once = design.settings.K, options.per_subject is not None
        self._source, self._options, self._calendar, self._warn = source, options, calendar, warn
        self.screen = Screen(K, options, numeric_time=source.timed and source.numeric_time)
        self.checks = ModelChecks(K, subjects_counted_once=once)
        combine, self._first_rows = _COMBINE.get(options.per_subject), None
        if options.per_subject == "first":
            self._first_rows = FirstRows(was_asked_for=options.expects_repeats)
        self._running = RunningValues(combine) if combine else None
        self.pairs, self._strata = Pairs(by_subject=once), StratumNumbers()
        self._watched: list[Rows] = []  # the first rows of the streams that could be paired
        may_number = source.timed and source.numeric_time and not real_times
        self._numbering = Numbering() if may_number else None
        self._has_clock = source.timed and source.time_kind != "label" and not may_number
        has_positions = calendar is None and (may_number or not source.timed)
        self._gathers = has_positions and self._running is not None
        self._held: list[Rows] = []
        self._has_events = self._follows_up = self._scattered = self._passes_a_look = False
        self._revised_at: dict[int, float] = {}  # each stream's latest look with a revision
        self.offered, self.repeats, self.waiting = 0.0, 0, 0
        self.capped, self.one_armed = 0, OneArmed()
        self.last_time: Times

    def begin(self, design: Design, rows: Rows) -> Times:
        """With each new design. Gives a time of the type that the replay's will have."""
        if _paired(design).any() and not (self._source.timed or self._options.per_subject):
            raise SettingError(
                "With `paired`, rows pair up by their subjects or else by their times, and these "
                "have neither. Give `subject_col`."
            )
        self._has_events = rows.event is not None
        self._follows_up = self._has_events and bool(self._followed(design).any())
        return self._as_replayed(rows.time[:1])

    @property
    def needs_all_rows(self) -> bool:
        """The end of a subject's follow-up, or its last row, may come at any later time."""
        return self._follows_up or self._gathers

    @property
    def looks_paired(self) -> bool:
        return bool(self._watched) and look_paired(Rows.join(self._watched))

    def take(self, replay: Replay, rows: Rows, is_last: bool) -> None:
        """Rows of whole times, or whole periods if there is a calendar."""
        design, last_time = replay.design, rows.time[-1:].copy()
        _check_options(design, rows, self._options)
        cares = self._gathers or (self._has_events and self._censored(design).any())
        if cares and self._numbering and not self._numbering.goes_on(rows):
            raise RealTimes
        if rows.strata is not None:
            has_value = ~np.isnan(rows.value.reshape(len(rows), -1)[:, 0])
            refuse(rows, "strata", has_value & np.isnan(rows.strata).any(1), _NO_STRATUM, got=False)
        rows = self.screen.usable(design, rows)
        if self._options.checked:
            self._watch(design, rows)
        if not self._gathers:
            rows = self._counted(design, rows)
        if not self.needs_all_rows:
            self._hand_on(replay, rows, last_time, is_last)
            return
        if len(rows):
            self._held.append(rows)
        if is_last and self._held:
            self._release(replay)
        elif is_last:
            self._hand_on(replay, rows, self._as_replayed(last_time), True)

    def timing(self, replay: Replay) -> Timing:
        design, unseen = replay.design, np.zeros(len(replay.design), dtype=bool)
        # Planned looks and spending wait for the size to grow, which revisions do not make it do.
        is_stalled = replay.latest.taken & (replay.sums.size == replay.latest.size)
        is_over = (replay.full | replay.ended | is_stalled) & (replay.ledger.level == 0)
        for stream, time in self._revised_at.items():
            unseen[stream] = is_over[stream] and time > replay.latest.time[stream]
        return Timing(
            followed=self._follows_up,
            accrued=bool(self._accruing(design).any()),
            counted_whole=bool(self._censored(design).any()) and not self._has_clock,
            passes_a_look=self._passes_a_look,
            revised=bool(self._revised_at),
            scattered=self._scattered,
            unseen=unseen,
        )

    def _censored(self, design: Design) -> Flags:
        return design.whose_family(lambda family: self._has_events and sums_follow_up(family))

    def _accruing(self, design: Design) -> Flags:
        return self._censored(design) & self._has_clock

    def _followed(self, design: Design) -> Flags:
        return self._accruing(design) | _with_risk_sets(design)

    def _as_replayed(self, time: Times) -> Times:
        if self._follows_up and self._source.numeric_time:
            return time.astype(np.float64)
        return self._look_of(time)

    def _look_of(self, time: Times) -> Times:
        return time if self._calendar is None else self._calendar.look_of(time)

    def _counted(self, design: Design, rows: Rows) -> Rows:
        """Each subject once. The checks see it as the first look does that it counts at."""
        offered, paired = len(rows), _paired(design)
        if self._first_rows is not None:
            rows = self._first_rows.of(rows, paired)
        elif self._running is not None:
            rows = self._running.of(rows, self._look_of(rows.time), paired)
            self._refuse_revisions(design, rows)
        self.repeats += offered - len(self._new(rows))
        rows, capped = within_caps(design, rows)
        self.capped += capped
        if paired.any():
            rows = self.pairs.of(rows, paired, self._look_of(rows.time))
        rows, by_time = self._with_strata(design, rows), _by_time(design)
        if rows.stratum is not None or by_time.any():
            by_name = design.whose_family(lambda family: "strata" in family.support.reads)
            self.one_armed.see(self._new(rows), by_time, by_name)
        if self._options.checked:
            self.checks.see(self._new(rows))
        return rows

    def _new(self, rows: Rows) -> Rows:
        """Without those that revise a subject's value."""
        if self._running is None or rows.revised is None:
            return rows
        return replace(rows[~rows.revised], size=None, revised=None)

    def _refuse_revisions(self, design: Design, rows: Rows) -> None:
        if rows.revised is not None:
            refuse(rows, "subject", rows.revised & _by_time(design)[rows.stream], _REVISED_STRATUM)
            alone = design.whose_family(lambda f: f.arms == 1 and not f.fields.get("denominator"))
            alone &= self._options.per_subject == "sum"
            refuse(rows, "subject", rows.revised & alone[rows.stream], _GROWING_SUM)

    def _watch(self, design: Design, rows: Rows) -> None:
        room = ROWS_WATCHED - sum(map(len, self._watched))
        if room > 0 and times_may_name_pairs(self._source):
            rows = (rows if rows.copies is None else Copies(rows[:room]))[:room]
            could = design.whose_family(lambda f: "paired" in f.fields and not f.is_paired)
            self._watched += [rows[could.take(rows.stream)]] if could.any() else []

    def _with_strata(self, design: Design, rows: Rows) -> Rows:
        by_time, calendar = _by_time(design), self._calendar
        if not len(rows) or (rows.strata is None and not (calendar and by_time.any())):
            return rows
        look = None if calendar is None else calendar.look_of(rows.time)
        return replace(rows, stratum=self._strata.of(design, rows, by_time, look))

    def _release(self, replay: Replay) -> None:
        rows, self._held = Rows.join(self._held), []
        if self._gathers:
            rows, self._scattered = gathered(rows)
            rows, left_over = self._counted(replay.design, rows), rows[:0]
        else:
            rows, left_over = self._followed_up(replay, rows)
        if self._options.final and len(left_over):
            rows, left_over = Rows.join([rows, left_over]) if len(rows) else left_over, rows[:0]
        for batch, is_last in whole_times([rows], self._calendar):
            self._hand_on(replay, batch, batch.time[-1:].copy(), is_last)
        if len(left_over):
            replay.add_without_look(left_over)
            self.last_time = left_over.time[:1]

    def _followed_up(self, replay: Replay, rows: Rows) -> tuple[Rows, Rows]:
        design = replay.design
        accruing, with_risk_sets = self._accruing(design), _with_risk_sets(design)
        if with_risk_sets.any() and self._calendar is None:
            check_work(design, rows[with_risk_sets.take(rows.stream)], self._warn)
        if not (followed := self._followed(design)).take(rows.stream).any():
            return replace(rows, time=self._as_replayed(rows.time)), rows[:0]
        cohort = Cohort(rows, followed, self._source, design.labels)
        replay.sums.subjects = cohort.risk_sets(with_risk_sets)
        self._passes_a_look = cohort.passes_a_look_by_a_day(self._calendar)
        return cohort.as_seen(design, accruing, self._calendar)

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
            self.waiting, rows = self.waiting + _observations(rows[due:]).count(), rows[:due]
        self.last_time = last_time
        if self._running is not None and rows.revised is not None:
            stream, time = (each[rows.revised][::-1] for each in (rows.stream, rows.time))
            stream, latest = np.unique(stream, return_index=True)
            self._revised_at.update(zip(stream.tolist(), time[latest].tolist(), strict=True))
        self.offered += rows.total_size
        cut = int(np.searchsorted(rows.time, last_time[0])) if ends else len(rows)
        replay.advance(rows[:cut])
        if ends:
            replay.close(rows[cut:], last_time, self._accruing(replay.design))


def _paired(design: Design) -> Flags:
    return design.whose_family(lambda family: family.is_paired)


def _by_time(design: Design) -> Flags:
    return design.whose_family(lambda family: family.accumulator.needs_strata)


def _with_risk_sets(design: Design) -> Flags:
    return design.whose_family(lambda family: family.support.follows_up)


def _observations(rows: Rows) -> Rows:
    """Without the rows that only take something back, or lengthen a time at risk."""
    if rows.revised is None or rows.size is None:
        return rows
    return rows[~rows.revised | (rows.size > 0)]


def _check_options(design: Design, rows: Rows, options: DataOptions) -> None:
    families = [group.family for group in design.groups]
    for name in rows.having(EXTRAS):
        if not any(name in each.support.reads for each in families):
            role = FILLED_BY[name]
            raise SettingError(role.unread or f"No stream's family reads `{role.option}`.")
    for family in families:
        if options.keeps_revisions and family.accumulator.needs_strata:
            raise SettingError(
                "A revision belongs to no one time, so `stratified` cannot place it. Give each "
                "time's corrected figures, without `revisions=keep`."
            )
        if options.per_subject == "mean" and "variance" not in family.support.reads:
            raise SettingError(
                f"A subject's mean is no {family.name} observation. Use `per_subject=first`, or "
                "test the means with `family=t` or `family=bounded`."
            )
        if options.per_subject == "sum" and not FAMILIES[family.name].takes_sums:
            raise SettingError(
                f"A subject's sum, which may grow from look to look, is no {family.name} "
                "observation. Test the sums with `family=t` and `variances=robust`."
            )
        if options.cumulative and family.is_paired:
            raise SettingError("Running totals have lost their pairs, so `paired` cannot use them.")
    for role in map(FILLED_BY.__getitem__, rows.having(FILLED_BY)):
        if why := role.refusal_of(cumulative=options.cumulative, per_subject=options.per_subject):
            raise SettingError(why)
