"""The families of data. man/maintaining.md shows how to add one."""

from collections.abc import Sequence

from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families import (
    bernoulli,
    bounded,
    exponential,
    logrank,
    normal,
    poisson,
    ready,
    refinements,
    student,
    two_arm_counts,
    vector,
)
from seqbh_cli.core.families.base import Family
from seqbh_cli.core.hypothesis import UNREFINED, Hypothesis
from seqbh_cli.core.settings import require_choice
from seqbh_cli.core.vocabulary import FAMILY_NAMES

FAMILIES: dict[tuple[str | None, int | None], Family] = {
    (family.name, family.arms): family
    for family in (
        bernoulli.Probability(),
        two_arm_counts.OddsRatio(),
        vector.MeanOrVector(),
        normal.MeanDifference(),
        poisson.Rate(),
        two_arm_counts.RateRatio(),
        exponential.WaitingTime(),
        student.OneSample(),
        student.TwoSample(),
        bounded.BoundedMean(),
        logrank.LogRank(),
        ready.GivenZ(),
        ready.GivenLikelihoodRatio(),
        ready.GivenPValue(),
        ready.GivenAnything(),
    )
}
ANY_LLR = Hypothesis("llr")  # stands in for the streams of a design that names no family


def completed(stated: Hypothesis) -> Hypothesis:
    """The hypothesis as its family has checked and filled it."""
    if stated.family is None:
        raise SettingError("No `family` is given.")
    require_choice("family", stated.family, FAMILY_NAMES)
    if stated.arms not in (None, 1, 2):
        raise SettingError(f"`arms` must be 1 or 2; got {stated.arms!r:.60}.")
    family = FAMILIES.get((stated.family, stated.arms or 1))
    if family is None:
        [family] = (each for each in FAMILIES.values() if each.name == stated.family)
        if stated.arms is not None and not family.accumulator.replaced:
            arms = "two-arm" if stated.arms == 2 else "one-arm"
            raise SettingError(f"`family={family.name}` has no {arms} test. {family.arms_advice}")
    if stated.refinements == UNREFINED:
        return family.complete(stated)
    own = {name: value for name, value in stated.given().items() if name in family.takes}
    taken = refinements.checked(Hypothesis(**own))
    return _refined(family, Hypothesis(**taken)).complete(stated)._replace(**taken)


def require_taken(stated: Hypothesis, takers: Sequence[Hypothesis]) -> None:
    """Ignoring a refinement would leave the user with the very fault that it was to mend."""
    for name, value in refinements.checked(stated).items():
        forms = {(each.family, each.arms or 1) for each in takers}
        if value is not None and not any(name in FAMILIES[form].takes for form in forms):
            raise SettingError(f"`{name}` serves only {refinements.SERVES[name]}.")


def family_of(hypothesis: Hypothesis) -> Family:
    """What tests a completed hypothesis."""
    return _refined(
        FAMILIES[hypothesis.family, hypothesis.arms or 1].variant(hypothesis), hypothesis
    )


def _refined(family: Family, hypothesis: Hypothesis) -> Family:
    stated = hypothesis.refinements
    return family if stated == UNREFINED else refinements.refined(family, *stated)
