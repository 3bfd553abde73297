"""From the paths that a user gives to tables: pipes, directories, compression and formats.

What only one kind of input needs is imported late, to keep the start quick.
"""

import io
import os
import re
import shutil
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any, cast
from urllib.parse import unquote

import pyarrow as pa

from seqbh_cli.core.errors import DataError
from seqbh_cli.files.atomic import STANDARD_STREAM
from seqbh_cli.files.sources.spelling import Context
from seqbh_cli.files.sources.table import Table, reading

_PARQUET = b"PAR1"
_FIRST_READ = 1 << 16
_COMPRESSIONS = {
    rb"\x1f\x8b": "gzip",
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": "zstd",
    rb"BZh\d1AY&SY": "bz2",
}
_SAVE_AS_CSV = "Save the sheet as CSV (File > Save As > CSV UTF-8)"
_FOREIGN_FORMATS = {
    rb"PK\x03\x04": f"a workbook or a zip archive. {_SAVE_AS_CSV}, or unpack the archive",
    rb"\xd0\xcf\x11\xe0": f"an Excel workbook. {_SAVE_AS_CSV}",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*": (
        "a SAS file. Export it with PROC EXPORT DBMS=CSV"
    ),
    rb"RD[XAB]\d\n|[XB]\n\x00\x00|A\n[23]\n\d{6}": (
        "an R data file. Export it with write.csv(data, 'data.csv')"
    ),
    rb"\$FL[23]@": "an SPSS file. Export it with SAVE TRANSLATE /TYPE=CSV",
    rb"<stata_dta>": "a Stata file. Export it with 'export delimited'",
    rb"\xfd7zXZ": "compressed with xz. Unpack it, or pipe it in through xzcat",
    rb"PARE[^\w ,;|\t\r\n]": "an encrypted Parquet file. Export it without encryption",
    rb"ARROW1": "an Arrow (Feather) file. Export it as Parquet or CSV",
    rb"SQLite format 3": "an SQLite database. Export the table as CSV",
    rb"%PDF-": "a PDF document. Export the table as CSV",
    rb'\s*(\[\s*)?\{\s*"': "JSON. Export the table as CSV or Parquet",
    rb"(?i)\s*<(\?xml|!doctype|html)": "XML or a web page. Export the table as CSV",
}


