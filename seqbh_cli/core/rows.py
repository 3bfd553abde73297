"""Observations as the core takes them: batches of rows, and the roles that fill their columns."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, Self

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times, run_starts
from seqbh_cli.core.limits import MAX_MAGNITUDE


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


NO_ARM, CONTROL, TREATMENT = -1, 0, 1
NO_SUBJECT = -1
SUBJECT_BITS = 40  # hold a subject's number

_key = partial(Role, is_measure=False, is_basic=True, cumulative="key", per_subject="key")
_amount = partial(Role, is_basic=True, cumulative="total", per_subject="combined")
_spread = partial(Role, column="variance", is_basic=True, cumulative="total")
_code = partial(
    Role,
    column="event",
    may_be_none=True,
    cells="yes or number",
    unread="`event_col` and `censor_col` serve only `family=logrank` and `family=exponential`.",
    per_subject="first",
)
_CENSOR_CODING = " An event is 0, and a censored time is 1 or any other positive code."
_TIMES = ("n", "time", "look", "date", "timestamp", "datetime")
_SIZES = ("size", "trials", "exposure", "expected")

# Where several fill one column, the first speaks for that column once the rows are read.
_DECLARED = (
    _key("stream", "stream", ("stream", "endpoint", "metric"), cells="label", several=True),
    _key("time", "time", _TIMES, cells="time", may_be_none=True),
    _amount("value", "value", ("value", "outcome"), cells="yes or number", several=True),
    _amount("mean", "value"),
    _amount("size", "size", _SIZES, may_be_none=True, absent=1.0),
    _spread("variance"),
    _spread(
        "sd",
        title="group sd",  # since "sd" alone is the hypothesis's
        wrong=lambda sd: (sd < 0) | (sd > MAX_MAGNITUDE),
        rule=f"a standard deviation must lie between 0 and {MAX_MAGNITUDE:g}; got {{}}.",
        converted=np.square,
    ),
    _code("event", hint=" An event is 1 and a censored time is 0."),
    _code(
        "censor",
        hint=_CENSOR_CODING,
        wrong=lambda code: code < 0,
        rule="{} is negative." + _CENSOR_CODING,
        converted=lambda code: np.where(np.isnan(code), np.nan, code == 0),
    ),
    _amount("end", "value", cells="time"),
    Role(
        "denominator",
        "denominator",
        wrong=lambda amount: (amount < 0) | (amount > MAX_MAGNITUDE),
        rule=f"a denominator must lie between 0 and {MAX_MAGNITUDE:g}; got {{}}.",
        per_subject="combined",
    ),
    Role(
        "covariate",
        "covariate",
        several=True,
        cells="yes or number",
        hint=" For categories, give a column of 0 and 1 for each, or name it as `strata_col`.",
        wrong=lambda known: np.abs(known) > MAX_MAGNITUDE,
        rule=f"a covariate must lie within ±{MAX_MAGNITUDE:g}; got {{}}.",
        may_be_missing=True,
        per_subject="kept",
    ),
    Role("strata", "strata", several=True, cells="label", absent=0.0, per_subject="kept"),
    _key("arm", "arm", ("arm",), cells="label", may_be_none=True, absent=NO_ARM),
    _key("subject", "subject", cells="label", may_be_none=True, absent=NO_SUBJECT),
)
ROLES = {role.name: role for role in _DECLARED}
FILLED_BY = {role.column: role for role in reversed(_DECLARED)}
# The columns beside the value and the size that only some families read, or that add up.
EXTRAS = [name for name, role in FILLED_BY.items() if not role.is_basic]
TOTALS = [name for name in EXTRAS if FILLED_BY[name].cumulative == "total"]


@dataclass(frozen=True)
class Columns:
    """Arrays of one length, any of which may be None, that are cut and joined together."""

    absent: ClassVar[Mapping[str, float]] = {}  # what a column that is None stands for; else NaN

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, which: slice | Ints | Flags) -> Self:
        if isinstance(which, np.ndarray) and which.dtype == bool:
            which = np.flatnonzero(which)  # once, and not again for each column
        return type(self)(*[None if each is None else each[which] for each in vars(self).values()])

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """A column that only some parts have is filled in for the others."""
        if len(parts) == 1:
            return parts[0]
        return cls(*(cls._joined(name, parts) for name in vars(parts[0])))

    @classmethod
    def _joined(cls, name: str, parts: Sequence[Self]) -> Any:
        pieces = [getattr(part, name) for part in parts]
        like = next((piece for piece in pieces if piece is not None), None)
        if like is None:
            return None
        for place, part in enumerate(parts):
            if pieces[place] is None:
                pieces[place] = np.full((len(part), *like.shape[1:]), cls.absent.get(name, np.nan))
        return np.concatenate(pieces)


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
    stratum: Ints | None = None  # the same number for the rows that are compared with each other
    copies: Ints | None = None  # how many streams the row belongs to, from `stream` on; else one
    denominator: Floats | None = None  # NaN is missing
    covariate: Floats | None = None  # shape (rows, covariates): a subject's own, and no total
    strata: Floats | None = None  # shape (rows, columns): a number for each label; NaN is missing
    partner: Floats | None = None  # the control's value, in the row of a pair

    absent: ClassVar[Mapping[str, float]] = {
        **{name: role.absent for name, role in FILLED_BY.items()},
        **{"spread": 0.0, "revised": False, "stratum": 0, "copies": 1},
    }

    def having(self, names: Iterable[str]) -> dict[str, Any]:
        """Those of these columns that are present."""
        return {name: column for name in names if (column := getattr(self, name)) is not None}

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


class NamedArms(NamedTuple):
    labels: Sequence[str] = ("control", "treatment")  # the control, then each treatment
    sizes: Sequence[float] = ()  # of each, if they were stated for a listing of events
    counts_subjects: bool = False  # such a listing has at most one event a subject and stream

    def compared(self, stream: str) -> tuple[str, str]:
        return self.labels[0], self.labels[self._treatment(stream)]

    def sizes_of(self, stream: str) -> tuple[float, float]:
        return self.sizes[0], self.sizes[self._treatment(stream)]

    def _treatment(self, stream: str) -> int:
        """With several treatments, a stream's name ends in its own."""
        endings = {
            len(label): arm
            for arm, label in enumerate(self.labels)
            if arm and stream.endswith(f"/{label}")
        }
        return endings[max(endings)] if endings else 1


