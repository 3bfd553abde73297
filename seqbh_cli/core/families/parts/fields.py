"""Checks of the fields of a hypothesis that choose the form of its family."""

from collections.abc import Callable
from functools import partial
from typing import Any

from seqbh_cli.core.catalogue import OWN_FIELDS
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.settings import plain, require_choice, require_number, require_positive
from seqbh_cli.core.vocabulary import VARIANCES

SERVES = {
    "variances": "`family=t` with two arms. For skewed data in one arm, use `family=bounded`",
    "dispersion": "`family=bernoulli` and `family=poisson`. If measurements have an unknown "
    "spread, use `family=t`",
    "stratified": "two arms of bernoulli, normal, poisson or t. For strata of a log-rank test, "
    "bring its z as `family=z`",
    "range": "`family=bounded`",
    "exposure_ratio": "a listing of events, with `family=poisson` and `arms=2`",
    **{name: f"`family={family}`" for name, family in OWN_FIELDS.items()},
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
    **{name: partial(require_number, name) for name in OWN_FIELDS},
}


def checked(stated: Hypothesis, *names: str) -> dict[str, Any]:
    """These refinements. One that changes nothing is None, like one left out."""
    given = stated.given()
    return {name: _CHECKS[name](given[name]) if name in given else None for name in names}


def require_arms(stated: Hypothesis, arms: int, advice: str = "") -> None:
    if stated.arms not in (None, arms):
        lacking = "two-arm" if stated.arms == 2 else "one-arm"
        raise SettingError(f"`family={stated.family}` has no {lacking} test. {advice}")
