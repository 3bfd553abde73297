"""The settings of a procedure, checked once, and the checks of any setting's value."""

import math
from collections.abc import Mapping, Sized
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import pairwise
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core import vocabulary as words
from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.errors import DataError, SettingError
from seqbh_cli.core.limits import MAX_CRITICAL_VALUES, MAX_K, MAX_LOOKS, MAX_MAGNITUDE
from seqbh_cli.core.rules import ALL, Rule, StepDown, StepUp

SMALLEST_LEVEL = 1e-12
MOST_LOPSIDED = 10_000
ROUNDING = 1e-8  # of a correlation
# The symbol of each boundary's parameter, its range, and an example.
_PARAMETERS = {
    "wang-tsiatis": ("Δ", -0.5, 1.0, 0.25),
    "power": ("ρ", 0.01, 20.0, 2),
    "anytime": ("N", 1e-6, 1e12, 1000),
    "hsd": ("γ", -40.0, 40.0, -4),
}


class Boundary(NamedTuple):
    """A way of finding critical values."""

    name: str
    parameter: float | None = None

    @classmethod
    def parse(cls, text: str, max_n: float | None = None) -> "Boundary":
        name, colon, rest = str(text).strip().lower().partition(":")
        require_choice("boundary", name, words.BOUNDARIES)
        if name not in _PARAMETERS:
            if colon:
                raise SettingError(f"`boundary={name}` takes no parameter; got {text!r}.")
            return cls(name)
        if name == "anytime" and not colon and max_n is not None:
            rest = repr(max_n / 2)
        symbol, low, high, example = _PARAMETERS[name]
        try:
            parameter = float(rest)
        except ValueError:
            parameter = math.nan
        if not low <= parameter <= high:
            raise SettingError(
                f"`boundary={name}` needs {symbol} from {low:g} to {high:g}, "
                f"as in `boundary={name}:{example}`; got {text!r}."
            )
        return cls(name, parameter)

    def __str__(self) -> str:
        return self.name if self.parameter is None else f"{self.name}:{plain(self.parameter)}"

    @property
    def on_llr(self) -> bool:
        return self.name in words.LLR_BOUNDARIES

    @property
    def has_closed_form(self) -> bool:
        return self.name in words.CLOSED_FORM_BOUNDARIES


@dataclass(frozen=True)
class Settings:
    """Everything about a procedure but its hypotheses. Fields are named as the user names them."""

    K: int
    procedure: str = "sequential"
    alpha: float = words.DEFAULT_ALPHA
    beta: float | None = None
    dependence: str = "independent"
    crossings: str = "current"
    boundary: str | None = None  # None leaves each stream its own default
    rho: float | None = None
    max_n: float | None = None
    looks: tuple[float, ...] | None = None
    error_rate: str = "fdr"
    sides: str = "midpoint"
    split: tuple[float, ...] | None = None  # the planned allocation, control first
    finished: bool = False  # `looks=final`: one look, at all that each stream has

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Settings":
        if not is_final(given.get("looks")):
            return cls(**given)
        return cls(**{"procedure": "rejective", **given, "looks": None, "finished": True})

    def named(self) -> dict[str, Any]:
        """As `of` takes them."""
        named = asdict(self)
        return named | ({"looks": words.FINAL} if named.pop("finished") else {})

    def __post_init__(self) -> None:
        self._set("K", require_count("K", self.K, 1, MAX_K))
        require_choice("procedure", self.procedure, words.PROCEDURES)
        require_choice("dependence", self.dependence, words.DEPENDENCES)
        require_choice("crossings", self.crossings, words.CROSSINGS)
        require_choice("error_rate", self.error_rate, words.ERROR_RATES)
        require_choice("sides", self.sides, words.SIDES)
        if self.finished:
            self._check_one_look()
        self._check_levels()
        self._check_sizes()
        self._check_split()
        if self.boundary is not None:
            self._set("boundary", str(Boundary.parse(self.boundary, self.max_n)))
        if self.rho is not None:
            self._set("rho", require_number("rho", self.rho))
            if self.rho < 0:
                raise SettingError(f"`rho` must not be negative; got {self.rho:g}.")

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_one_look(self) -> None:
        if not self.rejective or self.beta is not None:
            raise SettingError(
                "`looks=final` takes whatever size the data have, so it cannot control the FNR. "
                "Leave out `procedure=sequential` and `beta`; the intervals show which effects "
                "are ruled out."
            )
        for name in "boundary", "rho", "max_n":
            if getattr(self, name) is not None:
                raise SettingError(
                    f"`looks=final` holds each stream's p-value, from all of its data, against "
                    f"the levels themselves. Leave out `{name}`."
                )
        if require_number("alpha", self.alpha) >= 0.5:
            raise SettingError(f"`looks=final` needs `alpha` below 0.5; got {plain(self.alpha)}.")

    def _check_levels(self) -> None:
        if self.rejective and self.beta is not None:
            raise SettingError(
                "`procedure=rejective` does not control the FNR, so it takes no `beta`."
            )
        if not self.rejective and self.beta is None:
            self._set("beta", words.DEFAULT_BETA)
        for name in ("alpha",) if self.rejective else ("alpha", "beta"):
            level = require_number(name, getattr(self, name))
            if not SMALLEST_LEVEL <= level < 1:
                raise SettingError(
                    f"`{name}` must lie between 0 and 1 (and be at least {SMALLEST_LEVEL:g}); "
                    f"got {level:g}."
                )
            self._set(name, level)

    def _check_sizes(self) -> None:
        if self.max_n is not None:
            self._set("max_n", require_positive("max_n", self.max_n))
        if self.looks is None:
            return
        if not (isinstance(self.looks, Sized) and 1 <= len(self.looks) <= MAX_LOOKS):
            raise SettingError(f"`looks` must be a list of 1 to {MAX_LOOKS:,} sizes, or final.")
        if len(self.looks) * self.K > MAX_CRITICAL_VALUES:
            raise SettingError(
                f"{len(self.looks):,} looks × {self.K:,} levels is over the limit of "
                f"{MAX_CRITICAL_VALUES:,} critical values. Use fewer `looks`."
            )
        looks = tuple(require_positive("looks", look) for look in self.looks)
        for earlier, later in pairwise(looks):
            if later <= earlier:
                raise SettingError(
                    f"`looks` must increase, but {plain(later)} follows {plain(earlier)}."
                )
        if self.max_n not in (None, looks[-1]):
            raise SettingError(
                f"The last of the `looks` is {plain(looks[-1])}, but `max_n` is "
                f"{plain(self.max_n)}. Make them equal, or leave out `max_n`."
            )
        self._set("looks", looks)
        self._set("max_n", looks[-1])

    def _check_split(self) -> None:
        if self.split is None:
            return
        if not isinstance(self.split, list | tuple) or len(self.split) < 2:
            raise SettingError("`split` has a term for each arm, control first, as in `split=9:1`.")
        terms = tuple(require_positive("split", term) for term in self.split)
        if max(terms) > MOST_LOPSIDED * min(terms):
            raise SettingError(f"No term of `split` can be over {MOST_LOPSIDED:,} times another.")
        self._set("split", terms)

    @property
    def treated_share(self) -> float:
        """Of a stream's subjects. With several treatments, in the most lopsided comparison."""
        control, *treated = self.split or (1.0, 1.0)
        return min((each / (control + each) for each in treated), key=lambda at: at * (1 - at))

    @property
    def rejective(self) -> bool:
        return self.procedure == "rejective"

    @property
    def remembers(self) -> bool:
        return self.crossings == "remembered"

    @property
    def familywise(self) -> bool:
        return self.error_rate == "fwer"

    @property
    def rule(self) -> Rule:
        return StepDown() if self.familywise else StepUp()

    @cached_property
    def dependence_factor(self) -> float:
        return self.rule.dependence_factor(self.K)

    def working_level(self, level: float) -> float:
        """The level that the critical values are found for."""
        return level / self.dependence_factor if self.dependence == "arbitrary" else level

    def levels(self, level: float, which: slice = ALL) -> Floats:
        """The marginal levels of α or β, for s = 1, …, K or a part of that list."""
        return self.rule.levels(self.working_level(level), self.K, which)


