"""Estimates and their intervals, gathered on axes that they can share."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.families.parts.parameter import POSITIVE
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.vocabulary import ACCEPT, REJECT
from seqbh_cli.report.analysis.findings import Findings
from seqbh_cli.report.charts.marks import GREY, INK, Pen, colour_of
from seqbh_cli.report.charts.scale import Scale
from seqbh_cli.report.design.guarantee import allowance
from seqbh_cli.report.measures import Measure, measure_of
from seqbh_cli.wording import confidence

SAME_UNITS = 4.0  # data whose spreads differ by more than this factor are taken to differ in units
# A decision's own marker would point up or down, which here would read as the effect's direction.
ESTIMATE = Pen("estimate", INK, "s")
NULL = Pen("no effect, or the margin", INK, "|", is_hollow=True)
ALTERNATIVE = Pen("planned effect", GREY, "d", is_hollow=True)


class Effect(NamedTuple):
    stream: int
    colour: str
    estimate: float
    low: float  # NaN before the stream's first look
    high: float
    null: float
    alternatives: list[float]
    spread: float  # of the data, as the interval's width tells it
    text: str

    def ends(self, scale: Scale) -> list[tuple[float, str]]:
        """Where the interval's line ends, each with an arrow's marker if it runs on."""
        places = scale.place(np.array([self.low, self.high])).tolist()
        return [
            (min(max(place, 0.0), 1.0), "<" if place < 0 else ">" if place > 1 else "none")
            for place in places
            if not math.isnan(place)
        ]

    def points(self, scale: Scale) -> list[tuple[float, Pen]]:
        """The alternatives and the estimate, where they are on the scale."""
        wanted = [(self.estimate, ESTIMATE._replace(colour=self.colour))]
        wanted += [(each, ALTERNATIVE) for each in self.alternatives]
        placed = ((float(scale.place(value)), pen) for value, pen in wanted)
        return [(place, pen) for place, pen in placed if 0 <= place <= 1]


class Forest(NamedTuple):
    caption: str
    scale: Scale
    effects: list[Effect]
    measure: Measure

    @property
    def ticks(self) -> dict[float, str]:
        """By their places, and in the units of the effects' texts."""
        ticks = self.scale.ticks()
        labels = {at: self.measure.amount(at) for at in ticks} if self.measure.unit else ticks
        return self.scale.placed(labels)


def forests(findings: Findings, most: int) -> tuple[list[Forest], list[str]]:
    """Those of the strongest streams that have an estimate, and how to read them."""
    order = findings.ranked
    shown = order[~np.isnan(findings.result.examined.estimate[order])][:most]
    alike: dict[tuple[str, Measure, bool, Hashable], list[Effect]] = defaultdict(list)
    for stream in shown.tolist():
        effect = _effect_of(findings, stream)
        alike[_axis_of(findings, effect)].append(effect)
    found = [
        Forest(parameter + ", log scale" * is_log, _scale(effects, is_log), effects, measure)
        for (parameter, measure, is_log, units), together in alike.items()
        for effects in (_of_like_spread(together) if units and not is_log else [together])
    ]
    notes = [*findings.selection(shown), *_notes(findings, shown, found)]
    return found, notes if found else []


def key_pens(found: Sequence[Forest]) -> list[Pen]:
    has_alternative = any(effect.alternatives for each in found for effect in each.effects)
    return [ESTIMATE, NULL, *[ALTERNATIVE] * has_alternative]


def interval_notes(result: Result) -> Iterator[str]:
    """No level is claimed if the data fail the model."""
    levels = result.outcomes.ci_level[~np.isnan(result.outcomes.ci_level)]
    if len(levels) and not result.findings:
        level = confidence(np.unique(levels).tolist())
        allowed = allowance(one_look=result.design.settings.finished)
        yield f"Intervals have {level} confidence, {allowed}."
    is_unsided = (result.side == 0) & ~np.isnan(result.outcomes.ci_level)
    if (is_unsided & (result.outcomes.decision == REJECT)).any():
        yield "A finding's interval may include no effect, since all use the strictest level."


def _effect_of(findings: Findings, stream: int) -> Effect:
    _, low, high, _ = effect = findings.effect(stream)
    spread = (high - low) * math.sqrt(findings.result.basis.size[stream])
    text = measure_of(findings.design.group_of(stream).family).with_interval(*effect)
    colour, (_, alternatives) = colour_of(findings.kinds[stream]), findings.tested(stream)
    return Effect(stream, colour, *effect, alternatives, spread, text)


def _axis_of(findings: Findings, effect: Effect) -> tuple[str, Measure, bool, Hashable]:
    """Ratios and probabilities have no units. Anything else needs one hypothesis to share one."""
    family = findings.design.group_of(effect.stream).family
    is_log, measure = family.parameter.limits == POSITIVE and effect.null > 0, measure_of(family)
    has_no_units = (is_log and family.arms == 2) or measure.unit
    hypothesis = (findings.design.hypotheses or ())[effect.stream]
    units = family.name, hypothesis.null, hypothesis.alt, hypothesis.sd, hypothesis.range
    return family.parameter.words, measure, is_log, None if has_no_units else units


def _of_like_spread(effects: Sequence[Effect]) -> Iterator[list[Effect]]:
    while effects:
        spread = next((each.spread for each in effects if 0 < each.spread < math.inf), math.inf)
        apart = {
            each.stream
            for each in effects
            if 0 < each.spread < math.inf and not 1 / SAME_UNITS < each.spread / spread < SAME_UNITS
        }
        yield [each for each in effects if each.stream not in apart]
        effects = [each for each in effects if each.stream in apart]


def _scale(effects: Sequence[Effect], is_log: bool) -> Scale:
    """A few very wide intervals end in arrows, so that they do not flatten the rest."""
    limits = np.array([(each.low, each.high) for each in effects])
    with np.errstate(divide="ignore", invalid="ignore"):
        widths = np.diff(np.log(limits) if is_log else limits).ravel()
    finite = np.flatnonzero(np.isfinite(widths))
    narrower = finite[np.argsort(widths[finite])[: (len(finite) + 1) // 2]]
    points = [value for each in effects for value in (each.estimate, each.null, *each.alternatives)]
    points += [min(max(each.null, each.low), each.high) for each in effects]  # the nearest to null
    return Scale.framing(np.append(points, limits[narrower]), limits.ravel(), is_log)


def _notes(findings: Findings, shown: Ints, found: Sequence[Forest]) -> Iterator[str]:
    outcomes = findings.result.outcomes[shown]
    yield from interval_notes(findings.result)
    ends = (end for each in found for effect in each.effects for end in effect.ends(each.scale))
    if any(marker != "none" for _, marker in ends):
        yield "An arrow means that an interval runs on."
    bias = "selection" if findings.design.settings.finished else "stopping"
    yield f"Estimates are not adjusted for {bias}, so those of findings tend to overstate."
    if ((outcomes.decision == ACCEPT) & (outcomes.level > 0)).any():
        yield (
            "An interval may include a planned effect that was found absent, since that decision "
            "has an error rate of its own."
        )
