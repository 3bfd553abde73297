"""Where each stream of a replay has come to."""

from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.replay import Replay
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
    ledger, size = replay.ledger, replay.tally.size[stream]
    statistic, estimate, boundary = np.full((3, len(stream)), np.nan)
    with_data = np.flatnonzero(size > 0)
    for cohort, these in replay.design.split(stream[with_data]):
        places, family = with_data[these], cohort.statistic.family
        cells = replay.tally.standstill(family, stream[places], places)
        statistic[places] = cohort.statistic(replay.tally.sums(family, cells), cells.stream)
        estimate[places] = replay.estimates(cohort, cells)
    # A stream that was decided between its looks was decided on the last of them.
    crossed, examined = ledger.level[stream] > 0, replay.examined[stream]
    between = crossed & (examined.size < size)
    size = np.where(between, examined.size, size)
    statistic = np.where(crossed, examined.statistic, statistic)
    estimate = np.where(between, replay.look_estimate[stream], estimate)
    decision = ledger.decision[stream]
    for side, decided in (UPPER, decision == REJECT), (LOWER, crossed & (decision == ACCEPT)):
        boundary[decided] = critical(replay, stream[decided], side, ledger.level[stream[decided]])
    if (never_rejected := ~crossed & (decision == ACCEPT)).any():
        left = stream[never_rejected]
        boundary[never_rejected] = critical(replay, left, UPPER, levels_now(replay, UPPER)[left])
    return Outcome(stream, decision, ledger.stage[stream], size, statistic, boundary, estimate)


def critical(replay: Replay, stream: Ints, side: int, level: Ints) -> Floats:
    """The critical value of this level at the look on which each stream's standing rests."""
    basis = (
        replay.basis(stream, side) if replay.ledger.level[stream].all() else replay.examined[stream]
    )
    values = replay.design.critical(side, level, stream, basis.look, basis.size)
    return np.where(basis.size > 0, values, np.nan)


def levels_now(replay: Replay, side: int) -> Ints:
    """The level that each stream which has crossed nothing would have to reach to be decided."""
    ledger = replay.ledger
    standing = np.where(ledger.level == 0, ledger.standing, 0) * (1 if side == UPPER else -1)
    return np.asarray(levels_in_force(standing[None], ledger.decided[[side]], ledger.K)[0])
