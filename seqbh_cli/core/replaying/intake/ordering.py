"""From rows in any order to batches of whole times, in time order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Ints, Times, run_starts, stable_order
from seqbh_cli.core.errors import RowError, SettingError
from seqbh_cli.core.replaying.arrangement import Runs
from seqbh_cli.core.replaying.intake.calendar import Calendar
from seqbh_cli.core.rows import NO_ARM, Rows

SORTED_BATCH_ROWS = 1 << 18
SAMPLE_EVERY = 1 << 10  # rows, to find spans of time that hold about a batch each


class OutOfOrder(RowError):
    def __init__(self, origin: int) -> None:
        problem = "this row goes back in time, and `follow` needs its rows in time order"
        super().__init__(origin, "time", problem)


def series_of(rows: Rows) -> Ints:
    """A number for each pair of stream and arm."""
    return rows.stream if rows.arm is None else rows.stream * np.intp(3) + (rows.arm - NO_ARM)


class Positions:
    """Times for rows that have none: their positions within their streams.

    If `paired`, each arm is counted on its own, which suits only a file that is sorted by arm.
    """

    def __init__(self, *, paired: bool) -> None:
        self.paired = paired
        self._seen = np.zeros(0, dtype=np.int64)
        self._arm = np.zeros(0, dtype=np.int64)  # of each stream's latest row
        self._switches = np.zeros(0, dtype=np.int64)

    @property
    def sorted_by_arm(self) -> bool:
        """Whether some stream has had both arms, and none has gone back to its first."""
        return self.paired or bool(self._switches.max(initial=0) == 1)

    def given_to(self, rows: Rows) -> Rows:
        series = series_of(rows) if self.paired else rows.stream
        counts, order = np.bincount(series, minlength=len(self._seen)), stable_order(series)
        self._seen = np.pad(self._seen, (0, len(counts) - len(self._seen)))
        position = np.empty(len(rows), dtype=np.int64)
        before = self._seen - (np.cumsum(counts) - counts)
        position[order] = np.arange(1, len(rows) + 1) + np.repeat(before, counts)
        self._seen += counts
        if rows.arm is not None and not self.paired and self._switches.max(initial=0) < 2:
            order = order[rows.arm[order] != NO_ARM]
            self._count_switches(rows.stream[order], rows.arm[order])
        return replace(rows, time=position)

    def _count_switches(self, stream: Ints, arm: Ints) -> None:
        more = 0, len(self._seen) - len(self._arm)
        self._arm = np.pad(self._arm, more, constant_values=NO_ARM)
        self._switches = np.pad(self._switches, more)
        if len(stream):
            runs = Runs(stream)
            before = runs.previous(arm, self._arm[runs.streams])
            np.add.at(self._switches, stream[(before != arm) & (before != NO_ARM)], 1)
            self._arm[runs.streams] = arm[runs.last()]


def sorted_by_time(batches: Iterable[Rows]) -> Iterator[Rows]:
    """All the rows are held, once: each batch is sorted as it comes, and spans of time merged."""
    runs = [rows[stable_order(rows.time)] for rows in batches]
    if not runs:
        return
    sample = np.sort(np.concatenate([run.time[::SAMPLE_EVERY] for run in runs]))
    edges = sample[:: SORTED_BATCH_ROWS // SAMPLE_EVERY]
    cuts = [np.append(np.searchsorted(run.time, edges), len(run)).tolist() for run in runs]
    for span in range(len(edges)):
        pieces = (run[cut[span] : cut[span + 1]] for run, cut in zip(runs, cuts, strict=True))
        if parts := list(filter(len, pieces)):
            rows = Rows.join(parts)
            yield rows[stable_order(rows.time)]


def whole_times(
    batches: Iterable[Rows], calendar: Calendar | None = None
) -> Iterator[tuple[Rows, bool]]:
    """Batches that split no time, each with whether it is the last.

    A time is whole only once a later one has been seen, so the last batch is the last time alone.
    Times that the calendar moves to one look count as one.
    """
    look_of: Callable[[Times], Times] = np.asarray if calendar is None else calendar.look_of
    pending: list[Rows] = []
    for rows in batches:
        time = rows.time
        if not len(time):
            continue
        if pending and time[0] < pending[-1].time[-1]:
            raise OutOfOrder(int(rows.origin[0]))
        backward = time[1:] < time[:-1]
        in_order = int(backward.argmax()) + 1 if backward.any() else len(time)
        looks = look_of(time[:in_order])
        cut = int(np.searchsorted(looks, looks[-1]))
        if cut or (pending and look_of(pending[-1].time[-1:])[0] < looks[-1]):
            yield Rows.join([*pending, rows[:cut]]), False
            pending = []
        if in_order < len(time):
            raise OutOfOrder(int(rows.origin[in_order]))
        pending.append(rows[cut:])
    if pending:
        yield Rows.join(pending), True


def in_pieces(rows: Rows, times: int) -> Iterator[Rows]:
    """Time-ordered rows, at most this many times at once."""
    starts = run_starts(rows.time)[::times].tolist()
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        yield rows[start:end]


CANNOT_FOLLOW = (
    "`follow` cannot serve `family=logrank`, or censored times with their times of entry, and it "
    "serves `per_subject=mean` and sum only with dates, `look_at` or `look_every`. Analyse the "
    "whole file instead."
)


class RealTimes(SettingError):
    """The times do more than number the rows, so they must be taken again."""

    def __init__(self) -> None:
        super().__init__(CANNOT_FOLLOW)


class Numbering:
    """Row numbers are whole, leave no gap, and come at most once in a stream."""

    def __init__(self) -> None:
        self._latest: float | None = None

    def goes_on(self, rows: Rows) -> bool:
        """With these rows of whole times, in order and later than any before."""
        steps = np.diff(rows.time, prepend=rows.time[0] if self._latest is None else self._latest)
        self._latest = rows.time[-1]
        if rows.time[0] % 1 or not ((steps == 0) | (steps == 1)).all():
            return False
        order = stable_order(rows.stream)
        return len(run_starts(rows.stream[order], rows.time[order])) == len(rows)
