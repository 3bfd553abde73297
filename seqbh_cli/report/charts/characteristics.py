"""A simulation's error rates, sample size and power, against the number of true nulls."""

from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.vocabulary import UNDECIDED
from seqbh_cli.report.charts.marks import BLUE, INK, PENS, VERMILION, Curve, Pen
from seqbh_cli.report.charts.scale import Scale

SIMULATED = Pen("this design, ± 1 standard error", INK, "o")
BOUND = Pen("nominal bound", VERMILION, "_", "--", is_hollow=True)


class ErrorRate(NamedTuple):
    column: str
    bound: str  # the column of its nominal bound
    title: str


_FALSE_DISCOVERIES = (
    ErrorRate("fdr", "fdr_bound", "False discovery rate (FDR)"),
    ErrorRate("fnr", "fnr_bound", "False nondiscovery rate (FNR)"),
)
_FAMILYWISE = (
    ErrorRate("fwer", "fdr_bound", "Chance of any false rejection (FWER I)"),
    ErrorRate("fwer2", "fnr_bound", "Chance of any false acceptance (FWER II)"),
)


class Characteristic(NamedTuple):
    title: str
    unit: str
    curves: list[Curve]  # none if the truth leaves it undefined

    @property
    def scale(self) -> Scale:
        tops = [each.values for each in self.curves]
        tops += [each.values + each.errors for each in self.curves if each.errors is not None]
        top = float(np.nanmax(np.concatenate([[0.0], *tops]))) or 1.0
        top = 1.0 if self.unit.startswith("Share") else top
        return Scale(-0.03 * top, 1.1 * top)


def error_rates(design: Design) -> tuple[ErrorRate, ErrorRate]:
    """Those that α and β bound."""
    return _FAMILYWISE if design.settings.familywise else _FALSE_DISCOVERIES


def in_order(scenarios: OutputTable) -> dict[str, Floats]:
    """The columns in order of K0, with NaN for an empty cell."""
    order = np.argsort(scenarios.columns["K0"], kind="stable")
    return {name: np.array(cells, float)[order] for name, cells in scenarios.columns.items()}


def scenario_title(design: Design) -> str:
    return f"Streams with no effect (of {design.settings.K:,})"


def rival(design: Design) -> str:
    return f"fixed-sample {design.settings.rule.name}"


def characteristics(design: Design, figures: dict[str, Floats]) -> list[Characteristic]:
    def simulated(name: str) -> list[Curve]:
        is_defined = not np.isnan(figures[name]).all()
        return [Curve(SIMULATED, figures[name], errors=figures[f"{name}_se"])] * is_defined

    def fixed(name: str, times: float = 1) -> list[Curve]:
        pen = Pen(rival(design), BLUE, "s", ":", is_hollow=True)
        return [Curve(pen, times * figures[name])] if name in figures else []

    found, settings = [], design.settings
    for rate, level in zip(error_rates(design), (settings.alpha, settings.beta), strict=True):
        if curves := simulated(rate.column):
            bound = figures[rate.bound]
            if settings.familywise:  # it jumps from 0, and a slope would give wrong bounds between
                bound = np.where(bound > 0, bound, np.nan)
            curves += [Curve(BOUND, bound), *fixed(f"fixed_{rate.column}")]
        title = rate.title + ", not controlled" * (level is None)
        found.append(Characteristic(title, "Rate", curves))
    sizes = simulated("en") + fixed("fixed_n", settings.K)
    found.append(Characteristic("Expected sample size", "Total over all streams", sizes))
    power = Characteristic("Power", "Share of real effects found", simulated("power"))
    if (figures["undecided"] > 0).any():
        left = Curve(PENS[UNDECIDED]._replace(label="streams left undecided"), figures["undecided"])
        power = Characteristic("Power, and streams left undecided", "Share", [*power.curves, left])
    return [*found, power]


def bound_note(design: Design) -> str:
    settings = design.settings
    link, null, real = "times the share of", "streams with no effect", "those with one"
    if settings.familywise:
        link, null, real = "if any", "stream has no effect", "has one"
    beta = "" if settings.beta is None else f", and {settings.beta:g} {link} {real}"
    return f"The nominal bound is {settings.alpha:g} {link} {null}{beta}."
