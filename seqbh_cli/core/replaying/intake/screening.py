"""Checks each row against its stream's family, and counts what is skipped."""

from dataclasses import replace
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import MIXER, Flags, Floats, Ints, stable_order
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import DataError, SettingError
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.families.parts.means import capped
from seqbh_cli.core.limits import MAX_MAGNITUDE
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.intake.faults import for_family, refuse
from seqbh_cli.core.replaying.intake.totals import RunningTotals
from seqbh_cli.core.rows import EXTRAS, FILLED_BY, NO_ARM, TOTALS, Rows
from seqbh_cli.core.settings import Settings
from seqbh_cli.wording import one

LEAST_DISTINCTIVE_SIZE = 20

_OF_A_GROUP = "`cap` needs each observation's own value, and this row sums up several"


class Screen:
    """Every row passes here, even one that comes after its stream's decision."""

    def __init__(self, K: int, options: DataOptions, *, numeric_time: bool) -> None:
        self.missing = self.duplicates = 0
        self.ones: int | None = 0  # how many rows there were, while every value has been 1
        # Whether the ready statistics all came with a look's size as their size, or else time.
        self._at_looks, self._past_first_look = True, False
        self._numeric_time = numeric_time
        self._sized = np.zeros((2, K), dtype=bool)  # has had a row without a size, and with one
        self._lacked_variance = self._had_variance = False
        keeps = options.keeps_revisions
        self._totals = RunningTotals(K, keep_revisions=keeps) if options.cumulative else None

    @property
    def has_sizes(self) -> bool:
        return bool(self._sized[1].any())

    @property
    def sizes_look_like_totals(self) -> bool:
        return self._at_looks and self._past_first_look

    @property
    def revisions(self) -> int:
        return self._totals.revisions if self._totals else 0

    def finish(self) -> None:
        if self._lacked_variance and not self._had_variance:
            raise DataError(
                "The rows are means with no variance, which this family needs. Name it with "
                "`variance_col` or `sd_col`; if it is known, use `family=normal` and `sd`."
            )

    def usable(self, design: Design, rows: Rows) -> Rows:
        """The rows that add something, as the sums and sizes that they add."""
        is_plain = rows.value.ndim == 1 and rows.variance is None and not rows.having(EXTRAS)
        if not is_plain or np.isnan(rows.value.min()):
            rows = self._present(design, rows)
        if not len(rows):
            return rows
        least, greatest = np.nanmin(rows.value), np.nanmax(rows.value)
        if self.ones is not None:
            self.ones = self.ones + len(rows) if least == greatest == 1 else None
        if max(-least, greatest) > MAX_MAGNITUDE:
            huge = (np.abs(rows.value) > MAX_MAGNITUDE).reshape(len(rows), -1).any(axis=1)
            refuse(rows, "value", huge, f"a value must lie within ±{MAX_MAGNITUDE:g}")
        groups = [*design.split(rows.stream)]
        parts = [
            self._checked(group.family, rows[these], group.settings) for group, these in groups
        ]
        rows = parts[0] if len(parts) == 1 else _merged(rows, parts, [each for _, each in groups])
        if self._totals and self._totals.retractions:
            rows = Rows.join([*self._totals.retractions, rows])
            rows, self._totals.retractions = rows[stable_order(rows.time)], []
        if rows.size is None or rows.size.all():
            return rows
        # A subject who is censored at once was still at risk of the events at time 0.
        is_subject = design.whose_family(lambda family: family.support.follows_up)
        return rows[(rows.size != 0) | _has_a_value(rows) | is_subject.take(rows.stream)]

    def _present(self, design: Design, rows: Rows) -> Rows:
        empty = np.empty(len(rows), dtype=bool)
        for group, these in design.split(rows.stream):
            family, own = group.family, rows[these]
            used, by_column = (
                family.accumulator.dimension,
                np.isnan(own.value).reshape(len(own), -1),
            )
            lacking = by_column[:, :used].any(axis=1)
            rule = (
                f"this stream's hypothesis has {used} coordinate(s), but the row has more "
                "values; write a vector as `null=0,0`"
            )
            refuse(own, "value", ~by_column[:, used:].all(axis=1), rule, got=False)
            for column in own.having(
                name
                for name in EXTRAS
                if name in family.support.reads and not FILLED_BY[name].may_be_missing
            ).values():
                lacking |= np.isnan(column).reshape(len(own), -1).any(axis=1)
            if own.variance is not None and own.size is not None and family.accumulator.squares:
                has_none = (
                    np.isnan(own.variance) & (own.size > 1) & ("variance" in family.support.reads)
                )
                self._lacked_variance |= bool((has_none & ~lacking).any())
                self._had_variance |= not np.isnan(own.variance).all()
                lacking |= has_none
            empty[these] = lacking
        if self._totals and rows.variance is not None and rows.arm is not None and empty.any():
            # Running means drift, so one arm's must not be set against an older one of the other.
            cell = np.unique(rows.time, return_inverse=True)[1] * len(design) + rows.stream
            empty = np.isin(cell, cell[empty])
        self.missing += rows.count(empty)
        return rows[~empty] if empty.any() else rows

    def _checked(self, family: Family, rows: Rows, plan: Settings) -> Rows:
        _check_columns(family, rows)
        rows, support = self._sized_rows(family, rows), family.support
        has_no_information = support.are_statistics and not support.sizes_are_information
        if plan.looks and has_no_information and self._totals is None:
            self._compare_with(plan.looks, rows)
        if is_summary := rows.variance is not None:
            rows = _as_sums(family, rows)
            self.duplicates += _duplicates(rows)
            # Rounded means can put the difference of two totals anywhere, so check them as given.
            _check_rows(family, rows)
        suffix = ""
        if self._totals is not None and not support.sizes_are_information:
            if rows.size is not None:
                _check_sizes(family, rows, rows.size)
            rows = self._totals.undone(family, rows, self._sized[0])
            suffix = " once the totals are undone; if they are revised, give `revisions=keep`"
        if not is_summary:
            _check_rows(family, rows if rows.revised is None else rows[~rows.revised], suffix)
        if rows.value.ndim == 1:
            return family.support.prepared(rows)
        own = for_family(family, rows)
        if (prepared := family.support.prepared(own)) is own:
            return rows
        return replace(prepared, value=np.column_stack([prepared.value, rows.value[:, 1:]]))

    def _compare_with(self, looks: tuple[float, ...], rows: Rows) -> None:
        if rows.size is None and looks == tuple(range(1, len(looks) + 1)):
            return  # counting the rows gives just these
        stated = rows.time if rows.size is None else rows.size
        self._at_looks &= bool(np.isin(stated, looks).all())
        self._past_first_look |= bool((stated > (1 if rows.size is None else looks[0])).any())

    def _sized_rows(self, family: Family, rows: Rows) -> Rows:
        """An empty size is the default only for a stream that never has one."""
        is_information = family.support.sizes_are_information
        if rows.size is None and not is_information:
            return rows
        size = np.full(len(rows), np.nan) if rows.size is None else rows.size
        unsized = np.isnan(size)
        if not (unsized.any() or self._sized[0].any()):
            self._sized[1, rows.stream] = True
            return rows
        self._sized[(~unsized).astype(np.intp), rows.stream] = True
        mixed = self._sized.all(axis=0).take(rows.stream)
        rule = "this stream has a size in some rows and none in others; fill them in"
        for wrong in mixed & unsized, mixed:
            refuse(rows, "size", wrong, rule, got=False)
        if is_information and unsized.any() and not self._numeric_time:
            raise DataError(
                f"`family={family.name}` needs the information at each look: as the time, in "
                "numbers, or else in `size_col`."
            )
        return replace(rows, size=np.where(unsized, rows.time if is_information else 1.0, size))


