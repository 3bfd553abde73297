"""The power of a few real effects among many true nulls, without drawing the nulls each time.

A stream has no bearing on the others until it is decided. So a study can be run without one of
its real effects, and many stand-ins for that one tried against it: each stops where it first
reaches the level that the others leave in force for it.
"""

from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, stable_order
from seqbh_cli.core.settings import Settings
from seqbh_cli.core.simulating.parallel import ReplicationChunk, Replications
from seqbh_cli.core.simulating.sampling import Sampler, SimulatedStreams
from seqbh_cli.core.simulating.scenario import Scenario
from seqbh_cli.core.simulating.simulation import Estimate, Judge, contests


def power_of(scenario: Scenario, stream: int, studies: Replications, each: int) -> Estimate:
    """The chance that this stream is rejected, from `each` stand-ins in every study."""
    judge = Judge(scenario)
    shares = studies.run(
        lambda chunk: _shares_rejected(scenario, judge, stream, each, chunk),
        scenario.design.settings.K + each,
    )
    return Estimate.of(np.concatenate(shares))


def _shares_rejected(
    scenario: Scenario, judge: Judge, stream: int, each: int, chunk: ReplicationChunk
) -> Floats:
    settings, group = scenario.design.settings, scenario.design.group_of(stream)
    stand_ins = SimulatedStreams(
        scenario, replace(group, streams=np.full(each, stream)), chunk.studies
    )
    others = Sampler(scenario, chunk.studies, chunk.rng)
    for part in others.parts:
        part.keep(part.stream != stream)
    decided, rejected = np.zeros(2 * chunk.studies, dtype=np.intp), np.zeros(chunk.studies)
    for size, steps in scenario.timeline():
        chunk.report(size / (scenario.design.max_n or np.inf))
        others.grow(steps)
        if step := steps.get(group.plan):
            stand_ins.grow(chunk.rng, step, None, None)
        if not any(step.look for step in steps.values()):
            continue
        found = [judge.beyond(part, steps) for part in others.parts]
        in_force = _levels_for_one_more(settings, *contests(others.parts, found), decided)
        judge.decide(others.parts, found, decided)

        tried = judge.beyond(stand_ins, steps)
        contest, standing = contests([stand_ins], [tried])
        stops = settings.K + 1 - np.abs(standing) <= in_force.take(contest)
        rejected += np.bincount(contest[stops], minlength=len(decided))[::2]
        stand_ins.keep(np.bincount(tried.places[stops], minlength=len(stand_ins)) == 0)
        if not len(stand_ins):
            break
    return rejected / each


def _levels_for_one_more(settings: Settings, contest: Ints, standing: Ints, decided: Ints) -> Ints:
    """In each contest, the level that a further stream would have to reach."""
    counts, order = np.bincount(contest, minlength=len(decided)), stable_order(contest)
    column = np.arange(len(contest)) - (np.cumsum(counts) - counts).repeat(counts)
    table = np.zeros((len(decided), counts.max() + 1), dtype=np.intp)
    table[contest[order], column] = np.abs(standing[order])
    return settings.rule.levels_in_force(table, decided, settings.K)[:, -1]
