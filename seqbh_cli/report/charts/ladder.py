"""A design's critical values at some of its looks, and the rule that uses them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.designing.design import Design, StreamGroup
from seqbh_cli.core.standings import UPPER
from seqbh_cli.core.vocabulary import ACCEPT, REJECT
from seqbh_cli.report.charts.marks import PENS, Pen
from seqbh_cli.report.design.summary import LETTERS, sides_of

if TYPE_CHECKING:
    from seqbh_cli.core.designing.spending_table import SpendingTable

ILLUSTRATED_LOOKS = 5


class Ladder(NamedTuple):
    """The critical values of the first of some streams, at the looks that are shown."""

    design: Design
    group: StreamGroup
    streams: Ints
    looks: Ints
    sizes: Floats

    @classmethod
    def of(cls, design: Design, group: StreamGroup, most_looks: int) -> "Ladder":
        return cls(design, group, group.streams, *_looks_and_sizes(group, most_looks))

    @property
    def moves(self) -> bool:
        return len(self.looks) > 1

    @property
    def sides(self) -> list[int]:
        return sides_of(self.design)

    def pen(self, side: int) -> Pen:
        way = "above" if (side == UPPER) != self.group.table.descending else "below"
        verb, decision = ("reject", REJECT) if side == UPPER else ("accept", ACCEPT)
        return PENS[decision]._replace(label=f"{LETTERS[side]}ₛ: {verb} at or {way}")

    def levels(self, most: int) -> Ints:
        """All, or some that are spaced as the values change: with log s, or Holm's log(K − s)."""
        K = self.design.settings.K
        spaced = np.arange(1, K + 1) if most >= K else np.geomspace(1, K, most)
        levels = spaced.round().astype(np.intp)
        return np.unique(K + 1 - levels if self.design.settings.familywise else levels)

    def by_level(self, side: int, levels: Ints) -> Floats:
        """At the last look."""
        return self._values(side, levels, np.full_like(levels, -1))

    def by_size(self, side: int, level: int) -> Floats:
        return self._values(side, np.full(len(self.looks), level), np.arange(len(self.looks)))

    def _values(self, side: int, levels: Ints, places: Ints) -> Floats:
        stream = np.full_like(levels, self.streams[0])
        return self.design.critical(side, levels, stream, self.looks[places], self.sizes[places])


def stepping(design: Design) -> Iterator[str]:
    """How the streams share the levels s."""
    if design.settings.familywise:
        yield (
            "With r streams rejected, the open one with the most evidence is rejected if it "
            "reaches Bₛ at s = r + 1, then the next at s = r + 2, and so on until one falls short."
        )
    else:
        yield "With r streams rejected, m more are rejected once m open ones reach Bₛ at s = r + m."
    if not design.settings.rejective:
        yield "Likewise for acceptance and Aₛ, counting the streams accepted."


def _looks_and_sizes(group: StreamGroup, most: int) -> tuple[Ints, Floats]:
    table, planned, horizon = group.table, group.settings.looks, group.settings.max_n or 1.0
    if planned and not table.constant:
        looks = np.unique(np.linspace(1, len(planned), most).round().astype(np.intp))
        return looks, np.array(planned)[looks - 1]
    count = ILLUSTRATED_LOOKS if table.spends else most if table.shape else 1
    sizes = horizon * np.arange(1, count + 1) / count
    if group.family.support.whole_sizes:
        sizes = np.unique(np.minimum(np.ceil(sizes), horizon))
    looks, look = np.ones(len(sizes), dtype=np.intp), 0
    for place, size in enumerate(sizes.tolist() if table.spends else ()):
        is_last = place == len(sizes) - 1
        looks[place] = look = cast("SpendingTable", table).after(look, size, size, is_last)
    return looks, sizes
