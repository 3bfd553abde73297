"""The work of seqbh analyze."""

import shlex
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache, partial
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.request import MissingHypothesis, Request
from seqbh_cli.core.errors import DataError, RowError, SettingError
from seqbh_cli.core.limits import PATHS_UP_TO
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.replaying.analysis import analyze, live_analysis, require_known_K
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.results import records
from seqbh_cli.core.replaying.results.result import Decisions, Result
from seqbh_cli.core.vocabulary import DECISIONS, PER_SUBJECT
from seqbh_cli.files.atomic import STANDARD_STREAM, check_targets
from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.columns.placement import MissingColumns, named_columns
from seqbh_cli.files.dataset import Dataset, open_dataset
from seqbh_cli.files.sources.messages import Once
from seqbh_cli.options import Given
from seqbh_cli.report.analysis.checks import check_warnings
from seqbh_cli.report.analysis.summary import bound_in_force, brief_summary, full_summary
from seqbh_cli.report.analysis.warnings import data_warnings
from seqbh_cli.runs.analysed import Analysed
from seqbh_cli.runs.arrays import Arrays
from seqbh_cli.runs.caller import Caller, Tasks
from seqbh_cli.runs.inputs import Inputs
from seqbh_cli.runs.outputs import Outputs, Wanted
from seqbh_cli.wording import some


@contextmanager
def analysis(data: Any, given: Given, caller: Caller) -> Iterator[Analysed]:
    """Analyse a tuple of paths, a table or `Arrays`, which stay open within this context."""
    with ExitStack() as cleanup:
        yield _Run(data, given, caller).finished(cleanup)


