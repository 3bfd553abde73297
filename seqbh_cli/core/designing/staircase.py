"""How many of some increasing thresholds a score has reached."""

from functools import cached_property

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints

BUCKETS_A_STEP = 16  # Wald's values then fall one to a bucket
MOST_IN_A_BUCKET = 4
WORTH_AN_INDEX = 4096  # scores
MOST_STEPS_INDEXED = 1 << 18


class Staircase:
    """`np.searchsorted`, with an index of equal buckets that is several times faster in bulk."""

    def __init__(self, steps: Floats) -> None:
        self.steps = steps

    def reached(self, scores: Floats) -> Ints:
        is_worth_it = len(scores) >= WORTH_AN_INDEX and len(self.steps) <= MOST_STEPS_INDEXED
        if not is_worth_it or self._index is None:
            return np.searchsorted(self.steps, scores, "right")
        below, crowding, padded = self._index
        # Bucketing is monotone, so only the steps that share a score's bucket are in doubt.
        count = below.take(self._bucket(scores))
        for _ in range(crowding):
            count += scores >= padded.take(count)
        return count

    @cached_property
    def _index(self) -> tuple[Ints, int, Floats] | None:
        if not (np.isfinite(self.steps).all() and np.ptp(self.steps) > 1e-100):
            return None
        within = np.bincount(self._bucket(self.steps))
        if within.max() > MOST_IN_A_BUCKET:
            return None
        return np.cumsum(within) - within, int(within.max()), np.append(self.steps, np.nan)

    def _bucket(self, scores: Floats) -> Ints:
        low, high = self.steps[[0, -1]]
        offset = np.clip(scores, low, high)
        offset -= low
        offset *= BUCKETS_A_STEP * len(self.steps) / (high - low)
        return np.asarray(offset.astype(np.intp))
