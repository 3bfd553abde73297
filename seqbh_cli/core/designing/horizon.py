"""Whether a sequential design's horizon is long enough to decide every stream."""

from typing import NamedTuple

import numpy as np

from seqbh_cli.core.designing.design import Design, StreamGroup
from seqbh_cli.core.standings import LOWER, UPPER

ESTIMATES_TRIED = 201  # between null and alt; odd, to hold the midpoint
STREAMS_TRIED = 200  # of a group


class Shortfall(NamedTuple):
    """Why a stream can end undecided."""

    stream: int
    stretch: float | None = None  # about this many times the horizon would do
    unknown: str | None = None  # or: how long would do depends on this


def shortfall(design: Design) -> Shortfall | None:
    """The worst case, or None if every stream must be decided.

    The last open stream may need B_1 or A_1, so every possible statistic must reach one of them.
    """
    if design.settings.rejective or design.settings.max_n is None:
        return None
    found = [each for group in design.groups if (each := _of_group(design, group))]
    return max(found, key=lambda each: each.stretch or np.inf, default=None)


def _of_group(design: Design, group: StreamGroup) -> Shortfall | None:
    test, table, max_n = group.statistic, group.table, design.settings.max_n or 0.0
    first = int(group.streams[0])
    row = table.row(table.last_look(max_n))
    upper, lower = row[UPPER][0], row[LOWER][0]
    if test.scale != "z":
        return None if lower >= upper else Shortfall(first)
    if test.family.nuisance and not all(each.sd for each in group.hypotheses):
        return Shortfall(first, unknown=test.family.nuisance)
    effect = np.abs(test.alt[group.streams] - test.null[group.streams]) / test.sd[group.streams]
    weakest = group.streams[np.argsort(np.broadcast_to(effect, len(group.streams)))]
    stream = np.repeat(weakest[:STREAMS_TRIED], ESTIMATES_TRIED)
    along = np.resize(np.linspace(0, 1, ESTIMATES_TRIED), len(stream))
    estimate = test.null[stream] + along * (test.alt[stream] - test.null[stream])
    arms = test.family.drawn_into.arms
    statistic = test(
        test.family.typical_state(estimate, test.sd[stream], [max_n / arms] * arms), stream
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        lacking = np.where(statistic >= 0, upper, lower) / statistic
    worst = int(np.nan_to_num(lacking).argmax())
    if lacking[worst] <= 1:
        return None
    stretch = float(lacking[worst] ** 2)  # z grows as the root of the size
    return Shortfall(int(stream[worst]), stretch if np.isfinite(stretch) else None)
