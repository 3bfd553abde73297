"""The one table of options. Importing it loads no numerical library."""

from collections.abc import Iterable, Mapping
from inspect import signature
from typing import Any, TypeVar

from seqbh_cli.core.errors import SettingError
from seqbh_cli.options.data import LAYOUT, READING, SPELLING
from seqbh_cli.options.option import Option
from seqbh_cli.options.output import OUTPUT
from seqbh_cli.options.planning import QUESTION, SIZE
from seqbh_cli.options.testing import HYPOTHESIS, PROCEDURE, SAVED_DESIGN

Typed = TypeVar("Typed")
TABLE = (
    SAVED_DESIGN + PROCEDURE + HYPOTHESIS + LAYOUT + READING + SIZE + QUESTION + SPELLING + OUTPUT
)
IN_DESIGN_FILE = {option.name: option for option in TABLE if option.since}


def options_of(command: str) -> dict[str, Option]:
    return {option.name: option for option in TABLE if command in option.commands}


class Given:
    """The options that a command was given, which go together. None is the same as left out."""

    def __init__(self, command: str, values: Mapping[str, Any]) -> None:
        self.options = options_of(command)
        self._values = {
            name: option.read(values[name])
            for name, option in self.options.items()
            if values.get(name) is not None
        }
        for name in filter(self._holds, self._values):
            self._refuse_clashes(self.options[name])

    def __getitem__(self, name: str) -> Any:
        return self._values.get(name)

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """Those named for each role, by its option: the role's name and "_col"."""
        return {
            name.removesuffix("_col"): value if isinstance(value, tuple) else (value,)
            for name, value in self._values.items()
            if name.endswith("_col") and value != ()
        }

    def among(self, options: Iterable[Option]) -> dict[str, Any]:
        return {each.name: self[each.name] for each in options if each.name in self._values}

    def into(self, record: type[Typed], **more: Any) -> Typed:
        """A dataclass whose fields are named as options are. A repeatable one's may be plural."""
        plurals = {f"{name}s": self[name] for name in self._values if self.options[name].repeatable}
        names = signature(record).parameters.keys()
        values = self._values | plurals
        return record(**{name: values[name] for name in names & values.keys()} | more)

    def has(self, condition: str) -> str:
        """Which alternative holds, if any, of one such as "a or b=x with c without d or e"."""
        present, _, absent = condition.partition(" without ")
        if absent and self.has(absent):
            return ""
        alternatives = present.split(" or ")
        return next((a for a in alternatives if all(map(self._holds, a.split(" with ")))), "")

    def _holds(self, term: str) -> bool:
        name, _, wanted = term.partition("=")
        if (value := self[name]) is None or value is False:
            return False
        option = self.options[name]
        values = value if option.repeatable else [value]
        is_nothing = option.nothing and value.lower() == option.nothing
        return wanted in values if wanted else bool(values) and not is_nothing

    def _refuse_clashes(self, option: Option) -> None:
        for other, reason in option.needs.items():
            if not self.has(other):
                usual = f"`{option.name}` {reason}: add `{other}`."
                raise SettingError(reason if reason.endswith(".") else usual)
        for condition, reason in option.clashes.items():
            if other := self.has(condition):
                usual = f"`{option.name}` does not go with `{other}`: {reason}."
                raise SettingError(reason.format(other=other) if reason.endswith(".") else usual)
