"""What was found in each stream, in the words of a reader who knows the study but not the test."""

import math
from collections import Counter
from enum import StrEnum
from functools import cached_property

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.standings import UPPER
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT
from seqbh_cli.report.measures import measure_of
from seqbh_cli.wording import counted, some

OPPOSITE_FIRST = 10
OPPOSITE_DESCRIBED = 3  # in a warning; others are only named
WAYS = {1: "higher", -1: "lower"}


class Kind(StrEnum):
    """None says that an effect is good or bad, since only the reader knows which it is."""

    OPPOSITE = "opposite to the test"
    HIGHER = "higher"
    LOWER = "lower"
    CLEARS_MARGIN = "clear of the margin"
    FOUND = "with an effect"  # which has no direction
    UNCLEAR = "not yet clear"
    NO_EFFECT = "no effect of the planned size"
    FALLS_SHORT = "short of the planned value"  # against a margin
    NOT_SHOWN = "not shown"
    NO_DATA = "with no data"  # K allows for them, but they have no names

    @property
    def is_finding(self) -> bool:
        return self in (Kind.HIGHER, Kind.LOWER, Kind.CLEARS_MARGIN, Kind.FOUND)

    @property
    def is_effect(self) -> bool:
        return self.is_finding or self is Kind.OPPOSITE


class Findings:
    """Every figure of a stream is of one look, that of its interval; with no look, so far."""

    def __init__(self, result: Result) -> None:
        self.result, self.design, self.labels = result, result.design, result.design.labels

    @cached_property
    def kinds(self) -> list[Kind]:
        outcomes = self.result.outcomes
        has_margin, has_way = np.zeros((2, len(self.labels)), dtype=bool)
        for group in self.design.groups:
            streams, no_effect = group.streams, measure_of(group.family).no_effect
            has_margin[streams] = (
                no_effect is not None and group.statistic.null[streams] != no_effect
            )
            has_way[streams] = isinstance(group.hypotheses[0].null, float | int)
        is_rejected = outcomes.decision == REJECT
        has_crossed = (outcomes.decision == ACCEPT) & (outcomes.level > 0)
        conditions = {  # the first that holds
            Kind.OPPOSITE: self.result.opposite,
            Kind.CLEARS_MARGIN: is_rejected & has_margin,
            Kind.HIGHER: is_rejected & has_way & (self._ways > 0),
            Kind.LOWER: is_rejected & has_way & (self._ways < 0),
            Kind.FOUND: is_rejected,
            Kind.FALLS_SHORT: has_crossed & has_margin,
            Kind.NO_EFFECT: has_crossed,
            Kind.UNCLEAR: outcomes.decision == CONTINUE,
            Kind.NOT_SHOWN: outcomes.decision != CONTINUE,
        }
        kinds = list(conditions)
        return [kinds[each] for each in np.argmax(list(conditions.values()), axis=0).tolist()]

    @cached_property
    def counts(self) -> dict[Kind, int]:
        """Of the kinds that occur, over all K streams."""
        counts = Counter(self.kinds)
        counts[Kind.NO_DATA] = self.design.settings.K - len(self.labels)
        return {kind: counts[kind] for kind in Kind if counts[kind]}

    @cached_property
    def ranked(self) -> Ints:
        """The opposite, the rejected and the rest, each from the strongest evidence down.

        Only a few opposite streams go first, since many would bury the findings in their turn.
        """
        result, evidence = self.result, _evidence(self.result)
        order = np.argsort(np.where(result.opposite, evidence, -evidence), kind="stable")
        opposite = result.opposite[order]
        is_first = opposite & (opposite.cumsum() <= OPPOSITE_FIRST)
        rank = np.select(
            [is_first, result.outcomes.decision[order] == REJECT, opposite], [0, 1, 2], 3
        )
        return order[np.argsort(rank, kind="stable")]

    def tally(self) -> str:
        return f"{counted(self.design.settings.K, 'stream')}: {_by_kind(self.counts)}"

    def selection(self, shown: Ints) -> list[str]:
        """What these first streams of the ranking leave out; nothing if they are all."""
        if len(shown) == len(self.labels):
            return []
        left = Counter(self.counts) - Counter(self.kinds[each] for each in shown.tolist())
        K = self.design.settings.K
        return [
            f"Shown are the {len(shown):,} strongest of {K:,} streams. Left out: {_by_kind(left)}."
        ]

    def failed_checks(self, stream: int) -> str:
        return ", ".join(each.check for each in self.result.findings if each.streams[stream])

    def tested(self, stream: int) -> tuple[float, list[float]]:
        """The null value, and the alternatives."""
        test, one = self.design.group_of(stream).statistic, np.array([stream])
        null, *others = (np.ravel(each[one]).item() for each in (test.null, test.alt, test.mirror))
        return null, [each for each in others if not math.isnan(each)]

    def effect(self, stream: int) -> tuple[float, float, float, float]:
        """The estimate, its limits and the null value."""
        outcomes, estimate = self.result.outcomes, self.result.examined.estimate[stream]
        low, high = float(outcomes.ci_low[stream]), float(outcomes.ci_high[stream])
        return float(estimate), low, high, self.tested(stream)[0]

    def verdict(self, stream: int) -> str:
        """It says what is lower, or a lower hazard would read as a shorter survival."""
        kind = self.kinds[stream]
        if kind not in (Kind.OPPOSITE, Kind.HIGHER, Kind.LOWER):
            return "effect found" if kind is Kind.FOUND else kind.value
        measure = measure_of(self.design.group_of(stream).family)
        said = f"{WAYS[self._ways[stream]]} {measure.compared}".strip()
        if measure.no_effect not in (None, self.tested(stream)[0]):
            said = "beyond the margin"
        return said + f", {kind.value}" * (kind is Kind.OPPOSITE)

    def sentence(self, stream: int) -> str:
        return some([self.labels[stream]]) + self.after_name(stream)

    def after_name(self, stream: int) -> str:
        kind, effect = self.kinds[stream], self.effect(stream)
        if math.isnan(effect[0]):
            return f": {self.verdict(stream)}."
        family = self.design.group_of(stream).family
        measure, (null, alternatives) = measure_of(family), self.tested(stream)
        estimate = f"{measure.name} {measure.with_interval(*effect)}".strip()
        control, treatment = self.result.arms.compared(self.labels[stream])
        against = f" with {treatment} against {control}" * (family.arms == 2)
        if kind is Kind.FOUND or not kind.is_effect:
            planned = ""
            if kind in (Kind.NO_EFFECT, Kind.FALLS_SHORT) and alternatives:
                usual = f" in place of {measure.amount(null)}" * (family.arms == 1)
                planned = f" ({measure.amount(alternatives[0])}{usual})"
            return f": {self.verdict(stream)}{planned}; estimated {estimate}{against}."
        way = int(self._ways[stream])
        arms = f"with {treatment} than with {control}"
        if family.arms == 1:
            said = f" is {WAYS[way]} than {measure.amount(null)}: estimated {estimate}"
        elif null != measure.no_effect:
            margin = f"{('below', 'above')[way > 0]} the margin of {measure.amount(null)}"
            said = f" is {margin}: estimated {estimate}{against}"
        elif measure.is_change:
            size, interval = measure.estimated(*effect, toward=way)
            size = f"{size} " * math.isfinite(effect[0])
            said = f" is {size}{WAYS[way]} {arms}" + f" ({interval})" * bool(interval)
        else:
            article = "" if measure.compared.endswith("s") else "a "
            said = f" has {article}{WAYS[way]} {measure.compared} {arms}: {estimate}"
        return f"{said}." + f" The test looked only for {WAYS[-way]}." * (kind is Kind.OPPOSITE)

    @cached_property
    def _ways(self) -> Ints:
        """1 for higher and −1 for lower. Under Holm's rule a rejection's interval may not tell."""
        result = self.result
        ways = np.zeros(len(self.labels), dtype=np.intp)
        for group in result.design.groups:
            streams, test = group.streams, group.statistic
            beyond = np.nan_to_num(result.examined.estimate[streams] - test.null[streams])
            ways[streams] = np.sign(beyond) if test.two_sided else test.sign[streams]
        return np.where(result.side == 0, ways, result.side)


