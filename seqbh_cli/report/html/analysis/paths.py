"""Each stream's path on a page, with the reason for its decision."""

from collections.abc import Mapping

import numpy as np

from seqbh_cli.core.arrays import Floats, Times
from seqbh_cli.core.replaying.results.result import Timeline
from seqbh_cli.report.analysis.explanation import reasons
from seqbh_cli.report.analysis.findings import Findings
from seqbh_cli.report.charts.paths import StreamPath, reading_notes, stream_paths
from seqbh_cli.report.charts.scale import Scale, brief, statistic_name, time_title
from seqbh_cli.report.html.analysis.effects import verdict
from seqbh_cli.report.html.document import LONGEST_MESSAGE
from seqbh_cli.report.html.markup import Content, Html, paragraphs, shortened, stream_name, tag
from seqbh_cli.report.html.svg import Chart, key

PATHS_SHOWN = 40
LONGEST_TIME = 19  # characters on an axis
TIME_MARGIN = 0.05  # of the width, at each end
_HOW_TO_READ = (
    "A solid line is the evidence as it grew, and a stream stops when that reaches a dashed "
    "boundary. B and A are the critical values for rejection and acceptance, and alt is the "
    "alternative."
)
_NO_PATHS = (
    "The paths are left out: the study had too many looks to keep, or its data were read only "
    "once, as they arrived."
)


def paths(findings: Findings, roles: Mapping[str, str]) -> Content:
    result, streams = findings.result, findings.ranked[:PATHS_SHOWN]
    charts: list[Content] = [""] * len(streams)
    opening: Content = tag("p", _NO_PATHS)
    if result.history is not None:
        found = stream_paths(result, streams)
        charts = [_chart(path, result.timeline, time_title(result, roles)) for path in found]
        drawn = [path for path in found if not path.absence]
        curves = [curve for path in drawn for curve in (*path.evidence, *path.boundaries)]
        opening = [
            tag("p", _HOW_TO_READ),
            tag("p.note", " ".join(reading_notes(result, found))),
            key(
                [curve.pen for curve in curves if np.isfinite(curve.values).any()],
                [path.pen for path in drawn],
            ),
        ]
    panels = (
        tag(
            "div",
            tag("h3", stream_name(findings.labels[stream])),
            tag("p", verdict(findings, stream)),
            chart,
            tag("p", shortened(" ".join(reasons(result, stream)), LONGEST_MESSAGE)),
        )
        for stream, chart in zip(streams.tolist(), charts, strict=True)
    )
    return [paragraphs(findings.selection(streams)), opening, tag("div.panels", panels)]


def _chart(path: StreamPath, timeline: Timeline, title: str) -> Html:
    if path.absence:
        return Html()
    name = statistic_name(path.group)
    chart, (places, ticks) = Chart(path.scale, name), _time_axis(path.rows.time, timeline)
    for curve in path.boundaries:
        chart.curve(*path.widened(curve, places, 0.0, 1.0), steps=True)
    for curve in path.evidence:
        chart.curve(places, curve, steps=True)
    ends = path.end_values
    chart.points(np.full(len(ends), places[path.end]), ends, path.pen)
    return chart.finished(ticks, title, f"{name} over time, with its boundaries")


def _time_axis(times: Times, timeline: Timeline) -> tuple[Floats, dict[float, str]]:
    """The place of each time, and labels: round numbers, or else some of the times themselves."""
    elapsed = (times - times[0]).astype(np.float64)
    span, room = float(elapsed[-1]), 1 - 2 * TIME_MARGIN
    places = TIME_MARGIN + room * elapsed / span if span else np.full(len(times), 0.5)
    if timeline.numeric and len(times) > 2 and abs(float(times[-1])) < 1e9:
        scale = Scale(float(times[0]), float(times[-1]))
        ticks = scale.placed(scale.ticks(whole=bool((times % 1 == 0).all())))
        if len(ticks) > 1:
            return places, {TIME_MARGIN + room * at: label for at, label in ticks.items()}
    chosen = np.array([0, len(times) - 1])
    labels = (shortened(brief(each), LONGEST_TIME) for each in timeline.labels(times[chosen]))
    return places, dict(zip(places[chosen].tolist(), labels, strict=True))
