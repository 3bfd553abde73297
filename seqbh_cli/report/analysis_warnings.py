"""What in the data of a replay deserves a second look."""

import numpy as np

from seqbh_cli.core.arrays import Flags
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import Notices
from seqbh_cli.core.families.student import welch_to_pooled
from seqbh_cli.core.replaying.analysis import Analysis
from seqbh_cli.core.settings import plain
from seqbh_cli.report.text import counted, figure, some

# Past these ratios a warning is due: of the information a subject between looks, and of the true
# variance of a difference of means to the pooled one.
ALLOCATION_DRIFT, VARIANCE_MISFIT = 1.6, 1.4
ENOUGH_FOR_A_VARIANCE = 10
NARROW_MISS = 0.05  # of the size of a look
MANY_ONES = 10
SPEND = "A spending function allows for that: `boundary=ld-obf` with `max_n` and no `looks`."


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
    least, greatest = replay.schedule.balance
    if (drifting := greatest > ALLOCATION_DRIFT * least).any():
        notices.warn(
            f"The share of treated subjects in {_named(design, drifting)} changes much between "
            f"looks, and this boundary assumes that it is constant. {SPEND}"
        )
    if analysis.reading.cumulative and not analysis.screen.has_sizes:
        notices.warn(
            "With `cumulative` and no size column, each row adds one to its stream's size. If "
            "the time is the number of observations so far, name it as `size_col` too."
        )
    if analysis.screen.sizes_look_like_totals:
        notices.warn(
            "The sizes or times of these statistics are the looks themselves, but a row's size (1 "
            "if it has none) is added to those before it, so they may have met the wrong looks' "
            "values. For sizes so far, give `cumulative` and name their column as `size_col`."
        )
    if analysis.positions.sorted_by_arm:
        notices.warn(
            "The rows have no time and are sorted by arm, so the arms are paired by position: the "
            "first row of each is time 1, and so on. Adding rows can then change earlier decisions."
            if analysis.positions.paired
            else "The rows have no time and are sorted by arm, so one arm was read first."
        )
    if (analysis.screen.ones or 0) >= MANY_ONES:
        notices.warn(
            "Every value is 1, as in a listing of events. Such a listing leaves out the subjects "
            "with no event, so its rows cannot be tested as observations."
        )
    _warn_of_unequal_variances(analysis, notices)
    _warn_of_unexamined(analysis, notices)


def _warn_of_unequal_variances(analysis: Analysis, notices: Notices) -> None:
    design = analysis.replay.design
    misfit = np.zeros(len(design), dtype=bool)
    for cohort in design.cohorts:
        if cohort.statistic.family.arms == 2 and cohort.statistic.family.needs_squares:
            sums = analysis.replay.sums(cohort, cohort.streams, at_look=False)
            enough = np.minimum(sums[0].n, sums[1].n) >= ENOUGH_FOR_A_VARIANCE
            misfit[cohort.streams] = enough & (welch_to_pooled(sums) > VARIANCE_MISFIT)
    if misfit.any():
        notices.warn(
            f"In {_named(design, misfit)} the smaller arm has the much larger variance. The t test "
            "assumes one variance, and so errs too often here."
        )


def _warn_of_unexamined(analysis: Analysis, notices: Notices) -> None:
    replay = analysis.replay
    design, examined = replay.design, replay.examined[: len(replay.design)]
    size, is_open = replay.tally.size[: len(design)], replay.ledger.level[: len(design)] == 0

    if (blank := is_open & (examined.size > 0) & np.isnan(examined.statistic)).any():
        notices.warn(
            f"There is no statistic for {_named(design, blank)}: a test needs data in each arm, "
            "a t test some variance, and a comparison of counts some events."
        )
    if design.settings.looks and not replay.ended:
        looks = np.array([0.0, *design.settings.looks, np.inf])
        coming = np.searchsorted(looks, size * (1 + 1e-9), "right")
        lacking = looks[coming] - size
        reach = np.minimum(NARROW_MISS * looks[coming], size - looks[coming - 1])
        if (near := is_open & (lacking < reach)).any():
            first = int(near.argmax())
            notices.warn(
                f"The latest data of {_named(design, near)} just miss a look "
                f"({figure(size[first], 6)} of {plain(float(looks[coming[first]]))}) and were not "
                "examined. If the study is over as planned, `final` examines them."
            )


def _named(design: Design, which: Flags) -> str:
    labels = design.labels
    return some([labels[stream] for stream in np.flatnonzero(which).tolist()])
