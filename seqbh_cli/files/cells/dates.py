"""Dates, timestamps and elapsed times, as people, pandas and databases spell them."""

import re
from calendar import monthrange
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from seqbh_cli.files.sources.spelling import looks_numeric

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "dmy", "mdy", "ymd"
EPOCH = datetime(1970, 1, 1)

_STAND_IN_YEAR = 2024  # has a 29 February, and begins on a Monday as strptime's 1900 does
_YEAR_CODES, _MONTH_CODES, _DAY_CODES, _CLOCK_CODES = "YyGcx", "mbB", "djwuaAcx", "HIMSXc"
_COMPACT = re.compile(r"\d{8}t\d{4,6}(z|[-+]\d+)?")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_CLOCK = re.compile(
    r"(?:t|:|,? +(?:at )?)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)? ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)$",
    re.ASCII,
)
_FIELD = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_BETWEEN = r"(?:[-/., ]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))"
_CALENDAR = re.compile(rf"{_FIELD}{_BETWEEN}{_FIELD}(?:{_BETWEEN}{_FIELD})?\.?", re.ASCII)
SECOND = 10**9
DAY = 86_400 * SECOND
MONTH = 30 * DAY  # as databases reckon; DuckDB may store 41 days as 1 month and 11 days

_UNITS = {
    **{"year": 12 * MONTH, "month": MONTH, "mon": MONTH, "week": 7 * DAY, "day": DAY},
    **{"hour": 3600 * SECOND, "minute": 60 * SECOND, "second": SECOND},
}
_AMOUNT = re.compile(rf"([-+]?\d{{1,18}}(?:\.\d{{1,18}})?) ?({'|'.join(_UNITS)})s?,? *", re.ASCII)
_DURATION = re.compile(
    rf"(?P<amounts>(?:{_AMOUNT.pattern})*)"
    r"(?:(?P<sign>[-+]?)(?P<hours>\d{1,9}):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d)"
    r"(?:\.(?P<fraction>\d{1,9}))?)?",
    re.ASCII,
)


class Instant(NamedTuple):
    nanoseconds: int  # since 1970, in UTC if it is zoned
    zoned: bool


def parse_with_format(text: str, date_format: str) -> Instant | None:
    if not has_year(date_format):
        text, date_format = f"{_STAND_IN_YEAR}|{text}", f"%Y|{date_format}"
    try:
        moment = datetime.strptime(text, date_format)
    except (ValueError, re.error):
        return None
    return _instant(moment)


def parse_date(text: str, order: str) -> Instant | None:
    """`order` is that of a date such as 01/02/03, and matters for no other."""
    text = _WEEKDAY.sub("", " ".join(text.lower().split()))
    clock = _CLOCK.search(text)
    try:
        if _COMPACT.fullmatch(text):
            return _instant(datetime.fromisoformat(text.upper()))
        day = _calendar_day(text[: clock.start()] if clock else text, order)
        if day is None or clock is None:
            return None if day is None else _instant(day)
        return _at_time(day, clock)
    except ValueError:
        return None


def has_year(date_format: str) -> bool:
    return _has_code(date_format, _YEAR_CODES)


def has_weekday(date_format: str) -> bool:
    return _has_code(date_format, "aAwu")


