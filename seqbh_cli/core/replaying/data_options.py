"""How the data are to be taken."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.limits import MAX_REPS
from seqbh_cli.core.settings import require_count


@dataclass(frozen=True)
class DataOptions:
    final: bool = False  # there will be no more
    cumulative: bool = False  # values and sizes are running totals
    revisions: str | None = None
    per_subject: str | None = None  # None unless the user has named the subjects
    expects_repeats: bool = False  # `per_subject` was given, and is not just its default
    look_at: Sequence[Any] | None = None
    look_every: str | float | None = None
    aa_tests: int | None = None
    checked: bool = True  # against the model
    in_one_order: bool = False  # the rows never come in another
    forecast: str | None = None  # the effect under which open streams are continued
    record_up_to: float = 0  # keep every look if K is at most this

    def __post_init__(self) -> None:
        if self.aa_tests is not None:
            require_count("aa_tests", self.aa_tests, 1, MAX_REPS)

    @property
    def keeps_revisions(self) -> bool:
        return self.revisions == "keep"

    def for_one_look(self) -> "DataOptions":
        if self.look_every is not None or (isinstance(self.look_at, list) and self.look_at[1:]):
            raise SettingError(
                "`looks=final` is a single look, so it takes no `look_every`, and at most one "
                "time as `look_at`, at which the data are cut."
            )
        return replace(self, final=True)
