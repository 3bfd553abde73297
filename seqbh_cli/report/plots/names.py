"""Users' text, made safe to draw and cut to the room that it has."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from seqbh_cli.report.plots.style import TITLE_POINTS
from seqbh_cli.wording import harmless

LONGEST = 200  # characters; more than any panel can hold
_NOT_XML = {0xFFFE: "\\ufffe", 0xFFFF: "\\uffff"}


def inches_of(text: str) -> float:
    """Its width as a panel's title."""
    font = FontProperties(size=TITLE_POINTS)
    return text_to_path.get_text_width_height_descent(text, font, False)[0] / 72


def fitted(text: str, inches: float) -> str:
    """As typed if it fits. If not the middle goes, since names tend to differ at their ends."""
    text = harmless(text).translate(_NOT_XML)

    def cut_to(length: int) -> str:
        if length >= len(text):
            return text
        return f"{text[: length - length // 2]}…{text[len(text) - length // 2 :]}"

    def overflows(length: int) -> bool:
        return inches_of(cut_to(length)) > inches

    length = min(len(text), LONGEST)
    if overflows(length):
        length = bisect_left(range(1, length), True, key=overflows)
    return cut_to(length)


def told_apart(names: Sequence[str], inches: float, rows: Sequence[int] = ()) -> list[str]:
    """Fitted names. Those that the cut made alike get their row number in the results."""
    short = [fitted(name, inches) for name in names]
    uses = Counter(short)
    return [
        cut if uses[cut] == 1 else f"{fitted(name, inches - 0.45)} (#{number})"
        for number, name, cut in zip(rows or range(1, len(names) + 1), names, short, strict=True)
    ]
