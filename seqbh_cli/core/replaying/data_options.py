"""How the data are to be taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.settings import require_choice
from seqbh_cli.core.vocabulary import PER_SUBJECT, REVISIONS


@dataclass(frozen=True)
class DataOptions:
    final: bool = False  # there will be no more
    cumulative: bool = False  # values and sizes are running totals
    revisions: str | None = None
    per_subject: str | None = None  # None unless the user has named the subjects
    look_at: Sequence[Any] | None = None
    look_every: str | float | None = None
    record_up_to: float = 0  # keep every look if K is at most this

    def __post_init__(self) -> None:
        if self.revisions is not None:
            require_choice("revisions", self.revisions, REVISIONS)
        if self.keeps_revisions and not self.cumulative:
            raise SettingError("`revisions` are those of running totals: add `cumulative`.")
        if self.per_subject is not None:
            require_choice("per_subject", self.per_subject, PER_SUBJECT)
            if self.cumulative:
                raise SettingError(
                    "A running total belongs to no one subject. Leave out `subject_col`, or give "
                    "each subject's own value without `cumulative`."
                )
        if self.look_at is not None and self.look_every is not None:
            raise SettingError("Give `look_at` or `look_every`, not both.")

    @property
    def keeps_revisions(self) -> bool:
        return self.revisions == "keep"


def per_subject(choice: str | None, *, has_subjects: bool) -> str | None:
    if choice is not None and not has_subjects:
        raise SettingError("`per_subject` needs the subjects: give `subject_col`.")
    return (choice or PER_SUBJECT[0]) if has_subjects else None
