"""The pages of `design` and `simulate`: a plan for a protocol."""

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.report.design_summary import description
from seqbh_cli.report.html.document import Invocation, alert, document, section


def plan_page(
    design: Design,
    run: Invocation,
    scenarios: OutputTable | None = None,
    streams: OutputTable | None = None,
) -> bytes:
    sections = [
        alert("Warnings", run.said(run.warnings)),
        section("The design", run.said(description(design))),
    ]
    return document("Monitoring plan", "The design", "", sections, run)
