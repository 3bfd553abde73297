"""The one form of a result, from which every output format is written."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints


@dataclass
class OutputTable:
    """Columns of plain Python values. None is an empty cell."""

    columns: dict[str, list[Any]] = field(default_factory=dict)
    examples: dict[str, Any] = field(default_factory=dict)  # a column's type, even if it is empty

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def rows(self) -> Iterator[dict[str, Any]]:
        for row in zip(*self.columns.values(), strict=True):
            yield dict(zip(self.columns, row, strict=True))

    def add(self, name: str, values: list[Any], example: Any = "") -> None:
        self.columns[name], self.examples[name] = values, example

    def add_reals(self, name: str, values: Floats | list[float]) -> None:
        numbers = np.asarray(values, dtype=np.float64)
        self.add(name, _cells(numbers + 0.0, np.isfinite(numbers)), 0.0)  # never -0.0

    def add_amounts(self, name: str, values: Floats | list[float]) -> None:
        """Real numbers that are mostly whole, and then print as such."""
        numbers = np.asarray(values, dtype=np.float64)
        whole = (numbers == np.rint(numbers)) & (np.abs(numbers) < 2**53)
        cells: Any = np.where(whole, numbers, 0).astype(np.int64)
        if not whole.all():
            cells = np.where(whole, cells.astype(object), numbers)
        self.add(name, _cells(cells, np.isfinite(numbers)), 0.0)

    def add_counts(self, name: str, values: Ints | list[int], present: Any = True) -> None:
        self.add(name, _cells(np.asarray(values), present), 0)


def _cells(values: Any, present: Any) -> list[Any]:
    if not np.all(present):
        present = np.broadcast_to(present, values.shape)
        filled, values = values[present], np.empty(len(values), dtype=object)
        values[present] = filled
    cells: list[Any] = values.tolist()
    return cells
