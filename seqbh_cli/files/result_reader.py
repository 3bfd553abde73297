"""The results of an earlier analysis, in any of the formats that programs read."""

import csv
import io
import json
import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from functools import cached_property
from pathlib import Path
from typing import Any

from seqbh_cli.core.errors import DataError, Notices
from seqbh_cli.core.replaying.results.previous import Run, Stop
from seqbh_cli.core.vocabulary import DECISIONS
from seqbh_cli.files.cells import dates
from seqbh_cli.files.writers import as_json, as_spreadsheet_text, to_json

_NUMBERS = "n_obs", "statistic", "boundary", "estimate_unadjusted"
_COLUMNS = "stream", "decision", "stop_time", *_NUMBERS, "lower_s"
_MALFORMED = ValueError, TypeError, LookupError, AttributeError, OSError, RecursionError, csv.Error
_SECOND = 10**6  # results give times in microseconds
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
        from seqbh_cli.files.side_tables import read_texts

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
    readings = _Times(stops.values()).readings
    if about is None:
        return Run(stops, readings)
    about = json.loads(to_json(about))
    design, source = about["design"], about["input"]
    stated = {**design, **about, "columns": source["columns"]}
    stated["where"] = [each["condition"] for each in source.get("where", ())]
    tables = design.get("tables")
    entries = {
        each.get("name"): each | ({"table": tables[each["table"]]} if tables else {})
        for each in design["streams"]
    }
    settings = {name: stated[name] for name in stated if name not in _NOT_SETTINGS}
    return Run(stops, readings, settings, entries)


def with_names_of(run: Run, names: Collection[str]) -> Run:
    """CSV puts an apostrophe before a name that a spreadsheet would run."""
    if not any(name.startswith("'") and name not in names for name in run.stops):
        return run
    written = {as_spreadsheet_text(name): name for name in names if name not in run.stops}
    stops = {written.get(name, name): stop for name, stop in run.stops.items()}
    return replace(run, stops=stops)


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


class _Times:
    """The times of one run, which a spreadsheet may have respelt."""

    def __init__(self, stops: Iterable[Stop]) -> None:
        self._stops = stops

    @cached_property
    def _orders(self) -> list[str]:
        """Of day and month, as far as the dates together show it."""
        return dates.possible_orders(set(map(dates.without_clock, {s.time for s in self._stops})))

    def readings(self, time: str) -> set[object]:
        """The number, or the instants, that a time may be. A label has none."""
        with suppress(InvalidOperation, TypeError):  # the label sNaN has no hash
            return {Decimal(time.replace(",", "."))}
        instants: set[object] = set()
        for instant in filter(None, (dates.parse_date(time, order) for order in self._orders)):
            start = instant.nanoseconds // 1000
            instants.add(start)
            if days := dates.days_covered(instant, time, None):
                # Once any row has a time of day, a look at a day is at the day's last instant.
                instants.add(start + days * 86_400 * _SECOND - 1)
            elif time.count(":") == 1:  # the seconds were dropped
                instants.update(range(start, start + 60 * _SECOND, _SECOND))
        return instants
