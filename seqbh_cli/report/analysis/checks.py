"""What each model check seeks; and if it fails, in how many streams, how far, and the remedy."""

from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.checking.checks import Finding
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.report.analysis import aa_tests
from seqbh_cli.wording import counted, figure, named, some

SOUGHT = {  # by each model check
    "dispersion": "Data that vary more than the test allows for",
    "skew": "Skew or outliers that matter at this size",
    "variances": "Unequal arms whose variances differ",
    "allocation": "A share of treated subjects that changes over time",
    "order": "Drift, correlation over time, or rows sorted by outcome",
    "selection": "A table of counts that leaves out its zeros",
    "covariates": "Covariates that differ between the arms",
    "subjects": "The same subject counted more than once",
    "split": "Arms whose numbers of subjects are not in the planned ratio",
    "aa": "Too many findings when the arms are relabelled at random",
}
# Each is given its size as a figure, and as a `percent`.
_DEPARTURES = {
    "dispersion": "the rows vary about {} times as much as the model allows",
    "shared": "a pattern over time that both arms share makes the estimated dispersion about {} "
    "times too large, which can hide an effect",
    "hazard": "the times vary about {} times as much as exponential ones, so the hazard is not "
    "constant",
    "skew": "the values have a skewness of about {}, too much for a t test at this size",
    "variances": "the arms are unequal, and the difference varies about {} times as much as their "
    "pooled variance says",
    "strata": "the times or strata differ in their variances and treated shares, and the "
    "difference varies about {} times as much as their pooled variance says",
    "few": "one arm has only {} observations and the other over twice as many, so that "
    "Welch's test errs too often",
    "allocation": "the treated share moves by about {percent:.0f} points over time, so that any "
    "drift in the outcome looks like an effect",
    "drift": "the estimate drifts by about {} standard errors from the first rows to the last",
    "correlation": "neighbouring rows have a correlation of about {}",
    "times": "whole times differ about {} times as much as their own rows explain",
    "totals": "the size rises at each of about {} steps and the mean hardly moves, as in running "
    "totals",
    "together": "the strata stray together, so that whole times vary about {} times as much as "
    "the strata explain",
    "streams": "too few streams have the lowest counts, as if only those with events were listed, "
    "out of about {} or more",
    "rows": "no row has a count of 0, though about {percent:.0f}% of them or more should",
    "subjects": "a subject has about {} rows, which are counted as if they were independent",
    "covariates": "a covariate differs between the arms by about {} standard deviations",
    "lacking": "the share of subjects who lack a covariate differs between the arms by about "
    "{percent:.0f} points",
    "clusters": "the subjects come in groups of about {}, each within one arm",
    "aa": "with the arms relabelled at random, something is rejected {percent:.0f}% of the time",
}
_BY_PAIRS = "`family=t` and `paired`"
_TOTALS = (
    "each row covers everything so far, give `cumulative`, and `revisions=keep` if a total can "
    "fall."
)
AS_COUNTS = (
    "If the values are counts, use `family=bernoulli` or `family=poisson` with "
    "`dispersion=estimate`, and name the denominator as `size_col`"
)
_TOO_LATE = (
    "If it was recorded after the assignment, it hides or invents an effect: leave it out of "
    "`covariate_col`. If it was known before, the assignment was not random."
)
_MERELY_SORTED = (
    "With one look, the order changes no statistic. So if the file was merely sorted, the "
    "decisions stand, and shuffling its rows clears this check."
)
_REMEDIES = {
    "covariates": _TOO_LATE,
    "lacking": _TOO_LATE,
    "shared": "Give `stratified`.",
    "few": "Give `variances=pooled` if the arms vary alike, or else `variances=robust`, which "
    "leaves such streams untested.",
    "hazard": "Use `family=bounded` with `range`, capping the times. If some are censored, cap "
    "them at a follow-up that every subject has had.",
    "totals": f"If {_TOTALS}",
    "streams": "Give `K`, the number of streams that could have had an event.",
    "split": "Find where subjects were lost or doubled, in assignment, logging, filters or missing "
    "values. No option mends that.",
    "rows": "Add the rows that had no event, each with its size.",
}


def check_warnings(result: Result) -> list[str]:
    return [
        f"The {each.check} check fails for {counted(int(each.streams.sum()), 'stream')} "
        f"({named(result.design.labels, each.streams, 3)}): {_departure(result, each)}. "
        + _remedy(result, each)
        for each in result.findings
    ]


def split_warnings(result: Result) -> Iterator[str]:
    """What the arms' sizes show, short of failing the check."""
    split, labels = result.split, result.design.labels
    if result.design.settings.split is None:
        if split.departs.any():
            yield (
                f"The arms of {named(labels, split.departs, 3)} are near 1:1, but clearly not 1:1: "
                f"{_shares(result)}. If they were meant to be equal, subjects may have been lost. "
                "State the planned allocation as `split`, and it is checked."
            )
    elif split.uncounted.any():
        yield (
            f"`split` is not checked for {named(labels, split.uncounted, 3)}, whose rows do not "
            "tell how many subjects there are. Give a row for each subject, and name them with "
            "`subject_col`."
        )


def _shares(result: Result) -> str:
    """Of the stream that is furthest from its plan."""
    share, planned, departs, _ = result.split
    worst = int(np.where(departs, np.abs(share - planned), -1).argmax())
    where = f" of {some([result.design.labels[worst]])}" * int(departs.sum() > 1)
    return f"{share[worst]:.2%} of the subjects{where} are treated, against {planned[worst]:.2%}"


