"""What a hypothesis speaks of, and the values that it may give it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.catalogue import FAMILIES
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.hypothesis import Hypothesis, Point
from seqbh_cli.core.limits import MAX_MAGNITUDE
from seqbh_cli.core.settings import plain, require_choice, require_number
from seqbh_cli.core.vocabulary import DIRECTIONS, Percentage
from seqbh_cli.wording import one

REAL_LINE, POSITIVE = (-math.inf, math.inf), (0.0, math.inf)


@dataclass(frozen=True)
class Parameter:
    words: str  # what null and alt mean
    limits: tuple[float, float] = REAL_LINE  # it lies strictly between these
    attains_limits: bool = False  # the truth may sit on a limit, though no hypothesis can
    is_ratio: bool = False  # of two arms, which could as well be turned over
    default_null: float | None = None  # with two arms, it is otherwise no effect
    takes: tuple[str, ...] = ()  # the fields beyond null, alt and direction that `scale` checks
    only_plans: tuple[str, ...] = ()  # those of them that the test never sees

    def completed(self, stated: Hypothesis, arms: int) -> Hypothesis:
        """Check the fields, fill in the defaults, and drop those that are not used."""
        null, alt = self.default_null if stated.null is None else stated.null, stated.alt
        if null is None and arms == 2:
            null = float(self.is_ratio)
        if null is None:
            raise SettingError(
                f"`family={stated.family}` needs `null`, the {self.words} if there is no effect."
            )
        null = self._checked(stated, "null", null)
        alt = None if alt is None else self._checked(stated, "alt", alt)
        direction, scale = _direction(null, alt, stated.direction), self.scale(stated)
        return Hypothesis(stated.family, null, alt, direction=direction, arms=arms, **scale)

    def scale(self, stated: Hypothesis) -> dict[str, Any]:
        """The checked standard deviations, if it is measured against any."""
        return {}

    def values(self, alike: Sequence[Hypothesis]) -> tuple[Floats, Floats, Floats]:
        """null, alt and sd as a test takes them; NaN where there is no null or alt."""
        return (
            np.array([each.null for each in alike], dtype=np.float64),
            np.array([each.alt for each in alike], dtype=np.float64),
            np.array([each.sd or each.alt_sd or 1.0 for each in alike]),
        )

    def mirror(self, null: Floats, alt: Floats) -> Floats:
        """The edge of a two-sided G on the other side of null; NaN if there is no such side.

        Where the same distance would be no possible value, the same ratio is taken (of the odds,
        for a probability). Otherwise a strong effect on that side would be accepted.
        """
        if self.is_ratio:
            return null**2 / alt
        low, high = self.limits
        with np.errstate(divide="ignore", invalid="ignore"):
            by_ratio = null**2 / alt
            if high < math.inf:
                above, below = (null - low) ** 2 / (alt - low), (high - null) ** 2 / (high - alt)
                by_ratio = low + (high - low) * (above / (above + below))
        other = np.full_like(null, np.nan)
        for edge in by_ratio, 2 * null - alt:
            other = np.where(
                (low + 1e-12 * np.abs(null) < edge) & (edge < high - 1e-12), edge, other
            )
        return other

    def link(self, theta: Values) -> Floats:
        """The parameter on a scale with no limits."""
        low, high = self.limits
        if low == -math.inf:
            return np.asarray(theta)
        return np.asarray(np.log(theta - low) - (0.0 if high == math.inf else np.log(high - theta)))

    def unlink(self, linked: Floats) -> Floats:
        low, high = self.limits
        if low == -math.inf:
            return linked
        return low + (np.exp(linked) if high == math.inf else (high - low) / (1 + np.exp(-linked)))

    def moved(self, theta: Floats, null: Values, alt: Values, sign: Values) -> Floats:
        """As far above or below `theta` as `alt` is from `null`, in the natural parameter."""
        return self.unlink(self.link(theta) + sign * np.abs(self.link(alt) - self.link(null)))

    def doubts(self, alike: Sequence[Hypothesis]) -> list[str]:
        """Warnings of hypotheses that are valid, but may not be what was meant."""
        return []

    def _unworded(self, stated: Hypothesis, name: str, value: Any) -> Any:
        """A percentage must leave no doubt of what it is a percentage."""
        if isinstance(value, tuple):
            raise SettingError(
                "Only `family=normal` with one arm takes a vector for `null` or `alt`. "
                "For one number, write a decimal point, not a comma."
            )
        if isinstance(value, str) and "%" in value:
            try:
                value = Percentage.parse(value)
            except ValueError as error:
                raise SettingError(f"`{name}`: {error}") from None
        effects = FAMILIES[str(stated.family)].effects
        is_named = len(effects) == 1 or stated.effect is not None
        if isinstance(value, Percentage) and not (self.is_ratio and is_named):
            ratios = " or ".join(
                f"`effect={each}`" for each in sorted(effects)[::-1] if "ratio" in each
            )
            remedy = f"Give {ratios}, or" if ratios and stated.arms == 2 else "Give"
            raise SettingError(
                f"A percentage in `{name}` is a change in a ratio of two arms, and this "
                f"{stated.family} test is of the {self.words}. {remedy} a plain number."
            )
        return value

    def _checked(self, stated: Hypothesis, name: str, value: Any) -> float:
        if type(value) is not float:
            value = self._unworded(stated, name, value)
        number, (low, high) = require_number(name, value), self.limits
        if low == 0 < number < 1 / MAX_MAGNITUDE:  # a ratio to it would overflow
            raise SettingError(f"`{name}` must be at least {1 / MAX_MAGNITUDE:g}; got {number:g}.")
        if low < number < high:
            return number
        allowed = f"strictly between {low:g} and {high:g}" if high < np.inf else f"above {low:g}"
        is_too_likely = low == 0 and high == 1 <= number
        hint = " For an odds ratio, give two arms (`arms=2`)." if is_too_likely else ""
        what = one(f"{stated.family} {self.words}")
        raise SettingError(f"`{name}` is {what}, {allowed}; got {plain(number)}.{hint}")


def require_different(null: Point, alt: Point | None) -> None:
    is_near = (
        isinstance(alt, float) and isinstance(null, float) and abs(alt - null) < 1 / MAX_MAGNITUDE
    )
    if is_near or alt == null:
        raise SettingError(f"`alt` equals `null` ({plain(null)}), so no data can tell them apart.")


def _direction(null: float, alt: float | None, given: str | None) -> str:
    if given is not None:
        require_choice("direction", given, DIRECTIONS)
    require_different(null, alt)
    if alt is None or given == "two-sided":
        return given or "greater"
    implied = "greater" if alt > null else "less"
    if given not in (None, implied):
        raise SettingError(
            f"`direction={given}` contradicts `null={plain(null)}` and `alt={plain(alt)}`."
        )
    return implied
