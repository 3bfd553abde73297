"""Runs a source of rows through a replay: all at once, or live."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from seqbh_cli.core.arrays import Flags, Ints
from seqbh_cli.core.checking.checks import Reading
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import DataError, SeqbhError, SettingError
from seqbh_cli.core.limits import MAX_STREAMS
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.intake.calendar import Calendar
from seqbh_cli.core.replaying.intake.ordering import (
    CANNOT_FOLLOW,
    OutOfOrder,
    Positions,
    RealTimes,
    sorted_by_time,
    whole_times,
)
from seqbh_cli.core.replaying.intake.shared_controls import can_share
from seqbh_cli.core.replaying.intake.steps import Intake
from seqbh_cli.core.replaying.looks import History
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.replaying.results.outcomes import (
    as_examined,
    both_sides,
    by_arm,
    exact_looks,
    outcomes,
)
from seqbh_cli.core.replaying.results.result import Decisions, Result, Timeline, Usage
from seqbh_cli.core.replaying.roster import Roster
from seqbh_cli.core.rows import Reread, Rows, Source, copied_in_batches
from seqbh_cli.core.vocabulary import REJECT

if TYPE_CHECKING:
    from seqbh_cli.core.replaying.forecasting.forecast import Forecast

LOOKS_KEPT_AT_FIRST = 4_000_000  # more are kept only once they are known to be within the limit


class _CannotShare(Exception):
    """Each comparison needs the control's rows themselves, and not only their sums."""


@dataclass(frozen=True)
class _Lessons:
    """What earlier passes have shown that the data need."""

    live: bool = False  # there is no second pass, so room is kept for streams that come later
    sort: bool = False
    pair: bool = False
    real_times: bool = False  # they do more than number the rows
    copy: bool = False  # a shared control's rows, for each of its comparisons
    room_for_looks: float = LOOKS_KEPT_AT_FIRST


def analyze(
    source: Source,
    request: Request,
    options: DataOptions,
    tick: Callable[[], None] = lambda: None,
    warn: Callable[[str], None] = lambda _: None,
) -> Result:
    """Replay the whole source. `warn` is told of slow work before it begins.

    The first pass hopes that rows come in time order and that every stream shows up at the start,
    for then it is the only pass and holds one batch at a time. If not, it starts again wiser.
    """
    options = options.for_one_look() if request.finished else options
    return played(source, lambda: Roster(source, request), options, tick, warn).result()


def played(
    source: Source,
    new_roster: Callable[[], Roster],
    options: DataOptions,
    tick: Callable[[], None] = lambda: None,
    warn: Callable[[str], None] = lambda _: None,
) -> "Pass":
    """The pass that held good to the end."""
    roster, lessons, warn = new_roster(), _Lessons(), cache(warn)
    while True:
        analysis = Pass(source, roster, options, lessons, warn)
        try:
            if (wiser := analysis.play(tick)) is None:
                return analysis
            lessons = wiser
        except OutOfOrder:
            lessons = replace(lessons, sort=True, real_times=False)
        except RealTimes:
            lessons = replace(lessons, real_times=True)
        except _CannotShare:
            lessons = replace(lessons, copy=True)
        except Reread:
            roster = new_roster()


def live_analysis(source: Source, request: Request, options: DataOptions) -> "Pass":
    lessons = _Lessons(live=True, copy=True, room_for_looks=np.inf)
    return Pass(source, Roster(source, request), options, lessons, lambda _: None)


def require_known_K(request: Request) -> None:
    if request.finished:
        raise SettingError("`looks=final` decides nothing until the end. Leave out `follow`.")
    if request.K is None:
        raise SettingError("`follow` must know the number of streams first: give `K` or a design.")


