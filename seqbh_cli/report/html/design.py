"""A design and what its verdicts mean, as every page words them."""

from collections.abc import Iterator

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.designing.design import Design, group_by
from seqbh_cli.core.settings import Boundary, Settings, plain
from seqbh_cli.core.statistic import Mixture, SignedRoot
from seqbh_cli.report.analysis.findings import Kind
from seqbh_cli.report.charts.ladder import stepping
from seqbh_cli.report.design.summary import headline, stated
from seqbh_cli.report.html.markup import Content, facts, paragraphs, stream_name, tag
from seqbh_cli.report.measures import size_unit
from seqbh_cli.wording import and_more, counted, figure, some

LOOKS_LISTED, TESTS_LISTED = 50, 200
STREAM = "A stream is one endpoint, metric or comparison."


def schedule(design: Design, calendar: str = "") -> Content:
    words = "observations", "exposure (1 a row, by default)", "information"
    sizes = " or ".join(dict.fromkeys(size_unit(each.family, *words) for each in design.groups))
    compared = [each.family.arms == 2 and not each.family.is_paired for each in design.groups]
    if any(compared):
        sizes += ", in both arms together" + " where there are two" * (not all(compared))
    return facts(
        [
            ("Looks", _looks(design, calendar)),
            ("Size counts", sizes if design.hypotheses else ""),
            ("Target error rates", _targets(design)),
        ]
    )


def procedure(design: Design) -> Content:
    factor = design.settings.dependence_factor
    return [
        facts(
            [
                ("Settings", headline(design)),
                ("Factor for dependence", f"Δ = {figure(factor)}" if factor > 1 else ""),
                ("H against G", _tests(design)),
            ]
        ),
        tag("h3", "The rule"),
        tag("ol", paragraphs(_rule(design), "li")),
    ]


def meaning(kind: Kind, design: Design) -> str:
    """Higher and lower need no more than their sentences say."""
    opposite = "" if all(each.statistic.two_sided for each in design.groups) else " or opposite"
    horizon = ", up to the planned size" if design.max_n else ""
    stop = ", and these streams can stop" * (not design.settings.finished)
    found = f"The evidence is enough{stop}."
    return {
        Kind.OPPOSITE: "The whole interval lies on the side that was not tested. Look into it.",
        Kind.UNCLEAR: f"The evidence is not yet enough. Keep collecting data{horizon}.",
        Kind.NO_EFFECT: "The evidence is against an effect as large as was planned for. A "
        f"smaller{opposite} one is still possible. These streams can stop.",
        Kind.FALLS_SHORT: "The margin was not cleared, and the evidence is against the value that "
        "was planned for. These streams can stop.",
        Kind.NOT_SHOWN: "The study ended without enough evidence. This does not show that there "
        "is no effect.",
        Kind.NO_DATA: "The design allows for these streams, and the data have no row for them.",
    }.get(kind, found)


def who(design: Design, streams: Ints, most: int) -> Content:
    """Their names, as far as they have any and there is room."""
    if not design.names and len(streams) == len(design):
        return counted(len(streams), "stream")
    labels = design.labels
    names = [stream_name(labels[each]) for each in streams[:most].tolist()]
    listed = [[", " * (place > 0), name] for place, name in enumerate(names)]
    return [listed, and_more(len(streams), most)]


def _tests(design: Design) -> Content:
    if design.hypotheses is None:
        return "Any one value against another, by a likelihood ratio"
    alike, lines = group_by(design.hypotheses), []
    for streams in alike[:TESTS_LISTED]:
        lines.append([who(design, streams, 3), f": {stated(design.hypotheses[streams[0]])}"])
    more = len(alike) - len(lines)
    return paragraphs([*lines, *[f"And {counted(more, 'more test')}."] * (more > 0)])


def _targets(design: Design) -> str:
    alpha, beta = design.settings.alpha, design.settings.beta
    rate = "chance of any" if design.settings.familywise else "share of"
    plural = "s" * (not design.settings.familywise)
    said = f"{plain(alpha)} for the {rate} false finding{plural}"
    if beta is None:
        return f"{said}. Real effects that are missed are not controlled."
    return f"{said}, and {plain(beta)} for the {rate} wrong verdict{plural} of no effect."


def _looks(design: Design, calendar: str) -> Content:
    if len(design.plans) == 1:
        return _looks_of(design, design.plans[0], calendar)
    return paragraphs(
        f"{some([design.labels[stream] for stream in streams])}: "
        + _looks_of(design, design.plan_of(streams[0]), calendar)
        for streams in group_by(design.own_plans or ())
    )


def _looks_of(design: Design, settings: Settings, calendar: str) -> str:
    if settings.finished:
        return "One look, at all that each stream has."
    if looks := settings.looks:
        sizes = [figure(each, 15) for each in looks]
        if len(sizes) > LOOKS_LISTED:
            sizes[LOOKS_LISTED - 1 : -1] = ["…"]
        when = "; ".join(sizes) + f", but only {calendar}" * bool(calendar)
        return f"{counted(len(looks), 'look')}, when a stream's size reaches {when}."
    end = f"up to size {figure(settings.max_n, 15)}" if settings.max_n else "with no planned end"
    said = f"A stream may be examined {calendar or 'whenever it has new data'}, {end}."
    if any(isinstance(group.statistic, Mixture) for group in design.groups):
        size = Boundary.parse(settings.boundary or "").parameter
        said += f" The test is most sensitive near size {figure(size or 0, 15)}."
    return said


def _rule(design: Design) -> Iterator[str]:
    settings, groups = design.settings, design.groups
    yield (
        "At each look, a stream's data so far give one statistic, which weighs its alternative G "
        "against its null hypothesis H."
    )
    ladders = "Bₛ for rejection" + " and Aₛ for acceptance" * (not settings.rejective)
    yield (
        f"The statistic is held against critical values, {ladders}. Level s = 1 is the strictest, "
        "and each decision lets the other streams use a milder level."
    )
    yield " ".join(stepping(design))
    parted = [each for each in groups if isinstance(each.statistic, SignedRoot | Mixture)]
    if parted and not settings.rejective:
        which = (
            "Either counts as soon as it is met; if both are, the stricter level prevails."
            if any(each.takes_either_side for each in parted)
            else "Only the stronger of the two counts."
        )
        yield (
            "A z or mixture statistic has two parts: evidence against H, which is held against "
            f"Bₛ, and evidence against G, which is held against Aₛ. {which}"
        )
    if settings.remembers:
        yield "A level that a stream has once reached is remembered, and may count at a later look."
    left = "is accepted, if it was tested at all" if settings.rejective else "is left undecided"
    yield f"A decided stream takes no more data. One that is still open when the study ends {left}."
