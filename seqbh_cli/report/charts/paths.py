"""Each stream's evidence, between the critical values that were in force for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Times, run_starts, split_by, stable_order
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.replaying.looks import Looks
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.replaying.results.trace import Trace, trace
from seqbh_cli.core.standings import LOWER, UPPER
from seqbh_cli.core.vocabulary import ACCEPT, REJECT
from seqbh_cli.report.charts.marks import BLUE, BROWN, INK, MARKED_UP_TO, OPPOSITE, PENS, Curve, Pen
from seqbh_cli.report.charts.scale import Scale, statistic_scale

WHOLE_UP_TO = 2_000  # points; longer paths are thinned
SLICES = 600  # of a thinned path; about one a pixel
# Past both of these, times × streams is too much to trace, and only some times are.
MOST_CELLS, CELLS_A_LOOK = 4_000_000, 2
LEAST_TIMES, MOST_TIMES = 60, 4_000  # that are traced then
STATISTIC = Pen("statistic", INK, ".")
PARTS = (
    Pen("evidence against the null", BLUE, "."),
    Pen("evidence against the alternative, downward", BROWN, "."),
)
BOUNDARIES = (
    PENS[REJECT]._replace(label="rejection boundary", marker="none"),
    PENS[ACCEPT]._replace(label="acceptance boundary", marker="none"),
)


@dataclass(frozen=True)
class StreamPath:
    """Its values hold from one time to the next; a slope would show crossings that never were."""

    rows: Trace  # none for a stream that was never examined
    group: StreamGroup
    decision: int
    pen: Pen  # of its last point
    has_crossed: bool
    is_sampled: bool

    @property
    def absence(self) -> str:
        """Why there is nothing to draw, if so."""
        if not len(self.rows):
            return "Not examined"
        return "No statistic" if np.isnan(self.rows.statistic).all() else ""

    @property
    def has_parts(self) -> bool:
        """Their larger is the statistic, whose jump between them would look like a reversal."""
        return not np.isnan(self.rows.sides).all()

    @property
    def evidence(self) -> list[Curve]:
        rows = self.rows
        lines = zip(PARTS, rows.sides.T, strict=True)
        return [
            Curve(pen, values, rows.is_own_look)
            for pen, values in (lines if self.has_parts else [(STATISTIC, rows.statistic)])
        ]

    @property
    def boundaries(self) -> list[Curve]:
        return list(map(Curve, BOUNDARIES, (self.rows.upper, self.rows.lower)))

    @staticmethod
    def widened(boundary: Curve, x: Floats, left: float, right: float) -> tuple[Floats, Curve]:
        """Out to the panel's edges, or the value that decided would be a mere point."""
        values = np.pad(boundary.values, 1, "edge")
        return np.concatenate([[left], x, [right]]), boundary._replace(values=values)

    @property
    def end(self) -> int:
        """The row of its decision, or else of its own last look."""
        is_open = self.rows.decision[-1] not in (REJECT, ACCEPT)
        return int(np.flatnonzero(self.rows.is_own_look)[-1]) if is_open else len(self.rows) - 1

    @property
    def end_values(self) -> Floats:
        """Of the line that crossed, or else of each. A p-value of 0 stops at the edge."""
        values = np.array([each.values[self.end] for each in self.evidence])
        if self.has_parts and self.has_crossed:
            values = values[[UPPER if self.decision == REJECT else LOWER]]
        scale = self.scale
        return np.asarray(np.clip(values[~np.isnan(values)], scale.low, scale.high))

    @property
    def scale(self) -> Scale:
        rows = self.rows
        needed = np.append(rows.statistic, [rows.upper[-1], rows.lower[-1], *rows.sides[-1]])
        return statistic_scale(self.group, needed, np.append(rows.sides, [rows.upper, rows.lower]))


def stream_paths(result: Result, streams: Ints) -> list[StreamPath]:
    """The looks must have been recorded."""
    blocks, is_sampled = _traced(result, streams)
    first = next(blocks)
    parts = {stream: [first[np.arange(0)]] for stream in streams.tolist()}  # some get no more
    for block in chain([first], blocks):
        for stream, rows in split_by(block.stream):
            parts[stream].append(_thinned(block[rows]))
    outcomes = result.outcomes
    return [
        StreamPath(
            _thinned(Trace.join(own)),
            result.design.group_of(stream),
            int(outcomes.decision[stream]),
            OPPOSITE if result.opposite[stream] else PENS[int(outcomes.decision[stream])],
            *(bool(outcomes.level[stream]), is_sampled),
        )
        for stream, own in parts.items()
    ]


