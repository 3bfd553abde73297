"""seqbh design"""

from typing import TYPE_CHECKING, Any

import click

from seqbh_cli.cli import options as shared
from seqbh_cli.cli.command import FILE, Command, Group
from seqbh_cli.core.errors import Notices

if TYPE_CHECKING:
    from seqbh_cli.core.designing.design import Design
    from seqbh_cli.core.designing.request import Request
    from seqbh_cli.core.simulating.sizing import Sizing

EXAMPLES = """
# How large must a trial with five endpoints and four looks be?
seqbh design --K 5 --family t --arms 2 --null 0 --alt 5 --sd 10 \\
    --procedure rejective --looks 1,2,3,4 --power .9 -o trial-design.json

# Values for any ten streams that test one value against another
seqbh design --K 10 --alpha .05 --beta .2

# Named endpoints, straight into an analysis
seqbh design --hypotheses sample_data/endpoints.csv -o - |
    seqbh analyze sample_data/trial.parquet --design -
"""
OUTPUT = shared.with_plot_and_quiet(
    Group("Output").add(
        "--output",
        "-o",
        type=FILE,
        default="design.json",
        show_default=True,
        metavar="FILE",
        help="Write the design here, or - for standard output.",
    ),
    "the ladder of critical values",
)


SIZE = (
    Group("Sample size")
    .add(
        "--power",
        type=float,
        metavar="P",
        help="Find the smallest --max-n at which this share of real effects is expected to be "
        "found. --looks are then relative, as in 1,2,3,4.",
    )
    .add(
        "--K0",
        type=int,
        metavar="N",
        help="With --power: how many streams have no effect. [default: K - 1, the hardest case]",
    )
    .add("--baseline", **shared.BASELINE)
)
COMMON = {
    **shared.COMMON,
    "K": "The number of streams.",
    "arms": "2 compares treatment with control.",
    "sd": "The standard deviation of a measurement.",
    "power": "Find the size that has this power.",
    "output": "Write the design here, and not to design.json.",
}


@click.command(
    cls=Command, common=COMMON, epilog=EXAMPLES, short_help="Compute the critical values."
)
@shared.PROCEDURE
@shared.HYPOTHESIS
@SIZE
@shared.SPELLING
@OUTPUT
def design(**options: Any) -> None:
    """Compute the critical values of a study, and write them to a design file.

    With no family, the design serves any streams that test one value (--null) against another
    (--alt). A summary of what it guarantees goes to standard error.
    The same command always writes the same file.
    """
    from seqbh_cli.cli.inputs import CommandInputs
    from seqbh_cli.cli.outputs import Outputs, Transcript, check_plot_and_report
    from seqbh_cli.files.atomic import STANDARD_STREAM, check_targets
    from seqbh_cli.files.design_writer import design_bytes
    from seqbh_cli.report.design_summary import description, size_found
    from seqbh_cli.report.design_warnings import design_warnings, horizon_warnings

    messages = Transcript(quiet=options["quiet"])
    target, plot, report = options["output"], options["plot"], options["report"]
    check_plot_and_report(options)
    inputs = CommandInputs(options, messages)
    check_targets({"output": target, "plot": plot, "report": report}, inputs.files)
    with messages.progress() as task:
        request = inputs.request(task("Calibrating"))
        made, sizing = _planned(request, options, messages)
    content = design_bytes(made)
    sized = [size_found(sizing)] if sizing else []
    for line in description(made) + sized:
        messages.note(line)
    for warning in horizon_warnings(made) + design_warnings(made, request.options):
        messages.warn(warning)
    with Outputs() as outputs:
        if plot is not None:
            from seqbh_cli.report.plots.design import draw_design

            outputs.plot(plot, draw_design(made))
        if report is not None:
            from seqbh_cli.report.html.plan import plan_page

            outputs.open(report).write(plan_page(made, messages.invocation(), sized))
        outputs.open(target).write(content)
    if target != STANDARD_STREAM:
        messages.note(f"Wrote {target}.")


def _planned(
    request: "Request", options: dict[str, Any], notices: Notices
) -> "tuple[Design, Sizing | None]":
    if not SIZE.given(options):
        return request.resolve(), None  # without loading the simulator
    from seqbh_cli.core.simulating.sizing import size_for_power

    sizing = size_for_power(request, options["power"], options["K0"], options["baseline"], notices)
    return sizing.design, sizing
