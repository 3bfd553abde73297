"""The power of one stream, by carrying the law of its running total from look to look."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.calibration.laws import CountLaw, Gaussian
from seqbh_cli.core.families.parts.accumulators import Accumulator, State
from seqbh_cli.core.families.parts.moments import Moments
from seqbh_cli.core.simulating.scenario import Scenario

MOST_LOOKS, MOST_POINTS, LEAST_POINTS, WORK = 2_000, 1 << 16, 1 << 11, 1 << 20
REACH = 8  # standard deviations


class _Grid(NamedTuple):
    """The totals that a stream may have, on a circle that starts from 0."""

    points: int
    state: Callable[[float], State]  # of each point, at a size
    step: Callable[[float, float], Floats]  # the Fourier transform of what is added between sizes


@np.errstate(divide="ignore", invalid="ignore")
def exact_power(scenario: Scenario) -> float | None:
    """None unless it is a single stream of normal data, or of counts in one arm."""
    group = scenario.design.groups[0]
    settings = group.settings
    looks = len(settings.looks) if settings.looks else settings.max_n or math.inf
    if settings.K > 1 or looks > MOST_LOOKS or group.table.spends:
        return None
    if (grid := _grid(scenario, int(looks))) is None:
        return None
    chances, stream = np.eye(1, grid.points)[0], np.zeros(grid.points, dtype=np.intp)
    power = before = 0.0
    for size, _, look in scenario.steps(settings.looks, settings.max_n):
        if not look:
            continue
        chances = np.fft.irfft(np.fft.rfft(chances) * grid.step(before, size), grid.points)
        state, before = grid.state(size), size
        statistic = group.statistic.where_beyond(state, stream, group.reach)
        statistic = group.on_its_side(statistic, state, stream, look, size)
        standing = group.standings(statistic, stream, look, size)
        power += chances[standing > 0].sum()
        chances[standing != 0] = 0.0
    return float(np.clip(power, 0.0, 1.0))


def _grid(scenario: Scenario, looks: int) -> _Grid | None:
    [group], max_n = scenario.design.groups, scenario.design.max_n or 0.0
    family, truth = group.family, float(scenario.truth[0])
    drawn = family.drawn_into
    if scenario.drawn_as(group) is not family:
        return None
    if not drawn.needs_only_totals or not family.test.scales:
        return None
    law = family.test.law(truth)
    if isinstance(law, Gaussian) and not family.support.counts:
        return _of_measurements(scenario, int(np.clip(WORK // looks, LEAST_POINTS, MOST_POINTS)))
    if not isinstance(law, CountLaw) or drawn != Accumulator():
        return None
    mean = max_n * law.mean
    points = 1 << math.ceil(math.log2(mean + REACH * (math.sqrt(mean) + 3)))
    if points > MOST_POINTS or points * looks > 4 * WORK:
        return None
    counts = np.arange(points, dtype=np.float64)
    one = np.exp(-2j * np.pi * np.fft.rfftfreq(points)) - 1
    logged = law.log_generating(one)
    return _Grid(
        points,
        lambda size: [Moments.of(np.float64(size), np.minimum(counts, law.most(size)))],
        lambda before, size: (
            np.exp(np.maximum(logged.real, -1e3) * (size - before))
            * np.exp(1j * logged.imag * (size - before))
        ),
    )


def _of_measurements(scenario: Scenario, points: int) -> _Grid:
    """The total is z against the truth times √information, which is a Brownian motion."""
    [group], max_n = scenario.design.groups, scenario.design.max_n or 0.0
    family, truth, sd = group.family, scenario.truth, float(scenario.sd(group)[0])
    centre = family.parameter.link(truth)

    def state(linked: Floats, size: float) -> State:
        return family.typical_state(family.parameter.unlink(linked), sd, family.shares(size))

    def information(size: float) -> float:
        if min(family.shares(size)) == 0:
            return 0.0
        step = sd / math.sqrt(size)
        root = family.test.root(state(centre + step, size), truth, sd)
        return float(root[0] / step) ** 2

    width = 2 * REACH * math.sqrt(information(max_n)) or 1.0
    totals = np.fft.fftfreq(points) * width
    decay = (2 * np.pi * np.fft.rfftfreq(points, width / points)) ** 2 / 2
    return _Grid(
        points,
        lambda size: state(centre + totals / information(size), size),
        lambda before, size: np.exp(-decay * (information(size) - information(before))),
    )
