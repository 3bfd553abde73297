"""The work of seqbh analyze, apart from its options so that --help loads none of it."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from seqbh_cli.cli.inputs import Inputs
from seqbh_cli.cli.messages import Messages, wrapped
from seqbh_cli.cli.outputs import Destination, Outputs, check_plot, provenance
from seqbh_cli.core.designing.request import MissingHypothesis, Request
from seqbh_cli.core.errors import RowError, SeqbhError, SettingError
from seqbh_cli.core.replaying import records
from seqbh_cli.core.replaying.analysis import Analysis, Reading, analyze, follow, require_known_K
from seqbh_cli.core.vocabulary import DECISIONS
from seqbh_cli.files.atomic import STANDARD_STREAM, check_targets
from seqbh_cli.files.reading.options import Layout
from seqbh_cli.files.reading.study import Study, open_study
from seqbh_cli.report.analysis_summary import summarise
from seqbh_cli.report.analysis_warnings import warn_of_data
from seqbh_cli.report.plots import PATHS_UP_TO
from seqbh_cli.report.text import harmless


class AnalysisRun:
    def __init__(
        self, data: tuple[str, ...], options: dict[str, Any], layout: dict[str, Any]
    ) -> None:
        self._data, self._options, self._layout = data, options, Layout(**layout)
        self._messages = Messages(quiet=options["quiet"])
        check_plot(options["plot"])
        self._inputs = Inputs(options, self._messages, data)
        self._results = Destination("output", options["output"], options["format"])
        self._trace = options["trace"] and Destination("trace", options["trace"], for_people=False)
        self._targets = {"output": self._results.target} | {
            name: options[name] for name in ("trace", "plot")
        }
        check_targets(self._targets, self._inputs.files)
        if options["follow"] and self._results.format in ("json", "parquet"):
            raise SettingError("`follow` writes a line at a time: use `format=csv` or jsonl.")
        record_up_to = inf if self._trace else PATHS_UP_TO if options["plot"] else 0
        self._reading = Reading(options["final"], options["cumulative"], record_up_to)

    def decisions(self) -> set[str]:
        """Do the analysis, write all that was asked for, and say which decisions occur."""
        live = self._options["follow"]
        with self._messages.progress() as task:
            request = self._inputs.request(task("Calibrating"))
            if live:
                require_known_K(request)
            with self._study() as study:
                if live:
                    analysis = self._follow(study, request)
                else:
                    show = task("Reading")
                    analysis = analyze(
                        study, request, self._reading, lambda: show(study.progress())
                    )
                    self._announce(analysis, study, request)
                self._write(analysis, study)
        warn_of_data(analysis, self._messages)
        summarise(analysis, self._messages)
        return {DECISIONS[code] for code in np.unique(analysis.replay.ledger.decision)}

    @contextmanager
    def _study(self) -> Iterator[Study]:
        spelling, live = self._inputs.spelling, self._options["follow"]
        with open_study(self._data, self._layout, spelling, self._messages, follow=live) as study:
            check_targets(self._targets, study.files)
            try:
                yield study
            except RowError as error:
                raise study.locate(error) from None
            except MissingHypothesis as error:
                raise SettingError(f"{error} {_example_command(error)}") from None
            except SeqbhError as error:
                with self._inputs.hinting() if "design" in str(error) else nullcontext():
                    raise

    def _announce(self, analysis: Analysis, study: Study, request: Request) -> None:
        self._inputs.announce(analysis.replay.design, request)
        parts = (f"{part}: {column}" for part, column in study.roles.items())
        self._messages.note(f"Columns used as {'; '.join(parts)}.")

    def _follow(self, study: Study, request: Request) -> Analysis:
        """A file is written in place, since its reader is waiting and every line is final."""
        results, file = self._results, None
        with ExitStack() as stack:
            for analysis, streams in follow(study, request, self._reading):
                is_first = file is None
                if file is None:
                    self._announce(analysis, study, request)
                    file = sys.stdout.buffer
                    if results.target != STANDARD_STREAM:
                        file = stack.enter_context(Path(results.target).open("wb"))
                if len(streams) or is_first:
                    sheet = records.decisions(analysis, streams)
                    results.write(
                        file,
                        [sheet],
                        table=lambda page: page.live(sheet, titles=is_first),  # noqa: B023
                        header=is_first,
                    )
        return analysis

    def _write(self, analysis: Analysis, study: Study) -> None:
        options, results = self._options, self._results

        def about(kind: str) -> dict[str, Any]:
            source = {"files": list(self._data), "sha256": study.sha256(), "columns": study.roles}
            taken = {name: options[name] for name in ("final", "cumulative")}
            return provenance(kind, analysis.replay.design, input=source, **taken)

        explanation = self._explanation(analysis)
        shares_stdout = results.target == STANDARD_STREAM
        in_its_place = (
            explanation and shares_stdout and not (options["format"] or options["follow"])
        )
        with Outputs() as outputs:
            if options["plot"] is not None:
                from seqbh_cli.report.plots.analysis import draw_analysis

                outputs.plot(options["plot"], draw_analysis(analysis))
            if self._trace:
                sheets = records.trace_sheets(analysis)
                self._trace.write(outputs.open(self._trace.target), sheets, lambda: about("trace"))
            if not (options["follow"] or in_its_place):
                sheet = records.decisions(analysis)
                self._messages.clear_bar()
                results.write(
                    outputs.open(results.target),
                    [sheet],
                    lambda: about("analysis"),
                    lambda page: page.decisions(sheet),
                )
        if explanation and (in_its_place or not shares_stdout):
            self._messages.clear_bar()
            text = wrapped(explanation) if sys.stdout.isatty() else explanation
            sys.stdout.buffer.write(f"{text}\n".encode())
            sys.stdout.buffer.flush()
        elif explanation:
            self._messages.say(explanation)

    def _explanation(self, analysis: Analysis) -> str:
        if not self._options["explain"]:
            return ""
        from seqbh_cli.report.explanation import explain

        return "\n\n".join(harmless(explain(analysis, name)) for name in self._options["explain"])


def _example_command(error: MissingHypothesis) -> str:
    flags = {f"--{name}": value for name, value in (error.example or {}).items()}
    typed = sys.argv[1:]
    given = {word.partition("=")[0] for word in typed}
    added = [word for pair in flags.items() if pair[0] not in given for word in pair]
    return (
        "Give it with options, `hypotheses` or a design. With your own numbers in place of "
        f"these, this would suit the values:\n  {shlex.join(['seqbh', *typed, *added])}"
    )
