"""Decides which column of a data file plays which part."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from seqbh_cli.core.errors import DataError, Notices, SeqbhError, SettingError
from seqbh_cli.core.limits import MAX_DIMENSION
from seqbh_cli.core.rows import ROLES, Role
from seqbh_cli.files.cells.conditions import alternatives, column_named, parse_condition
from seqbh_cli.files.cells.fields import FIELDS, range_column
from seqbh_cli.files.cells.subject_ids import likely_subject
from seqbh_cli.files.columns import guards, side_by_side, wide
from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.sources.dialect import column_key
from seqbh_cli.files.sources.header import PERIODS, Header
from seqbh_cli.files.sources.messages import listed, quoted
from seqbh_cli.files.sources.spelling import Context, looks_numeric
from seqbh_cli.files.sources.table import Table

_SINGLE_KEYS = ("time", "arm", "subject")
_MOST_FAULTS = 10

Measures = dict[str, list[int]]  # by role
_ONE_STREAM = "If all the rows are of one stream, add a column that names it."


class MissingColumns(DataError):
    def __init__(self, message: str, fields: Collection[str] = ()) -> None:
        super().__init__(message)
        self.fields = fields  # of a hypothesis, for which the table has columns


@dataclass(frozen=True)
class Placement:
    """Positions of columns. In a wide table each slot is a stream, and a key names segments."""

    stream: list[int]
    time: int | None
    arm: int | None
    subject: int | None
    # One for each observation in a row: for each side in turn, each stream of a wide table. Any
    # role may have the same columns in all of them, or others in each.
    slots: list[Measures] = field(default_factory=list)
    sides: int = 1  # one, unless the arms stand side by side
    fields: dict[str, int] = field(default_factory=dict)
    wide_names: Sequence[str] = ()
    likely_subject: int | None = None  # which serves only to check the model
    unused: tuple[int, ...] = ()  # the columns among which repeated subjects may be looked for
    # In a long table, a row fills only its own stream's slot of each side, or else the last.
    slot_of: dict[str, int] = field(default_factory=dict)

    @cached_property
    def parts(self) -> dict[str, list[int]]:
        """The columns of each role that has any."""
        keys = {name: _as_list(getattr(self, name)) for name in _SINGLE_KEYS}
        keys["stream"] = self.stream
        parts = {
            name: keys[name]
            if name in keys
            else list(dict.fromkeys(c for slot in self.slots for c in slot.get(name, ())))
            for name in ROLES
        }
        return {name: columns for name, columns in parts.items() if columns}

    def at_fault(self, column: str, slot: int) -> list[int]:
        """Those that fill a column of `Rows`, for the observation at this place within its row."""
        column = "value" if self.wide_names and column == "stream" else column
        own = (found for name, found in self.slots[slot].items() if ROLES[name].column == column)
        return next(own, self.parts.get(column, []))


def header_words(layout: Layout) -> set[str]:
    """Keys of the column names that a data file is likely to have."""
    return named_columns(layout).union(*(role.usual for role in ROLES.values()), PERIODS, FIELDS)


def named_columns(layout: Layout) -> set[str]:
    """Keys of the columns that the options name."""
    shared = list(map(column_named, layout.where))
    chosen = [name for entry in layout.columns for name in entry.split(",")]
    for each in (layout, *layout.alternatives):
        for role, names in each.named.items():
            (chosen if ROLES[role].is_measure else shared).extend(names)
    measured = (name + suffix for name in chosen for suffix in layout.suffixes or [""])
    return {column_key(name) for name in (*shared, *measured) if name}


def place_columns(table: Table, layout: Layout, context: Context) -> Placement:
    header, suffixes, named = Header(table), layout.suffixes, layout.named
    if any(len(each.named.get("value", ())) > MAX_DIMENSION for each in layout.alternatives):
        raise SettingError(f"`value_col` can be given at most {MAX_DIMENSION} times.")
    # Columns that the user names are taken first, so that no usual name competes for them.
    stream = [header.named(name, "stream_col") for name in named.get("stream", ())]
    single: dict[str, int | None] = {}
    for part in filter(named.__contains__, _SINGLE_KEYS):
        found = _named(header, layout, ROLES[part], single.get("time"))
        single[part] = next(iter(found), None)
    measured = _each_streams_measures(header, layout, single.get("time"))
    entries = wide.entries_of(header, layout.columns)
    exact = {e: header.named(e, "columns") for e in entries if header.matching(e) and not suffixes}
    reserved = _named_as_streams(header, layout, entries)

    header.taken.update(reserved)
    if "time" not in single:
        single["time"] = _usual_single(header, "time")
    if not layout.events:
        _add_usual(header, measured, layout, "size")
    if "arm" not in single and not suffixes:
        single["arm"] = _usual_single(header, "arm")
    stating = () if layout.wide and layout.streams else FIELDS  # "ALT" is then just an enzyme
    fields = header.called(stating)
    if "family" in fields:
        fields |= range_column(header, fields["family"], context.live)
    header.taken.difference_update(reserved)
    slots = [slot for side in zip(*measured, strict=True) for slot in side]
    names = list(layout.streams) if layout.wide else []
    if layout.wide and not names:
        names, values = _wide_streams(header, layout, entries, exact, context)
        slots = [
            side | {"value": [column]}
            for side, columns in zip(slots, values, strict=True)
            for column in columns
        ]
    elif not layout.wide:
        stream = stream or _as_list(_usual_single(header, "stream"))
        if not layout.events:
            _add_usual(header, measured, layout, "value")

    has_subjects = not (suffixes or "mean" in named)
    roles = Placement(
        *(stream, single["time"], single.get("arm"), single.get("subject")),
        *(slots, len(suffixes) or 1, fields, names),
        likely_subject(header) if has_subjects and "subject" not in named else None,
        slot_of={} if layout.wide else {name: at for at, name in enumerate(layout.streams)},
    )
    # A column that is held at one value can have been meant for nothing else.
    groups = alternatives([parse_condition(written, header) for written in layout.where])
    header.taken.update(first.column for first, *more in groups if first.sign == "=" and not more)
    _require_parts(header, layout, roles)
    _raise_doubts(header, layout, roles, context)
    if roles.time is None and layout.needs_time:
        _announce_no_time(table, layout, context)
    declined = "subject" in layout.named and roles.subject is None
    return roles if declined or not has_subjects else replace(roles, unused=tuple(header.free()))


def _each_streams_measures(
    header: Header, layout: Layout, time: int | None
) -> list[list[Measures]]:
    """For each of the layout's alternatives and each side. A column may serve several streams."""
    keys, taken, found = set(header.taken), set(header.taken), []
    faults: dict[str, SeqbhError] = {}
    for name, each in zip([*layout.streams, None], layout.alternatives, strict=False):
        header.taken = set(keys)
        try:
            found.append([_measures(header, each, end, time) for end in layout.suffixes or [""]])
        except SeqbhError as error:
            whose = "" if name is None else f"Stream {quoted(name)}: "
            faults.setdefault(str(error), type(error)(f"{whose}{error}"))
        taken |= header.taken
    for first in faults.values():
        raise type(first)("\n".join(map(str, list(faults.values())[:_MOST_FAULTS])))
    header.taken = taken
    return found


