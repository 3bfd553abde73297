"""Reads off a replay where each stream has come to."""

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.replaying.looks import Looks
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.replaying.result import Outcomes, levels_needed
from seqbh_cli.core.replaying.running_sums import AT_LOOK, SO_FAR
from seqbh_cli.core.standings import LOWER, UPPER
from seqbh_cli.core.vocabulary import ACCEPT, REJECT


@np.errstate(divide="ignore", invalid="ignore")
def outcomes(replay: Replay, stream: Ints) -> Outcomes:
    design, ledger, latest = replay.design, replay.ledger, replay.latest[stream]
    decision, level = ledger.decision[stream], ledger.level[stream]
    # A stream that was decided between its looks was decided on the last of them.
    size = np.where(level > 0, latest.size, replay.sums.size[stream])
    statistic, estimate, boundary = np.full((3, len(stream)), np.nan)
    for when, alike in (SO_FAR, (level == 0) & (size > 0)), (AT_LOOK, level > 0):
        for group, these in design.split(stream[alike]):
            places = np.flatnonzero(alike)[these]
            state = replay.state(group, stream[places], when)
            statistic[places] = group.statistic(state, stream[places])
            estimate[places] = group.family.estimate(state)
    met = level
    if (never_rejected := (level == 0) & (decision == ACCEPT)).any():
        needed = levels_needed(design, ledger.final_standing, ledger.level, UPPER)[stream]
        met = np.where(never_rejected, needed, level)
    above = (decision == REJECT) | never_rejected
    for side, these in (UPPER, above), (LOWER, ~above & (level > 0)):
        at = latest[these]
        boundary[these] = design.critical(side, met[these], at.stream, at.number, at.size)
    return Outcomes(
        stream, decision, ledger.stage[stream], level, size, statistic, boundary, estimate
    )


def basis(replay: Replay) -> Looks:
    """The look on which each stream's standing rests."""
    looks, standing = replay.latest[np.arange(replay.ledger.K)], replay.ledger.final_standing
    for best, these in zip(replay.best, (standing > 0, standing < 0), strict=False):
        looks.update(best[these])
    return looks


def both_sides(replay: Replay) -> Floats:
    """The parts of each stream's latest statistic that test H and G; NaN if it has none."""
    sides = np.full((2, len(replay.design)), np.nan)
    for group in replay.design.groups:
        stream = group.streams[replay.latest.taken[group.streams]]
        if found := group.statistic.both_sides(replay.state(group, stream, AT_LOOK), stream):
            sides[:, stream] = found
    return sides
