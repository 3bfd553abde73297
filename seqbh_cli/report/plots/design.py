"""The figure of `design`: the ladder of critical values, and how it moves with size."""

import math
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.designing.design import Design, StreamGroup
from seqbh_cli.core.standings import LOWER, UPPER
from seqbh_cli.core.vocabulary import ACCEPT, REJECT
from seqbh_cli.report.design_summary import stated
from seqbh_cli.report.guarantee import guarantee
from seqbh_cli.report.plots.names import fitted
from seqbh_cli.report.plots.page import WIDTH, Page, say_instead
from seqbh_cli.report.plots.scales import count_axis, draw_line, frame_statistic, statistic_axis
from seqbh_cli.report.plots.style import LOOKS, styled
from seqbh_cli.report.text import counted, figure

if TYPE_CHECKING:
    from seqbh_cli.core.designing.spending_table import SpendingTable

GROUPS_SHOWN = 6
MOST_POINTS = 1_000  # of a line
LINEAR_UP_TO = 50  # levels; the values change with log s
ILLUSTRATED_LOOKS = 5
TITLE_INCHES = WIDTH / 2 - 0.9
_SIDES = {UPPER: ("B", "reject", LOOKS[REJECT]), LOWER: ("A", "accept", LOOKS[ACCEPT])}


class _Ladder(NamedTuple):
    """The critical values of a group's first stream, at the looks that are drawn."""

    design: Design
    group: StreamGroup
    looks: Ints
    sizes: Floats

    @property
    def moves(self) -> bool:
        return len(self.looks) > 1

    @property
    def sides(self) -> list[int]:
        return [UPPER] if self.design.settings.rejective else [UPPER, LOWER]

    def by_level(self, side: int, levels: Ints) -> Floats:
        return self._values(side, levels, np.full_like(levels, -1))

    def by_size(self, side: int, level: int) -> Floats:
        return self._values(side, np.full(len(self.looks), level), np.arange(len(self.looks)))

    def _values(self, side: int, levels: Ints, places: Ints) -> Floats:
        stream = np.full_like(levels, self.group.streams[0])
        return self.design.critical(side, levels, stream, self.looks[places], self.sizes[places])


@styled()
def draw_design(design: Design) -> Figure:
    ladders = [
        _Ladder(design, group, *_looks_and_sizes(design, group))
        for group in design.groups[:GROUPS_SHOWN]
    ]
    ladders.sort(key=lambda ladder: not ladder.moves)  # so that each pair of panels shares a row
    count = sum(1 + ladder.moves for ladder in ladders)
    height = math.ceil(count / 2) * (4.2 if count <= 2 else 3.0)
    title = f"Critical values for {counted(design.settings.K, 'stream')}"
    page = Page(title, design, [height], _notes(design, ladders))
    panels = iter(page.panels(0, count, min(count, 2)))
    for ladder in ladders:
        _draw_by_level(next(panels), ladder)
        if ladder.moves:
            _draw_by_size(next(panels), ladder)
    return page.finished()


def _looks_and_sizes(design: Design, group: StreamGroup) -> tuple[Ints, Floats]:
    table, planned, horizon = group.table, design.settings.looks, design.settings.max_n or 1.0
    if planned and not table.constant:
        looks = np.unique(np.linspace(1, len(planned), MOST_POINTS).round().astype(np.intp))
        return looks, np.array(planned)[looks - 1]
    count = ILLUSTRATED_LOOKS if table.spends else MOST_POINTS if table.shape else 1
    sizes = horizon * np.arange(1, count + 1) / count
    if group.family.whole_sizes:
        sizes = np.unique(np.minimum(np.ceil(sizes), horizon))
    looks, look = np.ones(len(sizes), dtype=np.intp), 0
    for place, size in enumerate(sizes.tolist() if table.spends else ()):
        is_last = place == len(sizes) - 1
        looks[place] = look = cast("SpendingTable", table).after(look, size, size, is_last)
    return looks, sizes


