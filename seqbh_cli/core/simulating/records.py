"""The columns of a simulation's results. Their names are a promise to users' scripts."""

import math
from collections.abc import Sequence

import numpy as np

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.families import family_of
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.rows import CONTROL, NO_ARM, TREATMENT, Rows
from seqbh_cli.core.sheet import Sheet
from seqbh_cli.core.simulating.planning import Answer
from seqbh_cli.core.simulating.simulation import Estimate, Simulation
from seqbh_cli.core.vocabulary import ACCEPT, REJECT, UNDECIDED

_ARM_LABELS = {NO_ARM: None, CONTROL: "control", TREATMENT: "treatment"}


def characteristics(answers: Sequence[Answer], *, with_fixed: bool) -> Sheet:
    """A row for each scenario."""
    rows, sheet = [_figures(each, with_fixed) for each in answers], Sheet()
    for name, example in rows[0].items():
        column = [row[name] for row in rows]
        if isinstance(example, int):
            sheet.add(name, column, 0)
        elif name in ("fixed_n", "duration_median", "duration_p90"):
            sheet.add_amounts(name, column)
        else:
            sheet.add_reals(name, column)
    return sheet


def _figures(answer: Answer, with_fixed: bool) -> dict[str, float]:
    scenario, studies = answer.simulation.scenario, answer.simulation.studies
    settings = scenario.design.settings
    K, (true, false) = settings.K, scenario.hypotheses_true
    figures: dict[str, float] = {"K": K, "K0": int(true.sum()), "reps": len(studies)}
    any_dependence = {}
    for name, sample, level, share in (
        ("fdr", studies.fdp, settings.alpha, float(true.mean())),
        (
            "fnr",
            studies.fnp,
            None if scenario.voids_fnr_bound else settings.beta,
            float(false.mean()),
        ),
    ):
        figures[name], figures[f"{name}_se"] = Estimate.of(sample)
        level = math.nan if level is None or math.isnan(figures[name]) else level
        figures[f"{name}_bound"] = share * level
        worst = share * settings.working_level(level) * settings.dependence_factor
        any_dependence[f"{name}_bound_any_dependence"] = worst
    figures["en"], figures["en_se"] = Estimate.of(studies.total_size)
    if with_fixed:
        n, fdr, fnr = answer.fixed or (math.nan,) * 3
        figures |= {"fixed_n": n, "fixed_fdr": fdr, "fixed_fnr": fnr}
        figures["savings"] = 1 - figures["en"] / (K * n)
    figures["power"], figures["power_se"] = Estimate.of(studies.power)
    figures["undecided"] = float(studies.undecided.mean())
    median, p90 = np.quantile(studies.duration, [0.5, 0.9], method="inverted_cdf").tolist()
    figures |= {"duration_median": median, "duration_p90": p90}
    return figures | any_dependence | {"seed": answer.seed}


def for_each_stream(answers: Sequence[Answer], scenarios: Sheet) -> Sheet:
    """A row for each stream of each scenario, after the scenario's own columns."""
    runs = [each.simulation for each in answers]
    labels, sheet = runs[0].scenario.design.labels, Sheet()
    for name, column in scenarios.columns.items():
        sheet.add(name, [cell for cell in column for _ in labels], scenarios.examples[name])
    sheet.add("stream", list(labels) * len(runs))
    sheet.add_reals("truth", np.concatenate([run.scenario.truth for run in runs]))
    for name, kind in ("p_reject", REJECT), ("p_accept", ACCEPT), ("p_undecided", UNDECIDED):
        sheet.add_reals(name, np.concatenate([run.shares[kind] for run in runs]))
    sheet.add_reals("stream_en", np.concatenate([run.size for run in runs]))
    sheet.add_reals("stream_en_se", np.concatenate([run.size_se for run in runs]))
    return sheet


def study_data(simulation: Simulation) -> Sheet:
    """The first simulated study, as a data file that describes itself."""
    design = simulation.scenario.design
    dimension = max(group.family.accumulator.dimension for group in design.groups)
    rows = Rows.join([_widened(part, dimension) for part in simulation.first_study])
    assert rows.size is not None and rows.arm is not None
    streams, sheet = rows.stream.tolist(), Sheet()
    labels = design.labels
    sheet.add("stream", [labels[stream] for stream in streams])
    sheet.add_amounts("n", rows.time)
    for axis, column in enumerate(rows.value.T, 1):
        sheet.add_amounts("value" if dimension == 1 else f"value{axis}", column)
    if (rows.size != 1).any() or any(
        "n" in each.family.accumulator.replaced for each in design.groups
    ):
        sheet.add_amounts("size", rows.size)
    if (rows.arm != NO_ARM).any():
        sheet.add("arm", [_ARM_LABELS[arm] for arm in rows.arm.tolist()])
    for name, cells in _hypothesis_columns(design).items():
        example = next(cell for cell in cells if cell is not None)
        sheet.add(name, [cells[stream] for stream in streams], example)
    return sheet


def _widened(rows: Rows, dimension: int) -> Rows:
    value = np.full((len(rows), dimension), np.nan)
    given = rows.value if rows.value.ndim == 2 else rows.value[:, None]
    value[:, : given.shape[1]] = given
    return Rows(rows.stream, rows.time, value, rows.origin, rows.size, rows.arm)


def _hypothesis_columns(design: Design) -> dict[str, list[object]]:
    """The fields that say something; the arms show in the arm column."""
    stated = [_without_implied(each) for each in design.hypotheses or ()]
    columns = {}
    for name, cells in zip(Hypothesis._fields, zip(*stated, strict=True), strict=True):
        if any(isinstance(cell, tuple) for cell in cells):
            cells = tuple(cell if cell is None else _spaced(cell) for cell in cells)
        if any(cell is not None for cell in cells):
            columns[name] = list(cells)
    return columns


def _without_implied(hypothesis: Hypothesis) -> Hypothesis:
    is_implied = hypothesis.alt is not None and not hypothesis.two_sided
    direction = None if is_implied else hypothesis.direction
    sd = None if "sd" in family_of(hypothesis).only_plans else hypothesis.sd
    if hypothesis.value_cov is not None:
        matrix = np.array(hypothesis.value_cov)
        # Any other covariance has no column, and comes from the design.
        if np.array_equal(matrix, matrix[0, 0] * np.eye(len(matrix))):
            sd = math.sqrt(matrix[0, 0])
    return hypothesis._replace(sd=sd, direction=direction, arms=None, value_cov=None)


def _spaced(parameter: object) -> str:
    return " ".join(map(repr, parameter if isinstance(parameter, tuple) else (parameter,)))
