"""A Parquet file as a table."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from seqbh_cli.core.errors import DataError
from seqbh_cli.files.reading.limits import MAX_COLUMNS
from seqbh_cli.files.reading.table import Chunk, Wanted, all_text, reading

_CHUNK_ROWS = 1 << 18
_CHUNK_CELLS = 1 << 22
_SAMPLE_ROWS = 256
_LARGE_DICTIONARY_BYTES = 900_000
_TEXT_TYPES = (pa.string(), pa.large_string())
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class ParquetTable:
    delimiter: str | None = None

    def __init__(self, name: str, path: Path, partition: dict[str, str]) -> None:
        """`partition` holds the constant columns that the names of its directories give."""
        self.name = name
        self._path = os.fsencode(path)
        with reading(name), pa.OSFile(self._path) as raw:
            file = pq.ParquetFile(raw)
            self._metadata = file.metadata
            self._stored: list[str] = file.schema_arrow.names
            self._text = {field.name for field in file.schema_arrow if field.type in _TEXT_TYPES}
        if len(self._stored) > MAX_COLUMNS:
            raise DataError(f"{name} has more than {MAX_COLUMNS:,} columns, which is the limit.")
        self._constants = {
            key: "" if value == _NULL_PARTITION else value
            for key, value in partition.items()
            if key not in self._stored
        }
        self.columns = [*self._stored, *self._constants]

    def chunks(self, wanted: Wanted) -> Iterator[Chunk]:
        columns = list(wanted())
        rows = min(_CHUNK_ROWS, max(_CHUNK_CELLS // len(columns), 1))
        return self._read(columns, rows, self._small_dictionaries(columns))

    def sample(self, columns: Sequence[int]) -> Chunk | None:
        return next(self._read(columns, _SAMPLE_ROWS, []), None)

    def survey(self, columns: Sequence[int]) -> Iterator[Chunk]:
        return self.chunks(all_text(columns))

    def _read(self, columns: Sequence[int], chunk_rows: int, coded: list[str]) -> Iterator[Chunk]:
        names = {column: self.columns[column] for column in columns}
        stored = [name for name in names.values() if name not in self._constants]
        done, total = 0, self._metadata.num_rows
        with reading(self.name), pa.OSFile(self._path) as raw:
            file = pq.ParquetFile(
                raw,
                metadata=self._metadata,
                read_dictionary=coded,
                pre_buffer=False,  # or the memory taken grows with the file
                buffer_size=1 << 20,
                page_checksum_verification=True,
            )
            for batch in file.iter_batches(chunk_rows, columns=stored):
                count = batch.num_rows
                by_name = dict(zip(batch.schema.names, batch.columns, strict=True))
                arrays = {
                    column: pa.repeat(self._constants[name], count)
                    if name in self._constants
                    else by_name[name]
                    for column, name in names.items()
                }
                for array in arrays.values():
                    _check(array)
                rows = np.arange(done + 1, done + count + 1)
                done += count
                if count:
                    yield Chunk(self, arrays, rows, done / max(total, done))
        if done != total:
            raise DataError(f"{self.name} is damaged: it has {done:,} of its {total:,} rows.")

    def _small_dictionaries(self, columns: Sequence[int]) -> list[str]:
        """Text that is stored as codes. Writers give those up when the dictionary grows large.

        The metadata would tell, but pyarrow aborts the process when asked about a damaged column.
        """
        text = [column for column in columns if self.columns[column] in self._text]
        names = [self.columns[column] for column in text]
        if not text or not (first := next(self._read(text, 1, names), None)):
            return []
        return [
            self.columns[column]
            for column, array in first.arrays.items()
            if array.get_total_buffer_size() < _LARGE_DICTIONARY_BYTES
        ]


def _check(array: pa.Array) -> None:
    """The Parquet reader lets invalid UTF-8 through."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary
    if array.type in _TEXT_TYPES and np.frombuffer(array.buffers()[2], np.int8).min(initial=0) == 0:
        return  # ASCII, which is far quicker to tell
    if not pa.types.is_primitive(array.type):
        array.validate(full=True)
