"""The work of seqbh design."""

from contextlib import suppress
from dataclasses import replace

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.plans import own_baselines
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import SettingError
from seqbh_cli.files.atomic import STANDARD_STREAM, check_targets
from seqbh_cli.files.design_writer import design_bytes
from seqbh_cli.files.sources.messages import Once
from seqbh_cli.options import Given
from seqbh_cli.report.design.summary import description
from seqbh_cli.report.design.warnings import design_warnings, horizon_warnings
from seqbh_cli.runs.caller import Caller
from seqbh_cli.runs.inputs import Inputs, flattened
from seqbh_cli.runs.outputs import Outputs, Wanted


def run_design(given: Given, caller: Caller) -> Design:
    wanted, inputs = given.into(Wanted), Inputs(given, caller)
    check_targets(wanted.targets, inputs.files)
    with caller.progress() as task, inputs.hinting():
        request = inputs.request(task("Calibrating"))
        if given["power"] is None:
            design, sized = request.resolve(), list[str]()
        else:
            design, sized = _sized_design(request, given, caller)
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

            means = own_baselines(request.plans, design, flattened(given["baseline"]))
            page = plan_page(design, caller.invocation(), sized, baseline=means)
            outputs.open(wanted.report).write(page)
        if wanted.output is not None:
            outputs.open(wanted.output).write(content)
    if wanted.output not in (None, STANDARD_STREAM):
        caller.note(f"Wrote {wanted.output}.")
    return design


def _sized_design(request: Request, given: Given, caller: Caller) -> tuple[Design, list[str]]:
    """The one that reaches `power`, with what there is to say of its sizes."""
    from seqbh_cli.core.simulating.own_sizes import own_sizes_for_power, wants_own_sizes
    from seqbh_cli.core.simulating.sizing import Goal, size_for_power
    from seqbh_cli.report.design.sizes import own_sizes_found, size_found, smaller_with

    goal, once = Goal(given["power"], given["K0"], flattened(given["baseline"])), Once(caller)

    def sized(request: Request) -> tuple[Design, list[str]]:
        if wants_own_sizes(request):
            own = own_sizes_for_power(request, goal, once)
            return own.design, own_sizes_found(own)
        sizing = size_for_power(request, goal, once)
        return sizing.design, [size_found(sizing)]

    design, lines = sized(request)
    by_wald = (each.table.boundary == "wald" and each.settings.looks for each in design.groups)
    if "boundary" not in request.settings and any(by_wald):
        settings = {name: value for name, value in request.settings.items() if name != "rho"}
        with suppress(SettingError):  # it may not suit these streams, or reach this power
            rival, _ = sized(replace(request, settings=settings | {"boundary": "obrien-fleming"}))
            for saving in smaller_with(rival, design):
                (lines.append if caller.at_shell else caller.warn)(saving)  # a program sees no note
    return design, lines
