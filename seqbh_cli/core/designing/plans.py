"""Streams with a horizon and looks of their own. A plan is the study's settings with those."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.designing.design import Design, about
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.hypothesis import frozen
from seqbh_cli.core.settings import Settings, is_final, plain, require_number

SIZES = ("max_n", "looks")
Stated = Mapping[str, Any]


def sizes_in(stated: Stated) -> dict[str, Any]:
    return {name: frozen(stated[name]) for name in SIZES if stated.get(name) is not None}


def scaled(shape: Sequence[float], size: float) -> tuple[float, ...]:
    """Relative looks, as whole sizes up to this one."""
    return tuple(np.rint(np.array(shape) / shape[-1] * size).tolist())


def study_settings(given: Stated, own: Mapping[str, Stated]) -> Settings:
    """`anytime` takes its N from a horizon, which may be stated only by the streams."""
    if str(given.get("boundary")).lower() == "anytime" and not sizes_in(given):
        plans = plans_for(given, own, list(own), None) or ()
        given = {**given, "boundary": next((p.boundary for p in plans if p), given["boundary"])}
    return Settings.of(given)


def plans_for(
    given: Stated, own: Mapping[str, Stated], names: Sequence[str] | None, usual: Settings | None
) -> list[Any] | None:
    """One for each stream, unless all have the `usual`. Who states a size inherits neither."""
    inherited = {name: value for name, value in given.items() if name not in SIZES}
    made: dict[Any, Settings | None] = {(): usual}
    plans = []
    for stream, name in enumerate(names or () if own else ()):
        sizes = sizes_in(own.get(name, {}))
        if (key := tuple(sizes.items())) not in made:
            with about(names, stream):
                if is_final(sizes.get("looks")) or is_final(given.get("looks")):
                    raise SettingError(
                        "`looks=final` is for a whole study, in which no stream has a `max_n` or "
                        "`looks` of its own."
                    )
                made[key] = Settings.of(inherited | sizes)
        plans.append(made[key])
    return plans if any(plan != usual for plan in plans) else None


def require_planned(design: Design, given: Stated, own: Mapping[str, Stated]) -> None:
    """Sizes beside a saved design must be its own, or the relative looks that it was made from."""
    held = design.settings.named()
    usual = {name: value for name, value in sizes_in(given).items() if value != held[name]}
    for stream, label in enumerate(design.labels if own or usual else ()):
        plan = design.plan_of(stream)
        for name, value in (sizes_in(own.get(label, {})) or usual).items():
            planned = getattr(plan, name)
            if value != planned and not (name == "looks" and _is_shape_of(value, plan)):
                with about(design.names, stream):
                    raise SettingError(
                        f"`{name}` is {plain(value)}, but the design has "
                        f"{plain(planned or 'none')}. Leave out `{name}`, or make a new design."
                    )


def own_baselines(
    own: Mapping[str, Stated], design: Design, usual: Sequence[float] | None
) -> Floats:
    """Each stream's own, or else the study's, or else NaN."""
    means = np.full(len(design), np.nan)
    if usual is not None:
        means = one_for_each("baseline", usual, len(design))
    for stream, label in enumerate(design.labels if own else ()):
        if (mean := own.get(label, {}).get("baseline")) is not None:
            with about(design.names, stream):
                [means[stream]] = one_for_each("baseline", np.ravel(mean).tolist(), 1)
    return means


def one_for_each(name: str, values: Sequence[float], K: int) -> Floats:
    if len(values) not in (1, K):
        raise SettingError(f"`{name}` needs one value, or K = {K:,}; it has {len(values):,}.")
    return np.broadcast_to([require_number(name, value) for value in values], K).copy()


def _is_shape_of(looks: Any, plan: Settings) -> bool:
    shape = Settings.of({"K": 1, "looks": looks}).looks
    return bool(shape and plan.max_n and scaled(shape, plan.max_n) == plan.looks)