def _check_columns(family: Family, rows: Rows) -> None:
    columns, dimension = rows.value.size // len(rows), family.accumulator.dimension
    if dimension > columns:
        raise DataError(
            f"A hypothesis has {dimension} coordinates, but the data have {columns} "
            "value column(s). Give `value_col` once for each coordinate."
        )
    for role in family.support.needs:
        if getattr(rows, role) is None:
            raise SettingError(
                f"`family={family.name}` needs `{role}_col`, which is never guessed."
            )
    if family.arms == 2:
        if rows.arm is None:
            raise DataError("The hypotheses compare two arms; name their column with `arm_col`.")
        refuse(rows, "arm", rows.arm == NO_ARM, "a two-arm stream needs an arm in every row")


def _as_sums(family: Family, rows: Rows) -> Rows:
    if "variance" not in family.support.reads or rows.value.ndim > 1:
        raise SettingError(
            "Rows of means serve `family=normal`, `family=t` and `family=bounded`. For "
            f"`family={family.name}`, give each group's total as the value."
        )
    if rows.size is None or rows.variance is None:
        raise SettingError("Rows of means need their sizes: give `size_col`.")
    impossible = (rows.variance < 0) | (rows.variance > MAX_MAGNITUDE**2)
    refuse(rows, "variance", impossible, "a variance must be zero or more, and finite")
    # A variance that the family does not need may be missing, which only the checks care about.
    spread = np.where(rows.size > 1, rows.variance * (rows.size - 1), 0.0)
    return replace(rows, value=rows.value * rows.size, spread=np.nan_to_num(spread))


