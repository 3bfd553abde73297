"""The table of families. Importing this loads no numerical library."""

from collections.abc import Mapping
from typing import NamedTuple


class Entry(NamedTuple):
    maker: str  # "module.function" in `families/`, which makes a `Family` from a hypothesis
    help: str = ""  # what it tests; nothing if its values are already statistics
    own: Mapping[str, str] = {}  # the numbers that only it takes, each with its help
    since: int = 3  # the first format of design file that holds it
    effects: tuple[str, ...] = ()  # the scales on which it compares two arms, the usual one first
    censored: bool = False  # it takes times that may be censored
    takes_sums: bool = False  # a subject's sum is an observation, though it may yet grow


FAMILIES = {
    "bernoulli": Entry(
        "bernoulli.bernoulli", "probability", since=1, effects=("odds-ratio", "ratio", "difference")
    ),
    "normal": Entry("normal.normal", "mean, known sd", since=1, effects=("difference",)),
    "poisson": Entry("poisson.poisson", "rate", since=1, effects=("ratio",)),
    "exponential": Entry("exponential.exponential", "mean", since=1, censored=True),
    "t": Entry(
        "student.student",
        "mean of normal data, unknown sd",
        since=1,
        effects=("difference", "ratio"),
        takes_sums=True,
    ),
    "bounded": Entry(
        "bounded.bounded", "mean of any data within --range", since=2, effects=("difference",)
    ),
    "logrank": Entry("logrank.logrank", "hazard ratio", since=2, effects=("ratio",), censored=True),
    "z": Entry("ready.z", since=1),
    "llr": Entry("ready.llr", since=1),
    "pvalue": Entry("ready.pvalue", since=1),
    "statistic": Entry("ready.statistic", since=1),
}
FAMILY_NAMES = tuple(FAMILIES)
CENSORED_FAMILIES = tuple(name for name, entry in FAMILIES.items() if entry.censored)
OWN_FIELDS = {name: family for family, entry in FAMILIES.items() for name in entry.own}
