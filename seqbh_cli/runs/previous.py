"""The work of --previous."""

from pathlib import Path

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import Notices, SettingError
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.replaying.results.previous import Run, compare
from seqbh_cli.core.replaying.results.records import add_previous
from seqbh_cli.files.atomic import check_targets, is_same_file
from seqbh_cli.files.result_reader import as_run, read_results, with_names_of
from seqbh_cli.report.analysis.changes import change_warnings, news
from seqbh_cli.runs.analysed import Analysed
from seqbh_cli.runs.outputs import Wanted


class PreviousRun:
    def __init__(self, path: str, wanted: Wanted, notices: Notices) -> None:
        self._path, self._notices, results = path, notices, wanted.destination("output")
        self._keeps_on_change = "changed" in wanted.fail_on
        self._is_output = results is not None and is_same_file(path, results.target)
        if results and self._is_output and (results.format == "table" or wanted.follow):
            raise SettingError(
                "`previous` can be the output too only if that is written whole, as CSV, JSON, "
                "JSON lines or Parquet."
            )
        check_targets(wanted.targets | {"output": None}, [path])
        self.conditions: set[str] = set()
        self._run = Run({})
        if Path(path).exists():
            self._run = read_results(path, notices)
        else:
            # For its own output this is the first night; any other missing file may be a slip.
            tell = notices.note if self._is_output else notices.warn
            tell(f"{self._path} does not exist yet, so every decision counts as new.")

    @property
    def forbids_output(self) -> bool:
        """The record of what was acted on must outlive a run that contradicts it."""
        return self._is_output and self._keeps_on_change and "changed" in self.conditions

    def add_column(self, output: OutputTable, design: Design) -> None:
        self._run = with_names_of(self._run, set(design.labels))
        stops = map(self._run.stops.get, output.columns["stream"])
        add_previous(output, [stop and stop.decision for stop in stops])

    def compare(self, done: Analysed, *, K_is_fixed: bool) -> None:
        now = as_run(done.table.rows(), done.about() if self._run.settings else None)
        comparison = compare(self._run, now, done.result.design, K_is_fixed=K_is_fixed)
        found = {"new": comparison.rejected, "changed": comparison.changes}
        self.conditions = {condition for condition, streams in found.items() if streams}
        self._notices.note(news(comparison))
        for warning in change_warnings(comparison):
            self._notices.warn(warning)
        if self.forbids_output:
            self._notices.warn(
                f"{self._path} is left as it was. To take the new results, run once without "
                "`fail_on=changed`."
            )
