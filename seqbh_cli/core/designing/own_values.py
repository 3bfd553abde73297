"""Critical values that the user brings."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints
from seqbh_cli.core.designing import boundaries
from seqbh_cli.core.designing.design import Design, about
from seqbh_cli.core.designing.tables import OWN_VALUES, CriticalValues
from seqbh_cli.core.errors import DataError, SettingError
from seqbh_cli.core.families import ANY_LLR
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.settings import Settings, plain


class OwnValues(NamedTuple):
    """B and perhaps A, indexed by stream, look and level. NaN cannot be crossed."""

    upper: Floats
    lower: Floats | None
    names: list[str] | None  # None if one set serves every stream
    looks: tuple[float, ...] | None

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> "OwnValues":
        """From the columns s and B, and optionally A, stream and n, with a row for each."""
        level = np.asarray(columns.get("s", ()))
        shapes = {np.shape(column) for column in columns.values()}
        if "B" not in columns or shapes != {(level.size,)} or level.dtype.kind not in "iu":
            raise DataError("`critical_values` needs columns of one length, with B and whole s.")
        names = list(dict.fromkeys(columns["stream"])) if "stream" in columns else None
        numbers = {name: number for number, name in enumerate(names or ())}
        first: Ints = np.zeros(len(level), dtype=np.intp)
        stream = np.array([numbers[name] for name in columns["stream"]]) if names else first
        sizes, look = np.unique(columns.get("n", first), return_inverse=True)
        looks = tuple(map(float, sizes)) if "n" in columns else None
        if not len(level) or level.min() < 1 or level.max() > len(level):
            raise DataError("`critical_values` needs a row for each s from 1 to K.")
        shape = len(names or [0]), len(sizes), int(level.max())
        slot = np.ravel_multi_index((stream, look, level - 1), shape)
        slots, counts = np.unique(slot, return_counts=True)
        if len(slots) < np.prod(shape) or counts.max() > 1:
            gaps = np.flatnonzero(np.append(slots, -1) != np.arange(len(slots) + 1))
            repeated = counts.max() > 1
            k, j, s = np.unravel_index(slots[counts.argmax()] if repeated else gaps[0], shape)
            where = f"s = {s + 1}" + (f", n = {plain(looks[j])}" if looks else "")
            where += f", stream {names[k]!r:.80}" if names else ""
            raise DataError(
                f"`critical_values` has {'more than one' if repeated else 'no'} row for {where}."
            )

        def arranged(column: str) -> Floats:
            return np.asarray(columns[column], dtype=np.float64)[np.argsort(slot)].reshape(shape)

        return cls(arranged("B"), arranged("A") if "A" in columns else None, names, looks)

    @property
    def K(self) -> int:
        return int(self.upper.shape[2])

    def design(
        self,
        settings: Settings,
        hypotheses: Sequence[Hypothesis] | None,
        names: Sequence[str] | None,
    ) -> Design:
        if self.K != settings.K:
            raise DataError(f"`critical_values` has s = 1 to {self.K:,}, but K is {settings.K:,}.")
        count = settings.K if names is None else len(names)
        own_numbers = {name: number for number, name in enumerate(self.names or ())}
        forms: dict[tuple[int, bool], int] = {}
        tables: list[CriticalValues] = []
        table_of = np.zeros(count, dtype=np.intp)
        for stream, hypothesis in enumerate(hypotheses or [ANY_LLR] * count):
            with about(names if self.names else None, stream):
                boundaries.check_procedure(hypothesis, settings)
                index = own_numbers.get(names[stream]) if names and self.names else 0
                if index is None:
                    raise DataError("`critical_values` has no rows for it.")
                form = index, boundaries.scale_of(hypothesis, settings) == "pvalue"
                if form not in forms:
                    forms[form] = len(tables)
                    tables.append(self._table(index, settings.rejective, descending=form[1]))
            table_of[stream] = forms[form]
        return Design(settings, tables, table_of, np.zeros(count), hypotheses, names)

    def require_same_as(self, design: Design) -> None:
        wanted = self.design(design.settings, design.hypotheses, design.names)
        pairs = set(zip(design.table_of.tolist(), wanted.table_of.tolist(), strict=True))
        if self.looks not in (None, design.settings.looks) or not all(
            design.tables[held].same_values(wanted.tables[given]) for held, given in pairs
        ):
            raise SettingError(
                f"`critical_values` differ from the design's ({design.boundary}). Give only one."
            )

    def _table(self, index: int, rejective: bool, descending: bool) -> CriticalValues:
        if rejective and self.lower is not None and np.isfinite(self.lower).any():
            raise DataError(
                "`critical_values` has a column A, which `procedure=rejective` would not use. "
                "Remove it, or use `procedure=sequential`."
            )
        if not rejective and self.lower is None:
            raise DataError(
                "`critical_values` has no column A. Add it, or use `procedure=rejective`."
            )
        lower = None if rejective or self.lower is None else self.lower[index]
        table = CriticalValues.with_gaps(OWN_VALUES, self.upper[index], lower, descending)
        if problem := table.disorder():
            raise DataError(f"`critical_values` are out of order: {problem}.")
        return table
