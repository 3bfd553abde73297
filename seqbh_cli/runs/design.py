"""The work of seqbh design."""

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.plans import own_baselines
from seqbh_cli.files.atomic import STANDARD_STREAM, check_targets
from seqbh_cli.files.design_writer import design_bytes
from seqbh_cli.options import Given
from seqbh_cli.report.design.summary import description
from seqbh_cli.report.design.warnings import design_warnings, horizon_warnings
from seqbh_cli.runs.caller import Caller
from seqbh_cli.runs.inputs import Inputs, flattened
from seqbh_cli.runs.outputs import Outputs, Wanted


def run_design(given: Given, caller: Caller) -> Design:
    wanted, inputs = given.into(Wanted), Inputs(given, caller)
    check_targets(wanted.targets, inputs.files)
    baseline = flattened(given["baseline"])
    with caller.progress() as task, inputs.hinting():
        request = inputs.request(task("Calibrating"))
        if given["power"] is None:
            design, sized = request.resolve(), list[str]()
        else:
            from seqbh_cli.runs.sizes import sized_design  # loads the simulator

            design, sized = sized_design(request, given["power"], given["K0"], baseline, caller)
    content = b"" if wanted.output is None else design_bytes(design)
    for line in description(design) + sized:
        caller.note(line)
    for warning in horizon_warnings(design) + design_warnings(design, request.options):
        caller.warn(warning)
    with Outputs() as outputs:
        if wanted.plot is not None:
            from seqbh_cli.report.plots.design import draw_design

            outputs.plot(wanted.plot, draw_design(design))
        if wanted.report is not None:
            from seqbh_cli.report.html.plan import plan_page

            means = own_baselines(request.plans, design, baseline)
            page = plan_page(design, caller.invocation(), sized, baseline=means)
            outputs.open(wanted.report).write(page)
        if wanted.output is not None:
            outputs.open(wanted.output).write(content)
    if wanted.output not in (None, STANDARD_STREAM):
        caller.note(f"Wrote {wanted.output}.")
    return design
