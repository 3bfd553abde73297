"""The hypotheses that a data file states in columns of its own."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.errors import DataError
from seqbh_cli.files.cells.fields import Field, of_bounded_rows
from seqbh_cli.files.cells.numbers import Numbers
from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.sources.spelling import Context
from seqbh_cli.files.sources.table import Cells


class HypothesisColumns:
    def __init__(self, names: Iterable[str], layout: Layout, context: Context) -> None:
        vectors = len(layout.named.get("value", ())) > 1
        self.fields = {name: Field(name, context.missing, vectors) for name in names}
        self.filled_late = False  # for a stream whose rows had been handed on
        self._has_means, self._live = "mean" in layout.named, context.live

    def record(
        self,
        columns: Mapping[str, Cells],
        numbers: Numbers,
        stream: Ints,
        names: list[str],
        met: int,
    ) -> None:
        """`met` is the number of streams in earlier chunks."""
        for name, cells in columns.items():
            if name == "range":
                cells = of_bounded_rows(cells, columns["family"])
            try:
                filled = self.fields[name].record(cells, numbers, stream, names)
            except DataError as error:
                if name == "sd" and self._has_means:
                    raise DataError(f"{error} If it is each group's own, give `sd_col`.") from None
                raise
            if (filled < met).any():
                self.filled_late = True
                if self._live:
                    late = np.isin(stream, filled[filled < met]).reshape(len(stream), -1)
                    problem = "with `follow`, a stream's first row must fill this."
                    raise cells.fault(int(late.any(axis=1).argmax()), problem)

    def values(self, start: int, stop: int) -> dict[str, list[Any]]:
        return {name: field.values(start, stop) for name, field in self.fields.items()}
