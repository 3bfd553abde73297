"""What a row measures, read as its roles declare, for each observation in the row."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.rows import FILLED_BY, NO_SUBJECT, ROLES, Role
from seqbh_cli.files.cells.numbers import Numbers
from seqbh_cli.files.cells.subject_ids import SubjectIds
from seqbh_cli.files.columns.placement import Placement
from seqbh_cli.files.rows.follow_up import FollowUp
from seqbh_cli.files.sources.table import Chunk

_NO_STREAM = " If the column is no stream, choose those that are with `columns`."
Origin = tuple[str, tuple[int, ...], FollowUp | None]  # a role, its columns, and their unit


class Measurer:
    """Of one table. Columns that several slots of a row share are read once."""

    def __init__(
        self,
        placed: Placement,
        numbers: Numbers,
        labels: SubjectIds,
        follow_ups: Sequence[FollowUp | None],
    ) -> None:
        self._placed, self._numbers = placed, numbers
        self._labels = labels
        filled = [
            {ROLES[name].column: (name, tuple(at), follow_up) for name, at in slot.items()}
            for slot, follow_up in zip(placed.slots, cycle(follow_ups or [None]))
        ]
        self._origins: dict[str, list[Origin | None]] = {}
        for column in dict.fromkeys(role.column for role in ROLES.values()):
            if any(origins := [slot.get(column) for slot in filled]):
                self._origins[column] = origins if len(set(origins)) > 1 else origins[:1]

    def of(self, chunk: Chunk) -> dict[str, Floats]:
        """Columns of `Rows`, with a second axis for the slots. It is 1 long where they agree."""
        found = {name: self._column(name, chunk) for name in self._origins}
        if "value" not in found:  # a listing of events
            found["value"] = np.ones((len(chunk.rows), 1))
        if "mean" in self._placed.parts:
            found.setdefault("variance", np.full((len(chunk.rows), 1), np.nan))
            unsized = np.isnan(found["size"]) & ~np.isnan(found["value"])
            for slot in np.flatnonzero(unsized.any(axis=0)):
                cells = chunk[self._placed.slots[slot]["size"][0]]
                raise cells.fault(unsized[:, slot], "the row has a mean but no size. Fill it in.")
        return found

    def _column(self, name: str, chunk: Chunk) -> Floats:
        origins, role = self._origins[name], FILLED_BY[name]
        read = {
            origin: [self._read(ROLES[origin[0]], chunk, at, origin[2]) for at in origin[1]]
            for origin in filter(None, dict.fromkeys(origins))
        }
        width = max(map(len, read.values()))
        # Screening gives a stream that never has a size the one that suits its family.
        absent = [
            np.broadcast_to(np.nan if name == "size" else role.absent, len(chunk.rows))
        ] * width
        cells = [each for at in origins for each in ((read[at] if at else []) + absent)[:width]]
        block = cells[0][:, None] if len(cells) == 1 else np.column_stack(cells)
        is_plain = width == 1 and (name == "value" or not role.several)
        return block if is_plain else block.reshape(len(block), len(origins), width)

    def _read(self, role: Role, chunk: Chunk, column: int, follow_up: FollowUp | None) -> Floats:
        cells, numbers = chunk[column], self._numbers
        hint = _NO_STREAM if self._placed.wide_names and role.name == "value" else role.hint
        if role.cells == "label":
            ids = self._labels.read(cells)
            return np.where(ids == NO_SUBJECT, np.nan, ids)
        if role.cells == "time":
            assert follow_up and self._placed.time is not None
            return follow_up.between(chunk[self._placed.time], cells, numbers)
        if follow_up and role.name == "value":
            return follow_up.lengths(cells, numbers, hint)
        values = numbers.read(cells, words=role.cells == "yes or number", remedy=hint)
        if role.wrong:
            cells.refuse(role.wrong(values), role.rule)
        return role.converted(values) if role.converted else values
