"""What in the data of a replay deserves a second look."""

from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.families.parts.contrast import Contrasted
from seqbh_cli.core.families.parts.means import LEAST_ARM_FREEDOM
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.settings import plain
from seqbh_cli.report.analysis.checks import AS_COUNTS, split_warnings
from seqbh_cli.report.analysis.findings import opposite_warnings
from seqbh_cli.wording import counted, figure, named, some

NARROW_MISS = 0.05  # of the size of a look
MANY_ONES = 10
SPEND = "A spending function allows for that: `boundary=ld-obf` with `max_n` and no `looks`."


def data_warnings(result: Result) -> list[str]:
    kinds = opposite_warnings, split_warnings, _of_streams, _of_rows, _of_subjects, _of_looks
    return [warning for kind in (*kinds, _of_arms) for warning in kind(result)]


def _of_arms(result: Result) -> Iterator[str]:
    opposed, (control, treated) = np.zeros(len(result.design), dtype=bool), result.arm_values
    for group in result.design.groups:
        family, own = group.family, group.streams
        is_adjusted = any(map(family.fields.get, ("strata", "stratified", "covariates")))
        if is_adjusted and not family.support.follows_up:
            effect = result.outcomes.estimate[own] - family.parameter.is_ratio
            gap = np.where(np.isclose(treated, control, 1e-9, 0), 0.0, treated - control)[own]
            opposed[own] = np.sign(effect) * np.sign(gap) < 0
    if opposed.any():
        yield (
            f"In {named(result.design.labels, opposed)} the arms' own values differ one way and "
            "the estimate the other. They are plain averages, and only the estimate allows for "
            "the strata or covariates, so go by the estimate."
        )


def _of_streams(result: Result) -> Iterator[str]:
    design, usage, latest = result.design, result.usage, result.latest
    if usage.streams < design.settings.K:
        yield (
            f"The data have {counted(usage.streams, 'stream')}, fewer than K = "
            f"{design.settings.K:,}. K stays, and the others count as "
            + ("undecided." if result.ended else "still open.")
        )
    if usage.empty.any():
        names = named(design.labels, usage.empty)
        are_events = all(group.family.support.sizes_are_events for group in design.groups)
        lack = "There is no event" if are_events else "No value was usable"
        lack = "No pair is complete" if usage.unpaired else lack
        yield f"{lack} for {names}; each still counts toward K."
    blank = (result.outcomes.level == 0) & latest.taken & np.isnan(latest.statistic)
    causes: dict[str, list[str]] = {}
    for group in design.groups:
        for stream in group.streams[blank[group.streams]].tolist():
            causes.setdefault(_lack(result, group, stream), []).append(design.labels[stream])
    for cause, labels in causes.items():
        yield f"There is no statistic for {some(labels)}: {cause}."


def _lack(result: Result, group: StreamGroup, stream: int) -> str:
    """Why a stream has no statistic."""
    family, hypothesis = group.family, group.hypotheses[0]
    sizes, means = (each[: family.arms, stream] for each in (result.arm_sizes, result.arm_values))
    if family.accumulator.arms == 2 and not (sizes > 0).all():
        return "a comparison needs data in each arm"
    if "discordant" in family.parameter.only_plans:
        return "no pair has two different outcomes yet"
    if hypothesis.strata and np.isnan(result.outcomes.estimate[stream]):
        return (
            "with `strata_col`, a stratum counts only if it has both arms, and outcomes that differ"
        )
    if family.support.counts and family.arms == 2 and not np.nansum(means):
        return "a comparison of counts needs some events"
    if hypothesis.denominator and not np.isfinite(means).all():
        return "the denominators add up to 0" + " in an arm" * (family.arms == 2)
    if hypothesis.effect == "ratio" and not family.support.counts and means[0] <= 0:
        return "a ratio needs a control's mean above 0, as `effect=difference` does not"
    if hypothesis.stratified and np.isnan(result.outcomes.estimate[stream]):
        return (
            "with `stratified`, a time counts only if it has both arms. Gather single subjects "
            "into periods with `look_every`"
        )
    if hypothesis.denominator and family.arms == 1 and sizes[0] > LEAST_ARM_FREEDOM:
        return f"all its subjects have the same ratio, so nothing shows its variance. {AS_COUNTS}"
    if isinstance(family.accumulator, Contrasted):
        return (
            f"a ratio or a covariate needs {LEAST_ARM_FREEDOM + 1} subjects an arm, or more if "
            "they are spread over strata or their denominators are unequal, and some variance "
            "that the other columns do not explain"
        )
    if hypothesis.stratified and hypothesis.variances:
        return (
            "with `stratified`, `variances` takes each arm's variance from within the times, and "
            "they have too few rows that differ. If each time is a pair, with one row of each "
            "arm, give `paired` in place of both. Otherwise name a column of longer periods as "
            "`strata_col`, in place of `stratified`"
        )
    is_textbook = result.design.settings.finished and hypothesis.variances == "welch"
    if hypothesis.variances and sizes.min() < (
        least := 2 if is_textbook else LEAST_ARM_FREEDOM + 1
    ):
        return f"with `variances`, each arm needs {least} observations"
    if family.checks.estimates_dispersion:
        return "`dispersion=estimate` needs more rows"
    if "sd" in family.parameter.only_plans:
        return "a t test needs more observations, or some variance among them"
    return "the data say nothing of the hypothesis yet, as when no outcome differs from the rest"


