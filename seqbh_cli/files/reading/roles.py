"""Decides which column of a data file plays which part."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from seqbh_cli.core.errors import DataError, Notices, SettingError
from seqbh_cli.core.limits import MAX_DIMENSION
from seqbh_cli.files.reading import guards, side_by_side, wide
from seqbh_cli.files.reading.conditions import alternatives, column_named, parse_condition
from seqbh_cli.files.reading.dialect import column_key
from seqbh_cli.files.reading.fields import FIELDS
from seqbh_cli.files.reading.header import PERIODS, Header
from seqbh_cli.files.reading.messages import quoted
from seqbh_cli.files.reading.numbers import looks_numeric
from seqbh_cli.files.reading.options import Layout
from seqbh_cli.files.reading.refinements import range_column
from seqbh_cli.files.reading.shape_hints import arms_as_streams, misplaced_control, shape_hint
from seqbh_cli.files.reading.subject_ids import likely_subject
from seqbh_cli.files.reading.table import Table

USUAL_NAMES = {
    "stream": ("stream", "endpoint", "metric"),
    "time": ("n", "time", "look", "date", "timestamp", "datetime"),
    "value": ("value", "outcome"),
    "size": ("size", "trials", "exposure", "expected"),
    "arm": ("arm",),
}
# What is measured in a row. Where arms stand side by side, each has its own columns for these.
MEASURES = ("value", "mean", "size", "variance", "sd", "event", "censor", "end")
_SHOWN_AS = {"sd": "group sd"}  # since "sd" alone is the hypothesis's
_STAND_INS = {"value": ("mean", "end"), "variance": ("sd",), "event": ("censor",)}

Measures = dict[str, list[int]]


@dataclass(frozen=True)
class Roles:
    """Positions of columns. A wide table has no stream key: each value column is a stream."""

    stream: list[int]
    sides: list[Measures]  # one, unless the arms stand side by side
    time: int | None
    arm: int | None
    subject: int | None
    fields: dict[str, int]
    wide_names: list[str]
    likely_subject: int | None  # which serves only to check the model
    unused: tuple[int, ...] = ()  # the columns among which repeated subjects may be looked for

    def parts(self) -> dict[str, list[int]]:
        parts = {"stream": self.stream, "time": _as_list(self.time)}
        for part in filter(self.sides[0].__contains__, MEASURES):
            parts[_SHOWN_AS.get(part, part)] = [c for side in self.sides for c in side[part]]
        parts |= {"arm": _as_list(self.arm), "subject": _as_list(self.subject)}
        parts |= {field: [column] for field, column in self.fields.items()}
        return {part: columns for part, columns in parts.items() if columns}

    def at_fault(self, role: str, place: int) -> list[int]:
        """The columns of a part of `Rows`, for the observation at this place within its row."""
        side, cell = divmod(place, len(self.wide_names) or 1)
        measures = self.sides[side]
        if self.wide_names and role in ("stream", "value"):
            return [measures["value"][cell]]
        found = (measures[part] for part in (role, *_STAND_INS.get(role, ())) if part in measures)
        return next(found, self.parts().get(role, []))


def header_words(layout: Layout) -> set[str]:
    """Keys of the column names that a data file is likely to have."""
    return named_columns(layout).union(*USUAL_NAMES.values(), PERIODS, FIELDS)


def named_columns(layout: Layout) -> set[str]:
    """Keys of the columns that the options name."""
    shared = (layout.time_col, layout.arm_col, layout.subject_col, *layout.stream_cols)
    shared += tuple(map(column_named, layout.where))
    chosen = [name for entry in layout.columns for name in entry.split(",")]
    chosen += [name for names in _named_measures(layout).values() for name in names]
    measured = (name + suffix for name in chosen for suffix in layout.suffixes or [""])
    return {column_key(name) for name in (*shared, *measured) if name}


def find_roles(table: Table, layout: Layout, notices: Notices, live: bool) -> Roles:
    if len(layout.value_cols) > MAX_DIMENSION:
        raise SettingError(f"`value_col` can be given at most {MAX_DIMENSION} times.")
    header, suffixes = Header(table), layout.suffixes
    # Columns that the user names are taken first, so that no usual name competes for them.
    stream = [header.named(name, "stream_col") for name in layout.stream_cols]
    given = {"time": layout.time_col, "arm": layout.arm_col, "subject": layout.subject_col}
    single = {
        part: None if _says_none(header, name) else header.named(name, f"{part}_col")
        for part, name in given.items()
        if name is not None and not (part == "subject" and name == layout.time_col)
    }
    if layout.subject_col is not None:  # subjects that are numbered in order can serve as the time
        single.setdefault("subject", single.get("time"))
    sides = [_measures(header, layout, suffix, single.get("time")) for suffix in suffixes or [""]]
    entries = wide.entries_of(header, layout.columns)
    exact = {e: header.named(e, "columns") for e in entries if header.matching(e) and not suffixes}
    reserved = _named_as_streams(header, layout, entries)

    header.taken.update(reserved)
    if "time" not in single:
        single["time"] = _usual_single(header, "time")
    if layout.size_col is None and not layout.events:
        _add_usual(header, sides, suffixes, "size")
    if "arm" not in single and not suffixes:
        single["arm"] = _usual_single(header, "arm")
    fields = {name: found for name in FIELDS if (found := header.usual(name, [name])) is not None}
    if "family" in fields and (found := range_column(header, fields["family"], live)) is not None:
        fields["range"] = found
    header.taken.difference_update(reserved)
    names = _add_wide_streams(header, layout, sides, entries, exact, notices) if layout.wide else []
    if not layout.wide:
        stream = stream or [_required_stream(header, layout)]
        if not (layout.value_cols or layout.mean_col or layout.end_col or layout.events):
            _add_usual(header, sides, suffixes, "value")

    has_subjects = not (suffixes or layout.mean_col)
    roles = Roles(
        *(stream, sides, single["time"], single.get("arm"), single.get("subject"), fields, names),
        likely_subject(header) if has_subjects and layout.subject_col is None else None,
    )
    _require_parts(header, layout, roles)
    # A column that is held at one value can have been meant for nothing else.
    groups = alternatives([parse_condition(written, header) for written in layout.where])
    header.taken.update(first.column for first, *more in groups if first.sign == "=" and not more)
    _raise_doubts(header, layout, roles, notices)
    if roles.time is None:
        _announce_no_time(header, layout, notices, live)
    declined = layout.subject_col is not None and roles.subject is None
    return roles if declined or not has_subjects else replace(roles, unused=tuple(header.free()))


def _named_measures(layout: Layout) -> dict[str, Sequence[str]]:
    single = {part: getattr(layout, f"{part}_col") for part in MEASURES[1:]}
    named = {part: [name] for part, name in single.items() if name is not None}
    return {"value": layout.value_cols, **named} if layout.value_cols else {**named}


def _measures(header: Header, layout: Layout, suffix: str, time: int | None) -> Measures:
    measures = {}
    for part, names in _named_measures(layout).items():
        if part == "size" and names[0] == layout.time_col and not suffix:
            if time is not None:
                measures[part] = [time]  # a running total of sizes can serve as the time
        elif part not in ("size", "event", "censor") or not _says_none(header, names[0]):
            for name in names:
                if not header.matching(name + suffix):
                    what = f"{quoted(name + suffix)} for `{part}_col`"
                    raise header.lacks(what, shape_hint(header, layout))
            measures[part] = [header.named(name + suffix, f"{part}_col") for name in names]
    return measures


def _named_as_streams(header: Header, layout: Layout, entries: Sequence[str]) -> list[int]:
    """Columns such as an outcome called `visit`, which must not be guessed to play another part."""
    if not layout.wide:
        return []
    keys = wide.tabled_keys(layout.listed_streams) | set(map(column_key, entries))
    if layout.suffixes:
        keys = {column_key(key + suffix) for key in keys for suffix in layout.suffixes}
    return [column for column in header.free() if header.keys[column] in keys]


def _says_none(header: Header, name: str) -> bool:
    return name.lower() == "none" and not header.matching(name)


def _usual_single(header: Header, part: str) -> int | None:
    remedy = f"Choose with `{part}_col`" + f", or give `{part}_col=none`" * (part != "value")
    keys = USUAL_NAMES[part]
    if part == "time" and not {header.keys[column] for column in header.free()} & {*keys} - {"n"}:
        keys += PERIODS
    return header.usual(part, keys, remedy + ".")


def _add_usual(header: Header, sides: list[Measures], suffixes: Sequence[str], part: str) -> None:
    if suffixes:
        columns = side_by_side.usual_twins(header, suffixes, part, USUAL_NAMES[part])
    else:
        columns = _as_list(_usual_single(header, part))
    for side, column in zip(sides, columns, strict=False):
        side[part] = [column]


def _add_wide_streams(
    header: Header,
    layout: Layout,
    sides: list[Measures],
    entries: Sequence[str],
    exact: dict[str, int],
    notices: Notices,
) -> list[str]:
    if layout.suffixes:
        names = side_by_side.stream_stems(header, layout.suffixes, entries, layout.listed_streams)
        for side, suffix in zip(sides, layout.suffixes, strict=True):
            side["value"] = [header.named(name + suffix, "arm_suffixes") for name in names]
        return names
    tabled = wide.tabled_keys(layout.listed_streams)
    for column in header.free(parse_condition(each, header).column for each in layout.where):
        if not entries and header.keys[column] not in tabled:
            header.taken.add(column)
            name = quoted(header.table.columns[column])
            notices.note(f"{name} chooses rows, and is no stream unless in `columns`.")
    columns = wide.stream_columns(header, entries, exact, layout.listed_streams, notices)
    sides[0]["value"] = columns
    header.taken.update(columns)
    return [header.table.columns[column] for column in columns]


def _required_stream(header: Header, layout: Layout) -> int:
    column = header.usual("stream", USUAL_NAMES["stream"], "Choose with `stream_col`.")
    if column is None:
        remedy = "; or, if each column is a stream, give `wide` and `columns`"
        raise _lacking(header, layout, "stream", "" if layout.events or layout.mean_col else remedy)
    return column


def _lacking(header: Header, layout: Layout, part: str, alternative: str = "") -> DataError:
    remedy = f"Name it with `{part}_col`{alternative}."
    if sum(map(looks_numeric, header.table.columns)) * 2 > len(header.keys):
        remedy += " The first row must name the columns."
    return header.lacks(f"for the {part}", f"{remedy} {shape_hint(header, layout)}")


def _require_parts(header: Header, layout: Layout, roles: Roles) -> None:
    parts = roles.parts()
    if not (layout.events or parts.keys() & {"value", "mean", "end"}):
        raise _lacking(header, layout, "value")
    if "end" in parts and "time" not in parts:
        raise header.lacks("for the entry, from which `end_col` counts", "Name it with `time_col`.")
    if "mean" in parts and "size" not in parts:
        raise header.lacks("for the size of each mean's group", "Name it with `size_col`.")
    compares = layout.treatments or layout.each_treatment or layout.events
    if roles.arm is None and (compares or layout.control is not None):
        raise header.lacks("of arms", f"Name it with `arm_col`. {shape_hint(header, layout)}")


def _raise_doubts(header: Header, layout: Layout, roles: Roles, notices: Notices) -> None:
    measures = roles.sides[0]
    if hint := misplaced_control(layout.suffixes):
        notices.warn(hint)
    if roles.arm is None and layout.arm_col is None and not layout.suffixes:
        guards.warn_of_unused(header, "arm", notices)
        if hint := arms_as_streams(roles.wide_names):
            notices.warn(hint)
    if layout.events:
        if "value" not in measures:
            guards.warn_of_unused_counts(header, notices)
    elif "size" in measures:
        guards.warn_of_means_as_sums(header, measures.get("value", []), notices)
    else:
        if layout.size_col is None:
            guards.warn_of_unused(
                header, "size", notices, guards.GROUP_SIZE * bool(layout.suffixes)
            )
            if layout.suffixes and not layout.columns:
                guards.warn_of_sizes_as_streams(roles.wide_names, notices)
        if layout.event_col is None and layout.censor_col is None and not layout.suffixes:
            guards.warn_of_censoring(header, measures.get("value") or measures["end"], notices)
    for part in measures.keys() & {"event", "censor"}:
        guards.check_event_coding(header, part, measures[part][0], notices)
        if len(roles.wide_names) > 1:
            notices.warn(
                f"The one `{part}_col` serves every stream of a row. If each time has a status of "
                "its own, give a row for each stream."
            )


def _announce_no_time(header: Header, layout: Layout, notices: Notices, live: bool) -> None:
    meaning = "a row's time is its position within its stream"
    if layout.events and not live:
        meaning = "all the events are examined at once"
    elif layout.is_censored:
        meaning = "log-rank subjects all enter at 0, and other rows come in the order of the file"
    if layout.time_col is not None:
        notices.note(f"{meaning.capitalize()}.")
        return
    unused = [c for c in header.free() if side_by_side.stem(header, c, layout.suffixes) is None]
    guards.refuse_doubtful_time(header, unused, layout.wide)
    notices.warn(
        f"There is no time column, so {meaning}. If a column holds the time, name it with "
        "`time_col`."
    )


def _as_list(column: int | None) -> list[int]:
    return [] if column is None else [column]
