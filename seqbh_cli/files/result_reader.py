"""The results of an earlier analysis, in any of the formats that programs read."""

import csv
import io
import json
import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from seqbh_cli.core.errors import DataError, Notices
from seqbh_cli.core.replaying.previous import Run, Stop
from seqbh_cli.core.vocabulary import DECISIONS
from seqbh_cli.files.writers import as_json, as_spreadsheet_text, to_json

_NUMBERS = "n_obs", "statistic", "boundary", "estimate_unadjusted"
_COLUMNS = "stream", "decision", "stop_time", *_NUMBERS, "lower_s"
_MALFORMED = ValueError, TypeError, LookupError, AttributeError, OSError, RecursionError, csv.Error
_NOT_SETTINGS = {
    "format",
    "version",
    "seqbh_version",
    "input",
    "design",
    "results",
    "streams",
    "tables",
}


def read_results(path: str, notices: Notices) -> Run:
    """A file is taken exactly as it was written, or failing that as a spreadsheet has saved it."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path!r}: {error.strerror or error}.") from None
    with suppress(*_MALFORMED):
        return as_run(*_parsed(content))
    with suppress(*_MALFORMED):
        from seqbh_cli.files.reading.side_tables import read_texts

        return as_run(read_texts(path, _COLUMNS, notices))
    raise DataError(
        "`previous` needs the results of an earlier analyze, as CSV, JSON, JSON lines or Parquet, "
        f"with a stream and a decision in each row. {path!r} is not that."
    )


def as_run(rows: Iterable[Mapping[str, Any]], about: Mapping[str, Any] | None = None) -> Run:
    """`about` is what a JSON result records beside its rows."""
    stops = {}
    for row in rows:
        name, decision = str(row["stream"]), row["decision"]
        if decision not in DECISIONS or name in stops or "lower_s" in row:  # as in a trace
            raise ValueError(name)
        numbers = (_number(row.get(each)) for each in _NUMBERS)
        stops[name] = Stop(decision, _time(row.get("stop_time")), *numbers)
    if not stops:
        raise ValueError("no rows")
    if about is None:
        return Run(stops)
    about = json.loads(to_json(about))
    design, source = about["design"], about["input"]
    stated = {**design, **about, "columns": source["columns"]}
    stated["where"] = [each["condition"] for each in source.get("where", ())]
    tables = design.get("tables")
    entries = {
        each.get("name"): each | ({"table": tables[each["table"]]} if tables else {})
        for each in design["streams"]
    }
    return Run(stops, {name: stated[name] for name in stated if name not in _NOT_SETTINGS}, entries)


def with_names_of(run: Run, names: Collection[str]) -> Run:
    """CSV puts an apostrophe before a name that a spreadsheet would run."""
    if not any(name.startswith("'") and name not in names for name in run.stops):
        return run
    written = {as_spreadsheet_text(name): name for name in names if name not in run.stops}
    stops = {written.get(name, name): stop for name, stop in run.stops.items()}
    return Run(stops, run.settings, run.entries)


def _parsed(content: bytes) -> tuple[Iterable[Mapping[str, Any]], Mapping[str, Any] | None]:
    if content.startswith(b"PAR1"):
        import pyarrow as pa
        import pyarrow.parquet as pq

        return pq.ParquetFile(pa.BufferReader(content)).read().to_pylist(), None
    text = content.decode(json.detect_encoding(content))
    if not text.lstrip().startswith("{"):
        return csv.DictReader(io.StringIO(text, newline="")), None
    first, _ = json.JSONDecoder().raw_decode(text.lstrip())
    if "results" in first:
        return first.pop("results"), first
    return [json.loads(line) for line in text.split("\n") if line.strip()], None


def _number(cell: Any) -> float:
    """These serve only to tell the cause of a change, so one that cannot be read is no error."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return math.nan


def _time(label: Any) -> str:
    """One spelling for a time, whatever format it came through."""
    text = "" if label is None else str(as_json(label))
    return text.removeprefix("'").removesuffix(".0").removesuffix("T00:00:00")
