"""What is declared of an input column. `rows.py` has the declarations."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats


class Role(NamedTuple):
    """The defaults are the safe ones: what a role does not allow is refused."""

    name: str
    column: str  # of `Rows`, which it fills
    usual: tuple[str, ...] = ()  # names that find it unasked; a new role has none
    title: str = ""  # in a note, if its name would mislead
    may_be_none: bool = False  # "none" then says that no column has this role
    several: bool = False  # its option is repeatable, and `Rows` has a second axis for it

    # A measure belongs to one side and stream of a row, which may each have a column for it.
    # It is NaN where missing. The others place the whole row, and have readers of their own.
    is_measure: bool = True
    cells: Literal["number", "yes or number", "label", "time"] = "number"
    hint: str = ""  # follows the complaint about a cell that is no number
    wrong: Callable[[Floats], Flags] | None = None
    rule: str = ""  # for a wrong cell, which stands at {}
    converted: Callable[[Floats], Floats] | None = None
    absent: float = np.nan  # for a batch or a stream that lacks the column, beside one that has it

    # Unless screening knows it by name, a column needs a family that `reads` it, and that
    # family's rows are skipped where it is missing.
    is_basic: bool = False
    may_be_missing: bool = False  # the family then makes do without
    unread: str = ""  # the error if no family does, in place of the usual one
    # A "total" is undone as the value is, and a "key" says whose total a row is.
    cumulative: Literal["total", "key"] | None = None
    # With "first" only a subject's first row can count. "combined" also goes as the value does,
    # and "kept" stays as it was in the first row.
    per_subject: Literal["first", "combined", "kept", "key"] | None = None

    @property
    def option(self) -> str:
        return f"{self.name}_col"

    def refusal_of(self, *, cumulative: bool, per_subject: str | None) -> str | None:
        allowed = "combined", "kept", "key", per_subject
        if cumulative and self.cumulative is None:
            return f"`{self.option}` does not go with `cumulative`."
        if per_subject and self.per_subject not in allowed:
            return f"`{self.option}` does not go with `per_subject={per_subject}`."
        return None
