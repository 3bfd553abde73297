"""Why one stream stands as it does, in a few plain sentences."""

import difflib
import math

import numpy as np

from seqbh_cli.core.arrays import Flags
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.replaying.analysis import Analysis
from seqbh_cli.core.replaying.outcome import critical, levels_now, outcome
from seqbh_cli.core.replaying.records import time_labels
from seqbh_cli.core.stepup import LOWER, UPPER
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT
from seqbh_cli.report.text import counted, figure, moment, some

_SCALES = {"llr": "log-likelihood ratio", "z": "z", "pvalue": "p-value", "statistic": "statistic"}
_LETTER, _DONE, _NOUN = ("B", "A"), ("rejected", "accepted"), ("rejection", "acceptance")


def explain(analysis: Analysis, name: str) -> str:
    labels = list(analysis.replay.design.labels)
    if name not in labels:
        close = difflib.get_close_matches(name, labels[:10_000])
        hint = f"Did you mean {some(close)}?" if close else f"The streams are {some(labels, 10)}."
        raise SettingError(f"`explain`: there is no stream {name!r:.80}. {hint}")
    return " ".join(_Explanation(analysis, labels.index(name)).sentences())


class _Explanation:
    def __init__(self, analysis: Analysis, number: int) -> None:
        self._analysis, self._replay = analysis, analysis.replay
        self._number, self._stream = number, np.array([number])
        self._result = outcome(self._replay, self._stream)
        self._name = repr(self._replay.design.labels[number])
        [(self._cohort, _)] = self._replay.design.split(self._stream)
        scale = self._cohort.statistic.scale
        self._has_two_roots = scale == "z" and not self._replay.design.settings.rejective
        self._scales = (
            ("z against H", "z against G") if self._has_two_roots else [_SCALES[scale]] * 2
        )

    def sentences(self) -> list[str]:
        if self._replay.ledger.level[self._number]:
            return self._crossed(UPPER if self._result.decision[0] == REJECT else LOWER)
        return self._open()

    def _at(self, time: float) -> str:
        times = np.array([time], dtype=self._analysis.last_time.dtype)
        return moment(time_labels(self._analysis, times)[0])

    def _crossed(self, side: int) -> list[str]:
        ledger, result = self._replay.ledger, self._result
        stage, level = int(result.stage[0]), int(ledger.level[self._number])
        stop, basis = ledger.stage_times[stage - 1], self._replay.basis(self._stream, side)
        design = self._replay.design
        [met] = design.critical(side, np.array([level]), self._stream, basis.look, basis.size)
        value = f"{_LETTER[side]}_{level} = {figure(met, 5)}"
        opening = (
            f"{self._name} was {_DONE[side]} at time {self._at(stop)} (stage {stage}), "
            f"at size {figure(result.n_obs[0], 6)}."
        )
        beyond = "below" if (side == LOWER) != self._cohort.table.descending else "above"
        evidence = f"was {figure(basis.statistic[0], 5)}, at or {beyond} the critical value {value}"
        if basis.time[0] == stop:
            crossing = f"Its {self._scales[side]} {evidence}."
        else:
            kept = "that crossing was remembered" if self._replay.best else "it kept that standing"
            when = self._at(basis.time[0])
            crossing = f"At time {when} its {self._scales[side]} {evidence}, and {kept}."
        same_side = (ledger.decision == result.decision[0]) & (ledger.level > 0)
        same_side[self._number] = False
        before, beside = (
            self._names(same_side & when) for when in (ledger.stage < stage, ledger.stage == stage)
        )
        if level == 1:
            reason = (
                f"It was the first {_NOUN[side]} and stood alone, so it needed the strictest value."
            )
            return [opening, crossing, reason]
        causes = []
        if before:
            causes.append(
                f"{counted(len(before), 'stream')} had been {_DONE[side]} before ({some(before)})"
            )
        if beside:
            causes.append(
                f"{counted(len(beside), 'other')} met the same level then ({some(beside)})"
            )
        reason = (
            f"{_LETTER[side]}_{level} was the value that counted, and not the stricter "
            f"{_LETTER[side]}_1, because {' and '.join(causes)}: with this one, that makes {level}."
        )
        return [opening, crossing, reason]

    def _open(self) -> list[str]:
        replay, result = self._replay, self._result
        examined, size = replay.examined[self._stream], figure(result.n_obs[0], 6)
        if result.decision[0] == CONTINUE:
            sentences = [f"{self._name} is still open, at size {size}."]
            if replay.full[self._number]:
                sentences.append(
                    "It takes no more data, but other streams may yet ease its critical values."
                )
        elif result.decision[0] == ACCEPT:
            sentences = [
                f"{self._name} was accepted at time {self._at(replay.ledger.stage_times[-1])}, at "
                f"size {size}, only because the study ended without its being rejected."
            ]
        else:
            sentences = [f"{self._name} was left undecided when the study ended, at size {size}."]
        statistic = float(examined.statistic[0])
        if math.isnan(statistic):
            return [*sentences, "It has not yet been examined with a statistic."]
        values = [statistic] * (1 if replay.design.settings.rejective else 2)
        if self._has_two_roots:
            sums = replay.sums(self._cohort, self._stream, at_look=True)
            values = np.ravel(np.array(self._cohort.statistic.roots(sums, self._stream))).tolist()
        stood = (
            f"its {name} was {figure(value, 5)}"
            for name, value in zip(self._scales, values, strict=False)
        )
        sentences.append(
            f"When last examined, at time {self._at(examined.time[0])} and size "
            f"{figure(examined.size[0], 6)}, {' and '.join(dict.fromkeys(stood))}."
        )
        return sentences + [self._distance(side, value) for side, value in enumerate(values)]

    def _distance(self, side: int, statistic: float) -> str:
        level = levels_now(self._replay, side)[self._stream]
        value = float(critical(self._replay, self._stream, side, level)[0])
        decided = int(self._replay.ledger.decided[side])
        context = f"With {counted(decided, 'stream') if decided else 'none'} {_DONE[side]} so far"
        if waiting := int(level[0]) - decided - 1:
            context += f" and {waiting:,} more that would go with it"
        needs = f"{context}, {_NOUN[side]} takes {_LETTER[side]}_{level[0]}"
        if not math.isfinite(value):
            return f"{needs}, which cannot be crossed at that look."
        way = "higher" if value > statistic else "lower"
        needs += f" = {figure(value, 5)}"
        if self._has_two_roots and (value > statistic) == (side == LOWER):
            nearer = "G than to H" if side == UPPER else "H than to G"
            return f"{needs}, which is met, but also an estimate nearer to {nearer}."
        return f"{needs}, which is {figure(abs(value - statistic))} {way}."

    def _names(self, which: Flags) -> list[str]:
        streams = np.flatnonzero(which)
        in_order = streams[np.argsort(self._replay.ledger.stage[streams], kind="stable")]
        labels = self._replay.design.labels
        return [labels[stream] for stream in in_order.tolist()]
