"""When the decisions fell: stream by stream, or as running totals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from seqbh_cli.core.arrays import Ints, Times
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT, UNDECIDED
from seqbh_cli.report.charts.marks import PENS
from seqbh_cli.report.charts.paths import StreamPath
from seqbh_cli.report.plots.axes import TimeAxis, count_axis
from seqbh_cli.report.plots.page import WIDTH

MOST_STEPS = 2_000  # of a running total; finer ones would not show
TOTALS = 3  # rejected, accepted and open


def draw_lanes(
    axes: Axes, result: Result, paths: Sequence[StreamPath], names: Sequence[str], clock: TimeAxis
) -> None:
    """A lane for each stream from its first look to its decision, the earliest at the top."""
    stages, stage = result.stage_times, result.outcomes.stage
    order = np.argsort(np.where(stage > 0, stage, np.inf), kind="stable").tolist()
    for lane, stream in enumerate(order):
        rows, pen = paths[stream].rows, paths[stream].pen
        time = rows.time[rows.is_own_look]
        end = stages[[stage[stream] - 1]] if stage[stream] else time[-1:]
        x = clock.places(np.append(time[:1], end))
        y = np.full(len(x), lane)
        axes.plot(x, y, color=pen.colour, linewidth=2, alpha=0.55)
        axes.plot(x[-1:], y[-1:], label=pen.label, **pen.point)
    axes.set_yticks(range(len(order)), [names[stream] for stream in order])
    axes.set(title="Timeline of decisions", ylabel="Stream", ylim=(len(order) - 0.4, -0.6))
    clock.dress(axes, np.concatenate([stages, *(path.rows.time for path in paths)]), WIDTH - 3)


def draw_totals(panels: Sequence[Axes], result: Result, clock: TimeAxis) -> None:
    """Each total has its own panel, since a few rejections would vanish beside many streams."""
    outcomes, stages = result.outcomes, result.stage_times
    known = np.append(stages, result.latest.time[result.latest.taken])
    if not (result.ended and len(known)):
        known = np.append(known, result.timeline.last)
    if result.timeline.numeric and 0 < known.min() < known.max() / 2:
        known = np.append(known, 0)  # the start is not recorded, and these times count from 0
    rejected, accepted = (
        np.bincount(outcomes.stage[outcomes.decision == kind], minlength=len(stages) + 1).cumsum()
        for kind in (REJECT, ACCEPT)
    )
    left = UNDECIDED if result.counts[UNDECIDED] else CONTINUE
    totals = {
        REJECT: rejected,
        ACCEPT: accepted,
        left: result.design.settings.K - rejected - accepted,
    }
    shown = _visible_stages(stages)
    steps = clock.places(np.append(stages[shown], known.max()))
    for axes, (kind, total) in zip(panels, totals.items(), strict=True):
        clock.dress(axes, known, WIDTH - 1)
        pen, is_open = PENS[kind], kind == left
        x = np.append(axes.get_xlim()[0], steps)
        y = total[np.concatenate([[0], shown + 1, [len(stages)]])]
        axes.step(x, y, where="post", color=pen.colour, linewidth=1.8)
        axes.fill_between(x, y, step="post", color=pen.colour, alpha=0.12, linewidth=0)
        axes.plot(x[-1:], y[-1:], label=pen.label, **pen.point)
        axes.set_title("Not yet decided" if is_open else f"Decided: {pen.label}")
        axes.set(ylabel="Streams", ylim=(0, 1.08 * max(y.max(), 1)))
        count_axis(axes.yaxis, 5)
    for axes in panels[:-1]:
        axes.set_xlabel("")


def _visible_stages(stages: Times) -> Ints:
    """The places of all the stages, or of the last in each thin slice of time."""
    if len(stages) <= MOST_STEPS:
        return np.arange(len(stages))
    elapsed = (stages - stages[0]).astype(np.float64)
    edges = np.linspace(0, elapsed[-1], MOST_STEPS)
    return np.unique(np.searchsorted(elapsed, edges, "right") - 1)
