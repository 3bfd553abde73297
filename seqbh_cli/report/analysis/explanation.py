"""Why one stream stands as it does, in a few plain sentences."""

import difflib
import math
from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Ints, Times
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.replaying.results.result import Result, levels_needed
from seqbh_cli.core.standings import LOWER, UPPER
from seqbh_cli.core.statistic import Mixture
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT
from seqbh_cli.report.analysis.findings import Findings
from seqbh_cli.report.analysis.forecast import forecast_sentences
from seqbh_cli.report.design.summary import LETTERS, sides_of
from seqbh_cli.wording import confidence, counted, figure, moment, some

_SCALES = {"llr": "log-likelihood ratio", "z": "z", "pvalue": "p-value", "statistic": "statistic"}
_DONE, _NOUN = ("rejected", "accepted"), ("rejection", "acceptance")


def explain(result: Result, name: str) -> str:
    labels = list(result.design.labels)
    if name not in labels:
        close = [each for each in labels if name in each.split("/")]
        close = close or difflib.get_close_matches(name, labels[:10_000])
        hint = f"Did you mean {some(close)}?" if close else f"The streams are {some(labels, 10)}."
        raise SettingError(f"`explain`: there is no stream {name!r:.80}. {hint}")
    stream, findings = labels.index(name), Findings(result)
    sentences = [findings.sentence(stream), *reasons(result, stream)]
    sentences += forecast_sentences(result, stream)
    if failed := findings.failed_checks(stream):
        sentences.append(f"Its data fail the model checks ({failed}), so this may mislead.")
    elif result.findings:
        sentences.append(
            "Other streams fail the model checks, and their decisions bear on this one."
        )
    return " ".join(sentences)


def reasons(result: Result, stream: int) -> list[str]:
    return _Explanation(result, stream).sentences()