def _of_rows(result: Result) -> Iterator[str]:
    usage = result.usage
    if usage.cumulative and not usage.has_sizes:
        yield (
            "With `cumulative` and no size column, each row adds one to its stream's size. If "
            "the time is the number of observations so far, name it as `size_col` too."
        )
    if usage.sizes_look_like_totals:
        yield (
            "The sizes or times of these statistics are the looks themselves, but a row's size (1 "
            "if it has none) is added to those before it, so they may have met the wrong looks' "
            "values. For sizes so far, give `cumulative` and name their column as `size_col`."
        )
    if usage.paired:
        yield (
            "The rows have no time and are sorted by arm, so the arms are paired by position: the "
            "first row of each is time 1, and so on. Adding rows can then change earlier decisions."
        )
    elif usage.sorted_by_arm:
        yield "The rows have no time and are sorted by arm, so one arm was read before the other."
    if usage.unpaired:
        yield (
            f"There is no partner with a value for {counted(usage.unpaired, 'row')}, which "
            "must wait for one. The test misleads if outcomes affect which pairs are complete."
        )
    if usage.looks_paired:
        yield (
            "Each time has one row of each arm, and their values go together. If they are pairs, "
            "such as two results on one problem, give `paired`: it is far more powerful."
        )
    if usage.all_ones >= MANY_ONES and not usage.sums_subjects:
        yield (
            "Every value is 1, as in a listing of events. Such a listing leaves out the subjects "
            "with no event, so its rows cannot be tested as observations. Give `events` and "
            "`arm_size`."
        )
    if usage.duplicates:
        yield (
            f"Another row has the same stream, time, arm, size, mean and variance as "
            f"{counted(usage.duplicates, 'row')}, and both were counted. If data were loaded "
            "twice, remove the copies."
        )
    if usage.revisions:
        yield (
            f"{counted(usage.revisions, 'running total')} fell or changed, and stood as the truth "
            "from then on. Earlier looks were not repeated."
        )


def _of_subjects(result: Result) -> Iterator[str]:
    timing = result.usage.timing
    if timing.passes_a_look:
        yield (
            "The longest follow-up ends just a day after a look, as when the day of entry counts "
            "as day 1. Each event is then seen a day late, and those of the look's own day are "
            "missed. Subtract 1 from the follow-up, or name its last date as `end_col`."
        )
    if timing.scattered and not result.design.settings.finished:
        yield (
            "A subject's rows are not together. They count at the last of them, since the times "
            "only number the rows, or there are none. Adding rows can then change earlier "
            "decisions, and the test misleads if outcomes affect who has more rows. Give real "
            "times, or `look_every=1` if the rows are in order of time."
        )
    if timing.unseen.any():
        yield (
            f"The subjects of {named(result.design.labels, timing.unseen)} have rows after the "
            "last look, which were not used: sizes count subjects, and a look sees only their rows "
            "so far. To wait for those rows, set the looks with `look_at`."
        )


def _of_looks(result: Result) -> Iterator[str]:
    design, size = result.design, result.usage.size
    if over := result.usage.overshoot:
        yield (
            f"A group took {some([design.labels[over.stream]])} to size {figure(over.size, 6)}, "
            f"past the {plain(over.planned)} that its boundary was calibrated for: an overshoot "
            f"of {figure(over.size - over.planned)} ({over.size / over.planned - 1:.1%}). {SPEND}"
        )
    if result.usage.drifting.any():
        yield (
            f"The share of treated subjects in {named(design.labels, result.usage.drifting)} "
            f"changes much between looks, and this boundary assumes that it is constant. {SPEND}"
        )
    plan_of = design.per_stream(lambda group: group.plan)
    for number, plan in enumerate(design.plans):
        if plan.looks is None or result.ended:
            continue
        is_open = (result.outcomes.level == 0) & (plan_of == number)
        looks = np.array([0.0, *plan.looks, np.inf])
        coming = np.searchsorted(looks, size * (1 + 1e-9), "right")
        reach = np.minimum(NARROW_MISS * looks[coming], size - looks[coming - 1])
        if (near := is_open & (looks[coming] - size < reach)).any():
            first = int(near.argmax())
            yield (
                f"The latest data of {named(design.labels, near)} just miss a look "
                f"({figure(size[first], 6)} of {plain(float(looks[coming[first]]))}) and were not "
                "examined. If the study is over as planned, `final` examines them. For interim "
                "looks on set dates, plan with `look_at`, `max_n` and `boundary=ld-obf`, and no "
                "`looks`."
            )
