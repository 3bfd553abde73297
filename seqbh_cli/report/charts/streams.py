"""A few words on which streams are shown, and on times."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.report.analysis.findings import Findings
from seqbh_cli.wording import harmless, moment


def selection(findings: Findings, shown: Ints) -> list[str]:
    """What these first streams of the ranking leave out; nothing if they are all."""
    left = findings.counts.copy()
    for stream in shown.tolist():
        left[findings.kinds[stream]] -= 1
    if len(shown) == len(findings.labels):
        return []
    parts = ", ".join(f"{count:,} {kind.value}" for kind, count in left.items() if count)
    K = findings.result.design.settings.K
    return [f"Shown are the {len(shown):,} strongest of {K:,} streams. Left out: {parts}."]


def stops(result: Result, streams: Ints) -> list[str]:
    """When each was decided, if it was."""
    stage = result.outcomes.stage[streams]
    times = iter(result.timeline.labels(result.stage_times[stage[stage > 0] - 1]))
    return [f"at {brief(next(times))}" if each else "" for each in stage.tolist()]


def brief(time: Any) -> str:
    return moment(time).removesuffix("+00:00")  # `time_title` says UTC


def time_title(result: Result, roles: Mapping[str, str]) -> str:
    """`roles` names the column that plays each part."""
    timeline = result.timeline
    follows_up = result.usage.timing.followed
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
