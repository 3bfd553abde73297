"""The fixed-sample form of the design's rule, on the same streams, for comparison (section 6)."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.errors import Progress
from seqbh_cli.core.families.parts.accumulators import Accumulator
from seqbh_cli.core.families.parts.moments import Moments
from seqbh_cli.core.simulating.parallel import ReplicationChunk, Replications
from seqbh_cli.core.simulating.sampling import Sampler, SimulatedStreams
from seqbh_cli.core.simulating.scenario import Scenario
from seqbh_cli.core.simulating.simulation import Estimate, Simulation, Studies, any_error
from seqbh_cli.core.vocabulary import ACCEPT, REJECT

COARSE_SIZES, FINE_SIZES = 16, 96
TOOTH_RATIO = 0.85  # how far below the bracket a lucky size is still sought
LONGEST_SEARCH = 64  # times the sequential procedure's mean size


class Fixed(NamedTuple):
    n: float  # of each stream
    fdr: float
    fnr: float
    fwer: float
    fwer2: float


def at_sizes(
    scenario: Scenario,
    sizes: Sequence[float],
    replications: Replications,
    progress: Progress | None = None,
) -> list[Fixed]:
    """The error rates at each of these increasing sizes, from the same simulated paths."""

    def work(chunk: ReplicationChunk) -> Floats:
        sampler, totals = Sampler(scenario, chunk.studies, chunk.rng), []
        for step in scenario.steps(sizes, None):
            chunk.report(step.size / sizes[-1])
            sampler.grow(dict.fromkeys(range(len(scenario.design.plans)), step))
            if step.look:
                studies = _decided(scenario, sampler.parts, chunk.studies)
                rates = np.array([studies.fdp, studies.fnp])
                totals.append(np.append(rates.sum(axis=1), any_error(rates).sum(axis=1)))
        return np.array(totals)

    totals = replications.run(work, len(scenario.truth), purpose=1, progress=progress)
    rates = (np.sum(totals, axis=0) / replications.reps).tolist()
    return [Fixed(size, *pair) for size, pair in zip(sizes, rates, strict=True)]


def matching(
    sequential: Simulation, replications: Replications, progress: Progress | None = None
) -> Fixed | None:
    """The size whose rate of false acceptance is nearest, up to the first that is no worse.

    An undecided stream counts as accepted here, or a design could save by deciding nothing.
    For counts the FNR is saw-toothed in n, so a coarse pass only brackets the match, and every
    size well around it is then tried.
    """
    scenario, missed = sequential.scenario, sequential.studies.missed
    familywise, group = scenario.design.settings.familywise, scenario.least_group
    target = Estimate.of(any_error(missed) if familywise else missed).value
    rate = attrgetter("fwer2" if familywise else "fnr")
    if math.isnan(target) or not scenario.hypotheses_true[1].any():
        return None
    mean_size = float(sequential.size.mean())

    def first_match(low: float, high: float, count: int) -> list[Fixed]:
        """The sizes tried, up to the first match, moving the range until it holds one."""
        while high <= LONGEST_SEARCH * mean_size:
            low = max(math.floor(low), 1)
            whole = high - low < count
            sizes = np.arange(low, high + 1.0) if whole else np.rint(np.geomspace(low, high, count))
            tried = at_sizes(
                scenario, np.unique(np.ceil(sizes / group) * group).tolist(), replications, progress
            )
            matches = [place for place, each in enumerate(tried) if rate(each) <= target]
            if not matches:
                high = math.ceil(1.5 * high)
            elif matches[0] == 0 and low > group:
                low /= 1.5
            else:
                return tried[: matches[0] + 1]
        return []

    tried = first_match(mean_size / 2, math.ceil(3 * mean_size + 4), COARSE_SIZES)
    if len(tried) > 1:
        tried = first_match(TOOTH_RATIO * tried[-2].n, tried[-1].n + 1, FINE_SIZES)
    return min(tried, key=lambda each: abs(rate(each) - target), default=None)


def _decided(scenario: Scenario, parts: list[SimulatedStreams], studies: int) -> Studies:
    settings = scenario.design.settings
    p = np.empty((studies, settings.K))
    for part in parts:
        p[part.study, part.stream] = _p_values(part)
    standing = settings.K - np.searchsorted(settings.levels(settings.alpha), p.ravel())
    beyond = np.flatnonzero(standing)
    none = np.zeros(studies, np.intp)
    chosen = settings.rule.choose(beyond // settings.K, standing[beyond], none, settings.K)
    decision = np.full(p.size, ACCEPT)
    decision[beyond[chosen]] = REJECT
    return Studies.of(scenario, decision.reshape(p.shape), np.zeros((studies, 1)))


@np.errstate(divide="ignore", invalid="ignore")
def _p_values(part: SimulatedStreams) -> Floats:
    """NaN, which is never rejected, where there is no statistic."""
    test, sums = part.group.statistic, part.state()
    family, stream = test.family, part.stream
    inverse: Ints | slice = slice(None)
    are_alike = np.isscalar(test.null[stream]) and np.isscalar(test.sign[stream])
    if are_alike and family.support.counts and family.accumulator == Accumulator():
        # Exact tails are slow, and counts repeat.
        totals, inverse = np.unique(sums[0].total, return_inverse=True)
        sums = [Moments.of(sums[0].n, totals)]
    return test.p_value(sums, stream)[inverse]
