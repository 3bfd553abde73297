"""Observations as the core takes them: batches of rows, in columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times

NO_ARM, CONTROL, TREATMENT = -1, 0, 1
NO_SUBJECT = -1
SUBJECT_BITS = 40  # hold a subject's number


@dataclass(frozen=True)
class Columns:
    """Arrays of one length, any of which may be None, that are cut and joined together."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, which: slice | Ints | Flags) -> Self:
        return type(self)(*[None if each is None else each[which] for each in vars(self).values()])

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(None if pieces[0] is None else np.concatenate(pieces) for pieces in columns))


@dataclass(frozen=True)
class Rows(Columns):
    """A batch of observations. The arrays may be read-only."""

    stream: Ints  # index into the source's names
    time: Times  # zeros where the source is not timed
    value: Floats  # shape (rows,), or (rows, dimension) for vectors; NaN is missing
    origin: Ints  # tells the source which row this was, for error messages
    size: Floats | None = None  # NaN is missing
    arm: Ints | None = None  # CONTROL, TREATMENT or NO_ARM
    # Present exactly if `value` is the mean of `size` observations. NaN where it was not given.
    variance: Floats | None = None
    event: Floats | None = None  # 1 for an event and 0 for a censored time; NaN is missing
    subject: Ints | None = None  # the same number for the same subject, or NO_SUBJECT
    # Screening turns a mean and its variance into a sum, and the squares about the row's own mean.
    spread: Floats | None = None
    revised: Flags | None = None  # the rows that correct a running total, and are no observations
    stratum: Ints | None = None  # where a look holds several, the same number for the same one
    copies: Ints | None = None  # how many streams the row belongs to, from `stream` on; else one

    def count(self, which: Flags | slice = slice(None)) -> int:
        """Of these rows, each once for every stream that it belongs to."""
        copies = np.broadcast_to(1, len(self)) if self.copies is None else self.copies
        return int(copies[which].sum())

    @property
    def total_size(self) -> float:
        """Over all the streams."""
        if self.size is None:
            return len(self) if self.copies is None else self.count()
        return float((self.size if self.copies is None else self.size * self.copies).sum())


class Reread(Exception):
    """A source found that it began on a wrong assumption: forget its rows and read it again."""


class Source(Protocol):
    """The rows of one study, in any order."""

    @property
    def names(self) -> Sequence[str]:
        """The streams met so far, in order of first appearance."""

    @property
    def timed(self) -> bool:
        """False if a row's time is its position within its stream and arm."""

    @property
    def numeric_time(self) -> bool:
        """True if `Rows.time` holds the user's own numbers, not codes for dates or labels."""

    @property
    def shares_controls(self) -> bool:
        """True if several streams compare their treatments with one control arm."""

    def batches(self) -> Iterator[Rows]:
        """Read from the start. May raise `Reread`, but only a few times in all."""

    def described(self) -> Mapping[str, Sequence[Any]]:
        """Hypothesis fields that the rows carry, one entry for each name; None if empty."""

    @property
    def time_kind(self) -> str:
        """ "number", "date", "duration" or "label"."""

    def time_code(self, text: str) -> int | float:
        """The code of a time that the user gave."""

    def time_labels(self, times: Times) -> list[Any]:
        """Times as the user wrote them: int, float, date, datetime or str."""
