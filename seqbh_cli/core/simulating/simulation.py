"""The operating characteristics of a design, by simulation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.progress import Progress
from seqbh_cli.core.rows import Columns, Rows
from seqbh_cli.core.simulating.parallel import ReplicationChunk, Replications
from seqbh_cli.core.simulating.sampling import Recorder, Sampler, SimulatedStreams
from seqbh_cli.core.simulating.scenario import Scenario
from seqbh_cli.core.standings import remembered
from seqbh_cli.core.vocabulary import ACCEPT, REJECT, UNDECIDED

if TYPE_CHECKING:
    from seqbh_cli.core.designing.spending_table import SpendingTable


def any_error(proportion: Floats) -> Floats:
    """1 for each study with a false decision among its decisions, for the familywise rates."""
    return np.ceil(proportion)


class Estimate(NamedTuple):
    value: float
    se: float  # NaN from one replication

    @classmethod
    def of(cls, sample: Floats) -> "Estimate":
        spread = sample.std(ddof=1) if len(sample) > 1 else math.nan
        return cls(float(sample.mean()), float(spread / math.sqrt(len(sample))))


@dataclass(frozen=True)
class Studies(Columns):
    """One row for each simulated study. NaN where the truth leaves a figure undefined."""

    fdp: Floats  # V / (R ∨ 1)
    fnp: Floats  # U / (S ∨ 1)
    missed: Floats  # the same, if every stream that was not rejected counted as accepted
    power: Floats  # the share of false nulls that were rejected
    undecided: Floats
    total_size: Floats
    duration: Floats  # the size at the last decision

    @classmethod
    def of(cls, scenario: Scenario, decision: Ints, size: Floats) -> "Studies":
        true, false = scenario.hypotheses_true
        rejected, accepted = decision == REJECT, decision == ACCEPT
        undefined = np.full(len(decision), np.nan)

        def share(chosen: Flags, wrong: Flags) -> Floats:
            if not (true | false).all():
                return undefined
            return np.asarray(chosen[:, wrong].sum(axis=1) / np.maximum(chosen.sum(axis=1), 1))

        return cls(
            share(rejected, true),
            share(accepted, false),
            share(~rejected, false),
            rejected[:, false].mean(axis=1) if false.any() else undefined,
            (decision == UNDECIDED).mean(axis=1),
            size.sum(axis=1),
            size.max(axis=1),
        )


@dataclass(frozen=True)
class Simulation:
    scenario: Scenario
    studies: Studies
    shares: dict[int, Floats]  # each stream's chance of each decision
    size: Floats  # each stream's mean size
    size_se: Floats
    first_study: Sequence[Rows]  # its data, if asked for


def simulate(
    scenario: Scenario,
    replications: Replications,
    progress: Progress | None = None,
    *,
    keep_first_study: bool = False,
) -> Simulation:
    K, reps = len(scenario.truth), replications.reps
    spent = {id(each): _spending_looks(scenario, each) for each in scenario.design.groups}
    kinds = REJECT, ACCEPT, UNDECIDED

    def work(chunk: ReplicationChunk) -> tuple[Studies, Floats, list[Rows]]:
        data: list[Rows] = []
        record = data.append if keep_first_study and chunk.number == 0 else None
        decision, size = _run(scenario, chunk, spent, record)
        by_stream = [*(decision == kind for kind in kinds), size, size**2]
        sums = np.array([each.sum(axis=0) for each in by_stream])
        return Studies.of(scenario, decision, size), sums, data

    studies, first_study, means = [], [], np.zeros((len(kinds) + 2, K))
    for part, sums, data in replications.run(work, K, progress=progress):
        studies.append(part)
        first_study += data
        means += sums
    *shares, size, squares = means / reps
    size_se = np.sqrt(np.maximum(squares - size**2, 0.0) / (reps - 1 or np.nan))
    by_kind = dict(zip(kinds, shares, strict=True))
    return Simulation(scenario, Studies.join(studies), by_kind, size, size_se, first_study)


def _spending_looks(scenario: Scenario, group: StreamGroup) -> list[int] | None:
    """With a spending function and no planned looks, every size is one."""
    if not group.table.spends:
        return None
    table, looks = cast("SpendingTable", group.table), [0]
    family, max_n = group.family, scenario.design.settings.max_n
    for size, _, _ in (step for step in scenario.steps(None, max_n) if step.look):
        state = family.typical_state(scenario.truth[group.streams[:1]], 1.0, family.shares(size))
        information = float(np.max(family.information(state)))
        looks.append(table.after(looks[-1], size, information, size == max_n))
    return looks


def _run(
    scenario: Scenario,
    chunk: ReplicationChunk,
    spent: dict[int, list[int] | None],
    record: Recorder | None,
) -> tuple[Ints, Floats]:
    """The decision and the final size of each stream, a row for each study."""
    settings = scenario.design.settings
    shape = chunk.studies, settings.K
    decision = np.full(shape, ACCEPT if settings.rejective else UNDECIDED, dtype=np.int8)
    final_size = np.full(shape, settings.max_n or np.nan)
    decided = np.zeros(2 * chunk.studies, dtype=np.intp)  # r and a of each study in turn
    sampler, left = Sampler(scenario, chunk.studies, chunk.rng, record), decision.size
    for step in scenario.steps(settings.looks, settings.max_n):
        size, _, look = step
        chunk.report(max(1 - left / decision.size, size / (settings.max_n or math.inf)))
        sampler.grow(step)
        if not look:
            continue
        found = []
        for part in sampler.parts:
            group, looks, state = part.group, spent[id(part.group)], part.state()
            number = looks[look] if looks else look
            statistic = group.statistic.where_beyond(state, part.stream, group.reach)
            statistic = group.on_its_side(statistic, state, part.stream, number, size)
            found.append(_beyond(part, statistic, number, size))
            if size == settings.max_n:
                untested = np.isnan(statistic)
                decision[part.study[untested], part.stream[untested]] = UNDECIDED
        standing = np.concatenate([standings for _, standings in found])
        study = [part.study.take(at) for part, (at, _) in zip(sampler.parts, found, strict=True)]
        contest = 2 * np.concatenate(study) + (standing < 0)
        chosen = np.flatnonzero(settings.rule.choose(contest, standing, decided, settings.K))
        np.add.at(decided, contest.take(chosen), 1)
        start = 0
        for part, (places, _) in zip(sampler.parts, found, strict=True):
            mine = chosen[slice(*np.searchsorted(chosen, [start, start + len(places)]))]
            if len(mine):
                stopped = places.take(mine - start)
                cells = part.study.take(stopped), part.stream.take(stopped)
                decision[cells] = np.where(standing.take(mine) > 0, REJECT, ACCEPT)
                final_size[cells] = size
                wanted = np.ones(len(part), dtype=bool)
                wanted[stopped] = False
                part.keep(wanted)
            start += len(places)
        left -= len(chosen)
        if not left:
            break
    return decision, final_size


def _beyond(part: SimulatedStreams, statistic: Floats, look: int, size: float) -> tuple[Ints, Ints]:
    """The places of the streams that enter the rule, and their standings."""
    places, standings = part.group.beyond(statistic, part.stream, look, size)
    if not part.memory:
        return places, standings
    standing, *best = part.memory
    standing[places], so_far = remembered(standings, [each.take(places) for each in best])
    for each, now in zip(best, so_far, strict=True):
        each[places] = now
    places = np.flatnonzero(standing)
    return places, standing.take(places)
