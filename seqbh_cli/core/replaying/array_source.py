"""A study that is already in memory."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seqbh_cli.core.arrays import Floats, Ints, Times
from seqbh_cli.core.errors import DataError, SettingError
from seqbh_cli.core.rows import NO_ARM, Rows


class ArraySource:
    """Rows are numbered from 0 in error messages, as in the arrays."""

    shares_controls = False

    def __init__(
        self,
        stream: ArrayLike,
        value: ArrayLike,
        time: ArrayLike | None = None,
        size: ArrayLike | None = None,
        arm: ArrayLike | None = None,
        *,
        variance: ArrayLike | None = None,
        event: ArrayLike | None = None,
        subject: ArrayLike | None = None,
        batch_rows: int = 1 << 18,
    ) -> None:
        codes, self.names = _numbered("stream", stream)
        self.timed = time is not None
        given: Any = np.zeros(len(codes), np.int64) if time is None else np.asarray(time)
        self._zoned = given.dtype.kind == "O" and all(
            getattr(each, "tzinfo", None) for each in given.flat
        )
        if self._zoned:
            given = np.array([each.astimezone(UTC).replace(tzinfo=None) for each in given.tolist()])
        if given.dtype.kind == "O":  # dates and datetimes
            given = _converted("time", given, "datetime64")
        self._time_type: Any = given.dtype
        self.numeric_time = given.dtype.kind != "M"
        if given.dtype.kind not in "iufM" or not np.isfinite(given).all():
            raise DataError("time must hold a number, a date or a timestamp for every row.")
        self.time_kind = "number" if self.numeric_time else "date"
        if not self.numeric_time:  # fine enough for the end of a day, whatever the times' own unit
            given = given.astype(np.promote_types(given.dtype, "datetime64[us]"))
        self._code_type: Any = given.dtype
        values = _converted("value", value, np.float64)
        self._rows = Rows(
            codes,
            given.astype(np.float64 if given.dtype.kind == "f" else np.int64),
            values[:, 0] if values.shape[1:] == (1,) else values,
            np.arange(len(codes)),
            None if size is None else _converted("size", size, np.float64),
            None if arm is None else _arms(_converted("arm", arm, np.float64)),
            None if variance is None else _converted("variance", variance, np.float64),
            None if event is None else _converted("event", event, np.float64),
            None if subject is None else _numbered("subject", subject)[0],
        )
        for name, column in vars(self._rows).items():
            most = 2 if name == "value" else 1
            if column is not None and (column.shape[:1] != codes.shape or column.ndim > most):
                raise DataError(
                    f"{name} has shape {column.shape}, but stream has {len(codes)} rows."
                )
        self._batch_rows = batch_rows

    def batches(self) -> Iterator[Rows]:
        for start in range(0, len(self._rows), self._batch_rows):
            yield self._rows[start : start + self._batch_rows]

    def described(self) -> Mapping[str, Sequence[Any]]:
        return {}

    def time_code(self, text: str) -> int:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            raise SettingError(f"The times are dates, and {text!r:.60} is none.") from None
        moment = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
        return int(np.array(moment, dtype=self._code_type).astype(np.int64))

    def time_labels(self, times: Times) -> list[Any]:
        if self.numeric_time:
            return list(times.tolist())
        stamps = times.astype(self._code_type).astype(self._time_type)
        is_fine = np.datetime_data(self._time_type)[0] in ("ns", "ps", "fs", "as")
        labels = (stamps.astype("datetime64[us]") if is_fine else stamps).tolist()
        return [label.replace(tzinfo=UTC) if self._zoned else label for label in labels]


def _numbered(name: str, column: ArrayLike) -> tuple[Ints, list[str]]:
    labels = np.asarray(column, dtype=object).tolist()
    if np.ndim(column) != 1 or any(label is None or label != label for label in labels):
        raise DataError(f"{name} must be a sequence with a name for every row.")
    numbers: dict[str, int] = {}
    codes = [numbers.setdefault(str(label), len(numbers)) for label in labels]
    return np.array(codes, np.intp), list(numbers)


def _converted(name: str, column: ArrayLike, kind: Any) -> Any:
    try:
        array = np.asarray(column, dtype=kind)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} cannot be read: {error}.") from None
    return np.where(np.ma.getmask(column), np.nan, array) if np.ma.is_masked(column) else array


def _arms(arm: Floats) -> Ints:
    if not np.isin(arm[~np.isnan(arm)], (0, 1)).all():
        raise DataError("arm must be 0 for control, 1 for treatment, or NaN for a one-arm stream.")
    return np.where(np.isnan(arm), NO_ARM, arm).astype(np.int8)
