"""What is declared of an option, and the kinds of option that there are."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from os import PathLike, fspath
from typing import Any, Literal, NamedTuple

from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.vocabulary import Percentage

EVERY_COMMAND = ("init", "design", "analyze", "simulate")


class Option(NamedTuple):
    help: str
    # Text is parsed, as on the command line. A "value" may also be a number or an array, and a
    # "table" a file's content. Those pass as they are, for the option's typed field to check.
    kind: Literal["flag", "text", "value", "path", "table"] = "text"
    parse: Callable[[str], Any] = str
    metavar: str | None = None
    choices: Sequence[str] = ()
    completions: Sequence[str] = ()  # for the shell, where other text is valid too
    nothing: str | None = None  # the word for "there is none"
    default: Any = None  # as the help states it; the typed field applies it
    letter: str = ""  # of a short flag
    repeatable: bool = False
    # Each maps a condition (see `Given.has`) to the reason, or to a whole message with its stop.
    needs: Mapping[str, str] = {}
    clashes: Mapping[str, str] = {}
    since: int = 0  # the first format of design file that holds it, if any does
    newer_values: Mapping[str, int] = {}  # those that need a later format
    scope: Literal["study", "stream"] = "study"  # "stream" if each may have its own
    commands: Sequence[str] = ("design", "analyze", "simulate")
    name: str = ""  # the Python keyword, and with hyphens the command's flag
    group: str = ""  # its heading in the help

    def read(self, value: Any) -> Any:
        """A value as a command line or a program gives it. If repeatable, one value or several."""
        is_several = self.repeatable and hasattr(value, "__iter__") and not isinstance(value, str)
        try:
            read = tuple(map(self._read_one, value if is_several else [value]))
        except ValueError as error:
            raise SettingError(f"`{self.name}`: {error}") from None
        return read if self.repeatable else read[0]

    def version_for(self, value: Any) -> int:
        """The first format of design file that can say this."""
        return self.newer_values.get(str(value).partition(":")[0], self.since)

    def _read_one(self, value: Any) -> Any:
        value = fspath(value) if isinstance(value, PathLike) else value
        if self.kind == "flag":
            if value not in (True, False):
                raise ValueError(f"{value!r:.60} is neither true nor false.")
            return bool(value)
        if self.kind in ("value", "table") and not isinstance(value, str):
            return value
        if not isinstance(value, str if self.kind == "path" else str | Real):
            raise ValueError(f"{value!r:.60} is not one {self.kind}.")
        if self.choices and str(value).lower() not in self.choices:
            raise ValueError(f"{value!r:.60} is not one of {', '.join(self.choices)}.")
        return self.parse(str(value))


def group(title: str, **usual: Any) -> Callable[..., list[Option]]:
    """Names the options that it is called with, and gives them what they do not say themselves."""

    def completed(name: str, option: Option) -> Option:
        unsaid = {k: v for k, v in usual.items() if getattr(option, k) == Option._field_defaults[k]}
        return option._replace(name=name, group=title, **unsaid)

    return lambda **options: [completed(*each) for each in options.items()]


def parse_numbers(text: str, kind: type = float, *, one_is_scalar: bool = False) -> Any:
    try:
        found = tuple(map(kind, text.split(",")))
    except ValueError:
        what = "a whole number" if kind is int else "a number"
        raise ValueError(f"{text!r:.80} is not {what}, or several with commas between.") from None
    return found[0] if one_is_scalar and len(found) == 1 else found


def parse_point(text: str) -> Any:
    """A number, a vector or a percentage."""
    return Percentage.parse(text) if "%" in text else parse_numbers(text, one_is_scalar=True)


def choice(choices: Sequence[str], help: str, **details: Any) -> Option:
    return Option(help, parse=str.lower, choices=choices, **details)


flag = partial(Option, kind="flag")
text = partial(Option, metavar="NAME")
column_or_none = partial(text, nothing="none")
count = partial(Option, kind="value", parse=int, metavar="N")
number = partial(Option, kind="value", parse=float, metavar="X")
numbers = partial(Option, kind="value", parse=parse_numbers, metavar="X,...")
point = partial(number, parse=parse_point)
path = partial(Option, kind="path", metavar="FILE")
table = partial(path, kind="table")
