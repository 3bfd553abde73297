"""What the relabellings of the arms found, and whether that is too much."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import sqrt

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.families.parts.tails import special

CLEARLY = 0.01  # the chance of so many rejections, were the test's rate at the bound
# A study's own rate strays from its test's about as the share in so many trials a choice does.
TRIALS_A_CHOICE = 3


@dataclass(frozen=True)
class AATests:
    rejected: Sequence[Ints]  # the streams, in each relabelling
    bound: float  # on the chance of any rejection
    choices: int  # the times, pairs or subjects that a typical stream has to exchange
    summaries: Flags  # the streams whose rows each sum up an arm's time
    sized: Flags  # those with rows of other sizes than 1
    levelled: Flags  # those whose effect was taken out first

    @property
    def count(self) -> int:
        return len(self.rejected)

    @property
    def rate(self) -> float:
        return sum(len(each) > 0 for each in self.rejected) / self.count

    @property
    def standard_error(self) -> float:
        return sqrt(self.rate * (1 - self.rate) / self.count)

    @property
    def stream_rates(self) -> Floats:
        return self._stream_counts / self.count

    @property
    def can_fail(self) -> bool:
        return self.too_many <= self.count

    @cached_property
    def too_many(self) -> int:
        """The fewest relabellings with a rejection that fail the check: a beta-binomial tail."""
        count, bound = np.arange(self.count + 1), min(self.bound, 1 - 1e-9)
        a, b = TRIALS_A_CHOICE * self.choices * np.array([bound, 1 - bound])
        others = self.count - count
        betaln = special.betaln
        logged = betaln(count + a, others + b) - betaln(a, b) - betaln(count + 1, others + 1)
        tail = np.cumsum(np.exp(logged)[::-1]) / (self.count + 1)
        return int(np.count_nonzero(tail >= CLEARLY))

    def blamed(self, K: int) -> Flags:
        """If the check fails, the streams that are clearly over their shares of the bound.

        Should the rest fail without them, so is every stream that was ever rejected.
        """

        def fail(streams: Flags) -> bool:
            return sum(bool(streams[each].any()) for each in self.rejected) >= self.too_many

        ever = self._stream_counts > 0
        if not fail(ever):
            return np.zeros_like(ever)
        chance = special.bdtrc(self._stream_counts - 1, self.count, self.bound / K)
        stand_out = chance < CLEARLY / len(ever)
        return stand_out if stand_out.any() and not fail(~stand_out) else ever

    @property
    def _stream_counts(self) -> Ints:
        return np.bincount(np.concatenate(self.rejected), minlength=len(self.summaries))
