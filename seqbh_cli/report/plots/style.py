"""The look that all figures share, and how they are written."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from seqbh_cli.report.charts.marks import GREY, INK

TITLE_POINTS = 9.5  # of a panel
DOTS_PER_INCH = 115

# matplotlib's own font has no Chinese, Japanese or Korean. These stand in where installed.
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic"),
)
_INSTALLED_FONTS = {font.name for font in fontManager.ttflist}
_SETTINGS: dict[str, Any] = {
    "font.family": [
        "DejaVu Sans",
        *(name for name in _FALLBACK_FONTS if name in _INSTALLED_FONTS),
        "sans-serif",
    ],
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.labelsize": 8.5,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": TITLE_POINTS,
    "grid.color": "#ebebeb",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",  # text stays text, which can be searched
    "svg.hashsalt": "seqbh",  # otherwise ids are random
}
_SAVING: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"optimize": True}},
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}


@contextmanager
def styled() -> Iterator[None]:
    """Our settings in place of the user's matplotlibrc, for the duration only."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # A character that no font has is drawn as a box, which says the same.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


@styled()
def save(figure: Figure, file: BinaryIO, format: str) -> None:
    """The same figure gives the same bytes."""
    figure.savefig(file, format=format, dpi=DOTS_PER_INCH, **_SAVING[format])
