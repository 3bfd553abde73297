"""A table in memory: anything that has the Arrow stream interface."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from seqbh_cli.core.errors import DataError
from seqbh_cli.files.sources.parquet_types import decoder, range_indexes
from seqbh_cli.files.sources.table import Chunk, Wanted, all_text, reading

_CHUNK_ROWS, _CHUNK_CELLS, _SAMPLE_ROWS = 1 << 18, 1 << 22, 256


class ArrowTable:
    """Its rows are numbered from 0, as Python does."""

    name = "the table"
    delimiter: str | None = None

    def __init__(self, data: Any, named: Collection[str]) -> None:
        try:  # all at once, since a stream may come only once and a replay may start again
            self._table = pa.RecordBatchReader.from_stream(data).read_all()
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise DataError(
                "The data must be a path, a list of paths, or a table that Arrow can read, such as "
                "a collected data frame with one type in each column, or what duckdb.sql returns; "
                f"this {type(data).__name__} gave: {error!s:.200}"
            ) from None
        indexes, self.unread_indexes = range_indexes(self._table.schema, len(self._table), named)
        for key, index in indexes.items():
            if key not in self._table.column_names:
                self._table = self._table.append_column(key, pa.array(index, pa.int64()))
        self.columns: list[str] = self._table.column_names

    def chunks(self, wanted: Wanted) -> Iterator[Chunk]:
        columns = list(wanted())
        return self._read(columns, min(_CHUNK_ROWS, max(_CHUNK_CELLS // len(columns), 1)))

    def sample(self, columns: Sequence[int]) -> Chunk | None:
        return next(self._read(columns, _SAMPLE_ROWS), None)

    def survey(self, columns: Sequence[int]) -> Iterator[Chunk]:
        return self.chunks(all_text(columns))

    def _read(self, columns: Sequence[int], chunk_rows: int) -> Iterator[Chunk]:
        total = len(self._table)
        for start in range(0, total, chunk_rows):
            stop = min(start + chunk_rows, total)
            with reading(self.name):
                arrays = {column: self._cells(column, start, stop) for column in columns}
            yield Chunk(self, arrays, np.arange(start, stop), stop / total)

    def _cells(self, column: int, start: int, stop: int) -> pa.Array:
        field, cells = self._table.field(column), self._table.column(column)[start:stop]
        if pa.types.is_dictionary(field.type) and field.type.value_type == pa.string_view():
            cells = cells.cast(pa.dictionary(pa.int32(), pa.string()))  # Polars' categories
        decode = decoder(field, None)
        return decode(cells.combine_chunks()) if decode else cells.combine_chunks()
