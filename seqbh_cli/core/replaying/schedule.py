"""When a stream is examined, and how far its sizes stray from those that were planned."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Values
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.families.parts.accumulators import State
from seqbh_cli.core.replaying.looks import Looks
from seqbh_cli.core.replaying.running_sums import Progression

if TYPE_CHECKING:
    from seqbh_cli.core.designing.spending_table import SpendingTable

SIZE_TOLERANCE = 1e-11  # ten exposures of 0.1 reach a look at 1
ALLOCATION_DRIFT = 1.6  # a ratio of the information a subject between looks


def reached(size: Floats, target: Values) -> Flags:
    return size * (1 + SIZE_TOLERANCE) >= target


@dataclass(frozen=True)
class Overshoot:
    """The group that ran furthest past a size that its boundary was made for."""

    stream: int
    size: float
    planned: float


class Schedule:
    def __init__(self, streams: int) -> None:
        self.overshoot: Overshoot | None = None
        # The earliest and the latest time at which any stream took each planned look.
        self._look_times: dict[tuple[float, ...], Floats] = {}
        # The least and the greatest information a subject, over a two-arm stream's looks.
        self._balance = np.full((2, streams), np.nan)

    @property
    def drifting(self) -> Flags:
        least, greatest = self._balance
        return np.asarray(greatest > ALLOCATION_DRIFT * least)

    def due(
        self, group: StreamGroup, cells: Progression, sizes: Floats, examined: Floats
    ) -> tuple[Flags | None, Flags | None]:
        """Which cells are within the horizon, and which of those are looks. None means all.

        `sizes` are those before these cells, and `examined` those at the latest looks.
        """
        max_n, numbered = group.settings.max_n, self.has_planned_looks(group)
        by_size = not group.table.has_closed_form
        if max_n is None and not (numbered or by_size):
            return None, None
        size, streams = cells.size, cells.arrangement.streams
        before = cells.arrangement.previous(size, sizes[streams])
        used = ~reached(before, max_n or np.inf)
        # Censored times and revisions do not add to the size, and no size is examined twice.
        if stalls := (size <= before).any() or (sizes[streams] < examined[streams]).any():
            peak = cells.arrangement.accumulate(size, examined[streams], np.maximum)
            before = cells.arrangement.previous(peak, examined[streams])
        if numbered:
            return used, used & (_number(group, size) > _number(group, before))
        if stalls and by_size:
            return used, used & (size > before)
        return (None, None) if max_n is None else (used, used)

    def numbers(
        self,
        group: StreamGroup,
        stream: Ints,
        size: Floats,
        state: State,
        statistic: Floats,
        latest: Looks,
        closing: bool,
    ) -> Ints:
        """The numbers that the group's table knows these looks by."""
        if group.table.constant:
            return np.broadcast_to(np.intp(1), len(stream))
        if not group.table.spends:
            return _number(group, size).astype(np.intp)
        table, number = cast("SpendingTable", group.table), np.zeros(len(stream), dtype=np.intp)
        with np.errstate(divide="ignore", invalid="ignore"):
            information = np.asarray(group.family.estimator.information(state))
        is_last = reached(size, group.settings.max_n or np.inf) | closing
        so_far = latest.number.copy()
        for look, own in enumerate(stream.tolist()):
            if not np.isnan(statistic[look]):  # nothing is spent where there is no statistic
                step = float(size[look]), float(information[look]), bool(is_last[look])
                so_far[own] = table.after(int(so_far[own]), *step)
            number[look] = so_far[own]
        return number

    def audit(self, group: StreamGroup, cells: Progression, seen: Flags | None) -> None:
        """Note how the looks that were taken differ from those that were calibrated."""
        if seen is None or not seen.any() or not group.table.assumes_sizes:
            return
        stream, size = cells.stream[seen], cells.size[seen]
        planned = np.minimum(size, group.settings.max_n or np.inf)
        if group.settings.looks is not None:
            planned = np.array(group.settings.looks)[_number(group, size) - 1]
        elif self.has_planned_looks(group):
            planned = np.minimum(planned, _number(group, size))
        worst = int((size / planned).argmax())
        record = self.overshoot.size / self.overshoot.planned if self.overshoot else 1 + 1e-9
        if size[worst] / planned[worst] > record:
            self.overshoot = Overshoot(int(stream[worst]), size[worst], planned[worst])
        if (treated := cells.accumulator.treated(cells.sums)) is not None:
            # Chance alone makes the share of the first few subjects wander.
            late = size >= (group.settings.max_n or 0) / 5
            share = (treated[seen] / size)[late]
            np.fmin.at(self._balance[0], stream[late], share * (1 - share))
            np.fmax.at(self._balance[1], stream[late], share * (1 - share))

    def note_times(self, group: StreamGroup, cells: Progression, seen: Flags | None) -> None:
        if seen is not None and group.settings.looks and group.statistic.scale == "llr":
            number, time = _number(group, cells.size[seen]), cells.time[seen]
            first, last = self._times_of(group.settings.looks)
            np.fmin.at(first, number, time)
            np.fmax.at(last, number, time)

    def _times_of(self, looks: tuple[float, ...]) -> Floats:
        return self._look_times.setdefault(looks, np.full((2, len(looks) + 1), np.nan))

    def kept_in_step(self, groups: list[StreamGroup], size: Floats, open_until: Floats) -> bool:
        """Whether no stream held data back for a later look while another was examined."""
        group = groups[0]
        looks = group.settings.looks
        if looks is None or len(size) == 1 or any(each.settings.looks != looks for each in groups):
            return len(size) == 1 or not any(map(self.has_planned_looks, groups))
        first, last = self._times_of(looks)
        missed = np.append(first, np.nan)[_number(group, size) + 1] <= open_until
        return not ((first < last).any() or (missed & (size > 0)).any())

    def has_planned_looks(self, group: StreamGroup) -> bool:
        fractional = group.table.whole_sizes and not group.family.support.whole_sizes
        return group.settings.looks is not None or fractional

    def has_last_look(self, group: StreamGroup) -> bool:
        """Whether the end of the study brings these streams a look that they would not have had."""
        return group.table.spends or self.has_planned_looks(group) or group.settings.finished

    def completes_a_look(self, group: StreamGroup, size: Floats, examined: Floats) -> Flags:
        """Whether a planned look falls at these sizes, after one at the sizes `examined`."""
        return np.asarray((size == examined) | (_number(group, size) > _number(group, examined)))


def _number(group: StreamGroup, size: Floats) -> Ints:
    """How many of the planned looks, or else of the whole sizes, these sizes have reached."""
    size = size * (1 + SIZE_TOLERANCE)
    if group.settings.looks is None:
        return np.minimum(size, 2.0**62).astype(np.int64)
    return np.searchsorted(group.settings.looks, size, "right")
