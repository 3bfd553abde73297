"""Tables whose values must be computed: what to ask the calibration for, and its answer."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, cast

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.calibration.laws import Calibration, Law, Side, Walks
from seqbh_cli.core.calibration.llr import calibrate_llr
from seqbh_cli.core.calibration.shapes import calibrate_shape
from seqbh_cli.core.calibration.spending import SpendingFunction, calibrate_spending, start_spending
from seqbh_cli.core.designing.spending_table import SpendingTable
from seqbh_cli.core.designing.tables import CriticalValues
from seqbh_cli.core.errors import Progress, SettingError, share_of
from seqbh_cli.core.families import family_of
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.limits import MAX_CALIBRATIONS, MAX_STREAMS
from seqbh_cli.core.settings import Boundary, Settings, plain
from seqbh_cli.core.vocabulary import SHAPE_BOUNDARIES

_SHAPES = {"pocock": 0.5, "obrien-fleming": 0.0}


class Crossing(NamedTuple):
    """A signed root under a true hypothesis, and the side on which it would err."""

    law: Law
    side: Side


class TableKey(NamedTuple):
    """All that a table depends on besides the settings. Streams with one key share it."""

    boundary: Boundary
    walks: Walks | None = None  # for a log-likelihood ratio
    upper: Crossing | None = None  # for a signed root
    lowers: tuple[Crossing, ...] = ()  # one for each edge of G


def table_key(hypothesis: Hypothesis, boundary: Boundary, settings: Settings) -> TableKey:
    family = family_of(hypothesis)
    null, alt, sd = (float(each[0]) for each in family.parameter.values([hypothesis]))
    if boundary.on_llr:
        return TableKey(boundary, walks=family.test.walks(null, alt, sd))
    law = cast("Callable[..., Law]", family.test.law)  # a test that gives a z has one
    # A length has one side, though it answers a two-sided question.
    side = "greater" if hypothesis.value_cov else cast(Side, hypothesis.direction)
    upper = Crossing(law(null), side)
    if settings.rejective:
        return TableKey(boundary, upper=upper)
    edges = [alt]
    if hypothesis.two_sided:
        edges.append(float(family.parameter.mirror(np.array(null), np.array(alt))))
    gap = hypothesis.alt_sd and abs(alt - null) / hypothesis.alt_sd
    lowers = (
        Crossing(law(edge, gap), "less" if edge > null else "greater")
        for edge in edges
        if not np.isnan(edge)
    )
    return TableKey(boundary, upper=upper, lowers=tuple(lowers))


def table_for(
    key: TableKey, settings: Settings, progress: Progress | None = None
) -> CriticalValues:
    made = _memo(key, settings)
    if not made:
        made.append(_calibrate(key, settings, progress))
    return made[0]


@lru_cache(maxsize=MAX_CALIBRATIONS)
def _memo(key: TableKey, settings: Settings) -> list[CriticalValues]:
    """A slot for the table, so that a study that gains a stream does not calibrate again."""
    return []


def _calibrate(key: TableKey, settings: Settings, progress: Progress | None) -> CriticalValues:
    name, looks, max_n = str(key.boundary), settings.looks, settings.max_n
    alphas = settings.levels(settings.alpha)
    betas = None if settings.beta is None else settings.levels(settings.beta)
    if key.walks is not None:
        _require_whole_horizon(key, settings)
        lower, upper = calibrate_llr(key.walks, alphas, betas, looks, max_n, progress)
        return CriticalValues(
            name,
            upper.values[None],
            None if lower is None else lower.values[None],
            whole_sizes=looks is None,
            calibration=_record(upper, [lower] if lower else []),
        )
    assert key.upper is not None and max_n is not None
    tasks = [(key.upper, alphas), *((each, cast(Floats, betas)) for each in key.lowers)]
    steps = [share_of(progress, index, len(tasks)) for index in range(len(tasks))]
    if key.boundary.name in SHAPE_BOUNDARIES:
        return _shaped(key, settings, tasks, steps)
    function = SpendingFunction(*key.boundary)
    if looks is None:
        first, *others = (start_spending(*each, function, levels, max_n) for each, levels in tasks)
        return SpendingTable(name, settings.K, first, others)
    upper, *lowers = (
        calibrate_spending(*each, function, levels, looks, max_n, step)
        for (each, levels), step in zip(tasks, steps, strict=True)
    )
    return CriticalValues(name, upper.values, _mirrored(lowers), calibration=_record(upper, lowers))


def _shaped(
    key: TableKey,
    settings: Settings,
    tasks: list[tuple[Crossing, Floats]],
    steps: list[Progress | None],
) -> CriticalValues:
    looks, max_n = settings.looks, cast(float, settings.max_n)
    delta = _SHAPES.get(key.boundary.name, cast(float, key.boundary.parameter))
    whole_sizes = looks is None and tasks[0][0].law.whole_sizes
    if whole_sizes:
        _require_whole_horizon(key, settings)
    upper, *lowers = (
        calibrate_shape(*each, delta, levels, looks, max_n, step)
        for (each, levels), step in zip(tasks, steps, strict=True)
    )
    factors = (np.array(looks or [max_n])[:, None] / max_n) ** (delta - 0.5)
    lower = _mirrored(lowers)
    return CriticalValues(
        str(key.boundary),
        factors * upper.values,
        None if lower is None else factors * lower,
        shape=None if looks or delta == 0.5 else (delta, max_n),
        whole_sizes=whole_sizes,
        calibration=_record(upper, lowers),
    )


def _require_whole_horizon(key: TableKey, settings: Settings) -> None:
    if settings.looks is None and not (settings.max_n or 0.0).is_integer():
        raise SettingError(
            f"Without `looks`, `boundary={key.boundary}` examines each whole size, so `max_n` "
            f"must be whole; got {plain(settings.max_n)}. Give `looks`, or a spending function."
        )


def _mirrored(lowers: list[Calibration]) -> Floats | None:
    """A, from the tests against each edge of G: the hardest to cross keeps them all."""
    return -np.max([each.values for each in lowers], axis=0) if lowers else None


def _record(upper: Calibration, lowers: list[Calibration]) -> dict[str, Any]:
    everything = [upper, *lowers]
    errors = [each.relative_error for each in everything if each.relative_error is not None]
    record = {
        "method": "; ".join(dict.fromkeys(each.method for each in everything)),
        "seed": next((each.seed for each in everything if each.seed is not None), None),
        "relative_error": max(errors, default=None),
    }
    if len(upper.attained) > MAX_STREAMS:  # no design file holds so many
        return record
    return record | {
        "attained_alpha": upper.attained.tolist(),
        "attained_beta": np.max([each.attained for each in lowers], axis=0).tolist()
        if lowers
        else None,
    }
