"""One study, played forward: rows → sums → statistics → standings → decisions."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times, Values, split_by
from seqbh_cli.core.designing.design import Design, StreamGroup
from seqbh_cli.core.designing.tables import AS_AT_HORIZON
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.families.parts.accumulators import State
from seqbh_cli.core.replaying.intake.faults import for_family
from seqbh_cli.core.replaying.intake.ordering import in_pieces, whole_times
from seqbh_cli.core.replaying.intake.shared_controls import controls_summed
from seqbh_cli.core.replaying.ledger import Changes, Ledger
from seqbh_cli.core.replaying.looks import History, Looks
from seqbh_cli.core.replaying.running_sums import (
    AT_BEST,
    AT_LOOK,
    SO_FAR,
    Progression,
    RunningSums,
)
from seqbh_cli.core.replaying.schedule import Schedule, reached
from seqbh_cli.core.rows import Rows, copied, copied_in_batches
from seqbh_cli.core.standings import LOWER, UPPER, remembered
from seqbh_cli.core.vocabulary import ACCEPT, UNDECIDED

if TYPE_CHECKING:
    from seqbh_cli.core.designing.spending_table import SpendingTable

TIMES_AT_ONCE_WHEN_SPENDING = 16  # each look is costly, so few are computed past a decision


class _Proposal(NamedTuple):
    """What a group's rows would do if none of its streams stopped on the way."""

    group: StreamGroup
    cells: Progression
    looks: Looks  # one for each cell
    used: Flags | None  # None means all; not so after the horizon
    examined: Flags | None
    records: list[Flags]  # where a stream did better than ever, on each side
    closing: bool  # the last look of the study, which keeps to no plan


