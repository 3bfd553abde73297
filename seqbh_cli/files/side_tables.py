"""The small tables beside the data: hypotheses, critical values and a covariance matrix."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.errors import DataError, Notices
from seqbh_cli.core.hypothesis import TABLE_REFINEMENTS
from seqbh_cli.core.limits import MAX_CORRELATED_STREAMS, MAX_CRITICAL_VALUES, MAX_STREAMS
from seqbh_cli.core.rows import ROLES
from seqbh_cli.files.cells.fields import FIELDS, WORD_FIELDS, read_field
from seqbh_cli.files.cells.numbers import Numbers
from seqbh_cli.files.cells.streams import NAMELESS, Streams
from seqbh_cli.files.sources.header import Header
from seqbh_cli.files.sources.inputs import Sources
from seqbh_cli.files.sources.messages import listed
from seqbh_cli.files.sources.spelling import Context, Spelling, looks_numeric
from seqbh_cli.files.sources.table import Cells, Chunk, Table, all_text
from seqbh_cli.files.sources.text_table import TextTable


def read_hypotheses(
    path: str, spelling: Spelling, notices: Notices
) -> tuple[list[str], dict[str, list[Any]]]:
    """The streams' names, and for each field in the table its values, None where empty."""
    context = Context(spelling, notices)
    known, missing = (*FIELDS, *TABLE_REFINEMENTS), context.missing
    with _open(path, context, {*ROLES["stream"].usual, *known}) as table:
        header = Header(table)
        key = header.usual("stream", ROLES["stream"].usual)
        key = header.usual("stream", ["name", "hypothesis"]) if key is None else key
        if key is None:
            raise header.lacks("'stream'")
        columns: dict[str, int] = {}
        for name in known:
            with _perhaps_a_remark(name, context):
                columns |= header.called([name])
        header.taken.update(at for at, name in enumerate(header.keys) if name in TABLE_REFINEMENTS)
        _warn_of_unknown(header, ("stream", *known), context)
        whole = _whole(table, [key, *columns.values()], MAX_STREAMS)
        streams = Streams(context)
        stream = _named(whole[key], streams)
        is_repeat = stream != np.arange(len(stream))
        whole[key].refuse(is_repeat, "{} is listed twice. Keep one row a stream.")
        others = "range", "stratified", *WORD_FIELDS
        numeric = [column for name, column in columns.items() if name not in others]
        numbers = Numbers(table, numeric, context, whole)
        described = {}
        for name, column in columns.items():
            with _perhaps_a_remark(name, context):
                described[name] = read_field(name, whole[column], numbers, missing, streams.names)
    return streams.names, described


@contextmanager
def _perhaps_a_remark(name: str, notices: Notices) -> Iterator[None]:
    """Release 1.0.0 ignored the refinements' columns, so a table may use them for anything."""
    try:
        yield
    except DataError as error:
        if name in FIELDS:
            raise
        notices.warn(f"{error} So the column {name!r} is not used.")


def read_critical_values(path: str, spelling: Spelling, notices: Notices) -> dict[str, Any]:
    """Columns "s" and "B", and "A", "n" and "stream" where present. An empty bound is NaN."""
    context = Context(spelling, notices)
    known = {"s": ["s"], "A": ["a", "a_s"], "B": ["b", "b_s"], "n": ["n"]}
    keys = {**known, "stream": list(ROLES["stream"].usual)}
    with _open(path, context, set().union(*keys.values())) as table:
        header = Header(table)
        columns = {
            name: found for name in keys if (found := header.usual(name, keys[name])) is not None
        }
        for name in ("s", "B"):
            if name not in columns:
                raise header.lacks(repr(name), "Critical values need the columns s, A and B.")
        _warn_of_unknown(header, list(keys), context)
        whole = _whole(table, list(columns.values()), MAX_CRITICAL_VALUES)
        numeric = {name: column for name, column in columns.items() if name in known}
        numbers = Numbers(table, list(numeric.values()), context, whole)
        result: dict[str, Any] = {
            name: numbers.read(whole[column], infinite=name in ("A", "B"))
            for name, column in numeric.items()
        }
    level = result["s"]
    is_level = (level >= 1) & (level <= MAX_STREAMS) & (level == np.rint(level))
    whole[columns["s"]].refuse(~is_level, "{} is not a whole number from 1 to K.")
    result["s"] = level.astype(np.int64)
    if "n" in result:
        empty = np.isnan(result["n"])
        whole[columns["n"]].refuse(empty, "the size is missing. Fill it in on every row.")
    if "stream" in columns:
        streams = Streams(context)
        stream = _named(whole[columns["stream"]], streams)
        result["stream"] = [streams.names[index] for index in stream.tolist()]
    return result


