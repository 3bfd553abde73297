"""Every active stream at every look, with the critical values then in force for it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times, stable_order
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.limits import MAX_TRACE_ROWS
from seqbh_cli.core.replaying.looks import Looks
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.rows import Columns
from seqbh_cli.core.standings import LOWER, UPPER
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
    is_own_look: Flags  # and not only a look of some other stream
    sides: Floats  # two columns: the statistic's parts that test H and G, or NaN


def trace(result: Result) -> Iterator[Trace]:
    """In time order, a block at a time. The looks must have been recorded."""
    design, stage_times, decision = result.design, result.stage_times, result.outcomes.decision
    count = len(design)
    looks = Looks.join(result.history or [result.latest[:0]])
    looks = looks[stable_order(looks.time)]
    times = np.union1d(looks.time, stage_times)
    if len(times) * count > 10 * MAX_TRACE_ROWS:
        raise DataError(
            f"{len(times):,} times × {count:,} streams is too much to trace or draw. "
            "Coarsen the times, or choose fewer with `looks`."
        )
    tick = np.searchsorted(times, looks.time)
    stop = np.append(len(times), np.searchsorted(times, stage_times))[result.outcomes.stage]
    rule, K = design.settings.rule, design.settings.K
    before = [
        np.searchsorted(np.sort(stop[decision == kind]), np.arange(len(times)))
        for kind in (REJECT, ACCEPT)
    ]
    is_change = looks.standing != 0 if design.settings.remembers else None
    latest, latest_change = np.full((2, count), -1)
    step = max(CELLS_AT_ONCE // count, 1)
    if not len(looks):
        whole, real = looks.stream, looks.size
        counts = whole, whole, whole, whole, whole, whole
        yield Trace(whole, looks.time, real, real, real, real, *counts, whole > 0, np.empty((0, 2)))
        return
    for start in range(0, len(times), step):
        ticks = np.arange(start, min(start + step, len(times)))
        new = np.arange(*np.searchsorted(tick, [start, start + step]))
        held = _carried(latest, len(ticks), tick[new] - start, looks.stream[new], new)
        basis = held
        if is_change is not None:
            new = new[is_change[new]]
            basis = _carried(latest_change, len(ticks), tick[new] - start, looks.stream[new], new)
        active = (held >= 0) & (ticks[:, None] <= stop)
        standing = np.where(active & (basis >= 0), looks.standing[basis], 0)
        row, stream = np.nonzero(active)
        now, at = looks[held[active]], ticks[row]
        levels = [
            rule.levels_in_force(sign * standing, before[side][ticks], K)[active]
            for side, sign in ((UPPER, 1), (LOWER, -1))
        ]
        upper, lower = (
            design.critical(side, levels[side], stream, now.number, now.size)
            for side in (UPPER, LOWER)
        )
        yield Trace(
            *(stream, times[at], now.size, now.statistic, lower, upper),
            *(levels[LOWER], levels[UPPER], standing[active], before[UPPER][at], before[LOWER][at]),
            np.where(stop[stream] == at, decision[stream], CONTINUE),
            now.time == times[at],
            cast(Floats, now.sides),
        )


def _carried(latest: Ints, times: int, tick: Ints, stream: Ints, look: Ints) -> Ints:
    """For each time and stream, the number of its latest look. Updates `latest`."""
    numbers = np.tile(latest, (times, 1))
    numbers[tick, stream] = look
    np.maximum.accumulate(numbers, axis=0, out=numbers)
    latest[:] = numbers[-1]
    return numbers
