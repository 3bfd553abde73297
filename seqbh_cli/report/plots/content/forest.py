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
from seqbh_cli.report.plots.content.marks import GREY, INK, PENS, Pen
from seqbh_cli.report.plots.content.scale import Scale, number
from seqbh_cli.report.plots.content.streams import by_interest, group_of, selection
from seqbh_cli.report.text import confidence, counted

SAME_UNITS = 4.0  # data whose spreads differ by more than this factor are taken to differ in units
# A decision's own marker would point up or down, which here would read as the effect's direction.
ESTIMATE = Pen("estimate", INK, "s")
NULL = Pen("null value", INK, "|", is_hollow=True)
ALTERNATIVE = Pen("alternative", GREY, "d", is_hollow=True)


class Effect(NamedTuple):
    stream: int
    colour: str
    estimate: float
    low: float  # NaN before the stream's first look
    high: float
    null: float
    alternatives: list[float]
    spread: float  # of the data, as the interval's width tells it

    @property
    def text(self) -> str:
        """With enough digits to tell each limit from the other, and from null."""
        apart = {self.low, self.high, self.null}
        enough = (n for n in range(3, 13) if len({number(each, n) for each in apart}) == len(apart))
        digits = 3 if math.isnan(self.low) else next(enough, 3)
        estimate, low, high = (
            number(each, digits) for each in (self.estimate, self.low, self.high)
        )
        if number(self.null, digits) == low and self.low > self.null:
            low = f">{low}"
        if number(self.null, digits) == high and self.high < self.null:
            high = f"<{high}"
        return estimate if math.isnan(self.low) else f"{estimate} ({low} to {high})"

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


def forests(result: Result, most: int) -> tuple[list[Forest], list[str]]:
    """Those of the first streams `by_interest` that have an estimate, and how to read them."""
    order = by_interest(result)
    order = order[~np.isnan(result.outcomes.estimate[order])]
    shown = order[:most]
    alike: dict[tuple[str, bool, Hashable], list[Effect]] = defaultdict(list)
    for stream in shown.tolist():
        effect = effect_of(result, stream)
        alike[_axis_of(result, effect)].append(effect)
    found = [
        Forest(parameter + ", log scale" * is_log, _scale(effects, is_log), effects)
        for (parameter, is_log, units), together in alike.items()
        for effects in (_of_like_spread(together) if units and not is_log else [together])
    ]
    return found, [
        *_left_out(result, shown, order),
        *_notes(result, shown, found),
    ] if found else []


def effect_of(result: Result, stream: int) -> Effect:
    outcomes, test, one = result.outcomes, group_of(result, stream).statistic, np.array([stream])
    null, alt, mirror = (np.ravel(each[one]).item() for each in (test.null, test.alt, test.mirror))
    low, high = float(outcomes.ci_low[stream]), float(outcomes.ci_high[stream])
    colour, estimate = PENS[int(outcomes.decision[stream])].colour, float(outcomes.estimate[stream])
    alternatives = [each for each in (alt, mirror) if not math.isnan(each)]
    spread = (high - low) * math.sqrt(outcomes.size[stream])
    return Effect(stream, colour, estimate, low, high, null, alternatives, spread)


def _axis_of(result: Result, effect: Effect) -> tuple[str, bool, Hashable]:
    """Ratios and probabilities have no units. Anything else needs one hypothesis to share one."""
    family = group_of(result, effect.stream).family
    is_log = family.parameter.limits == POSITIVE and effect.null > 0
    has_no_units = (is_log and family.arms == 2) or family.parameter.limits == (0.0, 1.0)
    hypothesis = (result.design.hypotheses or ())[effect.stream]
    units = family.name, hypothesis.null, hypothesis.alt, hypothesis.sd, hypothesis.range
    return family.parameter.words, is_log, None if has_no_units else units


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


def _left_out(result: Result, shown: Ints, estimated: Ints) -> Iterator[str]:
    if blank := len(result.design) - len(estimated):
        yield f"There is no estimate for {counted(blank, 'stream')}."
    yield from selection(result, shown, estimated)


def _notes(result: Result, shown: Ints, found: Sequence[Forest]) -> Iterator[str]:
    outcomes = result.outcomes[shown]
    levels = np.unique(outcomes.ci_level[~np.isnan(outcomes.ci_level)])
    if len(levels):
        level = confidence(levels.tolist())
        if result.findings:
            yield "The intervals assume a model that the data fail, so they may be too narrow."
        else:
            yield f"Intervals have {level} confidence, allowing for stopping and selection."
    ends = (end for each in found for effect in each.effects for end in effect.ends(each.scale))
    if any(marker != "none" for _, marker in ends):
        yield "An arrow means that an interval runs on."
    yield "Estimates are not adjusted for stopping, so those of rejected streams tend to overstate."
    if (outcomes.size > result.basis.size[shown]).any():
        yield "An interval is that of the stream's last look; its estimate may include later data."
    if ((outcomes.decision == ACCEPT) & (outcomes.level > 0)).any():
        yield "An accepted stream's interval may include the alternative; acceptance rests on β."
    if result.design.settings.familywise and (outcomes.decision == REJECT).any():
        yield "Under Holm's rule a rejected stream's interval may still include the null value."
