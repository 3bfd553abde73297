"""The conditions of `where`: how they are written, and which cells meet them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Floats
from seqbh_cli.core.errors import DataError, Notices, SettingError
from seqbh_cli.core.rows import Reread
from seqbh_cli.files.reading import dates
from seqbh_cli.files.reading.header import Header
from seqbh_cli.files.reading.messages import quoted
from seqbh_cli.files.reading.numbers import Numbers, looks_numeric, missing_words
from seqbh_cli.files.reading.options import Spelling
from seqbh_cli.files.reading.table import Cells, Table, as_flags, compute
from seqbh_cli.files.reading.times import Clock

_SIGN = re.compile(r"!=|<>|<=|>=|==|=<|=>|=|<|>")
_SAME_SIGNS = {"==": "=", "<>": "!=", "=<": "<=", "=>": ">="}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_TRUTHS = {"true": 1.0, "false": 0.0}
_EXACT = 2**53  # floats hold every whole number up to here
_DAY = 86_400 * 10**9


@dataclass(frozen=True)
class Condition:
    column: int
    sign: str
    operand: str
    written: str

    @property
    def orders(self) -> bool:
        return self.sign not in ("=", "!=")


def column_named(written: str) -> str:
    """Before any table is at hand."""
    return _SIGN.split(written)[0].strip()


def parse_condition(written: str, header: Header) -> Condition:
    """A column's name may hold a sign too, so each is tried."""
    signs = list(_SIGN.finditer(written))
    if not signs or not written[: signs[0].start()].strip():
        raise SettingError(
            "`where` takes a column, one of = != < <= > >= and a value, in quotes for the shell, "
            f"as in 'age>=65'; got {quoted(written)}."
        )
    sign = next((each for each in signs if header.matching(written[: each.start()])), signs[0])
    column = Header(header.table).named(written[: sign.start()].strip(), "where")
    operand = written[sign.end() :].strip()
    if len(operand) > 1 and operand[0] == operand[-1] and operand[0] in "'\"":
        operand = operand[1:-1].strip()
    return Condition(column, _SAME_SIGNS.get(sign[0], sign[0]), operand, written)


def alternatives(conditions: Sequence[Condition]) -> list[list[Condition]]:
    """A row must meet one condition of each list. Those that can find no fault come first."""
    groups: dict[int | Condition, list[Condition]] = {}
    for condition in sorted(dict.fromkeys(conditions), key=lambda each: each.orders):
        key = condition.column if condition.sign == "=" else condition
        groups.setdefault(key, []).append(condition)
    return list(groups.values())


