"""Numbers, binary words and missing values, as people spell them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.rows import Reread
from seqbh_cli.files.sources.messages import quoted
from seqbh_cli.files.sources.spelling import (
    FALSE_WORDS,
    GRAMMARS,
    TRUE_WORDS,
    Context,
    looks_numeric,
)
from seqbh_cli.files.sources.table import Cells, Chunk, Table, among, compute, folded, matching

_MARK_NAMES = {".": "point", ",": "comma"}
UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


def as_typed(cells: Cells) -> Cells:
    """Short floats as the decimals that they were made from: 0.4, and not 0.4000000059604645."""
    kind = cells.array.type
    if kind not in (pa.float32(), pa.float16()):
        return cells
    coded = cells.array.view(pa.uint32() if kind == pa.float32() else pa.uint16())
    coded = coded.dictionary_encode()
    short = coded.dictionary.view(kind)
    stored = short.to_numpy()
    # pyarrow is the quicker, but spells a half-precision number in full.
    texts = short.cast(pa.string()) if kind == pa.float32() else pa.array(stored.astype(str))
    with np.errstate(invalid="ignore"):
        typed = np.where(stored == np.rint(stored), stored, texts.cast(pa.float64()).to_numpy())
    return replace(cells, array=pa.array(typed).take(coded.indices))


class Numbers:
    """Reads the numeric columns of one table, which share a decimal mark."""

    def __init__(
        self, table: Table, columns: Sequence[int], context: Context, whole: Chunk | None = None
    ) -> None:
        """A `whole` table that is at hand settles the decimal mark, so that no Reread can come."""
        self._table, self._columns, self._context = table, columns, context
        self.is_missing = context.is_missing
        self._missing_numbers = []  # such as -99, which may be stored as -99.0
        for word in context.spelling.missing:
            with suppress(ValueError):
                self._missing_numbers.append(float(word))
        stated = context.spelling.decimal
        self._mark = _evident_mark([whole], columns) if whole and not stated else stated
        # Semicolons come from places where 1.234 is as likely to be a thousand and more.
        self._presumes_point = table.delimiter != ";"
        self._relied_on_point = False

    @property
    def wanted(self) -> pa.DataType:
        """The type in which a table may parse these columns itself."""
        point = self._mark == "." or (self._mark is None and self._presumes_point)
        return pa.float64() if point else pa.string()

    def read(
        self, cells: Cells, *, words: bool = False, infinite: bool = False, remedy: str = ""
    ) -> Floats:
        """NaN where missing. `words` admits yes and no, and `infinite` admits infinity."""
        kind = cells.array.type
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
            self._relied_on_point |= pa.types.is_floating(kind) and bool(self._table.delimiter)
            values = np.asarray(cells.array.to_numpy(zero_copy_only=False), dtype=np.float64)
        else:
            values = self._from_text(cells, words, remedy)
        if pa.types.is_duration(kind):
            self._context.warn(
                f"The column {quoted(cells.column)} holds durations, which were read as numbers of "
                f"{UNIT_NAMES[kind.unit]}. For another unit, store them as plain numbers."
            )
        if self._missing_numbers:
            values = np.where(np.isin(values, self._missing_numbers), np.nan, values)
        if not infinite and not pa.types.is_integer(kind):
            problem = "{} is not a finite number. Correct it, or name it with `missing`."
            cells.refuse(np.isinf(values), problem)
        return values

    def _from_text(self, cells: Cells, words: bool, remedy: str) -> Floats:
        pc = compute()
        coded = cells.text().dictionary_encode()
        codes: Ints = coded.indices.to_numpy()
        texts = folded(coded.dictionary)
        values = np.full(len(texts), np.nan)
        missing = among(texts, self._context.missing)
        spelt = {
            np.inf: ("inf", "+inf", "infinity", "+infinity", "∞"),
            -np.inf: ("-inf", "-infinity", "-∞"),
            **({1.0: TRUE_WORDS, 0.0: FALSE_WORDS} if words else {}),
        }
        for value, spellings in spelt.items():
            values[among(texts, spellings) & ~missing] = value
        numeric = ~missing & np.isnan(values)
        exact = pa.types.is_decimal(cells.array.type)
        mark = "." if exact else self._mark or self._settle(cells, texts, codes, numeric)
        if (wrong := numeric & ~matching(texts, GRAMMARS[mark])).any():
            text = cells.at(wrong[codes])
            raise cells.fault(
                wrong[codes],
                f"{quoted(text)} is not a number with a decimal {_MARK_NAMES[mark]}, as the "
                "others are read. Correct it, or give `decimal`."
                if looks_numeric(text)
                else f"{quoted(text)} is not a number. Correct it, or name it with `missing` "
                f"if it stands for a missing value.{remedy}",
            )
        plain = pc.replace_substring_regex(texts.filter(numeric), f"[^-+−0-9e{mark}]", "")
        plain = pc.replace_substring(pc.replace_substring(plain, "−", "-"), ",", ".")
        values[numeric] = plain.cast(pa.float64()).to_numpy()
        return values.take(codes)

    def _settle(self, cells: Cells, texts: pa.Array, codes: Ints, numeric: Flags) -> str:
        """The decimal mark for these texts, looking at the whole table if they raise a doubt."""
        point, comma = (numeric & matching(texts, GRAMMARS[mark]) for mark in ".,")
        marked = (point | comma) & matching(texts, "[.,]")
        if not marked.any():
            return "."
        plain = point & matching(texts, "^[^,]*$")
        if self._presumes_point and plain[marked].all():
            self._relied_on_point = True
            return "."
        self._mark = _evident_mark(self._table.survey(self._columns), self._columns)
        if self._mark is None:
            doubtful = (marked & ~plain if self._presumes_point else marked)[codes]
            text = quoted(cells.at(doubtful))
            if self._table.delimiter != ",":
                raise cells.fault(
                    doubtful,
                    f"{text} may have a decimal mark or a thousands separator. "
                    "Say which mark is decimal, with `decimal=.` or `decimal=,`.",
                )
            self._mark = "."
            self._context.warn(
                f"{cells.file}: the comma in numbers such as {text} was read as a thousands "
                "separator. If it is a decimal comma, give `decimal=,`."
            )
        if self._mark == "," and self._relied_on_point:
            raise Reread(f"{cells.file} turns out to have decimal commas. Give `decimal=,`")
        return self._mark


def _evident_mark(chunks: Iterable[Chunk], columns: Sequence[int]) -> str | None:
    """The mark of most numbers that can be read in only one way, in the first cells with any."""
    for chunk in chunks:
        for cells in (chunk[column] for column in columns):
            if pa.types.is_primitive(cells.array.type) or pa.types.is_decimal(cells.array.type):
                continue
            texts = compute().utf8_trim_whitespace(cells.text())
            single = matching(texts, "|".join(GRAMMARS.values()))
            vectors = texts.filter(~single & matching(texts, r"^[-+−0-9.,eE;\s]+$"))
            parts = compute().split_pattern_regex(vectors, r"[\s;]+").flatten()
            entries = pa.concat_arrays([texts.filter(single), parts])
            point, comma = (matching(entries, GRAMMARS[mark]) for mark in ".,")
            if (point != comma).any():
                return "." if point.sum() >= comma.sum() else ","
    return None