def reading_notes(result: Result, paths: Sequence[StreamPath]) -> Iterator[str]:
    yield (
        "A boundary is the critical value in force for that stream at that time; it moves as "
        "other streams cross theirs or are decided."
    )
    yield "It is left out where it cannot be crossed or is far off."
    yield f"Dots mark a stream's own looks, if it had at most {MARKED_UP_TO}."
    yield "Each panel has its own scales."
    if two_part := [each for each in paths if each.has_parts]:
        yield "Of two lines of evidence, each is held against the boundary of its own colour."
    if any(map(_passes_undecided, two_part)):
        yield "A line past its boundary does not count while the other line's evidence is stronger."
    if result.design.settings.remembers:
        yield (
            "Crossings are remembered, so a stream can stop away from its boundary, on the "
            "strength of an earlier look."
        )
    if any(each.is_sampled for each in paths):
        yield "The study is long, so paths are drawn at a selection of its times."


def _passes_undecided(path: StreamPath) -> bool:
    rows = path.rows
    passes = (rows.sides[:, UPPER] >= rows.upper) | (rows.sides[:, LOWER] <= rows.lower)
    return bool((passes & ~np.isin(rows.decision, (REJECT, ACCEPT))).any())


def _traced(result: Result, streams: Ints) -> tuple[Iterator[Trace], bool]:
    """The trace of these streams, and whether it skips some times.

    A boundary depends on all other streams, so each time that is traced costs K.
    """
    history = result.history or [result.latest[:0]]
    times = np.unique(np.concatenate([result.stage_times, *(each.time for each in history)]))
    most = min(max(MOST_CELLS // len(result.design), LEAST_TIMES), MOST_TIMES)
    affordable = max(MOST_CELLS, CELLS_A_LOOK * sum(map(len, history)))
    if len(times) <= most or len(times) * len(result.design) <= affordable:
        return (block[np.isin(block.stream, streams)] for block in trace(result)), False
    stage = result.outcomes.stage[streams]
    looks = Looks.join(history)
    looks = looks[np.lexsort((looks.time, looks.stream))]
    first = looks[run_starts(looks.stream)]
    ends = [first.time[np.isin(first.stream, streams)], result.latest.time[streams]]
    ends.append(result.stage_times[stage[stage > 0] - 1])
    evenly = np.linspace(0, len(times) - 1, most // 2).astype(np.intp)
    chosen = np.union1d(evenly, np.searchsorted(times, np.concatenate(ends)))
    # With all that came before gathered at the time just before it, a chosen time is exact.
    kept = np.union1d(chosen, np.maximum(chosen - 1, 0))
    gathered = _gathered(result, looks, times[kept])
    rows = Trace.join([block[np.isin(block.stream, streams)] for block in trace(gathered)])
    rows = rows[np.isin(rows.time, times[chosen])]
    rows = rows[stable_order(rows.stream)]
    is_new = np.zeros(len(rows), dtype=bool)
    is_new[run_starts(rows.stream, rows.size)] = True
    return iter([replace(rows, is_own_look=rows.is_own_look | is_new)]), True


def _gathered(result: Result, looks: Looks, times: Times) -> Result:
    """As if each look and decision had waited for the next of these times.

    The looks are in order of stream, and then of time.
    """
    slot = np.searchsorted(times, looks.time)
    last = np.append(run_starts(looks.stream, slot)[1:], len(looks)) - 1
    standing = looks.standing[last]
    if result.design.settings.remembers:  # a crossing outlasts the looks after it
        crossing = np.maximum.accumulate(np.arange(len(looks)) * (looks.standing != 0))[last]
        standing = looks.standing[crossing] * (looks.stream[crossing] == looks.stream[last])
    history = [replace(looks[last], time=times[slot[last]], standing=standing)]
    stage_times = times[np.searchsorted(times, result.stage_times)]
    return replace(result, history=history, stage_times=stage_times)


def _thinned(path: Trace) -> Trace:
    """The ends and the extremes of each thin slice of time, so that no excursion is lost."""
    if len(path) <= WHOLE_UP_TO:
        return path
    elapsed = (path.time - path.time[0]).astype(np.float64)
    slices = (elapsed * (SLICES / elapsed[-1])).astype(np.intp)
    starts = np.flatnonzero(np.diff(slices, prepend=-1))
    lengths = np.diff(starts, append=len(path))
    # One look more than would be marked, so that what is left does not pass for all.
    kept = [starts, starts + lengths - 1, np.flatnonzero(path.is_own_look)[-MARKED_UP_TO - 1 :]]
    for values in path.statistic, path.upper, path.lower, *path.sides.T:
        for extreme in np.fmin, np.fmax:
            hits = np.flatnonzero(values == np.repeat(extreme.reduceat(values, starts), lengths))
            kept.append(hits[np.diff(slices[hits], prepend=-1) > 0])
    return path[np.unique(np.concatenate(kept))]
