"""Turns a time column into numbers that keep its order, and those back into times."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, timedelta
from enum import Enum, auto
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Times
from seqbh_cli.core.errors import Notices, SettingError
from seqbh_cli.core.rows import Reread
from seqbh_cli.files.reading import dates
from seqbh_cli.files.reading.durations import DAY, counts_months, parse_duration, spell_duration
from seqbh_cli.files.reading.limits import EXACT_IN_A_FLOAT, MAX_TIME_LABELS
from seqbh_cli.files.reading.messages import quoted
from seqbh_cli.files.reading.numbers import Numbers, as_typed, looks_numeric, missing_words
from seqbh_cli.files.reading.options import Spelling
from seqbh_cli.files.reading.table import MONTHS, Cells, as_flags, compute
from seqbh_cli.files.reading.time_labels import TOO_MANY, TimeLabels
from seqbh_cli.files.reading.vocabulary import Unreadable, Vocabulary

_ABSENT = np.iinfo(np.int64).min
_MOST_REMEMBERED = 1 << 20
_VOTERS = 9
_FORMATS = {
    dates.DAY_FIRST: "%d/%m/%Y",
    dates.MONTH_FIRST: "%m/%d/%Y",
    dates.YEAR_FIRST: "%y/%m/%d",
}
_OUT_OF_RANGE = "is not between the years 1678 and 2261."
_TOO_LONG = "is longer than 292 years, which is the limit."
_ISO = re.compile(r"\d{4}-\d\d(-\d\d\b|-\d\d[Tt]|$)")


class _Kind(Enum):
    WHOLE = auto()
    REAL = auto()
    INSTANT = auto()  # coded as nanoseconds since 1970
    DURATION = auto()  # coded as nanoseconds
    LABEL = auto()  # coded by rank


class Clock:
    """Reads the times of one study. Its first few times say what kind they all are."""

    def __init__(
        self,
        spelling: Spelling,
        survey: Callable[[], Iterable[Cells]],
        live: bool,
        notices: Notices,
    ) -> None:
        self._format = spelling.date_format
        self._notices = notices
        self._missing = missing_words(spelling)
        self._missing_numbers = bool(spelling.missing)
        self._survey = survey
        self._live = live
        self._kind: _Kind | None = None
        self._order: str | None = None
        self._zoned: bool | None = None
        self._whole_days = self._whole_months = True
        self._yearless = self._counts_months = False
        self._surveyed: list[str] | None = None
        self._labels = TimeLabels()
        self._written: dict[int, str] = {}  # by code, the times that could not be spelt again
        self._vocabulary = Vocabulary(self._code)

    @property
    def numeric(self) -> bool:
        return self._kind in (None, _Kind.WHOLE, _Kind.REAL)

    @property
    def kind(self) -> str:
        """Dates with no year count as labels, since their weekdays and distances are unknown."""
        if self._kind is None:  # the first rows had no times
            for cells in self._survey():
                self.look_at(cells)
                if self._kind:
                    break
            if self._kind is None and not self._live:
                self._kind = _Kind.WHOLE  # there are none, which need not be found out again
        if self._kind is _Kind.LABEL or self._yearless:
            return "label"
        return "number" if self.numeric else "date" if self._kind is _Kind.INSTANT else "duration"

    def code_of(self, text: str) -> int:
        """Of a date, duration or label that the user gave. A day or a month stands for its end."""
        try:
            if self._kind is _Kind.LABEL:
                return self._listed_label(text)
            return self._duration(text) if self._kind is _Kind.DURATION else self._listed_date(text)
        except Unreadable as error:
            raise SettingError(str(error)) from None

    def wanted(self, numbers: Numbers) -> pa.DataType:
        if self._kind is _Kind.WHOLE:
            return pa.int64()
        return numbers.wanted if self._kind is _Kind.REAL else pa.string()

    def look_at(self, cells: Cells) -> None:
        if self._kind is not None:
            return
        self._kind = self._kind_of(cells)
        self._whole_months = cells.array.type == MONTHS
        is_text = not _is_calendar(cells.array.type) and not self._whole_months
        if self._kind is _Kind.INSTANT and is_text and not dates.has_year(self._format or "%Y"):
            self._yearless = True
            self._notices.warn(
                "`date_format` has no year, so the times are put in order as if they were all in "
                "one. If the study runs through a new year, write the years."
            )

    def read(self, cells: Cells, numbers: Numbers) -> tuple[Times, Flags | None]:
        """The times, and where they are missing if any are."""
        self.look_at(cells)
        if self._kind is None:
            return np.zeros(len(cells.rows), np.int64), np.ones(len(cells.rows), bool)
        if pa.types.is_duration(cells.array.type) and self._kind is not _Kind.DURATION:
            raise cells.fault(0, "this time is a duration, unlike those before it.")
        if self.numeric:
            return self._numbers(cells, numbers)
        codes = self._instants(cells) if self._kind is _Kind.INSTANT else _durations(cells)
        if codes is None:
            if len(self._vocabulary) > _MOST_REMEMBERED:
                self._vocabulary = Vocabulary(self._code)
            codes = self._vocabulary.translate(cells)
        absent = codes == _ABSENT
        if self._kind is _Kind.INSTANT and self._whole_days:
            self._whole_days = not ((codes % DAY != 0) & ~absent).any()
            self._whole_months &= cells.array.type == MONTHS
        return codes, absent if absent.any() else None

    def labels(self, times: Times) -> list[Any]:
        values = np.asarray(times).tolist()
        if self.numeric:
            return [int(time) if float(time).is_integer() else time for time in values]
        if self._kind is _Kind.LABEL:
            return [self._labels.labels[int(code)] for code in values]
        if self._kind is _Kind.DURATION:
            return [spell_duration(int(code), in_months=self._counts_months) for code in values]
        moments = [dates.EPOCH + timedelta(microseconds=int(code) // 1000) for code in values]
        if self._zoned:
            moments = [moment.replace(tzinfo=UTC) for moment in moments]
        if self._yearless or self._whole_months:
            form = str(self._format) if self._yearless else "%Y-%m"
            spelt = (moment.strftime(form) for moment in moments)
            return list(map(self._written.get, values, spelt))
        is_plain = self._whole_days and not self._zoned
        return [moment.date() for moment in moments] if is_plain else moments

    def _kind_of(self, cells: Cells) -> _Kind | None:
        kind = cells.array.type
        if _is_calendar(kind) or kind == MONTHS:
            return _Kind.INSTANT
        if pa.types.is_duration(kind):
            return _Kind.DURATION
        if self._format is None and (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
            return _Kind.WHOLE
        # By vote, so that an error names the odd cell even when it comes first.
        voters = list(islice(self._distinct([cells]), _VOTERS))
        votes = list(map(self._kind_of_text, voters))
        winner = max(votes, key=votes.count, default=None)
        if winner is not _Kind.LABEL or all(parse_duration(text) is None for text in voters):
            return winner
        is_mixed = _mix_units(voters) or _mix_units(self._label_texts())
        return _Kind.DURATION if is_mixed else winner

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
        values = numbers.read(as_typed(cells))
        absent = np.isnan(values)
        times: Times = np.where(absent, 0.0, values)
        if self._kind is _Kind.WHOLE:
            if np.abs(times).max() >= EXACT_IN_A_FLOAT:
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
        elif array.type == MONTHS and self._format is not None:
            raise cells.fault(0, "these times are stored as months, so leave out `date_format`.")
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
                self._labels.add(self._label_texts())
            return self._labels.code(text)
        if self._kind is _Kind.DURATION:
            self._counts_months |= counts_months(text)
            return self._duration(text)
        instant = self._instant(text)
        if instant is None:
            form = f"of the form {quoted(self._format)}" if self._format else "like the others"
            raise Unreadable(
                f"{quoted(text)} is not a date {form}. Correct it, or give another `date_format`."
            )
        if abs(instant.nanoseconds) >= 2**63:
            raise Unreadable(f"{quoted(text)} {_OUT_OF_RANGE}")
        self._check_zone(instant.zoned, quoted(text))
        self._remember(instant.nanoseconds, text)
        return instant.nanoseconds

    def _remember(self, code: int, text: str) -> None:
        """Without its year, a date does not tell its weekday."""
        if self._yearless and dates.has_weekday(str(self._format)):
            self._written.setdefault(code, text)

    def _duration(self, text: str) -> int:
        if (nanoseconds := parse_duration(text)) is None:
            raise Unreadable(f"{quoted(text)} is not a duration such as '2 days 07:00:00'.")
        if abs(nanoseconds) >= 2**63:
            raise Unreadable(f"{quoted(text)} {_TOO_LONG}")
        return nanoseconds

    def _label_texts(self) -> list[str]:
        """All that can be seen now. They are counted first, since ranking them is slow."""
        if self._surveyed is None or self._live:
            texts: dict[str, None] = {}
            for cells in self._survey():
                texts |= dict.fromkeys(self._distinct([cells]))
                if len(texts) > MAX_TIME_LABELS:
                    excess = next(islice(texts, MAX_TIME_LABELS, None))
                    written = compute().utf8_trim_whitespace(cells.text())
                    raise cells.fault(as_flags(compute().equal(written, excess)), TOO_MANY)
            self._surveyed = list(texts)
        return self._surveyed

    def _listed_label(self, text: str) -> int:
        """A label after all those of a file is a look that is yet to come."""
        if not self._labels.labels:
            self._labels.add(self._label_texts())
        if not self._live:
            self._labels.add([text])
        if self._labels.knows(text):
            return self._labels.code(text)
        if self._live:
            raise Unreadable(
                f"{quoted(text)} has not arrived, and `follow` cannot place a label until it has. "
                "Write times as numbers or dates."
            )
        first, last = self._labels.labels[0], self._labels.labels[-1]
        raise Unreadable(
            f"{quoted(text)} is not among the times, which run from {quoted(first)} to "
            f"{quoted(last)}."
        )

    def _listed_date(self, text: str) -> int:
        form, instant = None, None
        if _ISO.match(text) and not self._yearless:
            instant = dates.parse_date(text, dates.YEAR_FIRST)
        if instant is None and (form := self._format):
            instant = dates.parse_with_format(text, form)
        elif instant is None:
            instant = self._in_order_of_data(text)
        if instant is None:
            usual = f"like {quoted(self._format)}" if self._yearless else "as 2025-12-31"
            raise Unreadable(f"{quoted(text)} is not a date. Write it {usual}.")
        days = dates.days_covered(instant, text, form)
        code = instant.nanoseconds + max(days * DAY - 1, 0)
        if abs(code) >= 2**63:
            raise Unreadable(f"{quoted(text)} {_OUT_OF_RANGE}")
        if not days and instant.zoned != self._data_are_zoned():
            raise Unreadable(
                f"{quoted(text)} has {'a' if instant.zoned else 'no'} time zone, unlike the data. "
                + ("Leave it out." if instant.zoned else "Add one, such as Z or +01:00.")
            )
        following = dates.EPOCH + timedelta(microseconds=(code + 1) // 1000)
        if self._whole_months and not (days and following.day == 1):
            raise Unreadable(f"{quoted(text)} is within a month. Write it as 2025-12.")
        self._remember(code, text)
        return code

    def _in_order_of_data(self, text: str) -> dates.Instant | None:
        """A date such as 01/02/2025 is read as the data are, if they show how."""
        readings = {order: dates.parse_date(text, order) for order in _FORMATS}
        if len(set(readings.values())) > 1:
            days = self._days()
            order, *rivals = dates.possible_orders(days)
            other = dates.MONTH_FIRST if order == dates.DAY_FIRST else dates.DAY_FIRST
            differ = (dates.parse_date(day, order) != dates.parse_date(day, other) for day in days)
            if not rivals and any(differ):
                return readings[order]
        if len(possible := set(readings.values()) - {None}) > 1:
            raise Unreadable(
                f"{quoted(text)} has a day and a month that cannot be told apart. Write it as "
                "2025-12-31."
            )
        return possible.pop() if possible else None

    def _data_are_zoned(self) -> bool:
        if self._zoned is not None:
            return self._zoned
        for cells in self._survey():
            if _is_calendar(cells.array.type):
                return getattr(cells.array.type, "tz", None) is not None
            for text in self._distinct([cells]):
                if instant := self._instant(text):
                    return instant.zoned
        return False

    def _days(self) -> set[str]:
        return {dates.without_clock(text) for text in self._distinct(self._survey())}

    def _instant(self, text: str) -> dates.Instant | None:
        if self._format:
            return dates.parse_with_format(text, self._format)
        if self._order is None:
            readings = {dates.parse_date(text, order) for order in _FORMATS}
            if len(readings) == 1:
                return readings.pop()
            orders = dates.possible_orders(self._days())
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
            for text in map(str.strip, cells.text().unique().to_numpy(zero_copy_only=False)):
                if text.lower() not in self._missing:
                    yield text


def _durations(cells: Cells) -> Times | None:
    """Codes for typed durations."""
    if not pa.types.is_duration(cells.array.type):
        return None
    unit = int(np.timedelta64(1, cells.array.type.unit) // np.timedelta64(1, "ns"))
    counts: Times = cells.array.view(pa.int64()).fill_null(_ABSENT).to_numpy()
    absent = counts == _ABSENT
    if (far := (np.abs(counts) > (2**63 - 1) // unit) & ~absent).any():
        raise cells.fault(far, f"the duration {_TOO_LONG}")
    return np.where(absent, _ABSENT, counts * unit)


def _mix_units(texts: list[str]) -> bool:
    """'3 days' and '07:00:00' are labels, but not beside each other, nor is '1 year 2 months'."""

    def any_duration(some: Iterable[str]) -> bool:
        return any(parse_duration(text) is not None for text in some)

    return any_duration(text for text in texts if text.count(" ") > 2) or (
        any_duration(text for text in texts if ":" in text)
        and any_duration(text for text in texts if text.strip("0123456789:.+-"))
    )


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
