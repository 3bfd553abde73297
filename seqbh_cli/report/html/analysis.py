"""The page of `analyze`."""

from collections.abc import Mapping

from seqbh_cli.core.replaying.result import Result
from seqbh_cli.core.vocabulary import DECISIONS
from seqbh_cli.report.analysis_summary import summary
from seqbh_cli.report.analysis_warnings import data_warnings
from seqbh_cli.report.check_warnings import check_warnings
from seqbh_cli.report.guarantee import guarantee_of
from seqbh_cli.report.html.document import Invocation, alert, document, section
from seqbh_cli.report.html.markup import stream_name, table


def analysis_page(result: Result, roles: Mapping[str, str], run: Invocation) -> bytes:
    pairs = zip(result.design.labels[:1000], result.outcomes.decision.tolist(), strict=False)
    rows = ([stream_name(label), DECISIONS[decision]] for label, decision in pairs)
    warnings = [*run.warnings, *data_warnings(result), *check_warnings(result)]
    sections = [
        alert("Warnings", run.said(warnings)),
        section("What was decided", run.said(summary(result)), table(["Stream", "Decision"], rows)),
        section("The guarantee", run.said(guarantee_of(result))),
    ]
    return document("Monitoring report", "Decisions", "", sections, run)
