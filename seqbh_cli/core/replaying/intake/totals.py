"""From running totals back to what each row added."""

from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, stable_order
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.replaying.arrangement import Runs
from seqbh_cli.core.replaying.intake.faults import for_family, refuse
from seqbh_cli.core.replaying.intake.ordering import series_of
from seqbh_cli.core.rows import TOTALS, Rows
from seqbh_cli.core.settings import plain

_REMEDY = "; if totals are revised, give `revisions=keep`"


class RunningTotals:
    """The latest totals of each stream and arm."""

    def __init__(self, K: int, *, keep_revisions: bool) -> None:
        self._series, self._keeps = 3 * K, keep_revisions
        self._held: dict[str, Floats] = {}
        self.revisions = 0
        self.retractions: list[Rows] = []  # which the caller must take, and add to the rows

    def undone(self, family: Family, rows: Rows, unsized: Flags) -> Rows:
        """Time-ordered rows as increments. A row of an `unsized` stream weighs 1."""
        order = stable_order(series_of(rows))
        now, before = self._with_previous(rows[order], unsized if rows.size is not None else None)
        step = _difference(now, before)
        if family.support.are_statistics:
            step = replace(step, value=now.value)
        if self._keeps and not family.support.are_statistics:
            step = self._revised(family, now, before, step)
        else:
            _refuse_falls(family, now, before, step)
        step = step[np.argsort(order)]
        return step if rows.size is not None else replace(step, size=None)

    def _with_previous(self, now: Rows, unsized: Flags | None) -> tuple[Rows, Rows]:
        runs = Runs(series_of(now))
        again = np.roll(now.time, 1) == now.time
        again[runs.starts] = False
        refuse(now, "time", again, "a stream can have only one running total at a time")
        for name in "size", "value", "spread", *TOTALS:
            if name not in self._held:
                self._held[name] = np.zeros((self._series, *np.shape(getattr(now, name))[1:]))
        counted = runs.accumulate(np.ones(len(now)), self._held["size"][runs.streams])
        size = counted if unsized is None else np.where(unsized.take(now.stream), counted, now.size)  # type: ignore[arg-type]
        now, before = replace(now, size=size), {}
        for role, held in self._held.items():
            if (column := getattr(now, role)) is not None:
                before[role] = runs.previous(column, held[runs.streams])
                held[runs.streams] = column[runs.last()]
        return now, replace(now, **before)

    def _revised(self, family: Family, now: Rows, before: Rows, step: Rows) -> Rows:
        """A total that does not grow in size takes back the one before it, and starts afresh."""
        assert step.size is not None and before.size is not None
        afresh = (step.size < 0) | ((step.size == 0) & _changes(step))
        revised = afresh.copy()
        for _, wrong, _ in (
            family.support.faults(for_family(family, step)) if step.spread is None else ()
        ):
            revised |= wrong
        if not revised.any():
            return replace(step, revised=revised)
        totals = for_family(family, now[revised])
        for role, wrong, rule in family.support.faults(totals):
            refuse(totals, role, wrong, rule)
        self.revisions += int(revised.sum())
        if not afresh.any():
            return replace(step, revised=revised)
        old = before[afresh]
        taken_back = {name: -column for name, column in old.having(self._held).items()}
        self.retractions.append(replace(old, revised=revised[afresh], **taken_back))
        for role in taken_back:
            getattr(step, role)[afresh] = getattr(now, role)[afresh]
        return replace(step, revised=revised)


def _difference(now: Rows, before: Rows) -> Rows:
    assert now.size is not None and before.size is not None
    size, value, spread = now.size - before.size, now.value - before.value, None
    if now.spread is not None and before.spread is not None:
        # The squares about the mean of all are those within the old and new parts, and between.
        with np.errstate(divide="ignore", invalid="ignore"):
            between = (
                before.size * size / now.size * (value / size - before.value / before.size) ** 2
            )
        spread = (
            now.spread - before.spread - np.where(before.size * size * now.size > 0, between, 0.0)
        )
    others = {name: total - getattr(before, name) for name, total in now.having(TOTALS).items()}
    return replace(now, size=size, value=value, spread=spread, **others)


def _changes(step: Rows) -> Flags:
    columns = step.having(("value", "spread", *TOTALS)).values()
    return np.asarray((np.nan_to_num(np.column_stack(list(columns))) != 0).any(axis=1))


def _refuse_falls(family: Family, now: Rows, before: Rows, step: Rows) -> None:
    assert step.size is not None
    remedy = "" if family.support.are_statistics else _REMEDY
    for role in ("size", "value")[: 1 + family.support.non_negative]:
        for row in np.flatnonzero((getattr(step, role) < 0).reshape(len(now), -1)[:, 0])[:1]:
            was = plain(float(np.ravel(getattr(before, role)[row])[0]))
            rule = f"a running total cannot fall, and it was {was}{remedy}"
            refuse(now, role, np.arange(len(now)) == row, rule)
    if remedy:
        rule = f"a running total cannot change while its size stands still{remedy}"
        refuse(now, "size", (step.size == 0) & _changes(step), rule)
