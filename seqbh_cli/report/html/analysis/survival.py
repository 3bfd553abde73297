"""Kaplan–Meier curves, with the follow-up that was known at each stream's look."""

from collections.abc import Mapping

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats
from seqbh_cli.report.analysis.findings import Findings
from seqbh_cli.report.charts.marks import BLUE, INK, Curve, Pen
from seqbh_cli.report.charts.scale import Scale, brief
from seqbh_cli.report.html.analysis.effects import verdict
from seqbh_cli.report.html.markup import Content, Html, shortened, stream_name, table, tag
from seqbh_cli.report.html.svg import Chart, key

CURVES_SHOWN, LONGEST_ARM = 12, 40


def kaplan_meier(follow_up: Floats, has_event: Flags) -> tuple[Floats, Floats]:
    """Times from 0 to the longest follow-up, and the share with no event up to and at each."""
    times, events = np.unique(follow_up[has_event], return_counts=True)
    surviving = np.append(1.0, np.cumprod(1 - events / _at_risk(follow_up, times)))
    return np.concatenate([[0.0], times, [follow_up.max()]]), np.append(surviving, surviving[-1])


def survival(findings: Findings, roles: Mapping[str, str]) -> Content:
    result = findings.result
    follows_up = result.design.whose_family(lambda family: family.support.follows_up)
    has_curves = follows_up & result.basis.taken & ~np.isnan(result.examined.arm_sizes[0])
    streams = findings.ranked[has_curves[findings.ranked]].tolist()
    if not streams:
        return ""
    unit = roles.get("value", "") if result.timeline.numeric else "days"
    title = "Follow-up" + f" ({unit})" * bool(unit)
    more = f" Shown are the {CURVES_SHOWN} strongest of {len(streams):,} such streams."
    return [
        tag(
            "p",
            "Each Kaplan–Meier curve estimates the share of an arm that has had no event. It uses "
            "only what was known at the look, and is least sure where few are still at risk.",
            more * (len(streams) > CURVES_SHOWN),
        ),
        tag("div.panels.pairs", (_panel(findings, x, title) for x in streams[:CURVES_SHOWN])),
    ]


def _panel(findings: Findings, stream: int, title: str) -> Html:
    result, label = findings.result, findings.labels[stream]
    time = result.basis.time[[stream]]
    assert result.subjects is not None
    follow_up, has_event, treated = result.subjects.followed(stream, time.item())
    names = [shortened(each, LONGEST_ARM) for each in result.arms.compared(label)]
    pens = Pen(names[0], INK, dashes="--"), Pen(names[1], BLUE)
    across = Scale(0.0, float(follow_up.max(initial=0.0)) or 1.0)
    chart, ticks, rows = Chart(Scale(-0.02, 1.02), "Share with no event"), across.ticks(), []
    for pen, arm in zip(pens, (~treated, treated), strict=True):
        if arm.any():
            times, surviving = kaplan_meier(follow_up[arm], has_event[arm])
            chart.curve(across.place(times), Curve(pen, surviving), steps=True)
        counts = _at_risk(follow_up[arm], np.array(list(ticks))).tolist()
        rows.append([stream_name(pen.label), *(f"{each:,.0f}" for each in counts)])
    as_of = f", as of {shortened(brief(result.timeline.labels(time)[0]))}"
    return tag(
        "div",
        tag("h3", stream_name(label)),
        tag("p", verdict(findings, stream), as_of),
        key(pens),
        chart.finished(across.placed(ticks), title, "Kaplan–Meier curves"),
        table(["At risk", *ticks.values()], rows, words=["At risk"], stacks=False),
    )


def _at_risk(follow_up: Floats, times: Floats) -> Floats:
    return len(follow_up) - np.searchsorted(np.sort(follow_up), times).astype(np.float64)
