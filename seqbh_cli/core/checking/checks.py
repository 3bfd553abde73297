"""Runs every model check over the rows of a study. No check changes a decision."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, run_numbers, run_starts
from seqbh_cli.core.checking import over_time, shape
from seqbh_cli.core.checking.covariates import as_tested, covariates
from seqbh_cli.core.checking.dispersion import dispersion
from seqbh_cli.core.checking.evidence import Departure
from seqbh_cli.core.checking.panel import Panel, summed
from seqbh_cli.core.checking.sample import LEAST_ROOM, RowSample
from seqbh_cli.core.checking.selection import selection
from seqbh_cli.core.checking.split import ArmCounts, Split
from seqbh_cli.core.checking.totals import only_rises
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.rows import NO_SUBJECT, SUBJECT_BITS, Copies, NamedArms, Rows
from seqbh_cli.core.vocabulary import CHECKS

MATERIAL_REPEATS = 1.05  # rows a subject, as the average row finds it


class Finding(NamedTuple):
    check: str
    streams: Flags  # those of the design that failed it
    measure: str  # of the departure in most of them
    size: float  # its median in those
    only_rises: bool  # most of their rows grow as running totals do


class Reading(NamedTuple):
    """How the rows were read."""

    timed: bool
    paired: bool  # the arms, by position
    cumulative: bool
    cluster_size: float = 0.0  # if the reader found that groups of subjects were randomised
    arms: NamedArms = NamedArms()


class Verdict(NamedTuple):
    applied: tuple[str, ...]  # the checks that the data allowed
    too_few: tuple[str, ...]  # those that they called for, but had too few rows for
    findings: tuple[Finding, ...]
    split: Split


class ModelChecks:
    def __init__(self, K: int, *, subjects_counted_once: bool) -> None:
        self._sample, self._seen = RowSample(K), 0
        self._counted_once = subjects_counted_once
        self._arms = ArmCounts()
        self._visits: list[Rows] = []
        self._latest: tuple[int, Design, Verdict] | None = None

    def see(self, rows: Rows) -> None:
        """Take screened rows of whole times, in order, even those of stopped streams."""
        self._arms.add(rows)
        if rows.revised is not None:
            rows = rows[~rows.revised]
        if not len(rows):
            return
        room, all_rows = 2 * LEAST_ROOM - self._seen, rows if rows.copies is None else Copies(rows)
        if rows.subject is not None and room > 0:
            first = all_rows[:room]
            self._visits.append(first[np.flatnonzero(first.subject != NO_SUBJECT)])
        self._sample.add(all_rows)
        self._seen += len(all_rows)

    @property
    def subjects_in_step(self) -> bool:
        """False if some subject's outcomes have different times, so that one foretells another."""
        if not self._visits:
            return True
        subject = np.concatenate([np.asarray(each.subject) for each in self._visits])
        time = np.concatenate([each.time for each in self._visits])
        _, first, which = np.unique(subject, return_index=True, return_inverse=True)
        return bool((time == time[first][which]).all())

    def verdict(self, design: Design, used: Floats, reading: Reading, *, is_last: bool) -> Verdict:
        """Until the last, a long study is checked again only when it has grown by a tenth."""
        if self._latest is not None and not is_last:
            seen, of_design, verdict = self._latest
            if of_design is design and 10_000 < self._seen < 1.1 * seen:
                return verdict
        failed: dict[tuple[str, str], Floats] = defaultdict(lambda: np.full(len(design), np.nan))
        applied, tried = set(), set()
        rising = np.zeros(len(design), dtype=bool)
        sd = design.per_stream(lambda group: group.statistic.sd[group.streams])
        with np.errstate(all="ignore"):
            panels = [
                Panel(family, as_tested(family, rows), sd, used, arms=family.accumulator.arms)
                for family, rows in _by_family(design, self._sample.rows())
            ]
            for check, streams, departure in self._departures(design, panels, reading):
                tried.add(check)
                applied |= {check} if np.isfinite(departure.excess).any() else set()
                if (failing := departure.failing(max(len(design), len(streams)))).any():
                    failed[check, departure.measure][streams[failing]] = departure.size[failing]
        if not reading.cumulative and any(check == "order" for check, _ in failed):
            for panel in panels:
                rising[panel.streams] = only_rises(panel)
        doubted = np.zeros(len(design), dtype=bool)
        for (check, measure), size in failed.items():
            if check == "subjects" or measure == "totals":
                doubted |= ~np.isnan(size)
        split = self._arms.judged(
            design, reading.arms, once=self._counted_once, timed=reading.timed, doubted=doubted
        )
        if design.settings.split is not None and not np.isnan(split.share).all():
            applied.add("split")
            if split.departs.any():
                failed["split", "split"][split.departs] = split.share[split.departs]
        findings = (_finding(check, failed, rising) for check in CHECKS)
        verdict = Verdict(
            tuple(check for check in CHECKS if check in applied),
            tuple(check for check in CHECKS if check in tried - applied),
            tuple(filter(None, findings)),
            split,
        )
        self._latest = self._seen, design, verdict
        return verdict

    def _departures(
        self, design: Design, panels: list[Panel], reading: Reading
    ) -> Iterator[tuple[str, Ints, Departure]]:
        if any(map(len, self._visits)) and not self._counted_once:
            yield "subjects", np.arange(len(design)), _repeats(self._visits, len(design))
        if reading.cluster_size:
            size, sure = np.full(len(design), reading.cluster_size), np.full(len(design), np.inf)
            yield "subjects", np.arange(len(design)), Departure("clusters", size, sure, sure)
        K, alpha = design.settings.K, design.settings.alpha
        absent = K - sum(len(run_starts(np.sort(panel.streams))) for panel in panels)
        absent -= sum(len(each.streams) for each in design.groups if not each.family.checks.names)
        for panel in panels:
            family = panel.family
            measures = {
                "dispersion": dispersion(panel),
                "skew": shape.skew(panel, alpha / K),
                "variances": shape.variances(panel),
                "covariates": covariates(panel),
                "allocation": over_time.allocation(panel),
                "order": over_time.order(panel),
                "selection": selection(panel, absent, cumulative=reading.cumulative),
            }
            if "strata" in family.support.reads:  # a small stratum may well have no rows
                measures["selection"] = iter(())
                if family.is_checked_for("order") and not reading.paired:
                    together = over_time.across_strata(panel, len(design))
                    yield "order", np.arange(len(design)), together
            for each in shape.pooled_strata(panel):
                departure = shape.variances_of_strata(each, len(design))
                yield "variances", np.arange(len(design)), departure
            if design.settings.finished and family.test.strained_by_small_arms:
                yield "variances", panel.streams, shape.small_arms(self._arms.sizes(panel.streams))
            if family.support.follows_up and not reading.timed:  # all entered together
                measures["allocation"] = iter(())
            if reading.paired and panel.arms == 2:  # position is no time, nor shared by the arms
                measures["allocation"] = measures["order"] = iter(())
                for alone in panel.each_arm() if family.is_checked_for("order") else ():
                    yield from (("order", alone.streams, each) for each in over_time.order(alone))
            for check in filter(family.is_checked_for, measures):
                yield from ((check, panel.streams, each) for each in measures[check])


