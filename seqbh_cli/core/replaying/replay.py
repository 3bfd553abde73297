"""One study, played forward: rows → sums → statistics → standings → decisions."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times
from seqbh_cli.core.designing.design import Cohort, Design
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.families.base import Sums
from seqbh_cli.core.limits import MAX_TRACE_ROWS
from seqbh_cli.core.replaying.ledger import Changes, Ledger
from seqbh_cli.core.replaying.ordering import in_pieces
from seqbh_cli.core.replaying.schedule import Schedule, reached
from seqbh_cli.core.replaying.screening import for_family
from seqbh_cli.core.replaying.tally import Cells, Tally
from seqbh_cli.core.rows import Columns, Rows
from seqbh_cli.core.stepup import LOWER, UPPER, remembered
from seqbh_cli.core.vocabulary import ACCEPT, UNDECIDED

TIMES_AT_ONCE_WHEN_SPENDING = 16  # each look is costly, so few are computed past a decision


@dataclass(frozen=True)
class Readings(Columns):
    """Streams as they were when examined."""

    stream: Ints
    time: Times
    size: Floats
    statistic: Floats
    look: Ints  # which row of the stream's table applies
    standing: Ints

    @classmethod
    def blank(cls, K: int, like: Times) -> "Readings":
        time, look, standing = np.zeros(K, like.dtype), np.zeros(K, np.intp), np.zeros(K, np.intp)
        return cls(np.arange(K), time, np.zeros(K), np.full(K, np.nan), look, standing)

    def update(self, newer: "Readings") -> None:
        for field in fields(self)[1:]:
            getattr(self, field.name)[newer.stream] = getattr(newer, field.name)


class _Proposal(NamedTuple):
    """What a cohort's rows would do if none of its streams stopped on the way."""

    cohort: Cohort
    cells: Cells
    readings: Readings  # one for each cell
    used: Flags | None  # None means all; not so after the horizon
    examined: Flags | None
    records: list[Flags]  # where a stream did better than ever, on each side


