"""The one table of options. Importing it loads no numerical library."""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from inspect import signature
from typing import TYPE_CHECKING, Any, TypeVar

from seqbh_cli.core.errors import SettingError
from seqbh_cli.options.data import LAYOUT, READING, SPELLING
from seqbh_cli.options.option import Option
from seqbh_cli.options.output import OUTPUT
from seqbh_cli.options.planning import QUESTION, SIZE
from seqbh_cli.options.testing import HYPOTHESIS, PROCEDURE, SAVED_DESIGN, STUDY

if TYPE_CHECKING:
    from seqbh_cli.options.study_file import StudyFile

Typed = TypeVar("Typed")
TABLE = STUDY + SAVED_DESIGN + PROCEDURE + HYPOTHESIS
TABLE += LAYOUT + READING + SIZE + QUESTION + SPELLING + OUTPUT
IN_DESIGN_FILE = {option.name: option for option in TABLE if option.since}
_HORIZON = {"max_n", "looks"}  # which are stated together


def options_of(command: str) -> dict[str, Option]:
    return {option.name: option for option in TABLE if command in option.commands}


class Given:
    """The options that a command was given, which go together. None is the same as left out.

    They override a study file, which overrides the `fallbacks`. The file's faults are left with it.
    """

    def __init__(self, command: str, values: Mapping[str, Any], **fallbacks: Any) -> None:
        self.command, self.options = command, options_of(command)
        self._values = {
            name: option.read(values[name])
            for name, option in self.options.items()
            if values.get(name) is not None
        }
        self.typed = {n for n, v in self._values.items() if not self.options[n].repeatable or v}
        self.study: StudyFile | None = None
        self.streams: dict[str, dict[str, Any]] = {}  # their own values; None declines the study's
        if self["study"] is None:
            for clash in self._clashes(self._values):
                raise SettingError(clash)
        else:
            self._add_study()
        self._values = fallbacks | self._values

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

    def of_stream(self, own: Mapping[str, Any]) -> "Given":
        """With a stream's own values in place of the study's."""
        given = copy(self)
        given._values = {n: v for n, v in {**self._values, **own}.items() if v is not None}
        return given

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

    def _clashes(self, names: Iterable[str], *, needs: bool = True) -> Iterator[str]:
        views = [{}, *self.streams.values()]  # any stream may meet a need
        for option in (self.options[name] for name in names if self._holds(name)):
            for other, reason in option.needs.items():
                if needs and not any(self.of_stream(o).has(other) for o in views):
                    usual = f"`{option.name}` {reason}: add `{other}`."
                    yield reason if reason.endswith(".") else usual
            for condition, reason in option.clashes.items():
                if other := self.has(condition):
                    usual = f"`{option.name}` does not go with `{other}`: {reason}."
                    yield reason.format(other=other) if reason.endswith(".") else usual

    def _add_study(self) -> None:
        from seqbh_cli.options.study_file import StudyFile

        self.study = study = StudyFile(self["study"], TABLE, self.command)
        # What describes the truth waits in the file for `power`, or for simulate.
        is_sized = self["power"] is not None or "power" in study.top
        taken = {n for n, each in self.options.items() if is_sized or "power" not in each.needs}
        taken -= self.typed
        self._values |= {name: value for name, value in study.top.items() if name in taken}
        self.streams = {name: self._own(values, taken) for name, values in study.streams.items()}
        clashes = list(self._clashes(self._values))
        for clash in clashes:
            study.fault(clash)
        for name, own in self.streams.items():
            alone = self.of_stream(own | {"wide": None})  # as a long table of this one stream
            alone.streams = {}
            for clash in [*alone._clashes(own), *alone._clashes(self._values, needs=False)]:
                if clash not in clashes:
                    study.fault(clash, name)

    def _own(self, stated: Mapping[str, Any], taken: set[str]) -> dict[str, Any]:
        """What the command leaves of a stream's values, which displace any that clash."""
        own = {name: value for name, value in stated.items() if name in taken}
        if self.typed & _HORIZON:
            own = {name: value for name, value in own.items() if name not in _HORIZON}
        alone = copy(self)
        for name in self._values.keys() - own.keys() - self.typed:
            alone._values = {name: self[name], **own}
            adds_clash = len([*alone._clashes([name, *own], needs=False)])
            alone._values = own
            adds_clash -= len([*alone._clashes(own, needs=False)])
            if self.options[name].scope == "stream" and adds_clash:
                own[name] = None
        return own
