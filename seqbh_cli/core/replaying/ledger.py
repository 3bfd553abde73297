"""The decisions of one study, as its streams' standings change over time."""

from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Flags, Ints, Times, stable_order
from seqbh_cli.core.rows import Columns
from seqbh_cli.core.rules import Rule
from seqbh_cli.core.standings import LOWER, UPPER
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT


@dataclass(frozen=True)
class Changes(Columns):
    """New standings. Those of one stream are in time order."""

    stream: Ints
    time: Times
    standing: Ints


class Ledger:
    """Applies the rule at every time, without visiting every time.

    The rule is monotone: whoever is decided within a span of time would also be decided if every
    stream stood at its best of that span at once. Usually that is nobody, and the span is passed
    whole. Otherwise it is halved, for those streams only, down to a single time.
    """

    def __init__(self, streams: int, K: int, rule: Rule) -> None:
        """Any others of the K streams have no standing, and are not held."""
        self.K, self._rule = K, rule
        self.standing = np.zeros(streams, dtype=np.intp)
        self.decision = np.full(streams, CONTINUE, dtype=np.int8)
        self.stage = np.zeros(streams, dtype=np.intp)
        self.level = np.zeros(streams, dtype=np.intp)  # the s of the A_s or B_s that decided it
        self.decided = np.zeros(2, dtype=np.intp)  # r and a
        self.stage_times: list[float] = []
        # Scratch space, so that a step costs nothing for the streams that it does not touch.
        self._best = np.zeros((2, streams), dtype=np.intp)
        self._latest = np.zeros(streams, dtype=np.intp)
        self._marked = np.zeros(streams, dtype=bool)

    @property
    def active(self) -> Flags:
        return np.asarray(self.decision == CONTINUE)

    @property
    def final_standing(self) -> Ints:
        """A decided stream stands at the level that decided it, whatever its later rows say."""
        reached = self.K + 1 - self.level
        at_level = np.where(self.decision == REJECT, reached, -reached)
        return np.where(self.level > 0, at_level, self.standing)

    def settle(self, changes: Changes) -> None:
        """Take changes of active streams, all later than any before."""
        streams = np.flatnonzero(self.active)
        if len(contenders := self._contenders(changes, streams)):
            theirs = self._of(contenders, changes)
            self._bisect(theirs[stable_order(theirs.time)], contenders)
        self._move(streams, changes)

    def open_stage(self, time: float) -> int:
        """The number of the stage at this time, which is the latest so far."""
        if not self.stage_times or self.stage_times[-1] != time:
            self.stage_times.append(time)
        return len(self.stage_times)

    def _bisect(self, changes: Changes, streams: Ints) -> None:
        """Settle `changes`, which are in time order and hold only these streams."""
        time = changes.time
        if not len(time):
            return
        if time[0] == time[-1]:
            self.standing[changes.stream] = changes.standing
            self._decide(streams, time[0].item())
            return
        middle = time[len(time) // 2]
        cut = np.searchsorted(time, middle) or np.searchsorted(time, middle, "right")
        for half in changes[:cut], changes[cut:]:
            streams = streams[self.decision.take(streams) == CONTINUE]
            contenders = streams
            if half.time[0] != half.time[-1]:
                contenders = self._contenders(half, streams)
            if len(contenders):
                self._bisect(
                    half if contenders is streams else self._of(contenders, half), contenders
                )
            self._move(streams, half)

    def _move(self, streams: Ints, changes: Changes) -> None:
        """Each of `streams` takes its latest standing. numpy leaves repeated indices unordered."""
        self._latest[streams] = -1
        np.maximum.at(self._latest, changes.stream, np.arange(len(changes)))
        moved = streams[self._latest.take(streams) >= 0]
        self.standing[moved] = changes.standing.take(self._latest.take(moved))

    def _contenders(self, changes: Changes, streams: Ints) -> Ints:
        """Those of `streams` that would be decided if all stood at their best at once."""
        highest, lowest = self._best
        highest[streams] = lowest[streams] = self.standing.take(streams)
        np.maximum.at(highest, changes.stream, changes.standing)
        np.minimum.at(lowest, changes.stream, changes.standing)
        high, low = streams[highest.take(streams) > 0], streams[lowest.take(streams) < 0]
        standing = np.concatenate([highest.take(high), lowest.take(low)])
        chosen = np.concatenate([high, low])[self._chosen(standing)]
        self._marked[chosen] = True
        contenders = streams[self._marked.take(streams)]
        self._marked[chosen] = False
        return contenders

    def _of(self, streams: Ints, changes: Changes) -> Changes:
        self._marked[streams] = True
        theirs = changes[np.flatnonzero(self._marked.take(changes.stream))]
        self._marked[streams] = False
        return theirs

    def _chosen(self, standing: Ints) -> Flags:
        return self._rule.choose((standing < 0).astype(np.intp), standing, self.decided, self.K)

    def _decide(self, streams: Ints, time: float) -> None:
        streams = streams[self.standing.take(streams) != 0]
        chosen = streams[self._chosen(self.standing.take(streams))]
        if not len(chosen):
            return
        self.stage[chosen] = self.open_stage(time)
        above = self.standing.take(chosen) > 0
        for side, decision, these in (
            (UPPER, REJECT, chosen[above]),
            (LOWER, ACCEPT, chosen[~above]),
        ):
            if len(these):
                standing = np.abs(self.standing.take(these))
                self.level[these] = self._rule.levels_met(standing, self.decided[side], self.K)
                self.decided[side] += len(these)
                self.decision[these] = decision
