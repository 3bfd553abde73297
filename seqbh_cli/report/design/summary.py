"""What a design is and what it guarantees."""

import math

import numpy as np

from seqbh_cli.core.designing.design import Design, StreamGroup
from seqbh_cli.core.designing.guarantee import is_asymptotic
from seqbh_cli.core.families import family_of
from seqbh_cli.core.hypothesis import REFINEMENTS, Hypothesis
from seqbh_cli.core.settings import Settings, plain
from seqbh_cli.core.standings import LOWER, UPPER
from seqbh_cli.report.design.guarantee import guarantee
from seqbh_cli.wording import counted, figure, some

FORMS_SHOWN = 12
LETTERS = "B", "A"  # of the critical values on each side
_ANY_VALUE: dict[str | None, str] = {
    "greater": "any higher",
    "less": "any lower",
    "two-sided": "any other",
}


def headline(design: Design, *, levels: bool = True) -> str:
    """Without `levels`, it leaves K to the counts, and α and β to the guarantee."""
    settings = design.settings
    parts = [f"{settings.procedure} {settings.rule.name}"]
    if levels:
        parts += [f"K = {settings.K:,}", f"alpha = {plain(settings.alpha)}"]
        parts += [] if settings.beta is None else [f"beta = {plain(settings.beta)}"]
    parts.append("one look" if settings.finished else f"boundary {design.boundary}")
    if len(design.plans) > 1:
        parts.append("each stream's own sizes")
    elif design.max_n is not None:
        parts.append(_sizes(design.plans[0]))
    if settings.split is not None:
        parts.append(f"split {':'.join(map(plain, settings.split))}")
    if settings.dependence == "arbitrary":
        parts.append("arbitrary dependence")
    if settings.remembers:
        parts.append("remembered crossings")
    if settings.sides == "boundary":
        parts.append("a bound counts on either side")
    return ", ".join(parts)


def _sizes(plan: Settings) -> str:
    if plan.max_n is None:
        return "no planned end"
    return (
        f"{counted(len(plan.looks), 'look') if plan.looks else 'sizes'} up to {plain(plan.max_n)}"
    )


def description(design: Design) -> list[str]:
    lines = [*guarantee(design), f"Design: {headline(design)}."]
    lines += [_form(design, group) for group in design.groups[:FORMS_SHOWN]]
    if len(design.groups) > FORMS_SHOWN:
        lines.append(f"And {counted(len(design.groups) - FORMS_SHOWN, 'more form')} of stream.")
    return lines


def _form(design: Design, group: StreamGroup) -> str:
    table, K = group.table, design.settings.K
    subject = counted(len(group.streams), "stream")
    if design.hypotheses is None:
        subject += " that may test any one value against another"
    else:
        subject += f", {tested(design, group)}"
    if len(design.plans) > 1:
        names = some([design.labels[stream] for stream in group.streams])
        subject += f" ({names}), {_sizes(group.settings)}"
    lines = [f"{subject}:"]
    rho = design.rho[group.streams]
    rho_range = sorted({float(rho.min()), float(rho.max())})
    details = [f"{table.boundary} on the {group.statistic.scale} scale"]
    if table.boundary == "wald":
        details.append("ρ = " + " to ".join(map(figure, rho_range)))
    if method := table.calibration.get("method"):
        details.append(str(method))
    if is_asymptotic(group):
        details.append("asymptotic")
    lines.append(", ".join(details))
    if table.spends:
        return "\n  ".join([*lines, "the values are found at the sizes that the data reach"])
    levels = np.array(sorted({1, K}))
    stream, look = np.full_like(levels, group.streams[0]), np.full_like(levels, len(table.upper))
    size = np.full(len(levels), group.settings.max_n or 1.0)
    values = [
        f"{LETTERS[side]}_{level} = {figure(value) if math.isfinite(value) else 'never'}"
        for side in reversed(sides_of(design))
        for level, value in zip(
            levels, design.critical(side, levels, stream, look, size), strict=True
        )
    ]
    where = "" if table.constant and table.shape is None else " at the last look"
    where += " for the first of them" if len(rho_range) > 1 else ""
    return "\n  ".join([*lines, ", ".join(values) + where])


def sides_of(design: Design) -> list[int]:
    """Those that have critical values."""
    return [UPPER] if design.settings.rejective else [UPPER, LOWER]


def tested(design: Design, group: StreamGroup) -> str:
    shared = design.shared_hypothesis(group.streams)
    return stated(shared) if shared else group.family.name


def stated(hypothesis: Hypothesis) -> str:
    if hypothesis.null is None:
        return str(hypothesis.family)
    family = family_of(hypothesis)
    what = "mean" if hypothesis.value_cov else family.parameter.words
    against = plain(hypothesis.alt)
    if hypothesis.alt is None:
        against = _ANY_VALUE[hypothesis.direction]
    elif hypothesis.two_sided:
        mirror = float(family.parameter.mirror(*family.parameter.values([hypothesis])[:2])[0])
        against = f"{against} or {'as far another way' if math.isnan(mirror) else figure(mirror)}"
    where = f" at sd {plain(hypothesis.alt_sd)}" if hypothesis.alt_sd else ""
    for name, value in hypothesis.given().items():
        if name in REFINEMENTS:
            amount = figure(value) if isinstance(value, float) else plain(value)
            where += f", {name.replace('_', ' ')}" + f" {amount}" * (value is not True)
    return f"{hypothesis.family} {what} {plain(hypothesis.null)} against {against}{where}"
