"""Runs a source of rows through a replay: all at once, or live."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Ints, Times
from seqbh_cli.core.designing.request import MissingHypothesis, Request
from seqbh_cli.core.errors import DataError, SeqbhError, SettingError
from seqbh_cli.core.replaying.ordering import OutOfOrder, Positions, sorted_by_time, whole_times
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.replaying.roster import Roster
from seqbh_cli.core.replaying.screening import Screen
from seqbh_cli.core.replaying.suggestion import suggest
from seqbh_cli.core.rows import Reread, Rows, Source


@dataclass(frozen=True)
class Reading:
    """How the data are to be taken."""

    final: bool = False  # there will be no more
    cumulative: bool = False  # values and sizes are running totals
    record_up_to: float = 0  # keep every look if K is at most this


class Analysis:
    """One pass over the data."""

    replay: Replay
    screen: Screen
    last_time: Times  # of length 1

    def __init__(self, source: Source, roster: Roster, reading: Reading, paired: bool) -> None:
        self.source, self.roster, self.reading = source, roster, reading
        self.positions = Positions(paired=paired)
        self._started = False

    def batches(self, *, sort: bool, tick: Callable[[], None]) -> Iterator[tuple[Rows, bool]]:
        def ticking() -> Iterator[Rows]:
            for rows in self.source.batches():
                tick()
                yield rows

        batches = self.roster.watch(ticking())
        batches = batches if self.source.timed else map(self.positions.given_to, batches)
        return whole_times(sorted_by_time(batches) if sort else batches)

    def take(self, rows: Rows, is_last: bool) -> None:
        if not self._started or self.roster.outgrown:
            self._plan(rows)
        self.last_time = rows.time[-1:].copy()
        usable = self.screen.usable(self.replay.design, self.roster.renumbered(rows))
        if is_last and self.reading.final:
            self.replay.close(usable, self.last_time)
        else:
            self.replay.advance(usable)

    @property
    def stale(self) -> bool:
        return self._started and self.roster.outgrown

    @property
    def needs_pairing(self) -> bool:
        return self.positions.sorted_by_arm and not self.positions.paired

    def require_rows(self) -> None:
        if not self._started:
            raise DataError("The data have no rows to analyse.")

    def _plan(self, rows: Rows) -> None:
        try:
            design = self.roster.design()
        except MissingHypothesis as error:
            raise MissingHypothesis(str(error), suggest(self.roster.sample or rows)) from None
        if self._started:
            self.replay.redesign(design)
            return
        K, reading = design.settings.K, self.reading
        self.replay = Replay(design, rows.time, record=reading.record_up_to >= K)
        numeric_time = self.source.timed and self.source.numeric_time
        self.screen = Screen(K, cumulative=reading.cumulative, numeric_time=numeric_time)
        self._started = True


def analyze(
    source: Source, request: Request, reading: Reading, tick: Callable[[], None] = lambda: None
) -> Analysis:
    """Replay the whole source.

    The first pass hopes that rows come in time order and that every stream shows up at the start,
    for then it is the only pass and holds one batch at a time. If not, it starts again wiser.
    """
    roster, sort, paired = Roster(source, request), False, False
    while True:
        analysis = Analysis(source, roster, reading, paired)
        try:
            if _play(analysis, analysis.batches(sort=sort, tick=tick)):
                analysis.require_rows()
                return analysis
            paired = analysis.positions.sorted_by_arm
        except OutOfOrder:
            sort = True
        except Reread:
            roster = Roster(source, request)


def _play(analysis: Analysis, batches: Iterator[tuple[Rows, bool]]) -> bool:
    """Whether the pass held good to the end."""
    for batch in batches:
        if analysis.stale:
            break
        try:
            analysis.take(*batch)
        except SeqbhError:
            deque(batches, maxlen=0)  # the rest of the data may explain the fault away
            if not (analysis.roster.outgrown or analysis.needs_pairing):
                raise
            return False
    deque(batches, maxlen=0)
    return not (analysis.stale or analysis.needs_pairing)


def require_known_K(request: Request) -> int:
    if request.K is None:
        raise SettingError("`follow` must know the number of streams first: give `K` or a design.")
    return request.K


def follow(source: Source, request: Request, reading: Reading) -> Iterator[tuple[Analysis, Ints]]:
    """The streams decided, if any, as times are completed; and last those still open."""
    analysis = Analysis(source, Roster(source, request), reading, paired=False)
    reported = np.zeros(require_known_K(request), dtype=bool)
    for batch in analysis.batches(sort=False, tick=lambda: None):
        analysis.take(*batch)
        ledger, listed = analysis.replay.ledger, len(analysis.replay.design)
        new = np.flatnonzero(~(ledger.active | reported)[:listed])
        reported[new] = True
        stage = np.where(ledger.stage[new] > 0, ledger.stage[new], np.inf)
        yield analysis, new[np.argsort(stage, kind="stable")]
        if analysis.replay.ended:
            return
    analysis.require_rows()
    yield analysis, np.flatnonzero(~reported[: len(analysis.replay.design)])
