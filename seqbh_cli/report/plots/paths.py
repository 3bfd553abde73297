"""The panel of one stream's path."""

import numpy as np
from matplotlib.axes import Axes

from seqbh_cli.report.plots.axes import draw_curve, value_axis
from seqbh_cli.report.plots.content.paths import StreamPath
from seqbh_cli.report.plots.content.scale import statistic_name
from seqbh_cli.report.plots.page import say_instead
from seqbh_cli.report.plots.time_axis import TimeAxis


def draw_path(axes: Axes, path: StreamPath, clock: TimeAxis, inches: float) -> None:
    clock.dress(axes, path.rows.time, inches)
    if path.absence:
        say_instead(axes, path.absence)
        return
    x = clock.places(path.rows.time)
    for curve in path.evidence:
        draw_curve(axes, x, curve, drawstyle="steps-post", markersize=7, zorder=3)
    for curve in path.boundaries:
        draw_curve(axes, *path.widened(curve, x, *axes.get_xlim()), drawstyle="steps-post")
    value_axis(axes, statistic_name(path.group), path.scale)
    ends = path.end_values
    axes.plot(np.full(len(ends), x[path.end]), ends, **path.pen.point)
