"""What is tested in one stream."""

from collections.abc import Iterable, Mapping
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

Parameter = float | tuple[float, ...]
Matrix = tuple[tuple[float, ...], ...]


class Hypothesis(NamedTuple):
    """One stream's H and G. Any field may be None until its family has completed it."""

    family: str | None = None
    null: Parameter | None = None
    alt: Parameter | None = None
    sd: float | None = None
    direction: str | None = None
    alt_sd: float | None = None
    arms: int | None = None
    value_cov: Matrix | None = None
    # The refinements, each of which makes a variant of the family.
    variances: str | None = None
    dispersion: float | str | None = None
    stratified: bool | None = None
    range: tuple[float, ...] | None = None
    exposure_ratio: float | None = None

    def filled_from(self, other: "Hypothesis") -> "Hypothesis":
        return Hypothesis._make([b if a is None else a for a, b in zip(self, other, strict=True)])

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value is not None}

    @property
    def two_sided(self) -> bool:
        return self.direction == "two-sided"

    @property
    def refinements(self) -> tuple[Any, ...]:
        return self[REFINED_FROM:]


REFINED_FROM = Hypothesis._fields.index("variances")
REFINEMENTS = Hypothesis._fields[REFINED_FROM:]
UNREFINED = Hypothesis().refinements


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
