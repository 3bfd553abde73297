"""What the columns of a table hold, as far as a sample of its rows shows."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.limits import MAX_MAGNITUDE
from seqbh_cli.files.cells.dates import (
    looks_like_date,
    parse_date,
    parse_with_format,
    possible_orders,
)
from seqbh_cli.files.cells.numbers import Numbers
from seqbh_cli.files.cells.subject_ids import sample_rows
from seqbh_cli.files.columns.side_by_side import stem
from seqbh_cli.files.sources.header import Header
from seqbh_cli.files.sources.spelling import FALSE_WORDS, GRAMMARS, TRUE_WORDS, Context
from seqbh_cli.files.sources.table import Cells, Chunk, Table, among, compute, matching

_GLANCE = 100  # distinct texts, which show whether a column holds numbers or dates
_MANY_DATES = 500
_MOST_STRAYS, _STRAY_SHARE = 3, 0.1


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    words: str  # of its name
    place: int
    codes: Ints  # each row's place among the texts, or -1 if it is missing
    texts: pa.Array
    numbers: Floats  # for each row; all NaN unless the column holds numbers, or yes and no
    is_dated: bool = False
    strays: tuple[str, ...] = ()  # a few words among the numbers

    def is_called(self, pattern: str) -> bool:
        return bool(re.fullmatch(pattern, self.words))

    def mentions(self, pattern: str) -> bool:
        return bool(re.search(rf"(^|_)({pattern})(_|$)", self.words))

    def topic(self, without: str) -> frozenset[str]:
        """The words of its name, less these."""
        rest = re.sub(rf"(?<![^_])({without})(?![^_])", "", self.words)
        return frozenset(rest.split("_")) - {""}

    @property
    def levels(self) -> int:
        return len(self.texts)

    @property
    def labels(self) -> list[str]:
        return list(self.texts.to_pylist())

    @cached_property
    def values(self) -> Floats:
        """The numbers that are not missing."""
        return self.numbers[~np.isnan(self.numbers)]

    @property
    def is_numeric(self) -> bool:
        return len(self.values) > 0

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and are_whole(self.values)

    @property
    def is_binary(self) -> bool:
        return self.is_numeric and are_binary(self.values)

    @property
    def is_mostly_filled(self) -> bool:
        return bool((self.codes >= 0).mean() > 0.5)

    @property
    def is_amount(self) -> bool:
        return self.is_numeric and not self.is_binary and bool(self.values.min() >= 0)

    @cached_property
    def date_orders(self) -> list[str]:
        """The orders of day, month and year in which its dates can be read."""
        return possible_orders(self.texts[:: self.levels // _MANY_DATES + 1].to_pylist())

    def as_times(self) -> Floats:
        """Numbers in the order of its times. Other labels are taken to have come in order."""
        if self.is_numeric:
            return self.numbers
        if not self.is_dated or self.levels > 100 * _MANY_DATES:
            return self.codes.astype(np.float64)
        dates = (parse_date(text, self.date_orders[0]) for text in self.labels)
        times = [float(date.nanoseconds) if date else np.nan for date in dates]
        return np.array([*times, np.nan])[self.codes]

    @property
    def is_text(self) -> bool:
        return self.levels > 0 and not (self.is_numeric or self.is_dated)

    @property
    def counts_up(self) -> bool:
        """As the numbers of rows do, or of the groups in which they stand."""
        steps = np.diff(self.values[:1000])
        return self.is_whole and are_binary(steps) and steps.sum() >= 4


def are_whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())


def are_binary(values: Floats) -> bool:
    return bool(((values == 0) | (values == 1)).all())


@dataclass(frozen=True)
class Excerpt:
    """A table's first rows, which show what repeats, and some from all the rest."""

    header: Header
    columns: list[Column]
    total: int  # the rows of the whole table
    weights: Floats  # for how many of them each row stands
    side: Column | None = None  # each row's arm, if the arms stood side by side

    def __len__(self) -> int:
        return len(self.weights)

    def groups(self, *columns: Column | None) -> Ints:
        """A number from 0 for each row, the same for rows that agree in these columns."""
        numbers = np.zeros(len(self), np.int64)
        for column in filter(None, columns):
            joint = pa.array(numbers * (column.levels + 1) + column.codes + 1)
            numbers = joint.dictionary_encode().indices.to_numpy().astype(np.int64)
        return numbers

    def distinct(self, *columns: Column | None) -> int:
        return int(self.groups(*columns).max()) + 1

    def stacked(self, suffixes: Sequence[str]) -> "Excerpt":
        """With a row for each arm, where the arms stand side by side."""
        twins: dict[tuple[str, bool], list[Column]] = {}
        for column in self.columns:
            name = stem(self.header, column.place, suffixes)
            twins.setdefault((name or column.name, name is None), []).append(column)
        columns = []
        for (name, is_shared), sides in twins.items():
            first = sides[0]
            if is_shared:
                columns.append(_joined([first] * len(suffixes)))
            elif len(sides) == len(suffixes):
                words = first.words.rpartition("_")[0]
                columns.append(replace(_joined(sides), name=name, words=words))
        codes = np.arange(len(suffixes)).repeat(len(self))
        side = Column("", "", -1, codes, pa.array(suffixes), np.full(len(codes), np.nan))
        return Excerpt(self.header, columns, self.total, np.tile(self.weights, len(suffixes)), side)


