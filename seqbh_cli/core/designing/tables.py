"""Tables of critical values, and where a statistic stands among them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, Values, blocks, split_by
from seqbh_cli.core.roots import TIE_TOLERANCE
from seqbh_cli.core.standings import LOWER, UPPER
from seqbh_cli.core.vocabulary import CLOSED_FORM_BOUNDARIES, FINAL

OWN_VALUES = "critical-values"  # in place of a boundary's name
AS_AT_HORIZON = -1  # the number of a look that meets the last values of a shape, whatever its size

BUCKETS_A_STEP = 16  # Wald's values then fall one to a bucket
MOST_IN_A_BUCKET = 4
WORTH_AN_INDEX = 4096  # scores
MOST_STEPS_INDEXED = 1 << 18


class Staircase:
    """`np.searchsorted`, with an index of equal buckets that is several times faster in bulk."""

    def __init__(self, steps: Floats) -> None:
        self.steps = steps

    def reached(self, scores: Floats) -> Ints:
        is_worth_it = len(scores) >= WORTH_AN_INDEX and len(self.steps) <= MOST_STEPS_INDEXED
        if not is_worth_it or self._index is None:
            return np.searchsorted(self.steps, scores, "right")
        below, crowding, padded = self._index
        # Bucketing is monotone, so only the steps that share a score's bucket are in doubt.
        count = below.take(self._bucket(scores))
        for _ in range(crowding):
            count += scores >= padded.take(count)
        return count

    @cached_property
    def _index(self) -> tuple[Ints, int, Floats] | None:
        if not (np.isfinite(self.steps).all() and np.ptp(self.steps) > 1e-100):
            return None
        within = np.bincount(self._bucket(self.steps))
        if within.max() > MOST_IN_A_BUCKET:
            return None
        return np.cumsum(within) - within, int(within.max()), np.append(self.steps, np.nan)

    def _bucket(self, scores: Floats) -> Ints:
        low, high = self.steps[[0, -1]]
        offset = np.clip(scores, low, high)
        offset -= low
        offset *= BUCKETS_A_STEP * len(self.steps) / (high - low)
        return np.asarray(offset.astype(np.intp))


@dataclass(eq=False)
class CriticalValues:
    """A_1, …, A_K and B_1, …, B_K, shared by streams of one form.

    The arrays have a row for each look, or one row for all. A value that cannot be crossed is
    infinite. Looks are numbered from 1.
    """

    spends: ClassVar[bool] = False  # the values are found at the sizes that the data reach

    boundary: str
    upper: Floats
    lower: Floats | None = None  # the rejective procedure has none
    descending: bool = False  # small values are the evidence, as with p-values
    shape: tuple[float, float] | None = None  # (Δ, N): times (n/N)^(Δ − ½) at size n
    whole_sizes: bool = False  # calibrated for a look at each whole size and no other
    calibration: dict[str, Any] = field(default_factory=dict)  # how the values were found
    is_formula: bool = field(default=False, init=False)  # just computed, so nobody has edited it
    _thresholds: dict[int, list[Staircase]] = field(default_factory=dict, repr=False)

    @classmethod
    def with_gaps(
        cls, boundary: str, upper: Floats, lower: Floats | None, descending: bool
    ) -> "CriticalValues":
        """From values in which NaN marks one that cannot be crossed."""
        upper = np.where(np.isnan(upper), -np.inf if descending else np.inf, upper)
        lower = None if lower is None else np.where(np.isnan(lower), -np.inf, lower)
        return cls(boundary, upper, lower, descending)

    def same_values(self, other: "CriticalValues") -> bool:
        pairs = (self.upper, other.upper), (self.lower, other.lower)
        return self.shape == other.shape and all(np.all(mine == its) for mine, its in pairs)

    def row(self, look: int) -> list[Floats]:
        """B and, if there is one, A."""
        index = max(min(look, len(self.upper)) - 1, 0)
        return [side[index] for side in (self.upper, self.lower) if side is not None]

    @property
    def constant(self) -> bool:
        return len(self.upper) == 1 and not self.spends

    @property
    def assumes_sizes(self) -> bool:
        """Whether the values hold their levels only at the planned sizes."""
        return not (self.spends or self.has_closed_form or self.boundary == FINAL)

    @property
    def has_closed_form(self) -> bool:
        """Whether the values are the same whatever the sizes and the hypothesis."""
        return not self.spends and self.boundary.partition(":")[0] in CLOSED_FORM_BOUNDARIES

    def last_look(self, max_n: float) -> int:
        """The number of the look at the horizon."""
        return len(self.upper)

    def beyond(
        self, statistic: Floats, look: Ints | int, size: Values, shift: Values = 0.0
    ) -> tuple[Ints, Ints]:
        """The places of the statistics beyond A_K or B_K, and their standings (see `standings`)."""
        score = statistic if self.shape is None else statistic / self._factor(look, size)
        score = -score if self.descending else score
        is_shifted = not isinstance(shift, float) or shift
        scores = (score + shift, score - shift) if is_shifted else (score, score)
        places: list[Ints] = [np.empty(0, dtype=np.intp)]
        standings = places.copy()
        for number, these in self._by_look(look):
            for side, stairs in enumerate(self._stairs(number)):
                mine, first = scores[side][these], stairs.steps[0]
                found = np.flatnonzero(mine >= first if side == UPPER else mine <= -first)
                mine = mine.take(found)
                standings.append(stairs.reached(mine) if side == UPPER else -stairs.reached(-mine))
                places.append(found if isinstance(these, slice) else these.take(found))
        return np.concatenate(places), np.concatenate(standings)

    def value(self, side: int, level: Ints, look: Ints, size: Floats) -> Floats:
        """B_level (side UPPER) or A_level (side LOWER) at these looks and sizes."""
        values = np.full(len(level), np.nan)
        for number, these in self._by_look(look):
            row = self.row(number)
            if side < len(row):
                values[these] = row[side][level[these] - 1]
        return values if self.shape is None else values * self._factor(look, size)

    def disorder(self, shift: float = 0.0) -> str | None:
        """The first breach of A_1 ≤ … ≤ A_K ≤ B_K ≤ … ≤ B_1 (equation 3), in words."""
        if self._is_in_order(shift):
            return None
        K = self.upper.shape[1]
        chain = self.upper[:, ::-1] - shift
        if self.lower is not None:
            chain = np.hstack([self.lower + shift, chain])
        earlier, later = chain[:, :-1], chain[:, 1:]
        breaches = np.argwhere(earlier < later if self.descending else earlier > later)
        if not len(breaches):
            return None
        look, place = breaches[0]

        def named(index: int) -> str:
            from_top = chain.shape[1] - index
            name = f"B_{from_top}" if from_top <= K else f"A_{index + 1}"
            return f"{name} = {chain[look, index]:.6g}"

        where = "" if self.constant else f" at look {look + 1}"
        return (
            f"{named(place)} is {'below' if self.descending else 'above'} {named(place + 1)}{where}"
        )

    def _is_in_order(self, shift: float) -> bool:
        """In the usual case, found without a copy of a table that may be very long."""
        upper, lower = self.upper, self.lower
        if self.descending or (upper[:, :-1] < upper[:, 1:]).any():
            return False
        return lower is None or not (
            (lower[:, :-1] > lower[:, 1:]).any()
            or (lower[:, -1] + shift > upper[:, -1] - shift).any()
        )

    def _by_look(self, look: Ints | int) -> Iterator[tuple[int, Ints | slice]]:
        if self.constant or isinstance(look, int):
            return iter([(1 if self.constant else int(look), slice(None))])
        return split_by(look)

    def _factor(self, look: Ints | int, size: Values) -> Values:
        assert self.shape is not None
        delta, horizon = self.shape
        size = np.where(np.equal(look, AS_AT_HORIZON), horizon, size)
        # A group that runs past the horizon meets the last value, not a lower one.
        return np.asarray(np.clip(size / horizon, 1e-100, 1.0) ** (delta - 0.5))

    def _stairs(self, look: int) -> list[Staircase]:
        """For each side, the increasing thresholds that a score turned to that side must reach."""
        if look not in self._thresholds:
            row = self.row(look)
            signs = (-1 if self.descending else 1, -1)
            steps = [
                _loosened(sign * values[::-1]) for sign, values in zip(signs, row, strict=False)
            ]
            if len(steps) > LOWER:
                # Where A_K = B_K, a statistic on both counts as upper.
                np.maximum(steps[LOWER], np.nextafter(-steps[UPPER][0], np.inf), out=steps[LOWER])
            self._thresholds[look] = list(map(Staircase, steps))
        return self._thresholds[look]


def _loosened(values: Floats) -> Floats:
    """Landing on a critical value is a crossing, whatever rounding did to either number.

    The values are changed in place.
    """

    def magnitude(part: slice) -> Floats:
        return np.abs(np.where(np.isfinite(values[part]), values[part], 0.0))

    least = 1e-3 * min(max(magnitude(part).max() for part in blocks(len(values))), 1.0)
    for part in blocks(len(values)):
        values[part] -= TIE_TOLERANCE * (magnitude(part) + least)
    return values
