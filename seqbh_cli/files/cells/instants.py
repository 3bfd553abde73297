"""Dates and timestamps as nanoseconds since 1970, in the one order and zone that a study has."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Times
from seqbh_cli.files.cells import dates
from seqbh_cli.files.cells.dates import DAY
from seqbh_cli.files.cells.vocabulary import Unreadable
from seqbh_cli.files.sources.messages import quoted
from seqbh_cli.files.sources.spelling import Context
from seqbh_cli.files.sources.table import MONTHS, Cells, as_flags, compute

ABSENT = np.iinfo(np.int64).min

_FORMATS = {
    dates.DAY_FIRST: "%d/%m/%Y",
    dates.MONTH_FIRST: "%m/%d/%Y",
    dates.YEAR_FIRST: "%y/%m/%d",
}
_OUT_OF_RANGE = "is not between the years 1678 and 2261."
_ISO = re.compile(r"\d{4}-\d\d(-\d\d\b|-\d\d[Tt]|$)")


class Instants:
    def __init__(self, context: Context, survey: Callable[[], Iterable[Cells]]) -> None:
        self._context, self._survey, self._format = context, survey, context.spelling.date_format
        self.yearless, self._whole_days, self._whole_months = False, True, False
        self._order: str | None = None
        self._zoned: bool | None = None
        self._written: dict[int, str] = {}  # by code, the times that could not be spelt again

    def look_at(self, cells: Cells) -> None:
        self._whole_months = cells.array.type == MONTHS
        is_text = not is_calendar(cells.array.type) and not self._whole_months
        if is_text and not dates.has_year(self._format or "%Y"):
            self.yearless = True
            self._context.warn(
                "`date_format` has no year, so the times are put in order as if they were all in "
                "one. If the study runs through a new year, write the years."
            )

    def see(self, cells: Cells, codes: Times, absent: Flags) -> None:
        if self._whole_days:
            self._whole_days = not ((codes % DAY != 0) & ~absent).any()
            self._whole_months &= cells.array.type == MONTHS

    def labels(self, values: list[int]) -> list[Any]:
        moments = [dates.EPOCH + timedelta(microseconds=int(code) // 1000) for code in values]
        if self._zoned:
            moments = [moment.replace(tzinfo=UTC) for moment in moments]
        if self.yearless or self._whole_months:
            form = str(self._format) if self.yearless else "%Y-%m"
            spelt = (moment.strftime(form) for moment in moments)
            return list(map(self._written.get, values, spelt))
        is_plain = self._whole_days and not self._zoned
        return [moment.date() for moment in moments] if is_plain else moments

    def typed(self, cells: Cells) -> Times | None:
        """Codes for typed or ISO 8601 times, which need no look at each one."""
        array = cells.array
        if is_calendar(array.type):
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
        return np.asarray(stamps.cast(pa.int64()).fill_null(ABSENT))

    def code(self, text: str) -> int:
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
        if self.yearless and dates.has_weekday(str(self._format)):
            self._written.setdefault(code, text)

    def listed(self, text: str) -> int:
        """Of a date that the user gave. A day or a month stands for its end."""
        form, instant = None, None
        if _ISO.match(text) and not self.yearless:
            instant = dates.parse_date(text, dates.YEAR_FIRST)
        if instant is None and (form := self._format):
            instant = dates.parse_with_format(text, form)
        elif instant is None:
            instant = self._in_order_of_data(text)
        if instant is None:
            usual = f"like {quoted(self._format)}" if self.yearless else "as 2025-12-31"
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
            if is_calendar(cells.array.type):
                return getattr(cells.array.type, "tz", None) is not None
            for text in distinct_texts(cells, self._context):
                if instant := self._instant(text):
                    return instant.zoned
        return False

    def _days(self) -> set[str]:
        texts = (text for cells in self._survey() for text in distinct_texts(cells, self._context))
        return set(map(dates.without_clock, texts))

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
            if self._context.live and day_first == dates.parse_date(text, dates.MONTH_FIRST):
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


def distinct_texts(cells: Cells, context: Context) -> Iterator[str]:
    """Trimmed, and without those that are missing."""
    texts = map(str.strip, cells.text().unique().to_numpy(zero_copy_only=False))
    return (text for text in texts if text.lower() not in context.missing)


def is_calendar(kind: pa.DataType) -> bool:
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
