"""The figure of `design`: the ladder of critical values, and how it moves with size."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.designing.design import Design
from seqbh_cli.report.charts.ladder import Ladder, stepping
from seqbh_cli.report.charts.marks import Curve
from seqbh_cli.report.charts.scale import statistic_name, statistic_scale
from seqbh_cli.report.design.guarantee import guarantee
from seqbh_cli.report.design.summary import LETTERS, tested
from seqbh_cli.report.plots.axes import count_axis, draw_curve, say_instead, value_axis
from seqbh_cli.report.plots.names import fitted
from seqbh_cli.report.plots.page import WIDTH, Page
from seqbh_cli.report.plots.style import styled
from seqbh_cli.wording import counted, figure

GROUPS_SHOWN = 6
MOST_POINTS = 1_000  # of a line
LINEAR_UP_TO = 50  # levels; BH's values change with log s
TITLE_INCHES = WIDTH / 2 - 0.9


@styled()
def draw_design(design: Design) -> Figure:
    ladders = [Ladder.of(design, group, MOST_POINTS) for group in design.groups[:GROUPS_SHOWN]]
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


def _draw_by_level(axes: Axes, ladder: Ladder) -> None:
    K, levels = ladder.design.settings.K, ladder.levels(MOST_POINTS)
    values = [ladder.by_level(side, levels) for side in ladder.sides]
    for side, row in zip(ladder.sides, values, strict=True):
        draw_curve(axes, levels, Curve(ladder.pen(side), row), markersize=6)
    everything = np.concatenate(values)
    _finish(axes, ladder, everything, everything)
    axes.set_xlabel("Level s" + (f", at size {figure(ladder.sizes[-1], 6)}" * ladder.moves))
    if K > LINEAR_UP_TO and not ladder.design.settings.familywise:
        axes.set(xscale="log", xlim=(K**-0.03, K**1.03))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.minorticks_off()
    else:
        axes.set_xlim(0.5 - K / 50, K + 0.5 + K / 50)
        count_axis(axes.xaxis, 12 if K < 1000 else 6)
    axes.set_title(_subject(ladder))


def _draw_by_size(axes: Axes, ladder: Ladder) -> None:
    """The two ends of each side's ladder, with the other levels as a band between."""
    sizes, K, rows = ladder.sizes, ladder.design.settings.K, []
    for side in ladder.sides:
        letter, pen = LETTERS[side], ladder.pen(side)
        ends = {level: ladder.by_size(side, level) for level in (1, K)}
        axes.fill_between(sizes, ends[1], ends[K], color=pen.colour, alpha=0.12, linewidth=0)
        for row in ends.values():
            draw_curve(axes, sizes, Curve(pen, row), markersize=6, label="")
            rows.append(row)
        end = sizes[-1], ends[1][-1]
        axes.annotate(f"{letter}₁", end, (7, 0), textcoords="offset points", va="center", size=10)
    values = np.array(rows)
    _finish(axes, ladder, values[:, -1], values.ravel())
    axes.set(xlabel="Size of the stream", xlim=(0, 1.04 * sizes[-1]))
    if ladder.group.table.spends:
        axes.set_title(f"Illustration only: {counted(len(sizes), 'equal look')}")
    else:
        axes.set_title("At each look" if ladder.group.settings.looks else "As the size grows")


def _finish(axes: Axes, ladder: Ladder, needed: Floats, wanted: Floats) -> None:
    if not np.isfinite(wanted).any():
        say_instead(axes, "No value can be crossed")
        return
    group = ladder.group
    value_axis(axes, statistic_name(group), statistic_scale(group, needed, wanted))


def _subject(ladder: Ladder) -> str:
    design, streams = ladder.design, ladder.group.streams
    first = int(streams[0])
    who = counted(len(streams), "stream")
    what = tested(design, ladder.group) if design.hypotheses else "any simple-against-simple family"
    name = fitted(design.names[first], 1.7) if design.names else f"stream {first + 1}"
    lines = [fitted(f"{name if len(streams) == 1 else who}: {what}", TITLE_INCHES)]
    if gap := float(np.abs(design.shift[streams] - design.shift[first]).max()):
        lines.append(f"drawn for {name}; others within {figure(gap, 2)}")
    if ladder.group.table.spends:
        lines.append(f"illustration only: the last of {counted(len(ladder.looks), 'equal look')}")
    return "\n".join(lines)


def _notes(design: Design, ladders: list[Ladder]) -> list[str]:
    notes = list(stepping(design))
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