class Replay:
    """The state of a study."""

    def __init__(self, design: Design, time_like: Times, *, record: bool = False) -> None:
        K = design.settings.K
        self.design = design
        self.ledger = Ledger(K)
        self.tally = Tally(K)
        self.schedule = Schedule(design.settings)
        self.examined = Readings.blank(K, time_like)  # each stream's latest look
        remembers = design.settings.remembers
        self.best = [Readings.blank(K, time_like) for _ in (UPPER, LOWER) if remembers]
        self.history: list[Readings] | None = [] if record else None
        self.ended = False
        self._recorded = 0

    def redesign(self, design: Design) -> None:
        """Go on with a design that lists more streams."""
        pairs = zip(self.design.hypotheses or (), design.hypotheses or (), strict=False)
        for stream, (old, new) in enumerate(pairs):
            if old != new and self.tally.size[stream]:
                raise DataError(
                    f"Stream {design.labels[stream]!r:.80} has an arm in some rows and none in "
                    "others. Fill them in."
                )
        self.design = design

    def advance(self, rows: Rows) -> None:
        """Take screened rows of whole times, in order and later than any before."""
        spends = len(rows) and any(table.spends for table in self.design.tables)
        for piece in in_pieces(rows, TIMES_AT_ONCE_WHEN_SPENDING) if spends else [rows]:
            if self.ended:
                return
            self._settle(self._proposals(piece))

    def close(self, rows: Rows, time: Times) -> None:
        """End the study at this last time, with these rows of it."""
        if self.ended:
            return
        was_open = self.ledger.active & ~self.full
        proposals = self._proposals(rows, closing=True)
        for cohort in filter(self.schedule.has_last_look, self.design.cohorts):
            stream = cohort.streams[(was_open & (self.tally.size > 0))[cohort.streams]]
            if len(stream):
                times = np.broadcast_to(time, len(stream))
                cells = self.tally.standstill(cohort.statistic.family, stream, times)
                proposals.append(self._examine(cohort, cells, closing=True))
        self._settle(proposals)
        if not self.ended:
            self._end(time.item())

    def sums(self, cohort: Cohort, stream: Ints, *, at_look: bool) -> Sums:
        """The sums of these streams of one cohort: so far, or at their latest looks."""
        at_look = at_look and self.schedule.has_planned_looks(cohort)
        family = cohort.statistic.family
        return self.tally.sums(
            family, self.tally.standstill(family, stream, stream, at_look=at_look)
        )

    def basis(self, stream: Ints, side: int) -> Readings:
        """The look on which each stream's standing on this side rests."""
        latest = self.examined[stream]
        if not self.best:
            return latest
        best = self.best[side][stream]
        columns = (
            np.where(best.standing != 0, getattr(best, field.name), getattr(latest, field.name))
            for field in fields(Readings)
        )
        return Readings(*columns)

    def _proposals(self, rows: Rows, *, closing: bool = False) -> list[_Proposal]:
        is_open = self.ledger.active & ~self.full
        if not is_open.all():
            rows = rows[np.flatnonzero(is_open.take(rows.stream))]
        proposals = []
        for cohort, these in self.design.split(rows.stream):
            family = cohort.statistic.family
            cells = self.tally.running(family, for_family(family, rows[these]))
            if closing and self.schedule.has_last_look(cohort):
                self.tally.keep(cells, cells.layout.last())
            else:
                proposals.append(self._examine(cohort, cells))
        return proposals

    @property
    def full(self) -> Flags:
        """Which streams have reached the horizon, and take no more data."""
        return reached(self.tally.size, self.design.settings.max_n or np.inf)

    def _examine(self, cohort: Cohort, cells: Cells, *, closing: bool = False) -> _Proposal:
        sums, size = self.tally.sums(cohort.statistic.family, cells), cells.size
        statistic = cohort.statistic(sums, cells.stream)
        used, examined = None, None
        if not closing:
            used, examined = self.schedule.due(cohort, cells, self.tally.size)
        look = self.schedule.looks(
            cohort, cells, sums, statistic, used, self.examined.look, closing
        )
        standing = cohort.standings(statistic, cells.stream, look, size)
        if closing and not cohort.table.spends:
            # A planned look that these very data complete is not undone by the last one.
            last = np.full_like(look, len(cohort.table.upper))
            at_last = cohort.standings(statistic, cells.stream, last, size)
            is_due = self.schedule.completes_a_look(size, self.examined.size[cells.stream])
            self.schedule.audit(cohort, cells, is_due)
            stays = is_due & (np.abs(standing) > np.abs(at_last))
            look, standing = np.where(stays, look, last), np.where(stays, standing, at_last)
        if examined is not None:
            standing *= examined
        readings = Readings(cells.stream, cells.time, size, statistic, look, standing)
        records: list[tuple[Ints, Flags]] = []
        for best, better in zip(self.best, (np.maximum, np.minimum), strict=False):
            held = best.standing[cells.layout.streams]
            so_far = cells.layout.accumulate(standing, held, better)
            records.append((so_far, so_far != cells.layout.previous(so_far, held)))
        if records:
            kept = remembered(standing, records[UPPER][0], records[LOWER][0])
            readings = replace(readings, standing=kept)
        return _Proposal(cohort, cells, readings, used, examined, [new for _, new in records])

    def _settle(self, proposals: list[_Proposal]) -> None:
        if not proposals:
            return
        changes = []
        for each in proposals:
            all_of_them = Changes(each.readings.stream, each.readings.time, each.readings.standing)
            # A stream that remembers keeps its standing while it is between A_K and B_K.
            wanted = each.readings.standing != 0 if self.best else each.examined
            changes.append(all_of_them if wanted is None else all_of_them[wanted])
        was_active, known_stages = self.ledger.active, len(self.ledger.stage_times)
        self.ledger.settle(Changes.join(changes))
        stop = None
        if len(self.ledger.stage_times) > known_stages:
            stopped = np.flatnonzero(was_active & ~self.ledger.active)
            stop = np.full(len(was_active), max(each.cells.time.max() for each in proposals))
            new_times = np.array(self.ledger.stage_times[known_stages:])
            stop[stopped] = new_times[self.ledger.stage[stopped] - known_stages - 1]
        for each in proposals:
            self._commit(
                each, None if stop is None else each.cells.time <= stop.take(each.cells.stream)
            )
        active = self.ledger.active
        if self.full[active].all():
            # The last thing to happen was a decision, or a stream reaching the horizon.
            self._end(max(self.ledger.stage_times[-1:] + self.examined.time[active].tolist()))

    def _commit(self, proposal: _Proposal, in_time: Flags | None) -> None:
        """Keep what happened up to each stream's stop."""
        cohort, cells, readings, used, examined, records = proposal
        latest = cells.layout.last(_both(used, in_time))
        self.tally.keep(cells, latest)
        seen = _both(examined, in_time)
        if self.schedule.has_planned_looks(cohort):
            latest = cells.layout.last(seen)
            self.tally.keep(cells, latest, at_look=True)
        self.examined.update(readings[latest])
        for best, is_record in zip(self.best, records, strict=True):
            best.update(readings[cells.layout.last(_both(is_record, in_time))])
        self.schedule.audit(cohort, cells, seen)
        if self.history is not None:
            self.history.append(readings if seen is None else readings[seen])
            self._recorded += len(self.history[-1])
            if self._recorded > MAX_TRACE_ROWS:
                raise DataError(
                    f"The study has over {MAX_TRACE_ROWS:,} looks in all, too many to trace or "
                    "draw. Choose fewer with `looks`."
                )

    def _end(self, time: float) -> None:
        self.ended = True
        left = self.ledger.active
        # In the sequential procedure, accepting what is left would void the FNR guarantee.
        accepted = left & ~np.isnan(self.examined.statistic) & self.design.settings.rejective
        self.ledger.decision[left] = UNDECIDED
        if accepted.any():
            self.ledger.decision[accepted] = ACCEPT
            self.ledger.stage[accepted] = self.ledger.open_stage(time)


def _both(first: Flags | None, second: Flags | None) -> Flags | None:
    if first is None or second is None:
        return second if first is None else first
    return first & second
