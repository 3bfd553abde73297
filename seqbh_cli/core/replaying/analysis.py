"""Runs a source of rows through a replay: all at once, or live."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from seqbh_cli.core.arrays import Flags, Ints, Times
from seqbh_cli.core.designing.request import MissingHypothesis, Request
from seqbh_cli.core.errors import DataError, SeqbhError, SettingError
from seqbh_cli.core.families.student import welch_to_pooled
from seqbh_cli.core.replaying.looks import History
from seqbh_cli.core.replaying.ordering import OutOfOrder, Positions, sorted_by_time, whole_times
from seqbh_cli.core.replaying.outcomes import basis, both_sides, outcomes
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.replaying.result import Decisions, Result, Timeline, Usage
from seqbh_cli.core.replaying.roster import Roster
from seqbh_cli.core.replaying.running_sums import SO_FAR
from seqbh_cli.core.replaying.screening import Screen
from seqbh_cli.core.replaying.suggestion import suggest
from seqbh_cli.core.rows import Reread, Rows, Source

LOOKS_KEPT_AT_FIRST = 4_000_000  # more are kept only once they are known to be within the limit


@dataclass(frozen=True)
class DataOptions:
    """How the data are to be taken."""

    final: bool = False  # there will be no more
    cumulative: bool = False  # values and sizes are running totals
    record_up_to: float = 0  # keep every look if K is at most this


@dataclass(frozen=True)
class _Lessons:
    """What earlier passes have shown that the data need."""

    sort: bool = False
    pair: bool = False
    room_for_looks: float = LOOKS_KEPT_AT_FIRST


def analyze(
    source: Source, request: Request, options: DataOptions, tick: Callable[[], None] = lambda: None
) -> Result:
    """Replay the whole source.

    The first pass hopes that rows come in time order and that every stream shows up at the start,
    for then it is the only pass and holds one batch at a time. If not, it starts again wiser.
    """
    roster, lessons = Roster(source, request), _Lessons()
    while True:
        analysis = Analysis(source, roster, options, lessons)
        try:
            if (wiser := analysis.play(tick)) is None:
                return analysis.result()
            lessons = wiser
        except OutOfOrder:
            lessons = replace(lessons, sort=True)
        except Reread:
            roster = Roster(source, request)


def live_analysis(source: Source, request: Request, options: DataOptions) -> "Analysis":
    return Analysis(source, Roster(source, request), options, _Lessons(room_for_looks=np.inf))


def require_known_K(request: Request) -> None:
    if request.K is None:
        raise SettingError("`follow` must know the number of streams first: give `K` or a design.")


class Analysis:
    """One pass over the data."""

    _replay: Replay
    _screen: Screen
    _last_time: Times  # of length 1

    def __init__(
        self, source: Source, roster: Roster, options: DataOptions, lessons: _Lessons
    ) -> None:
        self._source, self._roster, self._options, self._lessons = source, roster, options, lessons
        self._positions = Positions(paired=lessons.pair)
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
            unreported = ~ledger.active if reported is None else ~(ledger.active | reported)
            new = np.flatnonzero(unreported[:listed])
            if reported is None or len(new):
                stage = np.where(ledger.stage[new] > 0, ledger.stage[new], np.inf)
                yield self._decisions(new[np.argsort(stage, kind="stable")])
            reported = ~ledger.active
            if self._replay.ended:
                return
        self._require_rows()
        yield self._decisions(np.flatnonzero(ledger.active[: len(self._replay.design)]))

    def result(self) -> Result:
        self._require_rows()
        replay = self._replay
        listed = np.arange(len(replay.design))
        return Result(
            **vars(self._decisions(listed)),
            ended=replay.ended,
            full=replay.full[listed],
            standing=replay.ledger.final_standing[listed],
            latest=replay.latest[listed],
            basis=basis(replay)[listed],
            sides=both_sides(replay),
            usage=self._usage(listed),
            history=None if self._history is None else tuple(self._history.parts),
        )

    def _batches(self, tick: Callable[[], None]) -> Iterator[tuple[Rows, bool]]:
        def ticking() -> Iterator[Rows]:
            for rows in self._source.batches():
                tick()
                yield rows

        batches = self._roster.watch(ticking())
        batches = batches if self._source.timed else map(self._positions.given_to, batches)
        return whole_times(sorted_by_time(batches) if self._lessons.sort else batches)

    def _take(self, rows: Rows, is_last: bool) -> None:
        if not self._started or self._roster.outgrown:
            self._plan(rows)
        self._last_time = rows.time[-1:].copy()
        usable = self._screen.usable(self._replay.design, self._roster.renumbered(rows))
        if is_last and self._options.final:
            self._replay.close(usable, self._last_time)
        else:
            self._replay.advance(usable)

    def _plan(self, rows: Rows) -> None:
        try:
            design = self._roster.design()
        except MissingHypothesis as error:
            raise MissingHypothesis(str(error), suggest(self._roster.sample or rows)) from None
        if self._started:
            self._replay.redesign(design)
            return
        K, options = design.settings.K, self._options
        if options.record_up_to >= K:
            self._history = History(self._lessons.room_for_looks)
        self._replay = Replay(design, rows.time, self._history)
        numeric_time = self._source.timed and self._source.numeric_time
        self._screen = Screen(K, cumulative=options.cumulative, numeric_time=numeric_time)
        self._started = True

    def _require_rows(self) -> None:
        if not self._started:
            raise DataError("The data have no rows to analyse.")

    def _decisions(self, stream: Ints) -> Decisions:
        replay, source = self._replay, self._source
        stage_times = np.array(replay.ledger.stage_times, dtype=self._last_time.dtype)
        timeline = Timeline(source.time_labels, self._last_time, source.timed, source.numeric_time)
        return Decisions(replay.design, outcomes(replay, stream), stage_times, timeline)

    def _usage(self, listed: Ints) -> Usage:
        replay, screen = self._replay, self._screen
        if (empty := replay.sums.size[listed] == 0).any():
            empty &= np.isin(replay.design.labels, self._source.names)
        misfit = np.zeros(len(listed), dtype=bool)
        for group in replay.design.groups:
            if group.family.arms == 2 and group.family.accumulator.squares:
                sums = replay.state(group, group.streams, SO_FAR)
                enough = np.minimum(sums[0].n, sums[1].n) >= 10
                misfit[group.streams] = enough & (welch_to_pooled(sums) > 1.4)
        return Usage(
            streams=self._roster.count,
            empty=empty,
            size=replay.sums.size[listed],
            offered=screen.offered,
            missing=screen.missing,
            has_sizes=screen.has_sizes,
            cumulative=self._options.cumulative,
            all_ones=screen.ones or 0,
            sizes_look_like_totals=screen.sizes_look_like_totals,
            sorted_by_arm=self._positions.sorted_by_arm,
            paired=self._lessons.pair,
            overshoot=replay.schedule.overshoot,
            drifting=replay.schedule.drifting[listed],
            unequal_variances=misfit,
        )
