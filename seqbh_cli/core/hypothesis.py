"""What is tested in one stream."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families import FAMILIES
from seqbh_cli.core.families.base import Family
from seqbh_cli.core.families.vector import VectorNormal
from seqbh_cli.core.limits import MAX_DIMENSION, MAX_MAGNITUDE
from seqbh_cli.core.matrices import check_covariance
from seqbh_cli.core.settings import plain, require_choice, require_number, require_positive
from seqbh_cli.core.vocabulary import DIRECTIONS, FAMILY_NAMES

Parameter = float | tuple[float, ...]
Matrix = tuple[tuple[float, ...], ...]


class Hypothesis(NamedTuple):
    """One stream's H and G. Any field may be None until `completed` has passed it."""

    family: str | None = None
    null: Parameter | None = None
    alt: Parameter | None = None
    sd: float | None = None
    direction: str | None = None
    alt_sd: float | None = None
    arms: int | None = None
    value_cov: Matrix | None = None

    def filled_from(self, other: "Hypothesis") -> "Hypothesis":
        return Hypothesis._make([b if a is None else a for a, b in zip(self, other, strict=True)])

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value is not None}

    @property
    def model(self) -> Family:
        if self.value_cov is None:
            return FAMILIES[self.family or "", self.arms or 1]
        return _vector_model(self.null, self.alt, self.value_cov, self.two_sided)

    @property
    def two_sided(self) -> bool:
        return self.direction == "two-sided"

    @property
    def scalars(self) -> tuple[float, float, float]:
        """null, alt and sd as `model` takes them; NaN where there is none."""
        if self.value_cov is not None:
            model = self.model
            assert isinstance(model, VectorNormal)
            return 0.0, np.nan if self.alt is None else model.distance, 1.0
        null, alt = (value if isinstance(value, float) else np.nan for value in self[1:3])
        return null, alt, self.sd or self.alt_sd or 1.0

    def completed(self) -> "Hypothesis":
        """Check the fields, fill in the defaults, and drop those that the family does not use."""
        model = self._checked_model()
        if model.ready and model.name != "z":
            return Hypothesis(model.name)
        null, alt = (0.0 if self.null is None and model.ready else self.null), self.alt
        if null is None:
            raise SettingError(
                f"`family={model.name}` needs `null`, the {model.parameter} under H."
            )
        if self.direction is not None:
            require_choice("direction", self.direction, DIRECTIONS)
        sd = require_positive("sd", self.sd) if model.uses_sd and self.sd is not None else None
        if isinstance(null, tuple) or isinstance(alt, tuple):
            return self._completed_vector(model, sd or 1.0)
        null = check_parameter(model, "null", null)
        alt = None if alt is None else check_parameter(model, "alt", alt)
        direction = _direction(null, alt, self.direction)
        alt_sd = None
        if model.name == "t" and alt is not None and self.alt_sd is not None:
            alt_sd = require_positive("alt_sd", self.alt_sd)
            if model.arms == 2:
                raise SettingError(
                    "With two arms, the gain from `alt_sd` would depend on the allocation. Leave "
                    "it out: the test is then valid for every standard deviation."
                )
        if model.name == "normal":
            sd = sd or 1.0
        return Hypothesis(model.name, null, alt, sd, direction, alt_sd, model.arms)

    def _checked_model(self) -> Family:
        if self.family is None:
            raise SettingError("No `family` is given.")
        require_choice("family", self.family, FAMILY_NAMES)
        if self.arms not in (None, 1, 2):
            raise SettingError(f"`arms` must be 1 or 2; got {self.arms!r:.60}.")
        one_arm = FAMILIES[self.family, 1]
        if one_arm.ready or self.arms != 2:
            return one_arm
        if (self.family, 2) not in FAMILIES:
            raise SettingError(
                f"`family={self.family}` has no two-arm test. Give events and their total "
                "waiting time as value and size of `family=poisson`, or a log-rank statistic "
                "as `family=z`."
            )
        return FAMILIES[self.family, 2]

    def _completed_vector(self, model: Family, sd: float) -> "Hypothesis":
        if (model.name, model.arms) != ("normal", 1):
            raise SettingError(
                "Only `family=normal` with one arm takes a vector for `null` or `alt`. "
                "For one number, write a decimal point, not a comma."
            )
        lengths = {len(value) for value in (self.null, self.alt) if isinstance(value, tuple)}
        dimension = max(lengths)
        if len(lengths) > 1 or not 2 <= dimension <= MAX_DIMENSION:
            raise SettingError(f"`null` and `alt` need one length, from 2 to {MAX_DIMENSION}.")

        def vector(name: str, value: Any) -> tuple[float, ...]:
            parts = value if isinstance(value, tuple) else (value,) * dimension
            return tuple(require_number(name, part) for part in parts)

        null = vector("null", self.null)
        alt = None if self.alt is None else vector("alt", self.alt)
        _require_different(null, alt)
        if self.direction == "less" or (alt is None and self.direction == "greater"):
            raise SettingError("A vector has no sides: leave out `direction`, or use two-sided.")
        given = sd**2 * np.eye(dimension) if self.value_cov is None else self.value_cov
        covariance = check_covariance("value_cov", given, dimension, definite=True)
        direction = "two-sided" if alt is None else self.direction or "greater"
        matrix = tuple(map(tuple, covariance.tolist()))
        return Hypothesis("normal", null, alt, None, direction, None, 1, matrix)


