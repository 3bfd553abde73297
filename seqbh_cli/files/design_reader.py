"""A design from JSON, trusting nothing in it. The format is described in man/design-file.md."""

import json
import re
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.catalogue import OWN_FIELDS
from seqbh_cli.core.designing import boundaries
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.plans import SIZES, sizes_in
from seqbh_cli.core.designing.tables import OWN_VALUES, CriticalValues
from seqbh_cli.core.errors import NAMED_SETTING, DataError, Notices, SeqbhError
from seqbh_cli.core.families import ANY_LLR, completed, require_taken
from seqbh_cli.core.hypothesis import COMMON_FIELDS, Hypothesis, frozen
from seqbh_cli.core.settings import Boundary, Settings, require_count, require_number
from seqbh_cli.core.vocabulary import FINAL, SPENDING_BOUNDARIES
from seqbh_cli.files.atomic import STANDARD_STREAM
from seqbh_cli.files.design_writer import FORMAT, MAX_DESIGN_BYTES, VERSION, version_needed
from seqbh_cli.options import IN_DESIGN_FILE

MAX_NESTING = 16
MAX_CONTAINERS, MAX_ITEMS = 4_000_000, 40_000_000
_SETTINGS = {name for name, option in IN_DESIGN_FILE.items() if option.group == "Procedure"}
_TABLE_KEYS = {
    "boundary",
    "A",
    "B",
    "shape",
    "whole_sizes",
    "spend_at_sizes_reached",
    "calibration",
}
_STREAM_KEYS = {"name", "scale", "table", "shift", *SIZES, *Hypothesis._fields, *_TABLE_KEYS}
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def read_design(source: str, notices: Notices) -> Design:
    name = "on standard input" if source == STANDARD_STREAM else repr(source)
    try:
        return _Reader(_document(_content(source)), notices).design()
    except OSError as error:
        raise DataError(f"Cannot read the design {name}: {error.strerror or error}.") from None
    except SeqbhError as error:
        # Within the file, settings are keys and not options.
        problem = NAMED_SETTING.sub(_as_key, str(error))
        raise DataError(f"The design {name} cannot be used. {problem}") from None


def _as_key(setting: re.Match[str]) -> str:
    return f'"{setting[1]}"' + (f": {setting[2]}" if setting[2] else "")


def _content(source: str) -> bytes:
    if source == STANDARD_STREAM:
        content = sys.stdin.buffer.read(MAX_DESIGN_BYTES + 1)
    else:
        with Path(source).open("rb") as file:
            content = file.read(MAX_DESIGN_BYTES + 1)
    _require(len(content) <= MAX_DESIGN_BYTES, f"It is over {MAX_DESIGN_BYTES >> 20} MiB.")
    # Counted before parsing, which takes tens of bytes for each.
    containers, items = content.count(b"{") + content.count(b"["), content.count(b",")
    _require(containers <= MAX_CONTAINERS and items <= MAX_ITEMS, "It has too many entries.")
    _require(bool(content.strip()), "It is empty.")
    return content


def _document(content: bytes) -> dict[str, Any]:
    try:
        text = content.decode(json.detect_encoding(content))
        document = json.loads(text, object_pairs_hook=_once_each, parse_constant=_no_constant)
    except DataError:
        raise
    except RecursionError:
        raise DataError(f"It is nested more than {MAX_NESTING} deep.") from None
    except ValueError as error:
        raise DataError(f"It is not valid JSON: {error}.") from None
    is_design = isinstance(document, dict) and document.get("format") == FORMAT
    _require(is_design, f'It lacks "format": "{FORMAT}"; make one with seqbh design.')
    version = document.get("version")
    _require(type(version) is int and version >= 1, '"version" must be a positive whole number.')
    _require(
        version <= VERSION,
        f"It has format version {version}, which is newer than this program's {VERSION}. "
        "Upgrade seqbh.",
    )
    bare = re.sub(r'"(?:[^"\\]++|\\.)*+"', "", text).encode().translate(None, _NOT_BRACKETS)
    opening = np.isin(np.frombuffer(bare, np.uint8), list(b"[{"))
    depth = np.cumsum(np.where(opening, 1, -1)).max()
    _require(depth <= MAX_NESTING, f"It is nested more than {MAX_NESTING} deep.")
    return dict(document)


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    _require(len(fields) == len(pairs), "One of its objects has the same key twice.")
    return fields


def _no_constant(word: str) -> None:
    raise DataError(f"It holds {word}; a boundary that cannot be crossed is written null.")


