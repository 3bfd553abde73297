"""Which streams to show first, and a few words on each one's decision."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.standings import UPPER
from seqbh_cli.core.vocabulary import ACCEPT, REJECT
from seqbh_cli.report.plots.content.marks import PENS
from seqbh_cli.report.text import counted, harmless, moment


def by_interest(result: Result) -> Ints:
    """The rejected as they fell, then the open and the accepted, strongest evidence first."""
    outcomes, against_null = result.outcomes, result.sides[UPPER]
    evidence = np.where(np.isnan(against_null), result.latest.statistic, against_null)
    for group in result.design.groups:
        evidence[group.streams] *= -1 if group.table.descending else 1
    is_rejected = outcomes.decision == REJECT
    kind = np.where(is_rejected, 0, 1 + (outcomes.decision == ACCEPT))
    return np.lexsort((-evidence, outcomes.stage * is_rejected, kind))


def group_of(result: Result, stream: int) -> StreamGroup:
    [(group, _)] = result.design.split(np.array([stream]))
    return group


def tally(result: Result) -> str:
    counts = result.counts
    parts = (f"{counts[kind]:,} {pen.label}" for kind, pen in PENS.items() if counts[kind])
    return f"Decisions on {counted(result.design.settings.K, 'stream')}: {', '.join(parts)}"


def selection(result: Result, shown: Ints, among: Ints | None = None) -> list[str]:
    """What was left out of these first streams `by_interest`; nothing if none was."""
    is_rejected = result.outcomes.decision == REJECT
    among = result.outcomes.stream if among is None else among
    if len(shown) == len(among):
        return []
    rejected, kept = (int(is_rejected[each].sum()) for each in (among, shown))
    which = "those with the most evidence against the null, the open ones first"
    if kept < rejected:
        which = f"the first {kept:,} of the {rejected:,} that were rejected"
    elif rejected:
        which = "all that were rejected" + f", then {which}" * (kept < len(shown))
    return [f"Shown are {len(shown):,} of {counted(len(among), 'stream')}: {which}."]


def verdicts(result: Result, streams: Ints) -> list[str]:
    outcomes = result.outcomes[streams]
    stops = iter(result.timeline.labels(result.stage_times[outcomes.stage[outcomes.stage > 0] - 1]))
    return [
        PENS[decision].label + (f" at {brief(next(stops))}" if stage else "")
        for decision, stage in zip(outcomes.decision.tolist(), outcomes.stage.tolist(), strict=True)
    ]


def brief(time: Any) -> str:
    return moment(time).removesuffix("+00:00")  # `time_title` says UTC


def time_title(result: Result, roles: Mapping[str, str]) -> str:
    """`roles` names the column that plays each part."""
    timeline = result.timeline
    follows_up = any(group.family.support.follows_up for group in result.design.groups)
    if not timeline.timed and not follows_up:
        return f"Row within its {'arm' if result.usage.paired else 'stream'}"
    [example] = timeline.labels(timeline.last)
    is_clock = isinstance(example, datetime)
    kind = "Date" if isinstance(example, date) and not is_clock else "Time"
    columns = roles.get("time", "")
    if follows_up:  # a subject counts at the end of its follow-up
        kind = kind if timeline.timed else "Follow-up"
        columns = " + ".join(filter(None, [columns, roles.get("value")]))
    details = ", ".join(filter(None, [columns, "UTC" if is_clock and example.tzinfo else ""]))
    return harmless(f"{kind} ({details})" if details and details.lower() != kind.lower() else kind)
