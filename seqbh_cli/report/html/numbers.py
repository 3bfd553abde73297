"""The table of a page: each stream's decision, with each arm's numbers."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.vocabulary import REJECT
from seqbh_cli.report.design_summary import stated
from seqbh_cli.report.html.effects import verdict
from seqbh_cli.report.html.markup import (
    Content,
    joined,
    paragraphs,
    shortened,
    stream_name,
    table,
    tag,
)
from seqbh_cli.report.plots.content.forest import effect_of
from seqbh_cli.report.plots.content.scale import number
from seqbh_cli.report.plots.content.streams import by_interest, selection, verdicts

OTHERS_SHOWN = 200  # after all the rejected, as far as TABLE_BYTES go
TABLE_BYTES, CELL_BYTES = 1_500_000, 16  # the second is for a cell's markup
_WORDS = "Stream", "Decision", "Previous", "Test", "Failed checks"
_ARMS = "Control n", "Control mean", "Treated n", "Treated mean"


def numbers(result: Result, previous: Sequence[str | None]) -> Content:
    order = by_interest(result)[: result.counts[REJECT] + OTHERS_SHOWN]
    rows, room = [], TABLE_BYTES
    for row in _rows(result, order, previous):
        rows.append({title: joined(cell) for title, cell in row.items()})
        if (room := room - sum(len(each.encode()) + CELL_BYTES for each in rows[-1].values())) < 0:
            break
    left_out = selection(result, order[: len(rows)])
    armed = [row for row in rows if row[_ARMS[0]]]
    return [
        (tag("p", each, " The command's results list them all.") for each in left_out),
        _table([title for title in rows[0] if title not in _ARMS], rows),
        tag("p.note", " ".join(_notes(result))),
        [tag("h3", "Each arm"), _table(["Stream", *_ARMS], armed)] if armed else "",
        paragraphs(_arm_notes(result), "p.note"),
    ]


def _table(titles: Sequence[str], rows: Sequence[Mapping[str, Content]]) -> Content:
    return table(titles, ([row[title] for title in titles] for row in rows), words=_WORDS)


def _rows(
    result: Result, streams: Ints, previous: Sequence[str | None]
) -> Iterator[dict[str, Content]]:
    design, outcomes = result.design, result.outcomes
    hypotheses = None if design.shared_hypothesis() else design.hypotheses
    for stream, decided in zip(streams.tolist(), verdicts(result, streams), strict=True):
        sizes, means = result.arm_sizes[:, stream], result.arm_means[:, stream]
        if np.isnan(sizes[1]):  # an only arm's numbers are the size and the estimate
            sizes = means = np.full(2, np.nan)
        has_estimate = not np.isnan(outcomes.estimate[stream])
        failed = [each.check for each in result.findings if each.streams[stream]]
        yield {
            "Stream": stream_name(design.labels[stream]),
            "Decision": verdict(int(outcomes.decision[stream]), shortened(decided)),
            "Previous": (previous[stream] or "") if previous else "",
            "Test": stated(hypotheses[stream]) if hypotheses else "",
            "Size": number(outcomes.size[stream], 6),
            "Control n": number(sizes[0], 6),
            "Control mean": number(means[0]),
            "Treated n": number(sizes[1], 6),
            "Treated mean": number(means[1]),
            "Estimate (interval)": effect_of(result, stream).text if has_estimate else "",
            "Statistic": number(outcomes.statistic[stream]),
            "Critical value": number(outcomes.boundary[stream]),
            "Adjusted p": number(outcomes.p_adjusted[stream], 3),
            "Failed checks": ", ".join(failed),
        }


def _notes(result: Result) -> Iterator[str]:
    yield "Numbers are as of a stream's decision, or else so far."
    if not np.isnan(result.outcomes.p_adjusted).all():
        yield "An adjusted p is at most α exactly if its stream is rejected."


def _arm_notes(result: Result) -> Iterator[str]:
    groups = result.design.groups
    if any(group.family.support.follows_up for group in groups):
        yield (
            "For survival times the size counts events, n counts subjects, and the mean is the "
            "share of them who have had the event."
        )
    if any(group.hypotheses[0].exposure_ratio for group in groups):
        yield "For a listing of events, the size and n count events."
