"""Sheets as CSV, JSON, JSON lines and Parquet."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, BinaryIO

from seqbh_cli.core.sheet import Sheet

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_SIGNED_NUMBERS = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?( [+-]?[\d.]+(e[+-]?\d+)?)*")


def write_csv(sheets: Iterable[Sheet], file: BinaryIO, *, header: bool = True) -> None:
    for sheet in sheets:
        text = io.StringIO()
        # With "\r\n" the csv module quotes a cell that holds either character; then end with "\n".
        writer = csv.writer(_LineEnds(text), lineterminator="\r\n")
        if header:
            writer.writerow(sheet.columns)
        header = False
        columns = (_csv_cells(cells, sheet.examples[name]) for name, cells in sheet.columns.items())
        writer.writerows(zip(*columns, strict=True))
        file.write(text.getvalue().encode())


class _LineEnds:
    def __init__(self, text: io.StringIO) -> None:
        self._write = text.write

    def write(self, line: str) -> None:
        self._write(line[:-2] + "\n")


def _csv_cells(cells: list[Any], example: Any) -> list[Any]:
    if isinstance(example, int | float):
        return cells
    spelled = {cell: _inert(_as_json(cell)) for cell in set(cells)}
    return [spelled[cell] for cell in cells]


def _inert(text: str | None) -> str | None:
    """An apostrophe keeps a spreadsheet from running the text as a formula."""
    if text and _FORMULA.match(text) and not _SIGNED_NUMBERS.fullmatch(text):
        return "'" + text
    return text


def _as_json(cell: Any) -> Any:
    return cell.isoformat() if isinstance(cell, date) else cell


to_json = json.JSONEncoder(allow_nan=False, default=_as_json).encode


def write_jsonl(sheets: Iterable[Sheet], file: BinaryIO) -> None:
    for sheet in sheets:
        file.write("".join(to_json(row) + "\n" for row in sheet.rows()).encode())


def write_json(sheets: Iterable[Sheet], file: BinaryIO, about: Mapping[str, Any]) -> None:
    """One object: the fields of `about`, then the rows as "results", one to a line."""
    fields = "".join(f" {to_json(name)}: {to_json(value)},\n" for name, value in about.items())
    file.write(f'{{\n{fields} "results": ['.encode())
    comma = ""
    for sheet in sheets:
        for row in sheet.rows():
            file.write(f"{comma}\n  {to_json(row)}".encode())
            comma = ","
    file.write(b"\n ]\n}\n")


def as_arrow(sheet: Sheet) -> Any:
    import pyarrow as pa

    types = {name: pa.scalar(example).type for name, example in sheet.examples.items()}
    return pa.table({name: pa.array(cells, types[name]) for name, cells in sheet.columns.items()})


def write_parquet(sheets: Iterable[Sheet], file: BinaryIO) -> None:
    import pyarrow.parquet as pq

    tables = map(as_arrow, sheets)
    first = next(tables)
    with pq.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
