"""What a request says stream by stream, where only the data may show all the streams."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeVar

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.request import BLANK, Named, Request
from seqbh_cli.core.errors import SeqbhError
from seqbh_cli.core.hypothesis import Hypothesis, frozen

Entry = TypeVar("Entry")
PLANNED = ("max_n", "looks", "baseline")


@dataclass(frozen=True)
class OpenRequest(Request):
    """One whose table need not list each stream of the data by its whole name."""

    others: Hypothesis | None = None  # the entry of a stream that is not listed, if it may be
    segmented: bool = False  # the entry "b" then serves the stream "a/b"
    explain: Callable[[Named], None] = lambda in_data: None  # may raise a fuller error

    @classmethod
    def of(cls, request: Request, **more: Any) -> Self:
        return cls(**{each.name: getattr(request, each.name) for each in fields(request)} | more)

    @property
    def K(self) -> int | None:
        is_open = self.segmented or self.others is not None
        return replace(self, table=None, others=None, segmented=False).K if is_open else super().K

    def resolve(self, in_data: Named | None = None) -> Design:
        names = in_data or {}
        table, plans = self._by_name(self.table or {}, names), self._by_name(self.plans, names)
        if self.others is not None:
            table |= {name: self.others for name in names if name not in table}
        closed = replace(self, table=table, plans=plans, others=None, segmented=False)
        try:
            return Request.resolve(closed, in_data)
        except SeqbhError:
            self.explain(names)
            raise

    def family_named_for(self, stream: str) -> str | None:
        table = self.table or {}
        entry = table.get(self._listed_as(stream, table), BLANK)
        return entry.family or super().family_named_for(stream)

    def _by_name(self, table: Mapping[str, Entry], names: Named) -> dict[str, Entry]:
        """With an entry for each of the data's streams in place of that for its column."""
        if not self.segmented:
            return dict(table)
        columns = {each for name in names for each in self._endings(name)}
        served = ((name, self._listed_as(name, table)) for name in names)
        others = {name: entry for name, entry in table.items() if name not in columns}
        return {name: table[key] for name, key in served if key in table} | others

    def _listed_as(self, name: str, table: Mapping[str, Any]) -> str:
        return next((each for each in (name, *self._endings(name)) if each in table), name)

    def _endings(self, name: str) -> list[str]:
        return [name[at + 1 :] for at, mark in enumerate(name) if mark == "/" and self.segmented]


def plans_of(streams: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    plans = {
        str(name): {key: frozen(own[key]) for key in PLANNED if own.get(key) is not None}
        for name, own in streams.items()
    }
    return {name: plan for name, plan in plans.items() if plan}