def _joined(parts: Sequence[Column]) -> Column:
    cells = [part.texts.take(pa.array(part.codes, mask=part.codes < 0)) for part in parts]
    coded = pa.concat_arrays(cells).dictionary_encode()
    return replace(
        parts[0],
        codes=coded.indices.fill_null(-1).to_numpy().astype(np.int64),
        texts=coded.dictionary,
        numbers=np.concatenate([part.numbers for part in parts]),
    )


def read_sample(tables: Sequence[Table], context: Context) -> Excerpt:
    first, header = tables[0], Header(tables[0])
    chunk, weights, total = _thinned(tables)
    columns = [_coded(chunk[place], header, place, context) for place in chunk.arrays]
    readable = {column.place: found for column in columns if (found := _readable(column))}
    if first.delimiter is None:
        context = context.respelt(decimal=".")
    glance = {place: columns[place].texts[:_GLANCE] for place in readable}
    numbers = Numbers(first, list(readable), context, Chunk(first, glance, chunk.rows))
    for place, (texts, strays) in readable.items():
        column = columns[place]
        uses = np.zeros(column.levels + 1, np.int64)  # a row in which each text stands
        uses[column.codes[::-1]] = chunk.rows[::-1]
        cells = Cells(texts, first.name, column.name, uses)
        values = np.append(numbers.read(cells, words=True, infinite=True), np.nan)
        values = values.clip(-MAX_MAGNITUDE, MAX_MAGNITUDE)  # which the analysis will refuse
        columns[place] = replace(column, numbers=values[column.codes], strays=strays)
    return Excerpt(header, columns, total, weights)


def _coded(cells: Cells, header: Header, place: int, context: Context) -> Column:
    texts = compute().utf8_trim_whitespace(cells.array).dictionary_encode()
    is_there = ~among(compute().utf8_lower(texts.dictionary), context.missing)
    codes = np.where(is_there, is_there.cumsum() - 1, -1)[texts.indices.to_numpy()]
    labels, numbers = texts.dictionary.filter(is_there), np.broadcast_to(np.nan, len(codes))
    dates = [_is_date(text, context.spelling.date_format) for text in labels[:9].to_pylist()]
    is_dated = 2 * sum(dates) > len(dates)
    words = "_".join(re.findall(r"[^\W_]+", header.words(place)))  # as in "Follow-up (months)"
    return Column(cells.column, words, place, codes, labels, numbers, is_dated)


def _is_date(text: str, date_format: str | None) -> bool:
    if date_format and len(text) > 5 and parse_with_format(text, date_format):
        return True
    return looks_like_date(text)


def _readable(column: Column) -> tuple[pa.Array, tuple[str, ...]] | None:
    """The texts with any stray words made empty, and those words, if the rest are numbers."""
    words = "|".join((*TRUE_WORDS, *FALSE_WORDS))
    pattern = "|".join([f"(?i)^({words})$", *GRAMMARS.values()])
    for texts in column.texts[:_GLANCE], column.texts:
        is_stray = ~matching(texts, pattern)
        if column.is_dated or is_stray.sum() > _MOST_STRAYS or is_stray.all():
            return None
    if is_stray[column.codes[column.codes >= 0]].mean() > _STRAY_SHARE:
        return None
    strays = sorted(column.texts.filter(is_stray).to_pylist())
    return compute().if_else(is_stray, "", column.texts), tuple(strays)


def _thinned(tables: Sequence[Table]) -> tuple[Chunk, Floats, int]:
    """Rows as text, their weights, and the number that there were.

    Each later row draws a ticket, and stays while that is below a limit which falls as rows come.
    """
    room, total, limit = sample_rows(tables[0]), 0, 1.0
    random = np.random.default_rng(0)
    pieces: list[list[pa.Array]] = []
    tickets: list[Floats] = []
    rows: list[Ints] = []
    for chunk, places in _chunks(tables):
        drawn = random.random(len(chunk.rows))
        drawn[: max(room - total, 0)] = -1
        total += len(drawn)
        limit = min(1.0, room / 2 / max(total - room, 1))
        kept = np.flatnonzero(drawn < limit)
        pieces.append([_texts(chunk, place, kept) for place in places])
        tickets.append(drawn[kept])
        rows.append(chunk.rows[kept])
    if not total:
        raise DataError("The data have a header but no rows.")
    drawn = np.concatenate(tickets)
    stays = drawn < limit
    arrays = [pa.concat_arrays(each).filter(stays) for each in zip(*pieces, strict=True)]
    sample = Chunk(tables[0], dict(enumerate(arrays)), np.concatenate(rows)[stays])
    return sample, np.where(drawn[stays] < 0, 1.0, 1 / limit), total


def _chunks(tables: Sequence[Table]) -> Iterator[tuple[Chunk, list[int | None]]]:
    """Each with its places for the first table's columns."""
    for table in tables:
        header = Header(table)
        places = [next(iter(header.matching(name)), None) for name in tables[0].columns]
        if wanted := sorted({place for place in places if place is not None}):
            yield from ((chunk, places) for chunk in table.survey(wanted))


def _texts(chunk: Chunk, place: int | None, kept: Ints) -> pa.Array:
    """A column that is absent, or of a type with no text, counts as empty."""
    if place is not None:
        with suppress(DataError, pa.ArrowException):
            return replace(chunk[place], array=chunk.arrays[place].take(kept)).text()
    return pa.repeat("", len(kept))
