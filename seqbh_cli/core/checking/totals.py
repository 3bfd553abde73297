"""Whether rows that were read as separate groups are running totals."""

from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats
from seqbh_cli.core.checking.evidence import Departure
from seqbh_cli.core.checking.panel import Panel, summed

MOST_FALLS = 0.1  # as a share of the steps, for totals may be revised


def only_rises(panel: Panel) -> Flags:
    """The streams whose sizes grow as totals do; or whose counts do, if the size is constant."""
    earlier, later = panel.steps
    stream, size, value = panel.stream[later], panel.size, panel.value
    growth = size[later] - size[earlier]
    if panel.family.support.counts:
        gain = value[later] - value[earlier]
        growth = np.where((growth == 0) | (gain < 0), gain, growth)
    growth = np.where(panel.tick[later] > panel.tick[earlier], growth, -1.0)
    rises, falls = (np.bincount(stream, each, panel.count) for each in (growth > 0, growth < 0))
    return np.asarray((rises > 0) & (falls <= MOST_FALLS * (rises + falls)))


def running_totals(panel: Panel) -> Iterator[Departure]:
    """Rows whose sizes only rise, and whose means move too little to be of separate groups."""
    checks, counts, size = panel.family.checks, panel.family.support.counts, panel.size
    if size.min() == size.max() or not (counts or panel.spread is not None):
        return
    (earlier, later), mean = panel.steps, panel.value / size
    unit = checks.fixed_variance(mean, 1.0)[0] if counts else panel.within[0] / (size - 1)
    is_rise = (size[later] > size[earlier]) & (np.asarray(unit)[later] > 0)
    earlier, later, has_steps = earlier[is_rise], later[is_rise], panel.rows > panel.arms
    stream, step = panel.stream[later], mean[later] - mean[earlier]
    apart, nested = (
        np.asarray(unit)[later] * (1 / size[earlier] + sign / size[later]) for sign in (1, -1)
    )
    evidence = summed(stream, _log_ratio(step, apart, nested), panel.count)
    if panel.arms == 2:  # a drift that both arms share cancels in their difference
        period, sign = panel.periods.of_row[later], 2 * np.take(panel.arm, later) - 1.0
        count = len(panel.periods.stream)
        has_both = (np.bincount(period, minlength=count) == 2) & (summed(period, sign, count) == 0)
        parts = (summed(period, each, count)[has_both] for each in (sign * step, apart, nested))
        compared = summed(panel.periods.stream[has_both], _log_ratio(*parts), panel.count)
        evidence = np.logaddexp(evidence, compared) - np.log(2)
    rising = only_rises(panel)
    # The mean of K likelihood ratios is one too, however the streams depend on each other.
    in_all = np.logaddexp.reduce(np.where(rising, evidence, -np.inf))
    excess = np.where(has_steps, rising & (evidence > 0), np.nan)
    steps = np.bincount(stream, minlength=panel.count) / panel.arms
    yield Departure("totals", np.ceil(steps), excess, np.full(panel.count, in_all))


def _log_ratio(step: Floats, apart: Floats, nested: Floats) -> Floats:
    """For a normal step's variance being that of nested groups, and not of separate ones."""
    return np.asarray(np.log(apart / nested) - step**2 * (1 / nested - 1 / apart)) / 2
