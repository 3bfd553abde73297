"""The operating characteristics of a design, by simulation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.designing.spending_table import SpendingTable
from seqbh_cli.core.errors import Progress
from seqbh_cli.core.rows import Columns, Rows
from seqbh_cli.core.simulating.parallel import ReplicationChunk, Replications
from seqbh_cli.core.simulating.sampling import Recorder, Sampler, SimulatedStreams
from seqbh_cli.core.simulating.scenario import Draw, Scenario
from seqbh_cli.core.standings import remembered
from seqbh_cli.core.vocabulary import ACCEPT, REJECT, UNDECIDED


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
    judge, kinds = Judge(scenario), (REJECT, ACCEPT, UNDECIDED)

    def work(chunk: ReplicationChunk) -> tuple[Studies, Floats, list[Rows]]:
        data: list[Rows] = []
        record = data.append if keep_first_study and chunk.number == 0 else None
        decision, size = _run(scenario, chunk, judge, record)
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
    if not isinstance(table := group.table, SpendingTable):
        return None
    family, max_n = group.family, group.settings.max_n
    first, looks = group.streams[:1], [0]
    baseline = None if scenario.baseline is None else scenario.baseline[first]
    for size, _, _ in (step for step in scenario.steps(None, max_n) if step.look):
        state = family.typical_state(scenario.truth[first], 1.0, family.shares(size), baseline)
        information = float(np.max(family.estimator.information(state)))
        looks.append(table.after(looks[-1], size, information, size == max_n))
    return looks


def _run(
    scenario: Scenario, chunk: ReplicationChunk, judge: "Judge", record: Recorder | None
) -> tuple[Ints, Floats]:
    """The decision and the final size of each stream, a row for each study."""
    settings, longest = scenario.design.settings, scenario.design.max_n or math.inf
    shape = chunk.studies, settings.K
    decision = np.full(shape, ACCEPT if settings.rejective else UNDECIDED, dtype=np.int8)
    final_size = np.full(shape, scenario.design.horizons)
    decided = np.zeros(2 * chunk.studies, dtype=np.intp)  # r and a of each study in turn
    sampler, left = Sampler(scenario, chunk.studies, chunk.rng, record), decision.size
    for size, steps in scenario.timeline():
        chunk.report(max(1 - left / decision.size, size / longest))
        sampler.grow(steps)
        if not any(step.look for step in steps.values()):
            continue
        found = [judge.beyond(part, steps) for part in sampler.parts]
        for part, each in zip(sampler.parts, found, strict=True):
            if size == part.group.settings.max_n:
                untested = np.isnan(each.statistic)
                decision[part.study[untested], part.stream[untested]] = UNDECIDED
        for study, stream, standing, examined in judge.decide(sampler.parts, found, decided):
            decision[study, stream] = np.where(standing > 0, REJECT, ACCEPT)
            final_size[study, stream] = examined
            left -= len(study)
        if all(part.examined == part.group.settings.max_n for part in filter(len, sampler.parts)):
            break
    return decision, final_size


class Beyond(NamedTuple):
    """The streams of a part that enter the rule."""

    places: Ints
    standing: Ints
    statistic: Floats  # of all the part's streams, if this is a look of theirs


def contests(parts: Sequence[SimulatedStreams], found: Sequence[Beyond]) -> tuple[Ints, Ints]:
    """The contest and the standing of each, where study i has the contests 2i and 2i + 1."""
    none = np.empty(0, dtype=np.intp)
    standing = np.concatenate([none, *(each.standing for each in found)])
    study = (part.study.take(each.places) for part, each in zip(parts, found, strict=True))
    return 2 * np.concatenate([none, *study]) + (standing < 0), standing


class Judge:
    """Applies a scenario's design to simulated streams."""

    def __init__(self, scenario: Scenario) -> None:
        self._settings = scenario.design.settings
        self._spent = {
            group.statistic: _spending_looks(scenario, group) for group in scenario.design.groups
        }

    def beyond(self, part: SimulatedStreams, steps: Mapping[int, Draw]) -> Beyond:
        if (step := steps.get(part.group.plan)) is None or not step.look:
            held = np.flatnonzero(part.memory[0])
            return Beyond(held, part.memory[0].take(held), np.empty(0))
        group, state, size = part.group, part.state(), step.size
        part.examined = size
        looks = self._spent[group.statistic]
        number = looks[step.look] if looks else step.look
        statistic = group.statistic.where_beyond(state, part.stream, group.reach)
        statistic = group.on_its_side(statistic, state, part.stream, number, size)
        places, standings = group.beyond(statistic, part.stream, number, size)
        if not part.memory:
            return Beyond(places, standings, statistic)
        standing, *best = part.memory
        if not best:
            standing[:], standing[places] = 0, standings
            return Beyond(places, standings, statistic)
        standing[places], so_far = remembered(standings, [each.take(places) for each in best])
        for each, now in zip(best, so_far, strict=True):
            each[places] = now
        places = np.flatnonzero(standing)
        return Beyond(places, standing.take(places), statistic)

    def decide(
        self, parts: Sequence[SimulatedStreams], found: Sequence[Beyond], decided: Ints
    ) -> list[tuple[Ints, Ints, Ints, float]]:
        """The study, stream, standing and size of those that stop. They join `decided`."""
        (contest, standing), K = contests(parts, found), self._settings.K
        chosen = np.flatnonzero(self._settings.rule.choose(contest, standing, decided, K))
        np.add.at(decided, contest.take(chosen), 1)
        stops: list[tuple[Ints, Ints, Ints, float]] = []
        start = 0
        for part, (places, _, _) in zip(parts, found, strict=True):
            mine = chosen[slice(*np.searchsorted(chosen, [start, start + len(places)]))]
            if len(mine):
                stopped = places.take(mine - start)
                who = part.study[stopped], part.stream[stopped]
                stops.append((*who, standing.take(mine), part.examined))
                wanted = np.ones(len(part), dtype=bool)
                wanted[stopped] = False
                part.keep(wanted)
            start += len(places)
        return stops