def days_covered(start: Instant, text: str, date_format: str | None) -> int:
    """By a text that names a whole day, month or year; 0 if it has a time of day."""
    first = EPOCH + timedelta(microseconds=start.nanoseconds // 1000)
    in_month = monthrange(first.year, first.month)[1]
    if date_format is None:
        text = _WEEKDAY.sub("", " ".join(text.lower().split()))
        fields = _CALENDAR.fullmatch(text)
        return 0 if not fields or _COMPACT.fullmatch(text) else 1 if fields[3] else in_month
    for codes, days in (_CLOCK_CODES, 0), (_DAY_CODES, 1), (_MONTH_CODES, in_month):
        if _has_code(date_format, codes):
            return days
    return (datetime(first.year, 12, 31) - first).days + 1


def without_clock(text: str) -> str:
    return _CLOCK.sub("", " ".join(text.lower().split()))


def looks_like_date(text: str) -> bool:
    """And not like a number, as 2025.03 does."""
    is_date = any(parse_date(text, order) for order in (DAY_FIRST, MONTH_FIRST))
    return is_date and not looks_numeric(text)


def possible_orders(texts: Collection[str]) -> list[str]:
    """The orders that read most of the texts; only one if they all read them alike."""
    readings = {
        order: [instant.nanoseconds for text in texts if (instant := parse_date(text, order))]
        for order in (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)
    }
    most = max(map(len, readings.values()))
    best = {order: times for order, times in readings.items() if len(times) == most}
    if most and YEAR_FIRST in best:
        # Any 31/01/24 could be in 2031, but a study does not keep to one day of the month
        # while it leaps through the years.
        spans = {order: max(times) - min(times) for order, times in best.items()}
        if any(spans[order] <= spans[YEAR_FIRST] for order in best if order != YEAR_FIRST):
            del best[YEAR_FIRST]
    first, *others = best
    return [first, *(order for order in others if best[order] != best[first])]


@cache
def _has_code(date_format: str, codes: str) -> bool:
    return not set(re.findall("%(.)", date_format)).isdisjoint(codes)


def _calendar_day(text: str, order: str) -> datetime | None:
    if not (match := _CALENDAR.fullmatch(text)):
        return None
    fields = [field for field in match.groups() if field]
    words = [field for field in fields if field.isalpha()]
    digits = [field for field in fields if field.isdigit()]
    months = [n for word in words for n, name in enumerate(_MONTHS, 1) if name.startswith(word)]
    if len(words) > 1 or len(months) != len(words):
        return None
    if len(fields) == 2:  # a month, which needs its year in full
        digits.sort(key=len)
        if len(digits[-1]) != 4:
            return None
        return datetime(int(digits[-1]), months[0] if months else int(digits[0]), 1)
    if months:
        year, day = digits if len(digits[0]) == 4 else digits[::-1]
        month = str(months[0])
    else:
        if order == YEAR_FIRST and len(digits[2]) == 4:
            return None
        part = dict(zip(YEAR_FIRST if len(digits[0]) == 4 else order, digits, strict=True))
        year, month, day = part["y"], part["m"], part["d"]
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # as strptime has it
    return datetime(century + int(year), int(month), int(day))


def _at_time(day: datetime, clock: re.Match[str]) -> Instant:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    moment = day.replace(hour=hour, minute=int(clock["minute"]), second=int(clock["second"] or 0))
    offset = 3600 * int(clock["hours"] or 0) + 60 * int(clock["minutes"] or 0)
    shift = (offset if clock["sign"] == "-" else -offset) * 10**9
    fraction = int((clock["fraction"] or "").ljust(9, "0"))
    return Instant(_instant(moment).nanoseconds + shift + fraction, bool(clock["zone"]))


def _instant(moment: datetime) -> Instant:
    zoned = moment.tzinfo is not None
    elapsed = moment - (EPOCH.replace(tzinfo=UTC) if zoned else EPOCH)
    return Instant(elapsed // timedelta(microseconds=1) * 1000, zoned)


def parse_duration(text: str) -> int | None:
    """The nanoseconds in '3 weeks', '07:00:00' or '2 days 07:00:00'."""
    if not text or not (match := _DURATION.fullmatch(text.lower())):
        return None
    amounts = _AMOUNT.findall(match["amounts"])
    total = sum(int(Decimal(number) * _UNITS[unit]) for number, unit in amounts)
    if match["hours"] is None:
        return total
    seconds = 3600 * int(match["hours"]) + 60 * int(match["minutes"]) + int(match["seconds"])
    clock = seconds * SECOND + int((match["fraction"] or "").ljust(9, "0"))
    return total - clock if match["sign"] == "-" else total + clock


def counts_months(text: str) -> bool:
    return "mon" in text.lower() or "year" in text.lower()


def spell_duration(nanoseconds: int, *, in_months: bool) -> str:
    """As '19 days' or '2 days 07:00:00'. Before zero, the days are negative and the clock not."""
    months, rest = divmod(nanoseconds, MONTH) if in_months and nanoseconds > 0 else (0, nanoseconds)
    days, rest = divmod(rest, DAY)
    parts = [f"{months} month{'s' * (months != 1)}"] if months else []
    if days or not months:
        parts.append(f"{days} day{'s' * (abs(days) != 1)}")
    if rest:
        seconds, fraction = divmod(rest, SECOND)
        clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        parts.append("+" * (days < 0) + clock + f".{fraction:09}".rstrip("0").rstrip("."))
    return " ".join(parts)
