"""Puts the columns of a study's tables together as rows of observations."""

from bisect import bisect_right
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times
from seqbh_cli.core.catalogue import CENSORED_FAMILIES
from seqbh_cli.core.errors import DataError, RowError
from seqbh_cli.core.replaying.intake.ordering import Positions
from seqbh_cli.core.rows import NO_ARM, NO_SUBJECT, ROLES, NamedArms, Reread, Rows
from seqbh_cli.files.cells.fields import WORD_FIELDS
from seqbh_cli.files.cells.numbers import Numbers
from seqbh_cli.files.cells.streams import NAMELESS, Streams
from seqbh_cli.files.cells.subject_ids import SubjectIds, SubjectSample
from seqbh_cli.files.cells.times import Clock
from seqbh_cli.files.cells.vocabulary import Unreadable
from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.columns.placement import Placement, place_columns
from seqbh_cli.files.columns.repeated_units import Unit, repeated_unit
from seqbh_cli.files.columns.side_by_side import arm_label
from seqbh_cli.files.rows.arms import OTHER_ARM, Arms
from seqbh_cli.files.rows.comparisons import Comparisons
from seqbh_cli.files.rows.follow_up import FollowUp
from seqbh_cli.files.rows.half_rows import HalfRows
from seqbh_cli.files.rows.hypothesis_columns import HypothesisColumns
from seqbh_cli.files.rows.measures import Measurer
from seqbh_cli.files.rows.repeats import RepeatWatch
from seqbh_cli.files.rows.row_filter import RowFilter
from seqbh_cli.files.sources.header import Header
from seqbh_cli.files.sources.messages import fault, listed, quoted
from seqbh_cli.files.sources.spelling import Context
from seqbh_cli.files.sources.table import Cells, Chunk, Table

Step = Callable[[Rows], Rows]
# One clock reads these, so that they are of one kind and order.
_TIMES = [name for name, role in ROLES.items() if role.cells == "time"]


@dataclass(frozen=True)
class Batch:
    rows: Rows  # may be empty
    streams: int  # how many the tables have named, in these rows or before
    progress: float


@dataclass
class _Part:
    """One table of the study."""

    table: Table
    roles: Placement
    numbers: Numbers
    first_origin: int = 2**63  # until it has been reached


