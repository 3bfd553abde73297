"""The colour and shape of each decision, and the lines of a chart."""

from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT, UNDECIDED
from seqbh_cli.report.analysis.findings import Kind

# For colour-blind readers too. Words, shapes and dashes repeat what they say.
VERMILION, BLUE, PURPLE, BROWN = "#d55e00", "#0072b2", "#9b1d8f", "#7d6440"
INK, GREY = "#222222", "#666666"
RED = "#b00020"  # for a guarantee that is void
MARKED_UP_TO = 24  # a line of no more points shows each of them


class Pen(NamedTuple):
    """How a line and its points are drawn, in matplotlib's codes."""

    label: str
    colour: str
    marker: str = "none"
    dashes: str = "-"
    is_hollow: bool = False

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": self.dashes}

    @property
    def point(self) -> dict[str, Any]:
        shape: dict[str, Any] = {"marker": self.marker, "markersize": 9, "markeredgecolor": "white"}
        if self.is_hollow:
            shape |= {"markersize": 6, "markeredgecolor": self.colour, "markerfacecolor": "white"}
        whole_at_the_edge = {"clip_on": False, "in_layout": False, "zorder": 5}
        return {"color": self.colour, "linestyle": "none", **shape, **whole_at_the_edge}


# Of each decision, and of the boundary that leads to it.
PENS = {
    REJECT: Pen("effect found", BLUE, "^", "--"),
    ACCEPT: Pen("none found", BROWN, "v", "-."),
    UNDECIDED: Pen("undecided", INK, "X", ":"),
    CONTINUE: Pen("not yet clear", GREY, "o", "-"),
}
OPPOSITE = Pen(Kind.OPPOSITE.value, PURPLE, "s")


def colour_of(kind: Kind) -> str:
    """No red or green: a finding may be a benefit or a harm, and so may an opposite effect."""
    if kind in (Kind.NO_EFFECT, Kind.FALLS_SHORT):
        return BROWN
    return PURPLE if kind is Kind.OPPOSITE else BLUE if kind.is_finding else GREY


class Curve(NamedTuple):
    pen: Pen
    values: Floats  # with gaps where they are not finite
    points: Flags | None = None  # those that may be marked, if not all
    errors: Floats | None = None

    @property
    def marked(self) -> Flags:
        """Its points if they are few. A value between two gaps too, or it would vanish."""
        shown = np.isfinite(self.values)
        points, padded = shown if self.points is None else shown & self.points, np.pad(shown, 1)
        return points if points.sum() <= MARKED_UP_TO else shown & ~padded[:-2] & ~padded[2:]
