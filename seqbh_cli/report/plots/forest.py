"""The forest plot: a row for each stream, and an axis below each set that shares units."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from seqbh_cli.report.charts.forest import NULL, Effect, Forest, key_pens
from seqbh_cli.report.charts.marks import GREY, INK
from seqbh_cli.report.charts.scale import Scale
from seqbh_cli.report.plots.names import inches_of
from seqbh_cli.report.plots.page import MARGIN, WIDTH
from seqbh_cli.report.plots.style import TITLE_POINTS

# In inches; the columns are measured from the left.
ROW_HEIGHT, FRAME = 0.2, 0.45
NAME_INCHES, PLOT_LEFT, PLOT_INCHES, NUMBERS_LEFT, VERDICT_LEFT = 2.25, 2.3, 3.3, 5.8, 7.85
AXIS_ROWS = 1.35
_TEXT: dict[str, Any] = {"va": "center", "size": 8.5, "in_layout": False}


def forest_height(forests: Sequence[Forest]) -> float:
    return FRAME + ROW_HEIGHT * _rows(forests)


def draw_forests(
    axes: Axes, forests: Sequence[Forest], names: Mapping[int, str], verdict: Callable[[int], str]
) -> None:
    """All on one canvas, since a layout of many small axes is slow and uneven."""
    right = WIDTH - 3 * MARGIN
    axes.set(xlim=(0, right), ylim=(_rows(forests) - 0.5, -0.5), title="Effects")
    axes.set_axis_off()
    axes.text(NUMBERS_LEFT, -1.05, "Estimate (interval)", color=GREY, **_TEXT)
    for pen in key_pens(forests):
        axes.plot([], [], label=pen.label, **pen.point)
    row = 0.0
    for forest in forests:
        for effect in forest.effects:
            axes.text(0, row, names[effect.stream], **_TEXT)
            _draw_effect(axes, effect, forest.scale, row)
            _squeeze(axes, (NUMBERS_LEFT, VERDICT_LEFT - 0.2), row, effect.text)
            _squeeze(axes, (VERDICT_LEFT, right), row, verdict(effect.stream), effect.colour)
            row += 1
        _draw_axis(axes, forest, row - 0.5)
        row += AXIS_ROWS


def _squeeze(axes: Axes, span: tuple[float, float], y: float, text: str, colour: str = INK) -> None:
    """In smaller type if need be, since a number with its middle cut out would mislead."""
    size = min(_TEXT["size"], TITLE_POINTS * (span[1] - span[0]) / inches_of(text))
    axes.text(span[0], y, text, color=colour, size=size, va="center", in_layout=False)


def _rows(forests: Sequence[Forest]) -> float:
    return sum(len(each.effects) + AXIS_ROWS for each in forests)


def _across(place: float) -> float:
    return PLOT_LEFT + PLOT_INCHES * place


def _draw_effect(axes: Axes, effect: Effect, scale: Scale, row: float) -> None:
    null = _across(float(scale.place(effect.null)))
    axes.plot([null, null], [row - 0.5, row + 0.5], color=NULL.colour, linewidth=1)
    ends, colour = effect.ends(scale), effect.colour
    axes.plot([_across(place) for place, _ in ends], [row] * len(ends), color=colour, linewidth=1.8)
    for place, marker in ends:
        axes.plot(_across(place), row, color=colour, marker=marker, markersize=5, clip_on=False)
    for place, pen in effect.points(scale):
        [point] = axes.plot(_across(place), row, **pen.point)
        point.set_markersize(4.5 if pen.is_hollow else 7.5)


def _draw_axis(axes: Axes, forest: Forest, y: float) -> None:
    small: dict[str, Any] = _TEXT | {"size": 7.5, "color": GREY}
    axes.plot([_across(0), _across(1)], [y, y], color=GREY, linewidth=0.8)
    for place, label in forest.ticks.items():
        x = _across(place)
        axes.plot([x, x], [y, y + 0.18], color=GREY, linewidth=0.8)
        axes.text(x, y + 0.6, label, ha="center", **small)
    axes.text(PLOT_LEFT - 0.25, y + 0.6, forest.caption, ha="right", style="italic", **small)
