"""A delimited text file as a table.

pyarrow parses each block of lines, straight into numbers where it can. Only a block with
irregular lines (blank, ragged, padded, or broken inside quotes), or a little text, is split up in
Python.
"""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.csv

from seqbh_cli.core.errors import DataError
from seqbh_cli.core.limits import MAX_COLUMNS, MAX_LINE_BYTES
from seqbh_cli.files.sources.dialect import (
    SAMPLE_LINES,
    Dialect,
    LongCell,
    Record,
    find_dialect,
    records,
)
from seqbh_cli.files.sources.lines import Block, CommentedRows, Pieces, blocks
from seqbh_cli.files.sources.messages import fault, quoted
from seqbh_cli.files.sources.spelling import Context
from seqbh_cli.files.sources.table import Chunk, Wanted, all_text

_COMMON_MISSING = ["", "NA", "N/A", "null", "NULL", ".", "#N/A"]  # the rest are found as text
_TOTALS = rb'"? *((?:grand )?totals?|sum|mean|average):? *"?'
_SAMPLE_BYTES = 1 << 20
_FEW_BYTES = 1 << 15
_UNCLOSED = "a quotation mark opens here and is not closed. The file may be truncated."


class TextTable:
    def __init__(
        self, name: str, pieces: Callable[[], Pieces], context: Context, usual: Collection[str]
    ) -> None:
        self.name, self._context, spelling = name, context, context.spelling
        self._pieces = pieces
        self.unread_indexes: Mapping[str, range] = {}
        self._missing = [*_COMMON_MISSING, *spelling.missing]
        self._latest: list[Chunk] = []
        rest = self._blocks()
        head, dialect = self._find_header(rest, spelling.delimiter, usual)
        self._rest = rest if context.live else None
        self._first = head.after(dialect.body)
        self._delimiter = dialect.delimiter
        self.delimiter: str | None = dialect.delimiter
        self.columns = dialect.columns
        self.header_row = dialect.body
        self._header_line = head.data.split(b"\n", dialect.body)[dialect.body - 1]
        if len(self.columns) > MAX_COLUMNS:
            raise DataError(f"{name} has more than {MAX_COLUMNS:,} columns, which is the limit.")
        if dialect.titles:
            context.note(f"{name}: the table starts in row {dialect.body}; text above was skipped.")

    def chunks(self, wanted: Wanted) -> Iterator[Chunk]:
        if self._rest is None:
            yield from self._parse_all(self._body(), wanted)
            return
        # Text shows how the numbers are spelt, which a pipe cannot be asked again.
        for chunk in self._parse_all(chain([self._first], self._rest), all_text(list(wanted()))):
            self._latest = [chunk]
            yield chunk

    def sample(self, columns: Sequence[int]) -> Chunk | None:
        return self._parse(self._first, all_text(columns)())[0]

    def survey(self, columns: Sequence[int]) -> Iterable[Chunk]:
        if self._context.live:
            return self._latest or list(filter(None, [self.sample(columns)]))
        return self.chunks(all_text(columns))

    def _blocks(self) -> Iterator[Block]:
        return blocks(self.name, self._pieces(), self._context.spelling.encoding, self._context)

    def _find_header(
        self, source: Iterator[Block], delimiter: str | None, usual: Collection[str]
    ) -> tuple[Block, Dialect]:
        head, dialect = Block(b"", 1, 0, 0.0), None
        for block in source:
            head += block
            # A few long lines show as much as many short ones.
            end = head.data.find(b"\n", _SAMPLE_BYTES)
            enough = max(head.data.count(b"\n", 0, end), 3) if end > 0 else SAMPLE_LINES
            enough = min(enough, SAMPLE_LINES)
            lines = head.data.split(b"\n", enough)[:-1]
            dialect = find_dialect([line.decode() for line in lines], delimiter, usual)
            if len(lines) >= enough or (self._context.live and dialect and dialect.evident):
                break
        if dialect is None:
            if head.data.strip(b' \t\n,;|"'):
                raise DataError(f"{self.name} has no header row, or a quote in it is not closed.")
            raise DataError(f"{self.name} is empty.")
        return head, dialect

    def _body(self) -> Iterator[Block]:
        for block in self._blocks():
            above = self.header_row + 1 - block.first
            if above < block.count:
                yield block.after(above) if above > 0 else block

    def _parse_all(self, body: Iterable[Block], wanted: Wanted) -> Iterator[Chunk]:
        unclosed = last = warning = None
        commented = CommentedRows()
        for block in body:
            last = block if block.count else last
            lines: Block = unclosed + block if unclosed else block
            chunk, unclosed = self._parse(lines, wanted())
            if chunk:
                commented.see(lines, chunk.rows)
                # A pipe may never end.
                if self._context.live and not warning and (warning := commented.warning(self.name)):
                    self._context.warn(warning)
                yield chunk
            if unclosed and len(unclosed.data) > MAX_LINE_BYTES:
                break
        if unclosed:
            raise fault(self.name, unclosed.first, None, _UNCLOSED)
        if last and not self._context.live:
            self._warn_of_totals(last)
            if warning := commented.warning(self.name):
                self._context.warn(warning)

    def _warn_of_totals(self, last: Block) -> None:
        """A spreadsheet's row of sums would pass for one more subject or stream."""
        data = last.data[-_SAMPLE_BYTES:].rstrip(b" \n" + self._delimiter.encode())
        above, _, line = data.rpartition(b"\n")
        label = re.match(_TOTALS + re.escape(self._delimiter.encode()), line, re.IGNORECASE)
        if label and label[1] not in above:
            self._context.warn(
                f"{self.name}: the last row, {quoted(line.decode(errors='replace'))}, was read "
                "like any other. If it sums up those above, delete it."
            )

    def _parse(
        self, block: Block, types: Mapping[int, pa.DataType]
    ) -> tuple[Chunk | None, Block | None]:
        """The rows of a block, and the lines left over if it ends inside quotes."""
        # pyarrow's parser leaves threads behind, which would keep a simulation from forking.
        is_small_text = len(block.data) < _FEW_BYTES and set(types.values()) == {pa.string()}
        is_worth_arrow = self._context.live or not is_small_text
        arrays = self._parse_regular(block, types) if is_worth_arrow else None
        if arrays is None:
            return self._parse_irregular(block, list(types))
        rows = np.arange(block.first, block.first + block.count)
        return Chunk(self, arrays, rows, block.progress), None

    def _parse_regular(
        self, block: Block, types: Mapping[int, pa.DataType]
    ) -> dict[int, pa.Array] | None:
        """Columns, if each line is one row with the same number of cells."""
        data, delimiter = block.data, self._delimiter
        if not data or delimiter == " " or (b'"' in data and _has_padded_quotes(data, delimiter)):
            return None
        try:
            last = next(records([data[data.rfind(b"\n", 0, -1) + 1 : -1].decode()], delimiter))
        except LongCell:
            return None
        if not last.closed or len(last.cells) < len(self.columns):
            return None
        # Cells beyond the header must be empty, which is all that the null type takes.
        beyond = dict.fromkeys(range(len(self.columns), len(last.cells)), pa.null())
        text = dict.fromkeys(types, pa.string())
        for attempt in [types] if types == text else [types, text]:
            table = self._read_csv(data, len(last.cells), {**attempt, **beyond})
            if table is None:
                continue
            numbers = [table[str(column)] for column in attempt if attempt[column] != pa.string()]
            full = any(not column.null_count for column in numbers)
            if table.num_rows != block.count or (not full and self._has_false_rows(data)):
                return None
            return {column: table[str(column)].combine_chunks() for column in types}
        return None

    def _read_csv(
        self, data: bytes, width: int, types: Mapping[int, pa.DataType]
    ) -> pa.Table | None:
        if width > 2 * MAX_COLUMNS:
            return None
        # pyarrow's threads may let go of their input late, and must not need Python to do so.
        copy = pa.allocate_buffer(len(data))
        memoryview(copy).cast("B")[:] = data
        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(copy),
                pyarrow.csv.ReadOptions(
                    column_names=list(map(str, range(width))),
                    block_size=max(1 << 20, 256 * width),
                ),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter),
                pyarrow.csv.ConvertOptions(
                    column_types={str(column): kind for column, kind in types.items()},
                    include_columns=list(map(str, types)),
                    null_values=self._missing,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None

    def _has_false_rows(self, data: bytes) -> bool:
        """Whether a line is only delimiters, or is the header again."""
        blank = b'[ \t"' + re.escape(self._delimiter.encode()) + b"]*"
        pattern = b"\n(?:" + blank + b"|" + re.escape(self._header_line) + b")\n"
        return re.search(pattern, b"\n" + data) is not None

    def _parse_irregular(
        self, block: Block, columns: Sequence[int]
    ) -> tuple[Chunk | None, Block | None]:
        lines = block.data.decode().split("\n")[:-1]
        cells, rows, unclosed = [], [], None
        try:
            for record in records(lines, self._delimiter):
                if not record.closed:
                    unclosed = block.after(record.start)
                elif self._is_row(record, lines, block.first + record.start):
                    cells.append(record.cells)
                    rows.append(block.first + record.start)
        except LongCell as error:
            problem = (
                f"a cell is longer than {csv.field_size_limit():,} characters, which is the "
                "limit, or a quotation mark is not closed."
            )
            raise fault(self.name, block.first + error.args[0], None, problem) from None
        arrays = {
            column: pa.array([row[column] for row in cells], pa.string()) for column in columns
        }
        return Chunk(self, arrays, np.array(rows), block.progress) if rows else None, unclosed

    def _is_row(self, record: Record, lines: Sequence[str], row: int) -> bool:
        cells, width, line = record.cells, len(self.columns), lines[record.start]
        if not "".join(cells).strip():
            return False
        if line.encode() == self._header_line:
            self._context.warn(
                f"{self.name} repeats its header, as files joined together do. The repeat was "
                "skipped; check that no rows are there twice."
            )
            return False
        if record.stop > record.start + 1 and width > 1:
            spanned = lines[record.start : record.stop]
            if all(part.count(self._delimiter) == width - 1 for part in spanned):
                raise fault(self.name, row, None, "a stray quotation mark joins several rows.")
        if len(cells) >= width and not "".join(cells[width:]).strip():
            return True
        if record.is_comment:
            return False
        remedy = (
            "The file may be truncated; or delete the row, if it is not data."
            if len(cells) < width
            else f"Put quotes around cells that hold {self._delimiter!r}, or give `delimiter`."
        )
        found = f"{quoted(line)} has {len(cells)} cell{'s' * (len(cells) > 1)}"
        raise fault(self.name, row, None, f"{found}, but the header has {width}. {remedy}")


def _has_padded_quotes(data: bytes, delimiter: str) -> bool:
    """pyarrow takes a quotation mark after a space for part of the text."""
    padded = b"[\n" + re.escape(delimiter.encode()) + b'] +"'
    return b' "' in data and re.search(padded, b"\n" + data) is not None
