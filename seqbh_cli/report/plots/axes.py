"""A panel's lines, and its axes: for values, for counts and for a study's times."""

import math
import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from itertools import pairwise
from typing import Any

import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from seqbh_cli.core.arrays import Floats, Ints, Times
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.report.charts.marks import GREY, Curve
from seqbh_cli.report.charts.scale import Scale, time_title
from seqbh_cli.report.plots.names import fitted
from seqbh_cli.wording import moment

INCHES_A_TICK = 0.6
LABEL_INCHES = 0.85
_SECOND_LINE = re.compile(r"(?<=[a-z]) (?=\+?\d\d:\d\d:)|(?<=-\d\d/)")  # a clock, or a week's end
dates: Any = matplotlib.dates  # which has no type annotations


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


def say_instead(axes: Axes, words: str) -> None:
    """For a panel that has nothing to show."""
    axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center", color=GREY)
    axes.set_yticks([])
    axes.grid(False)


class TimeAxis:
    """Numbers stand as they are, dates on a calendar, and labels at their ranks."""

    def __init__(self, result: Result, roles: Mapping[str, str]) -> None:
        self._result, self._title = result, time_title(result, roles)
        [self._example] = result.timeline.labels(result.timeline.last)

    @property
    def has_clock_times(self) -> bool:
        return isinstance(self._example, datetime)

    def places(self, times: Times) -> Floats:
        if isinstance(self._example, date) and len(times):
            labels = self._result.timeline.labels(times)
            return np.asarray(dates.date2num(labels))
        return times.astype(np.float64)

    def dress(self, axes: Axes, times: Times, inches: float) -> None:
        """Label an axis of about this width, and make it span these times."""
        axes.set_xlabel(fitted(self._title, inches + 0.4))
        if not len(times):
            axes.set_xticks([])
            return
        first, last = self.places(np.array([times.min(), times.max()]))
        margin = 0.06 * (last - first) or max(1.0, 1e-9 * abs(last))
        axes.set_xlim(first - margin, last + margin)
        ticks = min(int(inches / INCHES_A_TICK) + 1, 10)
        if self._result.timeline.numeric and first == last:
            axes.set_xticks([first], [moment(*self._result.timeline.labels(times[:1]))])
        elif isinstance(self._example, str):
            self._name_ticks(axes, np.unique(times), max(int(inches / LABEL_INCHES), 2))
        elif isinstance(self._example, date):
            self._date_ticks(axes, first, last, ticks - self.has_clock_times)
        elif times.dtype.kind != "f" and max(-first, last) < 1e7:
            count_axis(axes.xaxis, ticks if last < 1e4 else max(ticks - 2, 2))
            if last < 1e4:
                axes.xaxis.set_major_formatter("{x:.0f}")  # a year takes no comma
        else:
            axes.xaxis.set_major_locator(MaxNLocator(ticks - 1, steps=[1, 2, 5, 10]))
            axes.ticklabel_format(axis="x", useOffset=True)

    def _name_ticks(self, axes: Axes, times: Times, most: int) -> None:
        targets = np.linspace(times[0], times[-1], most)
        chosen = np.unique(times[np.searchsorted(times, targets)])
        labels = [
            "\n".join(fitted(line, LABEL_INCHES) for line in _SECOND_LINE.split(label, 1))
            for label in self._result.timeline.labels(chosen)
        ]
        axes.set_xticks(chosen, labels)

    def _date_ticks(self, axes: Axes, first: float, last: float, most: int) -> None:
        places = np.unique([first, last])
        if first < last:
            locator = dates.AutoDateLocator(UTC, minticks=3, maxticks=12)
            offered = locator.tick_values(*dates.num2date(places, UTC))
            low, high = axes.get_xlim()
            places = offered[(low <= offered) & (offered <= high)]
        if not self.has_clock_times:
            places = places[places % 1 == 0]  # the calendar offers hours too
        places = places[:: math.ceil(len(places) / most) or 1]
        axes.set_xticks(places, _calendar_labels(dates.num2date(places, UTC)))


def _calendar_labels(moments: list[datetime]) -> list[str]:
    """As coarse as they can be. The year or day stands below, wherever it changes."""
    if any(each.microsecond for each in moments):
        fine, coarse = "%S.%f", "%Y-%m-%d %H:%M"
    elif any(each.second for each in moments):
        fine, coarse = "%H:%M:%S", "%Y-%m-%d"
    elif any(each.hour or each.minute for each in moments):
        fine, coarse = "%H:%M", "%Y-%m-%d"
    elif len(moments) == 1 or any(each.day > 1 for each in moments):
        fine, coarse = "%d %b", "%Y"
    else:
        fine, coarse = "%b", "%Y"
    below = ["", *(each.strftime(coarse) for each in moments)]
    return [
        each.strftime(fine) + (f"\n{now}" if now != before else "")
        for each, (before, now) in zip(moments, pairwise(below), strict=True)
    ]
