"""Whether a sequential design's horizon is long enough to decide every stream."""

from typing import NamedTuple

import numpy as np

from seqbh_cli.core.designing.design import Cohort, Design
from seqbh_cli.core.families import sampled_as
from seqbh_cli.core.families.base import Arm
from seqbh_cli.core.stepup import LOWER, UPPER

ESTIMATES_TRIED = 201  # between null and alt; odd, to hold the midpoint
STREAMS_TRIED = 200  # of a cohort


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
    found = [each for cohort in design.cohorts if (each := _of_cohort(design, cohort))]
    return max(found, key=lambda each: each.stretch or np.inf, default=None)


def _of_cohort(design: Design, cohort: Cohort) -> Shortfall | None:
    test, table, max_n = cohort.statistic, cohort.table, design.settings.max_n or 0.0
    first = int(cohort.streams[0])
    row = table.row(table.last_look(max_n))
    upper, lower = row[UPPER][0], row[LOWER][0]
    if test.scale != "z":
        return None if lower >= upper else Shortfall(first)
    has_sd = all((design.hypotheses or ())[stream].sd for stream in cohort.streams)
    if test.family.nuisance and not has_sd:
        return Shortfall(first, unknown=test.family.nuisance)
    effect = np.abs(test.alt[cohort.streams] - test.null[cohort.streams]) / test.sd[cohort.streams]
    weakest = cohort.streams[np.argsort(np.broadcast_to(effect, len(cohort.streams)))]
    stream = np.repeat(weakest[:STREAMS_TRIED], ESTIMATES_TRIED)
    along = np.resize(np.linspace(0, 1, ESTIMATES_TRIED), len(stream))
    estimate = test.null[stream] + along * (test.alt[stream] - test.null[stream])
    family, sd = sampled_as(test.family), test.sd[stream]
    n = np.float64(max_n / family.arms)
    sums = []
    for mean in family.arm_means(estimate, family.baseline):
        shape = (len(stream), family.dimension) if family.dimension > 1 else len(stream)
        total = (
            family.from_scores(np.zeros(shape), mean, sd, n) if family.dimension > 1 else n * mean
        )
        sums.append(Arm(n, 0 * total, n * sd**2, mean) if family.centred else Arm(n, total))
    if family is not test.family:
        sums = [Arm(n, family.root(sums, 0.0, 1.0))]
    statistic = test(sums, stream)
    with np.errstate(divide="ignore", invalid="ignore"):
        lacking = np.where(statistic >= 0, upper, lower) / statistic
    worst = int(np.nan_to_num(lacking).argmax())
    if lacking[worst] <= 1:
        return None
    stretch = float(lacking[worst] ** 2)  # z grows as the root of the size
    return Shortfall(int(stream[worst]), stretch if np.isfinite(stretch) else None)
