"""What a search for power found."""

from seqbh_cli.core.designing.design import Design, StreamGroup
from seqbh_cli.core.simulating.own_sizes import OwnSizing
from seqbh_cli.core.simulating.simulation import Estimate
from seqbh_cli.core.simulating.sizing import Sizing
from seqbh_cli.report.measures import size_unit
from seqbh_cli.wording import counted, figure, some

STREAMS_SHOWN = 20


def size_found(sizing: Sizing) -> str:
    design = sizing.design
    method = _method(sizing.power, design.groups, sizing.coarse_looks)
    unit = " events" * all(group.family.support.sizes_are_events for group in design.groups)
    fixed = f" One look would need {sizing.fixed_size:,}." if sizing.fixed_size else ""
    return (
        f"Size: at most {figure(design.max_n or 0)}{unit} a stream{_looks(design.groups[0])}. With "
        f"{_truth(design, sizing.K0)}, the power is {sizing.power.value:.3f} ({method}), and a "
        f"stream's expected size is {figure(sizing.mean_size)}.{fixed}"
    )


def own_sizes_found(sizing: OwnSizing) -> list[str]:
    design = sizing.design
    lines = [f"Sizes, for each stream's power in a study of {_truth(design, sizing.K0)}:"]
    for stream in range(min(len(design), STREAMS_SHOWN)):
        group, power = design.group_of(stream), sizing.powers[stream]
        lines.append(
            f"{some([design.labels[stream]])}: at most {figure(group.settings.max_n or 0, 15)} "
            f"{_unit(group)}{_looks(group)}; power {power.value:.3f} ({_method(power, [group])})."
        )
    if len(design) > STREAMS_SHOWN:
        lines.append(f"The design has those of {len(design) - STREAMS_SHOWN:,} more.")
    most = [
        f"The most {unit}, {figure(size, 15)}, are needed by {some(names)}."
        for unit, (size, names) in _largest(design).items()
    ]
    if sizing.coarse_looks:
        most.append(f"Large sizes are for {sizing.coarse_looks} looks; more add a little power.")
    return ["\n  ".join(lines), " ".join(most)]


def smaller_with(rival: Design, design: Design) -> list[str]:
    """`rival` has the same power with O'Brien and Fleming's boundary in place of Wald's."""
    by_wald = (group for group in design.groups if group.table.boundary == "wald")
    for group in sorted(by_wald, key=lambda each: -(each.settings.max_n or 0)):
        stream = int(group.streams[0])
        ours, theirs = (each.plan_of(stream).max_n or 0 for each in (design, rival))
        if theirs < 0.98 * ours:  # beyond the error of a simulation
            who = some([design.labels[stream]]) if design.own_plans else "these looks"
            return [
                f"With `boundary=obrien-fleming`, {who} would need at most {figure(theirs, 15)} "
                f"{_unit(group)} in place of {figure(ours, 15)}, though `boundary=wald` may stop "
                "sooner on average."
            ]
    return []


def _largest(design: Design) -> dict[str, tuple[float, list[str]]]:
    """In each unit, the largest horizon and the streams that have it."""
    largest: dict[str, tuple[float, list[str]]] = {}
    for group in sorted(design.groups, key=lambda each: -(each.settings.max_n or 0)):
        size, names = largest.setdefault(_unit(group), (group.settings.max_n or 0, []))
        if group.settings.max_n == size:
            names += [design.labels[stream] for stream in group.streams.tolist()]
    return largest


def _unit(group: StreamGroup) -> str:
    return size_unit(group.family, "subjects", "units of exposure")


def _looks(group: StreamGroup) -> str:
    looks = group.settings.looks
    return f", with looks at {', '.join(map(figure, looks))}" if looks else ""


def _truth(design: Design, K0: int) -> str:
    nulls = f" and {counted(K0, 'stream')} with none" * bool(K0)
    return f"{counted(design.settings.K - K0, 'real effect')} of the planned size{nulls}"


def _method(power: Estimate, groups: list[StreamGroup], coarse_looks: int | None = None) -> str:
    method = f"simulated, standard error {power.se:.3f}" if power.se else "exact"
    if any(group.family.support.follows_up for group in groups):
        method = f"approximate; {method}" if power.se else "approximate"
    return method + f", for {coarse_looks} looks; more looks add a little" * bool(coarse_looks)
