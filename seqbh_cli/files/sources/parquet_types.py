"""Parquet columns whose stored numbers and bytes stand for something else."""

import json
import re
import struct
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Ints
from seqbh_cli.files.sources.dialect import column_key
from seqbh_cli.files.sources.table import MONTHS

Decoder = Callable[[pa.Array], pa.Array]

_FREQUENCY = re.compile(r"\d*([A-Za-z]+)(?:-([A-Z]{3}))?")
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
# pandas has renamed most of these.
_CLOCK_UNITS = {"H": "h", "T": "m", "min": "m", "S": "s", "L": "ms", "U": "us", "N": "ns"}
_CLOCK_UNITS |= {unit: unit for unit in ("h", "s", "ms", "us", "ns")}


def decoder(field: pa.Field, logical_type: str | None) -> Decoder | None:
    """What turns a column into the dates or text that its writer would show, if it needs that."""
    name, details = _extension(field)
    if name == "pandas.period":
        return partial(_periods, details)
    if name == "arrow.uuid" or logical_type == "UUID":
        return partial(_spelt, lambda raw: str(UUID(bytes=raw)))
    if logical_type == "INTERVAL":
        return partial(_spelt, lambda raw: _interval(*struct.unpack("<iiI", raw), digits=3))
    if pa.types.is_interval(field.type):
        return partial(_spelt, lambda parts: _interval(*parts, digits=9))
    if isinstance(field.type, pa.BaseExtensionType):
        return lambda array: without_views(_stored(array))
    return without_views if _viewless(field.type) != field.type else None


def without_views(array: pa.Array) -> pa.Array:
    """Polars writes text as views, which pyarrow can neither filter nor take from."""
    return array if (kind := _viewless(array.type)) == array.type else array.cast(kind)


def _viewless(kind: pa.DataType) -> pa.DataType:
    is_list = pa.types.is_list(kind) or pa.types.is_large_list(kind)
    if is_list or pa.types.is_fixed_size_list(kind):
        entries = _viewless(kind.value_type)
        return kind if entries == kind.value_type else pa.large_list(entries)
    if pa.types.is_string_view(kind):
        return pa.large_string()
    return pa.large_binary() if pa.types.is_binary_view(kind) else kind


def range_indexes(
    schema: pa.Schema, rows: int, named: Collection[str]
) -> tuple[dict[str, range], Mapping[str, range]]:
    """The evenly spaced indexes that pandas only describes: the `named` ones, and the rest.

    Unasked, one would be one more stream of a wide table, or a rival of the time column.
    """
    try:
        ranges = {
            index["name"]: range(index["start"], index["stop"], index["step"])
            for index in json.loads(schema.metadata[b"pandas"])["index_columns"]
            if isinstance(index, dict) and isinstance(index["name"], str)
        }
        # A file cut from a larger table keeps the description of the whole.
        ranges = {
            name: index
            for name, index in ranges.items()
            if len(index) == rows and max(map(abs, (index.start, index.stop, index.step))) < 2**62
        }
    except (TypeError, LookupError, ValueError, OverflowError, RecursionError):
        return {}, {}
    own = [name for name in ranges if column_key(name) in named]
    return {name: ranges.pop(name) for name in own}, ranges


def _extension(field: pa.Field) -> tuple[str, bytes]:
    """pyarrow leaves a type that nobody has registered with it in the field's metadata."""
    if isinstance(field.type, pa.ExtensionType):
        return field.type.extension_name, field.type.__arrow_ext_serialize__()
    if isinstance(field.type, pa.BaseExtensionType):
        return field.type.extension_name, b""
    metadata = field.metadata or {}
    name = metadata.get(b"ARROW:extension:name", b"").decode(errors="replace")
    return name, metadata.get(b"ARROW:extension:metadata", b"")


def _stored(array: pa.Array) -> pa.Array:
    return array.storage if isinstance(array, pa.ExtensionArray) else array


def _spelt(spell: Callable[[Any], str], array: pa.Array) -> pa.Array:
    coded = _stored(array).dictionary_encode()
    texts = pa.array(list(map(spell, coded.dictionary.to_pylist())), pa.string())
    return pa.DictionaryArray.from_arrays(coded.indices, texts)


def _interval(months: int, days: int, ticks: int, *, digits: int) -> str:
    seconds, fraction = divmod(abs(ticks), 10**digits)
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:0{digits}}"
    clock = "-" * (ticks < 0) + clock
    return f"{months} months " * bool(months) + f"{days} days {clock}"


def _periods(details: bytes, array: pa.Array) -> pa.Array:
    """pandas counts periods from the one that holds 1 January 1970."""
    described = json.loads(details)
    frequency = _FREQUENCY.fullmatch(str(isinstance(described, dict) and described.get("freq")))
    unit, anchor = frequency.groups() if frequency else (None, None)
    array = _stored(array).cast(pa.int64())
    if unit in ("Y", "A"):
        return _spelt(lambda count: str(1970 + count), array)
    if unit == "Q":
        return _spelt(lambda count: f"{1970 + count // 4}Q{count % 4 + 1}", array)
    if unit == "W":
        return _spelt(partial(_week, _WEEKDAYS.index(anchor or "SUN")), array)
    if unit == "M":
        months = _spelt(lambda count: f"{1970 + count // 12:04}-{count % 12 + 1:02}", array)
        return pa.ExtensionArray.from_storage(MONTHS, months.dictionary_decode())
    counts: Ints = array.fill_null(0).to_numpy()
    if unit == "B":  # five to a week, and 1970 began on a Thursday
        unit, counts = "D", (counts + 3) // 5 * 7 + (counts + 3) % 5 - 3
    if unit != "D" and unit not in _CLOCK_UNITS:
        raise pa.ArrowNotImplementedError(f"pandas periods of {described}")
    moments = counts.astype(f"datetime64[{_CLOCK_UNITS.get(unit, unit)}]")
    moments = moments.astype(np.promote_types(moments.dtype, "datetime64[s]"))
    return pa.array(moments, mask=array.is_null().to_numpy(zero_copy_only=False))


def _week(last_weekday: int, count: int) -> str:
    last = np.datetime64(7 * count + last_weekday - 4, "D")
    return f"{last - 6}/{last}"
