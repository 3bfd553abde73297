"""A design as JSON. The format is described in man/design-file.md."""

import json
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.designing.boundaries import scale_of
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.plans import sizes_in
from seqbh_cli.core.designing.tables import CriticalValues
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.limits import MAX_STREAMS
from seqbh_cli.core.settings import Settings
from seqbh_cli.options import IN_DESIGN_FILE

FORMAT = "seqbh-design"
VERSION = max(max([o.since, *o.newer_values.values()]) for o in IN_DESIGN_FILE.values())
OWN_SIZES_SINCE = 3
OWN_ENTRIES_UP_TO = 100  # above this K, streams share tables
MAX_DESIGN_BYTES = 256 << 20
BYTES_A_VALUE = 21


def version_needed(design: Design) -> int:
    """The lowest that can hold it, so that the most releases can read the file."""
    stated = [_stated(design.settings), *(group.hypotheses[0].given() for group in design.groups)]
    needed = (IN_DESIGN_FILE[name].version_for(each[name]) for each in stated for name in each)
    return max(OWN_SIZES_SINCE if design.own_plans else 1, *needed)


def _stated(settings: Settings) -> dict[str, Any]:
    """A setting that the first format lacks is left out at its default."""
    usual = {name: each.default for name, each in IN_DESIGN_FILE.items() if each.since > 1}
    values = settings.named().items()
    return {name: value for name, value in values if value not in (None, usual.get(name))}


def design_document(design: Design) -> dict[str, Any]:
    settings, stated = design.settings, _stated(design.settings)
    document: dict[str, Any] = {"format": FORMAT, "version": version_needed(design)}
    document |= {"procedure": stated.pop("procedure"), **stated}
    shared = settings.K > OWN_ENTRIES_UP_TO
    plans = {int(design.table_of[each.streams[0]]): each.settings for each in design.groups}
    written = plans if shared else design.table_of.tolist()
    values = sum(len(plans[number].looks or [0]) for number in written)
    if settings.K <= MAX_STREAMS:
        _check_size(values * settings.K * (2 - settings.rejective) * BYTES_A_VALUE)
    if shared:
        document["tables"] = [
            _table_fields(plans.get(number, settings), table, 0.0)
            for number, table in enumerate(design.tables)
        ]
    described = {
        each: {**_hypothesis_fields(each), "scale": scale_of(each, settings)}
        for each in set(design.hypotheses or ())
    }
    entries = []
    numbers, shifts = design.table_of.tolist(), design.shift.tolist()
    for stream, (number, shift) in enumerate(zip(numbers, shifts, strict=True)):
        entry: dict[str, Any] = {"name": design.names[stream]} if design.names else {}
        if design.hypotheses:
            entry |= described[design.hypotheses[stream]]
        if design.own_plans and plans[number] != settings:
            entry |= sizes_in(vars(plans[number]))
        if shared:
            entry |= {"table": number, "shift": shift} if shift else {"table": number}
        else:
            entry |= _table_fields(plans[number], design.tables[number], shift)
        entries.append(entry)
    return document | {"streams": entries}


def _hypothesis_fields(hypothesis: Hypothesis) -> dict[str, Any]:
    """A family's own are kept apart, since their names may also be those of a table's keys."""
    own = {"own": dict(hypothesis.own)} if hypothesis.own else {}
    return hypothesis._replace(own=None).given() | own


def _table_fields(plan: Settings, table: CriticalValues, shift: float) -> dict[str, Any]:
    fields: dict[str, Any] = {"boundary": table.boundary}
    if table.spends:
        fields["spend_at_sizes_reached"] = True
    elif plan.K <= MAX_STREAMS:  # a longer table is only ever a result's record
        looks = plan.looks
        if table.lower is not None:
            fields["A"] = _listed(table.lower + shift, looks)
        fields["B"] = _listed(table.upper - shift, looks)
    if table.shape is not None:
        fields["shape"] = table.shape[0]
    if table.whole_sizes:
        fields["whole_sizes"] = True
    calibration = {name: value for name, value in table.calibration.items() if value is not None}
    if shift:
        calibration["rho"] = calibration.get("rho", 0.0) + shift
    return fields | ({"calibration": calibration} if calibration else {})


def _listed(values: Floats, looks: tuple[float, ...] | None) -> Any:
    rows = np.where(np.isfinite(values), (values + 0.0).astype(object), None).tolist()  # type: ignore[call-overload]
    return rows[0] if looks is None else rows * (len(looks) // len(rows))


def design_bytes(design: Design) -> bytes:
    """A line for each setting, stream and table, so that the file can be read and compared."""
    encode = json.JSONEncoder(allow_nan=False).encode
    lines = []
    for name, value in design_document(design).items():
        text = encode(value) if name not in ("tables", "streams") else ""
        text = text or "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]"
        lines.append(f' "{name}": {text}')
    content = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    _check_size(len(content))
    return content


def _check_size(size: int) -> None:
    if size > MAX_DESIGN_BYTES:
        raise SettingError(
            f"The design would take {size >> 20:,} MiB, over the limit of "
            f"{MAX_DESIGN_BYTES >> 20} MiB. Use fewer `looks`."
        )
