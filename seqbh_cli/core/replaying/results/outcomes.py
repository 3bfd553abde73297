"""Reads off a replay where each stream has come to."""

from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.designing.boundaries import is_conservative
from seqbh_cli.core.designing.design import StreamGroup, about
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.families.parts.accumulators import State
from seqbh_cli.core.families.parts.means import LEAST_ARM_FREEDOM
from seqbh_cli.core.intervals import interval
from seqbh_cli.core.replaying.looks import Looks
from seqbh_cli.core.replaying.replay import Replay
from seqbh_cli.core.replaying.results.result import Examined, Outcomes, levels_needed
from seqbh_cli.core.replaying.running_sums import AT_BEST, AT_LOOK, SO_FAR
from seqbh_cli.core.rows import NamedArms
from seqbh_cli.core.standings import LOWER, UPPER
from seqbh_cli.core.statistic import Mixture, TailScore
from seqbh_cli.core.vocabulary import ACCEPT, REJECT

NEVER = -1


@np.errstate(divide="ignore", invalid="ignore")
def outcomes(replay: Replay, stream: Ints, rejections: Ints) -> Outcomes:
    """`rejections` is the number so far, at the time for which each stream is reported."""
    design, ledger, latest = replay.design, replay.ledger, replay.latest[stream]
    decision, level = ledger.decision[stream], ledger.level[stream]
    # A stream that was decided between its looks was decided on the last of them.
    size = np.where(level > 0, latest.size, replay.sums.size[stream])
    statistic, estimate, boundary = np.full((3, len(stream)), np.nan)
    for group, places, state in _states(replay, stream, _reported(replay, stream)):
        own, look = stream[places], latest.number[places]
        statistic[places] = group.on_its_side(
            group.statistic(state, own), state, own, look, size[places]
        )
        estimate[places] = group.family.estimator.estimate(state)
    met = level
    if (never_rejected := (level == 0) & (decision == ACCEPT)).any():
        needed = levels_needed(design, ledger.final_standing, ledger.level, UPPER)[stream]
        met = np.where(never_rejected, needed, level)
    above = (decision == REJECT) | never_rejected
    for side, these in (UPPER, above), (LOWER, ~above & (level > 0)):
        at = latest[these]
        boundary[these] = design.critical(side, met[these], at.stream, at.number, at.size)
    low, high, ci_level = _intervals(replay, stream, rejections)
    return Outcomes(
        *(stream, decision, ledger.stage[stream], level, size, statistic, boundary, estimate),
        *(low, high, ci_level),
        _adjusted_p_values(replay)[stream],
    )


def exact_looks(replay: Replay, *, basis: bool) -> Looks:
    """Each stream's latest look, or the one on which its standing rests."""
    stream = np.arange(len(replay.design))
    looks, when = _looks(replay, stream, basis)
    for group, places, state in _states(replay, stream, when, only=Mixture):
        looks.statistic[places] = group.statistic(state, places)  # the replay took short cuts
    return looks


def both_sides(replay: Replay) -> Floats:
    """The parts of each stream's latest statistic that test H and G; NaN if it has none."""
    stream = np.arange(len(replay.design))
    sides = np.full((2, len(stream)), np.nan)
    for group, places, state in _states(replay, stream, _looks(replay, stream, False)[1]):
        if found := group.statistic.both_sides(state, places):
            sides[:, places] = found
    return sides


@np.errstate(divide="ignore", invalid="ignore")
def by_arm(
    replay: Replay, stream: Ints, arms: NamedArms, when: Ints | None = None
) -> tuple[Floats, Floats]:
    """Each arm's size and value, by default as of the reported size: a row for each arm."""
    sizes, values = np.full((2, 2, len(stream)), np.nan)
    when = _reported(replay, stream) if when is None else when
    for group, places, state in _states(replay, stream, when):
        for arm, (size, value) in enumerate(group.family.estimator.by_arm(state)):
            sizes[arm, places], values[arm, places] = size, value
    for group, these in replay.design.split(stream):
        if group.hypotheses[0].effect == "ratio":
            _require_positive(replay, stream[these], sizes[0, these], values[0, these])
        if ratio := group.hypotheses[0].exposure_ratio:  # a listing has counted only its events
            labels, exposure = replay.design.labels, np.array([[1.0], [ratio]])
            if arms.sizes:
                exposure = np.transpose([arms.sizes_of(labels[x]) for x in stream[these].tolist()])
            values[:, these], sizes[:, these] = np.nan_to_num(sizes[:, these]) / exposure, exposure
    return sizes, values


def _require_positive(replay: Replay, stream: Ints, size: Floats, control: Floats) -> None:
    """A mean of 0, or that of the first few subjects, only leaves no statistic yet."""
    for place in np.flatnonzero((control < 0) & (size > LEAST_ARM_FREEDOM))[:1]:
        with about(replay.design.names, stream[place]):
            raise DataError(
                f"With `effect=ratio` the control's mean must be positive, and it is "
                f"{control[place]:.4g}. Use `effect=difference`."
            )


