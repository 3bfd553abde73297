"""Streams as they were when examined."""

from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.limits import MAX_TRACE_ROWS
from seqbh_cli.core.rows import Columns


@dataclass(frozen=True)
class Looks(Columns):
    stream: Ints
    time: Times
    size: Floats
    statistic: Floats
    number: Ints  # which row of the stream's critical values applies
    standing: Ints
    sides: Floats | None = None  # in a history: the parts that test H and G, or NaN; two columns

    @classmethod
    def blank(cls, K: int, like: Times) -> "Looks":
        time, number, standing = np.zeros(K, like.dtype), np.zeros(K, np.intp), np.zeros(K, np.intp)
        return cls(np.arange(K), time, np.zeros(K), np.full(K, np.nan), number, standing)

    @property
    def taken(self) -> Flags:
        """False for a stream that has had no look."""
        return (self.size > 0) | ~np.isnan(self.statistic)

    def update(self, newer: "Looks", places: Ints) -> None:
        for name in "time", "size", "statistic", "number", "standing":
            getattr(self, name)[places] = getattr(newer, name)


class History:
    """Every look, for a trace. Past `room` it only counts them, so a refusal costs no memory."""

    def __init__(self, room: float) -> None:
        self.parts: list[Looks] = []
        self._room, self._count = room, 0

    @property
    def overflowed(self) -> bool:
        return self._count > self._room

    def add(self, looks: Looks) -> None:
        self._count += len(looks)
        if self._count > MAX_TRACE_ROWS:
            raise DataError(
                f"The study has over {MAX_TRACE_ROWS:,} looks in all, too many to trace or draw. "
                "Choose fewer with `looks`."
            )
        if self.overflowed:
            self.parts.clear()
        else:
            self.parts.append(looks)
