"""Turns a time column into numbers that keep its order, and those back into times."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from enum import Enum, auto
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Times
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.limits import EXACT_IN_A_FLOAT, MAX_TIME_LABELS
from seqbh_cli.core.rows import Reread
from seqbh_cli.files.cells import dates
from seqbh_cli.files.cells.dates import counts_months, parse_duration, spell_duration
from seqbh_cli.files.cells.instants import ABSENT, Instants, distinct_texts, is_calendar
from seqbh_cli.files.cells.numbers import Numbers, as_typed
from seqbh_cli.files.cells.time_labels import TOO_MANY, TimeLabels
from seqbh_cli.files.cells.vocabulary import Unreadable, Vocabulary
from seqbh_cli.files.sources.messages import quoted
from seqbh_cli.files.sources.spelling import Context, looks_numeric
from seqbh_cli.files.sources.table import MONTHS, Cells, as_flags, compute

_MOST_REMEMBERED = 1 << 20
_VOTERS = 9
_TOO_LONG = "is longer than 292 years, which is the limit."


class _Kind(Enum):
    WHOLE = auto()
    REAL = auto()
    INSTANT = auto()  # coded as nanoseconds since 1970
    DURATION = auto()  # coded as nanoseconds
    LABEL = auto()  # coded by rank


class Clock:
    """Reads the times of one study. Its first few times say what kind they all are."""

    def __init__(self, context: Context, survey: Callable[[], Iterable[Cells]]) -> None:
        self._context, self._survey, self._format = context, survey, context.spelling.date_format
        self._kind: _Kind | None = None
        self._counts_months = False
        self._surveyed: list[str] | None = None
        self._labels = TimeLabels()
        self._instants = Instants(context, survey)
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
            if self._kind is None and not self._context.live:
                self._kind = _Kind.WHOLE  # there are none, which need not be found out again
        if self._kind is _Kind.LABEL or self._instants.yearless:
            return "label"
        return "number" if self.numeric else "date" if self._kind is _Kind.INSTANT else "duration"

    def code_of(self, text: str) -> int:
        """Of a date, duration or label that the user gave."""
        try:
            if self._kind is _Kind.LABEL:
                return self._listed_label(text)
            is_duration = self._kind is _Kind.DURATION
            return self._duration(text) if is_duration else self._instants.listed(text)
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
        if self._kind is _Kind.INSTANT:
            self._instants.look_at(cells)

    def read(self, cells: Cells, numbers: Numbers) -> tuple[Times, Flags | None]:
        """The times, and where they are missing if any are."""
        self.look_at(cells)
        if self._kind is None:
            return np.zeros(len(cells.rows), np.int64), np.ones(len(cells.rows), bool)
        if pa.types.is_duration(cells.array.type) and self._kind is not _Kind.DURATION:
            raise cells.fault(0, "this time is a duration, unlike those before it.")
        if self.numeric:
            return self._numbers(cells, numbers)
        codes = self._instants.typed(cells) if self._kind is _Kind.INSTANT else _durations(cells)
        if codes is None:
            if len(self._vocabulary) > _MOST_REMEMBERED:
                self._vocabulary = Vocabulary(self._code)
            codes = self._vocabulary.translate(cells)
        absent = codes == ABSENT
        if self._kind is _Kind.INSTANT:
            self._instants.see(cells, codes, absent)
        return codes, absent if absent.any() else None

    def labels(self, times: Times) -> list[Any]:
        values = np.asarray(times).tolist()
        if self.numeric:
            return [int(time) if float(time).is_integer() else time for time in values]
        if self._kind is _Kind.LABEL:
            return [self._labels.labels[int(code)] for code in values]
        if self._kind is _Kind.DURATION:
            return [spell_duration(int(code), in_months=self._counts_months) for code in values]
        return self._instants.labels(values)

    def _kind_of(self, cells: Cells) -> _Kind | None:
        kind = cells.array.type
        if is_calendar(kind) or kind == MONTHS:
            return _Kind.INSTANT
        if pa.types.is_duration(kind):
            return _Kind.DURATION
        if self._format is None and (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
            return _Kind.WHOLE
        # By vote, so that an error names the odd cell even when it comes first.
        voters = list(islice(distinct_texts(cells, self._context), _VOTERS))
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
            return _Kind.REAL if self._context.live and len(text) < 16 else _Kind.WHOLE
        return _Kind.INSTANT if self._format or dates.looks_like_date(text) else _Kind.LABEL

    def _numbers(self, cells: Cells, numbers: Numbers) -> tuple[Times, Flags | None]:
        array = cells.array
        complete = not array.null_count and not self._context.spelling.missing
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

    def _code(self, text: str) -> int:
        text = text.strip()
        if text.lower() in self._context.missing:
            return ABSENT
        if self._kind is _Kind.LABEL:
            if not self._labels.knows(text) and (self._context.live or not self._labels.labels):
                self._labels.add(self._label_texts())
            return self._labels.code(text)
        if self._kind is _Kind.DURATION:
            self._counts_months |= counts_months(text)
            return self._duration(text)
        return self._instants.code(text)

    def _duration(self, text: str) -> int:
        if (nanoseconds := parse_duration(text)) is None:
            raise Unreadable(f"{quoted(text)} is not a duration such as '2 days 07:00:00'.")
        if abs(nanoseconds) >= 2**63:
            raise Unreadable(f"{quoted(text)} {_TOO_LONG}")
        return nanoseconds

    def _label_texts(self) -> list[str]:
        """All that can be seen now. They are counted first, since ranking them is slow."""
        if self._surveyed is None or self._context.live:
            texts: dict[str, None] = {}
            for cells in self._survey():
                texts |= dict.fromkeys(distinct_texts(cells, self._context))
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
        if not self._context.live:
            self._labels.add([text])
        if self._labels.knows(text):
            return self._labels.code(text)
        if self._context.live:
            raise Unreadable(
                f"{quoted(text)} has not arrived, and `follow` cannot place a label until it has. "
                "Write times as numbers or dates."
            )
        first, last = self._labels.labels[0], self._labels.labels[-1]
        raise Unreadable(
            f"{quoted(text)} is not among the times, which run from {quoted(first)} to "
            f"{quoted(last)}."
        )


def _durations(cells: Cells) -> Times | None:
    """Codes for typed durations."""
    if not pa.types.is_duration(cells.array.type):
        return None
    unit = int(np.timedelta64(1, cells.array.type.unit) // np.timedelta64(1, "ns"))
    counts: Times = cells.array.view(pa.int64()).fill_null(ABSENT).to_numpy()
    absent = counts == ABSENT
    cells.refuse((np.abs(counts) > (2**63 - 1) // unit) & ~absent, f"the duration {_TOO_LONG}")
    return np.where(absent, ABSENT, counts * unit)


def _mix_units(texts: list[str]) -> bool:
    """'3 days' and '07:00:00' are labels, but not beside each other, nor is '1 year 2 months'."""

    def any_duration(some: Iterable[str]) -> bool:
        return any(parse_duration(text) is not None for text in some)

    return any_duration(text for text in texts if text.count(" ") > 2) or (
        any_duration(text for text in texts if ":" in text)
        and any_duration(text for text in texts if text.strip("0123456789:.+-"))
    )
