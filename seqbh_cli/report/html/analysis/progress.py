"""How far each stream has come, and the critical values that it faces."""

import math
from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.replaying.results.result import Result, levels_needed
from seqbh_cli.core.replaying.schedule import SIZE_TOLERANCE
from seqbh_cli.core.standings import LOWER, UPPER
from seqbh_cli.core.vocabulary import CONTINUE, REJECT
from seqbh_cli.report.design.summary import sides_of
from seqbh_cli.report.measures import digits_to_part
from seqbh_cli.wording import number

_FOR = "for a finding", "for no effect"  # of each side


class LookProgress:
    """As of the look on which a stream's standing, and so its interval, rests."""

    def __init__(self, result: Result) -> None:
        design, basis, met = result.design, result.basis, result.outcomes.level
        self._result = result
        self._taken, self._numbers = basis.taken, self._look_numbers()
        self.sizes = np.where(self._taken, basis.size, result.outcomes.size)
        self._sides = sides_of(design)
        levels = [
            np.where(met > 0, met, levels_needed(design, result.standing, met, side))
            for side in self._sides
        ]
        self._critical = [
            self._values(side, levels[side], basis.number, basis.size, self._taken)
            for side in self._sides
        ]
        done = self._planned_by(result.latest.size)
        coming = design.per_stream(
            lambda group: np.append(group.settings.looks or (), np.nan)[done[group.streams]]
        )
        goes_on = (result.outcomes.decision == CONTINUE) & ~np.isnan(coming)
        self._next = self._values(UPPER, levels[UPPER], done + 1, coming, goes_on)

    def overall(self) -> str:
        """Where the open streams stand, if they are at one look."""
        result = self._result
        streams = np.flatnonzero((result.outcomes.decision == CONTINUE) & self._taken)
        if not len(streams) or np.ptp(self._numbers[streams]) or result.design.settings.remembers:
            return ""
        if len(result.design.plans) > 1:
            return ""
        ends = streams[[self.sizes[streams].argmin(), self.sizes[streams].argmax()]].tolist()
        look, shares = self.look(ends[0]), " to ".join(dict.fromkeys(map(self.share, ends)))
        information = f", with {shares} of the planned information" * bool(shares)
        return f"The open streams are at {look}{information}." * bool(look)

    def look(self, stream: int) -> str:
        """Nothing if looks are not planned, and so not worth counting."""
        result, count = self._result, int(self._numbers[stream])
        planned = result.design.plan_of(stream).looks
        if not self._taken[stream]:
            return "no look" if result.ended else "no look yet"
        if not planned:
            return f"look {count:,}" * bool(count)
        is_at_end = result.ended and result.basis.time[stream] == result.timeline.last[0]
        is_between = count < len(planned) and self.sizes[stream] != (0, *planned)[count]
        return "last look" if is_at_end and is_between else f"look {count:,} of {len(planned):,}"

    def share(self, stream: int) -> str:
        max_n = self._result.design.plan_of(stream).max_n
        if not max_n:
            return ""
        share = 100 * float(self.sizes[stream]) / max_n
        return f"{number(share, digits_to_part([share, 100], 2))}%"

    def evidence(self, stream: int) -> Iterator[tuple[float, float, str]]:
        """Each statistic with the value that it is held against, and what that is for."""
        result, statistic = self._result, float(self._result.basis.statistic[stream])
        if result.outcomes.level[stream]:
            side = UPPER if result.outcomes.decision[stream] == REJECT else LOWER
            yield statistic, float(self._critical[side][stream]), ""
            return
        is_latest = result.basis.time[stream] == result.latest.time[stream]
        for side in self._sides if self._taken[stream] else ():
            part = float(result.sides[side, stream]) if is_latest else math.nan
            own = statistic if math.isnan(part) else part
            yield own, float(self._critical[side][stream]), _FOR[side]
        coming = float(self._next[stream])
        if not math.isnan(coming) and coming != self._critical[UPPER][stream]:
            yield math.nan, coming, f"{_FOR[UPPER]} at the next look"

    def _values(self, side: int, level: Ints, look: Ints, size: Floats, wanted: Flags) -> Floats:
        values, at = np.full(len(wanted), np.nan), np.flatnonzero(wanted)
        values[at] = self._result.design.critical(side, level[at], at, look[at], size[at])
        return values

    def _planned_by(self, size: Floats) -> Ints:
        done = np.zeros(len(size), dtype=np.intp)
        for group in self._result.design.groups:
            reached = size[group.streams] * (1 + SIZE_TOLERANCE)
            done[group.streams] = np.searchsorted(group.settings.looks or (), reached, "right")
        return done

    def _look_numbers(self) -> Ints:
        result = self._result
        numbers, usage = self._planned_by(result.basis.size), result.usage
        is_counted = (
            usage.look_at or usage.look_every or any(x.spends for x in result.design.tables)
        )
        unplanned = result.design.per_stream(lambda group: not group.settings.looks, bool)
        for looks in (result.history or ()) if is_counted and unplanned.any() else ():
            so_far = looks.time <= result.basis.time[looks.stream]
            np.add.at(numbers, looks.stream, so_far & unplanned[looks.stream])
        return numbers
