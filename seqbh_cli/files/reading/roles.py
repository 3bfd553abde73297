"""Decides which column of a data file plays which part."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import pairwise

from seqbh_cli.core.errors import DataError, Notices, SettingError
from seqbh_cli.core.limits import MAX_DIMENSION
from seqbh_cli.files.reading.dates import looks_like_date
from seqbh_cli.files.reading.dialect import column_key
from seqbh_cli.files.reading.fields import FIELDS
from seqbh_cli.files.reading.messages import listed, quoted
from seqbh_cli.files.reading.numbers import looks_numeric
from seqbh_cli.files.reading.options import Layout
from seqbh_cli.files.reading.table import Cells, Table

USUAL_NAMES = {
    "stream": ("stream", "endpoint", "metric"),
    "time": ("n", "time", "look", "date", "timestamp", "datetime"),
    "value": ("value", "outcome"),
    "size": ("size", "trials", "exposure", "expected"),
    "arm": ("arm",),
}
# Each is the time where no usual name is; beside "n", which may be a count, it is a rival.
_PERIODS = ("day", "week", "month", "period", "visit")
_TIME_WORDS = (
    *_PERIODS,
    *("t", "date", "time", "timestamp", "hour", "quarter", "year", "look", "interim"),
    *("step", "round", "wave", "cycle", "order", "seq", "sequence"),
)
# Words in the name of an unused column that may have been meant for a part, and what follows.
_MEANT_FOR = {
    "arm": (r"arm|group|treat(ment|ed)?|trt\w*|variant|condition", "its groups are pooled"),
    "size": (
        r"expected|exposure|trials|sample_size|denominator|total|population|n_\w+|at_risk"
        r"|(person|patient)_?(time|years?|months?|days?)",
        "each row weighs 1",
    ),
}
_TIME_LIKE = re.compile(rf"(^|_)({'|'.join(_TIME_WORDS)})s?\d*(_|$)")
_IDENTIFIER = re.compile(
    r"|#|unnamed.*|index(_level_\d+)?|level_\d+|(.*_)?id|id_.*|u?subjid|[psu]id|name|rownames?"
    r"|(row|obs|case|record|subject|subj|patient|participant|person|user|unit|sample)"
    r"_?(id|no|nr|num|number)?\.?|no\.|nr\.?"
)


@dataclass(frozen=True)
class Roles:
    """Positions of columns. A wide table has no stream key: each value column is a stream."""

    stream: list[int]
    value: list[int]
    time: int | None
    size: int | None
    arm: int | None
    fields: dict[str, int]

    def parts(self) -> dict[str, list[int]]:
        single = {"time": self.time, "size": self.size, "arm": self.arm}
        parts = {"stream": self.stream, "time": [], "value": self.value}
        parts |= {part: [column] for part, column in single.items() if column is not None}
        parts |= {field: [column] for field, column in self.fields.items()}
        return {part: columns for part, columns in parts.items() if columns}


def header_words(layout: Layout) -> set[str]:
    """Keys of the column names that a data file is likely to have."""
    given = (layout.time_col, layout.size_col, layout.arm_col, *layout.stream_cols)
    chosen = (name for entry in layout.columns for name in entry.split(","))
    named = {column_key(name) for name in (*given, *layout.value_cols, *chosen) if name}
    return named.union(*USUAL_NAMES.values(), _PERIODS, FIELDS)


class Header:
    """Finds the columns of a table by name, in any case and with stray spaces."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.keys = [column_key(name) for name in table.columns]
        self.taken: set[int] = set()
        self._by_key: dict[str, list[int]] = {}
        for column, key in enumerate(self.keys):
            self._by_key.setdefault(key, []).append(column)

    def matching(self, name: str) -> list[int]:
        loose = self._by_key.get(column_key(name), [])
        return [column for column in loose if self.table.columns[column] == name] or loose

    def named(self, name: str, option: str) -> int:
        found = self.matching(name)
        if not found:
            raise self.lacks(f"{quoted(name)} for `{option}`")
        if len(found) > 1:
            raise DataError(
                f"{self.table.name} has {len(found)} columns {quoted(name)}. Rename one."
            )
        if found[0] in self.taken:
            raise SettingError(f"The column {quoted(name)} is named twice; it can play one part.")
        self.taken.add(found[0])
        return found[0]

    def usual(self, part: str, keys: Iterable[str], remedy: str = "Rename one.") -> int | None:
        found = self.free(column for key in keys for column in self._by_key.get(key, []))
        if len(found) > 1:
            names = listed(self.table.columns[column] for column in found)
            raise DataError(f"{self.table.name}: {names} could each be the {part} column. {remedy}")
        self.taken.update(found)
        return found[0] if found else None

    def free(self, columns: Iterable[int] | None = None) -> list[int]:
        among = range(len(self.keys)) if columns is None else columns
        return sorted(set(among) - self.taken)

    def lacks(self, what: str, remedy: str = "") -> DataError:
        found = listed(self.table.columns)
        return DataError(
            f"{self.table.name} has no column {what}; it has {found}. {remedy}".strip()
        )

    def is_identifier(self, column: int) -> bool:
        return bool(_IDENTIFIER.fullmatch(_words(self.table.columns[column])))