class Replay:
    """The state of a study."""

    def __init__(
        self,
        design: Design,
        room: int,
        time_like: Times,
        history: History | None,
        *,
        merges_times: bool,
    ) -> None:
        """Only `room` of the K streams are held. The others never have data, and stay open."""
        settings = design.settings
        self.design, self.history = design, history
        self.ledger = Ledger(room, settings.K, settings.rule)
        self.sums = RunningSums(room, time_like, merges_times=merges_times)
        self.schedule = Schedule(room)
        self.latest = Looks.blank(room, time_like)
        self.best = [Looks.blank(room, time_like) for _ in range(2 * settings.remembers)]
        self.closed_short = np.full(room, np.nan)  # the size of a last look before the plan's
        self.ended = False
        self._horizons = _horizons(design, room)

    def redesign(self, design: Design) -> None:
        """Go on with a design that lists more streams."""
        pairs = zip(self.design.hypotheses or (), design.hypotheses or (), strict=False)
        for stream, (old, new) in enumerate(pairs):
            if old != new and self.sums.started[stream]:
                raise DataError(
                    f"Stream {design.labels[stream]!r:.80} has an arm in some rows and none in "
                    "others. Fill them in."
                )
        self.design, self._horizons = design, _horizons(design, len(self.closed_short))

    def advance(self, rows: Rows) -> None:
        """Take screened rows of whole times, in order and later than any before."""
        if rows.copies is not None and not self.ended:
            for batch, _ in whole_times(copied_in_batches([controls_summed(rows)])):
                self.advance(batch)
            return
        if self.design.settings.finished:
            self.add_without_look(rows)
            return
        spends = len(rows) and any(table.spends for table in self.design.tables)
        for piece in in_pieces(rows, TIMES_AT_ONCE_WHEN_SPENDING) if spends else [rows]:
            if self.ended:
                return
            self._settle([self._examine(*each) for each in self._progressions(piece)])

    def add_without_look(self, rows: Rows) -> None:
        """Take the last rows, which count toward the estimates but are not examined."""
        for _, cells in () if self.ended else self._progressions(rows):
            self.sums.keep(cells, cells.arrangement.last(), SO_FAR)

    def close(self, rows: Rows, time: Times, accruing: Flags) -> None:
        """End the study at this last time, with these rows of it.

        In the `accruing` streams, time at risk may have grown since the latest event's look.
        """

        def has_last_look(group: StreamGroup) -> bool:
            waits = accruing[group.streams[0]] and not group.table.has_closed_form
            return waits or self.schedule.has_last_look(group)

        if self.ended:
            return
        was_open, proposals = self.ledger.active & ~self.full, []
        for group, cells in self._progressions(copied(controls_summed(rows))):
            if has_last_look(group):
                self.sums.keep(cells, cells.arrangement.last(), SO_FAR)
            else:
                proposals.append(self._examine(group, cells))
        for group in filter(has_last_look, self.design.groups):
            stream = group.streams[(was_open & self.sums.started)[group.streams]]
            if len(stream):
                cells = self.sums.kept(group.family.accumulator, stream, SO_FAR)
                cells = replace(cells, time=np.broadcast_to(time, len(stream)))
                proposals.append(self._examine(group, cells, closing=True))
        self._settle(proposals)
        if not self.ended:
            self._end(time.item())

    def states(
        self, group: StreamGroup, stream: Ints, when: int
    ) -> Iterator[tuple[StreamGroup, Ints, State]]:
        """Those of some streams of a group when their sums were kept, as their look saw them."""
        cells = self.sums.kept(group.family.accumulator, stream, when)
        for is_short, these in split_by((cells.size == self.closed_short[stream]).astype(np.intp)):
            places = np.arange(len(stream))[these]
            yield group.short_of_plan if is_short else group, places, self.sums.state(cells, these)

    @property
    def full(self) -> Flags:
        """Which streams have reached the horizon, and take no more data."""
        return reached(self.sums.size, self._horizons)

    def _progressions(self, rows: Rows) -> list[tuple[StreamGroup, Progression]]:
        is_open = self.ledger.active & ~self.full
        if not is_open.all():
            rows = rows[np.flatnonzero(is_open.take(rows.stream))]
        return [
            (
                group,
                self.sums.after(group.family.accumulator, for_family(group.family, rows[these])),
            )
            for group, these in self.design.split(rows.stream)
        ]

    def _examine(
        self, group: StreamGroup, cells: Progression, *, closing: bool = False
    ) -> _Proposal:
        used, examined = None, None
        if not closing:
            used, examined = self.schedule.due(group, cells, self.sums.size, self.latest.size)
        looks = self._looks(group, cells, examined, closing)
        records = []
        if self.best:
            held = [best.standing[cells.arrangement.streams] for best in self.best]
            looks.standing[:], so_far = remembered(
                looks.standing, held, cells.arrangement.accumulate
            )
            pairs = zip(so_far, held, strict=True)
            records = [now != cells.arrangement.previous(now, before) for now, before in pairs]
        return _Proposal(group, cells, looks, used, examined, records, closing)

    def _looks(
        self, group: StreamGroup, cells: Progression, examined: Flags | None, closing: bool
    ) -> Looks:
        """One for each cell. Those that are not examined have no statistic, and stand at 0."""
        due = slice(None) if examined is None or examined.all() else np.flatnonzero(examined)
        stream, size, state = cells.stream[due], cells.size[due], self.sums.state(cells, due)
        if self.history is None:
            statistic = group.statistic.where_beyond(state, stream, group.reach)
        else:
            statistic = group.statistic(state, stream)
        # Censored times alone bring no information to spend at. In the end they stand for the wait
        # for a first event, which is the stream's only look.
        informed = np.where(size > 0, statistic, np.nan) if group.table.spends else statistic
        number = self.schedule.numbers(group, stream, size, state, informed, self.latest, closing)
        if not closing:
            statistic = informed
        elif (waits := np.isnan(informed) & ~np.isnan(statistic)).any():
            number[waits] = cast("SpendingTable", group.table).after(0, 1.0, 1.0, final=True)

        def judged(group: StreamGroup, statistic: Floats, number: Ints) -> dict[str, Any]:
            sided = group.on_its_side(statistic, state, stream, number, size)
            standing = group.standings(sided, stream, number, size)
            found = {"statistic": sided, "number": number, "standing": standing}
            if self.history is not None:
                sides = group.statistic.both_sides(state, stream)
                found["sides"] = np.transpose(sides or np.full((2, len(stream)), np.nan))
            return found

        found = judged(group, statistic, number)
        if closing and not group.table.spends:
            short, number = group.short_of_plan, np.full_like(number, len(group.table.upper))
            if group.table.shape and not self.schedule.has_last_look(group):
                number[:] = AS_AT_HORIZON  # a long mean is itself why a stream has few events
            last = judged(short, short.statistic(state, stream), number)
            is_planned = self.schedule.completes_a_look(group, size, self.latest.size[stream])
            self.schedule.audit(group, cells, is_planned & (size > 0))
            # A planned look that these very data complete is not undone by the last one.
            stays = is_planned & (np.abs(found["standing"]) > np.abs(last["standing"]))
            stays |= reached(size, group.settings.max_n or np.inf)
            self.closed_short[stream] = np.where(stays, np.nan, size)
            found = {name: np.where(stays, found[name].T, last[name].T).T for name in found}
        for name, column in () if isinstance(due, slice) else found.items():
            blank = np.nan if column.dtype.kind == "f" else 0
            found[name] = np.full((len(cells.stream), *column.shape[1:]), blank)
            found[name][due] = column
        return Looks(cells.stream, cells.time, cells.size, **found)

    def _settle(self, proposals: list[_Proposal]) -> None:
        if not proposals:
            return
        changes = []
        for each in proposals:
            all_of_them = Changes(each.looks.stream, each.looks.time, each.looks.standing)
            # A stream that remembers keeps its standing while it is between A_K and B_K.
            wanted = each.looks.standing != 0 if self.best else each.examined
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
        if len(active) == self.design.settings.K and self.full[active].all():
            # The last thing to happen was a decision, or a stream reaching the horizon.
            self._end(max(self.ledger.stage_times[-1:] + self.latest.time[active].tolist()))

    def _commit(self, proposal: _Proposal, in_time: Flags | None) -> None:
        """Keep what happened up to each stream's stop."""
        group, cells, looks, used, examined, records, closing = proposal
        last, seen = cells.arrangement.last(_both(used, in_time)), _both(examined, in_time)
        self.sums.keep(cells, last, SO_FAR)
        last = last if examined is used else cells.arrangement.last(seen)
        self.sums.keep(cells, last, AT_LOOK)
        self.latest.update(looks[last], looks.stream[last])
        for side, is_record in zip((UPPER, LOWER), records, strict=False):
            last = cells.arrangement.last(_both(is_record, in_time))
            self.sums.keep(cells, last, AT_BEST + side)
            self.best[side].update(looks[last], looks.stream[last])
        if not closing:
            self.schedule.audit(group, cells, seen)
            self.schedule.note_times(group, cells, seen)
        if self.history is not None:
            self.history.add(looks if seen is None else looks[seen])

    def _end(self, time: float) -> None:
        self.ended = True
        left = self.ledger.active
        # In the sequential procedure, accepting what is left would void the FNR guarantee.
        accepted = left & ~np.isnan(self.latest.statistic) & self.design.settings.rejective
        self.ledger.decision[left] = UNDECIDED
        if accepted.any():
            self.ledger.decision[accepted] = ACCEPT
            self.ledger.stage[accepted] = self.ledger.open_stage(time)


def _horizons(design: Design, room: int) -> Values:
    if isinstance(design.horizons, float):
        return design.horizons
    return np.append(design.horizons, np.full(room - len(design), design.settings.max_n or np.inf))


def _both(first: Flags | None, second: Flags | None) -> Flags | None:
    if first is None or second is None:
        return second if first is None else first
    return first & second
