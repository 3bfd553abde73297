"""The work of seqbh design with a power to reach."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import Notices, SettingError
from seqbh_cli.core.simulating.own_sizes import own_sizes_for_power, wants_own_sizes
from seqbh_cli.core.simulating.sizing import size_for_power
from seqbh_cli.files.sources.messages import Once
from seqbh_cli.report.design.sizes import own_sizes_found, size_found, smaller_with


def sized_design(
    request: Request,
    power: float,
    K0: int | None,
    baseline: Sequence[float] | None,
    notices: Notices,
) -> tuple[Design, list[str]]:
    """With what there is to say of its sizes."""
    once = Once(notices)

    def sized(request: Request) -> tuple[Design, list[str]]:
        if wants_own_sizes(request):
            own = own_sizes_for_power(request, power, K0, baseline, once)
            return own.design, own_sizes_found(own)
        sizing = size_for_power(request, power, K0, baseline, once)
        return sizing.design, [size_found(sizing)]

    design, lines = sized(request)
    by_wald = (each.table.boundary == "wald" and each.settings.looks for each in design.groups)
    if "boundary" not in request.settings and any(by_wald):
        settings = {name: value for name, value in request.settings.items() if name != "rho"}
        with suppress(SettingError):  # it may not suit these streams, or reach this power
            rival, _ = sized(replace(request, settings=settings | {"boundary": "obrien-fleming"}))
            lines += smaller_with(rival, design)
    return design, lines
