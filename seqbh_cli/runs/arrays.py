"""The arrays of `seqbh_cli.analyze` as a table, with the options that say which column is what."""

from dataclasses import replace
from datetime import UTC
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from seqbh_cli.core.arrays import Times
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.replaying.results.result import Result

_SEVERAL = ("value", "covariate")  # may have a second axis


class Arrays:
    _time_type: Any = np.dtype(int)  # of the rows' positions, if no time is given

    def __init__(self, stream: ArrayLike, value: ArrayLike, **others: Any) -> None:
        """The `others` are named for their parts, such as time, and may be None."""
        codes, self.names = _numbered("stream", stream)
        columns = {"stream": codes, "value": _numbers("value", value)}
        for name, column in others.items():
            if column is not None and name in ("subject", "strata"):
                columns[name] = _numbered(name, column)[0]
            elif column is not None:
                columns[name] = self._times(column) if name == "time" else _numbers(name, column)
        for name, column in columns.items():
            if column.shape[:1] != codes.shape or column.ndim > 1 + (name in _SEVERAL):
                raise DataError(
                    f"{name} has shape {column.shape}, but stream has {len(codes)} rows."
                )
        # The reader gets numbers for names, which it would trim or take for missing.
        places = pa.array(list(map(str, range(len(self.names)))), pa.string())
        columns["stream"] = pa.DictionaryArray.from_arrays(codes, places)
        if "arm" in columns and not _has_arms(columns["arm"]):
            del columns["arm"]
        several = {name: _split(name, columns.pop(name)) for name in _SEVERAL if name in columns}
        self.options: dict[str, Any] = {"time_col": "none"} | {f"{n}_col": n for n in columns}
        if "arm" in columns:
            self.options |= {"control": "0", "treatment": "1"}
        for name, parts in several.items():
            is_mean = name == "value" and "variance" in columns
            self.options |= {"mean_col": name} if is_mean else {f"{name}_col": list(parts)}
            columns |= parts
        self.table = pa.table(columns)

    def in_own_times(self, result: Result) -> Result:
        return replace(result, timeline=replace(result.timeline, as_written=self._as_given))

    def _as_given(self, codes: Times) -> list[Any]:
        """The reader's times in the type that the caller gave, even if all are whole."""
        if self._time_type.kind != "M":
            return [*codes.astype(float if self._time_type.kind == "f" else codes.dtype).tolist()]
        stamps = codes.astype("datetime64[ns]").astype("datetime64[us]")
        if np.can_cast(self._time_type, stamps.dtype):
            stamps = stamps.astype(self._time_type)
        return [each.replace(tzinfo=UTC) if self._zoned else each for each in stamps.tolist()]

    def _times(self, time: ArrayLike) -> Any:
        given: Any = np.asarray(time)
        is_objects = given.dtype.kind == "O"  # dates and datetimes
        self._zoned = is_objects and all(getattr(each, "tzinfo", None) for each in given.flat)
        if self._zoned:
            given = [each.astimezone(UTC).replace(tzinfo=None) for each in given.flat]
        given = _numbers("time", given, "datetime64") if is_objects else given
        if given.dtype.kind not in "iufM" or not np.isfinite(given).all():
            raise DataError("time must hold a number, a date or a timestamp for every row.")
        self._time_type = given.dtype
        if given.dtype.kind == "M":
            return given.astype(np.promote_types(given.dtype, "datetime64[s]"))
        return given.astype(np.float64 if given.dtype.kind == "f" else np.int64)


def _split(name: str, array: Any) -> dict[str, Any]:
    parts = np.atleast_2d(array.T)
    return {name if len(parts) == 1 else f"{name}[{i}]": part for i, part in enumerate(parts)}


def _numbered(name: str, column: ArrayLike) -> tuple[Any, list[str]]:
    labels = np.asarray(column, dtype=object)
    if labels.ndim != 1 or (labels != labels).any() or None in labels:
        raise DataError(f"{name} must be a sequence with a name for every row.")
    coded = pa.array(list(map(str, labels)), pa.string()).dictionary_encode()
    return coded.indices.to_numpy(), coded.dictionary.to_pylist()


def _numbers(name: str, column: ArrayLike, kind: Any = np.float64) -> Any:
    try:
        array = np.asarray(column, dtype=kind)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} cannot be read: {error}.") from None
    return np.where(np.ma.getmask(column), np.nan, array) if np.ma.is_masked(column) else array


def _has_arms(arm: Any) -> bool:
    if not np.isin(stated := arm[~np.isnan(arm)], (0, 1)).all():
        raise DataError("arm must be 0 for control, 1 for treatment, or NaN for a one-arm stream.")
    return len(stated) > 0