def _measures(header: Header, layout: Layout, suffix: str, time: int | None) -> Measures:
    roles = (role for role in ROLES.values() if role.is_measure and role.name in layout.named)
    return {
        role.name: found for role in roles if (found := _named(header, layout, role, time, suffix))
    }


def _named(
    header: Header, layout: Layout, role: Role, time: int | None, suffix: str = ""
) -> list[int]:
    names = layout.named[role.name]
    # Subjects that are numbered in order, or a running total of sizes, can serve as the time.
    if role.name in ("subject", "size") and names == layout.named.get("time") and not suffix:
        return _as_list(time)
    if role.may_be_none and names[0].lower() == "none" and not header.matching(names[0]):
        return []
    return [header.named(name + suffix, role.option) for name in names]


def _named_as_streams(header: Header, layout: Layout, entries: Sequence[str]) -> list[int]:
    """Columns such as an outcome called `visit`, which must not be guessed to play another part."""
    if layout.streams or not layout.wide:
        return []
    keys = wide.tabled_keys(layout.listed_streams) | set(map(column_key, entries))
    if layout.suffixes:
        keys = {column_key(key + suffix) for key in keys for suffix in layout.suffixes}
    return [column for column in header.free() if header.keys[column] in keys]


def _usual_single(header: Header, part: str) -> int | None:
    remedy = f"Choose with `{part}_col`" + f", or give `{part}_col=none`" * ROLES[part].may_be_none
    keys = ROLES[part].usual
    if part == "time" and not {header.keys[column] for column in header.free()} & {*keys} - {"n"}:
        keys += PERIODS
    return header.usual(part, keys, remedy + ".")


def _add_usual(header: Header, measured: list[list[Measures]], layout: Layout, part: str) -> None:
    """For the streams that say nothing of this part."""
    lacking = [
        sides
        for sides, each in zip(measured, layout.alternatives, strict=True)
        if not any(ROLES[name].column == part for name in each.named)
    ]
    if not lacking:
        return
    if part == "value":  # which one stream may name, and another find unasked
        named = (c for sides in measured for side in sides for c in side.get(part, ()))
        header.taken -= {c for c in named if header.keys[c] in ROLES[part].usual}
    if suffixes := layout.suffixes:
        columns = side_by_side.usual_twins(header, suffixes, part, ROLES[part].usual)
    else:
        columns = _as_list(_usual_single(header, part))
    for sides in lacking:
        for side, column in zip(sides, columns, strict=False):
            side[part] = [column]