class Sources(ExitStack):
    """Opens tables, and keeps spooled copies of pipes until it is closed."""

    def __init__(
        self, context: Context, usual: Collection[str], named: Collection[str] = ()
    ) -> None:
        super().__init__()
        self._context = context
        self._usual = usual  # column names by which a header is told from a title
        self._named = named  # those that the user asked for
        self.files: list[Path] = []
        self._given: list[Path] = []  # the bytes as they came, spooled or not
        self._unordered: list[Path] = []
        self._live_digest: Any = None

    def tables(self, paths: Sequence[str]) -> list[Table]:
        tables = []
        for path in paths:
            name = _name_of(path)
            with reading(name):
                if path != STANDARD_STREAM and Path(path).is_dir():
                    tables += self._parts(Path(path))
                else:
                    tables.append(self._table(name, self._on_disk(path), {}))
                    if path != STANDARD_STREAM and tables[-1].delimiter is None:
                        self._warn_if_versioned(Path(path))
        return tables

    def live_table(self, path: str) -> Table:
        """A text table that is read once, as it arrives."""
        import hashlib

        from seqbh_cli.files.sources.text_table import TextTable

        name, self._live_digest = _name_of(path), hashlib.sha256()
        with reading(name):
            pipe = cast(io.BufferedReader, self._open(path))
            if path != STANDARD_STREAM and Path(path).is_file():
                self.files.append(Path(path))

        def arrivals() -> Iterator[tuple[bytes, float]]:
            with reading(name):
                data = pipe.read1(1 << 20)
                if data.startswith(_PARQUET) or _compression(data):
                    raise DataError(f"{name} is not plain CSV, which `follow` needs.")
                _refuse_foreign(name, data)
                while data:
                    self._live_digest.update(data)
                    yield data, 0.0
                    data = pipe.read1(1 << 20)

        return TextTable(name, arrivals, self._context, self._usual)

    def warn_of_unknown_order(self) -> None:
        """For a study that has no time but the order of its rows."""
        for folder in self._unordered:
            self._context.warn(
                f"The files of the table in {folder} may not keep the order in which its rows "
                "came, so decisions may change as it grows. Give it a time column."
            )

    def sha256(self) -> str:
        """Of all the inputs, one after another; of a live pipe, what has arrived."""
        import hashlib

        digest = self._live_digest or hashlib.sha256()
        for path in self._given:
            with reading(str(path)), path.open("rb") as file:
                while data := file.read(1 << 20):
                    digest.update(data)
        return digest.hexdigest()

    def _open(self, path: str) -> IO[bytes]:
        if path != STANDARD_STREAM:
            return self.enter_context(Path(path).open("rb"))
        return sys.stdin.buffer

    def _on_disk(self, path: str) -> Path:
        if path != STANDARD_STREAM and Path(path).is_file():
            self.files.append(Path(path))
            return Path(path)
        return self._spool(self._open(path))

    def _spool(self, stream: Any) -> Path:
        import tempfile

        folder = self.enter_context(tempfile.TemporaryDirectory(prefix="seqbh-"))
        copy = Path(folder, "input")
        with copy.open("wb") as file:
            shutil.copyfileobj(stream, file, 1 << 20)
        return copy

    def _parts(self, folder: Path) -> list[Table]:
        from seqbh_cli.files.sources.versioned_folders import current_parts, is_metadata

        files = sorted(_visible_files(folder), key=_natural_order)
        is_part = {
            path: path.suffix.lower() == ".parquet" or _start_of(path, None)[:4] == _PARQUET
            for path in files
        }
        parts = current_parts(folder, [path for path in files if is_part[path]])
        for path in files:
            if not (is_part[path] or is_metadata(path)):
                self._context.warn(f"{_name_of(str(path))} is not Parquet, and was left out.")
        tables = []
        for path, logged in parts.items():
            pairs = (part.partition("=") for part in path.relative_to(folder).parts[:-1])
            partition = {unquote(key): unquote(value) for key, sign, value in pairs if sign}
            partition |= logged.partition
            self.files.append(path)
            tables.append(self._table(_name_of(str(path)), path, partition))
        if not all(logged.is_in_order for logged in parts.values()):
            self._unordered.append(folder)
        if not tables:
            raise DataError(f"{folder} holds no Parquet files. Name CSV files one by one.")
        return tables

    def _warn_if_versioned(self, part: Path) -> None:
        from seqbh_cli.files.sources.versioned_folders import format_around

        if kind := format_around(part):
            self._context.warn(
                f"Files of a table in {kind} format were named one by one, so they count even if "
                "it has since replaced or deleted them. Give the table's folder instead."
            )

    def _table(self, name: str, path: Path, partition: dict[str, str]) -> Table:
        self._given.append(path)
        compression = _compression(_start_of(path, None))
        start = _start_of(path, compression)
        if start.startswith(_PARQUET) and not start[4:5].isalnum():
            from seqbh_cli.files.sources.parquet_table import ParquetTable

            if compression:
                with _raw(path) as raw:
                    path = self._spool(pa.input_stream(raw, compression))
            return ParquetTable(name, path, partition, self._named)
        _refuse_foreign(name, start)
        from seqbh_cli.files.sources.text_table import TextTable

        pieces = partial(_pieces, name, path, compression)
        return TextTable(name, pieces, self._context, self._usual)


def _name_of(path: str) -> str:
    if path == STANDARD_STREAM:
        return "standard input"
    return path if path.isprintable() else repr(path)


def _raw(path: Path) -> pa.NativeFile:
    return pa.OSFile(os.fsencode(path))


def _start_of(path: Path, compression: str | None) -> bytes:
    with _raw(path) as raw:
        return bytes(pa.input_stream(raw, compression).read(64))


def _pieces(name: str, path: Path, compression: str | None) -> Iterator[tuple[bytes, float]]:
    """The unpacked bytes of a file, each piece with the share of the file read so far."""
    with reading(name), _raw(path) as raw:
        stream = pa.input_stream(raw, compression)
        total, size = max(raw.size(), 1), _FIRST_READ  # small at first: it may be only a look
        while data := stream.read(size):
            yield data, min(raw.tell() / total, 1.0)
            size = 4 << 20


def _compression(start: bytes) -> str | None:
    return next((kind for magic, kind in _COMPRESSIONS.items() if re.match(magic, start)), None)


def _refuse_foreign(name: str, start: bytes) -> None:
    for magic, advice in _FOREIGN_FORMATS.items():
        if re.match(magic, start):
            raise DataError(f"{name} is {advice}.")


def _visible_files(folder: Path) -> Iterator[Path]:
    """Spark and its kin keep their bookkeeping under names that begin with _ or a dot."""
    for path in folder.iterdir():
        if path.name.startswith(("_", ".")) and "=" not in path.name:
            continue
        if path.is_dir():
            yield from _visible_files(path)
        elif path.is_file() or path.is_symlink():
            yield path


def _natural_order(path: Path) -> list[str]:
    return [re.sub(r"\d+", lambda run: run[0].zfill(20), part) for part in path.parts]
