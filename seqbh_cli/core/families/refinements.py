"""The options that turn a family into a variant of itself, and their checks."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families import dispersion, strata
from seqbh_cli.core.families.base import Family
from seqbh_cli.core.families.listing import EventListing
from seqbh_cli.core.families.normal import MeanDifference
from seqbh_cli.core.families.student import TwoSample, UnequalVariances
from seqbh_cli.core.families.two_arm_counts import OddsRatio, RateRatio
from seqbh_cli.core.hypothesis import REFINEMENTS, Hypothesis
from seqbh_cli.core.settings import plain, require_choice, require_number, require_positive
from seqbh_cli.core.vocabulary import VARIANCES

_STRATIFIED: dict[type[Family], type[Family]] = {
    MeanDifference: strata.StratifiedMeans,
    TwoSample: strata.StratifiedT,
    OddsRatio: strata.StratifiedOdds,
    RateRatio: strata.StratifiedRates,
}
SERVES = {
    "variances": "`family=t` with two arms. For skewed data in one arm, use `family=bounded`",
    "dispersion": "`family=bernoulli` and `family=poisson`. If measurements have an unknown "
    "spread, use `family=t`",
    "stratified": "two arms of bernoulli, normal, poisson or t. For strata of a log-rank test, "
    "bring its z as `family=z`",
    "range": "`family=bounded`",
    "exposure_ratio": "a listing of events, with `family=poisson` and `arms=2`",
}


def _variances(value: Any) -> str | None:
    require_choice("variances", value, VARIANCES)
    return None if value == "pooled" else str(value)


def _dispersion(value: Any) -> float | str | None:
    if value == "estimate":
        return "estimate"
    if isinstance(value, str) or require_number("dispersion", value) < 1:
        raise SettingError(f"`dispersion` must be at least 1, or estimate; got {value!r:.60}.")
    return None if value == 1 else float(value)


def _stratified(value: Any) -> bool | None:
    if value not in (True, False):
        raise SettingError(f"`stratified` must be true or false; got {value!r:.60}.")
    return True if value else None


def _range(value: Any) -> tuple[float, ...]:
    ends = tuple(
        require_number("range", end) for end in (value if isinstance(value, tuple) else ())
    )
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise SettingError(f"`range` is two numbers, the smaller first; got {plain(value):.60}.")
    return ends


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "variances": _variances,
    "dispersion": _dispersion,
    "stratified": _stratified,
    "range": _range,
    "exposure_ratio": lambda value: require_positive("exposure_ratio", value),
}


def checked(stated: Hypothesis) -> dict[str, Any]:
    """The refinements that are stated. One that changes nothing is None, like one left out."""
    given = {name: getattr(stated, name) for name in REFINEMENTS}
    return {name: _CHECKS[name](value) for name, value in given.items() if value is not None}


@lru_cache(maxsize=4096)
def refined(family: Family, *stated: Any) -> Family:
    refinements = Hypothesis(**dict(zip(REFINEMENTS, stated, strict=True)))
    if refinements.exposure_ratio is not None:
        if refinements.stratified or refinements.dispersion == "estimate":
            raise SettingError(
                "`stratified` and `dispersion=estimate` compare times, and a listing of events has "
                "one exposure for all. Give each time's events and exposure as value and size."
            )
        family = _variant(EventListing, exposure_ratio=refinements.exposure_ratio)
    if refinements.range is not None:
        family = _variant(type(family), limits=refinements.range)
    if refinements.stratified:
        family = _STRATIFIED[type(family)]()
    if refinements.variances is not None:
        family = _variant(UnequalVariances, type(family), variances=refinements.variances)
    if refinements.dispersion == "estimate":
        family = _variant(dispersion.EstimatedDispersion, type(family), unrefined=family)
    elif (times := refinements.dispersion) is not None:
        family = _variant(
            dispersion.StatedDispersion, type(family), inflation=times, unrefined=family
        )
    return family


def _variant(*kinds: type, **attributes: Any) -> Family:
    """Refinements combine freely, so each is a class that is put in front of the family's own."""
    made: Family = type(kinds[0].__name__, kinds, attributes)()
    return made
