"""The hypothesis fields that refine a family, as tables spell them.

A data file may use these names for something else, so only a table of hypotheses has them all.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Ints
from seqbh_cli.files.reading.fields import Field
from seqbh_cli.files.reading.header import Header
from seqbh_cli.files.reading.messages import quoted
from seqbh_cli.files.reading.numbers import Numbers, as_typed
from seqbh_cli.files.reading.table import Cells, as_flags, compute

NUMERIC_REFINEMENTS = ("dispersion", "exposure_ratio")

_COMMA_PAIR = r"^\s*[\[(]?\s*([^\s,;\[(]+)\s*,\s*([^\s,;\])]+)\s*[\])]?\s*$"


class RangeField(Field):
    """Two numbers, written as a vector is or with a comma between."""

    def __init__(self, missing: frozenset[str]) -> None:
        super().__init__("null", missing, vectors=True)

    def record(self, cells: Cells, numbers: Numbers, streams: Ints, names: list[str]) -> Ints:
        coded = cells.text().dictionary_encode()
        spaced = compute().replace_substring_regex(coded.dictionary, _COMMA_PAIR, r"\1 \2")
        return super().record(
            replace(cells, array=spaced.take(coded.indices)), numbers, streams, names
        )


def range_column(header: Header, family: int, live: bool) -> int | None:
    """A data file's column of ranges, if it has a stream that needs one."""
    found = header.free(header.matching("range"))
    if len(found) != 1:
        return None
    families = (chunk[family] for chunk in header.table.survey([family]))
    if not (live or any(_says(cells, "bounded").any() for cells in families)):
        return None
    header.taken.update(found)
    return found[0]


def of_bounded_rows(ranges: Cells, families: Cells) -> Cells:
    return _blanked(ranges, ~_says(families, "bounded"))


def read_refinement(
    name: str, cells: Cells, numbers: Numbers, missing: frozenset[str], streams: list[str]
) -> list[Any]:
    """A column of a table with one row a stream; None where it is empty."""
    if name == "range":
        field = RangeField(missing)
        field.record(cells, numbers, np.arange(len(streams)), streams)
        return field.values(0, len(streams))
    if name == "variances":
        words = (text.strip().lower() for text in cells.text().to_pylist())
        return [None if word in missing else word for word in words]
    estimated = _says(cells, "estimate") & (name == "dispersion")
    cells = _blanked(cells, estimated) if estimated.any() else cells
    values = numbers.read(as_typed(cells), words=name == "stratified")
    if name == "stratified" and (wrong := (values != 0) & (values != 1) & ~np.isnan(values)).any():
        raise cells.fault(wrong, f"{quoted(cells.at(wrong))} is neither true nor false.")
    kind = bool if name == "stratified" else float
    return [
        "estimate" if is_estimated else kind(value) if value == value else None
        for is_estimated, value in zip(estimated.tolist(), values.tolist(), strict=True)
    ]


def _says(cells: Cells, word: str) -> Flags:
    coded = cells.text().dictionary_encode()
    words = compute().utf8_lower(compute().utf8_trim_whitespace(coded.dictionary))
    return as_flags(compute().equal(words, word).take(coded.indices))


def _blanked(cells: Cells, where: Flags) -> Cells:
    return replace(cells, array=compute().if_else(pa.array(where), "", cells.text()))
