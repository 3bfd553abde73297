"""The work of seqbh simulate, apart from its options so that --help loads none of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from seqbh_cli.cli.inputs import CommandInputs
from seqbh_cli.cli.outputs import (
    Destination,
    Outputs,
    Transcript,
    check_plot_and_report,
    provenance,
)
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import DataError, SeqbhError, SettingError
from seqbh_cli.core.simulating import records
from seqbh_cli.core.simulating.planning import Question, answer, design_to_simulate
from seqbh_cli.files.atomic import check_targets
from seqbh_cli.report.guarantee import guarantee
from seqbh_cli.report.text import some


def run_simulation(options: dict[str, Any], asked: dict[str, Any]) -> None:
    messages = Transcript(quiet=options["quiet"])
    check_plot_and_report(options)
    inputs, question = CommandInputs(options, messages), Question(**asked)
    results = Destination("output", options["output"], options["format"])
    data = options["emit_data"] and Destination("emit_data", options["emit_data"], for_people=False)
    if data and data.format not in ("csv", "parquet"):
        raise SettingError("`emit_data` writes what analyze reads: .csv or .parquet.")
    others = {name: options[name] for name in ("emit_data", "plot", "report")}
    check_targets({"output": results.target, **others}, inputs.files)
    with messages.progress() as task, _hinting(inputs):
        request, labels = inputs.request(task("Calibrating")), None
        if options["cov"] is not None:
            matrix, labels = inputs.table("cov")
            question = replace(question, cov=matrix)
        design = design_to_simulate(request, question, messages)
        if labels and design.names:
            question = replace(question, cov=_in_order_of(design, question.cov, labels))
        inputs.announce(design, request)
        for line in guarantee(design):
            messages.note(line)
        answers = answer(
            design, question, messages, task("Simulating"), keep_first_study=bool(data)
        )
    scenarios = records.characteristics(answers, with_fixed=question.wants_fixed)
    streams = records.for_each_stream(answers, scenarios) if options["per_stream"] else None

    def about() -> dict[str, Any]:
        truth = [each.simulation.scenario.truth.tolist() for each in answers]
        cov = None if question.cov is None else question.cov.tolist()
        stated = {"corr": question.corr, "cov": cov, "baseline": question.baseline}
        return provenance("simulation", design, seed=answers[0].seed, truth=truth, **stated)

    with Outputs() as outputs:
        if options["plot"] is not None:
            from seqbh_cli.report.plots.simulation import draw_simulation

            outputs.plot(options["plot"], draw_simulation(design, scenarios))
        if options["report"] is not None:
            from seqbh_cli.report.html.simulation import simulation_page

            page = simulation_page(answers, scenarios, streams, messages.invocation())
            outputs.open(options["report"]).write(page)
        if data:
            data.write(outputs.open(data.target), [records.study_data(answers[0].simulation)])
        results.write(
            outputs.open(results.target),
            [scenarios if streams is None else streams],
            about,
            lambda page: page.simulation(scenarios, streams, familywise=design.settings.familywise),
        )
    if question.compare_fixed and any(scenarios.columns["undecided"]):
        messages.note("To match the fixed sample, undecided streams were counted as accepted.")
    messages.note(f"{question.reps:,} replications of each scenario.")


@contextmanager
def _hinting(inputs: CommandInputs) -> Iterator[None]:
    try:
        yield
    except SeqbhError as error:
        raise inputs.with_hint(error) from None


def _in_order_of(design: Design, matrix: Any, labels: list[str]) -> Any:
    """A matrix that names its streams is matched to them by name."""
    names = list(design.labels)
    if set(labels) == set(names) and len(labels) == len(names):
        places = {label: place for place, label in enumerate(labels)}
        order = [places[name] for name in names]
        return matrix[np.ix_(order, order)]
    if set(labels) & set(names):
        strangers = sorted(set(labels) ^ set(names))
        raise DataError(
            f"`cov` and the hypotheses do not name the same streams: {some(strangers)}."
        )
    return matrix
