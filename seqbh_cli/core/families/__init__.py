"""The families of data, as `core/catalogue.py` lists them. man/maintaining.md adds one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from importlib import import_module
from typing import Any

from seqbh_cli.core.catalogue import FAMILIES, FAMILY_NAMES
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.families.parts.fields import SERVES, checked, effect_of, require_arms
from seqbh_cli.core.hypothesis import OF_COLUMNS, REFINED_FROM, Hypothesis
from seqbh_cli.core.settings import plain, require_choice

ANY_LLR = Hypothesis("llr")  # stands in for the streams of a design that names no family
PAIRED_FAMILIES = ("t", "bernoulli")


def completed(stated: Hypothesis) -> Hypothesis:
    """The hypothesis as its family has checked and filled it."""
    if stated.family is None:
        raise SettingError("No `family` is given.")
    require_choice("family", stated.family, FAMILY_NAMES)
    if stated.arms not in (None, 1, 2):
        raise SettingError(f"`arms` must be 1 or 2; got {stated.arms!r:.60}.")
    family = _of_form(stated.family, stated.arms, *stated.refinements)
    if stated.arms and not family.support.are_statistics:
        require_arms(stated, family.arms)
    hypothesis = family.parameter.completed(stated, family.arms)
    if not family.fields:
        return hypothesis
    fields = {name: value for name, value in family.fields.items() if value is not None}
    if "cap" in fields and family.arms == 1 and "denominator" not in fields:
        _require_within(fields["cap"], hypothesis)
    return hypothesis.updated(fields) if fields else hypothesis


def _require_within(cap: tuple[float, ...], hypothesis: Hypothesis) -> None:
    low, high = cap if len(cap) == 2 else (-math.inf, *cap)
    for name in "null", "alt":
        if (mean := getattr(hypothesis, name)) is not None and not low < mean < high:
            raise SettingError(
                f"With `cap={plain(cap)}` the mean cannot pass `{name}={plain(mean)}`, whatever "
                f"the data. Widen the cap, or state `{name}` for the capped values."
            )


def require_taken(stated: Hypothesis, takers: Sequence[Hypothesis]) -> None:
    """Ignoring a refinement would leave the user with the very fault that it was to mend."""
    for name, value in checked(stated, *SERVES).items():
        if value is not None and not any(name in family_of(each).takes for each in takers):
            option = next((key for key, (its, _) in OF_COLUMNS.items() if its == name), name)
            if any(each.paired for each in takers):
                raise SettingError(
                    f"`{option}` does not go with this `paired` test, which sees only how each "
                    "pair's two values differ. Leave it out."
                )
            raise SettingError(f"`{option}` serves only {SERVES[name]}.")


def family_of(hypothesis: Hypothesis) -> Family:
    """What tests a completed hypothesis. Streams of one form share one."""
    if hypothesis.value_cov is not None:
        return _of_vectors(hypothesis)
    return _of_form(hypothesis.family, hypothesis.arms, *hypothesis.refinements)


@lru_cache(maxsize=4096)
def allocated(family: Family, treated_share: float) -> Family:
    """The same test, whose simulated subjects are treated in this share."""
    draws = family.sampler
    if draws is None or treated_share == 0.5 or not family.has_separate_arms:
        return family
    if draws.for_share is not None:
        return replace(family, sampler=replace(draws.for_share(treated_share), how=draws.how))
    group = draws.least_group
    if group > 1:  # the smaller arm needs as many in a group as before
        group = math.ceil(group / 2 / min(treated_share, 1 - treated_share) - 1e-9)
    return replace(family, sampler=replace(draws, treated_share=treated_share, least_group=group))


@lru_cache(maxsize=4096, typed=True)
def _of_form(name: str, arms: int | None, *refinements: Any) -> Family:
    return _made(Hypothesis._make([*Hypothesis(name, arms=arms)[:REFINED_FROM], *refinements]))


def _made(stated: Hypothesis) -> Family:
    can_pair = stated.family in PAIRED_FAMILIES
    is_paired = can_pair and checked(stated, "paired")["paired"]
    maker = "pairs.paired" if is_paired else FAMILIES[str(stated.family)].maker
    module, _, function = maker.partition(".")
    family: Family = getattr(import_module(f"{__name__}.{module}"), function)(stated)
    if can_pair and family.arms == 2:
        family = replace(family, fields={"paired": None, **family.fields})
    if family.arms == 2 and FAMILIES[family.name].effects:
        return replace(family, fields={"effect": effect_of(stated), **family.fields})
    return family


_of_vectors = lru_cache(maxsize=1024)(_made)
