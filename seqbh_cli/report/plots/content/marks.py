"""The colour and shape of each decision, and the lines of a chart."""

from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT, UNDECIDED

# From Okabe and Ito's palette for colour-blind readers. Shapes and dashes repeat what they say.
VERMILION, BLUE, PURPLE, INK, GREY = "#d55e00", "#0072b2", "#cc79a7", "#222222", "#666666"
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
    REJECT: Pen("rejected", VERMILION, "^", "--"),
    ACCEPT: Pen("accepted", BLUE, "v", "-."),
    UNDECIDED: Pen("undecided", PURPLE, "X", ":"),
    CONTINUE: Pen("continuing", GREY, "o", "-"),
}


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
