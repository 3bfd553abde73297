"""The columns of each result. Their names are a promise to users' scripts."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.replaying.result import Decisions, Result, Timeline
from seqbh_cli.core.replaying.trace import trace
from seqbh_cli.core.sheet import Sheet
from seqbh_cli.core.vocabulary import DECISIONS


def decisions(found: Decisions) -> Sheet:
    design, result, sheet = found.design, found.outcomes, Sheet()
    stream = result.stream
    sheet.add("stream", _picked(design.labels, stream))
    sheet.add("decision", _picked(DECISIONS, result.decision))
    stages, place = np.unique(result.stage, return_inverse=True)
    labels = found.timeline.labels(found.stage_times[stages[stages > 0] - 1])
    stop_time = _picked([None] * (len(stages) - len(labels)) + labels, place)
    sheet.add("stop_time", stop_time, _time_example(found.timeline))
    sheet.add_amounts("n_obs", result.size)
    sheet.add_reals("statistic", result.statistic)
    sheet.add_reals("boundary", result.boundary)
    sheet.add_counts("stage", result.stage, result.stage > 0)
    sheet.add_reals("estimate_unadjusted", result.estimate)
    scale = np.empty(len(stream), dtype=object)
    for group, these in design.split(stream):
        scale[these] = group.statistic.scale
    sheet.add("scale", scale.tolist())
    return sheet


def trace_sheets(result: Result) -> Iterator[Sheet]:
    design = result.design
    K, has_lower = design.settings.K, not design.settings.rejective
    for block in trace(result):
        sheet = Sheet()
        sheet.add("stream", _picked(design.labels, block.stream))
        sheet.add("n", result.timeline.labels(block.time), _time_example(result.timeline))
        sheet.add_amounts("n_obs", block.size)
        sheet.add_reals("statistic", block.statistic)
        sheet.add_reals("lower", block.lower)
        sheet.add_reals("upper", block.upper)
        sheet.add("decision", _picked(DECISIONS, block.decision))
        sheet.add_counts("lower_s", block.lower_level, has_lower)
        sheet.add_counts("upper_s", block.upper_level)
        sheet.add_counts("reached_lower_s", K + 1 + block.standing, block.standing < 0)
        sheet.add_counts("reached_upper_s", K + 1 - block.standing, block.standing > 0)
        sheet.add_counts("accepted_before", block.accepted)
        sheet.add_counts("rejected_before", block.rejected)
        yield sheet


def _time_example(timeline: Timeline) -> Any:
    [label] = timeline.labels(timeline.last)
    return 0.0 if timeline.last.dtype.kind == "f" and isinstance(label, int) else label


def _picked(values: Sequence[Any], places: Ints) -> list[Any]:
    return [values[place] for place in places.tolist()]
