"""Hypothesis fields, as a data file or a table of hypotheses carries them.

A data file may use a refinement's name for something else, so only such a table has them all.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.limits import MAX_DIMENSION
from seqbh_cli.files.cells.numbers import Numbers, as_typed
from seqbh_cli.files.cells.vocabulary import Vocabulary
from seqbh_cli.files.sources.header import Header
from seqbh_cli.files.sources.messages import quoted
from seqbh_cli.files.sources.table import Cells, as_flags, compute, folded, matching

FIELDS = ("family", "null", "alt", "sd", "alt_sd", "direction", "arms")
WORD_FIELDS = ("family", "direction", "variances")

_COMMA_PAIR = r"^\s*[\[(]?\s*([^\s,;\[(]+)\s*,\s*([^\s,;\])]+)\s*[\])]?\s*$"


class Field:
    """One field's value for each stream.

    Cells become floats, so that whole columns can be compared at once: a number stands for
    itself, a word or vector for its place in a list, and NaN for an empty cell.
    """

    def __init__(self, name: str, missing: frozenset[str], vectors: bool) -> None:
        self._name = name
        self._missing = missing
        is_vector = name == "range" or (vectors and name in ("null", "alt"))
        self.is_number = not (is_vector or name in WORD_FIELDS)
        self._by_stream: Floats = np.empty(0)
        self._listed: list[Any] = []
        self._places: dict[Any, int] = {}
        self._words = Vocabulary(self._word)

    def record(self, cells: Cells, numbers: Numbers, streams: Ints, names: list[str]) -> Ints:
        """Note the cells of these streams' rows, and return the streams that they first fill.

        A negative stream is a row to pass over. Streams in two dimensions share a row's cell.
        """
        if self._name == "range":  # written as a vector is, or with a comma between
            coded = cells.text().dictionary_encode()
            spaced = compute().replace_substring_regex(coded.dictionary, _COMMA_PAIR, r"\1 \2")
            cells = replace(cells, array=spaced.take(coded.indices))
        values = self._read(cells, numbers)
        if len(self._by_stream) <= len(names):  # the spare last entry serves the negative ones
            grown = np.full(2 * len(names) + 1, np.nan)
            grown[: len(self._by_stream)] = self._by_stream
            self._by_stream = grown
        values = np.broadcast_to(values, streams.T.shape).T
        unlike = self._by_stream.take(streams) != values
        if unlike.any():
            unlike &= ~np.isnan(values) & (streams >= 0)
        if not unlike.any():
            return np.empty(0, np.intp)
        rows, streams, values = np.nonzero(unlike)[0], streams[unlike], values[unlike]
        first = np.full(len(names), len(streams))
        np.minimum.at(first, streams, np.arange(len(streams)))
        filled = np.flatnonzero((first < len(streams)) & np.isnan(self._by_stream[: len(names)]))
        self._by_stream[filled] = values[first[filled]]
        if (changed := self._by_stream[streams] != values).any():
            stream, row = int(streams[changed][0]), int(rows[changed][0])
            raise cells.fault(
                row,
                f"{quoted(cells.at(row))} differs from {self.values(stream, stream + 1)[0]!r:.60} "
                f"earlier in stream {quoted(names[stream])}. It must be constant within a stream.",
            )
        return filled

    def values(self, start: int, stop: int) -> list[Any]:
        """Of a range of streams, with None where nothing was said."""
        known = self._by_stream[start:stop].tolist()
        known += [np.nan] * (stop - start - len(known))
        if not self.is_number:
            return [self._listed[int(place)] if place == place else None for place in known]
        kind = {"arms": int, "stratified": bool}.get(self._name, float)
        return [kind(value) if value == value else None for value in known]

    def _read(self, cells: Cells, numbers: Numbers) -> Floats:
        if self._name in WORD_FIELDS:
            places = self._words.translate(cells)
            return np.where(places < 0, np.nan, places)
        if not self.is_number:
            return self._vectors(cells, numbers)
        values = numbers.read(as_typed(cells), words=self._name == "stratified")
        if self._name == "arms":
            cells.refuse(values % 1 > 0, "{} is not a whole number.")
        elif self._name == "stratified":
            is_other = (values != 0) & (values != 1) & ~np.isnan(values)
            cells.refuse(is_other, "{} is neither true nor false.")
        return values

    def _word(self, text: str) -> int:
        word = text.strip().lower()
        return -1 if word in self._missing else self._place(word)

    def _vectors(self, cells: Cells, numbers: Numbers) -> Floats:
        coded = cells.text().dictionary_encode()
        codes: Ints = coded.indices.to_numpy()
        first_use = np.unique(codes, return_index=True)[1]
        split = [re.split(r"\s*;\s*|\s+", text.strip()) for text in coded.dictionary.to_pylist()]
        lengths = np.array([len(parts) for parts in split])
        flat = pa.array([part for parts in split for part in parts], pa.string())
        entries = numbers.read(
            replace(cells, array=flat, rows=cells.rows[first_use].repeat(lengths))
        )
        places = np.full(len(split), np.nan)
        for code, vector in enumerate(np.split(entries, np.cumsum(lengths)[:-1])):
            if len(vector) > MAX_DIMENSION or (len(vector) > 1 and np.isnan(vector).any()):
                row = int(first_use[code])
                raise cells.fault(
                    row,
                    f"{quoted(cells.at(row))} is not a vector of up to {MAX_DIMENSION} numbers "
                    "with spaces or semicolons between.",
                )
            if not np.isnan(vector[0]):
                value = tuple(vector.tolist())
                places[code] = self._place(value if len(value) > 1 else value[0])
        return places.take(codes)

    def _place(self, value: Any) -> int:
        if value not in self._places:
            self._places[value] = len(self._listed)
            self._listed.append(value)
        return self._places[value]


def range_column(header: Header, family: int, live: bool) -> dict[str, int]:
    """A data file's column of ranges, if it has a stream that needs one."""
    found = header.free(header.matching("range"))
    if len(found) != 1:
        return {}
    families = (chunk[family] for chunk in header.table.survey([family]))
    if not (live or any(_says(cells, "bounded").any() for cells in families)):
        return {}
    header.taken.update(found)
    return {"range": found[0]}


def of_bounded_rows(ranges: Cells, families: Cells) -> Cells:
    return _blanked(ranges, ~_says(families, "bounded"))


def read_field(
    name: str, cells: Cells, numbers: Numbers, missing: frozenset[str], streams: list[str]
) -> list[Any]:
    """A column of a table with one row a stream; None where it is empty."""
    estimated = _says(cells, "estimate") & (name == "dispersion")
    cells = _blanked(cells, estimated) if estimated.any() else cells
    field = Field(name, missing, vectors=bool(matching(cells.text(), r"\S[\s;]+\S").any()))
    field.record(cells, numbers, np.arange(len(streams)), streams)
    values = zip(estimated.tolist(), field.values(0, len(streams)), strict=True)
    return ["estimate" if is_estimated else value for is_estimated, value in values]


def _says(cells: Cells, word: str) -> Flags:
    coded = cells.text().dictionary_encode()
    return as_flags(compute().equal(folded(coded.dictionary), word).take(coded.indices))


def _blanked(cells: Cells, where: Flags) -> Cells:
    return replace(cells, array=compute().if_else(pa.array(where), "", cells.text()))
