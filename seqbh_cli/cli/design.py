"""seqbh design"""

from typing import Any

import click

from seqbh_cli.cli import options as shared

EXAMPLES = """
# Wald's values for any ten simple-against-simple streams
seqbh design --K 10 --alpha .05 --beta .2

# A two-arm trial of five endpoints with four looks
seqbh design --K 5 --family t --arms 2 --null 0 --alt 5 --sd 10 \\
    --looks 100,200,300,400 -o trial-design.json

# Named endpoints, straight into an analysis
seqbh design --hypotheses sample_data/endpoints.csv -o - |
    seqbh analyze sample_data/trial.parquet --design -
"""
OUTPUT = shared.with_plot_and_quiet(
    shared.Group("Output").add(
        "--output",
        "-o",
        type=shared.FILE,
        default="design.json",
        show_default=True,
        metavar="FILE",
        help="Write the design here, or - for standard output.",
    ),
    "the ladder of critical values",
)


@click.command(cls=shared.Command, epilog=EXAMPLES, short_help="Compute the critical values.")
@shared.PROCEDURE
@shared.HYPOTHESIS
@shared.SPELLING
@OUTPUT
def design(**options: Any) -> None:
    """Compute the critical values of a study, and write them to a design file.

    With no family, the design serves any simple-against-simple streams. A summary of what it
    guarantees goes to standard error. The same command always writes the same file.
    """
    from seqbh_cli.cli.inputs import CommandInputs
    from seqbh_cli.cli.outputs import Outputs, Transcript, check_plot, check_report
    from seqbh_cli.files.atomic import STANDARD_STREAM, check_targets
    from seqbh_cli.files.design_writer import design_bytes
    from seqbh_cli.report.design_summary import description
    from seqbh_cli.report.design_warnings import design_warnings, horizon_warnings

    messages, target, plot = Transcript(quiet=options["quiet"]), options["output"], options["plot"]
    check_plot(plot)
    check_report(report := options["report"])
    inputs = CommandInputs(options, messages)
    check_targets({"output": target, "plot": plot, "report": report}, inputs.files)
    with messages.progress() as task:
        request = inputs.request(task("Calibrating"))
        made = request.resolve()
    content = design_bytes(made)
    for line in description(made):
        messages.note(line)
    for warning in horizon_warnings(made) + design_warnings(made, request.options):
        messages.warn(warning)
    with Outputs() as outputs:
        if plot is not None:
            from seqbh_cli.report.plots.design import draw_design

            outputs.plot(plot, draw_design(made))
        if report is not None:
            from seqbh_cli.report.html.plan import plan_page

            outputs.open(report).write(plan_page(made, messages.invocation()))
        outputs.open(target).write(content)
    if target != STANDARD_STREAM:
        messages.note(f"Wrote {target}.")
