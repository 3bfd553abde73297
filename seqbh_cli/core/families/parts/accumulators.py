"""How a stream's rows add up to the state that its statistic is computed from.

The replay and the simulation both hold named running sums, and leave their meaning to these.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Times, Values
from seqbh_cli.core.families.parts.moments import SQUARES, VALUE, Moments, Name
from seqbh_cli.core.rows import Rows

Key = tuple[int, Name]  # the arm, and which of its sums
Terms = dict[Key, Any]  # each an array with an entry a stream, or one number for all
State = Any  # whatever the family's own accumulator makes
# Given a term and the key that holds it: its latest value, and that at the arm's time before.
Recall = Callable[[Key, Key], tuple[Values, Values]]
LAST = "last "  # the name of such a key begins with this


class Snapshot(NamedTuple):
    """The running sums of some streams."""

    stream: Ints
    sums: Terms
    centres: Sequence[Values]  # for each arm, what was taken from every observation
    time: Times | None = None
    subjects: Any = None  # for an accumulator that follows them up


@dataclass(frozen=True)
class Accumulator:
    """The moments of each arm. Its state is `Arms`."""

    arms: int = 1
    centred: bool = False
    squares: bool = False  # and the products of every pair of columns
    columns: tuple[str, ...] = (VALUE,)  # the names of its `values`
    strata_last: bool = False  # they grow, and `of_a_time` is given all that one has so far

    @property
    def needs_strata(self) -> bool:
        """Whether times are strata, which must reach `of_a_time` whole and cannot be revised."""
        return False

    @property
    def dimension(self) -> int:
        """Of `Rows.value`."""
        return len(self.columns)

    def values(self, rows: Rows) -> list[Floats]:
        """The total of each column in each row."""
        return list(np.atleast_2d(rows.value.T))

    @cached_property
    def pairs(self) -> list[tuple[str, str]]:
        return list(combinations_with_replacement(self.columns, 2)) * self.squares

    @property
    def needs_spread(self) -> bool:
        """Whether a group's size and total leave some of its terms unknown."""
        return self.squares

    @property
    def needs_only_totals(self) -> bool:
        """Whether each arm's size and one total, over all times, fix the state."""
        return not (self.squares or self.needs_strata or self.strata_last or self.dimension > 1)

    def terms(self, arm: int, value: Floats, size: Values, spread: Floats | None = None) -> Terms:
        """What rows of this arm add. `value` is their total, less `size` times the centre."""
        terms: Terms = {(arm, "n"): size}
        for name, column in zip(self.columns, value.T if value.ndim > 1 else [value], strict=True):
            terms[arm, name] = column
        for a, b in self.pairs:
            terms[arm, (a, b)] = terms[arm, a] * terms[arm, b] / size
        if self.squares and spread is not None:
            terms[arm, SQUARES] += spread
        return terms

    def of_a_time(self, terms: Terms) -> Terms:
        """What one time adds, from the sum of its rows' terms."""
        return terms

    def with_history(self, terms: Terms, recall: Recall) -> Terms:
        """A time's terms, with any that rest on the time before."""
        return terms

    def adds(self, key: Key) -> bool:
        """Whether this term is added to its sum. If not, the latest takes its place."""
        return key[1][: len(LAST)] != LAST

    def no_terms(self, count: int) -> Terms:
        """Those of a time with no rows."""
        value = np.zeros(count if len(self.columns) == 1 else (count, len(self.columns)))
        terms = [self.terms(arm, value, np.float64(1)) for arm in range(self.arms)]
        nothing = {key: 0 * term for each in terms for key, term in each.items()}
        return self.with_history(self.of_a_time(nothing), lambda key, held: (0.0, 0.0))

    def state(self, snapshot: Snapshot) -> State:
        def centres(centre: Values) -> dict[str, Values]:
            if isinstance(centre, np.ndarray) and centre.ndim > 1:
                return dict(zip(self.columns, centre.T, strict=True))
            return dict.fromkeys(self.columns, centre)

        return [
            Moments(sums_of(snapshot.sums, arm), centres(snapshot.centres[arm]))
            for arm in range(self.arms)
        ]

    def size(self, sums: Terms) -> Floats:
        size: Floats = sums[0, "n"]
        return size if self.arms == 1 else size + sums[1, "n"]

    def treated(self, sums: Terms) -> Floats | None:
        """The part of the size that was allocated to treatment, if it was allocated."""
        return sums.get((1, "n"))


def sums_of(sums: Terms, arm: int) -> dict[Name, Any]:
    return {name: each for (whose, name), each in sums.items() if whose == arm}


def taken(state: State, which: Ints) -> State:
    """The state of some of its streams."""
    if isinstance(state, np.ndarray) and state.ndim:
        return state[which]
    if isinstance(state, dict):
        return {name: taken(part, which) for name, part in state.items()}
    if isinstance(state, list | tuple):
        parts = [taken(part, which) for part in state]
        return parts if isinstance(state, list) else type(state)(*parts)
    return state
