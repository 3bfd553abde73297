"""Whether the arms have their planned shares of the subjects: a sample ratio mismatch.

The evidence is a likelihood ratio mixed over the treated share, so by Ville's inequality the
chance of a false alarm holds however often the study is analysed.
"""

import math
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, run_numbers
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.roots import binomial_root
from seqbh_cli.core.rows import CONTROL, TREATMENT, NamedArms, Rows, copied_in_batches

FALSE_ALARMS = 0.005  # of studies, over all their streams and analyses
PRIOR_SUBJECTS = (20, 5_000)  # the weights of two beta priors: for a gross fault, and a slight one
NEARLY_EVEN = 0.075  # a treated share further from a half was probably planned
ROWS_FOR_SHAPE = 1 << 17
BALANCED_TIMES = 0.8  # as a share of all, if rows summarise each arm's time


class Split(NamedTuple):
    """A place for each stream of the design."""

    share: Floats  # of the subjects who are treated; NaN if they were not counted
    planned: Floats  # a half, if no split is given
    departs: Flags  # clearly, and with no split given, not by so much that it looks planned
    uncounted: Flags  # two arms with data, whose rows do not tell their subjects


class ArmCounts:
    """Each stream's rows and sizes in each arm, from all of the data."""

    def __init__(self) -> None:
        self._sums = np.zeros((4, 0))  # rows of control and of treatment, and then their sizes
        # Of the first sized rows: how many, their streams' times, and those with balanced arms.
        self._examined = self._times = self._balanced = 0

    def add(self, rows: Rows) -> None:
        if rows.arm is None or not len(rows):
            return
        is_new = True if rows.revised is None else ~rows.revised
        for arm in CONTROL, TREATMENT:
            is_in = rows.arm == arm
            counted = self._add(arm, rows.stream, is_in & is_new, rows.copies)
            if rows.size is None:
                self._sums[2 + arm, : len(counted)] += counted
            else:
                self._add(2 + arm, rows.stream, is_in * rows.size, rows.copies)
        if rows.size is not None and rows.event is None and self._examined < ROWS_FOR_SHAPE:
            self._examine(next(copied_in_batches([rows])))

    def sizes(self, streams: Ints) -> Floats:
        """A row for each arm."""
        self._make_room(int(streams.max()) + 1)
        return self._sums[2:, streams]

    def _examine(self, rows: Rows) -> None:
        keys = run_numbers(rows.time) * (int(rows.stream.max()) + 1) + rows.stream
        cells, cell = np.unique(keys, return_inverse=True)
        surplus = np.bincount(cell, np.where(rows.arm == TREATMENT, 1, -1))
        self._examined += len(rows)
        self._times += len(cells)
        self._balanced += int((surplus == 0).sum())

    def _add(
        self, kind: int, stream: Ints, amount: Floats | Flags, copies: Ints | None = None
    ) -> Floats:
        if copies is None:
            sums = np.bincount(stream, amount)
        else:  # a shared control's row counts in a run of streams
            ends = np.bincount(stream + copies, amount)
            sums = np.cumsum(np.bincount(stream, amount, len(ends)) - ends)[:-1]
        self._make_room(len(sums))
        self._sums[kind, : len(sums)] += sums
        return np.asarray(sums, dtype=np.float64)

    def _make_room(self, streams: int) -> None:
        if (lacking := streams - self._sums.shape[1]) > 0:
            self._sums = np.pad(self._sums, [(0, 0), (0, lacking)])

    @np.errstate(divide="ignore", invalid="ignore")
    def judged(
        self, design: Design, arms: NamedArms, *, once: bool, timed: bool, doubted: Flags
    ) -> Split:
        """`once` if each row is a named subject. `doubted` streams count some several times."""
        self._make_room(len(design))
        rows, sizes = self._sums[:, : len(design)].reshape(2, 2, -1)
        planned = _planned(design, arms)
        subjects, compared = np.full_like(rows, np.nan), np.zeros(len(design), dtype=bool)
        is_unsized = (rows == sizes).all(axis=0)
        # Trials in rows that are not each arm's total for a time may be the visits of one user.
        is_balanced = timed and self._balanced >= BALANCED_TIMES * self._times
        are_totals = (rows == 1).all(axis=0) | is_balanced
        # A row for each arm at each time cannot be a subject, if the arms are to be unequal.
        are_periods = timed & (rows[0] == rows[1]) & (planned != 0.5) & (not once)
        for group in (each for each in design.groups if each.family.has_separate_arms):
            family, own = group.family, group.streams
            compared[own] = rows[:, own].any(axis=0)
            if family.support.follows_up or (once and family.support.counts):
                subjects[:, own] = rows[:, own]
                continue
            is_dispersed = family.checks.estimates_dispersion or family.checks.inflation > 1
            sizes_count = family.support.whole_sizes and not is_dispersed
            sizes_count = sizes_count & (are_totals[own] | (not family.support.counts))
            is_known = np.where(is_unsized[own], ~are_periods[own], sizes_count)
            subjects[:, own] = np.where(is_known, sizes[:, own], np.nan)
        subjects[:, doubted] = np.nan
        share = subjects[1] / subjects.sum(axis=0)
        departs = _is_clear(subjects, planned, math.log(max(compared.sum(), 1) / FALSE_ALARMS))
        if design.settings.split is None:
            departs &= np.abs(share - 0.5) < NEARLY_EVEN
        return Split(share, planned, departs, compared & np.isnan(share))


def _planned(design: Design, arms: NamedArms) -> Floats:
    terms = design.settings.split or (1.0, 1.0)
    if len(set(terms[1:])) == 1:
        return np.full(len(design), design.settings.treated_share)
    if len(terms) != len(arms.labels):
        raise SettingError(
            f"`split` has terms for {len(terms)} arms, but {len(arms.labels)} are compared. Give "
            "the control's term, and one for each treatment that is."
        )
    control, treated = np.transpose(list(map(arms._replace(sizes=terms).sizes_of, design.labels)))
    return np.asarray(treated / (control + treated))


def _is_clear(subjects: Floats, planned: Floats, least_evidence: float) -> Flags:
    n = subjects.sum(axis=0)
    # No mixture exceeds the greatest likelihood ratio, so few streams need the beta function.
    clear = np.asarray(binomial_root(subjects[1], n, planned) ** 2 / 2 >= least_evidence)
    if clear.any():
        counts = subjects[1, clear], n[clear], planned[clear]
        mixed = np.logaddexp(*(mixtures.beta(*counts, each, None) for each in PRIOR_SUBJECTS))
        clear[clear] = mixed - math.log(2) >= least_evidence
    return clear
