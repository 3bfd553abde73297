"""Checks of the fields of a hypothesis that choose the form of its family."""

from collections.abc import Callable
from functools import partial
from typing import Any

from seqbh_cli.core.catalogue import FAMILIES, OWN_FIELDS
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.settings import plain, require_choice, require_number, require_positive
from seqbh_cli.core.vocabulary import EFFECTS, VARIANCES

MAX_COVARIATES = 20  # the sums that a stream holds grow with the square of their number

SERVES = {
    "variances": "`family=t` with two arms. For skewed data in one arm, use `family=bounded`",
    "dispersion": "`family=bernoulli` and `family=poisson`. If measurements have an unknown "
    "spread, use `family=t`",
    "stratified": "two arms of bernoulli, normal, poisson or t. For strata of a log-rank test, "
    "give `strata_col`",
    "strata": "two arms of logrank, bernoulli, normal, poisson or t, but no listing of events",
    "paired": "`family=t` and `family=bernoulli`",
    "discordant": "`family=bernoulli` with `paired`",
    "range": "`family=bounded`",
    "exposure_ratio": "a listing of events, with `family=poisson` and `arms=2`",
    "effect": "comparisons of two arms",
    "cap": "`family=t` and `family=bounded`",
    "denominator": "`family=t`",
    "covariates": "`family=t` with two arms",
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


def _effect(value: Any) -> str:
    """Each family turns its own default into None."""
    require_choice("effect", value, EFFECTS)
    return str(value)


def _cap(value: Any) -> tuple[float, ...]:
    given = value if isinstance(value, tuple) else [value]
    ends = tuple(require_number("cap", end) for end in given)
    if len(ends) != 1 and not (len(ends) == 2 and ends[0] < ends[1]):
        raise SettingError(
            f"`cap` is one number, or two with the smaller first; got {plain(value):.60}."
        )
    return ends


def _covariates(value: Any) -> int | None:
    if value not in range(MAX_COVARIATES + 1):
        raise SettingError(f"A stream takes up to {MAX_COVARIATES} covariates; got {value!r:.60}.")
    return int(value) or None


def _flag(name: str, value: Any) -> bool | None:
    if value not in (True, False):
        raise SettingError(f"`{name}` must be true or false; got {value!r:.60}.")
    return True if value else None


def _discordant(value: Any) -> float:
    if require_positive("discordant", value) > 1:
        raise SettingError(f"`discordant` is a share of the pairs, at most 1; got {plain(value)}.")
    return float(value)


def _range(value: Any) -> tuple[float, ...]:
    ends = tuple(require_number("range", end) for end in value) if isinstance(value, tuple) else ()
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise SettingError(f"`range` is two numbers, the smaller first; got {plain(value):.60}.")
    return ends


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "variances": _variances,
    "dispersion": _dispersion,
    "stratified": partial(_flag, "stratified"),
    "effect": _effect,
    "cap": _cap,
    "denominator": partial(_flag, "denominator"),
    "covariates": _covariates,
    "strata": partial(_flag, "strata"),
    "paired": partial(_flag, "paired"),
    "discordant": _discordant,
    "range": _range,
    "exposure_ratio": lambda value: require_positive("exposure_ratio", value),
    **{name: partial(require_number, name) for name in OWN_FIELDS},
}


def checked(stated: Hypothesis, *names: str) -> dict[str, Any]:
    """These refinements. One that changes nothing is None, like one left out."""
    given = stated.given()
    return {name: _CHECKS[name](given[name]) if name in given else None for name in names}


def effect_of(stated: Hypothesis) -> str | None:
    """None for the family's default."""
    effect, offered = checked(stated, "effect")["effect"], FAMILIES[str(stated.family)].effects
    if effect not in (None, *offered):
        raise SettingError(
            f"`family={stated.family}` compares two arms by {' or '.join(offered)}, and has no "
            f"`effect={effect}`."
        )
    return None if effect in (None, offered[0]) else str(effect)


def require_arms(stated: Hypothesis, arms: int, advice: str = "") -> None:
    if stated.arms not in (None, arms):
        lacking = "two-arm" if stated.arms == 2 else "one-arm"
        raise SettingError(f"`family={stated.family}` has no {lacking} test. {advice}")
