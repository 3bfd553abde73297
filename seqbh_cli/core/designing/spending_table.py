"""Critical values that are found as the looks happen, from a spending function."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Values
from seqbh_cli.core.designing.boundaries import ROUNDED
from seqbh_cli.core.designing.tables import CriticalValues
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.limits import MAX_CRITICAL_VALUES, MAX_LOOKS

if TYPE_CHECKING:  # it loads scipy
    from seqbh_cli.core.calibration.spending import Spender

KEPT_STATES = 2048  # older ones are computed again if a stream needs them


class _Node(NamedTuple):
    previous: int
    size: float
    information: float
    final: bool


class SpendingTable(CriticalValues):
    """A tree of looks: streams that were examined at the same sizes share a branch.

    A look's number is its node in the tree; 0 is the root, before any look.
    """

    spends = True

    def __init__(self, boundary: str, K: int, upper: Spender, lowers: Sequence[Spender]) -> None:
        uncrossable = np.full((1, K), np.inf)
        super().__init__(boundary, uncrossable, -uncrossable if lowers else None)
        self.calibration = {"method": upper.method, "seed": None}
        self._root = [each.quickened() for each in (upper, *lowers)]
        self._states: dict[int, list[Spender]] = {}
        self._forks: set[int] = set()  # looks that a second stream came back for
        self._looks = [_Node(0, 0.0, 0.0, False)]
        self._depths = [0]
        self._bounds = [[each.bounds for each in self._root]]
        self._rows = {0: super().row(0)}  # only those that were asked for
        self._numbers: dict[_Node, int] = {}

    def unspent(self) -> SpendingTable:
        """With no look taken yet."""
        return SpendingTable(self.boundary, self.upper.size, self._root[0], self._root[1:])

    def branched(self) -> SpendingTable:
        """With the looks so far, to take others that leave this table as it is."""
        table = copy(self)
        vars(table).update({name: copy(each) for name, each in vars(self).items()})
        return table

    def row(self, look: int) -> list[Floats]:
        if look not in self._rows:
            upper, *lowers = (each.at_levels() for each in self._bounds[look])
            self._rows[look] = [upper, -np.max(lowers, axis=0)] if lowers else [upper]
        return self._rows[look]

    def beyond(
        self, statistic: Floats, look: Ints | int, size: Values, shift: Values = 0.0
    ) -> tuple[Ints, Ints]:
        """Most looks come near no bound, and need no row of K values."""
        if isinstance(look, int) or np.any(shift):
            return super().beyond(statistic, look, size, shift)
        mildest = [[each.mildest for each in self._bounds[number]] for number in look.tolist()]
        upper, *lowers = np.reshape(mildest, (len(look), len(self._root))).T - ROUNDED
        is_low = -statistic >= np.max(lowers, axis=0) if lowers else False
        near = np.flatnonzero((statistic >= upper) | is_low)
        places, standings = super().beyond(statistic[near], look[near], 0.0)
        return near[places], standings

    def last_look(self, max_n: float) -> int:
        """As if it were the only one, which gives the mildest values that it can have."""
        return self.after(0, max_n, max_n, final=True)

    def after(self, previous: int, size: float, information: float, final: bool = False) -> int:
        """The number of the look that follows look `previous` at this size."""
        if size <= self._looks[previous].size:
            if not final:
                return previous
            previous = self._looks[previous].previous  # the same look, now known to be the last
        look = _Node(previous, size, information, final)
        if look not in self._numbers:
            self._add(look)
        return self._numbers[look]

    def _add(self, look: _Node) -> None:
        depth = self._depths[look.previous] + 1
        if depth > MAX_LOOKS or len(self._looks) * self.upper.size > MAX_CRITICAL_VALUES:
            raise DataError(
                f"These data have too many looks to spend at (the limits are {MAX_LOOKS:,} a "
                f"stream and {MAX_CRITICAL_VALUES:,} looks × levels). Choose some with `looks`."
            )
        states = _advanced(self._state(look.previous), look)
        self._numbers[look] = len(self._looks)
        self._states[len(self._looks)] = states
        self._looks.append(look)
        self._depths.append(depth)
        self._bounds.append([state.bounds for state in states])
        # A stream needs its latest look, and the one before in case the latest proves the last.
        if (passed := self._looks[look.previous].previous) not in self._forks:
            self._states.pop(passed, None)
        while len(self._states) > KEPT_STATES:
            del self._states[next(iter(self._states))]

    def _state(self, number: int) -> list[Spender]:
        forgotten = []
        while number and number not in self._states:
            forgotten.append(number)
            number = self._looks[number].previous
        states = self._states.get(number, self._root)
        for number in reversed(forgotten):
            states = _advanced(states, self._looks[number])
        if forgotten:
            self._states[number] = states
            self._forks.add(number)
        return states


def _advanced(states: list[Spender], look: _Node) -> list[Spender]:
    return [state.look(look.size, look.information, look.final) for state in states]
