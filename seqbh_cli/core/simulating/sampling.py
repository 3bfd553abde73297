"""Many simulated studies at once, as flat arrays of the streams that are still sampled."""

from collections.abc import Callable, Mapping

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.families.parts.accumulators import Snapshot, State, Terms, taken
from seqbh_cli.core.rows import CONTROL, NO_ARM, Rows
from seqbh_cli.core.simulating.scenario import Draw, Scenario
from seqbh_cli.core.statistic import PerStream

Recorder = Callable[[Rows], None]


class SimulatedStreams:
    """The streams of one group in all the studies, in order of study. All have one size."""

    def __init__(self, scenario: Scenario, group: StreamGroup, studies: int) -> None:
        self.group, self.family = group, scenario.drawn_as(group)
        self._accumulator = self.family.drawn_into
        self.study = np.repeat(np.arange(studies), len(group.streams))
        self.stream = np.tile(group.streams, studies)
        self._means = [PerStream(group.streams, each) for each in scenario.arm_means(group)]
        self._sd = PerStream(group.streams, scenario.sd(group))
        self._sizes = [0.0] * self._accumulator.arms
        nothing = self._accumulator.no_terms
        self._sums = nothing(len(self))
        # Strata take a time's terms all at once.
        self._unfinished = nothing(len(self)) if self._accumulator.needs_strata else {}
        # The standing, which lasts through other plans' looks, and the best so far on each side.
        kept = 3 if group.settings.remembers else len(scenario.design.plans) > 1
        self.memory: list[Ints] = [np.zeros(len(self), np.intp) for _ in range(kept)]
        self.examined = 0.0  # the size at the latest look

    def __len__(self) -> int:
        return len(self.stream)

    def grow(
        self,
        rng: np.random.Generator,
        step: Draw,
        scores: Callable[["SimulatedStreams", int], Floats] | None,
        record: Recorder | None,
    ) -> None:
        accumulator, distribution = self._accumulator, self.family.draws.distribution
        if not step.look and self.family.draws.least_group > 1 and not accumulator.squares:
            return
        for arm, share in enumerate(self.family.shares(step.size)):
            if not (added := share - self._sizes[arm]):
                continue
            mean, sd = self._means[arm][self.stream], self._sd[self.stream]
            if scores is None:
                drawn = distribution.draw(rng, mean, sd, added, len(self))
            else:
                drawn = distribution.from_scores(scores(self, arm), mean, sd, added)
            self._sizes[arm] = share
            spread = None
            if distribution.spread and accumulator.needs_spread and added > 1:
                spread = distribution.spread(rng, drawn, sd, added)
            self._add(accumulator.terms(arm, drawn, added, spread), self._unfinished or self._sums)
            if record is not None:
                record(self._first_study(arm, step.time, added, drawn))
        if self._unfinished and step.look:
            self._add(accumulator.of_a_time(self._unfinished), self._sums)
            self._unfinished = accumulator.no_terms(len(self))

    def _add(self, terms: Terms, sums: Terms) -> None:
        accumulator = self._accumulator
        added = accumulator.with_history(terms, lambda key, held: (terms[key], sums[held]))
        for key, term in added.items():
            if accumulator.adds(key):
                sums[key] += term
            else:
                sums[key] = term

    def state(self) -> State:
        centred = self._accumulator.centred
        centres = [means[self.stream] if centred else 0.0 for means in self._means]
        return self._accumulator.state(Snapshot(self.stream, self._sums, centres))

    def keep(self, wanted: Flags) -> None:
        self.study, self.stream = self.study[wanted], self.stream[wanted]
        self._sums, self._unfinished = taken([self._sums, self._unfinished], np.flatnonzero(wanted))
        self.memory = [standing[wanted] for standing in self.memory]

    def _first_study(self, arm: int, time: float, added: float, drawn: Floats) -> Rows:
        count = int(np.searchsorted(self.study, 1))
        stream, value = self.stream[:count], drawn[:count]
        if self._accumulator.centred:
            value = value + added * self._means[arm][stream]
        label = np.full(count, NO_ARM if self._accumulator.arms == 1 else CONTROL + arm)
        rows = Rows(stream, np.full(count, time), value, stream, np.full(count, added), label)
        return self.family.draws.as_data(rows, self.state())


class Sampler:
    """Draws the data of some studies of one scenario."""

    def __init__(
        self,
        scenario: Scenario,
        studies: int,
        rng: np.random.Generator,
        record: Recorder | None = None,
    ) -> None:
        self.parts = [SimulatedStreams(scenario, each, studies) for each in scenario.design.groups]
        self._dependence, self._studies = scenario.dependence, studies
        self._rng, self._record = rng, record

    def grow(self, steps: Mapping[int, Draw]) -> None:
        """Sample the streams that are left of these plans, up to the size of their step."""
        self.parts = [part for part in self.parts if len(part)]
        scores = None if self._dependence is None else self._shared_scores()
        for part in self.parts:
            if step := steps.get(part.group.plan):
                part.grow(self._rng, step, scores, self._record)

    def _shared_scores(self) -> Callable[[SimulatedStreams, int], Floats]:
        """Scores of this step's subjects, drawn once for all streams when first asked for."""
        running = np.zeros(self._studies, dtype=bool)
        for part in self.parts:
            running[part.study] = True
        row = np.cumsum(running) - 1
        drawn: dict[tuple[int, int], Floats] = {}
        first_arm: dict[SimulatedStreams, int] = {}

        def scores(part: SimulatedStreams, arm: int) -> Floats:
            assert self._dependence is not None
            subject = arm - first_arm.setdefault(part, arm)
            columns = []
            for axis in range(part.family.accumulator.dimension):
                if (subject, axis) not in drawn:
                    drawn[subject, axis] = self._dependence.scores(self._rng, int(row[-1]) + 1)
                columns.append(drawn[subject, axis][row.take(part.study), part.stream])
            return columns[0] if len(columns) == 1 else np.stack(columns, axis=1)

        return scores
