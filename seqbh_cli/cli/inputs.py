"""From the shared options to a request for a design."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seqbh_cli.cli.options import HYPOTHESIS, PROCEDURE, SPELLING
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.own_values import OwnValues
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import DataError, Notices, SeqbhError, SettingError
from seqbh_cli.core.hypothesis import Hypothesis, from_columns, frozen
from seqbh_cli.core.progress import Progress
from seqbh_cli.files.atomic import STANDARD_STREAM
from seqbh_cli.files.reading.messages import Once
from seqbh_cli.files.reading.options import Spelling
from seqbh_cli.report.design_summary import headline, stated
from seqbh_cli.report.design_warnings import design_warnings

DEFAULT_DESIGN = "design.json"
_FILE_OPTIONS = ("hypotheses", "critical_values", "value_cov", "cov")


class CommandInputs:
    """What a command is told, other than its data."""

    def __init__(self, options: dict[str, Any], notices: Notices, data: Sequence[str] = ()) -> None:
        self._options, self._notices, self._data = options, notices, data
        self.spelling = Spelling(**SPELLING.given(options))
        self._design_file = options.get("design")
        if "design" in options and self._design_file is None and Path(DEFAULT_DESIGN).exists():
            if PROCEDURE.given(options):
                notices.note("./design.json is passed over, because procedure options are given.")
            else:
                self._design_file = DEFAULT_DESIGN
        named = [*data, self._design_file, *map(options.get, _FILE_OPTIONS)]
        self.files: list[str] = [each for each in named if each is not None]
        if self.files.count(STANDARD_STREAM) > 1:
            raise SettingError("Only one input can come from standard input (-).")

    def request(self, progress: Progress) -> Request:
        settings, given = PROCEDURE.given(self._options), HYPOTHESIS.given(self._options)
        table = own_values = design = None
        if given.pop("hypotheses", None) is not None:
            table = from_columns(*self.table("hypotheses"))
        if "value_cov" in given:
            given["value_cov"] = frozen(self.table("value_cov")[0])
        if (source := settings.pop("critical_values", None)) is not None:
            columns = self.table("critical_values")
            try:
                own_values = OwnValues.from_columns(columns)
            except DataError as error:
                raise DataError(f"{source}: {error}") from None
        if self._design_file is not None:
            from seqbh_cli.files.design_reader import read_design

            design = read_design(self._design_file, self._notices)
        return Request(
            *(settings, Hypothesis(**given), table, own_values, design, progress),
            table_label=_label([self._options["hypotheses"]], "`hypotheses`"),
            data_label=_label(self._data, "the data"),
            awaits_size=self._options.get("power") is not None,
            table_notices=Once(self._notices),
        )

    def table(self, option: str) -> Any:
        from seqbh_cli.files.reading import side_tables  # loads pyarrow

        read = {
            "hypotheses": side_tables.read_hypotheses,
            "critical_values": side_tables.read_critical_values,
        }.get(option, side_tables.read_covariance)
        return read(self._options[option], self.spelling, self._notices)

    def announce(self, design: Design, request: Request) -> None:
        """Say which design is in use."""
        sources = {
            None: "the options",
            STANDARD_STREAM: "standard input",
            DEFAULT_DESIGN: "./design.json",
        }
        source = sources.get(self._design_file, self._design_file)
        shared = design.shared_hypothesis()
        hypothesis = f" Every stream: {stated(shared)}." if shared else ""
        self._notices.note(f"Design from {source}: {headline(design)}.{hypothesis}")
        for warning in design_warnings(design, request.options):
            self._notices.warn(warning)

    def with_hint(self, error: SeqbhError) -> SeqbhError:
        """An error may come of a design that the user never named."""
        if self._design_file is None or self._options.get("design") is not None:
            return error
        hint = "(The design is ./design.json; any procedure option passes it over.)"
        return type(error)(f"{error} {hint}")


def _label(files: Sequence[str | None], otherwise: str) -> str:
    """The name of the one file, if there is one."""
    return files[0] if len(files) == 1 and files[0] and files[0] != STANDARD_STREAM else otherwise