class Pass:
    """One pass over the data."""

    _replay: Replay
    _intake: Intake

    def __init__(
        self,
        source: Source,
        roster: Roster,
        options: DataOptions,
        lessons: _Lessons,
        warn: Callable[[str], None],
    ) -> None:
        self._warn = warn
        self._source, self._roster, self._options, self._lessons = source, roster, options, lessons
        self._positions = Positions(paired=lessons.pair)
        self._calendar = Calendar.of(source, options)
        self._history: History | None = None
        self._started = False

    def play(self, tick: Callable[[], None]) -> _Lessons | None:
        """None if the pass held good to the end, or else what the next must know."""
        batches = self._batches(tick)
        for batch in batches:
            if self._started and self._roster.outgrown:
                break
            try:
                self._take(*batch)
            except RealTimes:
                raise
            except SeqbhError:
                deque(batches, maxlen=0)  # the rest of the data may explain the fault away
                if self._roster.outgrown or self._positions.sorted_by_arm != self._lessons.pair:
                    break
                raise
        deque(batches, maxlen=0)
        lessons = replace(self._lessons, pair=self._positions.sorted_by_arm)
        if self._roster.outgrown or lessons != self._lessons:
            return lessons
        if self._history is not None and self._history.overflowed:
            return replace(lessons, room_for_looks=np.inf)
        return None

    def follow(self) -> Iterator[Decisions]:
        """The streams decided as times are completed, and last those still open."""
        reported: Flags | None = None
        for batch in self._batches(lambda: None):
            self._take(*batch)
            ledger, listed = self._replay.ledger, len(self._replay.design)
            if self._intake.needs_all_rows:
                raise SettingError(CANNOT_FOLLOW)
            unreported = ~ledger.active if reported is None else ~(ledger.active | reported)
            new = np.flatnonzero(unreported[:listed])
            if reported is None or len(new):
                stage = np.where(ledger.stage[new] > 0, ledger.stage[new], np.inf)
                yield self._decisions(new[np.argsort(stage, kind="stable")], as_stopped=True)
            reported = ~ledger.active
            if self._replay.ended:
                return
        self._require_rows()
        yield self._decisions(np.flatnonzero(ledger.active[: len(self._replay.design)]))

    @property
    def rejected(self) -> Ints:
        return np.flatnonzero(self._replay.ledger.decision == REJECT)

    def result(self) -> Result:
        self._require_rows()
        replay = self._replay
        listed = np.arange(len(replay.design))
        return Result(
            **vars(self._decisions(listed)),
            ended=replay.ended,
            full=replay.full[listed],
            standing=replay.ledger.final_standing[listed],
            latest=exact_looks(replay, basis=False),
            basis=exact_looks(replay, basis=True),
            sides=both_sides(replay),
            examined=as_examined(replay, self._source.arms),
            subjects=replay.sums.subjects,
            usage=self._usage(listed),
            history=None if self._history is None else tuple(self._history.parts),
            forecast=self._forecast(),
        )

    def _forecast(self) -> "Forecast | None":
        effect, source = self._options.forecast, self._source
        if effect is None:
            return None
        from seqbh_cli.core.replaying.forecasting.forecast import forecast

        has_clock = source.timed and source.time_kind != "label"
        return forecast(self._replay, effect, self._intake.last_time if has_clock else None)

    def _batches(self, tick: Callable[[], None]) -> Iterator[tuple[Rows, bool]]:
        def ticking() -> Iterator[Rows]:
            for rows in self._source.batches():
                tick()
                yield rows

        batches = self._roster.watch(ticking())
        if not self._source.timed:  # a control's row has another position in each comparison
            batches = map(self._positions.given_to, copied_in_batches(batches))
        batches = sorted_by_time(batches) if self._lessons.sort else batches
        batches = copied_in_batches(batches) if self._lessons.copy else batches
        return whole_times(batches, self._calendar)

    def _take(self, rows: Rows, is_last: bool) -> None:
        if not self._started or self._roster.outgrown:
            self._plan(rows)
        design, in_design = self._replay.design, self._roster.in_design
        if rows.copies is not None and not can_share(design, self._options, rows, in_design):
            raise _CannotShare
        self._intake.take(self._replay, replace(rows, stream=in_design(rows.stream)), is_last)

    def _plan(self, rows: Rows) -> None:
        design = self._roster.design()
        if self._started:
            self._replay.redesign(design)
            self._intake.begin(design, rows)
            return
        K, options = design.settings.K, self._options
        if options.record_up_to >= K:
            self._history = History(self._lessons.room_for_looks)
        self._intake = Intake(
            design,
            self._source,
            options,
            self._calendar,
            self._warn,
            real_times=self._lessons.real_times,
        )
        time_like, merges_times = self._intake.begin(design, rows), self._calendar is not None
        room = min(K, MAX_STREAMS) if self._lessons.live else len(design)
        kind = Replay
        if options.forecast:
            from seqbh_cli.core.replaying.forecasting.pace import PacedReplay

            kind = PacedReplay
        self._replay = kind(design, room, time_like, self._history, merges_times=merges_times)
        self._replay.sums.sorts = not options.in_one_order
        self._started = True

    def _require_rows(self) -> None:
        if not self._started:
            raise DataError("The data have no rows to analyse.")
        self._intake.screen.finish()

    def _decisions(self, stream: Ints, *, as_stopped: bool = False) -> Decisions:
        """If `as_stopped`, an interval counts the rejections up to its own stream's stop."""
        replay, source, last = self._replay, self._source, self._intake.last_time
        ledger = replay.ledger
        rejected_at = np.sort(ledger.stage[ledger.decision == REJECT])
        until = np.where(as_stopped & (ledger.stage[stream] > 0), ledger.stage[stream], np.inf)
        cluster_size = source.cluster_size
        reading = Reading(source.timed, self._lessons.pair, self._options.cumulative, cluster_size)
        reading = reading._replace(arms=source.arms)
        arm_sizes, arm_values = by_arm(replay, stream, source.arms)
        return Decisions(
            replay.design,
            outcomes(replay, stream, np.searchsorted(rejected_at, until, "right")),
            np.array(ledger.stage_times, dtype=last.dtype),
            Timeline(source.time_labels, last, source.timed, source.numeric_time),
            source.arms,
            arm_sizes,
            arm_values,
            *self._intake.checks.verdict(
                replay.design, replay.sums.size, reading, is_last=not as_stopped
            ),
        )

    def _usage(self, listed: Ints) -> Usage:
        replay, intake, screen = self._replay, self._intake, self._intake.screen
        groups, size = replay.design.groups, replay.sums.size[listed]
        if (empty := ~replay.sums.started[listed]).any():
            empty &= np.isin(replay.design.labels, self._source.names) & (not intake.waiting)
        stops = np.array([np.inf, *replay.ledger.stage_times])[replay.ledger.stage[listed]]
        is_listing = any(group.hypotheses[0].exposure_ratio for group in groups)
        has_order = not all(g.family.support.follows_up or g.family.is_paired for g in groups)
        has_order &= not replay.design.settings.finished
        timing = intake.timing(replay)
        return Usage(
            timing=timing,
            unpaired=intake.pairs.unpaired,
            looks_paired=intake.looks_paired,
            sums_subjects=self._options.per_subject == "sum",
            streams=self._roster.count,
            empty=empty,
            size=size,
            offered=intake.offered,
            missing=screen.missing,
            repeats=intake.repeats,
            waiting=intake.waiting,
            one_armed=intake.one_armed.rows,
            capped=intake.capped,
            revisions=screen.revisions,
            duplicates=screen.duplicates,
            look_at=self._options.look_at,
            look_every=self._options.look_every,
            final=self._options.final,
            has_sizes=screen.has_sizes,
            cumulative=self._options.cumulative,
            all_ones=0 if is_listing else screen.ones or 0,
            sizes_look_like_totals=screen.sizes_look_like_totals,
            sorted_by_arm=self._positions.sorted_by_arm and has_order,
            paired=self._lessons.pair and has_order,
            overshoot=replay.schedule.overshoot,
            drifting=replay.schedule.drifting[listed],
            in_step=replay.schedule.kept_in_step(groups, size, stops)
            and intake.checks.subjects_in_step
            # In calendar time, one of a patient's events can foretell another.
            and not timing.accrued,
            shares_controls=self._source.shares_controls,
            subject_column=self._source.subject_column,
        )
