"""How the data are to be taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class DataOptions:
    final: bool = False  # there will be no more
    cumulative: bool = False  # values and sizes are running totals
    revisions: str | None = None
    per_subject: str | None = None  # None unless the user has named the subjects
    look_at: Sequence[Any] | None = None
    look_every: str | float | None = None
    record_up_to: float = 0  # keep every look if K is at most this

    @property
    def keeps_revisions(self) -> bool:
        return self.revisions == "keep"
