"""The columns of each result. Their names are a promise to users' scripts."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.replaying.results.result import Decisions, Result, Timeline
from seqbh_cli.core.replaying.results.trace import trace
from seqbh_cli.core.vocabulary import DECISIONS


def decisions(found: Decisions) -> OutputTable:
    design, result, output = found.design, found.outcomes, OutputTable()
    stream = result.stream
    output.add("stream", _picked(design.labels, stream))
    output.add("decision", _picked(DECISIONS, result.decision))
    stages, place = np.unique(result.stage, return_inverse=True)
    labels = found.timeline.labels(found.stage_times[stages[stages > 0] - 1])
    stop_time = _picked([None] * (len(stages) - len(labels)) + labels, place)
    output.add("stop_time", stop_time, _time_example(found.timeline))
    output.add_amounts("n_obs", result.size)
    output.add_reals("statistic", result.statistic)
    output.add_reals("boundary", result.boundary)
    output.add_counts("stage", result.stage, result.stage > 0)
    output.add_reals("estimate_unadjusted", result.estimate)
    scale, has_arms = np.empty(len(stream), dtype=object), np.zeros(len(stream), dtype=bool)
    for group, these in design.split(stream):
        scale[these], has_arms[these] = group.statistic.scale, group.family.arms == 2
    output.add("scale", scale.tolist())
    for name in "ci_low", "ci_high", "ci_level", "p_adjusted":
        output.add_reals(name, getattr(result, name))
    failed: list[str | None] = [None] * len(stream)
    for finding in found.findings:
        for row in np.flatnonzero(finding.streams[stream]).tolist():
            failed[row] = ";".join(filter(None, [failed[row], finding.check]))
    output.add("checks", failed)
    for arm, name in enumerate(("control", "treatment")):
        output.add_amounts(f"{name}_n", np.where(has_arms, found.arm_sizes[arm], np.nan))
        output.add_amounts(f"{name}_value", np.where(has_arms, found.arm_values[arm], np.nan))
    output.add("side", _picked(("lower", None, "higher"), found.side + 1))
    return output


def add_previous(output: OutputTable, earlier: list[str | None]) -> None:
    """In the place where it was released, ahead of the columns that came later."""
    output.add("previous_decision", earlier)
    names = list(output.columns)
    for name in names[names.index("control_n") : -1]:
        output.add(name, output.columns.pop(name), output.examples.pop(name))


def add_forecast(output: OutputTable, result: Result) -> None:
    if (found := result.forecast) is None:
        return
    output.add_reals("forecast_reject", np.round(found.reject, 3))
    output.add_amounts("forecast_n", [float(f"{size:.12g}") for size in found.size.tolist()])
    labels = iter(result.timeline.labels(found.time[found.has_time]))
    times = [next(labels) if has_time else None for has_time in found.has_time.tolist()]
    output.add("forecast_time", times, _time_example(result.timeline))


def trace_tables(result: Result) -> Iterator[OutputTable]:
    design = result.design
    K, has_lower = design.settings.K, not design.settings.rejective
    for block in trace(result):
        output = OutputTable()
        output.add("stream", _picked(design.labels, block.stream))
        output.add("n", result.timeline.labels(block.time), _time_example(result.timeline))
        output.add_amounts("n_obs", block.size)
        output.add_reals("statistic", block.statistic)
        output.add_reals("lower", block.lower)
        output.add_reals("upper", block.upper)
        output.add("decision", _picked(DECISIONS, block.decision))
        output.add_counts("lower_s", block.lower_level, has_lower)
        output.add_counts("upper_s", block.upper_level)
        output.add_counts("reached_lower_s", K + 1 + block.standing, block.standing < 0)
        output.add_counts("reached_upper_s", K + 1 - block.standing, block.standing > 0)
        output.add_counts("accepted_before", block.accepted)
        output.add_counts("rejected_before", block.rejected)
        yield output


def _time_example(timeline: Timeline) -> Any:
    [label] = timeline.labels(timeline.last)
    return 0.0 if timeline.last.dtype.kind == "f" and isinstance(label, int) else label


def _picked(values: Sequence[Any], places: Ints) -> list[Any]:
    return [values[place] for place in places.tolist()]
