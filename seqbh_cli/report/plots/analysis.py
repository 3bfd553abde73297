"""The figure of `analyze`: the effects, each stream's path, and a timeline of the decisions."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seqbh_cli.core.limits import PATHS_UP_TO
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.vocabulary import ACCEPT, UNDECIDED
from seqbh_cli.report.analysis.findings import Findings, opposite_warnings
from seqbh_cli.report.analysis.summary import guarantee_of
from seqbh_cli.report.charts.forest import forests
from seqbh_cli.report.charts.paths import StreamPath, reading_notes, stream_paths
from seqbh_cli.report.charts.scale import statistic_name
from seqbh_cli.report.plots.axes import TimeAxis, draw_curve, say_instead, value_axis
from seqbh_cli.report.plots.forest import NAME_INCHES, draw_forests, forest_height
from seqbh_cli.report.plots.names import fitted, told_apart
from seqbh_cli.report.plots.page import MARGIN, WIDTH, Page
from seqbh_cli.report.plots.style import styled
from seqbh_cli.report.plots.timeline import TOTALS, draw_lanes, draw_totals
from seqbh_cli.wording import and_more, counted, harmless

# In inches.
LANE_HEIGHT, TIMELINE_FRAME, TOTAL_HEIGHT, AXIS_LABELS, NAME_ROOM = 0.2, 0.95, 1.5, 0.7, 2.6
EFFECTS_SHOWN, FINDINGS_NAMED = 40, 200


@styled()
def draw_analysis(result: Result, roles: Mapping[str, str] | None = None) -> Figure:
    """`roles` names the column that plays each part."""
    clock, findings = TimeAxis(result, roles or {}), Findings(result)
    effects, notes = forests(findings, EFFECTS_SHOWN)
    drawn = [effect.stream for forest in effects for effect in forest.effects]

    def page_with(heights: list[float], notes: list[str], legend_rows: int) -> Page:
        return Page(
            findings.tally(),
            result.design,
            [forest_height(effects), *heights] if effects else heights,
            [*notes, *_decision_notes(result)],
            warnings=guarantee_of(result) if result.findings else (),
            opposite=list(map(harmless, opposite_warnings(result))),
            legend_rows=legend_rows,
        )

    if result.history is not None and result.design.settings.K <= PATHS_UP_TO:
        paths = stream_paths(result, np.arange(len(result.design)))
        columns, heights = _layout(len(paths), clock)
        page = page_with(heights, [*notes, *reading_notes(result, paths)], legend_rows=2)
        _draw_paths(page, columns, findings, paths, clock)
    else:
        limit = f"Paths are drawn for up to {PATHS_UP_TO} streams."
        notes = [*_other_findings(findings, drawn), *notes, limit]
        page = page_with([TOTALS * TOTAL_HEIGHT], notes, legend_rows=1)
        draw_totals(page.panels(-1, TOTALS, 1), result, clock)
    if effects:
        names = dict(zip(drawn, _names(result, drawn, NAME_INCHES), strict=True))
        draw_forests(page.panels(0, 1, 1)[0], effects, names, findings.verdict)
    return page.finished()


def _layout(count: int, clock: TimeAxis) -> tuple[int, list[float]]:
    """The columns for so many paths, and the heights of their band and of the timeline."""
    most_columns = 3 if clock.has_clock_times else 4  # a timestamp needs a wide title
    columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), most_columns)
    height = math.ceil(count / columns) * (2.1 if columns > 2 else 2.9)
    return columns, [height, TIMELINE_FRAME + count * LANE_HEIGHT]


def _draw_paths(
    page: Page, columns: int, findings: Findings, paths: Sequence[StreamPath], clock: TimeAxis
) -> None:
    panels, inches = page.panels(-2, len(paths), columns), WIDTH / columns - AXIS_LABELS
    for stream, name in enumerate(told_apart(findings.labels, inches)):
        draw_path(panels[stream], paths[stream], clock, inches)
        panels[stream].set_title(f"{name}\n{fitted(findings.verdict(stream), inches + MARGIN)}")
    names = told_apart(findings.labels, NAME_ROOM)
    draw_lanes(page.panels(-1, 1, 1)[0], findings.result, paths, names, clock)


def _decision_notes(result: Result) -> Iterator[str]:
    design, counts = result.design, result.counts
    if design.settings.rejective and counts[ACCEPT]:
        yield "A stream with no finding when the study ended may still have an effect."
    if counts[UNDECIDED]:
        yield "Undecided streams were still open when the study ended."
    if unlisted := design.settings.K - len(design):
        yield f"The totals include {counted(unlisted, 'stream')} with no data."


def _other_findings(findings: Findings, drawn: Sequence[int]) -> list[str]:
    """Those that the forest plot does not name, as words for the page to wrap."""
    count = sum(n for kind, n in findings.counts.items() if kind.is_effect)
    others = [stream for stream in findings.ranked[:count].tolist() if stream not in drawn]
    if not others:
        return []
    *names, last = _names(findings.result, others[:FINDINGS_NAMED], NAME_ROOM)
    more = and_more(len(others), FINDINGS_NAMED, after=",")
    ending = f"{last}{more}, which the results list." if more else f"{last}."
    opening = "Effects, besides those above:" if len(others) < count else "Effects:"
    return [opening, *(f"{name}," for name in names), ending]


def _names(result: Result, streams: Sequence[int], inches: float) -> list[str]:
    labels = result.design.labels
    return told_apart([labels[each] for each in streams], inches, [each + 1 for each in streams])


def draw_path(axes: Axes, path: StreamPath, clock: TimeAxis, inches: float) -> None:
    clock.dress(axes, path.rows.time, inches)
    if path.absence:
        say_instead(axes, path.absence)
        return
    x = clock.places(path.rows.time)
    for curve in path.evidence:
        draw_curve(axes, x, curve, drawstyle="steps-post", markersize=7, zorder=3)
    for curve in path.boundaries:
        draw_curve(axes, *path.widened(curve, x, *axes.get_xlim()), drawstyle="steps-post")
    value_axis(axes, statistic_name(path.group), path.scale)
    ends = path.end_values
    axes.plot(np.full(len(ends), x[path.end]), ends, **path.pen.point)