def read_covariance(
    path: str, spelling: Spelling, notices: Notices
) -> tuple[Floats, list[str] | None]:
    """A square matrix, and the streams' names if its rows or columns are labelled with any."""
    context = Context(spelling, notices)
    with _open(path, context, ()) as table:
        if len(table.columns) > MAX_CORRELATED_STREAMS + 1:
            raise DataError(
                f"{table.name} is larger than {MAX_CORRELATED_STREAMS:,} streams, the limit."
            )
        columns = list(range(len(table.columns)))
        top: list[str] | None = table.columns
        whole = _whole(table, columns, MAX_CORRELATED_STREAMS, may_be_empty=True)
        if isinstance(table, TextTable) and not _has_header(table.columns, whole):
            whole, top = _with_header_as_row(table, whole), None
        side = None
        if len(columns) == len(whole.rows) + 1:
            # pandas puts its index last in Parquet.
            labels = columns.pop(-1 if table.columns[-1].startswith("__index") else 0)
            side = [text.strip() for text in whole[labels].text().to_pylist()]
            numeric = all(map(looks_numeric, side)) and not _counts(side)
            if numeric and side != [table.columns[column] for column in columns]:
                columns.append(labels)  # they are entries after all, and a row is lacking
        if len(columns) != len(whole.rows) or not columns:
            raise DataError(
                f"{table.name} has {len(whole.rows)} rows and {len(columns)} columns of numbers. "
                "A covariance matrix is square."
            )
        numbers = Numbers(table, columns, context, whole)
        matrix = np.column_stack([numbers.read(whole[column]) for column in columns])
    for column, empty in zip(columns, np.isnan(matrix).T, strict=True):
        whole[column].refuse(empty, "the entry is missing. Write out the whole matrix.")
    top = top and [top[column].strip() for column in columns]
    return matrix, _matrix_names(table.name, top, side)


def read_texts(path: str, names: Collection[str], notices: Notices) -> list[dict[str, str]]:
    """Each row's cells in those of these columns that the table has."""
    with _open(path, Context(Spelling(), notices), names) as table:
        found = Header(table).called(names)
        whole = _whole(table, list(found.values()), MAX_STREAMS)
        columns = [[cell.strip() for cell in whole[at].text().to_pylist()] for at in found.values()]
    return [dict(zip(found, row, strict=True)) for row in zip(*columns, strict=True) if any(row)]


@contextmanager
def _open(path: str, context: Context, usual: Collection[str]) -> Iterator[Table]:
    with Sources(context, usual) as sources:
        table, *others = sources.tables([path])
        if others:
            raise DataError(f"{path} holds several files. Give this table as one.")
        yield table


def _whole(table: Table, columns: Sequence[int], most: int, may_be_empty: bool = False) -> Chunk:
    """All the rows at once."""
    chunks, count = [], 0
    for chunk in table.chunks(all_text(columns)):
        chunks.append(chunk)
        if (count := count + len(chunk.rows)) > most:
            raise DataError(f"{table.name} has more than {most:,} rows, which is the limit.")
    if not chunks and not may_be_empty:
        raise DataError(f"{table.name} has a header but no rows.")
    arrays = {
        column: pa.concat_arrays(
            [chunk.arrays[column] for chunk in chunks] or [pa.array([], "string")]
        )
        for column in columns
    }
    return Chunk(table, arrays, np.concatenate([np.empty(0, int), *(c.rows for c in chunks)]))


def _named(cells: Cells, streams: Streams) -> Ints:
    stream = streams.read([cells])
    cells.refuse(stream == NAMELESS, "the stream has no name. Fill it in on every row.")
    return stream


def _warn_of_unknown(header: Header, known: Sequence[str], notices: Notices) -> None:
    table = header.table
    if unknown := [table.columns[c] for c in header.free() if not header.is_identifier(c)]:
        notices.warn(
            f"{table.name}: unknown columns were not used: {listed(unknown)}. "
            f"The known ones are {', '.join(known)}."
        )


def _has_header(first_row: list[str], below: Chunk) -> bool:
    """Whether a matrix's first row is labels. Those may be numbers, so its shape must tell."""
    corner, *others = first_row
    numbers = [text for text in others or [corner] if looks_numeric(text)]
    if not all(map(str.isdigit, numbers)) or len(set(numbers)) < len(numbers):
        return False
    if not corner or len(numbers) < len(others or [corner]):
        return True
    if not looks_numeric(corner):  # a title for the labels, or the first row's own label
        return len(below.rows) == len(others)
    return corner.isdigit() and corner not in others and len(below.rows) == len(first_row)


def _with_header_as_row(table: TextTable, below: Chunk) -> Chunk:
    arrays = {
        column: pa.concat_arrays([pa.array([table.columns[column]]), array])
        for column, array in below.arrays.items()
    }
    table.columns = [str(column + 1) for column in arrays]
    return replace(below, arrays=arrays, rows=np.insert(below.rows, 0, table.header_row))


def _counts(labels: list[str]) -> bool:
    """Whether labels only number the rows or columns, as R and pandas do for want of names."""
    return any(
        labels == [form.format(start + place) for place in range(len(labels))]
        for form in ("{}", "V{}", "X{}", "[,{}]", "[{},]", "column_{}")
        for start in (0, 1)
    )


def _letters(label: str) -> str:
    """What survives when R makes a column's name of 'pain score' or '007'."""
    return "".join(filter(str.isalnum, label.casefold())).removeprefix("x")


def _matrix_names(file: str, top: list[str] | None, side: list[str] | None) -> list[str] | None:
    named = [labels for labels in (side, top) if labels and not _counts(labels)]
    if not named:
        return None
    if list(map(_letters, named[0])) != list(map(_letters, named[-1])):
        raise DataError(
            f"{file} labels its rows {listed(named[0], 5)} but its columns "
            f"{listed(named[-1], 5)}. They must be the same, in the same order."
        )
    if len(set(named[0])) < len(named[0]) or not all(named[0]):
        raise DataError(f"{file} needs a different name for each stream: {listed(named[0], 10)}.")
    return named[0]
