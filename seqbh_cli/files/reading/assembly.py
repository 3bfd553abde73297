"""Puts the columns of a study's tables together as rows of observations."""

from bisect import bisect_right
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times
from seqbh_cli.core.errors import DataError, Notices, RowError
from seqbh_cli.core.rows import Reread, Rows
from seqbh_cli.files.reading.arms import OTHER_ARM, Arms
from seqbh_cli.files.reading.fields import WORD_FIELDS, Field
from seqbh_cli.files.reading.messages import fault
from seqbh_cli.files.reading.numbers import Numbers, missing_words
from seqbh_cli.files.reading.options import Layout, Spelling
from seqbh_cli.files.reading.repeats import RepeatWatch
from seqbh_cli.files.reading.roles import Roles, find_roles
from seqbh_cli.files.reading.streams import NAMELESS, Streams
from seqbh_cli.files.reading.table import Cells, Chunk, Table
from seqbh_cli.files.reading.times import Clock
from seqbh_cli.files.reading.vocabulary import Unreadable


@dataclass(frozen=True)
class Batch:
    rows: Rows  # may be empty
    streams: int  # how many have been met, in these rows or before
    progress: float


@dataclass
class _Part:
    """One table of the study."""

    table: Table
    roles: Roles
    numbers: Numbers
    per_row: int  # observations in one row of the table
    first_origin: int = 2**63  # until it has been reached


