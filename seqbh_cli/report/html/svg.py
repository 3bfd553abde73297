"""Small charts in inline SVG."""

from collections.abc import Iterable, Mapping
from itertools import groupby

import numpy as np

from seqbh_cli.core.arrays import Floats, run_starts
from seqbh_cli.report.charts.marks import GREY, Curve, Pen
from seqbh_cli.report.charts.scale import Scale
from seqbh_cli.report.html.markup import Content, Html, shortened, tag

WIDTH, HEIGHT, RIGHT, TOP, BOTTOM = 330, 190, 8, 8, 34  # the whole, and margins of the plot
CHARACTER_WIDTH, LONGEST_TITLE = 6.5, 44
GRID = "#ebebeb"
_DASHES = {"-": "", "--": "6 3", "-.": "7 2 2 2", ":": "2 3"}
_SHAPES = {
    **{"^": "M0-6L6 5H-6z", "v": "M0 6L6-5H-6z", "<": "M-5 0L4-4V4z", ">": "M5 0L-4-4V4z"},
    **{"s": "M-4-4H4V4H-4z", "d": "M0-4L3 0L0 4L-3 0z", "|": "M0-7V7", "_": "M-7 0H7"},
    "o": "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0",
    ".": "M-2.8 0a2.8 2.8 0 1 0 5.6 0a2.8 2.8 0 1 0-5.6 0",
    "X": "M0-3L3-6L6-3L3 0L6 3L3 6L0 3L-3 6L-6 3L-3 0L-6-3L-3-6z",
}


def marker(pen: Pen, x: object, y: object) -> Html:
    """The place may be a percentage, so that a marker keeps its size in a row of any width."""
    if pen.marker not in _SHAPES:
        return Html()
    fill, edge = ("#fff", pen.colour) if pen.is_hollow else (pen.colour, "#fff")
    look = {"fill": fill, "stroke": edge, "paint_order": "" if pen.is_hollow else "stroke"}
    shape = tag("path", d=_SHAPES[pen.marker], **look)
    return tag("svg", shape, x=x, y=y, overflow="visible")


def stroke(pen: Pen, outline: str, width: float = 1.5) -> Html:
    look = {"stroke": pen.colour, "stroke_width": width, "stroke_dasharray": _DASHES[pen.dashes]}
    return tag("path", d=outline, fill="none", **look)


def key(lines: Iterable[Pen], points: Iterable[Pen] = ()) -> Html:
    samples = {pen.label: [stroke(pen, "M0 6H26"), marker(pen, 13, 6)] for pen in lines}
    samples |= {pen.label: [marker(pen, 18, 6)] for pen in points}
    entries = (tag("span", tag("svg", drawn), label) for label, drawn in samples.items())
    return tag("p.key", entries)


class Chart:
    """Places across it run from 0 to 1."""

    def __init__(self, scale: Scale, title: str) -> None:
        self._scale, self._title, self._ticks = scale, title, scale.ticks(6)
        self._left = round(22 + CHARACTER_WIDTH * max(map(len, self._ticks.values()), default=1))
        self._width, self._height = WIDTH - self._left - RIGHT, HEIGHT - TOP - BOTTOM
        self._lines: list[Html] = []
        self._marks: list[Html] = []

    def curve(self, places: Floats, curve: Curve, *, steps: bool = False) -> None:
        x, y = self._x(places), self._y(curve.values)
        shown = np.isfinite(curve.values)
        for run in np.split(np.arange(len(x)), run_starts(shown)[1:]):
            if shown[run[0]]:
                outline = (_steps if steps else _slopes)(x[run], y[run])
                self._lines.append(stroke(curve.pen, outline))
        if curve.errors is not None:
            low, high = (self._y(curve.values + sign * curve.errors) for sign in (-1, 1))
            bars = np.column_stack([x, low, high])[np.isfinite(low)]
            outline = "".join("M{:g} {:g}V{:g}".format(*bar) for bar in bars.tolist())
            self._lines.append(stroke(curve.pen, outline))
        self.points(places[curve.marked], curve.values[curve.marked], curve.pen)

    def points(self, places: Floats, values: Floats, pen: Pen) -> None:
        for x, y in zip(self._x(places).tolist(), self._y(values).tolist(), strict=True):
            if 0 <= y <= self._height:
                self._marks.append(marker(pen, f"{self._left + x:g}", f"{TOP + y:g}"))

    def finished(self, ticks: Mapping[float, str], title: str, description: str) -> Html:
        """With these labels across it, by their places."""
        left, floor = self._left, TOP + self._height
        axes: list[Content] = []
        for value, label in self._ticks.items():
            y = round(TOP + float(self._y(np.array(value))), 1)
            axes.append(stroke(Pen("", GRID), f"M{left} {y}h{self._width}", 1))
            axes.append(tag("text", label, x=left - 4, y=round(y + 4), text_anchor="end"))
        for place, label in ticks.items():
            x, half = left + round(place * self._width), CHARACTER_WIDTH * len(label) / 2
            middle = round(min(max(x, half), WIDTH - half))  # a date must not leave the chart
            axes.append(stroke(Pen("", GREY), f"M{x} {floor}v4", 1))
            axes.append(tag("text", label, x=middle, y=floor + 15, text_anchor="middle"))
        across = {"x": left + self._width // 2, "y": HEIGHT - 4}
        upward = {"x": -(TOP + self._height // 2), "y": 11, "transform": "rotate(-90)"}
        for text, where in (shortened(title, LONGEST_TITLE), across), (self._title, upward):
            axes.append(tag("text", text, text_anchor="middle", **where))
        axes.append(stroke(Pen("", GREY), f"M{left} {TOP}V{floor}h{self._width}", 1))
        clipped = tag("svg", self._lines, x=left, y=TOP, width=self._width, height=self._height)
        frame = {"viewBox": f"0 0 {WIDTH} {HEIGHT}", "role": "img", "aria_label": description}
        return tag("svg.chart", axes, clipped, tag("g", self._marks), **frame)

    def _x(self, places: Floats) -> Floats:
        return np.round(places * self._width)

    def _y(self, values: Floats) -> Floats:
        """What is off the scale is kept just outside it."""
        return np.round(np.clip(1 - self._scale.place(values), -1, 2) * self._height, 1)


def _slopes(x: Floats, y: Floats) -> str:
    return "M" + "L".join(map("{:g} {:g}".format, x, y))


def _steps(x: Floats, y: Floats) -> str:
    """Each column of pixels keeps its extremes and its last value, so the size is bounded."""
    outline, held = [f"M{x[0]:g} {y[0]:g}"], y[0]
    for column, points in groupby(zip(x.tolist(), y.tolist(), strict=True), lambda at: at[0]):
        values = [value for _, value in points]
        moves = sorted({min(values), max(values)} - {held, values[-1]})
        if moves or values[-1] != held:
            outline += [f"H{column:g}", *(f"V{each:g}" for each in (*moves, values[-1]))]
        held = values[-1]
    return "".join([*outline, f"H{x[-1]:g}"])
