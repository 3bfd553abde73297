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


class _Followed(NamedTuple):
    """One stream's subjects, in order of stratum and then of follow-up."""

    entry: Times
    duration: Times
    exit: Times
    has_event: Flags
    treated: Flags
    place: Ints  # one number for the stratum and the follow-up's rank, in that order
    durations: Times  # the distinct ones, whose ranks count from 1


class Subjects:
    """Those of the streams with risk sets. `rows` hold the event as the size."""

    def __init__(self, rows: Rows, stays: Stays, ticks_a_day: int | None = None) -> None:
        duration, self._day = stays.duration, ticks_a_day or 1
        columns = stays.entry, duration, stays.exit, rows.size == 1, rows.arm == TREATMENT
        self._slack = _slack(duration, stays.entry) if duration.dtype.kind == "f" else 0
        self._streams = {}
        for stream, these in split_by(rows.stream):
            durations, place = np.unique(duration[these], return_inverse=True)
            if rows.stratum is not None:
                place += rows.stratum[these] * (len(durations) + 1)
            order = np.argsort(place, kind="stable")
            own = (np.asarray(each)[these][order] for each in columns)
            self._streams[stream] = _Followed._make([*own, place[order] + 1, durations])
        self._tables: dict[tuple[int, float], RiskTable] = {}
        self._entries = 0

    def table(self, stream: int, time: float) -> RiskTable:
        if (stream, time) not in self._tables:
            if self._entries > ENTRIES_KEPT:
                self._tables, self._entries = {}, 0
            table = self._tables[stream, time] = self._table(stream, time)
            self._entries += len(table.events) + 100
        return self._tables[stream, time]

    def counts(self, stream: int, time: float) -> list[float]:
        """The subjects who have entered, and their events: in control, and under treatment."""
        entry, _, leaves, has_event, treated, *_ = self._streams[stream]
        entered, seen = entry <= time, has_event & (leaves <= time)
        return [
            float((each & arm).sum()) for arm in (~treated, treated) for each in (entered, seen)
        ]

    def followed(self, stream: int, time: float) -> tuple[Floats, Flags, Flags]:
        """Of those who have entered: the follow-up so far, in days beside dates, whether it has
        ended in an event, and whether they are treated."""
        entry, duration, leaves, has_event, treated, *_ = self._streams[stream]
        so_far = np.where(
            leaves <= time, duration, np.minimum(duration, time - entry + self._slack)
        )
        entered = entry <= time
        return (
            so_far[entered] / self._day,
            (has_event & (leaves <= time))[entered],
            treated[entered],
        )

    def _table(self, stream: int, time: float) -> RiskTable:
        entry, duration, leaves, has_event, treated, place, durations = self._streams[stream]
        stays, width = leaves > time, len(durations) + 1
        seen = has_event & ~stays
        starts = run_starts(place[seen])
        when, events = place[seen][starts], np.diff(starts, append=seen.sum()).astype(np.float64)
        # Those who have not entered yet have a negative follow-up, and so are never at risk.
        followed, reached = np.minimum(duration, time - entry + self._slack)[stays], place.copy()
        reached[stays] += np.searchsorted(durations, followed, "right") - place[stays] % width
        span = np.array([when, (when // width + 1) * width])  # up to the next stratum
        controls_left, treated_left = (
            np.ptp(np.searchsorted(np.sort(reached[these]), span), axis=0).astype(np.float64)
            for these in (~treated, treated)
        )
        both = controls_left * treated_left > 0
        treated_events = float(treated[seen][np.repeat(both, events.astype(np.intp))].sum())
        return RiskTable(events[both], controls_left[both], treated_left[both], treated_events)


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
    distinct, place = np.unique(times, return_inverse=True)
    is_first = np.diff(distinct, prepend=-np.inf) > slack + LAST_BITS * np.abs(distinct)
    first = distinct[is_first]
    short = np.round(first, -5 - math.floor(math.log10(slack)))
    tied: Floats = np.where(np.abs(short - first) <= slack, short, first)
    return tied.take(np.cumsum(is_first)[place] - 1)