def _draw_by_level(axes: Axes, ladder: _Ladder) -> None:
    K = ladder.design.settings.K
    spaced = np.arange(1, K + 1) if K <= MOST_POINTS else np.geomspace(1, K, MOST_POINTS)
    levels = np.unique(spaced.round().astype(np.intp))
    values = [ladder.by_level(side, levels) for side in ladder.sides]
    for side, row in zip(ladder.sides, values, strict=True):
        letter, verb, look = _SIDES[side]
        way = "above" if (side == UPPER) != ladder.group.table.descending else "below"
        label = f"{letter}ₛ: {verb} at or {way}"
        draw_line(axes, levels, row, marker=look.marker, markersize=6, label=label, **look.line)
    everything = np.concatenate(values)
    _finish(axes, ladder, everything, everything)
    axes.set_xlabel("Level s" + (f", at size {figure(ladder.sizes[-1], 6)}" * ladder.moves))
    if K > LINEAR_UP_TO:
        axes.set(xscale="log", xlim=(K**-0.03, K**1.03))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.minorticks_off()
    else:
        axes.set_xlim(0.5, K + 0.5)
        count_axis(axes.xaxis, 12)
    axes.set_title(_subject(ladder))


def _draw_by_size(axes: Axes, ladder: _Ladder) -> None:
    """The two ends of each side's ladder, with the other levels as a band between."""
    sizes, K, rows = ladder.sizes, ladder.design.settings.K, []
    for side in ladder.sides:
        letter, _, look = _SIDES[side]
        ends = {level: ladder.by_size(side, level) for level in (1, K)}
        axes.fill_between(sizes, ends[1], ends[K], color=look.colour, alpha=0.12, linewidth=0)
        for row in ends.values():
            draw_line(axes, sizes, row, marker=look.marker, markersize=6, **look.line)
            rows.append(row)
        end = sizes[-1], ends[1][-1]
        axes.annotate(f"{letter}₁", end, (7, 0), textcoords="offset points", va="center", size=10)
    values = np.array(rows)
    _finish(axes, ladder, values[:, -1], values.ravel())
    axes.set(xlabel="Size of the stream", xlim=(0, 1.04 * sizes[-1]))
    if ladder.group.table.spends:
        axes.set_title(f"Illustration only: {counted(len(sizes), 'equal look')}")
    else:
        axes.set_title("At each look" if ladder.design.settings.looks else "As the size grows")


def _finish(axes: Axes, ladder: _Ladder, needed: Floats, wanted: Floats) -> None:
    if not np.isfinite(wanted).any():
        say_instead(axes, "No value can be crossed")
        return
    statistic_axis(axes, ladder.group)
    frame_statistic(axes, needed, wanted)


def _subject(ladder: _Ladder) -> str:
    design, streams = ladder.design, ladder.group.streams
    first = int(streams[0])
    who, what = counted(len(streams), "stream"), "any simple-against-simple family"
    if design.hypotheses is not None:
        shared = design.shared_hypothesis(streams)
        what = stated(shared) if shared else ladder.group.family.name
    name = fitted(design.names[first], 1.7) if design.names else f"stream {first + 1}"
    lines = [fitted(f"{name if len(streams) == 1 else who}: {what}", TITLE_INCHES)]
    if gap := float(np.abs(design.shift[streams] - design.shift[first]).max()):
        lines.append(f"drawn for {name}; others within {figure(gap, 2)}")
    if ladder.group.table.spends:
        lines.append(f"illustration only: the last of {counted(len(ladder.looks), 'equal look')}")
    return "\n".join(lines)


def _notes(design: Design, ladders: list[_Ladder]) -> list[str]:
    notes = ["With r streams rejected, m more are rejected once m open ones reach Bₛ at s = r + m."]
    if not design.settings.rejective:
        notes.append("Likewise for acceptance and Aₛ.")
    tables = [ladder.group.table for ladder in ladders]
    if any(table.spends for table in tables):
        notes.append("A spending function finds its values at the sizes that the data reach.")
    if any(ladder.moves for ladder in ladders):
        notes.append("Each band runs from s = 1 to s = K; early values may be off the scale.")
    if any(
        np.isinf(row).any()
        for ladder in ladders
        for look in ladder.looks.tolist()
        for row in ladder.group.table.row(look)
    ):
        notes.append("Values that cannot be crossed are left out.")
    if len(design.groups) > len(ladders):
        notes.append(
            f"Only the first {len(ladders)} of {len(design.groups):,} forms of stream are drawn; "
            "the design file has them all."
        )
    return notes + guarantee(design)
