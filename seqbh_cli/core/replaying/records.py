"""The columns of each result. Their names are a promise to users' scripts."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Ints, Times
from seqbh_cli.core.replaying.analysis import Analysis
from seqbh_cli.core.replaying.outcome import outcome
from seqbh_cli.core.replaying.trace import trace
from seqbh_cli.core.sheet import Sheet
from seqbh_cli.core.vocabulary import DECISIONS


def decisions(analysis: Analysis, stream: Ints | None = None) -> Sheet:
    replay = analysis.replay
    stream = np.arange(len(replay.design)) if stream is None else stream
    result, sheet = outcome(replay, stream), Sheet()
    sheet.add("stream", _picked(replay.design.labels, stream))
    sheet.add("decision", _picked(DECISIONS, result.decision))
    stages, place = np.unique(result.stage, return_inverse=True)
    times = [replay.ledger.stage_times[stage - 1] for stage in stages.tolist() if stage]
    labels = analysis.source.time_labels(np.array(times, dtype=replay.examined.time.dtype))
    stop_time = _picked([None] * (len(stages) - len(labels)) + labels, place)
    sheet.add("stop_time", stop_time, _time_example(analysis))
    sheet.add_amounts("n_obs", result.n_obs)
    sheet.add_reals("statistic", result.statistic)
    sheet.add_reals("boundary", result.boundary)
    sheet.add_counts("stage", result.stage, result.stage > 0)
    sheet.add_reals("estimate_unadjusted", result.estimate)
    scale = np.empty(len(stream), dtype=object)
    for cohort, these in replay.design.split(stream):
        scale[these] = cohort.statistic.scale
    sheet.add("scale", scale.tolist())
    return sheet


def trace_sheets(analysis: Analysis) -> Iterator[Sheet]:
    design = analysis.replay.design
    K, has_lower = design.settings.K, not design.settings.rejective
    for block in trace(analysis.replay):
        sheet = Sheet()
        sheet.add("stream", _picked(design.labels, block.stream))
        sheet.add("n", time_labels(analysis, block.time), _time_example(analysis))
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


def time_labels(analysis: Analysis, times: Times) -> list[Any]:
    distinct, place = np.unique(times, return_inverse=True)
    return _picked(analysis.source.time_labels(distinct), place)


def _time_example(analysis: Analysis) -> Any:
    [label] = analysis.source.time_labels(analysis.last_time)
    return 0.0 if analysis.last_time.dtype.kind == "f" and isinstance(label, int) else label


def _picked(values: Sequence[Any], places: Ints) -> list[Any]:
    return [values[place] for place in places.tolist()]
