"""Many simulated studies at once, as flat arrays of the streams that are still sampled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Values
from seqbh_cli.core.designing.design import Cohort
from seqbh_cli.core.families import sampled_as
from seqbh_cli.core.families.base import Arm, Sums
from seqbh_cli.core.rows import CONTROL, NO_ARM, Rows
from seqbh_cli.core.simulating.scenario import Scenario
from seqbh_cli.core.statistic import PerStream

Recorder = Callable[[Rows], None]


class Flock:
    """The streams of one cohort in all the studies, in order of study. All have one size."""

    def __init__(self, scenario: Scenario, cohort: Cohort, studies: int) -> None:
        self.cohort = cohort
        self.family = sampled_as(cohort.statistic.family)
        self.study = np.repeat(np.arange(studies), len(cohort.streams))
        self.stream = np.tile(cohort.streams, studies)
        self._means = [PerStream(cohort.streams, each) for each in scenario.arm_means(cohort)]
        self._sd = PerStream(cohort.streams, scenario.sd(cohort))
        shape = (len(self.stream), *([self.family.dimension] if self.family.dimension > 1 else []))
        self._sizes = [0.0] * self.family.arms
        self._totals = [np.zeros(shape) for _ in self._sizes]
        self._squares = [np.zeros(shape) for _ in self._sizes if self.family.needs_squares]
        remembers = scenario.design.settings.remembers
        # The standing, and the highest and lowest so far.
        self.memory: list[Ints] = [
            np.zeros(len(self.stream), np.intp) for _ in range(3 * remembers)
        ]

    def __len__(self) -> int:
        return len(self.stream)

    def shares(self, size: float) -> list[float]:
        """Each arm's part of this size. Subjects go to control and treatment in turn."""
        if self.family.arms == 1:
            return [size]
        control = math.ceil(size / 2) if self.family.whole_sizes else size / 2
        return [control, size - control]

    def grow(
        self,
        rng: np.random.Generator,
        size: float,
        scores: Callable[["Flock", int], Floats] | None,
        record: Recorder | None,
    ) -> None:
        for arm, share in enumerate(self.shares(size)):
            step = share - self._sizes[arm]
            if not step:
                continue
            mean, sd = self._means[arm][self.stream], self._sd[self.stream]
            # Drawn about the true mean, so that a huge mean costs no digits.
            centre = 0.0 if self.family.centred else mean
            if scores is None:
                drawn = self.family.draw(rng, centre, sd, step, len(self))
            else:
                drawn = self.family.from_scores(scores(self, arm), centre, sd, step)
            self._sizes[arm] = share
            self._totals[arm] += drawn
            if self._squares:
                self._squares[arm] += drawn**2
            if record is not None:
                record(self._first_study(arm, size, step, drawn))

    def sums(self) -> Sums:
        centres = [means[self.stream] if self.family.centred else 0.0 for means in self._means]
        squares: Sequence[Values] = self._squares or [0.0] * len(centres)
        sizes = map(np.float64, self._sizes)  # which, unlike a float, may be divided by
        sums = list(map(Arm, sizes, self._totals, squares, centres))
        if self.family is not self.cohort.statistic.family:
            return [Arm(sums[0].n, self.family.root(sums, 0.0, 1.0))]
        return sums

    def keep(self, wanted: Flags) -> None:
        self.study, self.stream = self.study[wanted], self.stream[wanted]
        self._totals = [total[wanted] for total in self._totals]
        self._squares = [squares[wanted] for squares in self._squares]
        self.memory = [standing[wanted] for standing in self.memory]

    def _first_study(self, arm: int, size: float, step: float, drawn: Floats) -> Rows:
        count = int(np.searchsorted(self.study, 1))
        stream, value = self.stream[:count], drawn[:count]
        if self.family.centred:
            value = value + step * self._means[arm][stream]
        label = np.full(count, NO_ARM if self.family.arms == 1 else CONTROL + arm)
        rows = Rows(stream, np.full(count, size), value, stream, np.full(count, step), label)
        if self.family is self.cohort.statistic.family:
            return rows
        return replace(rows, value=self.sums()[0].total[:count], size=rows.time)


class Sampler:
    """Draws the data of some studies of one scenario."""

    def __init__(
        self,
        scenario: Scenario,
        studies: int,
        rng: np.random.Generator,
        record: Recorder | None = None,
    ) -> None:
        self.flocks = [Flock(scenario, cohort, studies) for cohort in scenario.design.cohorts]
        self._dependence, self._studies = scenario.dependence, studies
        self._rng, self._record = rng, record

    def grow(self, size: float) -> None:
        """Sample every stream that is left up to this size."""
        self.flocks = [flock for flock in self.flocks if len(flock)]
        scores = None if self._dependence is None else self._shared_scores()
        for flock in self.flocks:
            flock.grow(self._rng, size, scores, self._record)

    def _shared_scores(self) -> Callable[[Flock, int], Floats]:
        """Scores of this step's subjects, drawn once for all streams when first asked for."""
        running = np.zeros(self._studies, dtype=bool)
        for flock in self.flocks:
            running[flock.study] = True
        row = np.cumsum(running) - 1
        drawn: dict[tuple[int, int], Floats] = {}
        first_arm: dict[Flock, int] = {}

        def scores(flock: Flock, arm: int) -> Floats:
            assert self._dependence is not None
            subject = arm - first_arm.setdefault(flock, arm)
            columns = []
            for axis in range(flock.family.dimension):
                if (subject, axis) not in drawn:
                    drawn[subject, axis] = self._dependence.scores(self._rng, int(row[-1]) + 1)
                columns.append(drawn[subject, axis][row.take(flock.study), flock.stream])
            return columns[0] if len(columns) == 1 else np.stack(columns, axis=1)

        return scores
