"""Who was at risk at each event, as it could be known at some time."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times, Values, run_starts, split_by
from seqbh_cli.core.families.parts.accumulators import Accumulator, Snapshot, Terms
from seqbh_cli.core.rows import TREATMENT, Columns, Rows

ENTRIES_KEPT = 2_000_000  # of risk tables, which an interval asks for many times
TIE_ITERATIONS = 3
# Times are tied if they differ by this part of a typical follow-up, or in their last few bits.
NEAR_TIE, LAST_BITS = 1e-10, 2e-15


@dataclass(frozen=True)
class Stays(Columns):
    """When subjects were followed, in the units of the time."""

    entry: Times
    duration: Times
    exit: Times

    @classmethod
    def of(cls, entry: Times, length: Floats, ticks_a_unit: Floats | None) -> "Stays":
        """Without `ticks_a_unit`, the times are numbers in the unit of the lengths."""
        if ticks_a_unit is not None:
            ticks = np.rint(_tied(length, _slack(length)) * ticks_a_unit).astype(np.int64)
            return cls(entry, ticks, entry + ticks)
        slack = _slack(length, entry)
        duration = _tied(length, slack)
        return cls(entry, duration, np.maximum(_tied(entry + duration, slack), entry))


class RiskTable(NamedTuple):
    """A row for each stratum and follow-up time with an event while both arms were at risk."""

    events: Floats
    controls: Floats
    treated: Floats
    treated_events: float

    def score(self, ratio: float) -> tuple[float, float, float]:
        """Treated events less those expected at this hazard ratio, and its next two moments."""
        events, controls, treated, _ = self
        share = ratio * treated / (ratio * treated + controls)
        # Tied events have left the risk set halfway through, on average. At a ratio of 1 that
        # changes nothing; ignoring it elsewhere would pull the hazard ratio toward 1.
        for _ in range(TIE_ITERATIONS * (ratio != 1 and events.max(initial=1) > 1)):
            gone = (events - 1) / 2
            weighted = ratio * np.maximum(treated - gone * share, treated / 2)
            share = weighted / (weighted + np.maximum(controls - gone * (1 - share), controls / 2))
        at_risk = controls + treated
        variance = events * share * (1 - share) * (at_risk - events) / (at_risk - 1)
        score = self.treated_events - float((events * share).sum())
        return score, float(variance.sum()), float(variance @ (1 - 2 * share))


class _Followed:
    """One stream's subjects. A cell is a stratum with a follow-up at which it has an event."""

    def __init__(self, stays: Stays, has_event: Flags, treated: Flags, stratum: Ints | None):
        self.stays, self.has_event, self.treated = stays, has_event, treated
        durations, place = np.unique(stays.duration, return_inverse=True)
        ends_in_event = np.bincount(place, has_event) > 0
        self._durations, rank = durations[ends_in_event], ends_in_event.cumsum(dtype=int)[place]
        self._offset = None if stratum is None else stratum * (len(self._durations) + 1)
        if self._offset is not None:
            self._cells = np.unique((self._offset + rank)[has_event])
        self._last = self._cells_passed(rank)
        self._width = int(self._last.max()) + 1
        self._first = self._cells_passed(np.zeros(len(rank), dtype=int))
        self._joining = self._by_arm(self._first)

    def table(self, time: float, slack: float) -> RiskTable:
        has_left, so_far = self.stays.exit <= time, time - self.stays.entry + slack
        seen = np.flatnonzero(self.has_event & has_left)
        staying = np.flatnonzero(~has_left & (so_far >= 0))
        rank = np.searchsorted(self._durations, so_far[staying], "right")
        passed = np.where(has_left, self._last, self._first)
        passed[staying] = np.minimum(self._last[staying], self._cells_passed(rank, staying))
        controls, treated = np.cumsum(self._joining - self._by_arm(passed), axis=1, dtype=float)
        events = self._by_arm(self._last[seen] - 1, seen)
        kept = np.flatnonzero((controls * treated > 0) & events.any(axis=0))
        events = events.take(kept, axis=1).astype(np.float64)
        return RiskTable(events.sum(0), controls[kept], treated[kept], float(events[1].sum()))

    def _cells_passed(self, rank: Ints, which: Ints | slice = slice(None)) -> Ints:
        """With those of earlier strata, by subjects who have reached so many event times."""
        if self._offset is None:
            return rank
        return np.searchsorted(self._cells, self._offset[which] + rank, "right")

    def _by_arm(self, cell: Ints, which: Ints | slice = slice(None)) -> Ints:
        """How many of these controls and treated subjects each cell has."""
        keys = cell + self._width * self.treated[which]
        return np.bincount(keys, minlength=2 * self._width).reshape(2, -1)


