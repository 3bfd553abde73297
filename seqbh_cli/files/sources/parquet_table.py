"""A Parquet file as a table."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from seqbh_cli.core.errors import DataError
from seqbh_cli.core.limits import MAX_COLUMNS
from seqbh_cli.files.sources.messages import quoted
from seqbh_cli.files.sources.parquet_types import decoder, range_indexes
from seqbh_cli.files.sources.table import Chunk, Wanted, all_text, reading

_CHUNK_ROWS = 1 << 18
_CHUNK_CELLS = 1 << 22
_SAMPLE_ROWS = 256
_FEW_ROWS = 10_000
_LARGE_DICTIONARY_BYTES = 900_000
_TEXT_TYPES = (pa.string(), pa.large_string())
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# The types that may hide an interval, a UUID, a 128-bit integer or an INT96 timestamp.
_AMBIGUOUS_TYPES = (pa.binary(12), pa.binary(16), pa.timestamp("ns"), pa.timestamp("ns", "UTC"))


class ParquetTable:
    delimiter: str | None = None

    def __init__(
        self, name: str, path: Path, partition: dict[str, str], named: Collection[str]
    ) -> None:
        """`partition` holds the constant columns that the names of its directories give."""
        self.name = name
        self._path = os.fsencode(path)
        with reading(name), pa.OSFile(self._path) as raw:
            try:
                file, self._is_bare = pq.ParquetFile(raw), False
            except pa.ArrowNotImplementedError:  # as for the 128-bit integers of Polars
                file, self._is_bare = pq.ParquetFile(raw, metadata=_bare_metadata(raw)), True
            self._metadata, schema = file.metadata, file.schema_arrow
            if len(schema) > MAX_COLUMNS:
                raise DataError(
                    f"{name} has more than {MAX_COLUMNS:,} columns, which is the limit."
                )
            self._take_types(schema, file.schema)
            stored: list[str] = schema.names
        self._constants = {
            key: "" if value == _NULL_PARTITION else value
            for key, value in partition.items()
            if key not in stored
        }
        indexes, self.unread_indexes = range_indexes(schema, self._metadata.num_rows, named)
        self._indexes = {
            key: each for key, each in indexes.items() if key not in (*stored, *partition)
        }
        self.columns = [*stored, *self._constants, *self._indexes]

    def chunks(self, wanted: Wanted) -> Iterator[Chunk]:
        columns = list(wanted())
        for column in columns:
            if self.columns[column] in self._unsupported:
                raise DataError(
                    f"{self.name}: column {quoted(self.columns[column])} holds 128-bit integers, "
                    "which cannot be read. Cast it to 64 bits or to text, and export it again."
                )
        self._guard_int96({self.columns[column] for column in columns})
        rows = min(_CHUNK_ROWS, max(_CHUNK_CELLS // len(columns), 1))
        return self._read(columns, rows, self._small_dictionaries(columns))

    def sample(self, columns: Sequence[int]) -> Chunk | None:
        return next(self._read(columns, _SAMPLE_ROWS, []), None)

    def survey(self, columns: Sequence[int]) -> Iterator[Chunk]:
        return self.chunks(all_text(columns))

    def _take_types(self, schema: pa.Schema, leaves: pq.ParquetSchema) -> None:
        fields = list(schema)
        self._text = {field.name for field in fields if field.type in _TEXT_TYPES}
        self._categories = {field.name for field in fields if pa.types.is_dictionary(field.type)}
        self._durations = {f.name: f.type for f in fields if pa.types.is_duration(f.type)}
        ambiguous = {field.name: field.type for field in fields if field.type in _AMBIGUOUS_TYPES}
        stored = {leaf.path: leaf for leaf in leaves if leaf.path in ambiguous} if ambiguous else {}
        logical = {name: str(leaf.logical_type).upper() for name, leaf in stored.items()}
        self._decoders = {
            field.name: decode
            for field in fields
            if (decode := decoder(field, logical.get(field.name)))
        }
        self._unsupported = {
            name
            for name, kind in ambiguous.items()
            if self._is_bare and kind == pa.binary(16) and name not in self._decoders
        }
        self._unchecked_int96 = {
            name for name, leaf in stored.items() if leaf.physical_type == "INT96"
        }
        self._int96_unit = "ns"

    def _guard_int96(self, names: set[str]) -> None:
        """As nanoseconds, a year such as 9999 would wrap round instead of being refused."""
        if not (unchecked := list(names & self._unchecked_int96)):
            return
        with reading(self.name):
            for batch in self._batches(unchecked, _CHUNK_ROWS, [], "ms"):
                for array in batch.columns:
                    milliseconds = array.view(pa.int64()).to_numpy(zero_copy_only=False)
                    if (np.abs(milliseconds) >= 2**63 // 10**6).any():
                        self._int96_unit = "ms"
        self._unchecked_int96 -= names

    def _read(self, columns: Sequence[int], chunk_rows: int, coded: list[str]) -> Iterator[Chunk]:
        names = {column: self.columns[column] for column in columns}
        stored = [
            name
            for name in names.values()
            if name not in self._constants and name not in self._indexes
        ]
        done, total = 0, self._metadata.num_rows
        with reading(self.name):
            for batch in self._coded_batches(stored, chunk_rows, coded):
                count = batch.num_rows
                by_name = dict(zip(batch.schema.names, batch.columns, strict=True))
                rows = np.arange(done + 1, done + count + 1)
                arrays = {}
                for column, name in names.items():
                    if name in self._constants:
                        arrays[column] = pa.repeat(self._constants[name], count)
                    elif (index := self._indexes.get(name)) is not None:
                        arrays[column] = pa.array(index.start + (rows - 1) * index.step)
                    else:
                        arrays[column] = self._decoded(name, by_name.get(name))
                done += count
                if count:
                    yield Chunk(self, arrays, rows, done / max(total, done))
        if done != total:
            raise DataError(f"{self.name} is damaged: it has {done:,} of its {total:,} rows.")

    def _decoded(self, name: str, array: pa.Array | None) -> pa.Array:
        if array is None:
            raise pa.ArrowInvalid(f"no data for column {name}")
        _check(array)
        try:
            return self._decoders[name](array) if name in self._decoders else array
        except (ValueError, OverflowError, TypeError):
            raise pa.ArrowInvalid(f"column {name} does not fit its type") from None

    def _coded_batches(
        self, names: list[str], chunk_rows: int, coded: list[str]
    ) -> Iterator[pa.RecordBatch]:
        """pyarrow makes no codes of DELTA-encoded text, to which a writer may turn on any page."""
        done, types = 0, {}
        categories = not self._categories.isdisjoint(names)  # coded unless their type is hidden
        if coded or categories:
            with suppress(OSError, pa.ArrowException):  # damage will show again below
                for batch in self._batches(names, chunk_rows, coded, self._int96_unit):
                    done += batch.num_rows
                    types = dict(zip(batch.schema.names, batch.schema.types, strict=True))
                    yield batch
                return
            types = types or self._durations
        for batch in self._batches(names, chunk_rows, [], self._int96_unit, bare=categories):
            if done < batch.num_rows:
                yield _with_types(batch.slice(done), types) if types else batch
            done = max(done - batch.num_rows, 0)

    def _batches(
        self, names: list[str], rows: int, coded: list[str], int96_unit: str, *, bare: bool = False
    ) -> Iterator[pa.RecordBatch]:
        with pa.OSFile(self._path) as raw:
            file = pq.ParquetFile(
                raw,
                metadata=_bare_metadata(raw) if bare else self._metadata,
                read_dictionary=coded,
                pre_buffer=False,  # or the memory taken grows with the file
                buffer_size=1 << 20,
                coerce_int96_timestamp_unit=int96_unit,
                page_checksum_verification=True,
            )
            # Threads would gain nothing on a small table, and would keep a simulation from forking.
            is_large = self._metadata.num_rows > _FEW_ROWS
            yield from file.iter_batches(rows, columns=names, use_threads=is_large)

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
            if pa.types.is_dictionary(array.type)
            and array.get_total_buffer_size() < _LARGE_DICTIONARY_BYTES
        ]


def _with_types(batch: pa.RecordBatch, types: dict[str, pa.DataType]) -> pa.RecordBatch:
    fields = [field.with_type(types.get(field.name, field.type)) for field in batch.schema]
    return batch.cast(pa.schema(fields))


def _bare_metadata(raw: pa.NativeFile) -> pq.FileMetaData:
    """The footer with its Arrow types out of sight, so that Parquet's own types serve."""
    length = int.from_bytes(raw.read_at(4, raw.size() - 8), "little") + 8
    footer = raw.read_at(length, raw.size() - length).replace(b"ARROW:schema", b"ARROW:hidden")
    return pq.read_metadata(pa.BufferReader(b"PAR1" + footer))


def _check(array: pa.Array) -> None:
    """The Parquet reader lets through invalid UTF-8, and codes that are in no dictionary."""
    if pa.types.is_dictionary(array.type):
        codes = np.frombuffer(array.buffers()[1], f"u{array.type.index_type.byte_width}")
        if codes[array.offset :][: len(array)].max(initial=0) >= len(array.dictionary):
            array.validate(full=True)  # which knows that an empty cell may have any code
        array = array.dictionary
    if array.type in _TEXT_TYPES and np.frombuffer(array.buffers()[2], np.int8).min(initial=0) == 0:
        return  # ASCII, which is far quicker to tell
    if not pa.types.is_primitive(array.type):
        array.validate(full=True)
