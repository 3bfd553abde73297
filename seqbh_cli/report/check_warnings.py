"""One short warning for each model check that failed: how many streams, how far, and the remedy."""

from seqbh_cli.core.checking.checks import Finding
from seqbh_cli.core.families.base import Family
from seqbh_cli.core.replaying.result import Result
from seqbh_cli.report.text import counted, figure, named

_DEPARTURES = {
    "dispersion": "the rows vary about {} times as much as the model allows",
    "shared": "a pattern over time that both arms share makes the estimated dispersion about {} "
    "times too large, which can hide an effect",
    "sizes": "larger rows are more overdispersed than smaller ones, so the estimated dispersion is "
    "about {} times too small",
    "skew": "the values have a skewness of about {}, too much for a t test at this size",
    "variances": "the arms are unequal, and the difference varies about {} times as much as their "
    "pooled variance says",
    "allocation": "the treated share moves by about {} over time, so that any drift in the "
    "outcome looks like an effect",
    "drift": "the estimate drifts by about {} standard errors from the first rows to the last",
    "correlation": "neighbouring rows have a correlation of about {}",
    "times": "whole times differ about {} times as much as their own rows explain",
    "totals": "the size rises at each of about {} steps and the mean hardly moves, as in running "
    "totals",
    "subjects": "a subject has about {} rows, which are counted as if they were independent",
}
_REMEDIES = {
    "variances": "Give `variances=welch`, or `variances=robust` if the data may be skewed.",
    "allocation": "Give `stratified`; rows of single subjects also need `look_every`.",
    "order": "If the rows are sorted by outcome, exit or difficulty, give their times of entry or "
    "shuffle them. Otherwise allow for trend and season, or use longer periods as rows.",
    "shared": "Give `stratified`.",
    "sizes": "Gather the rows into groups of about one size, or state a factor as `dispersion`.",
    "totals": "If each row covers everything so far, give `cumulative`.",
    "subjects": "Name the subjects with `subject_col`, or keep one visit with `where`.",
}


def check_warnings(result: Result) -> list[str]:
    return [
        f"The {each.check} check fails for {counted(int(each.streams.sum()), 'stream')} "
        f"({named(result.design.labels, each.streams, 3)}): {_departure(each)}. "
        + _remedy(result, each)
        for each in result.findings
    ]


def _departure(finding: Finding) -> str:
    is_share = finding.measure == "allocation"
    size = f"{100 * finding.size:.0f} points" if is_share else figure(finding.size, 2)
    return _DEPARTURES[finding.measure].format(size)


def _remedy(result: Result, finding: Finding) -> str:
    families = (each.family for each in result.design.groups if finding.streams[each.streams].any())
    return " ".join(dict.fromkeys(_for_family(family, finding) for family in families))


def _for_family(family: Family, finding: Finding) -> str:
    if finding.measure == "dispersion":
        if "dispersion" not in family.takes:
            return "Correct `sd`, or let `family=t` estimate it."
        if family.accumulator.arms == 2 and not family.accumulator.has_strata:
            return "Give `dispersion=estimate`, with `stratified` if each time has both arms."
        return "Give `dispersion=estimate`, or the factor itself if you know it."
    if finding.check == "allocation" and family.accumulator.has_strata:
        return "The change falls within one look's period. Give a shorter one with `look_every`."
    if finding.check == "skew":
        if "variances" in family.takes:
            return "Give `variances=robust`."
        return "Use `family=bounded` with `range`, capping the values if need be."
    return _REMEDIES.get(finding.measure) or _REMEDIES[finding.check]