class Subjects:
    """Those of the streams with risk sets. `rows` hold the event as the size."""

    def __init__(self, rows: Rows, stays: Stays, ticks_a_day: int | None = None) -> None:
        self._day = ticks_a_day or 1
        self._slack = _slack(stays.duration, stays.entry) if stays.duration.dtype.kind == "f" else 0
        has_event, treated = np.asarray(rows.size == 1), np.asarray(rows.arm == TREATMENT)
        self._streams = {}
        for stream, these in split_by(rows.stream):
            stratum = None if rows.stratum is None else rows.stratum[these]
            own = stays[these], has_event[these], treated[these]
            self._streams[stream] = _Followed(*own, stratum)
        self._tables: dict[tuple[int, float], RiskTable] = {}
        self._entries = 0

    def table(self, stream: int, time: float) -> RiskTable:
        if (stream, time) not in self._tables:
            if self._entries > ENTRIES_KEPT:
                self._tables, self._entries = {}, 0
            table = self._tables[stream, time] = self._streams[stream].table(time, self._slack)
            self._entries += len(table.events) + 100
        return self._tables[stream, time]

    def counts(self, stream: int, time: float) -> list[float]:
        """The subjects who have entered, and their events: in control, and under treatment."""
        _, seen, treated = self.followed(stream, time)
        return [float(each.sum()) for arm in (~treated, treated) for each in (arm, seen & arm)]

    def followed(self, stream: int, time: float) -> tuple[Floats, Flags, Flags]:
        """Of those who have entered: the follow-up so far, in days beside dates, whether it has
        ended in an event, and whether they are treated."""
        own = self._streams[stream]
        stays = own.stays[entered := own.stays.entry <= time]
        has_left, until_now = stays.exit <= time, time - stays.entry + self._slack
        so_far = np.where(has_left, stays.duration, np.minimum(stays.duration, until_now))
        return so_far / self._day, own.has_event[entered] & has_left, own.treated[entered]


class RiskSets(NamedTuple):
    """The state of some streams. Its tables are only made when a statistic is asked for."""

    stream: Ints
    time: Times
    subjects: Subjects

    def score(self, ratio: Values) -> tuple[Floats, Floats, Floats]:
        ratios = np.broadcast_to(ratio, len(self.stream)).tolist()
        looks = zip(self.stream.tolist(), self.time.tolist(), ratios, strict=True)
        found = [self.subjects.table(stream, time).score(each) for stream, time, each in looks]
        score, variance, third = np.reshape(found, (-1, 3)).T
        return score, variance, third


@dataclass(frozen=True)
class EventsAtExits(Accumulator):
    """It sums only the events, which are the size. A row counts when its subject leaves."""

    arms: int = 2

    def terms(self, arm: int, value: Floats, size: Values, spread: Floats | None = None) -> Terms:
        return {(arm, "n"): np.broadcast_to(size, len(value))}

    def treated(self, sums: Terms) -> None:
        return None

    def state(self, snapshot: Snapshot) -> RiskSets:
        assert snapshot.time is not None
        return RiskSets(snapshot.stream, snapshot.time, snapshot.subjects)


def _slack(length: Times, entry: Times | None = None) -> float:
    """How far rounding may have moved a follow-up that is the difference of two times."""
    typical = np.median(length[length > 0]) if length.any() else 0.0
    largest = 0.0 if entry is None else np.abs(entry).max(initial=0.0)
    return float(NEAR_TIE * typical + LAST_BITS * largest)


def _tied(times: Floats, slack: float) -> Floats:
    """Times that only rounding has parted become one, and 0.1 + 0.2 becomes 0.3."""
    if slack < 1e-200 or (times == np.rint(times)).all():
        return times
    ordered = np.sort(times)
    distinct = ordered[run_starts(ordered)]
    is_first = np.diff(distinct, prepend=-np.inf) > slack + LAST_BITS * np.abs(distinct)
    first = distinct[is_first]
    short = np.round(first, -5 - math.floor(math.log10(slack)))
    tied = np.where(np.abs(short - first) <= slack, short, first).take(np.cumsum(is_first) - 1)
    # Few move, so those that may are first picked out by their last bits.
    bits, sought = (each.view(np.int64) & 0xFFFF for each in (times, distinct[tied != distinct]))
    moving, times = np.isin(bits, sought, kind="table"), times.copy()
    times[moving] = tied.take(np.searchsorted(distinct, times[moving]))
    return times
