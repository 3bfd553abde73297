"""The rules that decide streams together, from their standings alone.

tests/support/paper.py has them as the papers print them, slow and easy to read.

Each side of each study is a *contest*. With r of its streams decided, a stream's *need* is the
least m for which it reaches level r + m: it can be decided only as one of at least that many.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.limits import MAX_STREAMS

ALL = slice(None)


class Rule(ABC):
    name: str
    rates: tuple[str, str]  # what α and β bound

    @abstractmethod
    def levels(self, level: float, K: int, which: slice = ALL) -> Floats:
        """The marginal error levels of B_1, …, B_K or A_1, …, A_K, or a part of that list."""

    @abstractmethod
    def dependence_factor(self, K: int) -> float:
        """How far the error rates can exceed α and β when the streams are dependent."""

    @abstractmethod
    def _how_many(self, contest: Ints, rank: Ints, is_met: Flags, counts: Ints) -> Ints:
        """For each contest, from whether each stream's need is met at its rank among the needs."""

    @abstractmethod
    def _joining(self, need: Ints, reaching: Ints) -> Ints:
        """The m that each stream must reach, where `reaching[:, m]` counts the needs up to m."""

    def choose(self, contest: Ints, standing: Ints, decided: Ints, K: int) -> Flags:
        """Which of these streams, all beyond A_K or B_K, are decided now.

        `decided[contest]` is the r or a of that contest.
        """
        need = np.maximum(K + 1 - np.abs(standing) - decided.take(contest), 1)
        chosen: Flags = need <= np.bincount(contest, minlength=len(decided)).take(contest)
        hopeful = np.flatnonzero(chosen)
        if not len(hopeful):
            return chosen
        contest, need = contest.take(hopeful), need.take(hopeful)
        # One integer holds the contest in its high bits and the need in its low ones, so a plain
        # sort orders by contest and then by need, several times faster than sorting by two keys.
        # It has at least 32 bits, the fewest that numpy sorts with vector instructions everywhere.
        bits = K.bit_length()
        packed = (contest << bits | need).astype(np.min_scalar_type(len(decided) << bits | 1 << 16))
        packed.sort()
        sorted_contest, sorted_need = (packed >> bits).astype(np.intp), packed & ((1 << bits) - 1)
        counts = np.bincount(contest, minlength=len(decided))
        rank = np.arange(1, len(packed) + 1) - (np.cumsum(counts) - counts).take(sorted_contest)
        m = self._how_many(sorted_contest, rank, sorted_need <= rank, counts)
        chosen[hopeful] = need <= m.take(contest)
        return chosen

    def levels_met(self, standing: Ints, decided: int, K: int) -> Ints | int:
        """The levels that were in force for streams that have just been decided together."""
        return np.asarray(self.levels_in_force(standing[None], np.array([decided]), K)[0])

    def levels_in_force(self, standing: Ints, decided: Ints, K: int) -> Ints:
        """For each stream, the s such that it is decided exactly if it reaches level s.

        Each row of `standing` is one time, positive on the side asked about and otherwise ignored;
        `decided` is r or a before that time. The answer depends only on the other streams.
        """
        times, streams = standing.shape
        beyond_reach = streams + 1
        need = np.clip(K + 1 - standing - decided[:, None], 1, beyond_reach)
        need[standing <= 0] = beyond_reach
        slots = need + (beyond_reach + 1) * np.arange(times)[:, None]
        tallies = np.bincount(slots.ravel(), minlength=times * (beyond_reach + 1))
        reaching = tallies.reshape(times, -1)[:, :beyond_reach].cumsum(axis=1)
        return np.asarray(decided[:, None] + self._joining(need, reaching))


class StepUp(Rule):
    """Decide the largest m streams that all reach level r + m (equations 9, 11 and 18)."""

    name = "BH"
    rates = "FDR", "FNR"

    def levels(self, level: float, K: int, which: slice = ALL) -> Floats:
        return _numbers(K, which) * level / K

    def dependence_factor(self, K: int) -> float:
        """The paper's Δ = Σ 1/k."""
        if K > MAX_STREAMS:  # the next term is 1/12K²
            return math.log(K) + np.euler_gamma + 1 / (2 * K)
        return float(np.sum(1 / np.arange(1, K + 1)))

    def levels_met(self, standing: Ints, decided: int, K: int) -> int:
        return decided + len(standing)

    def _how_many(self, contest: Ints, rank: Ints, is_met: Flags, counts: Ints) -> Ints:
        largest, met = np.zeros_like(counts), np.flatnonzero(is_met)
        np.maximum.at(largest, contest.take(met), rank.take(met))
        return largest

    def _joining(self, need: Ints, reaching: Ints) -> Ints:
        m = np.arange(reaching.shape[1])
        together = np.where(reaching >= m, m, 0).max(axis=1, keepdims=True)
        with_one_more = np.maximum.accumulate(np.where(reaching >= m - 1, m, 0), axis=1)
        joining = np.take_along_axis(with_one_more, need - 1, axis=1)
        return np.where(need <= together, together, joining)


class StepDown(Rule):
    """Decide the j-th stream while it reaches level r + j: the sequential Holm procedure.

    Bartroff and Song (2014), arXiv 1304.6309.
    """

    name = "Holm"
    rates = "FWER I", "FWER II"

    def levels(self, level: float, K: int, which: slice = ALL) -> Floats:
        return level / (K + 1 - _numbers(K, which))

    def dependence_factor(self, K: int) -> float:
        return 1.0

    def _how_many(self, contest: Ints, rank: Ints, is_met: Flags, counts: Ints) -> Ints:
        before_a_miss, missed = counts.copy(), np.flatnonzero(~is_met)
        np.minimum.at(before_a_miss, contest.take(missed), rank.take(missed) - 1)
        return before_a_miss

    def _joining(self, need: Ints, reaching: Ints) -> Ints:
        # The others stop at the first m that fewer than m of them reach. From its own need on,
        # a stream is among those counted, and so one more is wanted.
        m = np.arange(reaching.shape[1])
        without_it = np.where(reaching < m, m, m[-1]).min(axis=1, keepdims=True)
        with_it = np.minimum.accumulate(np.where(reaching <= m, m, m[-1])[:, ::-1], axis=1)[:, ::-1]
        from_its_need = np.take_along_axis(with_it, np.minimum(need, m[-1]), axis=1)
        return np.where(without_it < need, without_it, from_its_need)


def _numbers(K: int, which: slice) -> Floats:
    """A part of s = 1, …, K."""
    s = range(1, K + 1)[which]
    return np.arange(s.start, s.stop, s.step, dtype=np.float64)
