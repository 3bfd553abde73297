"""What a row measures: one value, a group's sum, a group's mean and variance, or one event."""

from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.limits import MAX_MAGNITUDE
from seqbh_cli.files.reading.event_codes import events_of
from seqbh_cli.files.reading.follow_up import FollowUp
from seqbh_cli.files.reading.messages import quoted
from seqbh_cli.files.reading.numbers import Numbers
from seqbh_cli.files.reading.roles import Measures, Roles
from seqbh_cli.files.reading.table import Cells, Chunk

_NO_STREAM = " If the column is no stream, choose those that are with `columns`."


class Measured(NamedTuple):
    value: Floats  # with a column for each coordinate of a vector, or each stream of a wide table
    size: Floats | None
    variance: Floats | None
    event: Floats | None


def measure(
    roles: Roles, columns: Measures, chunk: Chunk, numbers: Numbers, follow_up: FollowUp | None
) -> Measured:
    """Of one of the row's sides."""
    cells = {part: chunk[found[0]] for part, found in columns.items()}
    variance, wide = None, bool(roles.wide_names)
    if "mean" in cells:
        value, variance = numbers.read(cells["mean"]), _variance(cells, numbers)
    elif follow_up and "end" in cells and roles.time is not None:
        value = follow_up.between(chunk[roles.time], cells["end"], numbers)
    elif "value" in cells:
        remedy = _NO_STREAM * wide
        values = [
            follow_up.lengths(chunk[c], numbers, remedy)
            if follow_up
            else numbers.read(chunk[c], words=True, remedy=remedy)
            for c in columns["value"]
        ]
        value = values[0] if len(values) == 1 and not wide else np.column_stack(values)
    else:  # a listing of events
        value = np.ones(len(chunk.rows))
    size = numbers.read(cells["size"]) if "size" in cells else None
    if size is not None and "mean" in cells and (wrong := np.isnan(size) & ~np.isnan(value)).any():
        raise cells["size"].fault(wrong, "the row has a mean but no size. Fill it in.")
    return Measured(value, size, variance, events_of(cells, numbers))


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
