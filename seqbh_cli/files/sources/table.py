"""What a text table and a Parquet table have in common: chunks of cells that know their place."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Ints
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.limits import EXACT_IN_A_FLOAT
from seqbh_cli.files.sources.messages import fault, quoted

# The columns to read, by position, each with the type in which the reader would like it. It is
# asked again for every chunk, and a table may give text or its own type instead.
Wanted = Callable[[], Mapping[int, pa.DataType]]

# Text such as '2025-08' that is known to stand for whole months, and not for their first days.
MONTHS = pa.opaque(pa.string(), "month", "seqbh")


class Table(Protocol):
    name: str
    columns: list[str]
    delimiter: str | None
    unread_indexes: Mapping[str, range]  # that pandas described, and no option names

    def chunks(self, wanted: Wanted) -> Iterator["Chunk"]:
        """All the rows, from the start. No chunk is empty."""

    def sample(self, columns: Sequence[int]) -> "Chunk | None":
        """The first few rows, if there are any."""

    def survey(self, columns: Sequence[int]) -> Iterable["Chunk"]:
        """As much as can be seen now: all of a file, or the latest rows of a live pipe."""


@dataclass(frozen=True)
class Chunk:
    table: Table
    arrays: Mapping[int, pa.Array]
    rows: Ints  # as a person counts them: the line of a text file, from 1
    progress: float = 0.0

    def __getitem__(self, column: int) -> "Cells":
        return Cells(self.arrays[column], self.table.name, self.table.columns[column], self.rows)


@dataclass(frozen=True)
class Cells:
    """Part of one column."""

    array: pa.Array
    file: str
    column: str
    rows: Ints

    def fault(self, where: int | Flags, problem: str) -> DataError:
        """An error about the cell at a position, or about the first that is flagged."""
        position = where if isinstance(where, int) else int(np.argmax(where))
        return fault(self.file, int(self.rows[position]), self.column, problem)

    def refuse(self, wrong: Flags, problem: str) -> None:
        """Raise the fault of the first flagged cell, if any is. Its text stands at the first {}."""
        if wrong.any():
            text = quoted(self.at(wrong)) if "{}" in problem else ""
            raise self.fault(wrong, problem.replace("{}", text, 1))

    def first(self, count: int) -> "Cells":
        return Cells(self.array[:count], self.file, self.column, self.rows[:count])

    def text(self) -> pa.Array:
        """The cells as strings, empty where they are null."""
        try:
            return as_text(self.array)
        except pa.ArrowException:
            raise DataError(
                f"{self.file}: column {self.column!r} holds {self.array.type} values "
                "that cannot be read as text or numbers."
            ) from None

    def first_texts(self, count: int) -> list[str]:
        """Python spells a few numbers in less time than pyarrow's kernels take to load."""
        if not (pa.types.is_integer(self.array.type) or pa.types.is_float64(self.array.type)):
            return list(self.first(count).text().to_pylist())
        numbers = self.array[:count].to_pylist()
        return ["" if each is None else str(each).removesuffix(".0") for each in numbers]

    def at(self, where: int | Flags) -> str:
        position = where if isinstance(where, int) else int(np.argmax(where))
        return str(self.text()[position].as_py())


def compute() -> Any:
    """pyarrow's kernels, which clean files do without and which are slow to import."""
    import pyarrow.compute

    return pyarrow.compute


def as_text(array: pa.Array) -> pa.Array:
    if array.type == MONTHS:
        array = array.storage
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_nested(array.type):  # a vector
        array = compute().binary_join(array.cast(pa.list_(pa.string())), " ")
    if pa.types.is_floating(array.type):
        array = _floats_as_text(array)
    if array.type != pa.string():
        array = array.cast(pa.string())
    return array.fill_null("") if array.null_count else array


def _floats_as_text(array: pa.Array) -> pa.Array:
    """pandas stores whole labels as floats if any is missing. Arrow would give them exponents."""
    values = array.to_numpy(zero_copy_only=False).astype(np.float64)
    texts = compute().if_else(np.isnan(values), None, array).cast(pa.string())
    size = np.abs(values)
    if not (whole := (size >= 1e6) & (size < EXACT_IN_A_FLOAT) & (size == np.rint(size))).any():
        return texts
    digits = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.string())
    return compute().if_else(whole, digits, texts)


def folded(texts: pa.Array) -> pa.Array:
    """Trimmed, and in lower case."""
    return compute().utf8_lower(compute().utf8_trim_whitespace(texts))


def as_flags(array: pa.Array) -> Flags:
    return np.asarray(array.to_numpy(zero_copy_only=False), dtype=bool)


def all_text(columns: Sequence[int]) -> Wanted:
    return lambda: dict.fromkeys(columns, pa.string())


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn a failure to read into an error for the user."""
    try:
        yield
    except MemoryError:  # pyarrow's own is also an ArrowException, and says nothing of the file
        raise
    except (OSError, pa.ArrowException, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno:
            raise DataError(f"{name} cannot be read: {os.strerror(error.errno)}.") from None
        detail = ascii(str(error).partition("\n")[0][:120])[1:-1].rstrip(".")
        if isinstance(error, pa.ArrowNotImplementedError):
            raise DataError(
                f"{name} uses a feature that cannot be read ({detail}). Export it again with "
                "plain numbers, dates and text."
            ) from None
        raise DataError(
            f"{name} is truncated or damaged ({detail}). Copy or export it again."
        ) from None


def among(texts: pa.Array, words: Iterable[str]) -> Flags:
    return as_flags(compute().is_in(texts, pa.array(list(words), pa.string())))


def matching(texts: pa.Array, pattern: str) -> Flags:
    return as_flags(compute().match_substring_regex(texts, pattern))
