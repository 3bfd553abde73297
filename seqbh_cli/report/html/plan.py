"""The page of `design` and `simulate`: a plan for a protocol."""

import math
from collections.abc import Sequence

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.designing.design import Design, group_by
from seqbh_cli.core.families import family_of
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.report.analysis.findings import Kind
from seqbh_cli.report.design.guarantee import Claim, guarantee
from seqbh_cli.report.html.critical_values import critical_values, distinct_ladders, thresholds
from seqbh_cli.report.html.design import STREAM, meaning, procedure, schedule, who
from seqbh_cli.report.html.document import Invocation, alert, document, section
from seqbh_cli.report.html.markup import Content, facts, table, tag
from seqbh_cli.report.measures import measure_of
from seqbh_cli.wording import counted, number

HYPOTHESES_SHOWN, NAMES_SHOWN = 200, 1_000  # the names are shared among the hypotheses
_UNSIMULATED = (
    "The command seqbh simulate writes this plan with the error rates, power and sample size "
    "that the design can be expected to have."
)
_WAYS = {"greater": "higher", "less": "lower", "two-sided": "higher or lower"}
_TITLES = "Streams", "Measure", "Looks for", "Than", "Planned effect", "SD", "Control", "Treated"


def plan_page(
    design: Design,
    run: Invocation,
    sizing: Sequence[str] = (),
    simulated: Content = "",
    baseline: Sequence[float] | Floats | None = None,
) -> bytes:
    """`sizing` says how the horizon was found, if it was. `baseline` is the control arm's mean
    under which it was sized or simulated, for all streams or for each, if that was given."""
    kinds = {"A finding": Kind.FOUND, "No effect of the planned size": Kind.NO_EFFECT}
    if design.settings.rejective:
        kinds.popitem()
    kinds |= {"Not yet clear": Kind.UNCLEAR, "Not shown": Kind.NOT_SHOWN}
    outcomes = facts((name, meaning(kind, design)) for name, kind in kinds.items())
    ladders = distinct_ladders(design)
    means = np.broadcast_to(np.nan if baseline is None else baseline, len(design))
    sections = [
        alert("Warnings", run.said(run.warnings)),
        section("What is tested", _hypotheses(design, means, bool(sizing or simulated))),
        section("The plan", schedule(design), tag("h3", "What a look can say"), outcomes),
        section("Guarantee", alert("", run.said(guarantee(design, Claim.in_plain_words)), "holds")),
        section("How it will behave", run.said(sizing), simulated or tag("p", _UNSIMULATED)),
        section("What it takes to stop", thresholds(ladders)),
    ]
    technical = [
        section("The design", procedure(design)),
        section("Critical values", critical_values(ladders)),
    ]
    title = f"Sequential tests of {counted(design.settings.K, 'stream')}"
    return document("Monitoring plan", title, STREAM, sections, technical, run)


def _hypotheses(design: Design, means: Floats, assumes_means: bool) -> Content:
    if design.hypotheses is None:
        return tag(
            "p",
            "That is left open. The plan serves any streams that test one value against another.",
        )
    alike, rows = group_by(zip(design.hypotheses, map(repr, means.tolist()), strict=True)), []
    for streams in alike[:HYPOTHESES_SHOWN]:
        hypothesis = design.hypotheses[streams[0]]
        arms = _arms(hypothesis, float(means[streams[0]])) if assumes_means else ["", ""]
        names = who(design, streams, NAMES_SHOWN // len(alike) or 1)
        rows.append([names, *_test(hypothesis), *arms])
    more = len(alike) - len(rows)
    return [
        table(_TITLES, rows, words=_TITLES[:3]),
        tag(
            "p.note",
            "With two arms, the measure compares treatment with control. "
            * any(group.family.arms == 2 for group in design.groups),
            "Control is the baseline that the plan assumes, and treated is what the planned effect "
            "makes of it. " * any(row[-1] or row[-2] for row in rows),
            f"The design file has {more:,} more." * (more > 0),
        ),
    ]


def _test(hypothesis: Hypothesis) -> list[str]:
    family = family_of(hypothesis)
    if hypothesis.null is None:
        return [family.parameter.words, "", "", "", ""]
    measure = measure_of(family)
    null, alt = (float(each[0]) for each in family.parameter.values([hypothesis])[:2])
    sd = hypothesis.sd or hypothesis.alt_sd
    return [
        *(family.parameter.words, _WAYS.get(hypothesis.direction or "", ""), measure.amount(null)),
        *("" if math.isnan(alt) else measure.amount(alt), number(sd, 6) if sd else ""),
    ]


def _arms(hypothesis: Hypothesis, mean: float) -> list[str]:
    """Only counts need a baseline, so only theirs is shown if none was given."""
    family = family_of(hypothesis)
    if family.drawn_into.arms == 1 or (math.isnan(mean) and not family.support.counts):
        return ["", ""]
    alt = family.parameter.values([hypothesis])[1]
    arms = family.draws.arm_means(alt, family.draws.baseline if math.isnan(mean) else mean)
    is_share = family.support.counts and family.support.whole_sizes
    texts = (number(float(each[0]) * (100 if is_share else 1), 3) for each in arms)
    return [each and each + "%" * is_share for each in texts]