class Source(Protocol):
    """The rows of one study, in any order."""

    roles: dict[str, str]  # the columns that were used for each
    # For the check `subjects`: their column, or else that of the groups in which they come.
    subject_column: str | None
    cluster_size: float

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
    def arms(self) -> NamedArms:
        """Those met so far."""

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

    def days_a_unit(self, names: Sequence[str]) -> list[float]:
        """Of the follow-up of these streams."""

    def time_code(self, text: str) -> int | float:
        """The code of a time that the user gave."""

    def time_labels(self, times: Times) -> list[Any]:
        """Times as the user wrote them: int, float, date, datetime or str."""


COPIES_AT_ONCE = 1 << 18


def copied(rows: Rows) -> Rows:
    """In the same order, with a row for each stream that a row belongs to."""
    if (copies := rows.copies) is None:
        return rows
    stream = np.arange(copies.sum()) + (rows.stream - (np.cumsum(copies) - copies)).repeat(copies)
    return replace(replace(rows, copies=None)[np.arange(len(rows)).repeat(copies)], stream=stream)


def copied_in_batches(batches: Iterable[Rows]) -> Iterator[Rows]:
    """So that only a batch of the copies exists at a time."""
    for rows in batches:
        if rows.copies is None:
            yield rows
            continue
        starts = run_starts(np.cumsum(rows.copies) // COPIES_AT_ONCE).tolist()
        for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
            yield copied(rows[start:end])


class Copies:
    """`copied(rows)`, of which only the places that are asked for are ever made."""

    def __init__(self, rows: Rows) -> None:
        assert rows.copies is not None
        self._rows = replace(rows, copies=None)
        self._starts = np.append(0, np.cumsum(rows.copies))

    def __len__(self) -> int:
        return int(self._starts[-1])

    def __getitem__(self, which: Ints | slice) -> Rows:
        places = np.arange(*which.indices(len(self))) if isinstance(which, slice) else which
        row = np.searchsorted(self._starts, places, "right") - 1
        rows = self._rows[row]
        return replace(rows, stream=rows.stream + (places - self._starts[row]))

    @property
    def time_starts(self) -> Ints:
        """The place at which each time begins."""
        return self._starts[run_starts(self._rows.time)]
