"""The table of a page: every stream, with each arm's numbers, to be sorted and filtered."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.report.analysis.findings import Findings, Kind
from seqbh_cli.report.analysis.forecast import chance_of
from seqbh_cli.report.charts.scale import brief
from seqbh_cli.report.html.analysis.effects import verdict
from seqbh_cli.report.html.analysis.progress import LookProgress
from seqbh_cli.report.html.markup import Content, Html, paragraphs, shortened, stream_name, tag
from seqbh_cli.report.measures import digits_to_part, measure_of
from seqbh_cli.wording import number

ROWS_SHOWN = 10_000
SHORT_TABLE = 12  # rows; it needs no filter
LONGEST_ARM, LONGEST_TIME = 40, 30  # characters


class Cell(NamedTuple):
    content: Content = ""
    key: float = math.nan  # what it is sorted by, unless by its text


def numbers(findings: Findings, progress: LookProgress, previous: Sequence[str | None]) -> Content:
    streams, arms = findings.ranked[:ROWS_SHOWN], findings.result.arms.labels
    control, treated = (shortened(each, LONGEST_ARM) for each in arms[:2])
    titles = [
        *("Rank", "Stream", "Finding", "Estimate (interval)"),
        *("Observed", control, treated if len(arms) == 2 else "Treatment"),
        *("Progress", "Statistic", "Critical value", "Adjusted p"),
        *("Chance of a finding", "Previous decision"),
    ]
    rows, stops = [], _stops(findings.result, streams)
    for rank, (stream, stop) in enumerate(zip(streams.tolist(), stops, strict=True), 1):
        earlier = Cell((previous[stream] or "") if previous else "")
        rows.append([Cell(f"{rank:,}", rank), *_cells(findings, progress, stream, stop), earlier])
    kinds = [findings.kinds[stream] for stream in streams.tolist()]
    return [
        (tag("p", x, " The command's results list them all.") for x in findings.selection(streams)),
        _controls(kinds) if len(rows) > SHORT_TABLE else "",
        _table(titles, rows, kinds),
        tag("p.note", " ".join(_notes(findings))),
    ]


def failed_checks(findings: Findings, stream: int) -> Content:
    failed = findings.failed_checks(stream)
    return _beside(failed and f"fails {failed}", "span.failed")


def _stops(result: Result, streams: Ints) -> list[str]:
    """When each was decided, if it was."""
    stage = result.outcomes.stage[streams]
    times = iter(result.timeline.labels(result.stage_times[stage[stage > 0] - 1]))
    return [f"at {brief(next(times))}" if each else "" for each in stage.tolist()]


def _controls(kinds: Sequence[Kind]) -> Html:
    """Hidden until the script can make them work."""
    present = set(kinds)
    options = [tag("option", kind.value, value=kind.name) for kind in Kind if kind in present]
    return tag(
        "p.controls",
        tag("label", "Name ", Html('<input type="search"/>')),
        tag("label", "Finding ", tag("select", Html('<option value="">any</option>'), options)),
        tag("output"),
        hidden="hidden",
    )


def _table(titles: Sequence[str], rows: Sequence[Sequence[Cell]], kinds: Sequence[Kind]) -> Html:
    """An empty column is left out, and one with no number is sorted by its text."""
    shown = [at for at in range(len(titles)) if any(row[at].content for row in rows)]
    is_named = [at in (1, 2, len(titles) - 1) for at in range(len(titles))]
    head = (tag("th" + ".named" * is_named[at], titles[at], scope="col") for at in shown)

    def cell(at: int, content: Content, key: float) -> Html:
        written = "" if math.isnan(key) else f"{key:.6g}".replace("inf", "Infinity")
        return tag("td", content, data_title=titles[at] * (at > 2), data_key=written)

    body = (
        tag("tr", (cell(at, *row[at]) for at in shown), data_kind=kind.name)
        for row, kind in zip(rows, kinds, strict=True)
    )
    table = tag("table.streams", tag("thead", tag("tr", head)), tag("tbody", body))
    return tag("div.scrolls.wide" + ".long" * (len(rows) > SHORT_TABLE), table)


def _cells(findings: Findings, progress: LookProgress, stream: int, stop: str) -> Iterator[Cell]:
    result, effect = findings.result, findings.effect(stream)
    group = result.design.group_of(stream)
    yield Cell(stream_name(findings.labels[stream]))
    stop = "" if result.design.settings.finished else stop
    when = _beside(shortened(stop, LONGEST_TIME), "small.time")
    yield Cell([verdict(findings, stream), failed_checks(findings, stream), when])
    measure = measure_of(group.family)
    centre, interval = measure.estimated(*effect)
    limits = _beside(interval and f"({interval})", "span.whole")
    estimate = [centre, limits, _beside(measure.name)]
    yield Cell() if math.isnan(effect[0]) else Cell(estimate, effect[0])
    sizes, values = result.examined.arm_sizes[:, stream], result.examined.arm_values[:, stream]
    arms = [_arm(findings, group, *each) for each in zip(sizes, values, strict=True)]
    # An only arm's mean is the estimate, and only its events add anything to that.
    yield arms[0] if group.family.arms == 1 and group.family.support.counts else Cell()
    yield from arms if group.family.arms == 2 else (Cell(), Cell())
    yield _progress(findings, progress, stream, group)
    yield from _evidence(progress, stream)
    p = float(result.outcomes.p_adjusted[stream])
    yield Cell(number(p, digits_to_part([p, result.design.settings.alpha], 3)), p)
    chance = float(result.forecast.reject[stream]) if result.forecast else math.nan
    side = _beside("on the side tested" * bool(result.opposite[stream]))
    yield Cell() if math.isnan(chance) else Cell([chance_of(chance), side], chance)


def _beside(text: str, kind: str = "small") -> Content:
    return [" ", tag(kind, text)] if text else ""


def _arm(findings: Findings, group: StreamGroup, size: float, value: float) -> Cell:
    family, whole = group.family, number(size, 6)
    if not size > 0 or math.isnan(value):
        return Cell()
    if not (family.support.counts or family.support.follows_up):
        return Cell([number(value), _beside(f"mean of {whole}")], value)
    events = value if family.support.follows_up else value * size
    is_share = family.support.whole_sizes
    if group.hypotheses[0].exposure_ratio:
        if not findings.result.arms.sizes:  # the exposures are only relative
            return Cell(number(round(events), 6), events)
        is_share = findings.result.arms.counts_subjects and size % 1 == 0 and value <= 1
    count = number(round(events, 6), 6)
    if not is_share:
        return Cell([f"{count} in {whole}", _beside(f"rate {number(value, 3)}")], value)
    share = 100 * events / size
    digits = digits_to_part([share, 100], 2 + (size >= 1000))
    return Cell(f"{count}/{whole} ({number(share, digits)}%)", share / 100)


def _progress(findings: Findings, progress: LookProgress, stream: int, group: StreamGroup) -> Cell:
    size, max_n = float(progress.sizes[stream]), group.settings.max_n
    text = number(size, 6) + (f" of {number(max_n, 6)}" if max_n else "")
    text += " event" + "s" * ((max_n or size) != 1) if group.family.support.sizes_are_events else ""
    text += f" ({progress.share(stream)})" if max_n else ""
    later = float(findings.result.outcomes.size[stream]) - size
    look = [progress.look(stream), f"{number(later, 6)} more since" * (later > 0)]
    return Cell([text, _beside(", ".join(filter(None, look)))], size)


def _evidence(progress: LookProgress, stream: int) -> tuple[Cell, Cell]:
    lines = list(progress.evidence(stream))
    if not lines:
        return Cell(), Cell()
    statistics: dict[str, None] = {}
    criticals = []
    for statistic, critical, purpose in lines:
        digits = digits_to_part([statistic, critical], 3)
        statistics[number(statistic, digits)] = None
        value = number(critical, digits) if math.isfinite(critical) else "none"
        needs_purpose = len(lines) > 1 or math.isnan(statistic)
        criticals.append([value, _beside(purpose * needs_purpose, "span.note")])
    shown = [each for each in statistics if each]
    return Cell(paragraphs(shown), lines[0][0]), Cell(paragraphs(criticals), lines[0][1])


def _notes(findings: Findings) -> Iterator[str]:
    result = findings.result
    if absent := findings.counts.get(Kind.NO_DATA):
        yield f"The {absent:,} with no data have no names, and so no rows."
    if result.design.settings.finished:
        yield "A finding's statistic reaches the critical value, which eases with each finding."
    else:
        look = "best look, since crossings are remembered"
        yield (
            "A row's figures are of one look: that of the decision, or else the stream's "
            f"{look if result.design.settings.remembers else 'latest'}. Progress is the size then. "
            "A stream is decided when its statistic reaches the critical value, which eases as "
            "other streams are decided."
        )
    if not np.isnan(result.sides[:, result.outcomes.level == 0]).all():
        yield "Of two statistics, each is held against the value beside it."
    if not np.isnan(result.outcomes.p_adjusted).all():
        yield f"An adjusted p is at most {result.design.settings.alpha:g} exactly for a finding."