def find_roles(table: Table, layout: Layout, notices: Notices) -> Roles:
    if len(layout.value_cols) > MAX_DIMENSION:
        raise SettingError(f"`value_col` can be given at most {MAX_DIMENSION} times.")
    header = Header(table)
    # Columns that the user names are taken first, so that no usual name competes for them.
    stream = [header.named(name, "stream_col") for name in layout.stream_cols]
    value = [header.named(name, "value_col") for name in layout.value_cols]
    given = {"time": layout.time_col, "size": layout.size_col, "arm": layout.arm_col}
    single: dict[str, int | None] = {}
    for part, name in given.items():
        if name is None:
            continue
        if part == "size" and name == layout.time_col:
            single[part] = single["time"]  # a running total of sizes can serve as the time
        elif name.lower() == "none" and not header.matching(name):
            single[part] = None
        else:
            single[part] = header.named(name, f"{part}_col")
    entries = _entries(header, layout.columns)
    exact = {entry: header.named(entry, "columns") for entry in entries if header.matching(entry)}
    for part in [part for part in given if part not in single]:
        single[part] = _usual_single(header, part)
    fields = {name: found for name in FIELDS if (found := header.usual(name, [name])) is not None}
    if layout.wide:
        value = _wide_columns(header, entries, exact, notices)
        header.taken.update(value)
    else:
        stream = stream or [_required(header, "stream")]
        value = value or [_required(header, "value")]
    if single["arm"] is None and (layout.control is not None or layout.treatment is not None):
        raise header.lacks("of arms", "Name it with `arm_col`.")
    for part, (words, result) in _MEANT_FOR.items():
        for column in header.free():
            alike = re.search(rf"(^|_)({words})(_|$)", _words(table.columns[column]))
            if alike and single[part] is None and given[part] is None:
                notices.warn(
                    f"The column {quoted(table.columns[column])} is not used, so {result}. If it "
                    f"is the {part}, name it with `{part}_col`; if not, give `{part}_col=none`."
                )
                break
    if single["time"] is None:
        if layout.time_col is None:
            _refuse_doubtful_time(header, layout.wide)
            notices.warn(
                "There is no time column, so a row's time is its position within its stream. "
                "If a column holds the time, name it with `time_col`."
            )
        else:
            notices.note("A row's time is its position within its stream.")
    return Roles(stream, value, single["time"], single["size"], single["arm"], fields)


def _usual_single(header: Header, part: str) -> int | None:
    remedy = f"Choose with `{part}_col`, or give `{part}_col=none`."
    keys = USUAL_NAMES[part]
    if part == "time" and not {header.keys[column] for column in header.free()} & {*keys} - {"n"}:
        keys += _PERIODS
    return header.usual(part, keys, remedy)


