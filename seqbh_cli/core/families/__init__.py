"""The families of data. man/maintaining.md shows how to add one."""

from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families import (
    bernoulli,
    exponential,
    normal,
    poisson,
    ready,
    student,
    two_arm_counts,
    vector,
)
from seqbh_cli.core.families.base import Family
from seqbh_cli.core.hypothesis import Hypothesis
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
    return family.complete(stated)


def family_of(hypothesis: Hypothesis) -> Family:
    """What tests a completed hypothesis."""
    return FAMILIES[hypothesis.family, hypothesis.arms or 1].variant(hypothesis)
