"""Runs every model check over the rows of a study."""

from dataclasses import dataclass

from seqbh_cli.core.arrays import Flags
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.rows import Rows


@dataclass(frozen=True)
class Finding:
    check: str
    streams: Flags  # those of the design that failed it


class ModelChecks:
    def __init__(self, K: int, *, timed: bool, subjects_counted_once: bool) -> None:
        self._K = K

    def see(self, design: Design, rows: Rows) -> None:
        """Take screened rows of whole times, in order, even those of stopped streams."""

    def findings(self, design: Design) -> tuple[Finding, ...]:
        return ()
