"""Every active stream at every look, with the critical values then in force for it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Times
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.grouping import stable_order
from seqbh_cli.core.limits import MAX_TRACE_ROWS
from seqbh_cli.core.replaying.replay import Readings, Replay
from seqbh_cli.core.rows import Columns
from seqbh_cli.core.stepup import LOWER, UPPER, levels_in_force
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT

CELLS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Trace(Columns):
    """A stream is decided at a time exactly if it reaches `upper` or `lower` there."""

    stream: Ints
    time: Times
    size: Floats
    statistic: Floats
    lower: Floats
    upper: Floats
    lower_level: Ints  # the s of A_s
    upper_level: Ints
    standing: Ints
    rejected: Ints  # r before this time
    accepted: Ints
    decision: Ints  # CONTINUE until the stream's last row


def trace(replay: Replay) -> Iterator[Trace]:
    """In time order, a block at a time. The replay must have been recorded."""
    design, ledger = replay.design, replay.ledger
    count = len(design)
    readings = Readings.join([replay.examined[:0], *(replay.history or ())])
    readings = readings[stable_order(readings.time)]
    stage_times = np.array(ledger.stage_times, dtype=readings.time.dtype)
    times = np.union1d(readings.time, stage_times)
    if len(times) * count > 10 * MAX_TRACE_ROWS:
        raise DataError(
            f"{len(times):,} times × {count:,} streams is too much to trace or draw. "
            "Coarsen the times, or choose fewer with `looks`."
        )
    tick = np.searchsorted(times, readings.time)
    stop = np.append(len(times), np.searchsorted(times, stage_times))[ledger.stage[:count]]
    decision = ledger.decision[:count]
    before = [
        np.searchsorted(np.sort(stop[decision == kind]), np.arange(len(times)))
        for kind in (REJECT, ACCEPT)
    ]
    is_change = readings.standing != 0 if design.settings.remembers else None
    latest, latest_change = np.full((2, count), -1)
    step = max(CELLS_AT_ONCE // count, 1)
    if not len(readings):
        whole, real = readings.stream, readings.size
        yield Trace(whole, readings.time, *[real] * 4, *[whole] * 6)  # type: ignore[arg-type]
        return
    for start in range(0, len(times), step):
        ticks = np.arange(start, min(start + step, len(times)))
        new = np.arange(*np.searchsorted(tick, [start, start + step]))
        held = _carried(latest, len(ticks), tick[new] - start, readings.stream[new], new)
        basis = held
        if is_change is not None:
            new = new[is_change[new]]
            basis = _carried(
                latest_change, len(ticks), tick[new] - start, readings.stream[new], new
            )
        active = (held >= 0) & (ticks[:, None] <= stop)
        standing = np.where(active & (basis >= 0), readings.standing[basis], 0)
        row, stream = np.nonzero(active)
        now, at = readings[held[active]], ticks[row]
        levels = [
            levels_in_force(sign * standing, before[side][ticks], ledger.K)[active]
            for side, sign in ((UPPER, 1), (LOWER, -1))
        ]
        upper, lower = (
            design.critical(side, levels[side], stream, now.look, now.size)
            for side in (UPPER, LOWER)
        )
        yield Trace(
            *(stream, times[at], now.size, now.statistic, lower, upper),
            *(levels[LOWER], levels[UPPER], standing[active], before[UPPER][at], before[LOWER][at]),
            np.where(stop[stream] == at, decision[stream], CONTINUE),
        )


def _carried(latest: Ints, times: int, tick: Ints, stream: Ints, reading: Ints) -> Ints:
    """For each time and stream, the number of its latest reading. Updates `latest`."""
    numbers = np.tile(latest, (times, 1))
    numbers[tick, stream] = reading
    np.maximum.accumulate(numbers, axis=0, out=numbers)
    latest[:] = numbers[-1]
    return numbers
