"""What a replay decided, what that took, and what deserves a second look."""

import numpy as np

from seqbh_cli.core.analysis import Analysis
from seqbh_cli.core.arrays import Flags
from seqbh_cli.core.design import Design
from seqbh_cli.core.errors import Notices
from seqbh_cli.core.families.two_arm_counts import MIN_EXPECTED_COUNT
from seqbh_cli.core.settings import plain
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT, UNDECIDED
from seqbh_cli.report.text import counted, figure, some

ALLOCATION_DRIFT = 0.2  # of the treated share, between looks
SPEND = "A spending function allows for that: `boundary=ld-obf` with `max_n` and no `looks`."


def summarise(analysis: Analysis, notices: Notices) -> None:
    replay, screen = analysis.replay, analysis.screen
    design = replay.design
    counts = np.bincount(replay.ledger.decision[: len(design)], minlength=4)
    outcomes = [f"{counts[REJECT]:,} rejected", f"{counts[ACCEPT]:,} accepted"]
    for kind, words in (CONTINUE, "to continue"), (UNDECIDED, "undecided"):
        outcomes += [f"{counts[kind]:,} {words}"] if counts[kind] else []
    stages = counted(len(replay.ledger.stage_times), "stage")
    notices.note(f"Of {counted(len(design), 'stream')}: {', '.join(outcomes)} ({stages}).")
    used = float(replay.tally.size.sum())
    families = [cohort.statistic.family for cohort in design.cohorts]
    unit = "units of size" if analysis.screen.has_sizes else "observations"
    if any(family.name == "z" for family in families):
        notices.note(f"Used a total information of {figure(used, 6)}.")
    elif screen.offered - used > 1e-9 * used:
        notices.note(
            f"Used {figure(used, 6)} of {figure(screen.offered, 6)} {unit}; the rest came after "
            "a stream had stopped."
        )
    else:
        notices.note(f"Used all {figure(used, 6)} {unit}.")
    if screen.missing:
        notices.note(f"Skipped {counted(screen.missing, 'row')} with a missing value.")
    if counts[UNDECIDED]:
        notices.note("Undecided streams are not accepted, since that would void the FNR guarantee.")


def warn_of_data(analysis: Analysis, notices: Notices) -> None:
    replay = analysis.replay
    design, K = replay.design, replay.design.settings.K
    if (seen := analysis.roster.count) < K:
        notices.warn(
            f"The data have {counted(seen, 'stream')}, fewer than K = {K:,}. K stays, and the "
            "others count as still open."
        )
    if (empty := replay.tally.size[: len(design)] == 0).any():
        empty &= np.isin(design.labels, analysis.source.names)
    if empty.any():
        notices.warn(
            f"No value was usable for {_named(design, empty)}; each still counts toward K."
        )
    if over := replay.schedule.overshoot:
        notices.warn(
            f"A group took {some([design.labels[over.stream]])} to size {figure(over.size, 6)}, "
            f"past the {plain(over.planned)} that its boundary was calibrated for: an overshoot "
            f"of {figure(over.size - over.planned)} ({over.size / over.planned - 1:.1%}). {SPEND}"
        )
    if (drifting := np.diff(replay.schedule.shares, axis=0)[0] > ALLOCATION_DRIFT).any():
        notices.warn(
            f"The share of treated subjects in {_named(design, drifting)} changes much between "
            f"looks, and this boundary assumes that it is constant. {SPEND}"
        )
    if analysis.reading.cumulative and not analysis.screen.has_sizes:
        notices.warn(
            "With `cumulative` and no size column, each row adds one to its stream's size. If "
            "the time is the number of observations so far, name it as `size_col` too."
        )
    _warn_of_unexamined(analysis, notices)


def _warn_of_unexamined(analysis: Analysis, notices: Notices) -> None:
    replay = analysis.replay
    design, examined = replay.design, replay.examined[: len(replay.design)]
    size, is_open = replay.tally.size[: len(design)], replay.ledger.level[: len(design)] == 0

    if (blank := is_open & (examined.size > 0) & np.isnan(examined.statistic)).any():
        notices.warn(
            f"There is no statistic for {_named(design, blank)}: a test needs data in each arm, "
            f"a t test some variance, and a two-arm z for counts {MIN_EXPECTED_COUNT:g} "
            "expected events (and non-events) in each arm."
        )
    if replay.ended and (late := is_open & (examined.size < size)).any():
        notices.warn(
            f"The last data of {_named(design, late)} fall short of the next look and were not "
            "examined. A spending function with `max_n` and no `looks` can use them."
        )


def _named(design: Design, which: Flags) -> str:
    labels = design.labels
    return some([labels[stream] for stream in np.flatnonzero(which).tolist()])