@np.errstate(divide="ignore", invalid="ignore")
def as_examined(replay: Replay, arms: NamedArms) -> Examined:
    stream = np.arange(len(replay.design))
    when, estimate = _looks(replay, stream, basis=True)[1], np.full(len(stream), np.nan)
    when = np.where(when == NEVER, _reported(replay, stream), when)
    for group, places, state in _states(replay, stream, when):
        estimate[places] = group.family.estimator.estimate(state)
    return Examined(estimate, *by_arm(replay, stream, arms, when))


def _reported(replay: Replay, stream: Ints) -> Ints:
    so_far = np.where(replay.sums.started[stream], SO_FAR, NEVER)
    return np.where(replay.ledger.level[stream] > 0, AT_LOOK, so_far)


def _looks(replay: Replay, stream: Ints, basis: bool) -> tuple[Looks, Ints]:
    """With the times at which their sums were kept."""
    looks = replay.latest[stream]
    when = np.where(looks.taken, AT_LOOK, NEVER)
    for side, best in enumerate(replay.best if basis else ()):
        these = np.flatnonzero(replay.ledger.final_standing[stream] * (1 - 2 * side) > 0)
        looks.update(best[stream[these]], these)
        when[these] = AT_BEST + side
    return looks, when


def _states(
    replay: Replay, stream: Ints, when: Ints, only: type = object
) -> Iterator[tuple[StreamGroup, Ints, State]]:
    """Each group with its places in `stream`, and their state as it was `when` each says."""
    for moment in SO_FAR, AT_LOOK, AT_BEST + UPPER, AT_BEST + LOWER:
        alike = np.flatnonzero(when == moment)
        for group, these in replay.design.split(stream[alike]):
            if isinstance(group.statistic, only):
                for seen_as, some, state in replay.states(group, stream[alike[these]], moment):
                    yield seen_as, alike[these][some], state


def _intervals(replay: Replay, stream: Ints, rejections: Ints) -> Floats:
    """Rows of lower limits, upper limits and levels."""
    design, settings = replay.design, replay.design.settings
    s = np.ones_like(rejections) if settings.familywise else np.maximum(rejections, 1)
    looks, when = _looks(replay, stream, basis=True)
    threshold = design.critical(UPPER, s, stream, looks.number, looks.size)
    is_rejected = replay.ledger.decision[stream] == REJECT
    has_crossed = is_rejected & (replay.ledger.level[stream] <= s)
    found, levels = (
        np.full((3, len(stream)), np.nan),
        settings.levels(settings.alpha, slice(len(design))),
    )
    for group, places, state in _states(replay, stream, when):
        if group.hypotheses[0].null is None:
            continue
        test, own = group.statistic, stream[places]
        low, high = interval(test, state, own, threshold[places])
        null = np.broadcast_to(test.null[own], len(own))
        is_above = (
            group.family.estimator.estimate(state) > null
            if test.two_sided
            else np.asarray(test.sign[own]) > 0
        )
        # At null itself the decision has the last word. It also heeds ties, and the part of the
        # statistic that tests G.
        for limit, sign, tested in (low, 1, is_above), (high, -1, ~is_above):
            is_past = sign * (limit - null) > 0
            is_short = (sign * (limit - null) <= 0) & tested & has_crossed[places]
            np.copyto(limit, null, where=is_past & tested & ~is_rejected[places])
            np.copyto(limit, np.nextafter(null, sign * np.inf), where=is_short)
        level = np.maximum(1 - (2 - test.two_sided) * levels[s[places] - 1], 0.0)
        found[:, places] = low, high, np.where(np.isnan(low), np.nan, level)
    return found


def _adjusted_p_values(replay: Replay) -> Floats:
    """BH's adjustment of each p-value, or of 1/E, as its stream stopped; or Holm's at one look."""
    design, settings, ledger = replay.design, replay.design.settings, replay.ledger
    adjusted = np.full(len(design), np.nan)
    groups = [
        group
        for group in design.groups
        if settings.finished or is_conservative(group.table, settings)
    ]
    if (settings.familywise and not settings.finished) or not groups:
        return adjusted
    # Any other stream has no p-value, but its level is one for the purpose of the ranking.
    standing, looks = ledger.final_standing, exact_looks(replay, basis=True)
    p = np.where(
        standing > 0,
        (settings.K + 1 - standing) * settings.working_level(settings.alpha) / settings.K,
        1.0,
    )
    stream = np.concatenate([group.streams for group in groups])
    for group in groups:
        value = looks.statistic[group.streams]
        p[group.streams] = np.fmin(
            value if group.table.descending else np.exp(-np.maximum(value, 0)), 1.0
        )
    listed = np.arange(len(design))
    for group, own, state in _states(replay, listed, _looks(replay, listed, True)[1], TailScore):
        p[own] = np.fmin(group.statistic.p_value(state, own), 1.0)
    order = np.argsort(p)
    scaled = p[order] * settings.alpha / settings.levels(settings.alpha, slice(len(p)))
    if settings.familywise:
        p[order] = np.minimum(np.maximum.accumulate(scaled), 1.0)
    else:
        p[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1.0)
    # A tie with a critical value is a rejection, on whichever side rounding has left it.
    at_most, above = np.minimum(p, settings.alpha), np.maximum(p, np.nextafter(settings.alpha, 1))
    adjusted[stream] = np.where(ledger.decision == REJECT, at_most, above)[stream]
    return np.where(np.isnan(looks.statistic), np.nan, adjusted)
