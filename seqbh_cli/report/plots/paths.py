"""Each stream's statistic between the critical values that were in force for it."""

import numpy as np
from matplotlib.axes import Axes

from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.grouping import split_by
from seqbh_cli.core.replaying.result import Result
from seqbh_cli.core.replaying.trace import Trace, trace
from seqbh_cli.core.vocabulary import ACCEPT, REJECT
from seqbh_cli.report.plots.page import say_instead
from seqbh_cli.report.plots.scales import draw_line, frame_statistic, statistic_axis
from seqbh_cli.report.plots.style import INK, LOOKS, Look
from seqbh_cli.report.plots.time_axis import TimeAxis

WHOLE_UP_TO = 2_000  # points; longer paths are thinned
SLICES = 600  # of a thinned path; about one a pixel


def stream_paths(result: Result) -> list[Trace]:
    """The trace of each listed stream. It is empty for one that was never examined."""
    parts: list[list[Trace]] = [[] for _ in range(len(result.design))]
    for block in trace(result):
        for own in parts:
            if not own:
                own.append(block[np.arange(0)])
        for stream, rows in split_by(block.stream) if len(block) else ():
            parts[stream].append(_thinned(block[rows]))
    return [_thinned(Trace.join(own)) for own in parts]


def _thinned(path: Trace) -> Trace:
    """The ends and the extremes of each thin slice of time, so that no excursion is lost."""
    if len(path) <= WHOLE_UP_TO:
        return path
    elapsed = (path.time - path.time[0]).astype(np.float64)
    slices = (elapsed * (SLICES / elapsed[-1])).astype(np.intp)
    starts = np.flatnonzero(np.diff(slices, prepend=-1))
    lengths = np.diff(starts, append=len(path))
    kept = [starts, starts + lengths - 1]
    for values in path.statistic, path.upper, path.lower:
        for extreme in np.fmin, np.fmax:
            hits = np.flatnonzero(values == np.repeat(extreme.reduceat(values, starts), lengths))
            kept.append(hits[np.diff(slices[hits], prepend=-1) > 0])
    return path[np.unique(np.concatenate(kept))]


def draw_path(axes: Axes, path: Trace, group: StreamGroup, ending: Look, clock: TimeAxis) -> None:
    if not np.any(~np.isnan(path.statistic)):
        say_instead(axes, "No statistic" if len(path) else "Not examined")
        return
    x = clock.places(path.time)
    statistic_axis(axes, group)
    # A value holds until the next look; a slope would show crossings that never happened.
    steps = {"marker": ".", "drawstyle": "steps-post"}
    draw_line(axes, x, path.statistic, color=INK, **steps, zorder=3, label="statistic")
    for values, decision, label in (
        (path.upper, REJECT, "rejection boundary"),
        (path.lower, ACCEPT, "acceptance boundary"),
    ):
        draw_line(axes, x, values, label=label, **steps, **LOOKS[decision].line)
    needed = np.append(path.statistic, [path.upper[-1], path.lower[-1]])
    frame_statistic(axes, needed, np.append(path.upper, path.lower))
    # A p-value of 0 or an infinite statistic stops at the edge.
    axes.plot(x[-1:], np.clip(path.statistic[-1:], *axes.get_ylim()), **ending.point)
