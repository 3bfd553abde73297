"""A simulation's error rates, sample size and power, against the number of true nulls."""

from typing import NamedTuple

import numpy as np

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.vocabulary import UNDECIDED
from seqbh_cli.report.charts.marks import BLUE, INK, PENS, VERMILION, Curve, Pen
from seqbh_cli.report.charts.scale import Scale

SIMULATED = Pen("this design, ± 1 standard error", INK, "o")
BOUND = Pen("nominal bound", VERMILION, "_", "--", is_hollow=True)
LEFT_UNDECIDED = PENS[UNDECIDED]._replace(label="streams left undecided")


class ErrorRate(NamedTuple):
    column: str
    bound: str  # the column of its nominal bound
    title: str
    plain_title: str  # for a reader who is no statistician


_FALSE_DISCOVERIES = (
    ErrorRate("fdr", "fdr_bound", "False discovery rate (FDR)", "False findings"),
    ErrorRate("fnr", "fnr_bound", "False nondiscovery rate (FNR)", "Wrong “no effect”"),
)
_FAMILYWISE = (
    ErrorRate("fwer", "fdr_bound", "Chance of any false rejection (FWER I)", "Any false finding"),
    ErrorRate(
        "fwer2", "fnr_bound", "Chance of any false acceptance (FWER II)", "Any effect dismissed"
    ),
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


class Simulated:
    """The scenarios' `figures` are in order of K0, with NaN for an empty cell."""

    def __init__(self, design: Design, scenarios: OutputTable) -> None:
        order, columns = np.argsort(scenarios.columns["K0"], kind="stable"), scenarios.columns
        self.figures = {name: np.array(cells, float)[order] for name, cells in columns.items()}
        self.settings = settings = design.settings
        self.error_rates = _FAMILYWISE if settings.familywise else _FALSE_DISCOVERIES
        self.scenario_title = f"Streams with no effect (of {settings.K:,})"
        self.rival = f"fixed-sample {settings.rule.name}"

    def characteristics(self) -> list[Characteristic]:
        found, settings, figures = [], self.settings, self.figures
        for rate, level in zip(self.error_rates, (settings.alpha, settings.beta), strict=True):
            if curves := self._own(rate.column):
                bound = figures[rate.bound]
                if settings.familywise:  # it jumps from 0, so a slope would give wrong bounds
                    bound = np.where(bound > 0, bound, np.nan)
                curves += [Curve(BOUND, bound), *self._fixed(f"fixed_{rate.column}")]
            title = rate.title + ", not controlled" * (level is None)
            found.append(Characteristic(title, "Rate", curves))
        sizes = self._own("en") + self._fixed("fixed_n", settings.K)
        found.append(Characteristic("Expected sample size", "Total over all streams", sizes))
        power = Characteristic("Power", "Share of real effects found", self._own("power"))
        if (figures["undecided"] > 0).any():
            curves = [*power.curves, Curve(LEFT_UNDECIDED, figures["undecided"])]
            power = Characteristic("Power, and streams left undecided", "Share", curves)
        return [*found, power]

    def bound_note(self) -> str:
        settings = self.settings
        link, null, real = "times the share of", "streams with no effect", "those with one"
        if settings.familywise:
            link, null, real = "if any", "stream has no effect", "has one"
        beta = "" if settings.beta is None else f", and {settings.beta:g} {link} {real}"
        return f"The nominal bound is {settings.alpha:g} {link} {null}{beta}."

    def _own(self, name: str) -> list[Curve]:
        values, errors = self.figures[name], self.figures[f"{name}_se"]
        return [] if np.isnan(values).all() else [Curve(SIMULATED, values, errors=errors)]

    def _fixed(self, name: str, times: float = 1) -> list[Curve]:
        pen = Pen(self.rival, BLUE, "s", ":", is_hollow=True)
        return [Curve(pen, times * self.figures[name])] if name in self.figures else []
