"""Each open stream's chance of rejection, and the size and time of its decision."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.errors import SeqbhError
from seqbh_cli.core.replaying.forecasting.brownian import StandIn
from seqbh_cli.core.replaying.forecasting.course import Course
from seqbh_cli.core.replaying.forecasting.futures import tallies
from seqbh_cli.core.replaying.forecasting.pace import Pace, PacedReplay
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.replaying.running_sums import SO_FAR


@dataclass(frozen=True)
class Forecast:
    """Each array has a place for every stream that the design lists; NaN if there is no figure."""

    effect: str  # "estimate" or "alt"
    reject: Floats
    size: Floats  # the median at a decision
    time: Times
    has_time: Flags
    runs_out: Flags  # most futures reach the horizon, and are accepted only for that
    obstacles: dict[str, Flags]  # each reason for which some open streams have no forecast


@np.errstate(divide="ignore", invalid="ignore")
def forecast(replay: Replay, effect: str, last_time: Times | None) -> Forecast:
    """`last_time` is the study's, or None if its times have no distances.

    Streams that take no more data, or cannot be forecast, keep the standings that they have.
    """
    assert isinstance(replay, PacedReplay)
    now, pace, listed = replay.sums.size, replay.pace(), slice(len(replay.design))
    courses: list[Course] = []
    obstacles: dict[str, Flags] = {}
    waiting = replay.ledger.active & replay.full
    for group in replay.design.groups:
        for found, stream in _courses(replay, group, effect, pace):
            if isinstance(found, Course):
                courses.append(found)
            elif len(stream):
                obstacles.setdefault(found, np.zeros(len(replay.design), bool))[stream] = True
    reject, size = np.full((2, len(now)), np.nan)
    runs_out = np.zeros(len(now), dtype=bool)
    if courses:
        # A stream that has shown no pace is taken to grow in proportion with the others.
        growth = (pace.rate / now)[replay.ledger.active & (pace.rate > 0)]
        rate = np.where(pace.rate > 0, pace.rate, now * (np.median(growth) if len(growth) else 1))
        rejected, stopped = tallies(replay, courses, effect, rate)
        reject[waiting], is_decided = rejected[waiting], stopped.sum(axis=1) >= 0.5
        runs_out[waiting] = ~is_decided[waiting] & replay.design.settings.rejective
        size = np.where(waiting & (is_decided | runs_out), now, np.nan)
        for course in courses:
            stream = course.streams.stream
            reject[stream], size[stream] = rejected[stream], _median(course, stopped[stream])
            runs_out[stream] = np.isnan(size[stream]) & course.ends_in_acceptance
            size[stream] = np.where(runs_out[stream], course.size[:, -1], size[stream])
    elif waiting.any():
        obstacles["only other streams can still decide it"] = waiting[listed]
    time, has_time = pace.reaching(size - now)
    # If the open streams fell silent long ago, their pace says nothing of what is to come.
    has_time = (has_time & (last_time is not None and time >= last_time))[listed]
    return Forecast(
        effect, reject[listed], size[listed], time[listed], has_time, runs_out[listed], obstacles
    )


def _courses(
    replay: PacedReplay, group: StreamGroup, effect: str, pace: Pace
) -> Iterator[tuple[Course | str, Ints]]:
    """The group's streams that still take data, with their course or the reason for none."""
    stream = group.streams[(replay.ledger.active & ~replay.full)[group.streams]]
    example, no_statistic = group.hypotheses[0], "it has no statistic yet"
    if example.null is None:
        yield "a ready statistic does not say how it will move", stream
    elif example.value_cov and example.two_sided:
        yield "the length of a vector does not move as a z does", stream
    elif effect == "alt" and example.alt is None:
        yield "it has no `alt`", stream
    else:
        yield no_statistic, stream[replay.sums.size[stream] <= 0]
        if not len(stream := stream[replay.sums.size[stream] > 0]):
            return
        cells = replay.sums.kept(group.family.accumulator, stream, SO_FAR)
        streams = StandIn.of(group, stream, replay.sums.state(cells))
        known = np.isfinite(streams.score) & (streams.information > 0)
        if example.alt is not None:
            known &= np.isfinite(streams.gap)
        yield no_statistic, stream[~known]
        try:
            if known.any():
                yield Course(streams.only(np.flatnonzero(known)), replay, pace), stream[known]
        except SeqbhError:
            yield "its looks to come are too costly to spend at without `looks`", stream[known]


def _median(course: Course, stopped: Floats) -> Floats:
    """The size at the first look by which half of the futures are decided."""
    by_then = stopped.cumsum(axis=1)
    row, step = np.arange(len(stopped)), (by_then >= 0.5).argmax(axis=1)
    last, first = course.looks[row, step], course.looks[row, np.maximum(step - 1, 0)]
    looks = np.ceil(last - (last - first) * (by_then[row, step] - 0.5) / stopped[row, step])
    is_decided = by_then[:, -1] >= 0.5
    size = course.size_at(np.where(is_decided, looks, 0)[:, None])[:, 0]
    return np.where(is_decided, size, np.nan)
