"""How a stream's rows add up to the state that its statistic is computed from.

The replay and the simulation both hold named running sums, and leave their meaning to these.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Times, Values

Key = tuple[int, str, int]  # the arm, which sum, and the coordinate of a vector
Terms = dict[Key, Any]  # each an array with an entry a stream, or one number for all
State = Any  # whatever the family's own accumulator makes
LAST = {"n": "last n", "total": "last total"}  # held for an accumulator that looks back


class Snapshot(NamedTuple):
    """The running sums of some streams."""

    stream: Ints
    sums: Terms
    centres: Sequence[Values]  # for each arm, what was taken from every observation
    time: Times | None = None
    subjects: Any = None  # for an accumulator that follows them up


class Arm(NamedTuple):
    """The sufficient sums of one arm, for many streams at once."""

    n: Values
    total: Floats  # Σ(x − centre)
    squares: Values = 0.0  # Σ(x − centre)²
    centre: Values = 0.0  # near the data, so that values like 1e9 ± 1 keep their digits
    rows: Values = 0.0
    others: Mapping[str, Floats] = {}  # the sums that a subclass of `Accumulator` adds


Sums = Sequence[Arm]  # one arm, or control and treatment


@dataclass(frozen=True)
class Accumulator:
    """Sums within each arm. Its state is `Sums`."""

    arms: int = 1
    centred: bool = False
    squares: bool = False
    dimension: int = 1
    looks_back: bool = False  # `since` does something
    replaced: tuple[str, ...] = ()  # the sums for which a row states the new total
    has_strata: bool = False  # `of_a_time` does something
    follows_up: bool = False  # a row is a subject, who is seen over time

    def terms(self, arm: int, value: Floats, size: Values, spread: Floats | None = None) -> Terms:
        """What rows of this arm add. `value` is their total, less `size` times the centre."""
        terms: Terms = {(arm, "n", 0): size}
        for axis, column in enumerate(value.T if value.ndim > 1 else [value]):
            terms[arm, "total", axis] = column
        if self.squares:
            terms[arm, "squares", 0] = value**2 / size + (0.0 if spread is None else spread)
        return terms

    def of_a_time(self, terms: Terms) -> Terms:
        """What one time adds, from the sum of its rows' terms."""
        return terms

    def since(self, arm: int, terms: Terms, n: Values, total: Values) -> Terms:
        """What one time adds, given the size and total at the arm's time before it."""
        return {}

    def state(self, snapshot: Snapshot) -> State:
        sums = snapshot.sums

        def of_arm(arm: int) -> Arm:
            totals = [sums[arm, "total", axis] for axis in range(self.dimension)]
            total = totals[0] if self.dimension == 1 else np.stack(totals, axis=1)
            own = {part: each for (whose, part, _), each in sums.items() if whose == arm}
            n, squares, _ = own.pop("n"), own.pop("squares", 0.0), own.pop("total")
            return Arm(n, total, squares, snapshot.centres[arm], own.get("rows", 0.0), own)

        return [of_arm(arm) for arm in range(self.arms)]

    def size(self, sums: Terms) -> Floats:
        size: Floats = sums[0, "n", 0]
        return size if self.arms == 1 else size + sums[1, "n", 0]

    def no_terms(self, count: int) -> Terms:
        """Those of a time with no rows."""
        value = np.zeros(count if self.dimension == 1 else (count, self.dimension))
        terms = [self.terms(arm, value, np.float64(1)) for arm in range(self.arms)]
        nothing = {key: 0 * term for each in terms for key, term in each.items()}
        for arm in range(self.arms * self.looks_back):
            parts = *self.since(arm, nothing, 0.0, 0.0), *((arm, last, 0) for last in LAST.values())
            nothing |= {key: np.zeros(count) for key in parts}
        return nothing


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


def mean(arm: Arm) -> Floats:
    return arm.centre + arm.total / arm.n


def residual(arm: Arm) -> Floats:
    """The sum of squares about the arm's own mean."""
    return np.asarray(arm.squares - arm.total**2 / arm.n)


def excess(sums: Sums, theta: Values) -> Floats:
    """The mean, or difference of means, less `theta`. The large parts cancel first."""
    last = sums[-1]
    if len(sums) == 1:
        return (last.centre - theta) + last.total / last.n
    control = sums[0]
    return (last.centre - control.centre - theta) + (
        last.total / last.n - control.total / control.n
    )