class _Explanation:
    def __init__(self, result: Result, number: int) -> None:
        self._result, self._design = result, result.design
        self._number, self._stream = number, np.array([number])
        self._own = result.outcomes[self._stream]
        self._name = repr(result.design.labels[number])
        self._group = result.design.group_of(number)
        scale = _SCALES[self._group.statistic.scale]
        scale = "log evidence" if isinstance(self._group.statistic, Mixture) else scale
        self._has_two_parts = not np.isnan(result.sides[UPPER, number])
        self._scales = [
            f"{scale} against {each}" if self._has_two_parts else scale for each in ("null", "alt")
        ]

    def sentences(self) -> list[str]:
        side = UPPER if self._own.decision[0] == REJECT else LOWER
        return [*(self._crossed(side) if self._own.level[0] else self._open()), *self._effect()]

    def _effect(self) -> Iterator[str]:
        own, null = self._own, self._group.statistic.null[self._stream]
        low, high, level = (float(each[0]) for each in (own.ci_low, own.ci_high, own.ci_level))
        if not math.isnan(level):
            estimate = self._result.examined.estimate[self._number]
            may_stop = not self._design.settings.finished
            is_early = may_stop and own.decision[0] == REJECT and not self._ran_to_the_end()
            bias = ", which stopping early tends to exaggerate" * bool(is_early)
            allowing = ", which allows for stopping," * may_stop
            yield (
                f"Its {self._group.family.parameter.words} is estimated at {figure(estimate)}"
                f"{bias}. The {confidence([level])} interval{allowing} is from "
                f"{figure(low)} to {figure(high)}."
            )
            if own.decision[0] == REJECT and low <= float(np.ravel(null)[0]) <= high:
                yield (
                    "It includes the null value, since under Holm's rule every interval uses the "
                    "strictest level."
                )

    def _ran_to_the_end(self) -> bool:
        result = self._result
        is_last = result.stage_times[self._own.stage[0] - 1] == result.timeline.last[0]
        return bool(result.full[self._number] or (result.usage.final and is_last))

    def _at(self, time: Times) -> str:
        return moment(self._result.timeline.labels(time)[0])

    def _crossed(self, side: int) -> list[str]:
        own = self._own
        stage, level = int(own.stage[0]), int(own.level[0])
        stop, basis = self._result.stage_times[own.stage - 1], self._result.basis[self._stream]
        [met] = self._design.critical(side, own.level, self._stream, basis.number, basis.size)
        value = f"{LETTERS[side]}_{level} = {figure(met, 5)}"
        opening = (
            f"{self._name} was {_DONE[side]} at time {self._at(stop)} (stage {stage}), "
            f"at size {figure(own.size[0], 6)}."
        )
        beyond = "below" if (side == LOWER) != self._group.table.descending else "above"
        evidence = f"was {figure(basis.statistic[0], 5)}, at or {beyond} the critical value {value}"
        if basis.time == stop:
            crossing = f"Its {self._scales[side]} {evidence}."
        else:
            remembers = self._design.settings.remembers
            kept = "that crossing was remembered" if remembers else "it kept that standing"
            when = self._at(basis.time)
            crossing = f"At time {when} its {self._scales[side]} {evidence}, and {kept}."
        return [opening, crossing, self._why_that_level(side, stage, level)]

    def _why_that_level(self, side: int, stage: int, level: int) -> str:
        if level == 1:
            return (
                f"It was the first {_NOUN[side]} and stood alone, so it needed the strictest value."
            )
        decided, labels, causes = self._decided(side), self._design.labels, []
        others = decided[decided != self._number]
        stages = self._result.outcomes.stage[others]
        if before := [labels[each] for each in others[stages < stage].tolist()]:
            causes.append(
                f"{counted(len(before), 'stream')} had been {_DONE[side]} before ({some(before)})"
            )
        if beside := [labels[each] for each in others[stages == stage].tolist()]:
            causes.append(
                f"{counted(len(beside), 'other')} met the same level then ({some(beside)})"
            )
        return (
            f"{LETTERS[side]}_{level} was the value that counted, and not the stricter "
            f"{LETTERS[side]}_1, because {' and '.join(causes)}: with this one, that makes {level}."
        )

    def _open(self) -> list[str]:
        result, own = self._result, self._own
        latest, size = result.latest[self._stream], figure(own.size[0], 6)
        if own.decision[0] == CONTINUE:
            sentences = [f"{self._name} is still open, at size {size}."]
            if result.full[self._number]:
                sentences.append(
                    "It takes no more data, but other streams may yet ease its critical values."
                )
        elif own.decision[0] == ACCEPT:
            sentences = [
                f"{self._name} was accepted at time {self._at(result.stage_times[-1:])}, at "
                f"size {size}, only because the study ended without its being rejected."
            ]
        else:
            sentences = [f"{self._name} was left undecided when the study ended, at size {size}."]
        statistic = float(latest.statistic[0])
        if math.isnan(statistic):
            return [*sentences, "It has not yet been examined with a statistic."]
        values = [statistic] * len(sides_of(self._design))
        if self._has_two_parts:
            values = result.sides[:, self._number].tolist()
        stood = (
            f"its {name} was {figure(value, 5)}"
            for name, value in zip(self._scales, values, strict=False)
        )
        sentences.append(
            f"When last examined, at time {self._at(latest.time)} and size "
            f"{figure(latest.size[0], 6)}, {' and '.join(dict.fromkeys(stood))}."
        )
        return sentences + [self._distance(side, value) for side, value in enumerate(values)]

    def _distance(self, side: int, statistic: float) -> str:
        result, latest = self._result, self._result.latest[self._stream]
        levels = levels_needed(self._design, result.standing, result.outcomes.level, side)
        level = levels[self._stream]
        [value] = self._design.critical(side, level, self._stream, latest.number, latest.size)
        decided = len(self._decided(side))
        context = f"With {counted(decided, 'stream') if decided else 'none'} {_DONE[side]} so far"
        if waiting := int(level[0]) - decided - 1:
            context += f" and {waiting:,} more that would go with it"
        needs = f"{context}, {_NOUN[side]} takes {LETTERS[side]}_{level[0]}"
        if not math.isfinite(value):
            return f"{needs}, which cannot be crossed at that look."
        way = "higher" if value > statistic else "lower"
        needs += f" = {figure(value, 5)}"
        if self._has_two_parts and (value > statistic) == (side == LOWER):
            if isinstance(self._group.statistic, Mixture):
                return f"{needs}, which is met, but the evidence on the other side is stronger."
            nearer = "alt than to null" if side == UPPER else "null than to alt"
            return f"{needs}, which is met, but also an estimate nearer to {nearer}."
        return f"{needs}, which is {figure(abs(value - statistic))} {way}."

    def _decided(self, side: int) -> Ints:
        """The streams that crossed on this side, the earliest first."""
        outcomes = self._result.outcomes
        crossed = (outcomes.decision == (REJECT, ACCEPT)[side]) & (outcomes.level > 0)
        streams = np.flatnonzero(crossed)
        return streams[np.argsort(outcomes.stage[streams], kind="stable")]
