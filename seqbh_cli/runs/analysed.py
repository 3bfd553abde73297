"""A finished analysis, and all that can be made from it."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

from seqbh_cli.core.errors import DataError, SettingError
from seqbh_cli.core.limits import PATHS_UP_TO
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.results import records
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.files.dataset import Dataset
from seqbh_cli.runs.caller import Caller
from seqbh_cli.runs.outputs import Outputs, Wanted, provenance
from seqbh_cli.wording import harmless


class Analysed(NamedTuple):
    result: Result
    table: OutputTable
    paths: Sequence[str]
    dataset: Dataset
    taken: DataOptions
    caller: Caller
    replay: Callable[[DataOptions], Result] | None  # None if the data could be read only once
    sha256: Callable[[], str]  # of the files, as they were when it was first asked for
    inputs: Sequence[str | Path | None]  # every file that was read, which no output may replace
    failed: Sequence[str] = ()  # the conditions of `fail_on` that hold

    def explain(self, stream: str) -> str:
        from seqbh_cli.report.analysis.explanation import explain

        return harmless(explain(self.result, stream))

    def trace(self) -> Iterator[OutputTable]:
        return records.trace_tables(self._recorded())

    def draw(self, wanted: Wanted, outputs: Outputs) -> None:
        """The plot and the report, where they are wanted."""
        if wanted.plot is not None:
            from seqbh_cli.report.plots.analysis import draw_analysis

            result = (
                self._recorded() if self.result.design.settings.K <= PATHS_UP_TO else self.result
            )
            outputs.plot(wanted.plot, draw_analysis(result, self.dataset.roles))
        if wanted.report is not None:
            outputs.open(wanted.report).write(self.page())

    def page(self) -> bytes:
        from seqbh_cli.report.html.analysis.page import analysis_page
        from seqbh_cli.report.html.analysis.recording import is_worth_recording

        has_paths = self.replay and is_worth_recording(self.result, self.dataset, self.taken)
        result = self._recorded() if has_paths else self.result
        data = {"Data": shlex.join(self.paths), "SHA-256 of the data": self.sha256()}
        earlier = self.table.columns.get("previous_decision", ())
        return analysis_page(result, self.dataset.roles, self.caller.invocation(data), earlier)

    def about(self, kind: str = "analysis") -> dict[str, Any]:
        source: dict[str, Any]
        source = {"files": list(self.paths), "sha256": self.sha256(), "columns": self.dataset.roles}
        if left_out := self.dataset.left_out().items():
            source["where"] = [{"condition": c, "rows_left_out": n} for c, n in left_out]
        taken = {name: getattr(self.taken, name) for name in ("final", "cumulative")}
        later = "revisions", "per_subject", "look_at", "look_every"
        taken |= {name: given for name in later if (given := getattr(self.taken, name))}
        taken |= {"study": self.caller.study} if self.caller.study else {}
        return provenance(kind, self.result.design, input=source, **taken)

    def _recorded(self) -> Result:
        """Keeping every look costs memory, so the data are replayed when the looks are needed."""
        if self.result.history is not None:
            return self.result
        if self.replay is None:
            raise SettingError("`follow` reads the data once: give `trace` or `plot` with it.")
        result = self.replay(replace(self.taken, record_up_to=inf, forecast=None))
        result = replace(result, findings=self.result.findings)  # a replay has no A/A tests
        if records.decisions(result) != records.decisions(self.result):
            raise DataError("The data have changed since they were analysed. Analyse them again.")
        return replace(self.result, history=result.history)