def from_columns(
    names: Iterable[str], fields: Mapping[str, Iterable[Any]]
) -> dict[str, Hypothesis]:
    """What a table states of each stream."""
    if not fields:
        return dict.fromkeys(names, Hypothesis())
    columns = (fields.get(name, repeat(None)) for name in Hypothesis._fields)
    return dict(zip(names, map(Hypothesis._make, zip(*columns, strict=False)), strict=False))


def frozen(value: Any) -> Any:
    """A field as JSON or a caller gives it, in the hashable form that a hypothesis holds."""
    if isinstance(value, list | tuple | range | np.ndarray):
        return tuple(map(frozen, value))
    if isinstance(value, dict | set):
        return repr(value)  # which no check accepts
    return value


def parameters(alike: Sequence[Hypothesis]) -> tuple[Floats, Floats, Floats]:
    """The `scalars` of streams of one form, as arrays."""
    if alike[0].value_cov is not None:
        null, alt, sd = np.tile(alike[0].scalars, (len(alike), 1)).T
        return null, alt, sd
    return (
        np.array([each.null for each in alike], dtype=np.float64),
        np.array([each.alt for each in alike], dtype=np.float64),
        np.array([each.sd or each.alt_sd or 1.0 for each in alike]),
    )


def check_parameter(model: Family, name: str, value: Any) -> float:
    number = require_number(name, value)
    low, high = model.limits
    if low == 0 < number < 1 / MAX_MAGNITUDE:  # a ratio to it would overflow
        raise SettingError(f"`{name}` must be at least {1 / MAX_MAGNITUDE:g}; got {number:g}.")
    if low < number < high:
        return number
    allowed = f"strictly between {low:g} and {high:g}" if high < np.inf else f"above {low:g}"
    hint = " For an odds ratio, give two arms (`arms=2`)." if high == 1 and number >= 1 else ""
    raise SettingError(
        f"`{name}` is a {model.name} {model.parameter}, {allowed}; got {plain(number)}.{hint}"
    )


def _require_different(null: Parameter, alt: Parameter | None) -> None:
    if alt is not None and np.abs(np.subtract(alt, null)).max() < 1 / MAX_MAGNITUDE:
        raise SettingError(f"`alt` equals `null` ({plain(null)}), so no data can tell them apart.")


def _direction(null: float, alt: float | None, given: str | None) -> str:
    _require_different(null, alt)
    if alt is None or given == "two-sided":
        return given or "greater"
    implied = "greater" if alt > null else "less"
    if given not in (None, implied):
        raise SettingError(
            f"`direction={given}` contradicts `null={plain(null)}` and `alt={plain(alt)}`."
        )
    return implied


@lru_cache(maxsize=1024)
def _vector_model(null: Parameter, alt: Parameter | None, cov: Matrix, radial: bool) -> Family:
    return VectorNormal(
        np.array(null), None if alt is None else np.array(alt), np.array(cov), radial
    )
