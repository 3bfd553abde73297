"""What a row measures: one value, a group's sum, a group's mean and variance, or one event."""

from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.limits import MAX_MAGNITUDE
from seqbh_cli.files.reading.messages import quoted
from seqbh_cli.files.reading.numbers import Numbers
from seqbh_cli.files.reading.roles import Measures
from seqbh_cli.files.reading.table import Cells, Chunk

_NO_STREAM = " If the column is no stream, choose those that are with `columns`."
_EVENT_CODING = " An event is 1 and a censored time is 0."


class Measured(NamedTuple):
    value: Floats  # with a column for each coordinate of a vector, or each stream of a wide table
    size: Floats | None
    variance: Floats | None
    event: Floats | None


def measure(columns: Measures, chunk: Chunk, numbers: Numbers, wide: bool) -> Measured:
    cells = {part: chunk[found[0]] for part, found in columns.items()}
    variance = event = None
    if "mean" in cells:
        value, variance = numbers.read(cells["mean"]), _variance(cells, numbers)
    elif "value" in cells:
        remedy = _NO_STREAM * wide
        values = [numbers.read(chunk[c], words=True, remedy=remedy) for c in columns["value"]]
        value = values[0] if len(values) == 1 and not wide else np.column_stack(values)
    else:  # a listing of events
        value = np.ones(len(chunk.rows))
    size = numbers.read(cells["size"]) if "size" in cells else None
    if size is not None and "mean" in cells and (wrong := np.isnan(size) & ~np.isnan(value)).any():
        raise cells["size"].fault(wrong, "the row has a mean but no size. Fill it in.")
    if "event" in cells:
        event = numbers.read(cells["event"], words=True, remedy=_EVENT_CODING)
    return Measured(value, size, variance, event)


def _variance(cells: dict[str, Cells], numbers: Numbers) -> Floats:
    if "variance" in cells:
        return numbers.read(cells["variance"])
    if "sd" not in cells:
        return np.full(len(cells["mean"].rows), np.nan)
    sd = numbers.read(cells["sd"])
    if (wrong := (sd < 0) | (sd > MAX_MAGNITUDE)).any():
        rule = f"a standard deviation must lie between 0 and {MAX_MAGNITUDE:g}"
        raise cells["sd"].fault(wrong, f"{rule}; got {quoted(cells['sd'].at(wrong))}.")
    return sd**2
