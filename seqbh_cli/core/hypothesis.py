"""What is tested in one stream."""

from collections.abc import Callable, Iterable, Mapping
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.catalogue import OWN_FIELDS

Point = float | tuple[float, ...]
Matrix = tuple[tuple[float, ...], ...]
# The fields that follow from the options that name a stream's columns.
OF_COLUMNS: Mapping[str, tuple[str, Callable[[Any], Any]]] = {
    "denominator_col": ("denominator", bool),
    "covariate_col": ("covariates", len),
    "strata_col": ("strata", bool),
}


class Hypothesis(NamedTuple):
    """One stream's H and G. Any field may be None until its family has completed it."""

    family: str | None = None
    null: Point | None = None
    alt: Point | None = None
    sd: float | None = None
    direction: str | None = None
    alt_sd: float | None = None
    arms: int | None = None
    value_cov: Matrix | None = None
    explained: float | None = None
    # The refinements, each of which makes a variant of the family.
    variances: str | None = None
    dispersion: float | str | None = None
    stratified: bool | None = None
    range: tuple[float, ...] | None = None
    exposure_ratio: float | None = None
    # No table is read for the refinements from here on, since an old one may use their names.
    effect: str | None = None
    cap: tuple[float, ...] | None = None
    denominator: bool | None = None
    covariates: int | None = None
    strata: bool | None = None
    paired: bool | None = None
    discordant: float | None = None
    own: tuple[tuple[str, Any], ...] | None = None  # those of the catalogue, by name and value

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Hypothesis":
        """From the names that a user knows. Other names are ignored."""
        counts = {
            name: count(fields[key]) for key, (name, count) in OF_COLUMNS.items() if fields.get(key)
        }
        fields = {**fields, **counts} if counts else fields
        own = tuple((name, fields[name]) for name in OWN_FIELDS if fields.get(name) is not None)
        return cls._make([*map(fields.get, COMMON_FIELDS), own or None])

    def named(self) -> dict[str, Any]:
        own = dict.fromkeys(OWN_FIELDS) | dict(self.own or ())
        return dict(zip(COMMON_FIELDS, self, strict=False)) | own

    def updated(self, fields: Mapping[str, Any]) -> "Hypothesis":
        return Hypothesis.of({**self.named(), **fields})

    def filled_from(self, other: "Hypothesis") -> "Hypothesis":
        if self.own and other.own:
            return other.updated(self.given())
        return Hypothesis._make([b if a is None else a for a, b in zip(self, other, strict=True)])

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self.named().items() if value is not None}

    @property
    def two_sided(self) -> bool:
        return self.direction == "two-sided"

    @property
    def refinements(self) -> tuple[Any, ...]:
        return self[REFINED_FROM:]


COMMON_FIELDS = Hypothesis._fields[:-1]
REFINED_FROM = COMMON_FIELDS.index("variances")
REFINEMENTS = (*COMMON_FIELDS[REFINED_FROM:], *OWN_FIELDS)
TABLE_REFINEMENTS = (*COMMON_FIELDS[REFINED_FROM : COMMON_FIELDS.index("effect")], *OWN_FIELDS)
UNREFINED = Hypothesis().refinements


def from_columns(
    names: Iterable[str], fields: Mapping[str, Iterable[Any]]
) -> dict[str, Hypothesis]:
    """What a table states of each stream."""
    if not fields:
        return dict.fromkeys(names, Hypothesis())
    if OWN_FIELDS.keys() & fields.keys():
        rows = (dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True))
        return dict(zip(names, map(Hypothesis.of, rows), strict=False))
    columns = (fields.get(name, repeat(None)) for name in Hypothesis._fields)
    return dict(zip(names, map(Hypothesis._make, zip(*columns, strict=False)), strict=False))


def frozen(value: Any) -> Any:
    """A field as JSON or a caller gives it, in the hashable form that a hypothesis holds."""
    if isinstance(value, list | tuple | range | np.ndarray):
        return tuple(map(frozen, value))
    if isinstance(value, dict | set):
        return repr(value)  # which no check accepts
    return value
