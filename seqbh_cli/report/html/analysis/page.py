"""The page of `analyze`: what was found, how far that can be trusted, and why."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.vocabulary import CHECKS, CONTINUE, DECISIONS, PERIODS
from seqbh_cli.report.analysis.aa_tests import aa_sentences
from seqbh_cli.report.analysis.checks import SOUGHT, check_warnings
from seqbh_cli.report.analysis.findings import Findings, Kind, opposite_warnings
from seqbh_cli.report.analysis.forecast import forecast_sentences
from seqbh_cli.report.analysis.summary import guarantee_of, summary
from seqbh_cli.report.analysis.warnings import data_warnings
from seqbh_cli.report.charts.forest import interval_notes
from seqbh_cli.report.charts.marks import colour_of
from seqbh_cli.report.charts.scale import brief, time_title
from seqbh_cli.report.design.guarantee import Claim
from seqbh_cli.report.html.analysis.effects import effects
from seqbh_cli.report.html.analysis.numbers import failed_checks, numbers
from seqbh_cli.report.html.analysis.paths import paths
from seqbh_cli.report.html.analysis.progress import LookProgress
from seqbh_cli.report.html.analysis.survival import survival
from seqbh_cli.report.html.design import STREAM, meaning, procedure, schedule, who
from seqbh_cli.report.html.document import Invocation, alert, document, section
from seqbh_cli.report.html.markup import Content, Html, shortened, stream_name, table, tag
from seqbh_cli.wording import counted

# Sentences of each kind. A small study has one for every stream.
SMALL_STUDY, FINDINGS_SAID, OTHERS_SAID, OPPOSITE_NAMED = 30, 10, 3, 200
LONGEST_CALENDAR = LONGEST_SENTENCE = 600


def analysis_page(
    result: Result, roles: Mapping[str, str], run: Invocation, previous: Sequence[str | None] = ()
) -> bytes:
    """`roles` names the column that plays each part; `previous` has an earlier run's decisions."""
    findings, progress = Findings(result), LookProgress(result)
    guarantee = guarantee_of(result, Claim.in_plain_words)
    void = [*guarantee, *check_warnings(result)] if result.findings else []
    said = {*void, *opposite_warnings(result)}
    warnings = [each for each in (*run.warnings, *data_warnings(result)) if each not in said]
    cards = {kind: _card(findings, kind, previous) for kind in findings.counts}
    sections = [
        cards.pop(Kind.OPPOSITE, ""),
        alert("The data do not fit the model", run.said(void), "void"),
        alert("Warnings", run.said(warnings)),
        section("What was found", cards.values(), tag("p.note", " ".join(interval_notes(result)))),
        section("What to expect", run.said(forecast_sentences(result))),
        section(
            "How far it can be trusted",
            "" if void else alert("", run.said(guarantee), "holds"),
            run.said(aa_sentences(result)),
            _checks(result),
        ),
        section("How large the effects are", effects(findings)),
        section("Time to the event", survival(findings, roles)),
        section("Every stream", numbers(findings, progress, previous)),
        section("The plan", schedule(result.design, _calendar(result))),
    ]
    technical = [
        section("The guarantee in full", "" if void else run.said(guarantee_of(result))),
        section("The decisions", _decisions(findings), run.said(summary(result))),
        section("Why each stream stands as it does", paths(findings, roles)),
        section("The design", procedure(result.design)),
    ]
    lead = _lead(result, progress, roles)
    return document("Monitoring report", findings.tally(), lead, sections, technical, run)


def _calendar(result: Result) -> str:
    times, period = result.usage.look_at, result.usage.look_every
    if times:
        return shortened(f"at these times: {'; '.join(map(str, times))}", LONGEST_CALENDAR)
    every = period if period in PERIODS else f"period of {period}"
    return f"at the end of each {every}" if period else ""


def _lead(result: Result, progress: LookProgress, roles: Mapping[str, str]) -> str:
    if result.design.settings.finished:
        return f"The study has ended, and was analysed once. {STREAM}"
    [last] = result.timeline.labels(result.timeline.last)
    title = time_title(result, roles)
    parts = [
        f"The study {'has ended' if result.ended else 'is still open'}.",
        progress.overall(),
        f"Latest {title[0].lower()}{title[1:]}: {shortened(brief(last))}.",
    ]
    return " ".join(filter(None, [*parts, STREAM]))


def _card(findings: Findings, kind: Kind, previous: Sequence[str | None]) -> Html:
    design, decision = findings.result.design, findings.result.outcomes.decision
    streams = [each for each in findings.ranked.tolist() if findings.kinds[each] is kind]
    decided = [each for each in streams if decision[each] != CONTINUE] if previous else []
    new = {each for each in decided if previous[each] != DECISIONS[decision[each]]}
    most = FINDINGS_SAID if kind.is_effect else OTHERS_SAID
    most = SMALL_STUDY if len(design) <= SMALL_STUDY else most
    streams.sort(key=lambda each: each not in new)
    sentences = [
        tag(
            "li",
            tag("b", stream_name(findings.labels[each])),
            shortened(findings.after_name(each), LONGEST_SENTENCE),
            [" ", tag("mark", "new")] if each in new else "",
            failed_checks(findings, each),
        )
        for each in streams[:most]
    ]
    if (others := streams[most:]) and kind is Kind.OPPOSITE:
        sentences.append(tag("li", "Likewise ", who(design, np.array(others), OPPOSITE_NAMED), "."))
    elif others:
        sentences.append(tag("li.note", f"And {len(others):,} more, in the table below."))
    title = f"{findings.counts[kind]:,} {kind.value}" + f", {len(new):,} new" * bool(decided)
    is_in_doubt = kind.is_finding and findings.result.findings
    about = tag(
        "div", tag("h3", title), tag("p.note", "" if is_in_doubt else meaning(kind, design))
    )
    name = "div.card" + ".opposite" * (kind is Kind.OPPOSITE)
    return tag(name, about, tag("ul", sentences), style=f"--tone:{colour_of(kind)}")


def _decisions(findings: Findings) -> Content:
    """How the page's words match those of the results."""
    counts = Counter(zip(findings.kinds, findings.result.outcomes.decision.tolist(), strict=True))
    rows = [
        [kind.value, word, f"{counts[kind, decision]:,}"]
        for kind in Kind
        for decision, word in enumerate(DECISIONS)
        if counts[kind, decision]
    ]
    if absent := findings.counts.get(Kind.NO_DATA):
        rows.append([Kind.NO_DATA.value, "", f"{absent:,}"])
    titles = "On this page", "Decision on the null hypothesis", "Streams"
    return table(titles, rows, words=titles[:2])


def _checks(result: Result) -> Content:
    failed = {
        each.check: tag("span.failed", f"failed in {counted(int(each.streams.sum()), 'stream')}")
        for each in result.findings
    }
    applied = [check for check in CHECKS if check in failed or check in result.checks_run]
    others = ", ".join(check for check in CHECKS if check not in applied)
    titles = "Check", "Outcome", "What it looks for"
    rows = ([check, failed.get(check, "passed"), SOUGHT[check]] for check in applied)
    return [
        tag("h3", "Model checks"),
        table(titles, rows, words=titles) if applied else tag("p", "None applied to these data."),
        tag(
            "p.note",
            "Checks find only clear departures from the model, and never change a decision.",
            f" These did not apply: {others}." if applied and others else "",
        ),
    ]
