"""The conditions of `where`, and the cells that meet them, compared as numbers or as times."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import eq, ge, gt, le, lt, ne
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.errors import DataError, SettingError
from seqbh_cli.core.limits import EXACT_IN_A_FLOAT
from seqbh_cli.core.rows import Reread
from seqbh_cli.files.cells import dates
from seqbh_cli.files.cells.dates import DAY, parse_duration
from seqbh_cli.files.cells.numbers import Numbers, as_typed
from seqbh_cli.files.cells.time_labels import TimeLabels
from seqbh_cli.files.cells.times import Clock
from seqbh_cli.files.cells.vocabulary import Unreadable, Vocabulary
from seqbh_cli.files.sources.header import Header
from seqbh_cli.files.sources.messages import quoted
from seqbh_cli.files.sources.spelling import Context, Spelling, looks_numeric
from seqbh_cli.files.sources.table import Cells, Table, among, as_flags, compute, folded, matching

_SIGN = re.compile(r"!=|<>|<=|>=|==|=|<|>")
_SAME_SIGNS = {"==": "=", "<>": "!="}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_STORED = r"^-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?$"
_SIGNS = {"=": eq, "!=": ne, "<": lt, "<=": le, ">": gt, ">=": ge}
_TRUTHS = {"true": 1.0, "false": 0.0}
_WITNESSES = 100  # rows and columns
_EXAMPLES = {
    "number": "a number as 1234.5",
    "date": "a date as 2025-12-31",
    "duration": "a duration as '10 days'",
    "label": "a label like them. Text that has no order takes only = and !=",
}


class Condition(NamedTuple):
    column: int
    sign: str
    operand: str
    written: str
    is_quoted: bool

    @property
    def orders(self) -> bool:
        return self.sign not in ("=", "!=")


def signs_in(written: str) -> list[re.Match[str]]:
    signs = list(_SIGN.finditer(written))
    if not signs or not written[: signs[0].start()].strip():
        raise SettingError(
            "`where` takes a column, one of = != < <= > >= and a value, in quotes for the shell, "
            f"as in 'age>=65'; got {quoted(written)}."
        )
    return signs


def column_named(written: str) -> str:
    """Before any table is at hand."""
    return _SIGN.split(written)[0].strip()


def parse_condition(written: str, header: Header) -> Condition:
    """A column's name may hold a sign too, so each is tried."""
    signs = signs_in(written)
    sign = next((each for each in signs if header.matching(written[: each.start()])), signs[0])
    column = Header(header.table).named(written[: sign.start()].strip(), "where")
    operand = written[sign.end() :].strip()
    if is_quoted := len(operand) > 1 and operand[0] == operand[-1] and operand[0] in "'\"":
        operand = operand[1:-1].strip()
    return Condition(column, _SAME_SIGNS.get(sign[0], sign[0]), operand, written, is_quoted)


def alternatives(conditions: Sequence[Condition]) -> list[list[Condition]]:
    """A row must meet one condition of each list. Those that can find no fault come first."""
    groups: dict[int | Condition, list[Condition]] = {}
    for condition in sorted(dict.fromkeys(conditions), key=lambda each: each.orders):
        key = condition.column if condition.sign == "=" else condition
        groups.setdefault(key, []).append(condition)
    return list(groups.values())


