"""The figure of `analyze`: the effects, each stream's path, and a timeline of the decisions."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.vocabulary import ACCEPT, REJECT, UNDECIDED
from seqbh_cli.report.analysis_summary import guarantee_of
from seqbh_cli.report.plots import PATHS_UP_TO
from seqbh_cli.report.plots.content.forest import Forest, forests
from seqbh_cli.report.plots.content.paths import reading_notes, stream_paths
from seqbh_cli.report.plots.content.streams import by_interest, tally, verdicts
from seqbh_cli.report.plots.forest import NAME_INCHES, draw_forests, forest_height
from seqbh_cli.report.plots.names import fitted, told_apart
from seqbh_cli.report.plots.page import WIDTH, Page
from seqbh_cli.report.plots.paths import draw_path
from seqbh_cli.report.plots.style import styled
from seqbh_cli.report.plots.time_axis import TimeAxis
from seqbh_cli.report.plots.timeline import TOTALS, draw_lanes, draw_totals
from seqbh_cli.report.text import counted

# In inches.
LANE_HEIGHT, TIMELINE_FRAME, TOTAL_HEIGHT, AXIS_LABELS, NAME_ROOM = 0.2, 0.95, 1.5, 0.7, 2.6
EFFECTS_SHOWN, REJECTED_NAMED = 40, 200


@styled()
def draw_analysis(result: Result, roles: Mapping[str, str] | None = None) -> Figure:
    """`roles` names the column that plays each part."""
    clock = TimeAxis(result, roles or {})
    effects, notes = forests(result, EFFECTS_SHOWN)
    has_paths = result.history is not None and result.design.settings.K <= PATHS_UP_TO
    page = (_with_paths if has_paths else _with_totals)(result, clock, effects, notes)
    if effects:
        streams = [effect.stream for forest in effects for effect in forest.effects]
        names = dict(zip(streams, _names(result, streams, NAME_INCHES), strict=True))
        said = dict(zip(streams, verdicts(result, np.array(streams)), strict=True))
        draw_forests(page.panels(0, 1, 1)[0], effects, names, said)
    return page.finished()


def _with_totals(
    result: Result, clock: TimeAxis, effects: Sequence[Forest], notes: list[str]
) -> Page:
    limit = f"Paths are drawn for up to {PATHS_UP_TO} streams."
    notes = [*_rejected_names(result, effects), *notes, limit]
    page = _page(result, effects, [TOTALS * TOTAL_HEIGHT], notes, legend_rows=1)
    draw_totals(page.panels(-1, TOTALS, 1), result, clock)
    return page


def _with_paths(
    result: Result, clock: TimeAxis, effects: Sequence[Forest], notes: list[str]
) -> Page:
    labels = result.design.labels
    streams = np.arange(count := len(labels))
    paths = stream_paths(result, streams)
    most_columns = 3 if clock.has_clock_times else 4  # a timestamp needs a wide title
    columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), most_columns)
    heights = [
        math.ceil(count / columns) * (2.1 if columns > 2 else 2.9),
        TIMELINE_FRAME + count * LANE_HEIGHT,
    ]
    page = _page(result, effects, heights, [*notes, *reading_notes(result, paths)], legend_rows=2)
    panels, inches = page.panels(-2, count, columns), WIDTH / columns - AXIS_LABELS
    titles = zip(told_apart(labels, inches), verdicts(result, streams), strict=True)
    for axes, path, (name, verdict) in zip(panels, paths, titles, strict=True):
        draw_path(axes, path, clock, inches)
        axes.set_title(f"{name}\n{fitted(verdict, inches)}")
    draw_lanes(page.panels(-1, 1, 1)[0], result, paths, told_apart(labels, NAME_ROOM), clock)
    return page


def _page(
    result: Result,
    effects: Sequence[Forest],
    heights: list[float],
    notes: list[str],
    legend_rows: int,
) -> Page:
    return Page(
        tally(result),
        result.design,
        [forest_height(effects), *heights] if effects else heights,
        [*notes, *_decision_notes(result)],
        warnings=guarantee_of(result) if result.findings else (),
        legend_rows=legend_rows,
    )


def _decision_notes(result: Result) -> Iterator[str]:
    design, counts = result.design, result.counts
    yield "Decisions are on each stream's null hypothesis."
    if design.settings.rejective and counts[ACCEPT]:
        yield "Streams not rejected by the end of the study are accepted then."
    if counts[UNDECIDED]:
        yield "Undecided streams were still open when the study ended."
    if unlisted := design.settings.K - len(design):
        yield f"The totals include {counted(unlisted, 'stream')} with no data."


def _rejected_names(result: Result, effects: Sequence[Forest]) -> list[str]:
    """Those that the forest plot does not name, as words for the page to wrap."""
    rejected = by_interest(result)[: result.counts[REJECT]].tolist()
    drawn = {effect.stream for forest in effects for effect in forest.effects}
    others = [stream for stream in rejected if stream not in drawn]
    if not others:
        return []
    *names, last = _names(result, others[:REJECTED_NAMED], NAME_ROOM)
    more = len(others) - REJECTED_NAMED
    ending = f"{last}, and {more:,} more, which the results list." if more > 0 else f"{last}."
    opening = "Rejected, besides those above:" if len(others) < len(rejected) else "Rejected:"
    return [opening, *(f"{name}," for name in names), ending]


def _names(result: Result, streams: Sequence[int], inches: float) -> list[str]:
    labels = result.design.labels
    return told_apart([labels[each] for each in streams], inches, [each + 1 for each in streams])