class CellTest:
    """Compares one table's cells with a condition's operand."""

    def __init__(
        self, condition: Condition, table: Table, spelling: Spelling, notices: Notices, live: bool
    ) -> None:
        self.condition, self._table = condition, table
        self._missing = missing_words(spelling)
        self._numbers = Numbers(table, [condition.column], spelling, notices)
        self._number = _number(condition.operand)
        self._span = None if self._number is not None else _span(condition.operand, spelling)
        own = spelling if self._span else replace(spelling, date_format=None)
        self._clock = Clock(own, self._survey, live, notices)

    @property
    def wanted(self) -> pa.DataType:
        is_numeric = self.condition.orders and self._number is not None
        return self._numbers.wanted if is_numeric else pa.string()

    def holds(self, cells: Cells) -> Flags:
        try:
            if not self.condition.orders:
                return np.asarray(self._equal(cells) == (self.condition.sign == "="))
            below, above, absent = self._placed(cells)
        except Reread as reason:  # which a look at the first rows could not act on
            raise DataError(f"{reason}.") from None
        met = {"<": below, ">": above, "<=": ~above, ">=": ~below}[self.condition.sign]
        return met & ~absent

    def _equal(self, cells: Cells) -> Flags:
        if self._span:
            self._clock.look_at(cells)
        if self._span and self._clock.dated:
            below, above, absent = self._placed(cells)
            return ~(below | above | absent)
        pc, operand = compute(), self.condition.operand.lower()
        coded = _coded(cells)
        texts = pc.utf8_lower(pc.utf8_trim_whitespace(coded.dictionary))
        words = {operand}
        if not operand or (operand in self._missing and _is_typed(cells)):
            words |= self._missing
        number = _TRUTHS.get(operand, self._number)
        words |= {word for word, value in _TRUTHS.items() if value == number}
        same = np.array(as_flags(pc.is_in(texts, pa.array(words, pa.string()))))
        codes = coded.indices.to_numpy()
        if number is not None and abs(number) < _EXACT:
            first = np.zeros(len(texts), np.intp)
            first[codes[::-1]] = np.arange(len(codes))[::-1]
            same |= (
                self._numbers_among(replace(cells, array=texts, rows=cells.rows[first]), cells)
                == number
            )
        return np.asarray(same.take(codes))

    def _numbers_among(self, distinct: Cells, cells: Cells) -> Floats:
        """NaN for any other text, which is simply unequal."""
        pc, texts = compute(), distinct.array
        numeric = as_flags(
            pc.match_substring_regex(texts, r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,2})?$")
        )
        values = np.full(len(texts), np.nan)
        if _is_typed(cells):  # its text has a decimal point, whatever `decimal` says
            values[numeric] = texts.filter(numeric).cast(pa.float64()).to_numpy()
            return values
        numeric = numeric.copy()
        marked = np.flatnonzero(
            as_flags(pc.match_substring_regex(texts, r"^[-+−0-9]*[0-9,' ]?[,' ][0-9]|^−|\..*[.,]"))
        )
        numeric[marked] = list(map(looks_numeric, texts.take(marked).to_pylist()))
        if numeric.any():
            own = replace(distinct, array=texts.filter(numeric), rows=distinct.rows[numeric])
            values[numeric] = self._numbers.read(own)
        return values

    def _placed(self, cells: Cells) -> tuple[Flags, Flags, Flags]:
        """Which cells lie below the operand, which above it, and which are missing."""
        self._clock.look_at(cells)
        kind, written = self._clock.kind, quoted(self.condition.written)
        place = f"{cells.file}, column {quoted(cells.column)}"
        if self._number is not None:
            if kind != "number":
                raise DataError(
                    f"{place}: `where` {written} compares with a number, but the cells are such "
                    f"as {quoted(cells.at(0))}. Write a date as 2025-12-31, and a label in full."
                )
            values = self._numbers.read(cells, infinite=True)
            return values < self._number, values > self._number, np.isnan(values)
        codes, absent = self._clock.read(cells, self._numbers)
        absent = np.zeros(len(codes), bool) if absent is None else absent
        if absent.all():
            return absent, absent, absent
        if kind in ("label", "duration") and not self._span:
            start = self._clock.code_of(self.condition.operand)
            return codes < start, codes > start, absent
        if not self._clock.dated or self._span is None:
            example = "a number as 1234.5" if kind == "number" else "a date as 2025-12-31"
            raise DataError(
                f"{place}: `where` {written} cannot be compared with cells such as "
                f"{quoted(cells.at(~absent))}. Write {example}."
            )
        return codes < self._span[0], codes >= self._span[1], absent

    def _survey(self) -> Iterator[Cells]:
        column = self.condition.column
        return (chunk[column] for chunk in self._table.survey([column]))


def _coded(cells: Cells) -> pa.DictionaryArray:
    array = cells.array
    is_coded = pa.types.is_dictionary(array.type) and array.type.value_type == pa.string()
    return array if is_coded and not array.null_count else cells.text().dictionary_encode()


def _is_typed(cells: Cells) -> bool:
    return bool(pa.types.is_primitive(cells.array.type) or pa.types.is_decimal(cells.array.type))


def _number(text: str) -> float | None:
    is_clear = _NUMBER.fullmatch(text) and not _MAYBE_THOUSANDS.fullmatch(text)
    return float(text.replace(",", ".")) if is_clear else None


def _span(text: str, spelling: Spelling) -> tuple[int, int] | None:
    """The start and end of a month, a day or an instant that can be read in only one way."""
    stated = spelling.date_format and dates.parse_with_format(text, spelling.date_format)
    orders = dates.DAY_FIRST, dates.MONTH_FIRST
    readings = {stated} if stated else {dates.parse_date(text, order) for order in orders}
    starts = [reading.nanoseconds for reading in readings if reading]
    if len(starts) != 1:
        return None
    start = starts[0]
    if ":" in text or start % _DAY:
        return start, start + 1
    if len(re.findall(r"\d+|[^\W\d]+", text)) != 2:
        return start, start + _DAY
    later = dates.EPOCH + timedelta(days=start // _DAY + 31)
    return start, start + (32 - later.day) * _DAY