class CellComparison:
    """Of one table's cells with a condition's operand."""

    def __init__(self, condition: Condition, table: Table, context: Context) -> None:
        self.condition, self._table, self._context = condition, table, context
        self._numbers = Numbers(table, [condition.column], context)
        self._number = _number(condition.operand)
        if self._number is not None and table.delimiter and not context.live:
            self._take_decimal_mark()
        self._span = _span(condition.operand, context.spelling) if self._number is None else None
        own = context if self._span else context.respelt(date_format=None)
        self._clock = Clock(own, self._survey)
        self._kind: str | None = None

    @property
    def wanted(self) -> pa.DataType:
        is_numeric = self.condition.orders and self._number is not None
        return self._numbers.wanted if is_numeric else pa.string()

    def holds(self, cells: Cells) -> Flags:
        sign = self.condition.sign
        if self._is_textual(cells):
            distinct, codes = _distinct(cells)
            same = _same_text(distinct.array, self.condition.operand).take(codes)
            return np.asarray(same == (sign == "="))
        try:
            if not (self.condition.orders or (self._span and self._kind_of(cells) == "date")):
                return np.asarray(self._equal(cells) == (sign == "="))
            side = self._side(cells)
        except Reread as reason:  # which a look at the first rows could not act on
            raise DataError(f"{reason}.") from None
        return np.asarray(_SIGNS[sign](side, 0))

    def _is_textual(self, cells: Cells) -> bool:
        """A stored number or date has no spelling of its own, so quotes change nothing for it."""
        condition = self.condition
        asks = condition.is_quoted and bool(condition.operand) and not condition.orders
        return asks and not _is_typed(cells)

    def _take_decimal_mark(self) -> None:
        """A column of counts such as 1.012 does not show it, but the file's other numbers may."""
        own, others = self.condition.column, range(len(self._table.columns))[:_WITNESSES]
        if sample := self._table.sample(list({own, *others})):
            columns = [own, *(c for c in others if c != own and self._is_numeric(sample[c]))]
            self._numbers = Numbers(self._table, columns, self._context, sample)

    def _is_numeric(self, cells: Cells) -> bool:
        texts = cells.text()[:_WITNESSES].to_pylist()
        return all(looks_numeric(text) or self._context.is_missing(text) for text in texts)

    def _equal(self, cells: Cells) -> Flags:
        distinct, codes = _distinct(cells)
        operand = self.condition.operand.lower()
        number = _TRUTHS.get(operand, self._number)
        words = {word for word, value in _TRUTHS.items() if value == number}
        if not operand or (operand in self._context.missing and _is_typed(cells)):
            words |= self._context.missing
        same = among(distinct.array, words) | _same_text(distinct.array, self.condition.operand)
        if number is not None and abs(number) < EXACT_IN_A_FLOAT:
            same = same | (self._numbers_among(distinct, cells) == number)
        return np.asarray(same.take(codes))

    def _numbers_among(self, distinct: Cells, cells: Cells) -> Floats:
        """NaN for any other text, which is simply unequal."""
        texts, values = distinct.array, np.full(len(distinct.rows), np.nan)
        # The text of a stored number has a decimal point, whatever `decimal` says.
        plain = matching(texts, _STORED if _is_typed(cells) else r"^-?[0-9]{1,18}$")
        values[plain] = texts.filter(plain).cast(pa.float64()).to_numpy()
        others = np.flatnonzero(matching(texts, r"^[^a-df-z]{1,40}$") & ~plain)
        others = others[list(map(looks_numeric, texts.take(others).to_pylist()))]
        if len(others):
            spelt = replace(distinct, array=texts.take(others), rows=distinct.rows[others])
            values[others] = self._numbers.read(spelt)
        return values

    def _side(self, cells: Cells) -> Floats:
        """Negative for a cell below the operand, positive for one above, NaN for a missing one."""
        kind = self._kind_of(cells)
        if kind is None:
            return np.full(len(cells.rows), np.nan)
        if kind == "number" and self._number is not None:
            values = self._numbers.read(as_typed(cells), infinite=True)
            side = (values > self._number).astype(np.float64) - (values < self._number)
            return np.where(np.isnan(values), np.nan, side)
        if kind == "label" and self._number is None:
            return self._side_of_labels(cells)
        span = self._span if kind == "date" else None
        if kind == "duration" and (length := parse_duration(self.condition.operand)) is not None:
            span = length, length + 1
        if span is None:
            raise self._incomparable(cells)
        codes, absent = self._clock.read(cells, self._numbers)
        side = (codes >= span[1]).astype(np.float64) - (codes < span[0])
        return side if absent is None else np.where(absent, np.nan, side)

    def _side_of_labels(self, cells: Cells) -> Floats:
        labels, operand = TimeLabels(), self.condition.operand
        distinct = _distinct(cells)[0].array.to_pylist()
        labels.add([operand, *(text for text in distinct if text not in self._context.missing)])
        try:
            rank = labels.code(operand)
        except Unreadable:
            raise self._incomparable(cells) from None

        def rank_of(text: str) -> int:
            if self._context.is_missing(text):
                return -1
            try:
                return labels.code(text.strip())
            except Unreadable:
                raise Unreadable(
                    f"`where` cannot tell whether {quoted(text)} comes before {quoted(operand)}. "
                    "Leave such rows out with !=, or list the labels to keep with =."
                ) from None

        ranks = Vocabulary(rank_of).translate(cells)
        return np.where(ranks < 0, np.nan, ranks - rank)

    def _kind_of(self, cells: Cells) -> str | None:
        """None while every cell has been missing."""
        if self._kind is None and not among(_distinct(cells)[0].array, self._context.missing).all():
            self._clock.look_at(cells)
            self._kind = self._clock.kind
        return self._kind

    def _incomparable(self, cells: Cells) -> DataError:
        example = next((text for text in cells.text().to_pylist() if text.strip()), "")
        return DataError(
            f"{cells.file}, column {quoted(cells.column)}: `where` "
            f"{quoted(self.condition.written)} cannot be compared with cells such as "
            f"{quoted(example)}. Write {_EXAMPLES[str(self._kind)]}."
        )

    def _survey(self) -> Iterator[Cells]:
        column = self.condition.column
        return (chunk[column] for chunk in self._table.survey([column]))


