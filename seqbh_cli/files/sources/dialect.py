"""Finds the delimiter and the header from the first lines of a text table."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from seqbh_cli.files.sources.spelling import FALSE_WORDS, TRUE_WORDS, looks_numeric

SAMPLE_LINES = 200

_DELIMITERS = "\t;|,"  # in order of preference: a comma is the likeliest to be something else
_END = "\0"  # no line holds this


class Record(NamedTuple):
    cells: list[str]
    start: int  # its first line, counted from 0
    stop: int
    closed: bool  # false if the text ends inside quotes
    delimiter: str

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)

    @property
    def is_comment(self) -> bool:
        first = self.cells[0].strip() if self.cells else ""
        names_an_index = first == "#" and self.filled > 1 and self.delimiter != " "
        return first.startswith("#") and not names_an_index


class Dialect(NamedTuple):
    delimiter: str
    columns: list[str]
    body: int  # lines up to the end of the header
    titles: int  # rows of text above the header
    known: int  # how many of the columns have usual names
    agreeing: int  # rows of the commonest length
    evident: bool  # several columns, with what looks like data below them


class LongCell(Exception):
    """A cell outgrew the csv module's limit in the record that starts at line `args[0]`."""


def column_key(name: str) -> str:
    """A column's name without regard to case, spaces, hyphens and underscores."""
    return "_".join(name.casefold().replace("-", " ").replace("_", " ").split())


def records(lines: Sequence[str], delimiter: str) -> Iterator[Record]:
    """Split lines, which have no line ends, into cells: slowly, but whatever their number."""
    ended = (line + "\n" for line in lines)
    reader = csv.reader(chain(ended, [_END]), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if start < len(lines):
                yield Record(
                    cells, start, reader.line_num, reader.line_num <= len(lines), delimiter
                )
            start = reader.line_num
    except csv.Error:
        raise LongCell(start) from None


def find_dialect(
    lines: Sequence[str], delimiter: str | None, usual: Collection[str]
) -> Dialect | None:
    """The best reading of the lines, or None if they hold no header. `usual` are column keys."""
    lines = list(lines[:SAMPLE_LINES])
    if lines and (hint := re.fullmatch(r'"?sep=([^\w"]|_)"?[,;\t| ]*', lines[0], re.IGNORECASE)):
        delimiter = delimiter or (hint[1] if hint[1].isascii() else None)
        lines[0] = ""
    readings = [_read_with(mark, lines, usual) for mark in delimiter or _DELIMITERS]
    best = max(filter(None, readings), key=_merit, default=None)
    if delimiter is None and (best is None or len(best.columns) == 1):
        spaced = _read_with(" ", lines, usual)  # as R's write.table and numpy's savetxt write
        if spaced and spaced.evident and spaced.known >= (best.known if best else 0):
            return spaced
    return best


def _merit(reading: Dialect) -> tuple[int, ...]:
    return reading.known, len(reading.columns) > 1, reading.agreeing


def _read_with(delimiter: str, lines: Sequence[str], usual: Collection[str]) -> Dialect | None:
    rows: list[Record] = []
    try:
        rows.extend(row for row in records(lines, delimiter) if row.filled and row.closed)
    except LongCell:
        if not rows:
            return None
    data = [row for row in rows if not row.is_comment] or rows
    if not data:
        return None
    # Later rows break a tie, since titles come first.
    width, agreeing = Counter(len(row.cells) for row in reversed(data)).most_common(1)[0]
    used = max(row.filled for row in data if len(row.cells) == width)

    def known(row: Record) -> int:
        return len({column_key(_uncommented(cell, usual)) for cell in row.cells[:100]} & {*usual})

    def fits(row: Record) -> bool:
        wide_enough = len(row.cells) >= used or _lacks_row_names(row, data, lines, delimiter)
        return wide_enough and (2 * row.filled > used or row.filled + 1 == used == len(data) == 2)

    header = next(filter(fits, data), data[0])
    named = max(islice(rows, 50), key=lambda row: (known(row), not row.is_comment))
    if known(named) > max(known(header), 1):
        header = named
    elif usual and all(map(_is_value, header.cells)):
        # This is data, so the row above is no title: it is a header that is commented, as numpy
        # writes it, or one that fits badly and must be complained of.
        above = [row for row in rows if row.start < header.start]
        header = above[-1] if above else header
    columns = [cell.strip() for cell in header.cells]
    if header.is_comment:
        columns[0] = _uncommented(columns[0], usual)
        if delimiter == " " and not columns[0]:
            del columns[0]
    if _lacks_row_names(header, data, lines, delimiter):
        columns.insert(0, "")
    while len(columns) > 1 and not columns[-1]:
        columns.pop()
    return Dialect(
        delimiter,
        columns,
        body=header.stop,
        titles=sum(row.start < header.start for row in rows),
        known=known(header),
        agreeing=agreeing,
        evident=len(columns) > 1
        and any(
            len(row.cells) > 1 and (any(map(_is_value, row.cells)) or known(header) > 1)
            for row in data
            if row.start > header.start
        ),
    )


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or cell.strip().lower() in (*TRUE_WORDS, *FALSE_WORDS)


def _uncommented(name: str, usual: Collection[str]) -> str:
    return name if column_key(name) in usual else name.lstrip("# ")


def _lacks_row_names(
    header: Record, rows: Sequence[Record], lines: Sequence[str], delimiter: str
) -> bool:
    """Whether this is the header of R's write.table, which names no column for the row names."""
    body = [row for row in rows if row.start > header.start]
    if not body or any(len(row.cells) != len(header.cells) + 1 for row in body):
        return False
    names = [row.cells[0] for row in body]
    numbered = names == [str(number) for number in range(1, len(body) + 1)]
    return (
        len(set(names)) == len(body)
        and any(row.cells[-1].strip() for row in body)
        and (numbered or names[: len(header.cells)] == header.cells[: len(names)])
        # An unquoted decimal comma also makes one cell too many.
        and (delimiter != "," or lines[body[0].start].startswith('"'))
    )
