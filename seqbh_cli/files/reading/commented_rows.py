"""Rows that begin with '#' and yet have every cell: a comment, or a name such as '#4'."""

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.files.reading.lines import Block

_MOST_NAMED = 10


class CommentedRows:
    """Counts them over one pass of a text table."""

    def __init__(self) -> None:
        self._first: list[int] = []
        self._marked = self._all = 0

    def see(self, block: Block, rows: Ints) -> None:
        """`rows` are the lines of the block that were read as data."""
        self._all += len(rows)
        if b"#" not in block.data:
            return
        text = np.frombuffer(b"\n" + block.data, np.uint8)
        starts = np.flatnonzero(text == ord("\n"))[rows - block.first] + 1
        slash = text.take(starts + 2, mode="clip") == ord("/")  # a spreadsheet's #N/A
        marked = rows[(text[starts] == ord("#")) & ~slash]
        self._marked += len(marked)
        self._first += marked[: _MOST_NAMED - len(self._first)].tolist()

    def warning(self, file: str) -> str | None:
        """None also if every row begins so, for then the mark is part of a name."""
        if self._marked in (0, self._all):
            return None
        rows, rest = ", ".join(map(str, self._first)), self._marked - len(self._first)
        return (
            f"{file}: rows that begin with '#' were read as data, since they have every cell: "
            f"row{'s' * (self._marked > 1)} {rows}{f' and {rest:,} more' * bool(rest)}. "
            "If they are meant to be left out, delete them."
        )
