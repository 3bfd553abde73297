"""Delta, Iceberg and Hudi tables, whose folders keep superseded parts beside the current ones."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from seqbh_cli.core.errors import DataError

_EXPORTS = {
    "Delta": "pyarrow.parquet.write_table(DeltaTable(FOLDER).to_pyarrow_table(), FILE)",
    "Iceberg": "DuckDB's COPY (FROM iceberg_scan(FOLDER)) TO FILE",
    "Hudi": "spark.read.format('hudi').load(FOLDER).write.parquet(NEW_FOLDER)",
}
# Features of a Delta table that may change what its parts mean are judged by their use.
_KNOWN_FEATURES = {
    *("columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "v2Checkpoint"),
    *("vacuumProtocolCheck", "variantType"),
}


def format_around(file: Path) -> str | None:
    """The format of the table that a file is part of, if there is one."""
    return next(filter(None, map(_format_of, _possible_roots(file.absolute().parent))), None)


def current_parts(folder: Path, files: Sequence[Path]) -> list[Path]:
    """Those of a folder's Parquet files that no table has superseded."""
    top, format_of = _possible_roots(folder.absolute())[-1], cache(_format_of)
    by_root: dict[Path, list[Path]] = {}
    for file in map(Path.absolute, files):
        within = (parent for parent in file.parents if parent.is_relative_to(top))
        if root := next(filter(format_of, within), None):
            by_root.setdefault(root, []).append(file)
    superseded: set[Path] = set()
    for root, parts in by_root.items():
        kind = str(format_of(root))
        try:
            current = _current(kind, root, parts)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            current = None  # the log is not as its format prescribes
        if current is None:
            raise DataError(
                f"{folder} holds {'an' if kind == 'Iceberg' else 'a'} {kind} table, and which of "
                "its rows are current cannot be told. Export them to Parquet, as with "
                f"{_EXPORTS[kind]}."
            )
        if lost := sorted(p for p in current - {*parts} if p.is_relative_to(folder.absolute())):
            raise DataError(
                f"{folder} holds a {kind} table, but lacks its part {lost[0].name!r}. "
                "Copy the whole folder again."
            )
        superseded |= {*parts} - current
    if files and len(superseded) == len(files):
        raise DataError(f"{folder} holds only parts that its table has deleted.")
    return [file for file in files if file.absolute() not in superseded]


def _possible_roots(folder: Path) -> list[Path]:
    """The folder, and those above it of which it may be a partition."""
    is_inner = "=" in folder.name or folder.name == "data"
    return [folder, *(_possible_roots(folder.parent) if is_inner else ())]


def _format_of(folder: Path) -> str | None:
    if (folder / "_delta_log").is_dir():
        return "Delta"
    if (folder / ".hoodie").is_dir():
        return "Hudi"
    return "Iceberg" if any(folder.glob("metadata/*.metadata.json*")) else None


def _current(kind: str, root: Path, parts: list[Path]) -> set[Path] | None:
    if kind == "Delta":
        return _replay_delta_log(root)
    return {*parts} if kind == "Iceberg" and _iceberg_has_only_grown(root, len(parts)) else None


def _replay_delta_log(root: Path) -> set[Path] | None:
    """None if the log's start is gone, or whole parts with their own names are not the table."""
    log = root / "_delta_log"
    commits = sorted(path for path in log.glob("*.json") if path.stem.isdecimal())
    if not commits or [int(path.stem) for path in commits] != list(range(len(commits))):
        return None
    added: dict[str, Any] = {}
    latest: dict[str, Any] = {}
    for commit in commits:
        actions = [json.loads(line) for line in commit.read_bytes().splitlines() if line.strip()]
        for action in actions:  # one commit may remove a part and add it again, in either order
            if action.get("remove"):
                added.pop(unquote(action["remove"]["path"]), None)
        for action in actions:
            if action.get("add"):
                added[unquote(action["add"]["path"])] = action["add"]
            latest |= {key: action[key] for key in ("protocol", "metaData") if action.get(key)}
    settings = latest["metaData"].get("configuration") or {}
    if (
        settings.get("delta.columnMapping.mode", "none") != "none"
        or not _KNOWN_FEATURES.issuperset(latest["protocol"].get("readerFeatures") or ())
        or any(part.get("deletionVector") for part in added.values())
        or any(":/" in path or path.startswith(("/", "..")) for path in added)
    ):
        return None
    return {root / path for path in added}


def _iceberg_has_only_grown(root: Path, parts: int) -> bool:
    """The list of current parts is in Avro, but their number shows whether it is all of them."""
    versions = (json.loads(path.read_bytes()) for path in root.glob("metadata/*.metadata.json*"))
    table = max(versions, key=lambda version: version["last-updated-ms"])
    summaries = {each["snapshot-id"]: each["summary"] for each in table["snapshots"]}
    totals = summaries[table["current-snapshot-id"]]
    return (
        all(summary["operation"] == "append" for summary in summaries.values())
        and int(totals["total-delete-files"]) == 0
        and int(totals["total-data-files"]) == parts
    )
