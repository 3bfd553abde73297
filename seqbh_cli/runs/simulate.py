"""The work of seqbh simulate."""

from dataclasses import replace
from typing import Any

import numpy as np

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import DataError, SettingError
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.simulating import records
from seqbh_cli.core.simulating.planning import Question, answer, baselines, design_to_simulate
from seqbh_cli.files.atomic import check_targets
from seqbh_cli.options import Given
from seqbh_cli.report.design.guarantee import guarantee
from seqbh_cli.runs.caller import Caller
from seqbh_cli.runs.inputs import Inputs, flattened
from seqbh_cli.runs.outputs import Outputs, Wanted, provenance
from seqbh_cli.wording import some


def run_simulation(given: Given, caller: Caller) -> OutputTable:
    wanted, inputs = given.into(Wanted), Inputs(given, caller)
    lists = {name: flattened(given[name]) for name in ("K0", "truth", "baseline")}
    question = given.into(Question, **lists)
    results, data = wanted.destination("output"), wanted.destination("emit_data")
    if data and data.format not in ("csv", "parquet"):
        raise SettingError("`emit_data` writes what analyze reads: .csv or .parquet.")
    check_targets(wanted.targets, inputs.files)
    with caller.progress() as task, inputs.hinting(always=True):
        request = inputs.request(task("Calibrating"))
        matrix, labels = inputs.covariance("cov")
        question = replace(question, cov=matrix)
        design = design_to_simulate(request, question, caller)
        question = replace(question, baseline=baselines(request, design, question.baseline, caller))
        if labels and design.names:
            question = replace(question, cov=_in_order_of(design, question.cov, labels))
        inputs.announce(design, request)
        for line in guarantee(design):
            caller.note(line)
        answers = answer(design, question, caller, task("Simulating"), keep_first_study=bool(data))
    scenarios = records.characteristics(answers, with_fixed=question.wants_fixed)
    streams = records.for_each_stream(answers, scenarios) if wanted.per_stream else None
    output = scenarios if streams is None else streams

    def about() -> dict[str, Any]:
        truth = [each.simulation.scenario.truth.tolist() for each in answers]
        cov = None if question.cov is None else question.cov.tolist()
        stated = {"corr": question.corr, "cov": cov, "baseline": question.baseline}
        stated |= {"study": caller.study} if caller.study else {}
        return provenance("simulation", design, seed=answers[0].seed, truth=truth, **stated)

    with Outputs() as outputs:
        if wanted.plot is not None:
            from seqbh_cli.report.plots.simulation import draw_simulation

            outputs.plot(wanted.plot, draw_simulation(design, scenarios))
        if wanted.report is not None:
            from seqbh_cli.report.html.simulation import simulation_page

            page = simulation_page(answers, scenarios, streams, caller.invocation())
            outputs.open(wanted.report).write(page)
        if data:
            data.write(outputs.open(data.target), [records.study_data(answers[0].simulation)])
        if results:
            familywise = design.settings.familywise
            results.write(
                outputs.open(results.target),
                [output],
                about,
                lambda page: page.simulation(scenarios, streams, familywise=familywise),
            )
    if question.compare_fixed and any(scenarios.columns["undecided"]):
        caller.note("To match the fixed sample, undecided streams were counted as accepted.")
    caller.note(f"{question.reps:,} replications of each scenario.")
    return output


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
