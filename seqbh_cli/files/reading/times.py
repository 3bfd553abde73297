"""Turns a time column into numbers that keep its order, and those back into times."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, timedelta
from enum import Enum, auto
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Times
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.rows import Reread
from seqbh_cli.files.reading import dates
from seqbh_cli.files.reading.messages import quoted
from seqbh_cli.files.reading.numbers import Numbers, looks_numeric, missing_words
from seqbh_cli.files.reading.options import Spelling
from seqbh_cli.files.reading.table import Cells, as_flags, compute
from seqbh_cli.files.reading.time_labels import TimeLabels
from seqbh_cli.files.reading.vocabulary import Unreadable, Vocabulary

_ABSENT = np.iinfo(np.int64).min
_DAY = 86_400 * 10**9
_EXACT = 2**53  # floats hold every whole number up to here
_MOST_REMEMBERED = 1 << 20
_VOTERS = 9
_FORMATS = {
    dates.DAY_FIRST: "%d/%m/%Y",
    dates.MONTH_FIRST: "%m/%d/%Y",
    dates.YEAR_FIRST: "%y/%m/%d",
}
_OUT_OF_RANGE = "is not between the years 1678 and 2261."


class _Kind(Enum):
    WHOLE = auto()
    REAL = auto()
    INSTANT = auto()  # coded as nanoseconds since 1970
    LABEL = auto()  # coded by rank


class Clock:
    """Reads the times of one study. Its first few times say what kind they all are."""

    def __init__(
        self, spelling: Spelling, survey: Callable[[], Iterable[Cells]], live: bool
    ) -> None:
        self._format = spelling.date_format
        self._missing = missing_words(spelling)
        self._missing_numbers = bool(spelling.missing)
        self._survey = survey
        self._live = live
        self._kind: _Kind | None = None
        self._order: str | None = None
        self._zoned: bool | None = None
        self._whole_days = True
        self._labels = TimeLabels()
        self._vocabulary = Vocabulary(self._code)

    @property
    def numeric(self) -> bool:
        return self._kind in (None, _Kind.WHOLE, _Kind.REAL)

    @property
    def kind(self) -> str:
        return "number" if self.numeric else "label" if self._kind is _Kind.LABEL else "date"

    def code_of(self, text: str) -> int:
        """Of a date or label that the user gave."""
        try:
            if self._kind is _Kind.LABEL:
                return self._code(text)
            instant = dates.parse_date(text, dates.YEAR_FIRST) or self._instant(text)
        except Unreadable as error:
            raise SettingError(str(error)) from None
        if instant is None:
            raise SettingError(f"{quoted(text)} is not a date. Write it as 2025-12-31.")
        return instant.nanoseconds

    def wanted(self, numbers: Numbers) -> pa.DataType:
        if self._kind is _Kind.WHOLE:
            return pa.int64()
        return numbers.wanted if self._kind is _Kind.REAL else pa.string()

    def look_at(self, cells: Cells) -> None:
        self._kind = self._kind or self._kind_of(cells)

    def read(self, cells: Cells, numbers: Numbers) -> tuple[Times, Flags | None]:
        """The times, and where they are missing if any are."""
        self.look_at(cells)
        if self._kind is None:
            return np.zeros(len(cells.rows), np.int64), np.ones(len(cells.rows), bool)
        if self.numeric:
            return self._numbers(cells, numbers)
        codes = self._instants(cells) if self._kind is _Kind.INSTANT else None
        if codes is None:
            if len(self._vocabulary) > _MOST_REMEMBERED:
                self._vocabulary = Vocabulary(self._code)
            codes = self._vocabulary.translate(cells)
        absent = codes == _ABSENT
        if self._kind is _Kind.INSTANT and self._whole_days:
            self._whole_days = not ((codes % _DAY != 0) & ~absent).any()
        return codes, absent if absent.any() else None

    def labels(self, times: Times) -> list[Any]:
        values = np.asarray(times).tolist()
        if self.numeric:
            return [int(time) if float(time).is_integer() else time for time in values]
        if self._kind is _Kind.LABEL:
            return [self._labels.labels[int(code)] for code in values]
        moments = [dates.EPOCH + timedelta(microseconds=int(code) // 1000) for code in values]
        if self._zoned:
            return [moment.replace(tzinfo=UTC) for moment in moments]
        return [moment.date() for moment in moments] if self._whole_days else moments

    def _kind_of(self, cells: Cells) -> _Kind | None:
        kind = cells.array.type
        if _is_calendar(kind):
            return _Kind.INSTANT
        if self._format is None and (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
            return _Kind.WHOLE
        # By vote, so that an error names the odd cell even when it comes first.
        votes = list(map(self._kind_of_text, islice(self._distinct([cells]), _VOTERS)))
        return max(votes, key=votes.count, default=None)

    def _kind_of_text(self, text: str) -> _Kind:
        if self._format and (dates.parse_with_format(text, self._format) or text.isdigit()):
            return _Kind.INSTANT
        if looks_numeric(text):
            # A pipe cannot be read again when the first fraction comes.
            return _Kind.REAL if self._live and len(text) < 16 else _Kind.WHOLE
        return _Kind.INSTANT if self._format or dates.looks_like_date(text) else _Kind.LABEL

    def _numbers(self, cells: Cells, numbers: Numbers) -> tuple[Times, Flags | None]:
        array = cells.array
        complete = not array.null_count and not self._missing_numbers
        if self._kind is _Kind.WHOLE and complete and pa.types.is_signed_integer(array.type):
            return array.to_numpy().astype(np.int64, copy=False), None
        values = numbers.read(cells)
        absent = np.isnan(values)
        times: Times = np.where(absent, 0.0, values)
        if self._kind is _Kind.WHOLE:
            if np.abs(times).max() >= _EXACT:
                with suppress(pa.ArrowInvalid):  # such as nanoseconds, which floats would merge
                    texts = compute().utf8_trim_whitespace(cells.text())
                    whole = compute().if_else(pa.array(absent), "0", texts).cast(pa.int64())
                    return whole.to_numpy(), absent if absent.any() else None
            elif (times == np.rint(times)).all():
                return times.astype(np.int64), absent if absent.any() else None
            self._kind = _Kind.REAL
            raise Reread(f"{cells.file} has fractions among whole times")
        return times, absent if absent.any() else None

    def _instants(self, cells: Cells) -> Times | None:
        """Codes for typed or ISO 8601 times, which need no look at each one."""
        array = cells.array
        if _is_calendar(array.type):
            zoned = getattr(array.type, "tz", None) is not None
        elif self._format is None and self._zoned is not None:
            array, zoned = cells.text(), self._zoned
        else:
            return None
        try:
            self._check_zone(zoned, "this time")
            stamp = pa.timestamp("ns", "UTC" if zoned else None)
            array[:1].cast(stamp)  # failing on every cell would be slow
            stamps = array.cast(stamp)
        except Unreadable as error:
            raise cells.fault(0, str(error)) from None
        except pa.ArrowInvalid:
            if array.type == pa.string():
                return None
            seconds = array.cast(pa.timestamp("s", "UTC" if zoned else None), safe=False)
            far = compute().greater(compute().abs(seconds.cast(pa.int64())), 9.2e9)
            raise cells.fault(as_flags(far.fill_null(False)), f"the date {_OUT_OF_RANGE}") from None
        return np.asarray(stamps.cast(pa.int64()).fill_null(_ABSENT))

    def _code(self, text: str) -> int:
        text = text.strip()
        if text.lower() in self._missing:
            return _ABSENT
        if self._kind is _Kind.LABEL:
            if not self._labels.knows(text) and (self._live or not self._labels.labels):
                self._labels.add(self._distinct(self._survey()))
            return self._labels.code(text)
        instant = self._instant(text)
        if instant is None:
            form = f"of the form {quoted(self._format)}" if self._format else "like the others"
            raise Unreadable(
                f"{quoted(text)} is not a date {form}. Correct it, or give another `date_format`."
            )
        if abs(instant.nanoseconds) >= 2**63:
            raise Unreadable(f"{quoted(text)} {_OUT_OF_RANGE}")
        self._check_zone(instant.zoned, quoted(text))
        return instant.nanoseconds

    def _instant(self, text: str) -> dates.Instant | None:
        if self._format:
            return dates.parse_with_format(text, self._format)
        if self._order is None:
            readings = {dates.parse_date(text, order) for order in _FORMATS}
            if len(readings) == 1:
                return readings.pop()
            days = {dates.without_clock(text) for text in self._distinct(self._survey())}
            orders = dates.possible_orders(days)
            if len(orders) > 1:
                choices = " or ".join(f"`date_format={_like(text, order)}`" for order in orders)
                raise Unreadable(
                    f"day and month cannot be told apart in dates such as {quoted(text)}. "
                    f"Give {choices}."
                )
            day_first = dates.parse_date(text, dates.DAY_FIRST)
            if self._live and day_first == dates.parse_date(text, dates.MONTH_FIRST):
                return day_first  # 01/01 says nothing about the dates to come
            self._order = orders[0]
        return dates.parse_date(text, self._order)

    def _check_zone(self, zoned: bool, subject: str) -> None:
        if self._zoned is None:
            self._zoned = zoned
        if zoned != self._zoned:
            raise Unreadable(
                f"{subject} has {'a' if zoned else 'no'} time zone, unlike those before it. "
                "Give every time a zone, or none."
            )

    def _distinct(self, parts: Iterable[Cells]) -> Iterable[str]:
        for cells in parts:
            for text in cells.text().unique().to_pylist():
                if text.strip().lower() not in self._missing:
                    yield text.strip()


def _is_calendar(kind: pa.DataType) -> bool:
    return bool(pa.types.is_date(kind) or pa.types.is_timestamp(kind))


def _like(text: str, order: str) -> str:
    """A strptime format for dates in this order that are punctuated like the text."""
    day, *clock = text.split()
    mark = next((character for character in day if not character.isdigit()), "/")
    form = _FORMATS[order].replace("/", mark)
    if len(day.rpartition(mark)[2]) == 2:
        form = form.replace("%Y", "%y")
    if clock:
        hour = "%I" if clock[-1].lower() in ("am", "pm") else "%H"
        form += f" {hour}:%M" + ":%S" * (clock[0].count(":") > 1) + " %p" * (hour == "%I")
    return form
