"""Every test that the product offers, found from its own tables."""

from itertools import product
from typing import NamedTuple

from tests.validity.models import MODELS, OPTIONS

OF_THE_CONTRAST = {"effect", "denominator", "covariates"}
MATCHED_WITH = (
    {("paired", True), ("effect", "ratio")},
    {("strata", True), ("effect", "ratio"), ("variances", "robust")},
)


class Offer(NamedTuple):
    families: dict  # from a name and a number of arms to the options and columns that it may take
    choices: dict  # of the options that have a list of them, without the default
    boundaries: list  # one of each kind
    procedures: tuple
    directions: tuple


def offer():
    """The only function of this folder that looks inside the product."""
    from seqbh_cli.core import vocabulary as words
    from seqbh_cli.core.catalogue import FAMILIES as ENTRIES
    from tests.support.families import FAMILIES

    families = {
        key: [
            *(name for name in family.takes if name != "effect" or ENTRIES[key[0]].effects[1:]),
            *(name for name in family.support.reads if name not in family.support.needs),
        ]
        for key, family in FAMILIES.items()
    }
    # These differ from the first of their kind only in the critical values, which have their own
    # tests. Those of `conservative` are stricter than Wald's.
    alike = {*words.SHAPE_BOUNDARIES[1:], *words.SPENDING_BOUNDARIES[1:], "conservative"}
    return Offer(
        families,
        {"variances": words.VARIANCES[1:], "per_subject": words.PER_SUBJECT},
        [name for name in words.BOUNDARIES if name not in alike],
        words.PROCEDURES,
        words.DIRECTIONS,
    )


class Form(NamedTuple):
    family: str
    arms: int
    refinements: tuple = ()  # pairs of an option and its value

    def __str__(self):
        words = (name if value is True else f"{name} {value}" for name, value in self.refinements)
        arms = ["two arms"] * (self.arms == 2)
        return ", ".join([self.family, *arms, *words]).replace("_", "-")


class Method(NamedTuple):
    """A test, if the product does not refuse it."""

    form: Form
    boundary: str
    procedure: str
    direction: str

    def __str__(self):
        return "; ".join(map(str, self))


def unknown(offered):
    """What the product offers, and no model can draw data for."""
    names = {name for taken in offered.families.values() for name in taken} | set(offered.choices)
    return [
        *(key for key in offered.families if key not in MODELS),
        *sorted(names - OPTIONS.keys()),
        *(
            (name, choice)
            for name, choices in offered.choices.items()
            for choice in choices
            if choice not in OPTIONS.get(name, ())
        ),
    ]


def _is_tried(family, refinements):
    """The parts of t's contrast are tried alone, and all together with each other refinement.

    Pairs take few others, and named strata have the tests of `stratified`, which is tried with all.
    """
    if (names := dict(refinements).keys()) & {"paired", "strata"}:
        return len(names) == 1 or (family == "t" and set(refinements) in MATCHED_WITH)
    parts = names & OF_THE_CONTRAST
    if family != "t" or not parts:
        return True
    is_new = ("effect", "difference") not in refinements
    return is_new and (len(refinements) == 1 or parts == OF_THE_CONTRAST)


def forms(offered):
    """Each family with every combination of its refinements.

    `per_subject` makes the rows before any test sees them, so it is tried on plain families only.
    """
    for (family, arms), taken in offered.families.items():
        if (family, arms) not in MODELS:  # `unknown` reports it
            continue
        values = ([None, *((name, each) for each in OPTIONS.get(name, ()))] for name in taken)
        for chosen in product(*values):
            if _is_tried(family, refinements := tuple(filter(None, chosen))):
                yield Form(family, arms, refinements)
        if MODELS[family, arms].has_subjects:
            for choice in OPTIONS["per_subject"]:
                if choice != "sum" or (family, arms) == ("t", 2):  # the rest refuse sums that grow
                    yield Form(family, arms, (("per_subject", choice),))


def methods(offered, form):
    settings = product(offered.boundaries, offered.procedures, offered.directions)
    return [Method(form, *each) for each in settings]
