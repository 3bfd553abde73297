"""The streams that the data have shown so far, and what the rows say of their hypotheses."""

from collections.abc import Iterable, Iterator

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.hypothesis import from_columns
from seqbh_cli.core.rows import NO_ARM, Rows, Source


class Roster:
    def __init__(self, source: Source, request: Request) -> None:
        self._source, self._request = source, request
        self.count = 0
        self._has_arms = False
        self._with_arm: set[int] = set()
        self._without_arm: set[int] = set()
        self._slots: Ints | None = None
        self._designed_for: tuple[int, set[int]] | None = None

    @property
    def _state(self) -> tuple[int, set[int]]:
        """The number of streams, and those with values but never an arm."""
        return self.count, self._without_arm - self._with_arm

    @property
    def outgrown(self) -> bool:
        """Whether the data have shown more than the last design knew."""
        return self._designed_for not in (None, self._state)

    def watch(self, batches: Iterable[Rows]) -> Iterator[Rows]:
        for rows in filter(len, batches):
            last = rows.stream if rows.copies is None else rows.stream + rows.copies - 1
            self.count = max(self.count, int(last.max()) + 1)
            if rows.arm is not None:
                self._has_arms = True
                has_value = ~np.isnan(rows.value.reshape(len(rows), -1)[:, 0])
                armed = rows.arm != NO_ARM
                for seen, these in (self._with_arm, armed), (self._without_arm, has_value & ~armed):
                    seen.update(np.flatnonzero(np.bincount(rows.stream[these])).tolist())
            yield rows
        self.count = len(self._source.names)

    def design(self) -> Design:
        self._designed_for = _, one_arm = self._state
        names = self._request.as_listed(self._source.names[: self.count])
        described = dict(self._source.described())
        if self._has_arms:
            stated = described.get("arms", [None] * self.count)
            described["arms"] = [
                stated[index] or (None if index in one_arm else 2) for index in range(self.count)
            ]
        design = self._request.resolve(from_columns(names, described))
        self._slots = None
        if list(design.labels[: self.count]) != list(names):
            places = {name: place for place, name in enumerate(design.labels)}
            self._slots = np.array([places[name] for name in names])
        return design

    def in_design(self, stream: Ints) -> Ints:
        """The design's numbers for these streams of the source."""
        stream = stream if self._slots is None else self._slots.take(stream)
        return stream.astype(np.intp, copy=False)