class Assembly:
    """What it learns in one pass (names, spellings, hypotheses) it keeps for the next."""

    def __init__(
        self,
        tables: Sequence[Table],
        layout: Layout,
        spelling: Spelling,
        notices: Notices,
        live: bool,
    ) -> None:
        self._wide = layout.wide
        self._notices = notices
        self._live = live
        self._parts = [_part(table, layout, spelling, notices) for table in tables]
        self._check_alike()
        self.streams = Streams(notices)
        self.clock = Clock(spelling, partial(self._survey, "time"), live)
        self._arms = Arms(layout, spelling, notices, partial(self._survey, "arm"))
        self.fields = {
            name: Field(name, missing_words(spelling), vectors=len(layout.value_cols) > 1)
            for part in self._parts
            for name in part.roles.fields
        }
        self.timed = self._parts[0].roles.time is not None
        self.other_arm_rows = 0
        self._last_time: Any = None
        self._filled_late = False
        self._look_at_times()

    def roles(self) -> dict[str, str]:
        found: dict[str, dict[str, None]] = {}
        for part in self._parts:
            for role, columns in part.roles.parts().items():
                names = dict.fromkeys(part.table.columns[column] for column in columns)
                shown = "streams" if self._wide and role == "value" else role
                found.setdefault(shown, {}).update(names)
        return {role: _summary(list(names)) for role, names in found.items()}

    def batches(self) -> Generator[Batch, None, None]:
        """One pass. A field that is filled late spoils it, but is only reported at its end."""
        self.other_arm_rows, self._last_time, self._filled_late = 0, None, False
        repeats, origin = RepeatWatch(self.timed), 0
        for done, part in enumerate(self._parts):
            part.first_origin = origin
            for chunk in part.table.chunks(partial(self._wanted, part)):
                rows = self._rows(part, chunk)
                origin = part.first_origin + (int(chunk.rows[-1]) + 1) * part.per_row
                if self._filled_late:
                    rows = rows[:0]
                if len(rows) and not self._live:
                    repeats.see(rows)
                progress = (done + chunk.progress) / len(self._parts)
                yield Batch(rows, len(self.streams.names), progress)
        if self._filled_late:
            raise Reread("a hypothesis is given only after its stream's first rows")
        if not self.streams.names:
            raise DataError(f"{self._parts[0].table.name} has a header but no rows of data.")
        self._arms.finish(self.other_arm_rows)
        if repeats.repeats():
            self._notices.warn(
                "The data looks appended to itself: its first rows come again later, and count as "
                "evidence each time."
            )

    def locate(self, error: RowError) -> DataError:
        starts = [part.first_origin for part in self._parts]
        part = self._parts[max(bisect_right(starts, error.origin) - 1, 0)]
        row, place = divmod(int(error.origin) - part.first_origin, part.per_row)
        columns = part.roles.parts().get(error.role, [])
        if self._wide and error.role in ("stream", "value"):
            columns = [part.roles.value[place]]
        name = ", ".join(part.table.columns[column] for column in columns)
        return fault(part.table.name, row, name or None, error.problem)

    def _check_alike(self) -> None:
        first, *others = self._parts
        for other in others:
            for role in ("time", "size", "arm"):
                if (role in first.roles.parts()) != (role in other.roles.parts()):
                    raise DataError(
                        f"Only one of {first.table.name} and {other.table.name} has a {role} "
                        "column. The files of one study must have the same parts."
                    )

    def _look_at_times(self) -> None:
        """Settle the kind of the times before any row is handed on."""
        for part in self._parts:
            if (column := part.roles.time) is not None and (sample := part.table.sample([column])):
                self.clock.look_at(sample[column])
                return

    def _survey(self, role: str) -> Iterator[Cells]:
        for part in self._parts:
            for column in part.roles.parts().get(role, []):
                yield from (chunk[column] for chunk in part.table.survey([column]))

    def _wanted(self, part: _Part) -> dict[int, pa.DataType]:
        types: dict[int, pa.DataType] = {}
        for role, columns in part.roles.parts().items():
            is_number = role in ("value", "size") or (
                role in self.fields and self.fields[role].is_number
            )
            kind = part.numbers.wanted if is_number else pa.string()
            types |= dict.fromkeys(
                columns, self.clock.wanted(part.numbers) if role == "time" else kind
            )
        return types

    def _rows(self, part: _Part, chunk: Chunk) -> Rows:
        roles, count = part.roles, len(chunk.rows)
        remedy = " If the column is no stream, choose those that are with `columns`." * self._wide
        values = [part.numbers.read(chunk[c], words=True, remedy=remedy) for c in roles.value]
        value = values[0] if len(values) == 1 and not self._wide else np.column_stack(values)
        size = None if roles.size is None else part.numbers.read(chunk[roles.size])
        arm = None if roles.arm is None else self._arms.read(chunk[roles.arm])
        time, timeless = self._times(part, chunk, value)
        met = len(self.streams.names)
        stream = self._streams(part, chunk, value)
        for name, column in roles.fields.items():
            cells = chunk[column]
            filled = self.fields[name].record(cells, part.numbers, stream, self.streams.names)
            if (filled < met).any():
                self._filled_late = True
                if self._live:
                    late = np.isin(stream, filled[filled < met]).reshape(count, -1).any(axis=1)
                    raise cells.fault(
                        int(late.argmax()), "with `follow`, a stream's first row must fill this."
                    )

        keep = np.full(count, not timeless) if self._wide else (stream != NAMELESS) & (not timeless)
        if arm is not None:
            self.other_arm_rows += int(np.count_nonzero(keep & (arm == OTHER_ARM)))
            keep &= arm != OTHER_ARM
        origin = chunk.rows + part.first_origin if part.first_origin else chunk.rows
        if self._wide:
            width = part.per_row
            origin = np.add.outer(part.first_origin + chunk.rows * width, np.arange(width)).ravel()
            stream, value = stream.ravel(), value.ravel()
            time, keep = time.repeat(width), keep.repeat(width)
            size = None if size is None else size.repeat(width)
            arm = None if arm is None else arm.repeat(width)
        rows = Rows(stream, time, value, origin, size, arm)
        return rows if keep.all() else rows[keep]

    def _streams(self, part: _Part, chunk: Chunk, value: Floats) -> Ints:
        """One stream for each row, or for each cell of a wide table."""
        if self._wide:
            try:
                streams = [self.streams.index(part.table.columns[c]) for c in part.roles.value]
            except Unreadable as error:
                raise DataError(f"{part.table.name}: {error}") from None
            return np.tile(streams, (len(value), 1))
        key = [chunk[column] for column in part.roles.stream]
        stream = self.streams.read(key)
        if stream.min() == NAMELESS and (wrong := (stream == NAMELESS) & _has_value(value)).any():
            empty = next((cells for cells in key if not cells.at(wrong).strip()), key[0])
            raise empty.fault(wrong, "the row has a value but no stream. Fill it in on every row.")
        return stream

    def _times(self, part: _Part, chunk: Chunk, value: Floats) -> tuple[Times, bool]:
        """The times, and whether there is none at all to give these rows."""
        if part.roles.time is None:
            return np.zeros(len(value), np.int64), False
        cells = chunk[part.roles.time]
        time, absent = self.clock.read(cells, part.numbers)
        if absent is not None:
            if (wrong := absent & _has_value(value)).any():
                raise cells.fault(
                    wrong, "the row has a value but no time. Fill it in on every row."
                )
            # A row with neither is still a missing value. With its neighbour's time it adds
            # no look and breaks no order.
            if self._last_time is None and absent.all():
                return time, True
            before = np.maximum.accumulate(np.where(absent, -1, np.arange(len(time))))
            opening = time[np.argmin(absent)] if self._last_time is None else self._last_time
            time = np.where(before < 0, opening, time[before])
        self._last_time = time[-1]
        return time, False


def _part(table: Table, layout: Layout, spelling: Spelling, notices: Notices) -> _Part:
    roles = find_roles(table, layout, notices)
    numeric = [
        column
        for role, columns in roles.parts().items()
        if role not in ("stream", "arm", *WORD_FIELDS)
        for column in columns
    ]
    numbers = Numbers(table, numeric, spelling, notices)
    return _Part(table, roles, numbers, len(roles.value) if layout.wide else 1)


def _has_value(value: Floats) -> Flags:
    return np.asarray(~np.isnan(value).reshape(len(value), -1).all(axis=1))


def _summary(names: list[str], most: int = 12) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
