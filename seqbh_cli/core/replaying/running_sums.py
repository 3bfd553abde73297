"""From rows to each stream's running sums."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from seqbh_cli.core.arrays import MIXER, Flags, Floats, Ints, Times, run_starts, stable_order
from seqbh_cli.core.errors import RowError
from seqbh_cli.core.families.parts.accumulators import Accumulator, Key, Snapshot, State, Terms
from seqbh_cli.core.replaying.arrangement import Arrangement, Grid, Runs
from seqbh_cli.core.rows import Rows

# When sums are kept: after all rows, at the latest look, and at the best look on each side.
SO_FAR, AT_LOOK, AT_BEST = 0, 1, 2


@dataclass(frozen=True)
class Progression:
    """The sums of some streams, in a *cell* for each time at which a stream had rows."""

    accumulator: Accumulator
    arrangement: Arrangement
    stream: Ints
    time: Times
    sums: Terms
    size: Floats


class RunningSums:
    """Those of K streams."""

    def __init__(self, K: int, time_like: Times, *, merges_times: bool) -> None:
        self._merges_times = merges_times
        self._times: dict[int, Times] = defaultdict(lambda: np.zeros(K, time_like.dtype))
        self._held: dict[tuple[int, Key], Floats] = defaultdict(lambda: np.zeros(K))
        self._centres: dict[Key, Floats] = defaultdict(lambda: np.full(K, np.nan))
        self.size, self.started = np.zeros(K), np.zeros(K, dtype=bool)
        self._strata = LastingStrata()
        self.sorts = True  # so that no order of a time's rows changes the last bit of a sum
        self.subjects: Any = None  # for an accumulator that follows them up

    def after(self, accumulator: Accumulator, rows: Rows) -> Progression:
        """The sums that these rows, in time order, would lead to. Nothing is kept until `keep`."""
        arrangement: Arrangement | None = Grid.detect(rows.stream, rows.time)
        stream, time, starts = rows.stream, rows.time, None
        stratum = rows.stratum if accumulator.needs_strata or accumulator.strata_last else None
        if arrangement is None:
            rows = rows[
                stable_order(stream) if stratum is None else np.lexsort((stratum, time, stream))
            ]
            stream, time = rows.stream, rows.time
            if len(found := run_starts(stream, time)) < len(rows):
                stream, time, starts = stream[found], time[found], found
            arrangement = Runs(stream)
        strata = starts
        if stratum is not None and starts is not None:
            strata = run_starts(rows.stream, rows.time, cast(Ints, rows.stratum))
        terms = self._of_groups(accumulator, rows, strata)
        if accumulator.strata_last:
            number = cast(Ints, rows.stratum)[slice(None) if strata is None else strata]
            terms = self._strata.added(accumulator, terms, number)
        else:
            terms = accumulator.of_a_time(terms)
        if strata is not None and starts is not None and len(strata) > len(starts):
            first = np.searchsorted(strata, starts)
            terms = {key: _summed(term, first) for key, term in terms.items()}
        if not all(map(accumulator.adds, terms)):
            self._check_replacements(accumulator, rows, starts, arrangement)
        terms = accumulator.with_history(terms, partial(self._recall, terms, stream, arrangement))
        sums = {
            key: arrangement.accumulate(term, self._held[SO_FAR, key][arrangement.streams])
            if accumulator.adds(key)
            else term
            for key, term in terms.items()
        }
        return Progression(accumulator, arrangement, stream, time, sums, accumulator.size(sums))

    def kept(self, accumulator: Accumulator, stream: Ints, when: int) -> Progression:
        """The sums that were kept, for each of these streams once."""
        sums = {key: self._held[when, key][stream] for key in accumulator.no_terms(0)}
        time = self._times[when][stream]
        return Progression(accumulator, Grid(stream, 1), stream, time, sums, accumulator.size(sums))

    def keep(self, cells: Progression, which: Ints, when: int) -> None:
        stream = cells.stream[which]
        for key, column in cells.sums.items():
            self._held[when, key][stream] = column[which]
        self._times[when][stream] = cells.time[which]
        if when == SO_FAR:
            self.size[stream], self.started[stream] = cells.size[which], True

    def state(self, cells: Progression, which: Ints | slice = slice(None)) -> State:
        accumulator, stream = cells.accumulator, cells.stream[which]
        centres = [
            _side_by_side([self._centres[arm, name].take(stream) for name in accumulator.columns])
            if accumulator.centred
            else 0.0
            for arm in range(accumulator.arms)
        ]
        sums = {key: column[which] for key, column in cells.sums.items()}
        return accumulator.state(Snapshot(stream, sums, centres, cells.time[which], self.subjects))

    def _of_groups(self, accumulator: Accumulator, rows: Rows, starts: Ints | None) -> Terms:
        """The terms of each run of rows."""
        if starts is None or len(accumulator.pairs) <= 1 or not self.sorts:
            summed: Any = _summed if self.sorts or starts is None else np.add.reduceat
            return {
                key: (summed if accumulator.adds(key) else _latest)(term, starts)
                for key, term in self._terms(accumulator, rows).items()
            }
        # There are too many products to sort each, so the rows are sorted once for all.
        values, terms = accumulator.values(rows), Terms()
        group = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(rows)))
        for arm in range(accumulator.arms):
            mine = (
                np.arange(len(rows)) if accumulator.arms == 1 else np.flatnonzero(rows.arm == arm)
            )
            mine = mine.take(_by_content(group.take(mine), [each.take(mine) for each in values]))
            own = Rows(rows.stream, rows.time, rows.value, rows.origin, rows.size)[mine]
            centred = [
                self._centred((arm, name), column.take(mine), own, None)
                for name, column in zip(accumulator.columns, values, strict=True)
            ]
            size = np.ones(len(mine)) if own.size is None else own.size
            firsts = np.flatnonzero(np.diff(group.take(mine), prepend=-1))
            for key, term in accumulator.terms(arm, np.array(centred).T, size).items():
                terms[key] = np.zeros(len(starts))
                terms[key][group[mine[firsts]]] = np.add.reduceat(term, firsts)
        return terms

    def _terms(self, accumulator: Accumulator, rows: Rows) -> Terms:
        terms: Terms = {}
        size = np.broadcast_to(1.0, len(rows)) if rows.size is None else rows.size
        for arm in range(accumulator.arms):
            mine = None if accumulator.arms == 1 else np.asarray(rows.arm == arm)
            value = rows.value
            if accumulator.centred:
                columns = zip(accumulator.columns, accumulator.values(rows), strict=True)
                value = _side_by_side(
                    [self._centred((arm, name), column, rows, mine) for name, column in columns]
                )
            for key, term in accumulator.terms(arm, value, size, rows.spread).items():
                terms[key] = term if mine is None else np.where(mine, term, 0.0)
        return terms

    def _recall(
        self, terms: Terms, stream: Ints, cells: Arrangement, key: Key, held_as: Key
    ) -> tuple[Floats, Floats]:
        """A term at its arm's latest time with any rows, up to each cell and before it."""
        own = np.where(terms[key[0], "n"] > 0, np.arange(len(stream)), -1)
        place = cells.accumulate(own, np.full(len(cells.streams), -1), np.maximum)
        held = self._held[SO_FAR, held_as]
        latest = np.where(place < 0, held.take(stream), terms[key][place])
        return latest, cells.previous(latest, held[cells.streams])

    def _centred(self, key: Key, column: Floats, rows: Rows, mine: Flags | None) -> Floats:
        """A centre is the least mean among the first rows of its stream and arm."""
        centres = self._centres[key]
        centre = centres.take(rows.stream)
        unset = np.isnan(centre) if mine is None else np.isnan(centre) & mine
        if unset.any():
            stream, time = rows.stream[unset], rows.time[unset]
            means = column[unset] if rows.size is None else column[unset] / rows.size[unset]
            first_time = np.full(len(centres), time.max())
            np.minimum.at(first_time, stream, time)
            first = time == first_time.take(stream)
            np.fmin.at(centres, stream[first], means[first])
            centre = centres.take(rows.stream)
        return column - (centre if rows.size is None else centre * rows.size)

    def _check_replacements(
        self, accumulator: Accumulator, rows: Rows, starts: Ints | None, arrangement: Arrangement
    ) -> None:
        if starts is not None and not self._merges_times:
            second = starts[np.diff(starts, append=len(rows)).argmax()] + 1
            raise RowError(
                int(rows.origin[second]),
                "time",
                "this stream already has a statistic at this time, and statistics cannot be added "
                "up; keep one row",
            )
        if not accumulator.adds((0, "n")) and rows.size is not None:
            runs = arrangement if starts is None else Runs(rows.stream)
            before = runs.previous(rows.size, self.size[runs.streams])
            for row in np.flatnonzero(rows.size <= before)[:1]:
                problem = "the information of a z must grow from look to look"
                raise RowError(int(rows.origin[row]), "size", f"{problem}; got {rows.size[row]:g}")