def _duplicates(summaries: Rows) -> int:
    """Two large groups of one time seldom have one size, mean and variance by chance."""
    size, spread = np.asarray(summaries.size), np.asarray(summaries.spread)
    rows = summaries[np.flatnonzero((spread > 0) & (size >= LEAST_DISTINCTIVE_SIZE))]
    code = np.zeros(len(rows), dtype=np.uint64)
    for column in rows.stream, rows.time, rows.arm, rows.size, rows.value, rows.spread:
        if column is not None:
            bits = column.astype(np.float64 if column.dtype.kind == "f" else np.int64)
            code = (code ^ (code >> np.uint64(29)) ^ bits.view(np.uint64)) * MIXER
    code.sort()
    return int(np.count_nonzero(code[1:] == code[:-1]))


def _check_rows(family: Family, rows: Rows, suffix: str = "") -> None:
    if not len(rows):
        return
    own = for_family(family, rows)
    if own.size is not None:
        _check_sizes(family, own, own.size)
        if not own.size.all():
            weighty = _has_a_value(own) | family.support.are_statistics
            refuse(
                own, "size", (own.size == 0) & weighty, "a row with a value needs a positive size"
            )
    for role, wrong, rule in family.support.faults(own):
        refuse(own, role, wrong, rule + suffix)


def _check_sizes(family: Family, rows: Rows, size: Floats) -> None:
    refuse(rows, "size", (size < 0) | (size > MAX_MAGNITUDE), "a size must be zero or more")
    if family.support.whole_sizes:
        rule = f"the size of {one(family.name)} row is a whole number of observations"
        refuse(rows, "size", size != np.rint(size), rule)


def _has_a_value(rows: Rows) -> Flags:
    return np.asarray((np.nan_to_num(rows.value) != 0).reshape(len(rows), -1).any(axis=1))


def _merged(rows: Rows, parts: list[Rows], places: list[Ints | slice]) -> Rows:
    """The groups' rows back in their places."""
    columns: dict[str, Any] = {}
    for part, these in zip(parts, places, strict=True):
        for name, column in part.having(("value", "size", "spread", "revised", *TOTALS)).items():
            if name not in columns:
                columns[name] = np.full((len(rows), *column.shape[1:]), Rows.absent[name])
            columns[name][these] = column
    return replace(rows, **columns)


def within_caps(design: Design, rows: Rows) -> tuple[Rows, int]:
    """With how many more values are capped now. A row of size −1 takes one back."""
    if not len(rows) or not any(group.hypotheses[0].cap for group in design.groups):
        return rows, 0
    values, count = rows.value.copy(), 0
    value, size = values.reshape(len(rows), -1)[:, 0], rows.size
    for group, these in design.split(rows.stream):
        if cap := group.hypotheses[0].cap:
            own, sign = rows[these], 1.0 if size is None else size[these]
            refuse(own, "size", np.abs(sign) != 1, _OF_A_GROUP)
            limited = sign * capped(sign * value[these], cap)
            is_capped, value[these] = limited != value[these], limited
            count += own.count(is_capped & (sign > 0)) - own.count(is_capped & (sign < 0))
    return replace(rows, value=values), count
