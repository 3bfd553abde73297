"""Columns of text lined up under a ruled header, quickly enough for very many rows."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

GAP = "  "


class TextColumn(NamedTuple):
    title: str
    cells: list[str]
    flush_left: bool
    styles: Mapping[str, str]  # of the cells that have one, by their text


def width_of(title: str, cells: list[str]) -> int:
    measure = len if "".join(cells).isascii() else cell_len
    return max(cell_len(title), max(map(measure, cells), default=0))


def grid_lines(
    console: Console, columns: Sequence[TextColumn], foldable: Sequence[int]
) -> Iterator[str]:
    """Where the console is too narrow, the widest of the `foldable` columns fold."""
    widths = [width_of(column.title, column.cells) for column in columns]
    gaps = len(GAP) * (len(columns) - 1)
    for _ in range(sum(widths) + gaps - console.width):
        widest = max(reversed(foldable), key=widths.__getitem__)
        widths[widest] = max(widths[widest] - 1, 2)  # room for one wide character
    titles, bodies = [], []
    for column, width in zip(columns, widths, strict=True):
        titles.append(_fitted(console, column.title, width, column.flush_left, "bold"))
        fitted = {
            text: _fitted(console, text, width, column.flush_left, column.styles.get(text))
            for text in set(column.cells)
        }
        bodies.append(map(fitted.__getitem__, column.cells))
    yield from reversed(_side_by_side([title[::-1] for title in titles], widths))
    yield "─" * (sum(widths) + gaps)
    for row in zip(*bodies, strict=True):
        yield from _side_by_side(row, widths)


def _fitted(console: Console, text: str, width: int, left: bool, style: str | None) -> list[str]:
    """A cell's lines, each as wide as its column."""
    spare = width - (len(text) if text.isascii() else cell_len(text))
    if spare >= 0:
        lines = [text + " " * spare if left else " " * spare + text]
    else:
        folded = Text(text).wrap(
            console, width, justify="left" if left else "right", overflow="fold"
        )
        lines = [line.plain for line in folded]
    return lines if style is None else [styled(console, line, style) for line in lines]


def styled(console: Console, text: str, style: str) -> str:
    with console.capture() as captured:
        console.print(Text(text, style), end="")
    return captured.get()


def _side_by_side(cells: Sequence[list[str]], widths: list[int]) -> list[str]:
    return [
        GAP.join(
            parts
            if None not in parts
            else [part or " " * width for part, width in zip(parts, widths, strict=True)]
        )
        for parts in zip_longest(*cells)
    ]
