"""Elapsed times, as pandas, Python and databases spell them."""

import re
from decimal import Decimal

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