def _by_family(design: Design, rows: Rows | None) -> Iterator[tuple[Family, Rows]]:
    """The rows that can be checked, with the ranks of their times in place of those."""
    if rows is None:
        return
    rows = replace(rows, time=run_numbers(rows.time))
    if rows.value.ndim > 1:
        rows = replace(rows, value=rows.value[:, 0])
    members: dict[Family, Flags] = defaultdict(lambda: np.zeros(len(design), dtype=bool))
    for group in design.groups:
        if group.family.checks.names:
            members[group.family][group.streams] = True
    for family, is_member in members.items():
        own = rows if is_member.all() else rows[is_member.take(rows.stream)]
        if len(own) and own.event is not None and "event" in family.support.reads:
            own = _as_residuals(own, own.event)
        if len(own := own if own.size is None or own.size.all() else own[own.size > 0]):
            yield family, own if family.arms == family.accumulator.arms else _arms_joined(own)


def _arms_joined(rows: Rows) -> Rows:
    """A listing's row may count several events of one arm. Only a whole time's are binomial."""
    if rows.size is None or rows.size.max() == 1:
        return rows
    keys = rows.time * (rows.stream.max() + 1) + rows.stream
    _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    return replace(rows[first], value=summed(cell, rows.value, 0), size=summed(cell, rows.size, 0))


def _as_residuals(rows: Rows, event: Floats) -> Rows:
    """Events less those expected in each time. Their mean is 0 under any independent censoring."""
    rate = summed(rows.stream, event, 0) / summed(rows.stream, rows.value, 0)
    expected = np.nan_to_num(rate).take(rows.stream) * rows.value
    return replace(rows, value=event - expected, size=None)


def _repeats(visits: list[Rows], K: int) -> Departure:
    keys = [each.stream.astype(np.int64) << SUBJECT_BITS | each.subject for each in visits]  # type: ignore[operator]
    subjects, counts = np.unique(np.concatenate(keys), return_counts=True)
    stream, rows = subjects >> SUBJECT_BITS, counts.astype(np.float64)
    in_all = summed(stream, rows, K)
    excess = (summed(stream, rows**2, K) / in_all - 1) / (MATERIAL_REPEATS - 1)
    each = in_all / np.bincount(stream, minlength=K)
    return Departure("subjects", each, excess, np.full(K, np.inf))


def _finding(check: str, failed: dict[tuple[str, str], Floats], rising: Flags) -> Finding | None:
    sizes = {measure: each for (name, measure), each in failed.items() if name == check}
    if not sizes:
        return None
    # Running totals that were taken for groups would explain any other measure.
    measure = max(sizes, key=lambda each: (each == "totals", np.sum(~np.isnan(sizes[each]))))
    ranked = np.sort(np.abs(sizes[measure][~np.isnan(sizes[measure])]))
    streams = np.asarray(~np.isnan(list(sizes.values())).all(axis=0))
    size = float(ranked[len(ranked) // 2])
    return Finding(check, streams, measure, size, bool(rising[streams].mean() > 0.5))