def _departure(result: Result, finding: Finding) -> str:
    if finding.check == "split":
        return f"{_shares(result)} planned"
    return _DEPARTURES[finding.measure].format(figure(finding.size, 2), percent=100 * finding.size)


def _remedy(result: Result, finding: Finding) -> str:
    if finding.measure in _REMEDIES:
        return _REMEDIES[finding.measure]
    groups = (each for each in result.design.groups if finding.streams[each.streams].any())
    advise = _ADVISERS[finding.check]
    return " ".join(dict.fromkeys(advise(result, finding, group) for group in groups))


def _is_listing(group: StreamGroup) -> bool:
    return group.hypotheses[0].exposure_ratio is not None


def _for_dispersion(result: Result, finding: Finding, group: StreamGroup) -> str:
    family = group.family
    if "dispersion" not in family.takes:
        return "Correct `sd`, or let `family=t` estimate it."
    if _is_listing(group):
        return (
            "If a subject can have several events, name the subjects with `subject_col`. "
            "Otherwise state the factor as `dispersion`."
        )
    if family.arms == 2 and not family.checks.cancels_drift:
        return "Give `dispersion=estimate`, with `stratified` if rows are totals for a time."
    return "Give `dispersion=estimate`, or the factor itself if you know it."


def _for_skew(result: Result, finding: Finding, group: StreamGroup) -> str:
    if group.family.is_paired:
        return "Limit the largest values with `cap`, or test their logarithms."
    if "variances" in group.family.takes:
        return "Give `variances=robust`."
    if "denominator" in group.family.support.needs:
        return f"{AS_COUNTS}. Otherwise wait for more subjects before the first look, with `looks`."
    return "Use `family=bounded` with `range`, and `cap` if need be."


def _for_variances(result: Result, finding: Finding, group: StreamGroup) -> str:
    """Welch's test gains power where the pooled variance is too large, but skew breaks it."""
    if finding.size > 1 and group.hypotheses[0].stratified and not group.hypotheses[0].strata:
        return (
            "Give `variances=robust`, and in place of `stratified` name a column of the times or "
            "periods as `strata_col`."
        )
    if finding.size > 1 or any(each.check == "skew" for each in result.findings):
        return "Give `variances=robust`."
    return "Give `variances=welch` for more power, or `variances=robust` if the data may be skewed."


def _may_be_sorted(result: Result) -> bool:
    """Nothing but the checks then heeds the order of the rows."""
    return result.design.settings.finished and not result.timeline.timed


def _for_allocation(result: Result, finding: Finding, group: StreamGroup) -> str:
    if _may_be_sorted(result):
        return (
            f"{_MERELY_SORTED} If the share did change, name a column of the periods as "
            "`strata_col`."
        )
    if group.family.support.follows_up:
        return (
            "Compare only subjects who entered while both arms were open, at one ratio: keep "
            "them with `where` on the time of entry. Or name a column of the periods of entry as "
            "`strata_col`."
        )
    if group.family.checks.cancels_drift:
        return "The change falls within one look's period. Give a shorter one with `look_every`."
    return "Give `stratified`; rows of single subjects also need `look_every`."


def _for_order(result: Result, finding: Finding, group: StreamGroup) -> str:
    if finding.measure == "together":
        by_time = "`stratified` and `dispersion=estimate`"
        return (
            "Unless the effect itself has changed, leave out `strata_col`, make one row for each "
            f"arm and time, and give {by_time if group.family.support.counts else _BY_PAIRS}."
        )
    if _is_listing(group) and not result.timeline.timed:
        return "A listing needs the time of each event: name its column with `time_col`."
    if _is_listing(group):
        return (
            "The treated share of the events changes over time. If one arm joins later or leaves "
            "sooner, give each period's events and exposure as value and size, with `stratified`, "
            "in place of a listing. If a subject's events come in runs, name the subjects with "
            "`subject_col`. Otherwise the effect itself changes, and a rejection stands."
        )
    advice = [f"The rows only rise: if {_TOTALS}"] * finding.only_rises
    if _may_be_sorted(result):
        shared = "But if neighbours share their noise, shuffling only hides that: add such rows up."
        return " ".join([*advice, _MERELY_SORTED, shared])
    advice.append(
        "If the rows are sorted by outcome, exit or difficulty, give their times of entry or "
        "shuffle them."
    )
    if group.family.arms == 1:
        advice.append(
            "If there is a usual trend or season, "
            + ("put it into the expected counts, or " * (not group.family.support.whole_sizes))
            + "compare with a control arm."
        )
    if finding.measure != "drift":
        advice.append("If noise carries over, use periods that outlast it as rows.")
    advice.append(
        "If the effect itself has changed, as in an outbreak, keep the rows as they are: a "
        "rejection stands, but an acceptance says nothing of later times."
    )
    return " ".join(advice)


def _for_subjects(result: Result, finding: Finding, group: StreamGroup) -> str:
    if (column := result.usage.subject_column) is None:
        return "Name the subjects with `subject_col`, or keep one visit with `where`."
    if finding.measure == "clusters":
        return (
            f"Each value of the column {some([column])} has several subjects. If those groups were "
            "randomised, their subjects are not independent: name that column with `subject_col` "
            "instead."
        )
    return (
        f"The column {some([column])} seems to name the subjects. Give it as `subject_col`, or "
        "keep one visit with `where`. If its rows are independent, give `subject_col=none`."
    )


_ADVISERS = {
    "dispersion": _for_dispersion,
    "skew": _for_skew,
    "variances": _for_variances,
    "allocation": _for_allocation,
    "order": _for_order,
    "subjects": _for_subjects,
    "aa": aa_tests.advice,
}
