"""Tails for counts that are too few, or too lopsided, for a normal approximation."""

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.parts.tails import special
from seqbh_cli.core.roots import binomial_root

NEGLIGIBLE = 1e-17
# Below this expected count in any cell, the signed root is too far from normal to use.
MIN_EXPECTED_COUNT = 5.0


def mid_p_score(rising: Floats, falling: Floats, odds: Floats, ties: Values = 0.5) -> Floats:
    """The normal quantile of the mid-p of these tables, positive if `rising` is high.

    With the margins fixed, one more event raises the cells `rising` and lowers `falling`, a row
    for each cell. The chance of a table is proportional to odds^events / Π cell!, which is binomial
    for one cell on each side and noncentral hypergeometric for two. A rising cell must expect few.
    `ties` is the share of the table's own chance that counts toward its tail.
    """
    seen = rising.min(axis=0)
    emptied, filled = rising - seen, falling + seen  # the table with the fewest events
    # The log scale keeps a p of 1e-400 apart from zero.
    log_chance = seen * np.log(odds) - np.log1p(_later_terms(emptied, filled, odds))
    for before, after in (emptied, rising), (filled, falling):
        log_chance += (special.gammaln(before + 1) - special.gammaln(after + 1)).sum(axis=0)
    later = _later_terms(rising, falling, odds)
    with np.errstate(divide="ignore"):
        if_high, if_low = (
            -special.ndtri_exp(np.minimum(log_chance + np.log(own + later), 0.0))
            for own in (ties, 1 - ties)
        )
    return np.asarray(np.maximum(if_high, 0.0) + np.minimum(if_low, 0.0))


def _later_terms(rising: Floats, falling: Floats, odds: Floats) -> Floats:
    """The chance of more events than in these tables, over the chance of the tables themselves."""
    total = np.zeros(len(odds))
    going, term = np.arange(len(odds)), np.ones(len(odds))
    while len(going):
        rising = rising + 1
        term = term * odds * np.maximum(falling, 0.0).prod(axis=0) / rising.prod(axis=0)
        falling = falling - 1
        total[going] += term
        left = np.flatnonzero(term > NEGLIGIBLE)
        going, term, odds = going[left], term[left], odds[left]
        rising, falling = rising[:, left], falling[:, left]
    return total


def as_binomial(score: Floats, variance: Floats, third: Floats) -> tuple[Floats, Floats, Floats]:
    """The successes, trials and chance of a binomial count with these first three moments."""
    share = (1 - third / variance) / 2
    trials = variance / (share * (1 - share))
    return trials * share + score, trials, share


def held_back(z: Floats, count: Floats, trials: Floats, share: Floats) -> Floats:
    """A score's z, but no larger than that of its binomial count.

    With unequal arms or few events a score is skewed, and its own z errs too often.
    """
    count = np.clip(count, 0.0, trials)
    size = np.minimum(np.abs(z), np.abs(binomial_root(count, trials, share)))
    few = trials * np.minimum(share, 1 - share) < MIN_EXPECTED_COUNT
    x = np.where(z > 0, count, trials - count)[few]
    rest, p = trials[few] - x, np.where(z > 0, share, 1 - share)[few]
    beyond = np.where(rest > 0, special.betainc(x + 1, rest, p), 0.0)
    mid_p = (special.betainc(x, rest + 1, p) + beyond) / 2
    size[few] = np.fmin(size[few], np.maximum(-special.ndtri(mid_p), 0.0) + 0 * size[few])
    return np.asarray(np.copysign(size, z))
