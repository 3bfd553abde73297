"""The work of seqbh analyze, apart from its options so that --help loads none of it."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

from seqbh_cli.cli.inputs import CommandInputs
from seqbh_cli.cli.messages import wrapped
from seqbh_cli.cli.outputs import (
    Destination,
    Outputs,
    Transcript,
    check_plot_and_report,
    provenance,
)
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.request import MissingHypothesis, Request
from seqbh_cli.core.errors import RowError, SeqbhError, SettingError
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.replaying import records
from seqbh_cli.core.replaying.analysis import analyze, live_analysis, require_known_K
from seqbh_cli.core.replaying.data_options import DataOptions, per_subject
from seqbh_cli.core.replaying.result import Decisions, Result
from seqbh_cli.core.vocabulary import DECISIONS
from seqbh_cli.files.atomic import STANDARD_STREAM, check_targets
from seqbh_cli.files.reading.options import Layout
from seqbh_cli.files.reading.study import Study, open_study
from seqbh_cli.report.analysis_summary import guarantee_of, summary
from seqbh_cli.report.analysis_warnings import data_warnings
from seqbh_cli.report.check_warnings import check_warnings
from seqbh_cli.report.html.recording import is_worth_recording
from seqbh_cli.report.plots import PATHS_UP_TO
from seqbh_cli.report.text import harmless


class AnalysisRun:
    def __init__(
        self, data: tuple[str, ...], options: dict[str, Any], layout: dict[str, Any]
    ) -> None:
        self._data, self._options, self._layout = data, options, Layout(**layout)
        self._messages = Transcript(quiet=options["quiet"])
        check_plot_and_report(options)
        self._inputs = CommandInputs(options, self._messages, data)
        self._results = Destination("output", options["output"], options["format"])
        self._trace = options["trace"] and Destination("trace", options["trace"], for_people=False)
        self._targets = {"output": self._results.target} | {
            name: options[name] for name in ("trace", "plot", "report")
        }
        check_targets(self._targets, self._inputs.files)
        if options["follow"] and self._results.format in ("json", "parquet"):
            raise SettingError("`follow` writes a line at a time: use `format=csv` or jsonl.")
        self._previous = None
        if options["previous"] is not None:
            from seqbh_cli.cli.previous_run import PreviousRun

            self._previous = PreviousRun(options, self._results, self._messages)
        elif needy := {"new", "changed"} & set(options["fail_on"]):
            raise SettingError(f"`fail_on={min(needy)}` needs `previous`, the earlier results.")
        record_up_to = inf if self._trace else PATHS_UP_TO if options["plot"] else 0
        has_subjects = self._layout.gives("subject_col")
        look_at, look_every = options["look_at"], options["look_every"]
        self._data_options = DataOptions(
            **{name: options[name] for name in ("final", "cumulative", "revisions")},
            per_subject=per_subject(options["per_subject"], has_subjects=has_subjects),
            look_at=None if look_at is None else [each.strip() for each in look_at.split(",")],
            look_every=look_every and look_every.lower(),
            record_up_to=record_up_to,
        )

    def conditions(self) -> set[str]:
        """Do the analysis, write all that was asked for, and say which conditions hold."""
        live = self._options["follow"]
        with self._messages.progress() as task:
            request = self._inputs.request(task("Calibrating"))
            if live:
                require_known_K(request)
            with self._study(request) as study:
                request = study.fitted(request)
                if live:
                    result = self._follow(study, request)
                else:
                    show, taken = task("Reading"), self._data_options
                    result = analyze(
                        study, request, taken, lambda: show(study.progress()), self._messages.warn
                    )
                    if self._options["report"] and is_worth_recording(result, study, taken):
                        taken = replace(taken, record_up_to=inf)
                        result = analyze(study, request, taken, lambda: show(study.progress()))
                    self._announce(result.design, study, request)
                self._write(result, study, request)
        for warning in data_warnings(result) + check_warnings(result):
            self._messages.warn(warning)
        for line in guarantee_of(result) + summary(result):
            self._messages.note(line)
        decisions = {word for word, count in zip(DECISIONS, result.counts, strict=True) if count}
        decisions |= self._previous.conditions if self._previous else set()
        return decisions | ({"checks"} if result.findings else set())

    @contextmanager
    def _study(self, request: Request) -> Iterator[Study]:
        spelling, live = self._inputs.spelling, self._options["follow"]
        layout = replace(self._layout, listed_streams=tuple(request.table or ()))
        if layout.events and self._options["cumulative"] and not layout.value_cols:
            raise SettingError("With `events` a row is one event, so leave out `cumulative`.")
        if layout.events and request.K is None:
            self._messages.warn(
                "A listing names only the terms seen so far, so K will grow and earlier decisions "
                "may change. Fix `K` at the most streams that there may be."
            )
        with open_study(self._data, layout, spelling, self._messages, follow=live) as study:
            check_targets(self._targets, study.files)
            try:
                yield study
            except RowError as error:
                raise study.locate(error) from None
            except MissingHypothesis as error:
                raise SettingError(f"{error} {_example_command(error)}") from None
            except SeqbhError as error:
                raise (
                    self._inputs.with_hint(error) if error.concerns_saved_design else error
                ) from None

    def _announce(self, design: Design, study: Study, request: Request) -> None:
        self._inputs.announce(design, request)
        if parts := [f"{part}: {name}" for part, name in study.roles.items() if name != part]:
            self._messages.note(f"Columns used as {'; '.join(parts)}.")

    def _follow(self, study: Study, request: Request) -> Result:
        """A file is written in place, since its reader is waiting and every line is final."""
        results, file = self._results, None
        live = live_analysis(study, request, self._data_options)
        with ExitStack() as stack:
            for found in live.follow():
                is_first = file is None
                if file is None:
                    self._announce(found.design, study, request)
                    file = sys.stdout.buffer
                    if results.target != STANDARD_STREAM:
                        file = stack.enter_context(Path(results.target).open("wb"))
                output = self._table(found)
                results.write(
                    file,
                    [output],
                    table=lambda page: page.live(output, titles=is_first),  # noqa: B023
                    header=is_first,
                )
        return live.result()

    def _table(self, found: Decisions) -> OutputTable:
        output = records.decisions(found)
        if self._previous:
            self._previous.add_column(output, found.design)
        return output

    def _write(self, result: Result, study: Study, request: Request) -> None:
        options, results = self._options, self._results

        def about(kind: str) -> dict[str, Any]:
            source: dict[str, Any] = {
                "files": list(self._data),
                "sha256": study.sha256(),
                "columns": study.roles,
            }
            if left_out := study.left_out().items():
                source["where"] = [{"condition": c, "rows_left_out": n} for c, n in left_out]
            taken = {name: options[name] for name in ("final", "cumulative")}
            later = "revisions", "per_subject", "look_at", "look_every"
            taken |= {name: given for name in later if (given := getattr(self._data_options, name))}
            return provenance(kind, result.design, input=source, **taken)

        explanation = self._explanation(result)
        shares_stdout = results.target == STANDARD_STREAM
        in_its_place = (
            explanation and shares_stdout and not (options["format"] or options["follow"])
        )
        output, is_wanted = self._table(result), not (options["follow"] or in_its_place)
        if self._previous:
            self._previous.compare(
                output, lambda: about("analysis"), result.design, K_is_fixed=request.K is not None
            )
            is_wanted &= not self._previous.forbids_output
        with Outputs() as outputs:
            if options["plot"] is not None:
                from seqbh_cli.report.plots.analysis import draw_analysis

                outputs.plot(options["plot"], draw_analysis(result, study.roles))
            if options["report"] is not None:
                from seqbh_cli.report.html.analysis import analysis_page

                data = {"Data": shlex.join(self._data), "SHA-256 of the data": study.sha256()}
                earlier = output.columns.get("previous_decision", ())
                page = analysis_page(result, study.roles, self._messages.invocation(data), earlier)
                outputs.open(options["report"]).write(page)
            if self._trace:
                parts = records.trace_tables(result)
                self._trace.write(outputs.open(self._trace.target), parts, lambda: about("trace"))
            if is_wanted:
                self._messages.clear_bar()
                results.write(
                    outputs.open(results.target),
                    [output],
                    lambda: about("analysis"),
                    lambda page: page.decisions(output),
                )
        if explanation and (in_its_place or not shares_stdout):
            self._messages.clear_bar()
            text = wrapped(explanation) if sys.stdout.isatty() else explanation
            sys.stdout.buffer.write(f"{text}\n".encode())
            sys.stdout.buffer.flush()
        elif explanation:
            self._messages.say(explanation)

    def _explanation(self, result: Result) -> str:
        if not self._options["explain"]:
            return ""
        from seqbh_cli.report.explanation import explain

        return "\n\n".join(harmless(explain(result, name)) for name in self._options["explain"])


def _example_command(error: MissingHypothesis) -> str:
    flags = {f"--{name}": value for name, value in (error.example or {}).items()}
    typed = sys.argv[1:]
    given = {word.partition("=")[0] for word in typed}
    added = [word for pair in flags.items() if pair[0] not in given for word in pair]
    return (
        "Give it with options, `hypotheses` or a design. With your own numbers in place of "
        f"these, this would suit the values:\n  {shlex.join(['seqbh', *typed, *added])}"
    )
