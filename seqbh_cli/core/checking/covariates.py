"""Checks that covariates were known before the assignment, and shows the other checks past them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.checking.evidence import Departure
from seqbh_cli.core.checking.panel import Panel, summed
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.families.parts.accumulators import Accumulator, Snapshot
from seqbh_cli.core.families.parts.contrast import Contrasted, linearised
from seqbh_cli.core.rows import Rows


def covariates(panel: Panel) -> Iterator[Departure]:
    """The gap between the arms in each covariate, and in the share of subjects who lack it.

    Under randomisation there is none, so any that is clear matters.
    """
    assert panel.covariate is not None
    known = panel.covariate.T[: panel.family.fields["covariates"]]
    cell = panel.periods.of_row if panel.family.checks.cancels_drift else panel.stream
    size = np.bincount(cell)

    def centred(column: Floats) -> Floats:
        return np.asarray(column - (summed(cell, column, 0) / size).take(cell))

    arm = centred(np.asarray(panel.arm, dtype=np.float64))
    spread, freedom = panel.total(arm**2), panel.total(1 - 1 / size.take(cell))
    for column in known:
        lacks = np.isnan(column)
        usual = np.fmin.reduceat(column, panel.starts).take(panel.stream)
        filled = np.where(lacks, 0.0, column - usual)
        usual = panel.total(filled) / panel.total(1.0 * ~lacks)
        filled = centred(np.where(lacks, 0.0, filled - usual.take(panel.stream)))
        for measure, x in ("covariates", filled), ("lacking", centred(1.0 * lacks)):
            score, variance = panel.total(arm * x), panel.total(x**2) / freedom
            # With skew and unequal arms, each of these two is too small on one side.
            noise = np.maximum(spread * variance, panel.total((arm * x) ** 2))
            evidence = np.nan_to_num(score**2 / noise / 2) - np.log(len(known))
            gap = score / spread / (1.0 if measure == "lacking" else np.sqrt(variance))
            yield Departure(measure, gap, np.where(spread > 0, 1.0, np.nan), evidence)


def as_tested(family: Family, rows: Rows) -> Rows:
    """Each value becomes its arm's mean or ratio, plus the subject's part in the error of that."""
    columns, arms = family.accumulator.columns, family.accumulator.arms
    if not isinstance(family.accumulator, Contrasted) or len(columns) == 1:
        return rows
    accumulator, count = Contrasted(arms, columns=columns), int(rows.stream.max()) + 1
    stream, values = rows.stream, np.array(accumulator.values(replace(rows, size=None)))
    centres = np.array([summed(stream, each, count) for each in values]) / np.bincount(stream)
    values -= centres[:, stream]
    members = [slice(None) if arms == 1 else rows.arm == arm for arm in range(arms)]
    sums = {
        key: summed(stream[own], np.broadcast_to(term, len(stream[own])), count)
        for arm, own in enumerate(members)
        for key, term in accumulator.terms(arm, values[:, own].T, 1.0).items()
    }
    snapshot = Snapshot(np.arange(count), sums, [centres.T] * arms)
    slopes = accumulator.state(snapshot).slopes if arms == 2 else {}
    tested = np.zeros(len(rows))
    for arm, own in zip(Accumulator.state(accumulator, snapshot), members, strict=True):
        (ratio, gradient), at = linearised(arm.mean, columns), stream[own]
        tested[own] = ratio[at]
        for x, weight in {**gradient, **{x: -slope for x, slope in slopes.items()}}.items():
            deviation = values[columns.index(x), own] - (arm.sums[x] / arm.n)[at]
            tested[own] += np.broadcast_to(weight, count)[at] * deviation
    return replace(rows, value=np.nan_to_num(tested))
