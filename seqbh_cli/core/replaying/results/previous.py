"""Tonight's decisions against those of an earlier run, on which someone may have acted."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.standings import LOWER, UPPER

DECIDED = "reject", "accept"
BOUNDARIES_COMPARED = 20


class Stop(NamedTuple):
    """A row of results. NaN, or an empty time, where it has none."""

    decision: str
    time: str
    size: float
    statistic: float
    boundary: float
    estimate: float


@dataclass(frozen=True)
class Run:
    stops: Mapping[str, Stop]
    readings: Callable[[str], set[object]] = lambda time: {time}  # what one of its times may mean
    # What only JSON records: the settings and options, and each stream's entry in the design.
    settings: Mapping[str, Any] | None = None
    entries: Mapping[str, Any] | None = None


class Change(NamedTuple):
    stream: str
    before: Stop
    now: Stop | None  # None if the stream has gone


class Cause(NamedTuple):
    kind: str  # "K", "design", "data", or "data or design" if the earlier run does not tell
    detail: Sequence[Any] = ()  # K before and now, or the names of the settings that differ


@dataclass(frozen=True)
class Comparison:
    rejected: Sequence[str]  # newly
    accepted: Sequence[str]
    changes: Sequence[Change]  # the decisions that no longer stand as they were
    cause: Cause | None
    altered: Sequence[str]  # the settings that differ, other than as a study goes on
    backdated: Sequence[str]  # open before, but now decided on fewer data than they then had


def compare(before: Run, now: Run, design: Design, *, K_is_fixed: bool) -> Comparison:
    def newly(decision: str) -> list[str]:
        had = {name for name, stop in before.stops.items() if stop.decision == decision}
        return [n for n, stop in now.stops.items() if stop.decision == decision and n not in had]

    @cache
    def is_same_time(earlier: str, later: str) -> bool:
        return earlier in ("", later) or bool(before.readings(earlier) & now.readings(later))

    def stands(stop: Stop, again: Stop | None) -> bool:
        if again is None or again.decision != stop.decision:
            return False
        return is_same_time(stop.time, again.time)

    changes = [
        Change(name, stop, now.stops.get(name))
        for name, stop in before.stops.items()
        if stop.decision in DECIDED and not stands(stop, now.stops.get(name))
    ]
    cause = _cause(before, now, design, K_is_fixed) if changes else None
    # With planned looks, another stream's decision can rightly decide one on its earlier look.
    backdated = [
        name
        for name, stop in ({} if any(p.looks for p in design.plans) else before.stops).items()
        if stop.decision == "continue"
        and (again := now.stops.get(name))
        and again.decision in DECIDED
        and again.size <= stop.size - 1
    ]
    altered = [name for name in _differing(before, now) if name != "final"]
    return Comparison(newly("reject"), newly("accept"), changes, cause, altered, backdated)


def _differing(before: Run, now: Run) -> list[str]:
    """More looks after the earlier ones are no difference."""
    if not (before.settings and now.settings):
        return []
    earlier, later = before.settings, dict(now.settings)
    if earlier.get("look_at") and later.get("look_at"):
        later["look_at"] = later["look_at"][: len(earlier["look_at"])]
    return [name for name in {**earlier, **later} if earlier.get(name) != later.get(name)]


def _cause(before: Run, now: Run, design: Design, K_is_fixed: bool) -> Cause:
    K = design.settings.K
    if before.settings and now.settings:
        differing = _differing(before, now)
        if "K" in differing:
            return Cause("K", (before.settings.get("K"), K))
        entries = now.entries or {}
        is_same = all(entries.get(name, own) == own for name, own in (before.entries or {}).items())
        return Cause("data") if is_same and not differing else Cause("design", differing)
    if len(before.stops) != K and not K_is_fixed:
        return Cause("K", (len(before.stops), K))
    for name, stop in before.stops.items():
        again = now.stops.get(name)
        is_same_data = again and _close(stop.size, again.size) & _close(
            stop.estimate, again.estimate
        )
        if again and is_same_data and abs(stop.statistic - again.statistic) > 1e-6:
            return Cause("design")
    return Cause("data or design" if _has_boundaries(design, before) else "design")


def _has_boundaries(design: Design, before: Run) -> bool:
    """Whether the values that decided streams before are still among their critical values."""
    numbers = {name: number for number, name in enumerate(design.labels)}
    decided = [
        (numbers[name], stop)
        for name, stop in before.stops.items()
        if name in numbers and stop.decision in DECIDED and math.isfinite(stop.boundary + stop.size)
    ]
    for number, stop in decided[:BOUNDARIES_COMPARED]:
        table, levels = design.tables[design.table_of[number]], len(design)  # that can decide
        if table.spends:  # its values depend on the data
            continue
        look, level = np.divmod(np.arange(levels * len(table.upper)), levels)
        stream, size = np.full(len(level), number), np.full(len(level), stop.size)
        values = [
            design.critical(side, level + 1, stream, look + 1, size) for side in (UPPER, LOWER)
        ]
        if not np.isclose(values, stop.boundary, rtol=1e-6, atol=0).any():
            return False
    return True


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-9)
