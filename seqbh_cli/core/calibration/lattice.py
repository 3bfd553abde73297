"""Crossing probabilities of a statistic of a count, at given looks."""

import math
from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.calibration import budget, counts, ladder
from seqbh_cli.core.calibration.counts import CountMass, Statistic
from seqbh_cli.core.calibration.laws import CountLaw
from seqbh_cli.core.roots import TIE_TOLERANCE

METHOD = "exact recursion"
REMEDY = "give fewer or smaller `looks`, or pass a normal approximation with `family=z`"
NEVER = {1: 2.0**62, -1: -1.0}  # for each sign, a threshold that no count reaches


@dataclass(frozen=True)
class Edge:
    """Where a statistic reaches its bounds. Each array is look × boundary."""

    sign: int  # 1 if large counts cross, −1 if small ones do
    threshold: Floats  # the first count that crosses
    spared: Floats  # the statistic one count short of that
    rejected: Floats  # and at that count

    @classmethod
    def of(
        cls, law: CountLaw, statistic: Statistic, sign: int, bounds: Floats, sizes: Floats
    ) -> "Edge":
        """`statistic` rises with sign × count."""
        sizes = sizes[:, None]
        least, most = np.sort(sign * np.array(counts.support(law, sizes)), axis=0)

        def at(steps: Floats) -> Floats:
            return statistic(sign * np.clip(steps, least, most), sizes)

        short = least - 1 + np.zeros(bounds.shape)  # the furthest count known to fall short
        reached = with_ties(bounds)
        for power in reversed(range(int(np.max(most - least) + 1).bit_length())):
            tried = np.minimum(short + 2**power, most)
            short = np.where(at(tried) < reached, tried, short)
        spared = np.where(short < least, -np.inf, at(short))
        return cls(sign, sign * (short + 1), spared, np.where(short < most, at(short + 1), np.inf))


def with_ties(bounds: Floats) -> Floats:
    """The least values that count as reaching the bounds."""
    return np.asarray(bounds - TIE_TOLERANCE * np.clip(np.abs(bounds), 1, 1e300))


def crossing(law: CountLaw, sizes: Floats, edges: list[Edge]) -> dict[int, Floats]:
    """For each sign, the chance of stopping on that side, for each boundary."""
    shape = edges[0].threshold.shape
    thresholds = {sign: np.full((shape[0], 1), never) for sign, never in NEVER.items()}
    thresholds |= {edge.sign: edge.threshold for edge in edges}
    state, stopped = CountMass.start(shape[1]), np.zeros((2, shape[1]))
    for look, step in enumerate(np.diff(sizes, prepend=0).tolist()):
        state = state.add(*counts.increment(law, step))
        stopped += state.stop(thresholds[-1][look], thresholds[1][look])
        if step > 1 or look % 8 == 0:
            state = state.trimmed()
    return {-1: stopped[0], 1: stopped[1]}


def sizes_of(looks: tuple[float, ...] | None, max_n: float) -> Floats:
    return np.arange(1.0, math.floor(max_n) + 1) if looks is None else np.array(looks, dtype=float)


def check_work(looks: float, variance: float, levels: int, passes: int, remedy: str) -> None:
    """For `passes` over `looks` looks, at the last of which the count has that `variance`."""
    boundaries = max(2 * min(levels, ladder.LATTICE_RUNGS), 12)
    width = 12 * math.sqrt(variance) + 20
    step = min(2 + 20 * math.sqrt(variance / max(looks, 1)), 100)
    one_look = 40e-6 + boundaries * (1e-6 + width * step * 4e-10)
    budget.check_work(passes * looks * one_look, remedy, boundaries * max(looks, 4 * width))
