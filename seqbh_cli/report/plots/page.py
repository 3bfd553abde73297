"""The frame of every figure: title, design and legend above the panels, and notes below."""

import math
import textwrap
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from seqbh_cli.core.designing.design import Design
from seqbh_cli.report.charts.marks import GREY, INK, PURPLE, RED
from seqbh_cli.report.design.summary import headline, stated
from seqbh_cli.report.plots.names import inches_of
from seqbh_cli.wording import harmless

# In inches.
WIDTH, MARGIN, TITLE_HEIGHT, LINE_HEIGHT, LEGEND_HEIGHT = 10.0, 0.15, 0.32, 0.17, 0.34
CHARACTERS_A_LINE = 135
BOLD_POINTS = 8.2  # at which bold type is as wide as `inches_of` says


class _SteadyLayout(ConstrainedLayoutEngine):
    """The solver's last bits vary from run to run, and would change an SVG's bytes."""

    def execute(self, fig: Figure) -> None:
        super().execute(fig)
        for axes in fig.axes:
            left, bottom, width, height = (round(x, 8) for x in axes.get_position(True).bounds)
            axes.set_position((left, bottom, width, height))
            axes.set_in_layout(True)


class Page:
    """A figure with a band of panels for each of `heights`, in inches."""

    def __init__(
        self,
        title: str,
        design: Design,
        heights: Sequence[float],
        notes: Sequence[str],
        *,
        warnings: Sequence[str] = (),
        opposite: Sequence[str] = (),
        legend_rows: int = 1,
    ) -> None:
        footer, parts = _lines(notes), {INK: _about(design), PURPLE: opposite, RED: warnings}
        subtitle = [(line, colour) for colour, part in parts.items() for line in _lines(part)]
        self._legend_rows = legend_rows
        self._legend_top = MARGIN + TITLE_HEIGHT + LINE_HEIGHT * len(subtitle)
        above = self._legend_top + LEGEND_HEIGHT + LINE_HEIGHT * (legend_rows - 1)
        below = MARGIN + LINE_HEIGHT * len(footer)
        self._height = height = above + sum(heights) + below
        left = MARGIN / WIDTH
        room = (left, below / height, 1 - 2 * left, sum(heights) / height)
        layout = _SteadyLayout(rect=room, h_pad=0.07, w_pad=0.07)
        self._figure = figure = Figure((WIDTH, height), layout=layout)
        size = min(13, BOLD_POINTS * (WIDTH - 2 * MARGIN) / inches_of(title))
        figure.text(left, 1 - MARGIN / height, title, va="top", size=size, weight="bold")
        for row, (line, colour) in enumerate(subtitle):
            top = MARGIN + TITLE_HEIGHT + LINE_HEIGHT * row
            figure.text(left, 1 - top / height, line, va="top", c=colour)
        figure.text(left, MARGIN / height / 2, "\n".join(footer), va="bottom", size=8.5, c=GREY)
        self._bands = figure.add_gridspec(len(heights), height_ratios=heights)

    def panels(self, band: int, count: int, columns: int) -> list[Axes]:
        grid = self._bands[band].subgridspec(math.ceil(count / columns), columns)
        return [self._figure.add_subplot(grid[place]) for place in range(count)]

    def finished(self) -> Figure:
        """With one legend for all panels, in which each label stands once."""
        entries: dict[str, Artist] = {}
        for axes in self._figure.axes:
            handles, labels = axes.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
        if entries:
            self._figure.legend(
                list(entries.values()),
                list(entries),
                loc="upper left",
                bbox_to_anchor=(MARGIN / WIDTH, 1 - self._legend_top / self._height),
                ncols=math.ceil(len(entries) / self._legend_rows),
                borderaxespad=0.3,
                columnspacing=1.4,
                handlelength=2.4,
                handletextpad=0.5,
            )
        return self._figure


def _about(design: Design) -> list[str]:
    sentences = [f"Design: {headline(design)}."]
    if shared := design.shared_hypothesis():
        sentences.append(f"Each stream: {stated(shared)}.")
    return [harmless(sentence) for sentence in sentences]


def _lines(sentences: Sequence[str]) -> list[str]:
    """Broken between sentences where possible, which keeps their formulas and names whole."""
    lines: list[str] = []
    for sentence in sentences:
        longer = " ".join([*lines[-1:], sentence])
        if lines and len(longer) <= CHARACTERS_A_LINE and inches_of(longer) < WIDTH:
            lines[-1] = longer
        else:
            lines += textwrap.wrap(sentence, CHARACTERS_A_LINE)
    return lines
