"""The figure of `analyze`: each stream's path, and a timeline of the decisions."""

import math

import numpy as np
from matplotlib.figure import Figure

from seqbh_cli.core.replaying.analysis import Analysis
from seqbh_cli.core.replaying.records import time_labels
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.vocabulary import ACCEPT, UNDECIDED
from seqbh_cli.report.plots import PATHS_UP_TO
from seqbh_cli.report.plots.names import fitted, told_apart
from seqbh_cli.report.plots.page import WIDTH, Page
from seqbh_cli.report.plots.paths import draw_path, stream_paths
from seqbh_cli.report.plots.style import LOOKS, styled
from seqbh_cli.report.plots.time_axis import TimeAxis
from seqbh_cli.report.plots.timeline import TOTALS, draw_lanes, draw_totals, stage_times
from seqbh_cli.report.text import counted, moment

# In inches.
LANE_HEIGHT, TIMELINE_FRAME, TOTAL_HEIGHT, AXIS_LABELS, NAME_ROOM = 0.2, 0.95, 1.9, 0.7, 2.6


@styled()
def draw_analysis(analysis: Analysis) -> Figure:
    replay = analysis.replay
    if replay.history is not None and replay.ledger.K <= PATHS_UP_TO:
        return _with_paths(analysis)
    notes = [f"Paths are drawn for up to {PATHS_UP_TO} streams. Each panel has its own scale."]
    page = _page(replay, [TOTALS * TOTAL_HEIGHT], notes)
    draw_totals(page.panels(0, TOTALS, 1), analysis, TimeAxis(analysis))
    return page.finished()


def _with_paths(analysis: Analysis) -> Figure:
    replay, clock = analysis.replay, TimeAxis(analysis)
    design, paths = replay.design, stream_paths(replay)
    count = len(paths)
    most_columns = 3 if clock.has_clock_times else 4  # a timestamp needs a wide title
    columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), most_columns)
    heights = [
        math.ceil(count / columns) * (2.1 if columns > 2 else 2.9),
        TIMELINE_FRAME + count * LANE_HEIGHT,
    ]
    page = _page(replay, heights, _reading_notes(replay))
    panels, inches = page.panels(0, count, columns), WIDTH / columns - AXIS_LABELS
    titles = told_apart(design.labels, inches)
    for cohort in design.cohorts:
        for stream in cohort.streams.tolist():
            axes, path = panels[stream], paths[stream]
            draw_path(axes, path, cohort, LOOKS[int(replay.ledger.decision[stream])], clock)
            clock.dress(axes, path.time, inches)
            axes.set_title(f"{titles[stream]}\n{fitted(_verdict(analysis, stream), inches)}")
    [timeline] = page.panels(1, 1, 1)
    draw_lanes(timeline, replay, paths, told_apart(design.labels, NAME_ROOM), clock)
    return page.finished()


def _page(replay: Replay, heights: list[float], notes: list[str]) -> Page:
    design, ledger = replay.design, replay.ledger
    counts = np.bincount(ledger.decision, minlength=len(LOOKS))
    tally = ", ".join(f"{counts[kind]:,} {LOOKS[kind].word}" for kind in LOOKS if counts[kind])
    notes = [*notes, "Decisions are on each stream's null hypothesis."]
    if design.settings.rejective and counts[ACCEPT]:
        notes.append("Streams not rejected by the end of the study are accepted then.")
    if counts[UNDECIDED]:
        notes.append("Undecided streams were still open when the study ended.")
    if unlisted := ledger.K - len(design):
        notes.append(f"The totals include {counted(unlisted, 'stream')} with no data.")
    return Page(f"Decisions on {counted(ledger.K, 'stream')}: {tally}", design, heights, notes)


def _reading_notes(replay: Replay) -> list[str]:
    notes = [
        "A boundary is the critical value in force for that stream at that look; it moves as "
        "other streams cross theirs or are decided.",
        "It is left out where it cannot be crossed or is far off.",
        "Each panel has its own scales.",
    ]
    if replay.design.settings.remembers:
        notes.append(
            "Crossings are remembered, so a stream can stop away from its boundary, on the "
            "strength of an earlier look."
        )
    return notes


def _verdict(analysis: Analysis, stream: int) -> str:
    ledger = analysis.replay.ledger
    word, stage = LOOKS[int(ledger.decision[stream])].word, ledger.stage[stream]
    if not stage:
        return word
    [label] = time_labels(analysis, stage_times(analysis.replay)[[stage - 1]])
    return f"{word} at {moment(label).removesuffix('+00:00')}"  # the axis says UTC