class _Run:
    """Making one checks all that can be checked before the data are opened."""

    def __init__(self, data: Any, given: Given, caller: Caller) -> None:
        if isinstance(data, tuple) and not data and given.study:
            data = given.study.data
        self._data, self._paths = data, data if isinstance(data, tuple) else ()
        self._caller, self._wanted = caller, given.into(Wanted)
        wanted, self._inputs = self._wanted, Inputs(given, caller, self._paths)
        self._is_brief = caller.at_shell and not wanted.explain
        self._layout = _layout(given, self._inputs.streams.columns if self._inputs.streams else {})
        self._results, self._trace = wanted.destination("output"), wanted.destination("trace")
        check_targets(wanted.targets, self._inputs.files)
        if wanted.follow and not self._paths:
            raise SettingError("`follow` reads a pipe or a file, and this table is complete.")
        if wanted.follow and self._results and self._results.format in ("json", "parquet"):
            raise SettingError("`follow` writes a line at a time: use `format=csv` or jsonl.")
        self._previous = None
        if wanted.previous is not None:
            from seqbh_cli.runs.previous import PreviousRun

            self._previous = PreviousRun(wanted.previous, wanted, caller)
        once = (given["per_subject"] or PER_SUBJECT[0]) if given.has("subject_col") else None
        record_up_to = inf if self._trace else PATHS_UP_TO if wanted.plot else 0
        times = list(map(str, given["look_at"])) if np.ndim(given["look_at"]) else given["look_at"]
        subjects = {"per_subject": once, "expects_repeats": given.has("per_subject")}
        self._taken = given.into(DataOptions, look_at=times, record_up_to=record_up_to, **subjects)

    def finished(self, cleanup: ExitStack) -> Analysed:
        with self._caller.progress() as task:
            request = self._inputs.request(task("Calibrating"))
            if self._wanted.follow:
                require_known_K(request)
            with self._inputs.hinting(), self._all_that_is_missing(request):
                dataset, show = self._opened(request, cleanup), task("Reading")
            with self._inputs.hinting(), self._all_that_is_missing(request), _located(dataset):
                request = dataset.fitted(request)
                tick, warn = lambda: show(dataset.progress), Once(self._caller).warn
                of_source, live = partial(analyze, tick=tick, warn=warn), self._wanted.follow
                replay = partial(of_source, dataset, request)
                if self._taken.aa_tests:
                    result = self._aa_tested(of_source, dataset, request, task)
                else:
                    result = self._follow(dataset, request) if live else replay(self._taken)
                done = Analysed(
                    *(result, self._table(result), self._paths, dataset, self._taken, self._caller),
                    replay=None if live else replay,
                    sha256=cache(dataset.sha256) if self._paths else lambda: "",
                    inputs=[*self._inputs.files, *dataset.files, self._wanted.previous],
                )
                if not live:
                    self._announce(result.design, dataset, request)
                done = self._judged(done, request)
                self._write(done)
        for warning in data_warnings(result) + check_warnings(result):
            self._caller.warn(warning)
        for line in (brief_summary if self._is_brief else full_summary)(result):
            self._caller.note(line)
        return done

    def _opened(self, request: Request, cleanup: ExitStack) -> Dataset:
        listed = list(request.table or ())
        if self._layout.wide and self._layout.gives("stream"):  # an entry may name its segment
            depth = len(self._layout.named["stream"])
            listed += [name.split("/", depth)[-1] for name in listed]
        needs_time = not request.finished
        layout = replace(self._layout, listed_streams=tuple(listed), needs_time=needs_time)
        if layout.events and request.K is None:
            self._caller.warn(
                "A listing names only the terms seen so far, so K will grow and earlier decisions "
                "may change. Fix `K` at the most streams that there may be."
            )
        data = self._data
        data, names = (data.table, data.names) if isinstance(data, Arrays) else (data, [])
        if not isinstance(data, tuple):
            from seqbh_cli.files.sources.arrow_table import ArrowTable

            data = ArrowTable(data, named_columns(layout))
        spelling, live = self._inputs.spelling, self._wanted.follow
        opening = open_dataset(data, layout, spelling, self._caller, follow=live)
        dataset = cleanup.enter_context(opening)
        check_targets(self._wanted.targets, dataset.files)
        dataset.numbered = names
        return dataset

    @contextmanager
    def _all_that_is_missing(self, request: Request) -> Iterator[None]:
        """So that the options need not be found out one a run."""
        may_draft = self._caller.at_shell and not self._caller.study
        init = shlex.join(["seqbh", "init", *self._paths])
        draft = f"\nTo draft all of it from the data, as a file for `study`:\n  {init}" * may_draft
        try:
            yield
        except MissingColumns as error:
            has_table = request.table or (request.design and request.design.hypotheses)
            is_stated = has_table or "family" in error.fields or request.family_named_for("")
            test = "" if is_stated else f"\nNo `family` is given either. {_wanted_test(request)}"
            raise DataError(f"{error}{test}{draft}") from None
        except MissingHypothesis as error:
            raise SettingError(f"{error} {_wanted_test(request)}{draft}") from None

    def _announce(self, design: Design, dataset: Dataset, request: Request) -> None:
        self._inputs.announce(design, request, briefly=self._is_brief)
        self._warn_of_misnamed_streams(dataset, request)
        roles = {part: name for part, name in dataset.roles.items() if name != part}
        if self._is_brief:  # only those that the user did not choose
            layouts = [self._layout, *self._layout.streams.values()]
            chosen = {part for each in layouts for part in each.named if each.gives(part)}
            chosen.add("streams")  # which the results name
            roles = {part: name for part, name in roles.items() if part not in chosen}
        if parts := [f"{part}: {name}" for part, name in roles.items()]:
            self._caller.note(f"Columns used as {'; '.join(parts)}.")

    def _warn_of_misnamed_streams(self, dataset: Dataset, request: Request) -> None:
        """A study file need not list every stream, so a slip in a name is no error."""
        if not (self._caller.study and request.table) or self._layout.wide or self._wanted.follow:
            return
        absent = sorted(request.table.keys() - {*dataset.names})
        if absent and (unlisted := [name for name in dataset.names if name not in request.table]):
            self._caller.warn(
                f"{request.table_label} lists {some(absent)}, which the data lack, and not "
                f"{some(unlisted)}, for which the keys at its top are used. Check the spelling."
            )

    def _aa_tested(
        self, analyze: Callable[..., Result], dataset: Dataset, request: Request, task: Tasks
    ) -> Result:
        from seqbh_cli.core.relabelling.held import Holding
        from seqbh_cli.core.relabelling.repeats import with_aa_tests

        holding, compared = Holding(dataset), dataset.comparisons.of
        result = analyze(holding, request, self._taken)
        bound, progress = bound_in_force(result), task("A/A tests")
        return with_aa_tests(result, holding, request, self._taken, compared, bound, progress)

    def _follow(self, dataset: Dataset, request: Request) -> Result:
        """A file is written in place, since its reader is waiting and every line is final."""
        results, file = self._results, None
        live = live_analysis(dataset, request, self._taken)
        with ExitStack() as stack:
            for count, found in enumerate(live.follow()):
                if not count:
                    self._announce(found.design, dataset, request)
                if results is None:
                    continue
                if results.target == STANDARD_STREAM:
                    file = sys.stdout.buffer
                file = file or stack.enter_context(Path(results.target).open("wb"))
                output = self._table(found)
                results.write(
                    file,
                    [output],
                    table=lambda page: page.live(output, titles=not count),  # noqa: B023
                    header=not count,
                )
        return live.result()

    def _table(self, found: Decisions) -> OutputTable:
        output = records.decisions(found)
        if self._previous:
            self._previous.add_column(output, found.design)
        if isinstance(found, Result):
            records.add_forecast(output, found)
            if found.aa:
                output.add_reals("aa_rate", found.aa.stream_rates)
        return output

    def _judged(self, done: Analysed, request: Request) -> Analysed:
        """With the conditions of `fail_on` that hold."""
        result = done.result
        holding = {word for word, count in zip(DECISIONS, result.counts, strict=True) if count}
        holding |= {"checks"} if result.findings else set()
        holding |= {"opposite"} if result.opposite.any() else set()
        if self._previous:
            self._previous.compare(done, K_is_fixed=request.K is not None)
            holding |= self._previous.conditions
        return done._replace(failed=sorted(holding & set(self._wanted.fail_on)))

    def _write(self, done: Analysed) -> None:
        wanted, results = self._wanted, self._results
        explanation = "\n\n".join(map(done.explain, wanted.explain))
        shares_stdout = wanted.output == STANDARD_STREAM
        in_its_place = explanation and shares_stdout and not (wanted.format or wanted.follow)
        if wanted.follow or in_its_place or (self._previous and self._previous.forbids_output):
            results = None
        with Outputs() as outputs:
            done.draw(wanted, outputs)
            if self._trace:
                file = outputs.open(self._trace.target)
                self._trace.write(file, done.trace(), lambda: done.about("trace"))
            if results:
                self._caller.clear_bar()
                file, table = outputs.open(results.target), done.table
                results.write(
                    file, [table], done.about, lambda page: page.decisions(table, done.result)
                )
        if explanation:
            self._caller.explain(explanation, stdout_is_taken=shares_stdout and not in_its_place)


@contextmanager
def _located(dataset: Dataset) -> Iterator[None]:
    try:
        yield
    except RowError as error:
        raise dataset.locate(error) from None


def _wanted_test(request: Request) -> str:
    stated, design = request.options, request.design
    procedure = design.settings.procedure if design else request.settings.get("procedure")
    wanted = ["Give `family`"]
    if stated.null is None:
        wanted.append("with one arm, `null`, the value if there is no effect")
    if stated.alt is None and procedure != "rejective":
        wanted.append("`alt`, the smallest effect that matters, or else `procedure=rejective`")
    return "; ".join(wanted) + "."


def _layout(given: Given, streams: Mapping[str, Given]) -> Layout:
    own = {name: _layout(each, {}) for name, each in streams.items()}
    return given.into(Layout, named=given.columns, streams=own)
