"""The columns of a simulation's results. Their names are a promise to users' scripts."""

import math
from collections.abc import Sequence

import numpy as np

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.guarantee import martingale_bounds, martingale_scope
from seqbh_cli.core.families import family_of
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.rows import CONTROL, NO_ARM, TREATMENT, Rows
from seqbh_cli.core.simulating.planning import Answer
from seqbh_cli.core.simulating.simulation import Estimate, Simulation, any_error
from seqbh_cli.core.vocabulary import ACCEPT, REJECT, UNDECIDED

_LAST_OF_THE_FIRST_COLUMNS = "seed"  # later ones follow the streams' own too
_ARM_LABELS = {NO_ARM: None, CONTROL: "control", TREATMENT: "treatment"}


def characteristics(answers: Sequence[Answer], *, with_fixed: bool) -> OutputTable:
    """A row for each scenario."""
    rows, output = [_figures(each, with_fixed) for each in answers], OutputTable()
    for name, example in rows[0].items():
        column = [row[name] for row in rows]
        if isinstance(example, int):
            output.add(name, column, 0)
        elif name in ("fixed_n", "duration_median", "duration_p90"):
            output.add_amounts(name, column)
        else:
            output.add_reals(name, column)
    return output


def _figures(answer: Answer, with_fixed: bool) -> dict[str, float]:
    scenario, studies = answer.simulation.scenario, answer.simulation.studies
    settings = scenario.design.settings
    K, (true, false) = settings.K, scenario.hypotheses_true
    figures: dict[str, float] = {"K": K, "K0": int(true.sum()), "reps": len(studies)}
    beta, any_dependence = None if scenario.voids_fnr_bound else settings.beta, {}
    for name, sample, level, share in (
        ("fdr", studies.fdp, settings.alpha, float(true.mean())),
        ("fnr", studies.fnp, beta, float(false.mean())),
    ):
        figures[name], figures[f"{name}_se"] = Estimate.of(sample)
        level = math.nan if level is None or math.isnan(figures[name]) else level
        # Holm's levels do not shrink with the share of true hypotheses.
        share = math.ceil(share) if settings.familywise else share
        figures[f"{name}_bound"] = share * level
        worst = share * settings.working_level(level) * settings.dependence_factor
        any_dependence[f"{name}_bound_any_dependence"] = worst
    figures["en"], figures["en_se"] = Estimate.of(studies.total_size)
    if with_fixed:
        n, fdr, fnr, *familywise = answer.fixed or (math.nan,) * 5
        figures |= {"fixed_n": n, "fixed_fdr": fdr, "fixed_fnr": fnr}
        figures["savings"] = 1 - figures["en"] / (K * n)
    figures["power"], figures["power_se"] = Estimate.of(studies.power)
    figures["undecided"] = float(studies.undecided.mean())
    median, p90 = np.quantile(studies.duration, [0.5, 0.9], method="inverted_cdf").tolist()
    figures |= {"duration_median": median, "duration_p90": p90}
    figures |= any_dependence | {"seed": answer.seed}
    for name, sample in ("fwer", studies.fdp), ("fwer2", studies.fnp):
        figures[name], figures[f"{name}_se"] = Estimate.of(any_error(sample))
    is_proved = martingale_scope(scenario.design) == "jointly"
    bounds = martingale_bounds(scenario.design) if is_proved else (None, None)
    for name, bound, these in zip(("fdr", "fnr"), bounds, (true, false), strict=True):
        bound = math.nan if bound is None or math.isnan(figures[name]) else bound
        figures[f"{name}_bound_same_time"] = float(these.mean()) * bound
    if with_fixed and settings.familywise:
        figures["fixed_fwer"], figures["fixed_fwer2"] = familywise
    return figures


