"""The page of `design` and `simulate`: a plan for a protocol."""

from collections.abc import Sequence

from seqbh_cli.core.designing.design import Design, group_by
from seqbh_cli.core.settings import plain
from seqbh_cli.core.vocabulary import DECISIONS
from seqbh_cli.report.design_summary import stated
from seqbh_cli.report.guarantee import guarantee
from seqbh_cli.report.html.critical_values import critical_values
from seqbh_cli.report.html.design import procedure
from seqbh_cli.report.html.document import Invocation, alert, document, section
from seqbh_cli.report.html.glossary import STREAM, meanings
from seqbh_cli.report.html.markup import Content, facts, stream_name, table, tag
from seqbh_cli.report.text import counted

HYPOTHESES_SHOWN, NAMES_SHOWN = 200, 1_000  # the names are shared among the hypotheses
_UNSIMULATED = (
    "The command seqbh simulate writes this plan with the error rates, power and sample size "
    "that the design can be expected to have."
)


def plan_page(
    design: Design, run: Invocation, sizing: Sequence[str] = (), simulated: Content = ""
) -> bytes:
    """`sizing` says how the horizon was found, if it was."""
    decisions = [(DECISIONS[kind].capitalize(), words) for kind, words in meanings(design).items()]
    sections = [
        alert("Warnings", run.said(run.warnings)),
        section("Hypotheses", _hypotheses(design)),
        section("Procedure", procedure(design), tag("h3", "The decisions"), facts(decisions)),
        section("Guarantee", tag("div.alert.holds", run.said(guarantee(design)))),
        section("Operating characteristics", run.said(sizing), simulated or tag("p", _UNSIMULATED)),
        section("Critical values", critical_values(design)),
    ]
    title = f"Sequential tests of {counted(design.settings.K, 'stream')}"
    return document("Monitoring plan", title, STREAM, sections, run)


def _hypotheses(design: Design) -> Content:
    if design.hypotheses is None:
        return tag(
            "p",
            "They are not fixed here. The plan serves any streams that each test one value, H, "
            "against another, G, by a likelihood ratio.",
        )
    alike, labels, rows = group_by(design.hypotheses), design.labels, []
    for streams in alike[:HYPOTHESES_SHOWN]:
        most, hypothesis = NAMES_SHOWN // len(alike) or 1, design.hypotheses[streams[0]]
        who: Content = counted(len(streams), "stream")
        if design.names or len(alike) > 1:
            who = _listed([labels[each] for each in streams[:most].tolist()], len(streams))
        arms, sd = (plain(each) if each else "" for each in (hypothesis.arms, hypothesis.sd))
        rows.append([who, stated(hypothesis), arms, sd])
    more = len(alike) - len(rows)
    return [
        table(["Streams", "H against G", "Arms", "SD"], rows, words=["Streams", "H against G"]),
        tag(
            "p.note",
            "Each test names its kind of data and its parameter, then the value under the null "
            "hypothesis H, and the alternative G.",
            " With two arms, the parameter compares treatment with control."
            * any(group.family.arms == 2 for group in design.groups),
            f" The design file has {more:,} more." * (more > 0),
        ),
    ]


def _listed(names: Sequence[str], count: int) -> Content:
    listed = [[", " * (place > 0), stream_name(name)] for place, name in enumerate(names)]
    return [listed, f" and {count - len(names):,} more" * (count > len(names))]
