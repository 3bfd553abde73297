"""What the A/A tests found, in words."""

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.checking.aa import AATests
from seqbh_cli.core.checking.checks import Finding
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.wording import counted, figure


def aa_sentences(result: Result) -> list[str]:
    """One, if there were A/A tests."""
    if (tests := result.aa) is None:
        return []
    verdict = "not clearly above" if tests.rate > tests.bound else "within"
    if any(each.check == "aa" for each in result.findings):
        verdict = "clearly above"
    elif not tests.can_fail:
        verdict = "too few tests to compare with"
    levelled = counted(int(tests.levelled.sum()), "stream")
    rate = f"{_percent(tests.rate)} (standard error {_percent(tests.standard_error)})"
    return [
        f"In {counted(tests.count, 'A/A test')}, with the arms relabelled at random"
        + f" and the effect taken out of {levelled}" * bool(tests.levelled.any())
        + f", a false finding came up in {rate if tests.rate else 'none'}: {verdict} the bound of "
        f"{_percent(tests.bound)}."
    ]


def advice(result: Result, finding: Finding, group: StreamGroup) -> str:
    tests, blamed = result.aa, group.streams[finding.streams[group.streams]]
    assert tests is not None
    changing = " An effect that comes and goes, or begins late, can also fail this check."
    return _remedy(tests, group, blamed) + changing * bool(tests.levelled[blamed].any())


def _remedy(tests: AATests, group: StreamGroup, blamed: Ints) -> str:
    family, hypothesis = group.family, group.hypotheses[0]
    if tests.summaries[blamed].any():
        if not family.support.counts:
            return (
                "Whole times differ more than their subjects explain. Make each row's mean one "
                "observation: give it as `value_col`, with no size, to `family=t` and `paired`."
            )
        if not (hypothesis.dispersion == "estimate" and hypothesis.stratified):
            return "Give `dispersion=estimate` and `stratified`."
    elif family.support.counts and tests.sized[blamed].any():
        return (
            "If a row is one subject's, test the ratio of the sums: give `family=t`, and the size "
            "as `denominator_col`."
        )
    elif family.is_checked_for("dispersion") and not family.support.whole_sizes:
        return "Test the subjects' mean counts, with `family=t` and `effect=ratio`."
    elif "sd" in family.takes and "sd" not in family.parameter.only_plans:
        return "Correct `sd`, or let `family=t` estimate it."
    elif "variances" in family.takes and hypothesis.variances != "robust":
        return "Give `variances=robust`, and `cap` if a few values are extreme."
    return "The early looks may have too few data for this test. Plan later ones with `looks`."


def _percent(share: float) -> str:
    return f"{figure(round(100 * share, 6), 3 if share >= 0.1 else 2)}%"
