"""Adds up a shared control's rows once, and gives each of its comparisons only the sums."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Ints, run_starts, stable_order
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.families.parts.accumulators import Accumulator
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.rows import EXTRAS, Rows

# These need no more of a time's rows than their number, their sum and their spread.
_PLAIN_SUMS = (
    Accumulator(arms=2),
    Accumulator(arms=2, centred=True),
    Accumulator(arms=2, centred=True, squares=True),
)


def can_share(
    design: Design, options: DataOptions, rows: Rows, in_design: Callable[[Ints], Ints]
) -> bool:
    """Whether screening a control's row for its first comparison serves for all the others."""
    assert rows.copies is not None
    if options.cumulative or options.per_subject or rows.value.ndim > 1:
        return False
    if rows.variance is not None or rows.having(EXTRAS):
        return False
    if rows.size is not None and (np.isnan(rows.size) & ~np.isnan(rows.value)).any():
        return False
    if not all(group.family.accumulator in _PLAIN_SUMS for group in design.groups):
        return False
    first = np.flatnonzero(np.bincount(rows.stream[rows.copies > 1]))
    comparisons = in_design(first[:, None] + np.arange(rows.copies.max(initial=1)))
    group = np.empty(comparisons.shape, dtype=np.intp)
    for number, (_, these) in enumerate(design.split(comparisons.ravel())):
        group.ravel()[these] = number
    return bool((np.diff(comparisons) == 1).all() and not np.diff(group).any())


def controls_summed(rows: Rows) -> Rows:
    """Screened rows in time order, with one for all that a control has at a time."""
    if rows.copies is None or not (is_shared := rows.copies > 1).any():
        return rows
    rows = replace(rows, size=np.ones(len(rows)) if rows.size is None else rows.size)
    own, shared = rows[~is_shared], rows[is_shared]
    # Sorting by value makes every bit of a sum the same in whatever order its rows came.
    shared = shared[np.lexsort((np.asarray(shared.size), shared.value, shared.stream, shared.time))]
    starts, value, size = run_starts(shared.time, shared.stream), shared.value, shared.size
    assert size is not None
    lengths, n = np.diff(starts, append=len(shared)), np.add.reduceat(size, starts)
    # Measurements keep their digits about one of themselves, and counts stay whole.
    centre = np.where(np.logical_and.reduceat(size == 1, starts), value[starts], 0.0)
    value = value - centre.repeat(lengths)
    total = np.add.reduceat(value, starts)
    spread = np.add.reduceat((value - (total / n).repeat(lengths) * size) ** 2 / size, starts)
    sums = replace(shared[starts], value=total + centre * n, size=n, spread=spread)
    rows = Rows.join([own, sums])
    return rows[stable_order(rows.time)]