def for_each_stream(answers: Sequence[Answer], scenarios: OutputTable) -> OutputTable:
    """A row for each stream of each scenario, after the scenario's own columns."""
    runs = [each.simulation for each in answers]
    labels, output = runs[0].scenario.design.labels, OutputTable()
    names = list(scenarios.columns)
    cut = names.index(_LAST_OF_THE_FIRST_COLUMNS) + 1

    def repeat(names: list[str]) -> None:
        for name in names:
            cells = [cell for cell in scenarios.columns[name] for _ in labels]
            output.add(name, cells, scenarios.examples[name])

    repeat(names[:cut])
    output.add("stream", list(labels) * len(runs))
    output.add_reals("truth", np.concatenate([run.scenario.truth for run in runs]))
    for name, kind in ("p_reject", REJECT), ("p_accept", ACCEPT), ("p_undecided", UNDECIDED):
        output.add_reals(name, np.concatenate([run.shares[kind] for run in runs]))
    output.add_reals("stream_en", np.concatenate([run.size for run in runs]))
    output.add_reals("stream_en_se", np.concatenate([run.size_se for run in runs]))
    repeat(names[cut:])
    return output


def study_data(simulation: Simulation) -> OutputTable:
    """The first simulated study, as a data file that describes itself."""
    design = simulation.scenario.design
    dimension = max(group.family.accumulator.dimension for group in design.groups)
    rows = Rows.join([_widened(part, dimension) for part in simulation.first_study])
    assert rows.size is not None and rows.arm is not None
    streams, output = rows.stream.tolist(), OutputTable()
    labels = design.labels
    output.add("stream", [labels[stream] for stream in streams])
    output.add_amounts("n", rows.time)
    for axis, column in enumerate(rows.value.T, 1):
        output.add_amounts("value" if dimension == 1 else f"value{axis}", column)
    if (rows.size != 1).any() or any(
        each.family.drawn_into != each.family.accumulator for each in design.groups
    ):
        output.add_amounts("size", rows.size)
    if (rows.arm != NO_ARM).any():
        output.add("arm", [_ARM_LABELS[arm] for arm in rows.arm.tolist()])
    for name, cells in _hypothesis_columns(design).items():
        example = next(cell for cell in cells if cell is not None)
        output.add(name, [cells[stream] for stream in streams], example)
    return output


def _widened(rows: Rows, dimension: int) -> Rows:
    value = np.full((len(rows), dimension), np.nan)
    given = rows.value if rows.value.ndim == 2 else rows.value[:, None]
    value[:, : given.shape[1]] = given
    return Rows(rows.stream, rows.time, value, rows.origin, rows.size, rows.arm)


def _hypothesis_columns(design: Design) -> dict[str, list[object]]:
    """The fields that say something; the arms show in the arm column."""
    stated = [_as_stated(each) for each in design.hypotheses or ()]
    columns = {}
    for name, cells in zip(Hypothesis._fields, zip(*stated, strict=True), strict=True):
        if any(isinstance(cell, tuple) for cell in cells):
            cells = tuple(cell if cell is None else _spaced(cell) for cell in cells)
        if any(cell is not None for cell in cells):
            columns[name] = list(cells)
    return columns


def _as_stated(planned: Hypothesis) -> Hypothesis:
    """The hypothesis of simulated rows, without the fields that the others imply."""
    family = family_of(planned)
    hypothesis = family.draws.as_stated(planned.updated(dict.fromkeys(family.parameter.only_plans)))
    is_implied = hypothesis.alt is not None and not hypothesis.two_sided
    direction = None if is_implied else hypothesis.direction
    sd = hypothesis.sd
    if hypothesis.value_cov is not None:
        matrix = np.array(hypothesis.value_cov)
        # Any other covariance has no column, and comes from the design.
        if np.array_equal(matrix, matrix[0, 0] * np.eye(len(matrix))):
            sd = math.sqrt(matrix[0, 0])
    # Other refinements are never read from a data file, and come from the design or the options.
    return Hypothesis(*hypothesis[:3], sd, direction, hypothesis.alt_sd, range=hypothesis.range)


def _spaced(parameter: object) -> str:
    return " ".join(map(repr, parameter if isinstance(parameter, tuple) else (parameter,)))
