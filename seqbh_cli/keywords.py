"""The options as Python keywords, and messages in their terms."""

import functools
import inspect
import re
import warnings
from collections.abc import Callable, Iterable
from typing import ParamSpec, TypeVar

from seqbh_cli.core.errors import NAMED_SETTING, SeqbhError, SettingError
from seqbh_cli.options import options_of
from seqbh_cli.options.option import Option
from seqbh_cli.runs.caller import Caller

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
_OWN_MODULES = "seqbh_cli.", "contextlib"


class Program(Caller):
    """A Python caller, which is warned as from the line that called this package."""

    def spelled(self, message: str) -> str:
        """`boundary=wald` becomes `boundary="wald"`."""
        return NAMED_SETTING.sub(_as_keyword, message)

    def warn(self, message: str) -> None:
        super().warn(message)
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith(_OWN_MODULES):
            level, frame = level + 1, frame.f_back
        warnings.warn(self.spelled(message), stacklevel=level)


class ProgramWithArrays(Program):
    def spelled(self, message: str) -> str:
        """`size_col` becomes `size`."""
        return super().spelled(re.sub(r"(?<=`)(\w+)_col(?=[`=])", r"\1", message))


def exported(
    options: Iterable[Option] = (), caller: type[Caller] = Program
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Hold `**options` to these, show them in `help`, and word errors for the caller."""

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        signature = inspect.signature(function)
        # Without annotations, since numpy's aliases would print as pages of unions.
        listed = {
            name: each.replace(annotation=each.empty)
            for name, each in signature.parameters.items()
            if each.kind != each.VAR_KEYWORD
        }
        for name in (option.name for option in options if option.name not in listed):
            listed[name] = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)

        @functools.wraps(function)
        def wrapper(*args: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            for name in sorted(keywords.keys() - listed):
                hint = " Analysis takes it, with a table." * (name in options_of("analyze"))
                raise SettingError(f"There is no option `{name}`.{hint}")
            try:
                return function(*args, **keywords)
            except SeqbhError as error:
                error.args = (caller().spelled(str(error)),)
                raise

        wrapper.__signature__ = signature.replace(parameters=[*listed.values()])  # type: ignore[attr-defined]
        return wrapper

    return decorate


def _as_keyword(setting: re.Match[str]) -> str:
    name, value = setting.groups()
    if value is None:
        return f"`{name}`"
    if name == "looks" and value.isdecimal():  # a bare number is refused, as it may mean a count
        return f"`looks=[{value}]`"
    if re.fullmatch(r"[\d.e+-]+(,[\d.e+-]+)+", value):
        return f"`{name}=({value})`"
    return f"`{name}={value}`" if re.fullmatch(r"[\d.e+-]*\d", value) else f'`{name}="{value}"`'
