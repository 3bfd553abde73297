"""What is allowed in a design, but may not do what the user thinks."""

import math
from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.designing.design import Design, StreamGroup
from seqbh_cli.core.designing.horizon import shortfall
from seqbh_cli.core.designing.tables import OWN_VALUES
from seqbh_cli.core.hypothesis import REFINEMENTS, Hypothesis
from seqbh_cli.core.settings import plain
from seqbh_cli.wording import figure, one, some


def horizon_warnings(design: Design) -> list[str]:
    if (short := shortfall(design)) is None:
        return []
    max_n = design.plan_of(short.stream).max_n or 0.0
    example = f" ({some([design.names[short.stream]])}, for one)" if design.names else ""
    if short.unknown:
        return [
            f"The horizon {plain(max_n)} may be too short for every stream to be decided"
            f"{example}: that depends on {short.unknown}. simulate gives the share left undecided."
        ]
    remedy = "Its last values leave a gap between A and B"
    if short.stretch:
        remedy = f"It would take about {figure(math.ceil(max_n * short.stretch))} or more"
    if short.stretch_on_either_side:
        sooner = math.ceil(max_n * short.stretch_on_either_side)
        remedy += f" (about {figure(sooner)} with `sides=boundary`)"
    return [
        f"The horizon {plain(max_n)} is too short for every stream to be decided{example}. "
        f"{remedy}; simulate gives the share left undecided."
    ]


def design_warnings(design: Design, options: Hypothesis) -> list[str]:
    of_groups = (warning for group in design.groups for warning in _of_group(design, group))
    return list(dict.fromkeys([*_of_options(design, options), *of_groups]))


def _of_options(design: Design, options: Hypothesis) -> Iterator[str]:
    for name, value in options.given().items():
        used = (getattr(each, name) == value or each.value_cov for each in design.hypotheses or ())
        if name not in REFINEMENTS and not any(used):
            yield f"`{name}` is not used: every stream has its own, or takes none."
    if design.settings.split and not any(each.family.has_separate_arms for each in design.groups):
        yield "`split` is not used: " + (
            "with `paired`, every pair has one value in each arm. Leave `split` out."
            if any(each.family.is_paired for each in design.groups)
            else "no stream has two arms of separate subjects. Give `arms=2`, or for a listing of "
            "events, `exposure_ratio`."
        )
    pairs = [each for each in (options.null, options.alt) if isinstance(each, tuple)]
    has_scalar = any(isinstance(each, float) for each in (options.null, options.alt))
    if has_scalar and pairs and len(pairs[0]) == 2 and all(map(float.is_integer, pairs[0])):
        yield (
            f"{plain(pairs[0])} is read as a vector of two numbers. For one, write a decimal point."
        )


def _of_group(design: Design, group: StreamGroup) -> Iterator[str]:
    settings, table = design.settings, group.table
    yield from group.family.parameter.doubts(group.hypotheses)
    if design.hypotheses and settings.rho and table.boundary == "wald":
        usual = float(group.default_overshoot.min())
        if settings.rho > usual + 1e-9:
            yield (
                f"`rho` is above the default ({figure(usual)}) for {one(group.family.name)} "
                "stream, so the error rates may exceed their levels. Check them with simulate."
            )
    is_flat_at_every_size = table.whole_sizes and table.shape is None
    if (
        settings.boundary is None
        and is_flat_at_every_size
        and "sd" in group.family.parameter.only_plans
    ):
        yield (
            f"For {group.family.name}, the default of `boundary=pocock` at every size spends most "
            "of its level on the first few observations, and has little power. Use "
            "`boundary=obrien-fleming`, or give `looks`."
        )
    if table.boundary == OWN_VALUES and group.statistic.scale == "z" and not settings.rejective:
        yield (
            "Your A is held against the z that tests `alt`, not the z that tests `null`. For a "
            "futility bound on your own z, use `family=statistic`."
        )
    if not table.spends and not np.isfinite(table.upper[:, 0]).any():
        yield (
            "For some streams B_1 cannot be crossed at any look, so they can never be the "
            "only stream rejected. A longer horizon would allow it."
        )
