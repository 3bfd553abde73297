"""Several treatments against one control: a stream for each, and the control's rows in all."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from seqbh_cli.core.errors import DataError
from seqbh_cli.core.limits import MAX_STREAMS
from seqbh_cli.core.rows import CONTROL, TREATMENT, Rows, copied
from seqbh_cli.files.sources.messages import quoted

FEW_TREATMENTS = 4  # for which copying the control's rows costs no more than adding them up
Item = TypeVar("Item")


class Comparisons:
    """With no labels there is at most one treatment, and streams stay as they are."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = labels
        self.per_stream = len(labels) or 1

    def of(self, rows: Rows) -> Rows:
        """From rows whose treatments are numbered from TREATMENT up, in the same order."""
        if rows.arm is None or self.per_stream == 1:
            return rows
        is_shared = rows.arm <= CONTROL
        copies = np.where(is_shared, self.per_stream, 1)
        first = np.where(is_shared, 0, rows.arm - TREATMENT) + rows.stream * self.per_stream
        rows = replace(rows, stream=first, arm=np.minimum(rows.arm, TREATMENT), copies=copies)
        return copied(rows) if self.per_stream <= FEW_TREATMENTS else rows

    def names(self, streams: list[str], earlier: Sequence[str]) -> list[str]:
        if not self.labels:
            return streams
        if len(earlier) + len(streams) * self.per_stream > MAX_STREAMS:
            raise DataError(
                f"With {self.per_stream:,} treatments there are more than {MAX_STREAMS:,} "
                "streams, which is the limit."
            )
        names = [f"{stream}/{label}" for stream in streams for label in self.labels]
        if names and any("/" in label for label in self.labels):
            name, count = Counter([*earlier, *names]).most_common(1)[0]
            if count > 1:
                raise DataError(
                    f"Two pairs of a stream and an arm both make the name {quoted(name)}. "
                    "Replace the '/' in the arm's label."
                )
        return names

    def for_each(self, values: list[Item]) -> list[Item]:
        """What is said of a stream is said of each of its comparisons."""
        return [value for value in values for _ in self.labels] if self.labels else values

    def table(self, stated: Mapping[str, Item]) -> Mapping[str, Item]:
        """An entry for a plain stream serves each of its comparisons that has none of its own."""
        if not self.labels:
            return stated
        table, endings = {}, tuple(f"/{label}" for label in self.labels)
        for name, entry in stated.items():
            is_plain = not name.endswith(endings)
            for each in [f"{name}/{label}" for label in self.labels] if is_plain else [name]:
                table[each] = stated.get(each, entry)
        return table
