"""When a departure from the model is both clear and large enough to matter."""

import math
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Values
from seqbh_cli.core.checking.panel import summed

# Evidence is −log of an approximate Chernoff bound, which is several times the chance itself.
LEVEL_OF_ALL_STREAMS, POOLED_LEVEL, LEVEL_ACROSS_TIMES = 0.008, 0.03, 0.003
LEAST_FREEDOM_TO_POOL = 2.5
POWER_STEPS = 4
FAR_OUT = 3.0  # standard errors from the median stream
MOST_SPANS = 64  # of time; one subject can tie streams together at times that are only near
# A variance that is a quarter too small about doubles the chance of a z above 2.6.
MATERIAL_VARIANCE = 0.25
MATERIAL_LOSS = 0.5  # a variance that is this much too large only costs power
LEAST_ROWS_FOR_SHAPE = 8


class Scores(NamedTuple):
    """Uncorrelated terms whose means are 0 under the model."""

    stream: Ints
    tick: Ints
    score: Floats
    variance: Floats
    residual: Floats | None = None  # from which the score is made, to show dependence
    jump: float = 2.0  # the scale of its upper tail, which for a square is 2


class Departure(NamedTuple):
    """One measure of each stream of a panel. NaN where it cannot be taken."""

    measure: str
    size: Floats  # as a user is told it
    excess: Floats  # 0 under the model, and ±1 where it begins to matter
    evidence: Floats
    scores: Scores | None = None  # with which streams can be pooled
    two_sided: bool = False

    def failing(self, K: int) -> Flags:
        excess = np.abs(self.excess) if self.two_sided else self.excess
        is_clear = self.evidence >= math.log(K * (1 + self.two_sided) / LEVEL_OF_ALL_STREAMS)
        # One wild stream says nothing of the others.
        pool = ~is_clear & np.isfinite(self.excess)
        shared = self._shared_direction(pool)
        together = shared * self.excess >= 1
        if shared and (wild := self._far_out(pool, shared) & together).any():
            together = together if self._shared_direction(pool & ~wild) else wild
        return np.asarray((is_clear & (excess >= 1)) | together)

    def _far_out(self, among: Flags, direction: float) -> Flags:
        """The streams that stand apart from the rest, and might carry the pool by themselves."""
        assert self.scores is not None
        stream, _, score, variance, *_ = self.scores
        z = direction * summed(stream, score, len(among))
        z = np.nan_to_num(z / np.sqrt(summed(stream, variance, len(among))))
        return np.asarray(among & (z > np.median(z[among]) + FAR_OUT))

    def _shared_direction(self, among: Flags) -> float:
        """1 or −1 if these streams depart together, and else 0.

        Streams may be dependent within a time, so their scores are also judged by a t across times.
        """
        if self.scores is None or among.sum() < 2:
            return 0.0
        stream, tick, score, variance, residual, jump = self.scores
        weight = np.where(among, summed(stream, variance, len(among)), 0.0)
        excess = weight @ np.where(among, self.excess, 0.0) / weight.sum()
        if not (abs(excess) if self.two_sided else excess) >= 1:
            return 0.0
        these = among.take(stream)
        span = tick * MOST_SPANS // max(tick.max() + 1, MOST_SPANS)
        score, variance = (summed(span, each * these, 0) for each in (score, variance))
        total, expected = np.sign(excess) * score.sum(), variance.sum()
        sides = 1 + self.two_sided
        is_clear = tail(total, expected, jump) >= math.log(sides / POOLED_LEVEL)
        if residual is None or _depend(stream[these], tick[these], span[these], residual[these]):
            freedom = expected**2 / (variance**2).sum() - 1
            scatter = ((score - score.sum() * variance / expected) ** 2).sum() * (1 + 1 / freedom)
            student = freedom / 2 * np.log1p(total**2 / scatter / freedom)
            is_clear &= freedom >= LEAST_FREEDOM_TO_POOL
            is_clear &= student >= math.log(sides / LEVEL_ACROSS_TIMES)
        return float(np.sign(excess) * is_clear)


def _depend(stream: Ints, tick: Ints, span: Ints, residual: Floats) -> bool:
    """Whether the streams move together, at single times or over the spans that gather them."""
    if (at_times := _move_together(stream, tick, residual)) or tick.max() < MOST_SPANS:
        return at_times
    cells, cell = np.unique(stream * MOST_SPANS + span, return_inverse=True)
    return _move_together(cells // MOST_SPANS, cells % MOST_SPANS, summed(cell, residual, 0))


def _move_together(stream: Ints, tick: Ints, residual: Floats) -> bool:
    """Whether the streams share a factor, with one sign or with either."""
    streams, times = (np.count_nonzero(np.bincount(each)) for each in (stream, tick))
    factor, squares = summed(tick, residual, 0), residual @ residual
    # A correlation ρ between K streams adds Kρ² to the relative variance of their squares.
    if (factor @ factor / squares - 1) ** 2 > MATERIAL_VARIANCE * streams:
        return True
    for _ in range(POWER_STEPS):
        factor /= np.sqrt(factor @ factor)
        loading = summed(stream, residual * factor.take(tick), 0)
        factor = summed(tick, residual * loading.take(stream), 0)
    # The largest eigenvalue that independent streams would give (Marchenko and Pastur).
    usual = (math.sqrt(streams) + math.sqrt(times - 1)) ** 2 * squares / streams / (times - 1)
    return bool(loading @ loading > (1 + MATERIAL_VARIANCE) * usual)


def tail(score: Values, variance: Values, jump: Values) -> Floats:
    """The evidence in a score, if its upper tail is that of a gamma variable of scale `jump`."""
    reach = jump * np.maximum(score, 0.0) / variance
    return np.asarray(variance / jump**2 * (reach - np.log1p(reach)))