def opposite_warnings(result: Result) -> list[str]:
    if not (count := int(result.opposite.sum())):
        return []
    findings = Findings(result)
    streams = findings.ranked[result.opposite[findings.ranked]].tolist()
    others = [findings.labels[each] for each in streams[OPPOSITE_DESCRIBED:]]
    return [
        f"In {counted(count, 'stream')} the interval lies wholly on the side that was not tested. "
        + " ".join(map(findings.sentence, streams[:OPPOSITE_DESCRIBED]))
        + f" Likewise {some(others, 10)}." * bool(others)
    ]


def _by_kind(counts: dict[Kind, int]) -> str:
    return ", ".join(f"{count:,} {kind.value}" for kind, count in counts.items())


@np.errstate(divide="ignore", invalid="ignore")
def _evidence(result: Result) -> Floats:
    """Against the null, on about the scale of a log-likelihood ratio, so that families compare."""
    basis, against_null = result.basis, result.sides[UPPER]
    has_part = ~np.isnan(against_null) & (basis.time == result.latest.time)
    evidence = np.where(has_part, against_null, basis.statistic)
    for group in result.design.groups:
        own, scale = evidence[group.streams], group.statistic.scale
        if scale == "pvalue":
            own = -np.log(own)
        elif group.table.descending:
            own = -own
        evidence[group.streams] = own * np.abs(own) / 2 if scale == "z" else own
    return evidence
