"""What a user may say about how a table is laid out."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from seqbh_cli.core.errors import SettingError
from seqbh_cli.files.cells.conditions import signs_in
from seqbh_cli.files.sources.messages import listed, quoted


@dataclass(frozen=True)
class Layout:
    """Which column plays which part, and the table's shape. "none" says that no column does."""

    named: Mapping[str, Sequence[str]] = field(default_factory=dict)  # each role's columns
    unit: str | None = None
    control: str | None = None
    treatments: tuple[str, ...] = ()
    each_treatment: bool = False
    arm_suffixes: str | None = None  # with commas between, the control's first
    events: bool = False
    arm_sizes: tuple[str, ...] = ()  # each LABEL=N
    wide: bool = False
    columns: tuple[str, ...] = ()  # each a name, a glob, or a comma-separated list of them
    where: tuple[str, ...] = ()  # conditions such as COLUMN=VALUE
    listed_streams: tuple[str, ...] = ()  # those of a table of hypotheses
    needs_time: bool = True  # one look at a finished table has no use for it
    streams: Mapping[str, "Layout"] = field(default_factory=dict)  # with their columns and unit

    def __post_init__(self) -> None:
        if self.control is not None and arm_key(self.control) in map(arm_key, self.treatments):
            raise SettingError("`control` and `treatment` must name different arms.")
        distinct = {suffix.casefold() for suffix in self.suffixes if suffix}
        if self.arm_suffixes is not None and len(distinct) < max(len(self.suffixes), 2):
            raise SettingError(
                "`arm_suffixes` takes a different ending for each arm, the control's first, as in "
                f"`arm_suffixes=_c,_t`; got {self.arm_suffixes!r:.60}."
            )
        # These refuse bad syntax, which must not wait for the data.
        ArmSizes(self.arm_sizes)
        for condition in self.where:
            signs_in(condition)

    @property
    def suffixes(self) -> list[str]:
        return [each.strip() for each in self.arm_suffixes.split(",")] if self.arm_suffixes else []

    @property
    def is_censored(self) -> bool:
        return self.gives("event") or self.gives("censor")

    def gives(self, role: str) -> bool:
        """Whether it names a column, for any stream."""
        names = (name for each in self.alternatives for name in each.named.get(role, ()))
        return any(name.lower() not in ("", "none") for name in names)

    def mentions(self, role: str) -> bool:
        """Whether it names a column or says that there is none."""
        return any(role in each.named for each in (self, *self.streams.values()))

    @property
    def alternatives(self) -> list["Layout"]:
        """Those of the listed streams, and then that of any others."""
        return [*self.streams.values(), *[self] * (not (self.wide and self.streams))]


def arm_key(label: str) -> str:
    """One key for 0, 0.0 and false, and for labels that differ only in case."""
    word = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    try:
        number = float({"false": "0", "true": "1"}.get(word, word).replace(",", "."))
    except ValueError:
        return word
    return repr(number + 0.0) if math.isfinite(number) and "_" not in word else word


class ArmSizes:
    """The subjects or exposure of each arm, which a listing of events does not show."""

    def __init__(self, entries: Sequence[str]) -> None:
        self.labels: dict[str, str] = {}  # by key
        self._sizes: dict[str, float] = {}
        for entry in entries:
            label, size = _parsed(entry)
            if self._sizes.setdefault(arm_key(label), size) != size:
                raise SettingError(f"`arm_size` gives two sizes for {quoted(label)}.")
            self.labels.setdefault(arm_key(label), label)

    def of(self, label: str) -> float:
        if arm_key(label) not in self._sizes:
            raise SettingError(self.lacks(label))
        return self._sizes[arm_key(label)]

    def lacks(self, label: str) -> str:
        return (
            f"The arm {quoted(label)} has no size; `arm_size` gives those of "
            f"{listed(self.labels.values(), 10)}."
        )


def _parsed(entry: str) -> tuple[str, float]:
    label, _, number = entry.rpartition("=")
    try:
        size = float(number)
    except ValueError:
        size = math.nan
    if not (label.strip() and 0 < size < math.inf):
        raise SettingError(
            "`arm_size` takes an arm's label and a positive number, as in `arm_size=Placebo=86`; "
            f"got {quoted(entry)}."
        )
    return label.strip(), size