def _side_by_side(columns: list[Floats]) -> Floats:
    return columns[0] if len(columns) == 1 else np.stack(columns, axis=1)


def _by_content(group: Ints, columns: list[Floats]) -> Ints:
    """An order of each group's rows that their values fix, unless two of their hashes tie."""
    code = np.zeros(len(group), dtype=np.uint64)
    for column in columns:
        code = (code ^ (code >> np.uint64(29)) ^ column.view(np.uint64)) * MIXER
    bits = np.uint64(int(group.max(initial=1)).bit_length())
    return np.argsort(group.astype(np.uint64) << (np.uint64(64) - bits) | code >> bits)


def _latest(terms: Floats, starts: Ints | None) -> Floats:
    return terms if starts is None else terms[np.append(starts[1:], len(terms)) - 1]


def _summed(terms: Floats, starts: Ints | None) -> Floats:
    """The sum over each group of rows, to the same last bit in whatever order they came."""
    if starts is None:
        return terms
    lengths = np.diff(starts, append=len(terms))
    if lengths.max() <= 2 or (terms == np.rint(terms)).all():
        return np.add.reduceat(terms, starts)
    order = np.argsort(terms)
    cell = np.repeat(np.arange(len(starts)), lengths)
    return np.asarray(np.bincount(cell[order], terms[order]), dtype=np.float64)


class LastingStrata:
    """A stream that does not use all the rows that it is offered has stopped, so all are kept."""

    def __init__(self) -> None:
        self._held: dict[Key, Floats] = {}  # by the number of the stratum

    def added(self, accumulator: Accumulator, terms: Terms, stratum: Ints) -> Terms:
        """These terms, in time order, with what each changes in its stratum's comparison."""
        order, now, before = stable_order(stratum), {}, {}
        runs, back = Runs(stratum[order]), np.argsort(order)
        for key, term in terms.items():
            held = self._held.get(key, np.zeros(0))
            held = self._held[key] = np.pad(held, (0, max(runs.streams[-1] + 1 - len(held), 0)))
            now[key] = runs.accumulate(term[order], held[runs.streams])
            before[key] = runs.previous(now[key], held[runs.streams])
            held[runs.streams] = now[key][runs.last()]
        now, before = accumulator.of_a_time(now), accumulator.of_a_time(before)
        return {key: terms[key] if key in terms else (now[key] - before[key])[back] for key in now}
