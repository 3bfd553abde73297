"""Many futures of one study, in each of which the open streams go on together under the rule."""

from collections.abc import Sequence

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, split_by
from seqbh_cli.core.families.parts.tails import special
from seqbh_cli.core.replaying.forecasting.brownian import BrownianState
from seqbh_cli.core.replaying.forecasting.course import STEPS, Course
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.standings import remembered

PATHS, FEWEST_FUTURES, MOST_FUTURES = 250_000, 200, 20_000
PATHS_AT_ONCE = 1 << 18
SEED = 1


def tallies(
    replay: Replay, courses: Sequence[Course], effect: str, rate: Floats
) -> tuple[Floats, Floats]:
    """For each stream, the share of futures that reject it, and that decide it at each step."""
    rng, rounds = np.random.default_rng(SEED), _rounds(courses, rate)
    streams = int(replay.ledger.active.sum())
    futures = min(max(PATHS // streams, FEWEST_FUTURES), MOST_FUTURES)
    batches = -(-futures // max(PATHS_AT_ONCE // streams, 1))
    rejected, stopped = np.zeros(len(rate)), np.zeros((len(rate), STEPS + 1))
    for _ in range(batches):
        batch = _Futures(replay, count := -(-futures // batches))
        paths = [_Paths(course, effect, count, rng) for course in courses]
        for now in np.unique(np.concatenate([each[each >= 0] for each in rounds])).tolist():
            for own, due in zip(paths, rounds, strict=True):
                rows, steps = np.nonzero(due == now)
                if (wanted := batch.is_open(own.course.streams.stream[rows])).any():
                    batch.look(own, rows[wanted], steps[wanted] + 1)
            stream, step, is_rejected = batch.decide()
            np.add.at(stopped, (stream, step), 1.0)
            rejected += np.bincount(stream[is_rejected], minlength=len(rate))
    return rejected / (batches * count), stopped / (batches * count)


def _rounds(courses: Sequence[Course], rate: Floats) -> list[Ints]:
    """The order in which the steps fall, or −1 for none. Those near in time may share a round."""
    waits = [
        np.where(np.diff(each.looks) > 0, each.size[:, 1:] - each.size[:, :1], np.inf)
        / rate[each.streams.stream, None]
        for each in courses
    ]
    waits = [each.astype(np.float32) for each in waits]  # so that rounding parts no equal times
    times = np.unique(np.concatenate([each[each < np.inf] for each in waits]))
    ends = times[:: -max(len(times) // STEPS, 1)][::-1]
    rounds = []
    for wait in waits:
        step = np.arange(wait.shape[1])
        in_turn = np.maximum.accumulate(np.searchsorted(ends, wait) - step, axis=1) + step
        rounds.append(np.where(wait < np.inf, in_turn, -1))
    return rounds


class _Paths:
    """The scores of a course's streams: a row a stream and a column a future.

    The ends of the paths are drawn first, one from each of as many equally likely slices of their
    law, which takes out most of the error of sampling. The steps then bridge to them.
    """

    def __init__(self, course: Course, effect: str, futures: int, rng: np.random.Generator) -> None:
        self.course, self._rng, streams = course, rng, course.streams
        self._score = np.tile(streams.score[:, None], futures)
        slices = rng.permuted(np.tile(np.arange(futures), (len(self._score), 1)), axis=1)
        noise = special.ndtri((slices + rng.uniform(1e-9, 1 - 1e-9, slices.shape)) / futures)
        span = course.t[:, -1:] - 1
        self._last = self._score + streams.drift(effect)[:, None] * span + noise * np.sqrt(span)

    def advanced(self, rows: Ints, step: Ints) -> Floats:
        """The scores after this step, as the bounds are to see them."""
        course, score = self.course, self._score[rows]
        before, t, last = (course.t[rows, each][:, None] for each in (step - 1, step, -1))
        share = (t - before) / np.maximum(last - before, 1e-300)
        score += share * (self._last[rows] - score)
        score += np.sqrt(share * (last - t)) * self._rng.standard_normal(score.shape, np.float32)
        self._score[rows] = score
        nearer = course.nearer[rows, step][:, None]
        return course.streams.toward_a_bound(rows, score, t, nearer) if nearer.any() else score


class _Futures:
    """Each matrix has a row for each open stream and a column a future."""

    def __init__(self, replay: Replay, count: int) -> None:
        ledger, self._settings, self._count = replay.ledger, replay.design.settings, count
        self._stream, self._row = np.flatnonzero(ledger.active), np.cumsum(ledger.active) - 1
        self._standing, *self._best = (
            np.tile(each[self._stream, None], count)
            for each in (ledger.standing, *(best.standing for best in replay.best))
        )
        self._open = np.ones(self._standing.shape, dtype=bool)
        self._step = np.zeros(len(self._stream), dtype=np.intp)
        self._decided = np.tile(ledger.decided, count)  # r and a of each future in turn

    def is_open(self, stream: Ints) -> Flags:
        return np.asarray(self._open[self._row[stream]].any(axis=1))

    def look(self, paths: _Paths, rows: Ints, step: Ints) -> None:
        course, scores = paths.course, paths.advanced(rows, step)
        group = course.streams.group
        for number, these in split_by(course.number[rows, step]):
            at = rows[these], step[these]
            row = self._row[course.streams.stream[at[0]]]
            self._step[row], is_open = at[1], self._open[row]
            stream, t, size = (
                np.repeat(each, is_open.sum(axis=1))
                for each in (self._stream[row], course.t[at], course.size[at])
            )
            state = BrownianState(stream, scores[these][is_open], t)
            statistic = group.statistic.where_beyond(state, stream, group.reach)
            statistic = group.on_its_side(statistic, state, stream, number, size)
            standing = np.zeros(is_open.shape, dtype=np.intp)
            standing[is_open] = group.standings(statistic, stream, number, size)
            if self._best:
                standing, so_far = remembered(standing, [each[row] for each in self._best])
                self._best[0][row], self._best[1][row] = so_far
                standing = np.where(standing != 0, standing, self._standing[row])
            self._standing[row] = standing

    def decide(self) -> tuple[Ints, Ints, Flags]:
        """The streams that stop in some future, with their steps and whether they are rejected."""
        places = np.flatnonzero(self._standing != 0)
        standing = self._standing.take(places)
        contest = 2 * (places % self._count) + (standing < 0)
        chosen = self._settings.rule.choose(contest, standing, self._decided, self._settings.K)
        self._decided += np.bincount(contest[chosen], minlength=len(self._decided))
        self._standing.flat[places[chosen]], self._open.flat[places[chosen]] = 0, False
        row = places[chosen] // self._count
        return self._stream[row], self._step[row], standing[chosen] > 0
