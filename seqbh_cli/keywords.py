"""The keywords that the exported functions share, and messages in their terms."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ParamSpec, TypedDict, TypeVar

from numpy.typing import ArrayLike

from seqbh_cli.core.errors import NAMED_SETTING, SeqbhError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class TestOptions(TypedDict, total=False):
    """Those of the command line, but for `K`. None is the same as leaving one out."""

    procedure: str | None
    alpha: float | None
    beta: float | None
    error_rate: str | None
    dependence: str | None
    crossings: str | None
    boundary: str | None
    sides: str | None
    rho: float | None
    max_n: float | None
    looks: Sequence[float] | None
    critical_values: Mapping[str, ArrayLike] | None
    family: str | None
    null: float | Sequence[float] | None
    alt: float | Sequence[float] | None
    sd: float | None
    direction: str | None
    alt_sd: float | None
    arms: int | None
    range: Sequence[float] | None
    variances: str | None
    dispersion: float | str | None
    stratified: bool | None
    exposure_ratio: float | None
    value_cov: ArrayLike | None
    hypotheses: Mapping[str, Mapping[str, Any]] | None


def exported(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Show `**options` in `help` as the keywords that it takes, and word errors for Python."""

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        try:
            return function(*args, **keywords)
        except SeqbhError as error:
            error.args = (with_keywords(str(error)),)
            raise

    signature = inspect.signature(function)
    listed = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    if len(listed) < len(signature.parameters):
        kind = inspect.Parameter.KEYWORD_ONLY
        listed += [
            inspect.Parameter(name, kind, default=None) for name in TestOptions.__annotations__
        ]
    # numpy's aliases would print as pages of unions.
    plain = [each.replace(annotation=each.empty) for each in listed]
    wrapper.__signature__ = signature.replace(parameters=plain)  # type: ignore[attr-defined]
    return wrapper


def with_keywords(message: str) -> str:
    """`size_col` becomes `size`, and `boundary=wald` becomes `boundary="wald"`."""

    def as_keyword(setting: re.Match[str]) -> str:
        name, value = setting[1].removesuffix("_col"), setting[2]
        if value is None:
            return f"`{name}`"
        if "," in value:
            return f"`{name}=({value})`"
        return f"`{name}={value}`" if re.fullmatch(r"[\d.e+-]+", value) else f'`{name}="{value}"`'

    return NAMED_SETTING.sub(as_keyword, message)