def _require(condition: Any, problem: str) -> None:
    if not condition:
        raise DataError(problem)


def _stated(entry: dict[str, Any]) -> Hypothesis:
    common, own = Hypothesis(*(frozen(entry.get(key)) for key in COMMON_FIELDS)), entry.get("own")
    if own is None:
        return common
    is_known = isinstance(own, dict) and own.keys() <= OWN_FIELDS.keys()
    _require(is_known, '"own" must be an object of fields that its family takes.')
    return common.updated({name: frozen(value) for name, value in own.items()})


class _Reader:
    def __init__(self, document: dict[str, Any], notices: Notices) -> None:
        self._document, self._notices = document, notices
        self._warn_of_unknown(document, {"format", "version", "tables", "streams", *_SETTINGS})
        needed = ["procedure", "K", "alpha", "streams"]
        for key in needed + (["beta"] if document.get("procedure") == "sequential" else []):
            _require(document.get(key) is not None, f'It lacks "{key}".')
        given = {key: document[key] for key in _SETTINGS if document.get(key) is not None}
        self._settings = Settings.of(given)
        self._tables: dict[CriticalValues, int] = {}
        self._plans: list[Settings] = []
        self._numbers: dict[Any, int] = {}

    def design(self) -> Design:
        entries, K = self._objects("streams"), self._settings.K
        _require(len(entries) == K, f'"K" is {K:,}, but "streams" has {len(entries):,} entries.')
        shared = self._objects("tables")
        self._warn_of_unknown({key for entry in entries + shared for key in entry}, _STREAM_KEYS)
        names = self._names(entries)
        checked: dict[Hypothesis, Hypothesis] = {}
        hypotheses, table_of, shift = [], np.zeros(K, dtype=np.intp), np.zeros(K)
        for stream, entry in enumerate(entries):
            try:
                stated = _stated(entry)
                if stated not in checked:
                    checked[stated] = completed(stated) if stated.given() else ANY_LLR
                    require_taken(stated, [checked[stated]])
                    boundaries.check_procedure(checked[stated], self._settings)
                hypotheses.append(checked[stated])
                table_of[stream] = self._table_number(entry, shared, hypotheses[-1])
                shift[stream] = require_number("shift", entry.get("shift", 0.0))
            except SeqbhError as error:
                label = repr(names[stream]) if names else stream + 1
                raise DataError(f"Stream {label}: {error}") from None
        if Hypothesis() in checked:
            _require(len(checked) == 1, 'Either every stream has a "family", or none has.')
        for number, table in enumerate(self._tables):
            shifts = shift[table_of == number]
            _require(table.boundary == "wald" or not shifts.any(), 'Only wald takes a "shift".')
            problem = table.disorder(shifts.max())
            _require(not problem, f"Its critical values are out of order: {problem}.")
        if any(boundaries.is_loosened(table, self._settings) for table in self._tables):
            self._notices.warn(
                "Some of the design's critical values are easier to cross than its levels allow. "
                "They are used as they stand, so the stated error rates may not hold."
            )
        named_family = None if Hypothesis() in checked else hypotheses
        plans = self._plans if any(plan != self._settings for plan in self._plans) else None
        _require(names or not plans, 'Streams with sizes of their own need a "name".')
        tables = list(self._tables)
        design = Design(self._settings, tables, table_of, shift, named_family, names, plans)
        needed = version_needed(design)
        _require(needed <= self._document["version"], f'What it holds needs "version": {needed}.')
        return design

    def _objects(self, key: str) -> list[dict[str, Any]]:
        entries = self._document.get(key, [])
        is_list = isinstance(entries, list) and all(isinstance(each, dict) for each in entries)
        _require(is_list, f'"{key}" must be a list of objects.')
        return list(entries)

    def _warn_of_unknown(self, keys: Iterable[str], known: set[str]) -> None:
        if unknown := sorted(set(keys) - known):
            self._notices.warn(f"The design has keys that mean nothing here: {unknown[:5]!r:.200}.")

    def _names(self, entries: list[dict[str, Any]]) -> list[str] | None:
        names = [entry.get("name") for entry in entries]
        if all(name is None for name in names):
            return None
        texts = [name for name in names if isinstance(name, str) and name]
        _require(len(texts) == len(names), 'Either every stream has a text "name", or none has.')
        _require(len(set(texts)) == len(texts), 'Two streams have the same "name".')
        _require(not re.search("[\ud800-\udfff]", "".join(texts)), 'A "name" is not valid Unicode.')
        return texts

    def _table_number(
        self, entry: dict[str, Any], shared: list[dict[str, Any]], hypothesis: Hypothesis
    ) -> int:
        scale = boundaries.scale_of(hypothesis, self._settings)
        _require(
            entry.get("scale", scale) == scale,
            f"Its hypothesis gives a {scale} statistic, but its values are for another scale.",
        )
        identity: Any
        if "table" in entry:
            _require(not _TABLE_KEYS & entry.keys(), 'It has both a "table" and values of its own.')
            _require(shared, 'It refers to a "table", but there are no "tables".')
            identity = require_count("table", entry["table"], 0, len(shared) - 1)
            held = shared[identity]
        else:
            held = {key: entry[key] for key in sorted(_TABLE_KEYS & entry.keys())}
            identity = json.dumps(held)
        spends = held.get("spend_at_sizes_reached") is True
        self._plans.append(plan := self._plan(entry, held))
        own = None if plan is self._settings else plan
        key = identity, scale == "pvalue", hypothesis if spends else None, own
        if key not in self._numbers:
            table = (
                self._spending(held, hypothesis, plan) if spends else self._table(held, scale, plan)
            )
            self._numbers[key] = self._tables.setdefault(table, len(self._tables))
        return self._numbers[key]

    def _plan(self, entry: dict[str, Any], held: dict[str, Any]) -> Settings:
        if not (sizes := sizes_in(entry)):
            return self._settings
        boundary = self._settings.boundary
        if all(str(each).startswith("anytime") for each in (boundary, held.get("boundary"))):
            boundary = held["boundary"]  # its N may be half of the stream's own horizon
        return replace(
            self._settings, boundary=boundary, max_n=sizes.get("max_n"), looks=sizes.get("looks")
        )

    def _spending(
        self, held: dict[str, Any], hypothesis: Hypothesis, plan: Settings
    ) -> CriticalValues:
        from seqbh_cli.core.designing import calibrated  # loads scipy

        boundary = boundaries.boundary_for(hypothesis, plan)
        _require(
            boundary.name in SPENDING_BOUNDARIES
            and plan.looks is None
            and held.get("boundary") == str(boundary)
            and not held.keys() & {"A", "B"},
            '"spend_at_sizes_reached" needs the design\'s spending function, and no "looks", "A" '
            'or "B".',
        )
        key = calibrated.table_key(hypothesis, boundary, plan)
        return calibrated.table_for(key, plan)

    def _table(self, held: dict[str, Any], scale: str, settings: Settings) -> CriticalValues:
        boundary = held.get("boundary", settings.boundary or "wald")
        is_named = boundary == OWN_VALUES or (settings.finished and boundary == FINAL)
        boundary = boundary if is_named else str(Boundary.parse(boundary))
        _require(not (settings.rejective and "A" in held), 'A rejective design has no "A".')
        lower = None if settings.rejective else self._values(held, "A", settings)
        table = CriticalValues.with_gaps(
            boundary, self._values(held, "B", settings), lower, scale == "pvalue"
        )
        if held.get("shape") is not None:
            delta = require_number("shape", held["shape"])
            fits = settings.max_n and not settings.looks and -0.5 <= delta <= 1
            _require(fits, '"shape" lies from -0.5 to 1, and needs "max_n" and no "looks".')
            table.shape = delta, settings.max_n or 0.0
        table.whole_sizes = held.get("whole_sizes") is True
        table.calibration = held.get("calibration", {})
        _require(isinstance(table.calibration, dict), '"calibration" must be an object.')
        require_number("rho", table.calibration.get("rho", 0.0))
        try:
            json.dumps(table.calibration, allow_nan=False)
        except ValueError:
            raise DataError('"calibration" holds a number that is too large.') from None
        return table

    def _values(self, held: dict[str, Any], key: str, plan: Settings) -> Floats:
        K, looks = plan.K, plan.looks
        rows: Any = [held.get(key)] if looks is None else held.get(key)
        wanted = f"a list of K = {K:,} numbers"
        _require(
            isinstance(rows, list)
            and len(rows) == len(looks or [0])
            and all(isinstance(row, list) and len(row) == K for row in rows),
            f'"{key}" must be {wanted}'
            + (f" for each of the {len(looks)} looks." if looks else "."),
        )
        return np.array(
            [[np.nan if x is None else require_number(key, x) for x in row] for row in rows]
        )
