"""Delta, Iceberg and Hudi tables, whose folders keep superseded parts beside the current ones.

A table is read only if whole Parquet files, by their own column names, are its current rows.
"""

import json
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from seqbh_cli.core.errors import DataError
from seqbh_cli.wording import one

# What is raised by a log that is not as its format prescribes.
_MALFORMED = (
    *(ValueError, LookupError, TypeError, AttributeError, RecursionError),
    *(EOFError, zlib.error),
)
# Features of a Delta table that may change what its parts mean are judged by their use.
_KNOWN_FEATURES = {
    *("columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "v2Checkpoint"),
    *("vacuumProtocolCheck", "variantType"),
}


class Part(NamedTuple):
    """What a table's log says of one of its files."""

    commit: int = 0
    partition: Mapping[str, str] = {}
    is_in_order: bool = True  # whether its rows are known to follow those of earlier commits


def format_around(file: Path) -> str | None:
    """The format of the table that a file is part of, if there is one."""
    roots = (root for each in (file.absolute(), file.resolve()) for root in _above(each.parent))
    return next(filter(None, map(_format_of, roots)), None)


def is_metadata(file: Path) -> bool:
    return file.parent.name == "metadata" and _format_of(file.parent.parent) == "Iceberg"


def current_parts(folder: Path, files: Sequence[Path]) -> dict[Path, Part]:
    """Those of a folder's Parquet files that no table has superseded, in the order of commits."""
    real, format_of = folder.resolve(), cache(_format_of)
    tables: dict[Path | None, dict[Path, Path]] = {}  # each file's place in its table
    for file in files:
        inside, linked = real / file.relative_to(folder), file.resolve()
        roots = [(each, inside) for each in inside.parents if each.is_relative_to(real)]
        roots += [(each, inside) for each in _above(real)]
        roots += [(each, linked) for each in _above(linked.parent)]
        root, place = next((pair for pair in roots if format_of(pair[0])), (None, inside))
        tables.setdefault(root, {})[file] = place
    parts = dict.fromkeys(tables.pop(None, ()), Part())
    position = {file: number for number, file in enumerate(files)}
    # A folder that is one partition has no column for it, as in a folder of plain files.
    chosen = {unquote(each.name.partition("=")[0]) for each in _above(real)[:-1]}
    for root, places in tables.items():
        assert root is not None
        current = _current(folder, root, {*places.values()})
        position |= dict.fromkeys(places, position[next(iter(places))])
        for file, place in places.items():
            if part := current.get(place):
                values = {key: value for key, value in part.partition.items() if key not in chosen}
                parts[file] = part._replace(partition=values)
    if files and not parts:
        raise DataError(f"{folder} holds only parts that its table has deleted.")
    return dict(sorted(parts.items(), key=lambda each: (position[each[0]], each[1].commit)))


def _above(folder: Path) -> list[Path]:
    """The folder, and those above it of which it may be a partition."""
    is_inner = "=" in folder.name or folder.name == "data"
    return [folder, *(_above(folder.parent) if is_inner else ())]


def _format_of(folder: Path) -> str | None:
    if (folder / "_delta_log").is_dir():
        return "Delta"
    if (folder / ".hoodie").is_dir():
        return "Hudi"
    return "Iceberg" if any(folder.glob("metadata/*.metadata.json*")) else None


def _current(folder: Path, root: Path, found: set[Path]) -> dict[Path, Part]:
    kind, current, scan = _format_of(root), None, None
    with suppress(*_MALFORMED):
        if kind == "Delta":
            scan = f"delta_scan({_in_sql(root)})"
            current = _replay_delta_log(root)
        elif kind == "Iceberg":
            versions = {file: _json_in(file) for file in root.glob("metadata/*.metadata.json*")}
            latest = max(versions, key=lambda file: versions[file]["last-updated-ms"])
            scan = _iceberg_scan(root, latest.name)
            current = _iceberg_parts(versions[latest], found)
    if current is None:
        how = f"In DuckDB: COPY (FROM {scan}) TO 'rows.parquet'"
        raise DataError(
            f"{folder} holds {'an' if kind == 'Iceberg' else 'a'} {kind} table whose current rows "
            "cannot be told from its files. Export them to Parquet with their times, since an "
            f"export keeps no order. {how if scan else 'Use the program that wrote the table.'}"
        )
    if lost := sorted(p for p in current.keys() - found if p.is_relative_to(folder.resolve())):
        raise DataError(
            f"{folder} holds {one(str(kind))} table, but lacks its part {lost[0].name!r}. "
            "Copy the whole folder again."
        )
    return current


def _replay_delta_log(root: Path) -> dict[Path, Part] | None:
    """None if the log's start is gone, or whole parts with their own names are not the table."""
    log = root / "_delta_log"
    commits = sorted(path for path in log.glob("*.json") if path.stem.isdecimal())
    if not commits or [int(path.stem) for path in commits] != list(range(len(commits))):
        return None
    added: dict[str, Any] = {}
    parts: dict[str, Part] = {}
    latest: dict[str, Any] = {}
    for number, commit in enumerate(commits):
        actions = [json.loads(line) for line in commit.read_bytes().splitlines() if line.strip()]
        # One commit may remove a part and add it again, in either order.
        removed = [unquote(each["remove"]["path"]) for each in actions if each.get("remove")]
        for path in removed:
            added.pop(path, None)
        for action in actions:
            if add := action.get("add"):
                added[path := unquote(add["path"])] = add
                values = {k: v or "" for k, v in (add.get("partitionValues") or {}).items()}
                parts.setdefault(path, Part(number, values, is_in_order=not removed))
            latest |= {key: action[key] for key in ("protocol", "metaData") if action.get(key)}
    settings = latest["metaData"].get("configuration") or {}
    if (
        settings.get("delta.columnMapping.mode", "none") != "none"
        or not _KNOWN_FEATURES.issuperset(latest["protocol"].get("readerFeatures") or ())
        or any(part.get("deletionVector") for part in added.values())
        or any(":/" in path or path.startswith(("/", "..")) for path in added)
    ):
        return None
    return {root / path: parts[path] for path in added}


def _iceberg_parts(table: Any, files: set[Path]) -> dict[Path, Part] | None:
    """The list of current parts is in Avro, but their number shows whether it is all of them."""
    summaries = {each["snapshot-id"]: each["summary"] for each in table["snapshots"]}
    totals = summaries[table["current-snapshot-id"]]
    if (
        any(summary["operation"] != "append" for summary in summaries.values())
        or int(totals["total-delete-files"]) != 0
        or int(totals["total-data-files"]) != len(files)
        or not _names_tell_the_columns(table, files)
    ):
        return None
    is_one_commit = totals.get("added-data-files") == totals["total-data-files"]
    return dict.fromkeys(files, Part(is_in_order=is_one_commit))


def _names_tell_the_columns(table: Any, files: set[Path]) -> bool:
    """Iceberg selects columns by id, and fills some that a file lacks from its metadata."""
    import pyarrow.parquet as pq

    schemas = {each["schema-id"]: each for each in table.get("schemas", ())}
    fields = (schemas.get(table.get("current-schema-id")) or table["schema"])["fields"]
    ids = {field["name"]: field["id"] for field in fields}
    mapping = json.loads(table.get("properties", {}).get("schema.name-mapping.default", "[]"))
    mapped = {name: each.get("field-id") for each in mapping for name in each["names"]}
    partitions = [field for spec in table.get("partition-specs", ()) for field in spec["fields"]]
    filled = {each["source-id"] for each in partitions if each["transform"] == "identity"}
    filled |= {field["id"] for field in fields if field.get("initial-default") is not None}
    for file in files:
        with file.open("rb") as content:
            stored: dict[str, Any] = {
                field.name: (field.metadata or {}).get(b"PARQUET:field_id", mapped.get(field.name))
                for field in pq.read_schema(content)
            }
        present = {*stored, *(folder.partition("=")[0] for folder in file.parts if "=" in folder)}
        if any(int(number) != ids.get(name) for name, number in stored.items()) or any(
            number in filled for name, number in ids.items() if name not in present
        ):
            return False
    return True


def _iceberg_scan(root: Path, metadata: str) -> str:
    """The metadata hold absolute paths, which in a copied folder are those of the original."""
    version = metadata.partition(".metadata.json")[0]
    codec = ", metadata_compression_codec = 'gzip'" * version.endswith(".gz")
    version = _in_sql(version.removesuffix(".gz"))
    return f"iceberg_scan({_in_sql(root)}, version = {version}, allow_moved_paths = true{codec})"


def _json_in(file: Path) -> Any:
    content = file.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        import gzip

        content = gzip.decompress(content)
    return json.loads(content)


def _in_sql(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"