def _required(header: Header, part: str) -> int:
    column = header.usual(part, USUAL_NAMES[part], f"Choose with `{part}_col`.")
    if column is None:
        remedy = f"Name it with `{part}_col`"
        if part == "stream":
            remedy += "; or, if each column is a stream, give `wide` and `columns`"
        if sum(map(looks_numeric, header.table.columns)) * 2 > len(header.keys):
            remedy += ". The first row must name the columns"
        raise header.lacks(f"for the {part}", remedy + ".")
    return column


def _refuse_doubtful_time(header: Header, wide: bool) -> None:
    """A wide table has many outcomes with names like pain_week_2, so it takes both signs."""
    table, free = header.table, header.free()
    sample = table.sample(free) if free else None
    for column in free:
        signs = (
            sample and _is_dated(sample[column]),
            _TIME_LIKE.search(_words(table.columns[column])),
        )
        if all(signs) if wide else any(signs):
            raise DataError(
                f"{table.name}: column {quoted(table.columns[column])} may be the time. Name it "
                "with `time_col`, or give `time_col=none` to take the rows in their order."
            )


def _is_dated(cells: Cells) -> bool:
    try:
        text = cells.at(0)
    except DataError:  # a type that has no text is no date
        return False
    return looks_like_date(text) and not looks_numeric(text)


def _entries(header: Header, columns: Sequence[str]) -> list[str]:
    split = ([entry] if header.matching(entry) else entry.split(",") for entry in columns)
    return list(dict.fromkeys(name.strip() for names in split for name in names if name.strip()))


def _wide_columns(
    header: Header, entries: Sequence[str], exact: dict[str, int], notices: Notices
) -> list[int]:
    table = header.table
    chosen, passed_over = set(exact.values()), set[int]()
    for pattern in [entry for entry in entries if entry not in exact] if entries else ["*"]:
        matched = [
            column
            for column, name in enumerate(table.columns)
            if fnmatchcase(name.strip().casefold(), pattern.casefold())
        ]
        if not matched:
            raise header.lacks(f"{quoted(pattern)} for `columns`")
        for column in header.free(matched):
            (passed_over if header.is_identifier(column) else chosen).add(column)
    if names := [table.columns[column] for column in sorted(passed_over) if table.columns[column]]:
        notices.note(f"Taken for identifiers, not streams, unless in `columns`: {listed(names)}.")
    if not chosen:
        raise header.lacks("left to be a stream", "Name the streams with `columns`.")
    streams = sorted(chosen)
    names = [table.columns[column].strip() for column in streams]
    if len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise DataError(
            f"{table.name} has several columns {quoted(twice)}. Each needs its own name."
        )
    if not entries:
        _refuse_unasked(table, streams)
    return streams


def _refuse_unasked(table: Table, streams: list[int]) -> None:
    """Make no streams of a row counter, a time, or the first row of a file with no header."""
    names = [table.columns[column] for column in streams]
    if all(map(looks_numeric, names)) and not all(map(str.isdigit, names)):
        raise DataError(
            f"{table.name} seems to have no header: its first row is {listed(names, 5)}."
        )
    if times := [name for name in names if name.casefold() in _TIME_WORDS]:
        raise DataError(
            f"{table.name}: column {quoted(times[0])} may be the time. Name it with `time_col`, "
            "or name the streams with `columns`."
        )
    if not (sample := table.sample(streams[:100])):
        return
    for column in streams[:100]:
        texts = [text.strip() for text in sample[column].text()[:20].to_pylist()]
        whole = len(texts) > 4 and all(text.isdecimal() and len(text) < 20 for text in texts)
        if whole and all(int(later) == int(earlier) + 1 for earlier, later in pairwise(texts)):
            raise DataError(
                f"{table.name}: column {quoted(table.columns[column])} counts up like an "
                "identifier. Name the streams with `columns`."
            )


def _words(name: str) -> str:
    """The key of a name, with camelCase and dots split too."""
    return column_key(re.sub(r"(?<=[a-z])(?=[A-Z])|\.(?=\w)", "_", name))
