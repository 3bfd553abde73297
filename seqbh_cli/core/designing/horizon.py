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
    stretch_on_either_side: float | None = None  # under `sides=boundary`, if that is not in use


def shortfall(design: Design) -> Shortfall | None:
    """The worst case, or None if every stream must be decided.

    The last open stream may need B_1 or A_1, so every possible statistic must reach one of them.
    """
    if design.settings.rejective:
        return None
    found = [each for group in design.groups if group.settings.max_n and (each := _of_group(group))]
    return max(found, key=lambda each: each.stretch or np.inf, default=None)


def _of_group(group: StreamGroup) -> Shortfall | None:
    test, table, max_n = group.statistic, group.table, group.settings.max_n or 0.0
    first = int(group.streams[0])
    row = table.row(table.last_look(max_n))
    upper, lower = row[UPPER][0], row[LOWER][0]
    if test.scale != "z" or test.family.sampler is None:
        return None if lower >= upper else Shortfall(first)
    if test.family.test.nuisance and not all(each.sd for each in group.hypotheses):
        return Shortfall(first, unknown=test.family.test.nuisance)
    effect = np.abs(test.alt[group.streams] - test.null[group.streams]) / test.sd[group.streams]
    weakest = group.streams[np.argsort(np.broadcast_to(effect, len(group.streams)))]
    stream = np.repeat(weakest[:STREAMS_TRIED], ESTIMATES_TRIED)
    along = np.resize(np.linspace(0, 1, ESTIMATES_TRIED), len(stream))
    estimate = test.null[stream] + along * (test.alt[stream] - test.null[stream])
    share, arms = test.family.draws.treated_share, test.family.drawn_into.arms
    sizes = [max_n] if arms == 1 else [max_n * (1 - share), max_n * share]
    state = test.family.typical_state(estimate, test.sd[stream], sizes)
    statistic, sides = test(state, stream), test.both_sides(state, stream)
    assert sides is not None
    with np.errstate(divide="ignore", invalid="ignore"):
        lacking = np.where(statistic >= 0, upper, lower) / statistic
        # The bounds meet once the two roots lie as far apart as they do.
        on_either_side = np.nan_to_num((upper - lower) / (sides[0] - sides[1]))
    lacking = on_either_side if group.takes_either_side else np.nan_to_num(lacking)
    worst = int(lacking.argmax())
    if lacking[worst] <= 1:
        return None
    if not np.isfinite(upper - lower) or lacking[worst] > 1e100:
        return Shortfall(int(stream[worst]))
    # z grows as the root of the size.
    other = None if group.takes_either_side else float(on_either_side.max() ** 2)
    return Shortfall(int(stream[worst]), float(lacking[worst] ** 2), None, other)
