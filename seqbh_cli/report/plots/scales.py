"""Axes for statistics and for counts, and lines that may have gaps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.designing.design import StreamGroup

MARKED_UP_TO = 24  # a line of no more points shows each of them
_SCALE_NAMES = {"llr": "Log-likelihood ratio", "z": "Signed root z", "pvalue": "Sequential p-value"}


def draw_line(axes: Axes, x: Floats | Ints, y: Floats, **look: Any) -> None:
    """With gaps where y is not finite. A point between two gaps is marked, or it would vanish."""
    shown = np.isfinite(y)
    if not shown.any():
        return
    padded = np.pad(shown, 1)
    marked = shown if len(y) <= MARKED_UP_TO else shown & ~padded[:-2] & ~padded[2:]
    if marked.any():
        look["markevery"] = marked.tolist()
    else:
        look["marker"] = "none"
    axes.plot(x, np.where(shown, y, np.nan), **look)


def statistic_axis(axes: Axes, group: StreamGroup) -> None:
    axes.set_ylabel(_SCALE_NAMES.get(group.statistic.scale, "Statistic"))
    if group.statistic.scale != "pvalue":
        axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        return
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def frame_statistic(axes: Axes, needed: Floats, wanted: Floats) -> None:
    """Show all of `needed`, and of `wanted` what does not flatten it.

    Early critical values can be many times the last ones, as O'Brien and Fleming's are.
    """
    is_log = axes.get_yscale() == "log"
    with np.errstate(divide="ignore", invalid="ignore"):
        needed, wanted = (np.log10(each) if is_log else each for each in (needed, wanted))
    # Zero is no evidence on every scale: a p-value of 1, or a ratio of 1.
    needed, wanted = np.append(needed[np.isfinite(needed)], 0), wanted[np.isfinite(wanted)]
    reach = 1.5 * np.ptp(needed) or np.inf
    shown = np.append(needed, np.clip(wanted, needed.min() - reach, needed.max() + reach))
    limits = np.array([shown.min(), shown.max()]) + np.array([-0.08, 0.08]) * (np.ptp(shown) or 1)
    if is_log:
        limits = 10 ** np.maximum(limits, -300)
        steps = (1.0, 2.0, 5.0) if np.ptp(shown) < 2 else (1.0,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps, numticks=7))
    axes.set_ylim(*limits)


def count_axis(axis: Axis, most_ticks: int = 10) -> None:
    axis.set_major_locator(
        MaxNLocator(most_ticks, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    )
    axis.set_major_formatter("{x:,.0f}")
