"""Looks at set times: a row counts at the first of them at or after its own."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Times
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.limits import MAX_LOOKS
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.rows import Source
from seqbh_cli.core.vocabulary import PERIODS

MONDAY = 4  # days after the start of 1970


class Calendar:
    def __init__(self, source: Source, options: DataOptions) -> None:
        self.listed: Times | None = None
        self._end_of: Callable[[Times], Times]
        if options.look_at is not None:
            self.listed = _listed(source, options.look_at)
        elif source.timed and source.time_kind == "duration":
            self._end_of = _elapsed_ends(source, str(options.look_every))
        elif options.look_every in PERIODS:
            self._end_of = _dated_ends(source, str(options.look_every))
        else:
            self._end_of = _numbered_ends(source, options.look_every)

    @classmethod
    def of(cls, source: Source, options: DataOptions) -> "Calendar | None":
        return (
            None if options.look_at is None and options.look_every is None else cls(source, options)
        )

    def look_of(self, time: Times) -> Times:
        """The time at which each counts. Past the last listed look, times stay as they are."""
        if self.listed is None:
            return self._end_of(time)
        place = np.minimum(np.searchsorted(self.listed, time), len(self.listed) - 1)
        return np.asarray(np.maximum(self.listed.take(place), time))

    def looks_between(self, first: float, last: float) -> Times:
        """Every look at which some time of this span counts."""
        if self.listed is not None:
            return np.append(self.listed[self.listed < last], self.look_of(np.array([last])))
        # Periods differ little in length, so these times miss none unless there are too many.
        offsets = np.linspace(0, last - first, 2 * MAX_LOOKS, endpoint=False)
        times = np.append(first + offsets.astype(np.asarray(first).dtype), last)
        if len(looks := np.unique(self.look_of(times))) > MAX_LOOKS:
            raise SettingError(
                f"Follow-up spans over {MAX_LOOKS:,} periods. Give a longer `look_every`."
            )
        return looks


def ticks_a_day(source: Source) -> int:
    if source.time_kind == "duration":
        return int(source.time_code("1 day"))
    # Two ends of months, which have codes even if the times are whole months.
    return (int(source.time_code("1970-02-28")) - int(source.time_code("1970-01-31"))) // 28


def _is_numeric(source: Source) -> bool:
    return not source.timed or source.time_kind == "number"


def _number(name: str, given: Any) -> int | float:
    try:
        number = float(given)
    except (TypeError, ValueError):
        number = math.nan
    if not abs(number) < 2**63:
        raise SettingError(f"The times are numbers, so `{name}` must be too; got {given!r:.60}.")
    if str(given).strip().lstrip("-").isdecimal():
        return int(given)  # a float would round nanoseconds
    return int(number) if number.is_integer() else number


def _listed(source: Source, given: Sequence[Any]) -> Times:
    if isinstance(given, str) or np.ndim(given) != 1 or not 1 <= len(given) <= MAX_LOOKS:
        raise SettingError(f"`look_at` must be a list of 1 to {MAX_LOOKS:,} times.")
    is_numeric = _is_numeric(source)
    codes = [_number("look_at", each) if is_numeric else _code(source, str(each)) for each in given]
    for (earlier, first), (later, second) in pairwise(zip(codes, given, strict=True)):
        if later <= earlier:
            raise SettingError(f"`look_at` must increase, but {second} follows {first}.")
    return np.array(codes)


def _code(source: Source, text: str) -> int:
    try:
        return int(source.time_code(text))
    except SettingError as error:
        raise SettingError(f"`look_at`: {error}") from None


def _elapsed_ends(source: Source, given: str) -> Callable[[Times], Times]:
    width = 0
    with suppress(SettingError):
        width = int(source.time_code(f"1 {given}" if given in PERIODS else given))
    if width <= 0:
        raise SettingError(
            "The times are durations. For `look_every`, give day, week, month, or a length such "
            "as '10 days' or '12 hours'."
        )
    # Where the end would overflow, a time stays as it is.
    return lambda time: np.asarray(np.maximum(-(-time // width) * width, time))


def _numbered_ends(source: Source, given: Any) -> Callable[[Times], Times]:
    if not _is_numeric(source):
        choice = "day, week or month" if source.time_kind == "date" else "`look_at` instead"
        raise SettingError(f"The times are not numbers. For `look_every`, give {choice}.")
    if (width := _number("look_every", given)) <= 0:
        raise SettingError(f"`look_every` must be positive; got {given!r:.60}.")

    def end_of(time: Times) -> Times:
        if time.dtype.kind == "i" and isinstance(width, int):
            return np.asarray(-(-time // width) * width)
        # 0.3 is the end of the third tenth, whatever rounding says.
        return np.asarray(
            np.round(np.ceil(time / width - 1e-9) * width, 12 - int(math.log10(width)))
        )

    return end_of


def _dated_ends(source: Source, period: str) -> Callable[[Times], Times]:
    if source.timed and source.time_kind == "label":
        raise SettingError(f"`look_every={period}` needs full dates. For labels, give `look_at`.")
    if _is_numeric(source):
        raise SettingError(
            f"`look_every={period}` needs times that are dates. For numbers, give the length of a "
            "period, as in `look_every=7`."
        )
    ticks = ticks_a_day(source)

    def end_of(time: Times) -> Times:
        """The period's last tick, so that it is reported as its last day."""
        day = time // ticks
        if period == "month":
            month = day.astype("datetime64[D]").astype("datetime64[M]")
            next_start = (month + 1).astype("datetime64[D]").astype(np.int64)
        else:
            next_start = day + (1 if period == "day" else 7 - (day - MONDAY) % 7)
        # Where the end would overflow, a time stays as it is.
        return np.asarray(np.maximum(next_start * ticks - 1, time))

    return end_of
