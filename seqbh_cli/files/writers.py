"""Output tables as CSV, JSON, JSON lines and Parquet."""

import json
import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, BinaryIO

from seqbh_cli.core.output_table import OutputTable

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_SIGNED_NUMBERS = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?( [+-]?[\d.]+(e[+-]?\d+)?)*")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_STARTS_A_FORMULA = re.compile(f"\0(?:{_FORMULA.pattern})")  # among cells that follow a NUL each
_SAMPLE = 512  # cells that show whether a column repeats itself


def write_csv(parts: Iterable[OutputTable], file: BinaryIO, *, header: bool = True) -> None:
    """The csv module's dialect, but spelled a column at a time, which is much quicker."""
    for output in parts:
        columns = [
            _csv_cells(cells, output.examples[name]) for name, cells in output.columns.items()
        ]
        lines = [",".join(map(_quoted, output.columns))] if header else []
        lines += map(",".join, zip(*columns, strict=True))
        header = False
        if len(columns) == 1:
            lines = [line or '""' for line in lines]  # or readers would skip the row
        file.write("\n".join([*lines, ""]).encode())


def _csv_cells(cells: list[Any], example: Any) -> list[str]:
    is_number = isinstance(example, int | float)
    if len(set(cells[:_SAMPLE])) > _SAMPLE * 0.9:
        if is_number:
            return ["" if cell is None else str(cell) for cell in cells]
        if _are_plain(cells):
            return cells
    spell = str if is_number else _csv_text
    spelled = {cell: "" if cell is None else spell(cell) for cell in set(cells)}
    return list(map(spelled.__getitem__, cells))


def _are_plain(cells: list[Any]) -> bool:
    if set(map(type, cells)) != {str}:
        return False
    joined = "\0" + "\0".join(cells)
    return not (_NEEDS_QUOTES.search(joined) or _STARTS_A_FORMULA.search(joined))


def _csv_text(cell: Any) -> str:
    return _quoted(as_spreadsheet_text(str(as_json(cell))))


def as_spreadsheet_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running it."""
    return "'" + text if _FORMULA.match(text) and not _SIGNED_NUMBERS.fullmatch(text) else text


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def as_json(cell: Any) -> Any:
    return cell.isoformat() if isinstance(cell, date) else cell


to_json = json.JSONEncoder(allow_nan=False, default=as_json).encode


def write_jsonl(parts: Iterable[OutputTable], file: BinaryIO) -> None:
    for output in parts:
        file.write("".join(to_json(row) + "\n" for row in output.rows()).encode())


def write_json(parts: Iterable[OutputTable], file: BinaryIO, about: Mapping[str, Any]) -> None:
    """One object: the fields of `about`, then the rows as "results", one to a line."""
    fields = "".join(f" {to_json(name)}: {to_json(value)},\n" for name, value in about.items())
    file.write(f'{{\n{fields} "results": ['.encode())
    comma = ""
    for output in parts:
        for row in output.rows():
            file.write(f"{comma}\n  {to_json(row)}".encode())
            comma = ","
    file.write(b"\n ]\n}\n")


def as_arrow(output: OutputTable) -> Any:
    import pyarrow as pa

    def column(cells: list[Any], example: Any) -> Any:
        if isinstance(example, float):  # pyarrow refuses a whole number beyond 2⁵³ as a double
            cells = [cell if cell is None else float(cell) for cell in cells]
        return pa.array(cells, pa.scalar(example).type)

    return pa.table(
        {name: column(cells, output.examples[name]) for name, cells in output.columns.items()}
    )


def write_parquet(parts: Iterable[OutputTable], file: BinaryIO) -> None:
    import pyarrow.parquet as pq

    tables = map(as_arrow, parts)
    first = next(tables)
    with pq.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
