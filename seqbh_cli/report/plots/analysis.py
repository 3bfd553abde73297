"""The figure of `analyze`: each stream's path, and a timeline of the decisions."""

import math
from collections.abc import Mapping

from matplotlib.figure import Figure

from seqbh_cli.core.replaying.result import Result
from seqbh_cli.core.vocabulary import ACCEPT, UNDECIDED
from seqbh_cli.report.plots import PATHS_UP_TO
from seqbh_cli.report.plots.names import fitted, told_apart
from seqbh_cli.report.plots.page import WIDTH, Page
from seqbh_cli.report.plots.paths import draw_path, stream_paths
from seqbh_cli.report.plots.style import LOOKS, styled
from seqbh_cli.report.plots.time_axis import TimeAxis
from seqbh_cli.report.plots.timeline import TOTALS, draw_lanes, draw_totals
from seqbh_cli.report.text import counted, moment

# In inches.
LANE_HEIGHT, TIMELINE_FRAME, TOTAL_HEIGHT, AXIS_LABELS, NAME_ROOM = 0.2, 0.95, 1.9, 0.7, 2.6


@styled()
def draw_analysis(result: Result, roles: Mapping[str, str] | None = None) -> Figure:
    if result.history is not None and result.design.settings.K <= PATHS_UP_TO:
        return _with_paths(result)
    notes = [f"Paths are drawn for up to {PATHS_UP_TO} streams. Each panel has its own scale."]
    page = _page(result, [TOTALS * TOTAL_HEIGHT], notes)
    draw_totals(page.panels(0, TOTALS, 1), result, TimeAxis(result))
    return page.finished()


def _with_paths(result: Result) -> Figure:
    clock = TimeAxis(result)
    design, paths = result.design, stream_paths(result)
    count = len(paths)
    most_columns = 3 if clock.has_clock_times else 4  # a timestamp needs a wide title
    columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), most_columns)
    heights = [
        math.ceil(count / columns) * (2.1 if columns > 2 else 2.9),
        TIMELINE_FRAME + count * LANE_HEIGHT,
    ]
    page = _page(result, heights, _reading_notes(result))
    panels, inches = page.panels(0, count, columns), WIDTH / columns - AXIS_LABELS
    titles = told_apart(design.labels, inches)
    for group in design.groups:
        for stream in group.streams.tolist():
            axes, path = panels[stream], paths[stream]
            draw_path(axes, path, group, LOOKS[int(result.outcomes.decision[stream])], clock)
            clock.dress(axes, path.time, inches)
            axes.set_title(f"{titles[stream]}\n{fitted(_verdict(result, stream), inches)}")
    [timeline] = page.panels(1, 1, 1)
    draw_lanes(timeline, result, paths, told_apart(design.labels, NAME_ROOM), clock)
    return page.finished()


def _page(result: Result, heights: list[float], notes: list[str]) -> Page:
    design, counts, K = result.design, result.counts, result.design.settings.K
    tally = ", ".join(f"{counts[kind]:,} {LOOKS[kind].word}" for kind in LOOKS if counts[kind])
    notes = [*notes, "Decisions are on each stream's null hypothesis."]
    if design.settings.rejective and counts[ACCEPT]:
        notes.append("Streams not rejected by the end of the study are accepted then.")
    if counts[UNDECIDED]:
        notes.append("Undecided streams were still open when the study ended.")
    if unlisted := K - len(design):
        notes.append(f"The totals include {counted(unlisted, 'stream')} with no data.")
    return Page(f"Decisions on {counted(K, 'stream')}: {tally}", design, heights, notes)


def _reading_notes(result: Result) -> list[str]:
    notes = [
        "A boundary is the critical value in force for that stream at that look; it moves as "
        "other streams cross theirs or are decided.",
        "It is left out where it cannot be crossed or is far off.",
        "Each panel has its own scales.",
    ]
    if result.design.settings.remembers:
        notes.append(
            "Crossings are remembered, so a stream can stop away from its boundary, on the "
            "strength of an earlier look."
        )
    return notes


def _verdict(result: Result, stream: int) -> str:
    outcomes = result.outcomes
    word, stage = LOOKS[int(outcomes.decision[stream])].word, outcomes.stage[stream]
    if not stage:
        return word
    [label] = result.timeline.labels(result.stage_times[[stage - 1]])
    return f"{word} at {moment(label).removesuffix('+00:00')}"  # the axis says UTC
