"""The page of `analyze`: what was decided, how far that can be trusted, and why."""

from collections.abc import Mapping, Sequence

from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.vocabulary import CHECKS, CONTINUE, DECISIONS, PERIODS
from seqbh_cli.report.analysis_summary import guarantee_of, summary
from seqbh_cli.report.analysis_warnings import data_warnings
from seqbh_cli.report.check_warnings import check_warnings
from seqbh_cli.report.html.design import procedure
from seqbh_cli.report.html.document import Invocation, alert, document, section
from seqbh_cli.report.html.effects import effects
from seqbh_cli.report.html.glossary import SOUGHT, STREAM, meanings
from seqbh_cli.report.html.markup import Content, shortened, stream_name, table, tag
from seqbh_cli.report.html.numbers import numbers
from seqbh_cli.report.html.paths import paths
from seqbh_cli.report.plots.content.marks import PENS
from seqbh_cli.report.plots.content.streams import brief, by_interest, tally, time_title
from seqbh_cli.report.text import counted

NAMES_SHOWN = 24  # of each decision
LONGEST_CALENDAR = 600


def analysis_page(
    result: Result, roles: Mapping[str, str], run: Invocation, previous: Sequence[str | None] = ()
) -> bytes:
    """`roles` names the column that plays each part; `previous` has an earlier run's decisions."""
    guarantee = guarantee_of(result)
    void = [*guarantee, *check_warnings(result)] if result.findings else []
    warnings = [each for each in (*run.warnings, *data_warnings(result)) if each not in void]
    promise = tag(f"div.alert.{'void' if void else 'holds'}", run.said(guarantee))
    decided = _decisions(result, previous)
    sections = [
        alert("The data do not fit the model", run.said(void), "void"),
        alert("Warnings", run.said(warnings)),
        section("What was decided", decided, run.said(summary(result), "p.note")),
        section("How far it can be trusted", promise, _checks(result)),
        section("How large the effects are", effects(result)),
        section("The numbers", numbers(result, previous)),
        section("Why each stream stands as it does", paths(result, roles)),
        section("The design", procedure(result.design, _calendar(result))),
    ]
    return document("Monitoring report", tally(result), _lead(result, roles), sections, run)


def _calendar(result: Result) -> str:
    times, period = result.usage.look_at, result.usage.look_every
    if times:
        return shortened(f"at these times: {'; '.join(map(str, times))}", LONGEST_CALENDAR)
    every = period if period in PERIODS else f"period of {period}"
    return f"at the end of each {every}" if period else ""


def _lead(result: Result, roles: Mapping[str, str]) -> str:
    [last] = result.timeline.labels(result.timeline.last)
    title = time_title(result, roles)
    reach = f"Latest {title[0].lower()}{title[1:]}: {shortened(brief(last))}."
    return f"The study {'has ended' if result.ended else 'is still open'}. {reach} {STREAM}"


def _decisions(result: Result, previous: Sequence[str | None]) -> Content:
    order, labels, counts = by_interest(result), result.design.labels, result.counts
    cards = []
    for decision, meaning in meanings(result.design).items():
        if not (count := int(counts[decision])):
            continue
        streams = order[result.outcomes.decision[order] == decision].tolist()
        is_compared = previous and decision != CONTINUE
        new = {each for each in streams if is_compared and previous[each] != DECISIONS[decision]}
        streams = sorted(streams, key=lambda each: each not in new)[:NAMES_SHOWN]
        names = [
            tag("li", stream_name(labels[each]), tag("b", " new") if each in new else "")
            for each in streams
        ]
        known = int((result.outcomes.decision == decision).sum())
        for more, kind in (known - len(streams), "more"), (count - known, "with no data"):
            names += [tag("li.note", f"{'and ' * bool(streams)}{more:,} {kind}")] * bool(more)
        pen = PENS[decision]
        title = f"{count:,} {pen.label}" + (f", {len(new):,} new" if is_compared else "")
        content = tag("h3", title), tag("p", meaning), tag("ul", names)
        cards.append(tag("div.card", content, style=f"--tone:{pen.colour}"))
    doubt = "The model checks failed, so the evidence for these decisions may be overstated."
    return [tag("p.failed", doubt) if result.findings else "", tag("div.cards", cards)]


def _checks(result: Result) -> Content:
    failed = {each.check: int(each.streams.sum()) for each in result.findings}

    def outcome(check: str) -> Content:
        if check in failed:
            return tag("span.failed", f"failed in {counted(failed[check], 'stream')}")
        return "passed"

    applied = [check for check in CHECKS if check in failed or check in result.checks_run]
    others = ", ".join(check for check in CHECKS if check not in applied)
    titles = "Check", "Outcome", "What it looks for"
    rows = ([check, outcome(check), SOUGHT[check]] for check in applied)
    return [
        tag("h3", "Model checks"),
        table(titles, rows, words=titles) if applied else tag("p", "None applied to these data."),
        tag(
            "p.note",
            "Checks find only clear departures from the model, and never change a decision.",
            f" These did not apply: {others}." if applied and others else "",
        ),
    ]
