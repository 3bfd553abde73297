"""From the shared options to a request for a design."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.own_values import OwnValues
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import DataError, Progress, SeqbhError, SettingError
from seqbh_cli.core.hypothesis import Hypothesis, from_columns, frozen
from seqbh_cli.files.atomic import STANDARD_STREAM
from seqbh_cli.files.sources.messages import Once
from seqbh_cli.files.sources.spelling import Spelling
from seqbh_cli.options import Given
from seqbh_cli.options.data import LAYOUT
from seqbh_cli.options.output import DEFAULT_DESIGN
from seqbh_cli.options.testing import HYPOTHESIS, PROCEDURE
from seqbh_cli.report.design.summary import headline, stated
from seqbh_cli.report.design.warnings import design_warnings
from seqbh_cli.runs.caller import Caller
from seqbh_cli.runs.open_request import PLANNED, OpenRequest, plans_of

_SOURCES = {STANDARD_STREAM: "standard input", DEFAULT_DESIGN: "./design.json"}
_OF_A_STREAM = {option.name for option in HYPOTHESIS if option.scope == "stream"} | {*PLANNED}


class Inputs:
    """What a run is told, other than its data. Each input is a file's path, or else its content."""

    def __init__(self, given: Given, caller: Caller, data: Sequence[str] = ()) -> None:
        self._given, self._caller, self._data = given, caller, data
        self._matrices: dict[str, Any] = {}
        caller.title = given["title"] or ""
        self.streams = None
        if given.study:
            from seqbh_cli.runs.streams import StudyStreams  # loads tomllib

            self.streams = StudyStreams(given, given.study, self._hypothesis)
            caller.study = {"file": given.study.name, "sha256": given.study.sha256}
        self.spelling, self._design = given.into(Spelling), given["design"]
        may_find = caller.at_shell and "design" in given.options and self._design is None
        if may_find and not given.study and Path(DEFAULT_DESIGN).exists():
            if given.among(PROCEDURE):
                caller.note("./design.json is passed over, because procedure options are given.")
            else:
                self._design = DEFAULT_DESIGN
        tables = given.among(option for option in given.options.values() if option.kind == "table")
        named = [*data, *(tables | {"design": self._design}).values()]
        named += [given["study"], *(own.get("value_cov") for own in given.streams.values())]
        self.files = [each for each in named if isinstance(each, str)]
        if self.files.count(STANDARD_STREAM) > 1:
            raise SettingError("Only one input can come from standard input (-).")

    def request(self, progress: Progress | None = None) -> Request:
        settings, stated = self._given.among(PROCEDURE), self._given.among(HYPOTHESIS + LAYOUT)
        table = None if stated.pop("hypotheses", None) is None else self._hypotheses()
        own_values = None if settings.pop("critical_values", None) is None else self._own_values()
        design = self._design
        if isinstance(design, str):
            from seqbh_cli.files.design_reader import read_design

            design = read_design(design, self._caller)
        require("design", design, Design | None, "a path, or what design or load_design returns")
        settings = {name: frozen(value) for name, value in settings.items()}
        source = self._given["hypotheses"]
        request = Request(
            *(settings, self._hypothesis(stated), table, own_values, design, progress),
            table_label=_label([source], "`hypotheses`"),
            data_label=_label(self._data, "the data"),
            awaits_size=self._given["power"] is not None,
            table_notices=Once(self._caller) if isinstance(source, str) else None,
            plans=plans_of(source) if isinstance(source, Mapping) else {},
        )
        if self.streams:
            request = self.streams.request(request, self._caller)
        if request.table and self._given.has("wide with stream_col"):
            return OpenRequest.of(request, segmented=True)
        return request

    def covariance(self, option: str) -> Any:
        """The matrix, and its labels if it has any."""
        source = self._given[option]
        return self._read("read_covariance", source) if isinstance(source, str) else (source, None)

    def _hypotheses(self) -> dict[str, Hypothesis]:
        if isinstance(source := self._given["hypotheses"], str):
            return from_columns(*self._read("read_hypotheses", source))
        require("hypotheses", source, Mapping, "a dict from each stream's name to its options")
        for entry in source.values():
            require("each of `hypotheses`", entry, Mapping, "a dict of options")
            for name in entry.keys() - _OF_A_STREAM:
                raise SettingError(f"There is no option `{name}`.")
        return {str(name): self._hypothesis(stated) for name, stated in source.items()}

    def _hypothesis(self, stated: Mapping[str, Any]) -> Hypothesis:
        if isinstance(path := stated.get("value_cov"), str):
            self._matrices[path] = self._matrices.get(path) or self._read("read_covariance", path)
            stated = {**stated, "value_cov": self._matrices[path][0]}
        return Hypothesis.of({name: frozen(value) for name, value in stated.items()})

    def _own_values(self) -> OwnValues:
        if not isinstance(source := self._given["critical_values"], str):
            require("critical_values", source, Mapping, "a dict of columns")
            return OwnValues.from_columns(source)
        columns = self._read("read_critical_values", source)
        try:
            return OwnValues.from_columns(columns)
        except DataError as error:
            raise DataError(f"{source}: {error}") from None

    def _read(self, reader: str, path: str) -> Any:
        from seqbh_cli.files import side_tables  # loads pyarrow

        return getattr(side_tables, reader)(path, self.spelling, self._caller)

    def announce(self, design: Design, request: Request, *, briefly: bool = False) -> None:
        """Say which design is in use."""
        source = self._design or self._given["study"] or "the options"
        source = "Python" if isinstance(source, Design) else source
        source = _SOURCES.get(source, source)
        shared = design.shared_hypothesis()
        hypothesis = f" Every stream: {stated(shared)}." if shared else ""
        self._caller.note(
            f"Design from {source}: {headline(design, levels=not briefly)}.{hypothesis}"
        )
        for warning in design_warnings(design, request.options):
            self._caller.warn(warning)

    @contextmanager
    def hinting(self, *, always: bool = False) -> Iterator[None]:
        """An error may come of a design that the user never named, or of a key in a study file."""
        try:
            yield
        except SeqbhError as error:
            if self._design != self._given["design"] and (always or error.concerns_saved_design):
                hint = "(The design is ./design.json; any procedure option passes it over.)"
                raise type(error)(f"{error} {hint}") from None
            if self.streams:
                error.args = (f"{error}{self.streams.keys_behind(str(error))}",)
            raise


def require(name: str, value: Any, kind: Any, what: str) -> None:
    if not isinstance(value, kind):
        raise SettingError(f"{name} must be {what}; got {value!r:.60}.")


def flattened(numbers: Any) -> Any:
    """One number or several, as a list."""
    return None if numbers is None else np.ravel(numbers).tolist()


def _label(files: Sequence[Any], otherwise: str) -> str:
    """The name of the one file, if there is one."""
    is_named = len(files) == 1 and isinstance(files[0], str) and files[0] != STANDARD_STREAM
    return str(files[0]) if is_named else otherwise
