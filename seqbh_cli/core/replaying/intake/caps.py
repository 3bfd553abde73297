"""Brings each subject's value within its stream's cap."""

from dataclasses import replace

import numpy as np

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.families.parts.means import capped
from seqbh_cli.core.replaying.intake.faults import refuse
from seqbh_cli.core.rows import Rows

_OF_A_GROUP = "`cap` needs each observation's own value, and this row sums up several"


def within_caps(design: Design, rows: Rows) -> tuple[Rows, int]:
    """With how many more values are capped now. A row of size −1 takes one back."""
    if not len(rows) or not any(group.hypotheses[0].cap for group in design.groups):
        return rows, 0
    values, count = rows.value.copy(), 0
    value, size = values.reshape(len(rows), -1)[:, 0], rows.size
    for group, these in design.split(rows.stream):
        if cap := group.hypotheses[0].cap:
            own, sign = rows[these], 1.0 if size is None else size[these]
            refuse(own, "size", np.abs(sign) != 1, _OF_A_GROUP)
            limited = sign * capped(sign * value[these], cap)
            is_capped, value[these] = limited != value[these], limited
            count += own.count(is_capped & (sign > 0)) - own.count(is_capped & (sign < 0))
    return replace(rows, value=values), count