class Assembly:
    """What it learns in one pass (names, spellings, hypotheses) it keeps for the next."""

    def __init__(self, tables: Sequence[Table], layout: Layout, context: Context) -> None:
        self._layout, self._wide = layout, layout.wide
        self._context = context
        self.family_named_for: Callable[[str], str | None] = lambda stream: None
        self.filter = RowFilter(tables, layout.where, context)
        self._parts = [_part(table, layout, context) for table in self.filter.tables]
        self._check_alike()
        if not any(map(_has_rows, self._parts)):
            raise self._no_rows()
        first, missing, live = self._parts[0], context.missing, context.live
        self.streams = Streams(context)
        self.clock = Clock(context, partial(self._survey, *_TIMES))
        self._arms = Arms(layout, context, partial(self._survey, "arm"))
        self._side_labels = [arm_label(suffix) for suffix in layout.suffixes]
        treated = self._side_labels[1:]
        self.comparisons = Comparisons(treated if len(treated) > 1 else self._arms.compared)
        self._check_comparisons_alike()
        stated = (name for part in self._parts for name in part.roles.fields)
        self._stated = HypothesisColumns(stated, layout, context)
        self._subject_ids = SubjectIds(missing)
        self._subject_sample = SubjectSample(self._subject_ids, live)
        self.clusters = self._look_for_subjects(missing)
        subject = first.roles.likely_subject if first.roles.subject is None else first.roles.subject
        self.subject_column = None if subject is None else first.table.columns[subject]
        self._stand_in_time = first.roles.time is None and _stand_in_time(layout, live)
        self.timed = first.roles.time is not None or bool(self._stand_in_time)
        self.other_arm_rows, self.exposure_ratios = 0, self._arms.exposure_ratios
        self._last_time: Any = None
        self._look_at_times()
        self._segments = Streams(context)
        self._follow_ups = self._each_follow_up()
        self._places: dict[int, int] = {}  # of the tables' streams, among those that are listed

    def arms(self) -> NamedArms:
        return NamedArms(self._side_labels) if self._side_labels else self._arms.named

    def described(self, start: int, stop: int) -> dict[str, list[Any]]:
        """The hypothesis fields of a range of the tables' streams, for each comparison."""
        stated = self._stated.values(start, stop)
        described = {name: self.comparisons.for_each(values) for name, values in stated.items()}
        if ratios := self.exposure_ratios:
            described["exposure_ratio"] = ratios * (stop - start)
        return described

    def days_a_unit(self, stream: int) -> float:
        """Of this stream's follow-up."""
        follow_up = self._follow_ups[self._places.get(stream, -1) if self._layout.streams else 0]
        return follow_up.days_a_unit if follow_up else 1.0

    def roles(self) -> dict[str, str]:
        found: dict[str, dict[str, None]] = {}
        titles = {name: role.title for name, role in ROLES.items()}
        titles |= {"value": "streams", "stream": "segments"} if self._wide else {}
        for part in self._parts:
            stated = {name: [column] for name, column in part.roles.fields.items()}
            shown = {titles.get(name) or name: at for name, at in part.roles.parts.items()}
            for title, columns in (shown | stated).items():
                names = dict.fromkeys(part.table.columns[column] for column in columns)
                found.setdefault(title, {}).update(names)
        return {role: listed(list(names), 12, str) for role, names in found.items()}

    def batches(self) -> Generator[Batch, None, None]:
        """One pass. A field that is filled late spoils it, but is only reported at its end."""
        self.other_arm_rows, self._last_time, self._stated.filled_late = 0, None, False
        repeats, origin = RepeatWatch(self._parts[0].roles.time is not None), 0
        steps: list[Step] = [self._stand_in_time()] if self._stand_in_time else []
        half_rows = self._half_rows()
        steps += [half_rows.see] if half_rows else []
        steps.append(self.comparisons.of)
        for done, part in enumerate(self._parts):
            part.first_origin = origin
            measurer = Measurer(part.roles, part.numbers, self._subject_ids, self._follow_ups)
            for chunk in part.table.chunks(partial(self._wanted, part)):
                rows = self._rows(part, chunk, measurer.of(chunk))
                origin = part.first_origin + (int(chunk.rows[-1]) + 1) * len(part.roles.slots)
                if self._stated.filled_late:
                    rows = rows[:0]
                if len(rows) and not self._context.live:
                    repeats.see(rows)
                for step in steps if len(rows) else ():
                    rows = step(rows)
                progress = (done + chunk.progress) / len(self._parts)
                yield Batch(rows, len(self.streams.names), progress)
        if self._stated.filled_late:
            raise Reread("a hypothesis is given only after its stream's first rows")
        self.filter.finish()
        if not self.streams.names:
            raise self._no_rows()
        self._arms.finish(self.other_arm_rows)
        if half_rows:
            half_rows.finish()
        if repeats.repeats():
            self._context.warn(
                "The data looks appended to itself: its first rows come again later, and count as "
                "evidence each time."
            )

    def locate(self, error: RowError) -> DataError:
        """The error with its file, row and column."""
        starts = [part.first_origin for part in self._parts]
        part = self._parts[max(bisect_right(starts, error.origin) - 1, 0)]
        row, place = divmod(int(error.origin) - part.first_origin, len(part.roles.slots))
        columns = part.roles.at_fault(error.role, place)
        name = ", ".join(part.table.columns[column] for column in columns)
        return fault(part.table.name, row, name or None, error.problem)

    @property
    def _tables(self) -> list[tuple[Table, Placement]]:
        return [(part.table, part.roles) for part in self._parts]

    def _each_follow_up(self) -> list[FollowUp | None]:
        """For each of the layout's alternatives whose values are lengths of follow-up."""
        layouts = self._layout.alternatives
        found: list[FollowUp | None] = [None] * len(layouts)
        for place, each in enumerate(layouts):
            if (alone := replace(each, streams={})).is_censored or "end" in alone.named:
                own = slice(place, None, len(layouts))
                tables = [(table, replace(at, slots=at.slots[own])) for table, at in self._tables]
                found[place] = FollowUp(tables, each.unit, self.clock, self._context)
        return found

    def _look_for_subjects(self, missing: frozenset[str]) -> Unit | None:
        """Where the subjects are named, what is found is groups of them, which are returned."""
        unit = repeated_unit(self._tables, missing)
        if unit is None or self._parts[0].roles.subject is not None:
            return unit
        for part in self._parts:
            columns = [
                c for c in Header(part.table).matching(unit.column) if c in part.roles.unused
            ]
            part.roles = replace(part.roles, likely_subject=next(iter(columns), None))
        return None

    def _half_rows(self) -> HalfRows | None:
        layout = self._layout
        if not layout.is_censored:
            return None
        mixed = bool(layout.listed_streams) or "family" in self._stated.fields
        flipped = layout.gives("censor")
        return HalfRows(
            self.locate, self._context, self._may_be_censored, zero_is_event=flipped, mixed=mixed
        )

    def _may_be_censored(self, stream: int) -> bool:
        stated = self._stated.values(stream, stream + 1).get("family", [None])[0]
        names = self.comparisons.names([self.streams.names[stream]], ())
        families = (stated or self.family_named_for(name) for name in names)
        return any(family in (None, *CENSORED_FAMILIES) for family in families)

    def _no_rows(self) -> DataError:
        return DataError(f"{self._parts[0].table.name} has a header but no rows of data.")

    def _check_alike(self) -> None:
        first, *others = self._parts
        for other in others:
            for role in (name for name, each in ROLES.items() if each.usual and each.may_be_none):
                if (role in first.roles.parts) != (role in other.roles.parts):
                    raise DataError(
                        f"Only one of {first.table.name} and {other.table.name} has a {role} "
                        "column. The files of one study must have the same parts."
                    )

    def _check_comparisons_alike(self) -> None:
        """Those of one stream share the control's rows, which are read once."""
        layout, endings = self._layout, tuple(f"/{each}" for each in self.comparisons.labels)
        for name, own in layout.streams.items():
            whole = layout.streams.get(name.rpartition("/")[0], layout)
            if name.endswith(endings) and (own.named, own.unit) != (whole.named, whole.unit):
                raise DataError(
                    f"{quoted(name)} is one comparison, and cannot have columns of its own. In "
                    "the `study` file, name them for its whole stream."
                )

    def _look_at_times(self) -> None:
        """Settle the kind of the times before any row is handed on."""
        for part in self._parts:
            if (column := part.roles.time) is not None and (sample := part.table.sample([column])):
                self.clock.look_at(sample[column])
                return

    def _survey(self, *roles: str) -> Iterator[Cells]:
        for part, role in product(self._parts, roles):
            for column in part.roles.parts.get(role, []):
                yield from (chunk[column] for chunk in part.table.survey([column]))

    def _wanted(self, part: _Part) -> dict[int, pa.DataType]:
        types: dict[int, pa.DataType] = {}
        for name, columns in part.roles.parts.items():
            kind = pa.string() if ROLES[name].cells == "label" else part.numbers.wanted
            kind = self.clock.wanted(part.numbers) if name in _TIMES else kind
            types |= dict.fromkeys(columns, kind)
        for name, column in part.roles.fields.items():
            is_number = self._stated.fields[name].is_number
            types[column] = part.numbers.wanted if is_number else pa.string()
        if self._context.live and part.roles.likely_subject is not None:
            types[part.roles.likely_subject] = pa.string()
        return types

    def _rows(self, part: _Part, chunk: Chunk, measured: dict[str, Floats]) -> Rows:
        """The observations of a chunk, each with its own stream and arm."""
        roles, has_value = part.roles, partial(_has_value, measured["value"])
        arm = None if roles.arm is None else self._read_arms(chunk[roles.arm], has_value)
        time, timeless = self._times(part, chunk, has_value)
        met = len(self.streams.names)
        stream = self._streams(part, chunk, has_value)
        stated = {name: chunk[column] for name, column in roles.fields.items()}
        self._stated.record(stated, part.numbers, stream, self.streams.names, met)

        keep = (stream[:, 0] if self._wide else stream) != NAMELESS
        keep &= not timeless
        if arm is not None:
            self.other_arm_rows += int(np.count_nonzero(keep & (arm == OTHER_ARM)))
            keep &= arm != OTHER_ARM
        subject = self._subjects(part, chunk, lambda: has_value() & keep)
        slots, width = len(roles.slots), len(roles.wide_names) or 1
        keys = {"stream": stream, "time": time, "arm": arm, "subject": subject}
        columns = {name: at.reshape(len(time), -1) for name, at in keys.items() if at is not None}
        columns["origin"] = np.add.outer(chunk.rows * slots, np.arange(slots) + part.first_origin)
        if roles.slot_of:
            own = self._own_slots(part, stream)
            columns |= {"origin": _picked(columns["origin"], own)}
            measured = {name: _picked(at, own) for name, at in measured.items()}
            slots = roles.sides
        if roles.sides > 1:
            columns["stream"] = np.tile(columns["stream"], roles.sides)
            columns["arm"] = np.tile(np.arange(slots) // width, (len(time), 1))
        kept = slice(None) if keep.all() else keep
        return Rows(**{name: _flat(at[kept], slots) for name, at in (columns | measured).items()})

    def _own_slots(self, part: _Part, stream: Ints) -> Ints:
        """For each row of a long table, its stream's slot on each side."""
        roles, names = part.roles, self.streams.names
        width = len(roles.slots) // roles.sides
        own = [roles.slot_of.get(name, width - 1) for name in names]
        self._places = dict(enumerate(own))
        for name, slot in zip(names, own, strict=True):
            if not (self._layout.events or roles.slots[slot].keys() & {"value", "mean", "end"}):
                raise DataError(f"Stream {quoted(name)} has no column of values: give `value_col`.")
        return np.asarray(np.array([*own, 0])[stream, None] + np.arange(roles.sides) * width)

    def _read_arms(self, cells: Cells, has_value: Callable[[], Flags]) -> Ints:
        arm = self._arms.read(cells)
        all_compare = self._layout.events or self.comparisons.labels
        if all_compare and (wrong := (arm == NO_ARM) & has_value()).any():
            raise cells.fault(wrong, self._unplaced("arm"))
        return arm

    def _subjects(self, part: _Part, chunk: Chunk, counts: Callable[[], Flags]) -> Ints | None:
        if self.subject_column is None:
            return None
        if part.roles.subject is None:
            return self._subject_sample.of(part.table, part.roles.likely_subject, chunk)
        cells = chunk[part.roles.subject]
        subject = self._subject_ids.read(cells)
        if subject.min() == NO_SUBJECT and (wrong := (subject == NO_SUBJECT) & counts()).any():
            raise cells.fault(wrong, self._unplaced("subject"))
        return subject

    def _streams(self, part: _Part, chunk: Chunk, has_value: Callable[[], Flags]) -> Ints:
        """One stream for each row, or for each cell of a wide table."""
        if not (key := [chunk[column] for column in part.roles.stream]):
            return np.tile(self._wide_streams(part), (len(chunk.rows), 1))
        stream = (self._segments if self._wide else self.streams).read(key)
        if stream.min() == NAMELESS and (wrong := (stream == NAMELESS) & has_value()).any():
            empty = next((cells for cells in key if not cells.at(wrong).strip()), key[0])
            raise empty.fault(wrong, self._unplaced("segment" if self._wide else "stream"))
        if not self._wide:
            return stream
        streams = np.full((len(self._segments.names) + 1, len(part.roles.wide_names)), NAMELESS)
        for segment in np.flatnonzero(np.bincount(stream[stream != NAMELESS])):
            streams[segment] = self._wide_streams(part, self._segments.names[segment])
        return streams[stream]

    def _wide_streams(self, part: _Part, *segment: str) -> list[int]:
        try:
            streams = [self.streams.index(*segment, name) for name in part.roles.wide_names]
        except Unreadable as error:
            raise DataError(f"{part.table.name}: {error}") from None
        self._places.update((stream, place) for place, stream in enumerate(streams))
        return streams

    def _unplaced(self, part: str) -> str:
        if self._layout.events:
            return f"the event has no {part}. Fill it in, or leave such rows out with `where`."
        return f"the row has a value but no {part}. Fill it in on every row."

    def _times(
        self, part: _Part, chunk: Chunk, has_value: Callable[[], Flags]
    ) -> tuple[Times, bool]:
        """The times, and whether there is none at all to give these rows."""
        if part.roles.time is None:
            return np.zeros(len(chunk.rows), np.int64), False
        cells = chunk[part.roles.time]
        time, absent = self.clock.read(cells, part.numbers)
        if absent is not None:
            if (wrong := absent & has_value()).any():
                raise cells.fault(wrong, self._unplaced("time"))
            # A row with neither is still a missing value. With its neighbour's time it adds
            # no look and breaks no order.
            if self._last_time is None and absent.all():
                return time, True
            before = np.maximum.accumulate(np.where(absent, -1, np.arange(len(time))))
            opening = time[np.argmin(absent)] if self._last_time is None else self._last_time
            time = np.where(before < 0, opening, time[before])
        self._last_time = time[-1]
        return time, False


def _part(table: Table, layout: Layout, context: Context) -> _Part:
    roles = place_columns(table, layout, context)
    numeric = [c for name, at in roles.parts.items() if ROLES[name].cells != "label" for c in at]
    numeric += [c for name, c in roles.fields.items() if name not in ("range", *WORD_FIELDS)]
    return _Part(table, roles, Numbers(table, numeric, context))


def _has_rows(part: _Part) -> bool:
    used = next(iter(part.roles.parts.values()))[:1]
    return bool(part.table.sample(used) or next(iter(part.table.survey(used)), None))


def _stand_in_time(layout: Layout, live: bool) -> Callable[[], Step] | None:
    """A maker of the step that times the rows, where their positions would not do."""
    if layout.suffixes:  # the arms of one row arrive together
        return lambda: Positions(paired=True).given_to
    if layout.events and not live:  # a listing is often sorted by arm, which is all that is tested
        return lambda: lambda rows: replace(rows, time=np.ones(len(rows), np.int64))
    return None


def _has_value(value: Floats) -> Flags:
    return np.asarray(~np.isnan(value).reshape(len(value), -1).all(axis=1))


def _picked(column: Any, slots: Ints) -> Any:
    """Each row's entries for these slots, unless all share one."""
    return column if column.shape[1] == 1 else column[np.arange(len(column))[:, None], slots]


def _flat(column: Any, slots: int) -> Any:
    """From an entry for each slot of each row, or one that they share, to one an observation."""
    if column.shape[1] < slots:
        return column[:, 0].repeat(slots, axis=0)
    return column.reshape(-1, *column.shape[2:])