def _distinct(cells: Cells) -> tuple[Cells, Ints]:
    """Each text in its first row, trimmed and in lower case; and each cell's place among them."""
    array = cells.array
    is_coded = pa.types.is_dictionary(array.type) and array.type.value_type == pa.string()
    coded = array if is_coded and not array.null_count else cells.text().dictionary_encode()
    codes: Ints = coded.indices.to_numpy()
    first = np.full(len(coded.dictionary), len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    used = first < len(codes)  # a stored dictionary may hold the texts of rows that are gone
    texts = folded(coded.dictionary.filter(used))
    places = codes if used.all() else (np.cumsum(used) - 1).take(codes)
    return replace(cells, array=texts, rows=cells.rows[first[used]]), places


def _same_text(lowered: pa.Array, operand: str) -> Flags:
    """Arrow lowers both sides, since Python differs from it on İ and on a final Σ."""
    pc = compute()
    texts = pa.concat_arrays([pc.utf8_lower(pa.array([operand], pa.string())), lowered])
    if not operand.isascii():  # an accent may be part of its letter, or follow it
        texts = pc.replace_substring(pc.utf8_normalize(texts, "NFD"), "ς", "σ")
    return as_flags(pc.equal(texts[1:], texts[0]))


def _is_typed(cells: Cells) -> bool:
    return bool(pa.types.is_primitive(cells.array.type) or pa.types.is_decimal(cells.array.type))


def _number(text: str) -> float | None:
    is_clear = _NUMBER.fullmatch(text) and not _MAYBE_THOUSANDS.fullmatch(text)
    return float(text.replace(",", ".")) if is_clear else None


def _span(text: str, spelling: Spelling) -> tuple[int, int] | None:
    """The start and end of a month, a day or an instant that can be read in only one way."""
    form = spelling.date_format
    if not (form and (start := dates.parse_with_format(text, form))):
        orders, form = (dates.DAY_FIRST, dates.MONTH_FIRST), None
        readings = {each for order in orders if (each := dates.parse_date(text, order))}
        if len(readings) != 1:
            return None
        start = readings.pop()
    length = dates.days_covered(start, text, form) * DAY or 1
    return start.nanoseconds, start.nanoseconds + length
