"""The step-up rule of both procedures (eq. fdrmjacc and fdrmjrej), on ranks alone.

A stream's *standing* is the paper's φ cut to a whole number: K − s + 1 if B_s is the highest
critical value that it reaches, −(K − s + 1) if A_s is the lowest, and 0 between A_K and B_K.
"""

import numpy as np

from seqbh_cli.core.arrays import Flags, Ints

UPPER, LOWER = 0, 1


def step_up(group: Ints, standing: Ints, decided: Ints, K: int) -> Flags:
    """Which of these streams, all beyond A_K or B_K, are decided now.

    A group is one side of one study, and `decided[group]` is its r or a. In each group take the
    largest m for which at least m streams reach level r + m; those are decided.
    """
    need = np.maximum(K + 1 - np.abs(standing) - decided.take(group), 1)
    chosen: Flags = need <= np.bincount(group, minlength=len(decided)).take(group)
    hopeful = np.flatnonzero(chosen)
    if not len(hopeful):
        return chosen
    group, need = group.take(hopeful), need.take(hopeful)
    bits = K.bit_length()
    ranked = (group << bits | need).astype(np.min_scalar_type(len(decided) << bits | 1 << 16))
    ranked.sort()
    ranked_group = (ranked >> bits).astype(np.intp)
    counts = np.bincount(group, minlength=len(decided))
    rank = np.arange(1, len(ranked) + 1) - (np.cumsum(counts) - counts).take(ranked_group)
    enough = np.flatnonzero(ranked & ((1 << bits) - 1) <= rank)
    largest = np.zeros(len(decided), dtype=np.intp)
    np.maximum.at(largest, ranked_group.take(enough), rank.take(enough))
    chosen[hopeful] = need <= largest.take(group)
    return chosen


def remembered(standing: Ints, highest: Ints, lowest: Ints) -> Ints:
    """With remembered crossings, a stream beyond A_K or B_K stands at its best on that side."""
    return np.where(standing > 0, highest, np.where(standing < 0, lowest, 0))


def levels_in_force(standing: Ints, decided: Ints, K: int) -> Ints:
    """For each stream, the s such that it is decided exactly if it reaches level s.

    Each row of `standing` is one time, positive on the side asked about and otherwise ignored;
    `decided` is r or a before that time. The answer is r + m for the step-up in which the stream
    itself stands at level 1, so it depends only on the other streams.
    """
    times, streams = standing.shape
    beyond_reach = streams + 1
    need = np.clip(K + 1 - standing - decided[:, None], 1, beyond_reach)
    need[standing <= 0] = beyond_reach
    slots = need + (beyond_reach + 1) * np.arange(times)[:, None]
    tallies = np.bincount(slots.ravel(), minlength=times * (beyond_reach + 1))
    reaching = tallies.reshape(times, -1)[:, :beyond_reach].cumsum(axis=1)
    m = np.arange(beyond_reach)
    together = np.where(reaching >= m, m, 0).max(axis=1, keepdims=True)
    with_one_more = np.maximum.accumulate(np.where(reaching >= m - 1, m, 0), axis=1)
    joining = np.take_along_axis(with_one_more, need - 1, axis=1)
    return np.asarray(decided[:, None] + np.where(need <= together, together, joining))
