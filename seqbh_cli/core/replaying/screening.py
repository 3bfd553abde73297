"""Checks each row against its stream's family, and counts what is skipped."""

from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.families.base import Family
from seqbh_cli.core.limits import MAX_MAGNITUDE
from seqbh_cli.core.replaying.faults import refuse
from seqbh_cli.core.replaying.totals import RunningTotals
from seqbh_cli.core.rows import NO_ARM, Rows


class Screen:
    """Every row passes here, even one that comes after its stream's decision."""

    def __init__(self, K: int, *, cumulative: bool, numeric_time: bool) -> None:
        self.missing = 0
        self.ones: int | None = 0  # how many rows there were, while every value has been 1
        self.offered = 0.0  # the size of all rows that have a value
        # Whether the ready statistics all came with a look's size as their size, or else time.
        self._at_looks, self._past_first_look = True, False
        self._numeric_time = numeric_time
        self._sized = np.zeros((2, K), dtype=bool)  # has had a row without a size, and with one
        self._totals = RunningTotals(K) if cumulative else None

    @property
    def has_sizes(self) -> bool:
        return bool(self._sized[1].any())

    @property
    def sizes_look_like_totals(self) -> bool:
        return self._at_looks and self._past_first_look

    def usable(self, design: Design, rows: Rows) -> Rows:
        """The rows that add something, as increments and with no size missing."""
        if rows.value.ndim == 2 or np.isnan(rows.value.min()):
            rows = self._present(design, rows)
        if not len(rows):
            return rows
        least, greatest = np.nanmin(rows.value), np.nanmax(rows.value)
        if self.ones is not None:
            self.ones = self.ones + len(rows) if least == greatest == 1 else None
        if max(-least, greatest) > MAX_MAGNITUDE:
            huge = (np.abs(rows.value) > MAX_MAGNITUDE).reshape(len(rows), -1).any(axis=1)
            refuse(rows, "value", huge, f"a value must lie within ±{MAX_MAGNITUDE:g}")
        groups = [(group.family, these) for group, these in design.split(rows.stream)]
        parts = [
            self._checked(family, rows[these], design.settings.looks) for family, these in groups
        ]
        rows = parts[0] if len(parts) == 1 else _merged(rows, parts, [each for _, each in groups])
        if rows.size is None:
            self.offered += len(rows)
            return rows
        self.offered += float(rows.size.sum())
        return rows if rows.size.all() else rows[rows.size > 0]

    def _present(self, design: Design, rows: Rows) -> Rows:
        empty = np.isnan(rows.value)
        if empty.ndim == 2:
            empty, by_column = np.empty(len(rows), dtype=bool), empty
            for group, these in design.split(rows.stream):
                used = group.family.accumulator.dimension
                empty[these] = by_column[these, :used].any(axis=1)
                rule = (
                    f"this stream's hypothesis has {used} coordinate(s), but the row has more "
                    "values; write a vector as `null=0,0`"
                )
                refuse(rows[these], "value", ~by_column[these, used:].all(axis=1), rule, got=False)
        self.missing += int(empty.sum())
        return rows[~empty]

    def _checked(self, family: Family, rows: Rows, looks: tuple[float, ...] | None) -> Rows:
        columns, dimension = rows.value.size // len(rows), family.accumulator.dimension
        if dimension > columns:
            raise DataError(
                f"A hypothesis has {dimension} coordinates, but the data have {columns} "
                "value column(s). Give `value_col` once for each coordinate."
            )
        self._check_arms(family, rows)
        rows = self._sized_rows(family, rows)
        replaced = family.accumulator.replaced
        if looks and replaced == ("total",) and self._totals is None:
            self._compare_with(looks, rows)
        if self._totals is not None and "n" not in replaced:
            rows = self._totals.undone(family, rows, self._sized[0])
        own = for_family(family, rows)
        if rows.size is not None:
            _check_sizes(family, own, rows.size)
        for role, wrong, rule in family.faults(own.value, 1.0 if rows.size is None else rows.size):
            refuse(own, role, wrong, rule + (" once the totals are undone" if self._totals else ""))
        return rows

    def _compare_with(self, looks: tuple[float, ...], rows: Rows) -> None:
        if rows.size is None and looks == tuple(range(1, len(looks) + 1)):
            return  # counting the rows gives just these
        stated = rows.time if rows.size is None else rows.size
        self._at_looks &= bool(np.isin(stated, looks).all())
        self._past_first_look |= bool((stated > (1 if rows.size is None else looks[0])).any())

    def _check_arms(self, family: Family, rows: Rows) -> None:
        if family.arms == 1:
            return
        if rows.arm is None:
            raise DataError("The hypotheses compare two arms; name their column with `arm_col`.")
        refuse(rows, "arm", rows.arm == NO_ARM, "a two-arm stream needs an arm in every row")

    def _sized_rows(self, family: Family, rows: Rows) -> Rows:
        """An empty size is the default only for a stream that never has one."""
        is_information = "n" in family.accumulator.replaced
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


def for_family(family: Family, rows: Rows) -> Rows:
    """Only the value columns that this family reads."""
    if rows.value.ndim == 1:
        return rows
    used = 0 if family.accumulator.dimension == 1 else slice(family.accumulator.dimension)
    return replace(rows, value=rows.value[:, used])


def _check_sizes(family: Family, rows: Rows, size: Floats) -> None:
    refuse(rows, "size", (size < 0) | (size > MAX_MAGNITUDE), "a size must be zero or more")
    if family.whole_sizes:
        rule = f"the size of a {family.name} row is a whole number of observations"
        refuse(rows, "size", size != np.rint(size), rule)
    if not size.all():
        weighty = (rows.value != 0).reshape(len(rows), -1).any(axis=1)
        weighty |= bool(family.accumulator.replaced)
        refuse(rows, "size", (size == 0) & weighty, "a row with a value needs a positive size")


def _merged(rows: Rows, parts: list[Rows], places: list[Ints | slice]) -> Rows:
    """The groups' rows back in their places."""
    value = np.empty_like(rows.value)
    size = np.ones(len(rows)) if any(part.size is not None for part in parts) else None
    for part, these in zip(parts, places, strict=True):
        value[these] = part.value
        if size is not None and part.size is not None:
            size[these] = part.size
    return replace(rows, value=value, size=size)