def is_final(looks: Any) -> bool:
    return isinstance(looks, str) and looks == words.FINAL


def plain(value: Any) -> str:
    """A setting as the user would type it."""
    if isinstance(value, tuple):
        return ",".join(map(plain, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def require_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise SettingError(f"`{name}` must be one of {', '.join(choices)}; got {value!r:.60}.")


def require_number(name: str, value: Any) -> float:
    is_number = type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))
    if not (is_number and abs(value) <= MAX_MAGNITUDE):
        raise SettingError(f"`{name}` must be a finite number; got {value!r:.60}.")
    return float(value)


def require_positive(name: str, value: Any) -> float:
    number = require_number(name, value)
    if number < 1 / MAX_MAGNITUDE:
        raise SettingError(f"`{name}` must be positive; got {number:g}.")
    return number


def require_count(name: str, value: Any, least: int, most: int) -> int:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not (is_whole and least <= value <= most):
        raise SettingError(
            f"`{name}` must be a whole number from {least} to {most:,}; got {value!r:.60}."
        )
    return int(value)


def require_covariance(name: str, given: Any, order: int, *, definite: bool = False) -> Floats:
    try:
        matrix = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"`{name}` must be a square matrix of numbers.") from None
    if matrix.shape != (order, order):
        found = " × ".join(map(str, matrix.shape)) or "one number"
        raise DataError(f"`{name}` must be {order} × {order}; it is {found}.")
    if not (np.isfinite(matrix).all() and (np.diag(matrix) > 0).all()):
        raise DataError(f"`{name}` must hold finite numbers, with positive variances.")
    correlation = correlation_of(matrix)
    row, column = divmod(int(np.abs(correlation - correlation.T).argmax()), order)
    if abs(correlation[row, column] - correlation[column, row]) > ROUNDING:
        raise DataError(
            f"`{name}` is not symmetric: row {row + 1}, column {column + 1} is "
            f"{matrix[row, column]:g}, but row {column + 1}, column {row + 1} is "
            f"{matrix[column, row]:g}."
        )
    smallest = np.linalg.eigvalsh(correlation)[0]
    if smallest < (ROUNDING if definite else -ROUNDING):
        raise DataError(
            f"`{name}` is not positive {'' if definite else 'semi-'}definite: its correlations "
            f"have the eigenvalue {smallest:.3g}. Check their signs and sizes."
        )
    return matrix


def correlation_of(covariance: Floats) -> Floats:
    sd = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / sd / sd[:, None])
