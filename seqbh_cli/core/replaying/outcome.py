"""Where each stream of a replay has come to."""

from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.rows import Columns
from seqbh_cli.core.stepup import LOWER, UPPER, levels_in_force
from seqbh_cli.core.vocabulary import ACCEPT, REJECT


@dataclass(frozen=True)
class Outcome(Columns):
    """NaN, or stage 0, where there is nothing to report."""

    stream: Ints
    decision: Ints
    stage: Ints
    n_obs: Floats
    statistic: Floats
    boundary: Floats
    estimate: Floats


def outcome(replay: Replay, stream: Ints) -> Outcome:
    ledger = replay.ledger
    # A stream that was decided between its looks was decided on the last of them.
    crossed = ledger.level[stream] > 0
    size = np.where(crossed, replay.examined.size[stream], replay.tally.size[stream])
    statistic, estimate, boundary = np.full((3, len(stream)), np.nan)
    for at_look in False, True:
        alike = np.flatnonzero((crossed == at_look) & (size > 0))
        for cohort, these in replay.design.split(stream[alike]):
            places = alike[these]
            sums = replay.sums(cohort, stream[places], at_look=at_look)
            statistic[places] = cohort.statistic(sums, stream[places])
            with np.errstate(divide="ignore", invalid="ignore"):
                estimate[places] = cohort.statistic.family.estimate(sums)
    decision = ledger.decision[stream]
    for side, decided in (UPPER, decision == REJECT), (LOWER, crossed & (decision == ACCEPT)):
        boundary[decided] = critical(replay, stream[decided], side, ledger.level[stream[decided]])
    if (never_rejected := ~crossed & (decision == ACCEPT)).any():
        left = stream[never_rejected]
        boundary[never_rejected] = critical(replay, left, UPPER, levels_now(replay, UPPER)[left])
    return Outcome(stream, decision, ledger.stage[stream], size, statistic, boundary, estimate)


def critical(replay: Replay, stream: Ints, side: int, level: Ints) -> Floats:
    """The critical value of this level at each stream's latest look."""
    latest = replay.examined[stream]
    values = replay.design.critical(side, level, stream, latest.look, latest.size)
    return np.where(latest.size > 0, values, np.nan)


def levels_now(replay: Replay, side: int) -> Ints:
    """The level that each stream which has crossed nothing would have to reach to be decided."""
    ledger = replay.ledger
    standing = np.where(ledger.level == 0, ledger.standing, 0) * (1 if side == UPPER else -1)
    return np.asarray(levels_in_force(standing[None], ledger.decided[[side]], ledger.K)[0])
