"""Axes for statistics and for counts, and lines that may have gaps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.report.charts.marks import Curve
from seqbh_cli.report.charts.scale import Scale


def draw_curve(axes: Axes, x: Floats | Ints, curve: Curve, **details: Any) -> None:
    shown, marked, pen = np.isfinite(curve.values), curve.marked, curve.pen
    if not shown.any():
        return
    marks = {"marker": pen.marker, "markevery": marked.tolist()} if marked.any() else {}
    look = {"label": pen.label, **pen.line, **marks, **details}
    axes.plot(x, np.where(shown, curve.values, np.nan), **look)


def value_axis(axes: Axes, title: str, scale: Scale) -> None:
    ticks = scale.ticks(7)
    axes.set(ylabel=title, yscale="log" if scale.is_log else "linear")
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.minorticks_off()
    axes.set_ylim(scale.low, scale.high)


def count_axis(axis: Axis, most_ticks: int = 10) -> None:
    axis.set_major_locator(
        MaxNLocator(most_ticks, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    )
    axis.set_major_formatter("{x:,.0f}")
