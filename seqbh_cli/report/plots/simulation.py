"""The figure of `simulate`: error rates against their bounds, sample sizes and power."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.report.charts.characteristics import BOUND, Characteristic, Simulated
from seqbh_cli.report.charts.marks import GREY
from seqbh_cli.report.design.guarantee import guarantee
from seqbh_cli.report.plots.axes import count_axis, draw_curve, say_instead, value_axis
from seqbh_cli.report.plots.page import Page
from seqbh_cli.report.plots.style import styled
from seqbh_cli.wording import counted

HEIGHT = 6.2  # inches
LABELLED_UP_TO = 12  # scenarios; more leave no room for a number at each


@styled()
def draw_simulation(design: Design, scenarios: OutputTable) -> Figure:
    simulated = Simulated(design, scenarios)
    studies = counted(scenarios.columns["reps"][0], "replication")
    title = f"Simulated error rates and sample sizes: {studies} a scenario"
    notes = [simulated.bound_note(), *guarantee(design)]
    if None in scenarios.columns.get("fixed_n", ()):
        notes.append(
            f"The {simulated.rival} test is left out where no sample size could be matched."
        )
    page = Page(title, design, [HEIGHT], [*notes, f"Seed {scenarios.columns['seed'][0]}."])
    *_, size, _ = panels = page.panels(0, 4, 2)
    for axes, characteristic in zip(panels, simulated.characteristics(), strict=True):
        _draw(axes, simulated.figures["K0"], characteristic)
        _scenario_axis(axes, simulated)
    _label_savings(size, simulated)
    return page.finished()


def _draw(axes: Axes, K0: Floats, characteristic: Characteristic) -> None:
    axes.set_title(characteristic.title)
    if not characteristic.curves:
        say_instead(axes, "Not defined for this truth")
        return
    for curve in characteristic.curves:
        pen = curve.pen
        if curve.errors is None:
            size = 24 if pen is BOUND and len(K0) == 1 else 7
            fill = "none" if pen.is_hollow else pen.colour
            draw_curve(axes, K0, curve, markersize=size, markerfacecolor=fill)
        else:
            look: dict[str, Any] = {"marker": pen.marker, "capsize": 3, "zorder": 3, **pen.line}
            axes.errorbar(K0, curve.values, curve.errors, label=pen.label, **look)
    value_axis(axes, characteristic.unit, characteristic.scale)


def _label_savings(axes: Axes, simulated: Simulated) -> None:
    figures = simulated.figures
    savings = figures.get("savings", np.empty(0))
    if len(savings) > LABELLED_UP_TO or not np.isfinite(savings).any():
        return
    axes.set_title(f"Expected sample size, and the saving on {simulated.rival}")
    place: dict[str, Any] = {"xytext": (0, -15), "textcoords": "offset points"}
    for x, y, saving in zip(figures["K0"], figures["en"], savings, strict=True):
        if np.isfinite(saving):
            axes.annotate(f"{saving:.0%}", (x, y), ha="center", size=8, c=GREY, **place)


def _scenario_axis(axes: Axes, simulated: Simulated) -> None:
    K0 = simulated.figures["K0"]
    margin = 0.06 * np.ptp(K0) or 1.0
    axes.set(xlabel=simulated.scenario_title, xlim=(K0[0] - margin, K0[-1] + margin))
    count_axis(axes.xaxis, 10 if simulated.settings.K < 1000 else 6)
    if len(K0) <= 2:
        axes.set_xticks(K0)
