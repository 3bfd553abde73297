"""Who was at risk at each event, as it could be known at some time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times, Values
from seqbh_cli.core.families.accumulators import Accumulator, Snapshot
from seqbh_cli.core.grouping import run_starts, split_by
from seqbh_cli.core.rows import TREATMENT, Rows

ENTRIES_KEPT = 2_000_000  # of risk tables, which an interval asks for many times
TIE_ITERATIONS = 3


class RiskTable(NamedTuple):
    """A row for each follow-up time with an event while both arms were at risk."""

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
    """One stream's subjects, in order of follow-up."""

    entry: Times
    duration: Times
    has_event: Flags
    treated: Flags


class Subjects:
    """Those of the streams with follow-up. `rows` hold the entry as the time, and the event as the
    size; `duration` is the follow-up in the units of the time."""

    def __init__(self, rows: Rows, duration: Times) -> None:
        columns = rows.time, duration, rows.size == 1, rows.arm == TREATMENT
        self._streams = {}
        for stream, these in split_by(rows.stream):
            order = np.argsort(duration[these], kind="stable")
            self._streams[stream] = _Followed(*(np.asarray(each)[these][order] for each in columns))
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
        entry, duration, has_event, treated = self._streams[stream]
        entered, seen = entry <= time, has_event & (entry + duration <= time)
        return [
            float((each & arm).sum()) for arm in (~treated, treated) for each in (entered, seen)
        ]

    def _table(self, stream: int, time: float) -> RiskTable:
        entry, duration, has_event, treated = self._streams[stream]
        has_left = entry + duration <= time
        seen = has_left & has_event
        starts = run_starts(duration[seen])
        when, events = duration[seen][starts], np.diff(starts, append=seen.sum()).astype(np.float64)
        # Those who have not entered yet have a negative follow-up, and so are never at risk.
        followed = np.where(has_left, duration, np.minimum(duration, time - entry))
        controls_left, treated_left = (
            these.sum() - np.searchsorted(np.sort(followed[these]), when).astype(np.float64)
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
class FollowUp(Accumulator):
    """It sums only the events, which are the size. A row counts when its subject leaves."""

    arms: int = 2
    follows_up: bool = True

    def state(self, snapshot: Snapshot) -> RiskSets:
        assert snapshot.time is not None
        return RiskSets(snapshot.stream, snapshot.time, snapshot.subjects)


def at_exits(rows: Rows, ticks_a_unit: int | None) -> tuple[Rows, Subjects]:
    """The rows of subjects at the times when they leave, and all that is known of them."""
    duration = rows.value
    if ticks_a_unit is not None:
        duration = np.rint(duration * ticks_a_unit).astype(np.int64)
    return replace(rows, time=rows.time + duration), Subjects(rows, duration)
