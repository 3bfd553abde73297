"""The families of data. A new one is a file here, a line in the table and a name."""

from seqbh_cli.core.families import (
    bernoulli,
    exponential,
    normal,
    poisson,
    ready,
    student,
    two_arm_counts,
)
from seqbh_cli.core.families.base import Family

FAMILIES: dict[tuple[str, int], Family] = {
    (family.name, family.arms): family
    for family in (
        bernoulli.Bernoulli(),
        two_arm_counts.OddsRatio(),
        normal.Normal(),
        normal.MeanDifference(),
        poisson.Poisson(),
        two_arm_counts.RateRatio(),
        exponential.Exponential(),
        student.OneSample(),
        student.TwoSample(),
        ready.ZStatistic(),
        ready.LogLikelihoodRatio(),
        ready.PValue(),
        ready.AnyStatistic(),
    )
}


def sampled_as(family: Family) -> Family:
    """A z process is that of the mean of normal observations with variance 1."""
    return FAMILIES["normal", 1] if family.name == "z" else family
