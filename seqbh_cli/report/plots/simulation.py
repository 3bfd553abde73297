"""The figure of `simulate`: error rates against their bounds, sample sizes and power."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.vocabulary import UNDECIDED
from seqbh_cli.report.guarantee import guarantee
from seqbh_cli.report.plots.page import Page, say_instead
from seqbh_cli.report.plots.scales import count_axis, draw_line
from seqbh_cli.report.plots.style import BLUE, GREY, INK, LOOKS, VERMILION, styled
from seqbh_cli.report.text import counted

HEIGHT = 6.2  # inches
LABELLED_UP_TO = 12  # scenarios; more leave no room for a number at each
_FIXED: dict[str, Any] = {
    **{"color": BLUE, "linestyle": ":", "label": "fixed-sample BH"},
    **{"marker": "s", "markersize": 7, "markerfacecolor": "none"},
}
Figures = dict[str, Floats]  # by column, in order of K0; NaN for an empty cell


@styled()
def draw_simulation(design: Design, scenarios: OutputTable) -> Figure:
    order = np.argsort(scenarios.columns["K0"], kind="stable")
    figures = {name: np.array(cells, float)[order] for name, cells in scenarios.columns.items()}
    studies = counted(scenarios.columns["reps"][0], "replication")
    title = f"Simulated error rates and sample sizes: {studies} a scenario"
    page = Page(title, design, [HEIGHT], _notes(design, scenarios))
    fdr, fnr, size, power = panels = page.panels(0, 4, 2)
    unguarded = " (not controlled)" if design.settings.rejective else ""
    _draw_rate(fdr, figures, "fdr", "False discovery rate")
    _draw_rate(fnr, figures, "fnr", "False nondiscovery rate" + unguarded)
    _draw_size(size, figures)
    _draw_power(power, figures)
    for axes in panels:
        _scenario_axis(axes, figures["K0"], design.settings.K)
    return page.finished()


def _draw_estimate(axes: Axes, figures: Figures, name: str) -> None:
    if np.isnan(figures[name]).all():
        say_instead(axes, "Not defined for this truth")
        return
    look: dict[str, Any] = {"color": INK, "marker": "o", "capsize": 3, "zorder": 3}
    label = "this design, ± 1 standard error"
    axes.errorbar(figures["K0"], figures[name], figures[f"{name}_se"], label=label, **look)


def _draw_rate(axes: Axes, figures: Figures, name: str, title: str) -> None:
    K0, bound = figures["K0"], figures[f"{name}_bound"]
    _draw_estimate(axes, figures, name)
    look = {"color": VERMILION, "linestyle": "--", "marker": "_", "markeredgewidth": 1.6}
    draw_line(axes, K0, bound, markersize=24 if len(K0) == 1 else 8, label="nominal bound", **look)
    if f"fixed_{name}" in figures:
        draw_line(axes, K0, figures[f"fixed_{name}"], **_FIXED)
    axes.set(title=title, ylabel=name.upper())
    _from_zero(axes)


def _draw_size(axes: Axes, figures: Figures) -> None:
    K0 = figures["K0"]
    _draw_estimate(axes, figures, "en")
    axes.set(title="Expected sample size", ylabel="Total over all streams")
    if "fixed_n" in figures:
        draw_line(axes, K0, figures["K"] * figures["fixed_n"], **_FIXED)
        if len(K0) <= LABELLED_UP_TO and np.isfinite(figures["savings"]).any():
            axes.set_title("Expected sample size, and the saving on fixed-sample BH")
            place: dict[str, Any] = {"xytext": (0, -15), "textcoords": "offset points"}
            for x, y, saving in zip(K0, figures["en"], figures["savings"], strict=True):
                if np.isfinite(saving):
                    axes.annotate(f"{saving:.0%}", (x, y), ha="center", size=8, c=GREY, **place)
    _from_zero(axes)
    axes.yaxis.set_major_formatter("{x:,.10g}")


def _draw_power(axes: Axes, figures: Figures) -> None:
    axes.set(title="Power", ylabel="False nulls rejected", ylim=(-0.03, 1.05))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    has_undecided = (figures["undecided"] > 0).any()
    if has_undecided:
        look = LOOKS[UNDECIDED]
        marks = {"marker": look.marker, "markersize": 7, "label": "streams left undecided"}
        draw_line(axes, figures["K0"], figures["undecided"], **marks, **look.line)
        axes.set(title="Power, and streams left undecided", ylabel="Share")
    if not has_undecided or np.isfinite(figures["power"]).any():
        _draw_estimate(axes, figures, "power")


def _from_zero(axes: Axes) -> None:
    top = axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1.0
    axes.set_ylim(-0.03 * top, 1.1 * top)


def _scenario_axis(axes: Axes, K0: Floats, K: int) -> None:
    margin = 0.06 * np.ptp(K0) or 1.0
    axes.set(xlabel=f"True null hypotheses, K₀ (of {K:,})", xlim=(K0[0] - margin, K0[-1] + margin))
    count_axis(axes.xaxis, 10 if K < 1000 else 6)
    if len(K0) <= 2:
        axes.set_xticks(K0)


def _notes(design: Design, scenarios: OutputTable) -> list[str]:
    fnr = "" if design.settings.rejective else " and β times the share of false ones"
    notes = [f"The nominal bound is α times the share of true nulls{fnr}.", *guarantee(design)]
    if None in scenarios.columns.get("fixed_n", ()):
        notes.append("Fixed-sample BH is left out where no sample size could be matched.")
    return [*notes, f"Seed {scenarios.columns['seed'][0]}."]
