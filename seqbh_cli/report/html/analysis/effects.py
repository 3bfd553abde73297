"""The forest plot of a page, in rows that fit any width."""

from seqbh_cli.report.analysis.findings import Findings
from seqbh_cli.report.charts.forest import NULL, Effect, Forest, forests, key_pens
from seqbh_cli.report.charts.marks import GREY, Pen, colour_of
from seqbh_cli.report.charts.scale import Scale
from seqbh_cli.report.html.markup import Content, Html, stream_name, tag
from seqbh_cli.report.html.svg import key, marker

EFFECTS_SHOWN = 30
ROWS_AN_AXIS = 15  # it is repeated, so that a screen or a printed page always has it


def effects(findings: Findings) -> Content:
    found, notes = forests(findings, EFFECTS_SHOWN)
    if not found:
        return ""
    titles = (tag("span", each) for each in ("Stream", "Estimate (interval)"))
    return [
        tag(
            "p",
            "The square is the estimate, and the line covers the values that the data leave "
            "plausible. Streams in different units have axes of their own.",
        ),
        key([], key_pens(found)),
        tag("div.forest.titles", tag("div", titles)),
        (_forest(findings, each) for each in found),
        tag("p.note", " ".join(notes)),
    ]


def verdict(findings: Findings, stream: int) -> Html:
    tone = f"--tone:{colour_of(findings.kinds[stream])}"
    return tag("span.verdict", findings.verdict(stream), style=tone)


def _forest(findings: Findings, forest: Forest) -> Content:
    rows = []
    for effect in forest.effects:
        name, text = stream_name(findings.labels[effect.stream]), tag("span", effect.text)
        drawn = _interval(effect, forest.scale)
        rows.append(tag("div", name, text, drawn, verdict(findings, effect.stream)))
    axis = tag("div", tag("span.unit", forest.caption), _axis(forest))
    starts = range(0, len(rows), ROWS_AN_AXIS)
    return [tag("div.forest", rows[start : start + ROWS_AN_AXIS], axis) for start in starts]


def _interval(effect: Effect, scale: Scale) -> Html:
    null, ends = _across(float(scale.place(effect.null))), effect.ends(scale)
    drawn = [tag("line", x1=null, x2=null, y2="100%", stroke=NULL.colour)]
    if ends:
        span = {"x1": _across(ends[0][0]), "x2": _across(ends[-1][0]), "y1": "50%", "y2": "50%"}
        drawn.append(tag("line", **span, stroke=effect.colour, stroke_width=2))
    points = [(place, Pen("", effect.colour, arrow)) for place, arrow in ends]
    drawn += [marker(pen, _across(place), "50%") for place, pen in points + effect.points(scale)]
    return tag("svg", drawn, aria_hidden="true")


def _axis(forest: Forest) -> Html:
    drawn = [tag("line", x2="100%", stroke=GREY)]
    for place, label in forest.ticks.items():
        x = _across(place)
        drawn.append(tag("line", x1=x, x2=x, y2=4, stroke=GREY))
        drawn.append(tag("text", label, x=x, y=15, text_anchor="middle"))
    return tag("svg", drawn, aria_hidden="true")


def _across(place: float) -> str:
    return f"{place:.2%}"
