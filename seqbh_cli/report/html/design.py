"""A design in words, as every page gives it."""

from collections.abc import Iterator

from seqbh_cli.core.designing.design import Design, StreamGroup
from seqbh_cli.core.settings import Boundary, plain
from seqbh_cli.core.statistic import Mixture, SignedRoot
from seqbh_cli.report.design_summary import headline, stated
from seqbh_cli.report.html.markup import Content, facts, paragraphs, tag
from seqbh_cli.report.plots.content.characteristics import error_rates
from seqbh_cli.report.plots.content.ladder import stepping
from seqbh_cli.report.text import counted, figure

LOOKS_LISTED = 50


def procedure(design: Design, calendar: str = "") -> Content:
    shared = design.shared_hypothesis()
    sizes = "; ".join(dict.fromkeys(map(_size_unit, design.groups)))
    return [
        facts(
            [
                ("Settings", headline(design)),
                ("Error rates", _targets(design)),
                ("Every stream", stated(shared) if shared else ""),
                ("Looks", _looks(design, calendar)),
                ("Size counts", sizes if design.hypotheses else ""),
            ]
        ),
        tag("h3", "The rule"),
        tag("ol", paragraphs(_rule(design), "li")),
    ]


def _targets(design: Design) -> str:
    first, second = (each.title[0].lower() + each.title[1:] for each in error_rates(design))
    beta = f", and β for the {second}."
    if design.settings.rejective:
        beta = ". Real effects that are missed are not controlled."
    return f"α is the target for the {first}{beta}"


def _size_unit(group: StreamGroup) -> str:
    family = group.family
    if family.support.sizes_are_events:
        unit = "events"
    elif family.support.sizes_are_information:
        unit = "information"
    else:
        unit = "observations" if family.support.whole_sizes else "exposure (1 a row, by default)"
    return unit + ", in both arms together" * (family.arms == 2)


def _looks(design: Design, calendar: str) -> str:
    settings = design.settings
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
        said += f" The test is most sensitive near size {plain(size)}."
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