def _wide_streams(
    header: Header, layout: Layout, entries: Sequence[str], exact: dict[str, int], notices: Notices
) -> tuple[list[str], list[list[int]]]:
    """Their names, and each side's columns."""
    tabled = wide.tabled_keys(layout.listed_streams)
    if suffixes := layout.suffixes:
        names = side_by_side.stream_stems(header, suffixes, entries, tabled)
        return names, [[header.named(n + end, "arm_suffixes") for n in names] for end in suffixes]
    for column in header.free(parse_condition(each, header).column for each in layout.where):
        if not entries and header.keys[column] not in tabled:
            header.taken.add(column)
            name = quoted(header.table.columns[column])
            notices.note(f"{name} chooses rows, and is no stream unless in `columns`.")
    columns = wide.stream_columns(header, entries, exact, tabled, notices)
    header.taken.update(columns)
    return [header.table.columns[column] for column in columns], [columns]


def _require_parts(header: Header, layout: Layout, roles: Placement) -> None:
    """All that is missing is said at once."""
    parts, lacking = roles.parts, []
    if not (layout.wide or roles.stream):
        may_be_wide = not (layout.events or layout.named.keys() & {"mean", "end"})
        remedy = "; or, if each column is a stream, give `wide` and `columns`" * may_be_wide
        lacking.append(f"for the stream. Name it with `stream_col`{remedy}. {_ONE_STREAM}")
    if not (layout.events or parts.keys() & {"value", "mean", "end"}):
        lacking.append("for the value. Name it with `value_col`.")
    if "end" in parts and "time" not in parts:
        lacking.append("for the entry, from which `end_col` counts. Name it with `time_col`.")
    if "mean" in parts and "size" not in parts:
        lacking.append("for the size of each mean's group. Name it with `size_col`.")
    compares = layout.treatments or layout.each_treatment or layout.events
    if roles.arm is None and (compares or layout.control is not None):
        lacking.append("of arms. Name it with `arm_col`.")
    table = header.table
    missing = [f"{table.name} has no column {each}" for each in lacking]
    if roles.time is None and "time" not in layout.named:
        unused = [c for c in header.free() if side_by_side.stem(header, c, layout.suffixes) is None]
        try:
            guards.refuse_doubtful_time(header, unused, layout.wide)
        except DataError as error:
            missing.append(str(error))
    if lacking:
        missing.append(f"It has {listed(table.columns)}.")
        if sum(map(looks_numeric, table.columns)) * 2 > len(header.keys):
            missing[-1] += " The first row must name the columns."
    if missing:
        raise MissingColumns("\n".join(missing), roles.fields)


def _raise_doubts(header: Header, layout: Layout, roles: Placement, notices: Notices) -> None:
    measures = roles.parts
    side_by_side.warn_of_misplaced_control(layout.suffixes, notices)
    if roles.arm is None and "arm" not in layout.named and not layout.suffixes:
        guards.warn_of_unused(header, "arm", notices)
        side_by_side.warn_of_arms_as_streams(roles.wide_names, notices)
    if layout.events:
        if "value" not in measures:
            guards.warn_of_unused_counts(header, notices)
    elif "size" in measures:
        summed = [
            column for slot in roles.slots if "size" in slot for column in slot.get("value", ())
        ]
        guards.warn_of_means_as_sums(header, summed, notices)
    else:
        if not layout.mentions("size"):
            guards.warn_of_unused(
                header, "size", notices, guards.GROUP_SIZE * bool(layout.suffixes)
            )
            if layout.suffixes and not layout.columns:
                guards.warn_of_sizes_as_streams(roles.wide_names, notices)
        if not (layout.mentions("event") or layout.mentions("censor") or layout.suffixes):
            guards.warn_of_censoring(header, measures.get("value") or measures["end"], notices)
    for part in measures.keys() & {"event", "censor"}:
        for column in measures[part]:
            guards.check_event_coding(header, part, column, notices)
        coded = [
            (*slot[part], *slot.get("value", slot.get("end", ())))
            for slot in roles.slots
            if part in slot
        ]
        if roles.wide_names and len(set(coded)) > len(measures[part]):
            notices.warn(
                f"The one `{part}_col` serves every stream of a row. If each time has a status of "
                "its own, give a row for each stream, or each its own column in a `study` file."
            )


def _announce_no_time(table: Table, layout: Layout, context: Context) -> None:
    meaning = "a row's time is its position within its stream"
    if layout.events and not context.live:
        meaning = "all the events are examined at once"
    elif layout.is_censored:
        meaning = "log-rank subjects all enter at 0, and other rows come in the order of the file"
    if "time" in layout.named:
        context.note(f"{meaning.capitalize()}.")
        return
    holder = "a column"
    for name, index in table.unread_indexes.items():
        holder = f"the index {quoted(name)}, or a column,"
        if index.step < 0 and column_key(name) in ROLES["time"].usual:
            raise DataError(
                f"{table.name} has no time column, and its index {quoted(name)} runs backwards. If "
                "that is the time, name it with `time_col`; if not, give `time_col=none`."
            )
    context.warn(
        f"There is no time column, so {meaning}. If {holder} holds the time, name it with "
        "`time_col`."
    )


def _as_list(column: int | None) -> list[int]:
    return [] if column is None else [column]
