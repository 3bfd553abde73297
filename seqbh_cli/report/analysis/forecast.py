"""A forecast in words."""

import math
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.vocabulary import CONTINUE
from seqbh_cli.report.measures import size_unit
from seqbh_cli.wording import figure, moment, named, some

if TYPE_CHECKING:  # it loads numpy.random, which a plain analysis does not need
    from seqbh_cli.core.replaying.forecasting.forecast import Forecast

STREAMS_TOLD = 3  # with more, the summary gives their total


def forecast_sentences(result: Result, stream: int | None = None) -> list[str]:
    """What is forecast for one stream, or else for the study, and what that assumes."""
    found, labels = result.forecast, result.design.labels
    is_open = result.outcomes.decision == CONTINUE
    if found is None or (stream is not None and not is_open[stream]):
        return []
    if not is_open.any():
        return ["No stream is open, so there is nothing to forecast."]
    wanted = is_open if stream is None else np.arange(len(labels)) == stream
    told = np.flatnonzero(wanted & ~np.isnan(found.reject))
    premise = "as estimated" if found.effect == "estimate" else "of the planned size"
    sentences = []
    if len(told):
        names = ["it"] if stream is not None else [some([labels[each]]) for each in told.tolist()]
        fates = (_fate(result, found, *each) for each in zip(told.tolist(), names, strict=True))
        fate = "; ".join(fates) if len(told) <= STREAMS_TOLD else _in_all(result, found, told)
        sentences = [
            f"If each open stream's effect is {premise}, {fate}.",
            _assumptions(result, told),
        ]
    return sentences + [
        f"There is no forecast for {named(labels, these & wanted)}"
        + (f": {why}." if (these & wanted).sum() == 1 else f". For each, {why}.")
        for why, these in found.obstacles.items()
        if (these & wanted).any()
    ]


def chance_of(share: float) -> str:
    """A forecast is never certain."""
    percent = round(100 * float(share))
    return "under 1%" if percent < 1 else "over 99%" if percent > 99 else f"{percent}%"


def _fate(result: Result, found: "Forecast", stream: int, name: str) -> str:
    side = " on the side that is tested" * bool(result.opposite[stream])
    chance = f"the chance of a finding{side} for {name} is {chance_of(found.reject[stream])}"
    more = float(found.size[stream] - result.usage.size[stream])
    if math.isnan(more):
        return f"{chance}, and it will probably stay open"
    if more <= 0:
        return f"{chance}, which rests on the other streams"
    family, usage = result.design.group_of(stream).family, result.usage
    unit = size_unit(family, "observations", "units of size" if usage.has_sizes else "observations")
    if "event" in family.support.reads and usage.timing.followed:
        unit = "events"
    wait = f"about {figure(float(f'{more:.2g}'))} more {unit}"
    wait = "1 more " + unit.replace("s of", " of").removesuffix("s") if more == 1 else wait
    if found.has_time[stream]:
        wait += f", near {_when(result, found.time[stream])}"
    fate = (
        "will probably run to its planned end,"
        if found.runs_out[stream]
        else "is likely to be decided"
    )
    return f"{chance}, and it {fate} in {wait}"


def _in_all(result: Result, found: "Forecast", told: Ints) -> str:
    decided = told[~np.isnan(found.size[told]) & ~found.runs_out[told]]
    ending = " before the planned end" * bool(found.runs_out.any())
    total = f"about {found.reject[told].sum():,.0f} of {len(told):,} will end in a finding"
    if not len(decided):
        return f"{total}, and for each a decision{ending} is unlikely"
    total += f", and {len(decided):,} will probably be decided{ending}"
    if found.has_time[decided].all():
        total += f", the last near {_when(result, found.time[decided].max())}"
    return total


def _when(result: Result, time: float) -> str:
    now, then = result.timeline.labels(np.append(result.timeline.last, time))
    if isinstance(then, datetime) and then - now < timedelta(days=3):
        return f"{then:%H:%M} on {then.day} {then:%B} {then.year}" + " UTC" * bool(then.tzinfo)
    if isinstance(then, date):
        return f"{then.day} {then:%B} {then.year}"
    return "time " * result.timeline.numeric + moment(then)


def _assumptions(result: Result, told: Ints) -> str:
    groups = [group for group, _ in result.design.split(told)]
    settings = [group.settings for group in groups]
    looks = {"as planned" if each.looks else "as often as of late" for each in settings}
    ends = {"the planned end" if each.max_n else "ten times the present size" for each in settings}
    return (
        f"This forecast is approximate. It takes the streams to be independent and to keep their "
        f"recent pace, with looks {' or '.join(sorted(looks))}, up to {' or '.join(sorted(ends))}."
    )
