"""A design: the settings, and each stream's hypothesis and critical values."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqbh_cli.core.arrays import Flags, Floats, Ints, Values, split_by
from seqbh_cli.core.designing import boundaries
from seqbh_cli.core.designing.tables import CriticalValues
from seqbh_cli.core.errors import Progress, SeqbhError, SettingError, share_of
from seqbh_cli.core.families import ANY_LLR, family_of
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.families.parts.accumulators import State
from seqbh_cli.core.hypothesis import REFINED_FROM, Hypothesis
from seqbh_cli.core.limits import MAX_CALIBRATIONS, MAX_CRITICAL_VALUES
from seqbh_cli.core.settings import Boundary, Settings, plain
from seqbh_cli.core.statistic import (
    HeldBackRoot,
    LikelihoodRatio,
    Mixture,
    PerStream,
    SignedRoot,
    Statistic,
    TailScore,
)

_STATISTICS = {"llr": LikelihoodRatio, "z": SignedRoot}


@dataclass(frozen=True)
class StreamGroup:
    """Streams with one form of statistic, table and plan, which can be worked on together."""

    streams: Ints
    hypotheses: Sequence[Hypothesis]
    statistic: Statistic
    table: CriticalValues
    shift: PerStream
    plan: int = 0  # its place in `Design.plans`

    @property
    def settings(self) -> Settings:
        """The study's, with these streams' own horizon and looks."""
        return self.statistic.settings

    @property
    def family(self) -> Family:
        return self.statistic.family

    @property
    def default_overshoot(self) -> Floats:
        return _default_overshoot(self.hypotheses)

    @property
    def first_null(self) -> float:
        """Which serves to ask what kind of law the group's root has."""
        return float(np.ravel(self.statistic.null[self.streams[:1]])[0])

    @property
    def takes_either_side(self) -> bool:
        """Whether a bound that is met counts wherever the estimate lies."""
        settings = self.settings
        return (
            settings.sides == "boundary" and self.statistic.scale == "z" and not settings.rejective
        )

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The least that a statistic must lie above or below 0 to have any standing."""
        upper, lower = self.table.upper, self.table.lower
        shift = float(np.max(self.shift[self.streams])) + boundaries.ROUNDED
        return float(upper.min()) - shift, np.inf if lower is None else -float(lower.max()) - shift

    @cached_property
    def short_of_plan(self) -> "StreamGroup":
        """For a last look before the planned size. Only a normal z has one law at every size."""
        test, law = self.statistic, self.family.test.law(self.first_null)
        is_root = isinstance(test, SignedRoot) and self.table.assumes_sizes
        if not is_root or not law or law.same_at_every_size:
            return self
        held_back = HeldBackRoot(self.streams, self.hypotheses, test.scale, test.settings)
        return replace(self, statistic=held_back)

    def on_its_side(
        self, statistic: Floats, state: State, stream: Ints, look: Ints | int, size: Values
    ) -> Floats:
        """The statistic, or the part of it that meets the stronger level if either side counts."""
        if not self.takes_either_side or not (sides := self.statistic.both_sides(state, stream)):
            return statistic
        above, below = (self.standings(each, stream, look, size) for each in sides)
        above, below = np.maximum(above, 0), np.maximum(-below, 0)
        return np.where(above + below == 0, statistic, np.where(above >= below, *sides))

    def beyond(
        self, statistic: Floats, stream: Ints, look: Ints | int, size: Values
    ) -> tuple[Ints, Ints]:
        """The places of the statistics that are beyond A_K or B_K, and their standings."""
        return self.table.beyond(statistic, look, size, self.shift[stream])

    def standings(self, statistic: Floats, stream: Ints, look: Ints | int, size: Values) -> Ints:
        standing = np.zeros(len(statistic), dtype=np.intp)
        places, standing_there = self.beyond(statistic, stream, look, size)
        standing[places] = standing_there
        return standing


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """Critical values for K streams. Fewer than K may be listed while the rest have no data."""

    settings: Settings
    tables: Sequence[CriticalValues]
    table_of: Ints
    shift: Floats  # added to a stream's A and taken from its B, so that streams can share tables
    hypotheses: Sequence[Hypothesis] | None = None  # None serves any log-likelihood ratios
    names: Sequence[str] | None = None
    own_plans: Sequence[Settings] | None = None  # each stream's, if any has its own sizes

    def __len__(self) -> int:
        return len(self.table_of)

    def __repr__(self) -> str:
        size = "" if self.max_n is None else f", max_n={plain(self.max_n)}"
        return f"<Design: {self.settings.procedure}, K={self.settings.K}, {self.boundary}{size}>"

    @property
    def max_n(self) -> float | None:
        """The largest horizon, if every stream has one."""
        largest = float(np.max(self.horizons))
        return largest if np.isfinite(largest) else None

    @cached_property
    def horizons(self) -> Values:
        """Each stream's `max_n`, or one for all. It is infinite where there is none."""
        if self.own_plans is None:
            return self.settings.max_n or np.inf
        return np.array([plan.max_n or np.inf for plan in self.own_plans])

    @cached_property
    def plans(self) -> list[Settings]:
        """The distinct settings that streams have."""
        return list(dict.fromkeys(self.own_plans or [self.settings]))

    def plan_of(self, stream: int) -> Settings:
        return self.settings if self.own_plans is None else self.own_plans[stream]

    @property
    def boundary(self) -> str:
        return ", ".join(dict.fromkeys(table.boundary for table in self.tables))

    @property
    def labels(self) -> Sequence[str]:
        return self.names or [str(number) for number in range(1, len(self) + 1)]

    @property
    def rho(self) -> Floats:
        """Each stream's overshoot correction, whether or not its table already holds it."""
        held = np.array([table.calibration.get("rho", 0.0) for table in self.tables])
        return np.asarray(self.shift + held[self.table_of])

    def shared_hypothesis(self, streams: Ints | None = None) -> Hypothesis | None:
        """The hypothesis of these streams, or of all, if they have one and the same."""
        listed = self.hypotheses
        if listed and streams is not None:
            listed = [listed[stream] for stream in streams.tolist()]
        return listed[0] if listed and listed.count(listed[0]) == len(listed) else None

    @cached_property
    def groups(self) -> list[StreamGroup]:
        hypotheses = self.hypotheses or [ANY_LLR] * len(self)
        groups = []
        for alike in by_form(hypotheses):
            for number, these in split_by(self.table_of[alike]):
                streams = alike[these]
                members = [hypotheses[stream] for stream in streams.tolist()]
                plan = self.plan_of(streams[0])  # a table serves only one
                scale = boundaries.scale_of(members[0], self.settings)
                kind = _STATISTICS.get(scale, Statistic)
                kind = TailScore if self.settings.finished and scale == "z" else kind
                kind = Mixture if boundaries.is_mixture(members[0], self.settings) else kind
                statistic = kind(streams, members, scale, plan)
                shift = PerStream(streams, self.shift[streams])
                table, place = self.tables[number], self.plans.index(plan)
                groups.append(StreamGroup(streams, members, statistic, table, shift, place))
        return groups

    @cached_property
    def _group_of(self) -> Ints:
        numbers = np.zeros(len(self), dtype=np.intp)
        for number, group in enumerate(self.groups):
            numbers[group.streams] = number
        return numbers

    def group_of(self, stream: int) -> StreamGroup:
        return self.groups[int(self._group_of[stream])]

    def per_stream(self, of: Callable[[StreamGroup], Any], dtype: type = float) -> NDArray[Any]:
        """What each group gives: one value for all its streams, or one for each."""
        values: NDArray[Any] = np.empty(len(self), dtype)
        for group in self.groups:
            values[group.streams if len(self.groups) > 1 else slice(None)] = of(group)
        return values

    def whose_family(self, is_so: Callable[[Family], bool]) -> Flags:
        return self.per_stream(lambda group: is_so(group.family), bool)

    def split(self, stream: Ints) -> Iterator[tuple[StreamGroup, Ints | slice]]:
        """The groups of these streams, each with its places in `stream`."""
        if len(self.groups) == 1:
            return iter([(self.groups[0], slice(None))] if len(stream) else [])
        parts = split_by(self._group_of.take(stream))
        return ((self.groups[number], places) for number, places in parts)

    def critical(self, side: int, level: Ints, stream: Ints, look: Ints, size: Floats) -> Floats:
        """B_level (side UPPER) or A_level (side LOWER) of these streams at these looks."""
        values = np.empty(len(stream))
        for group, these in self.split(stream):
            values[these] = group.table.value(side, level[these], look[these], size[these])
        return np.asarray(values + (2 * side - 1) * self.shift[stream])


def by_form(hypotheses: Sequence[Hypothesis]) -> list[Ints]:
    """The streams, grouped so that a group differs only in the values of its parameters."""
    if hypotheses and hypotheses[-1] == hypotheses[0] and len(set(hypotheses)) == 1:
        return [np.arange(len(hypotheses))]
    return group_by(
        each
        if each.value_cov
        else (each.family, each.arms, each.alt is None, each.two_sided, each[REFINED_FROM:])
        for each in hypotheses
    )


def group_by(keys: Iterable[Hashable]) -> list[Ints]:
    groups = defaultdict(list)
    for place, key in enumerate(keys):
        groups[key].append(place)
    return [np.array(places) for places in groups.values()]


@contextmanager
def about(names: Sequence[str] | None, stream: int) -> Iterator[None]:
    """Name the stream in any error raised within."""
    try:
        yield
    except SeqbhError as error:
        if names is None:
            raise
        raise type(error)(f"Stream {names[stream]!r:.80}: {error}") from None


def compute_design(
    settings: Settings,
    hypotheses: Sequence[Hypothesis] | None = None,
    names: Sequence[str] | None = None,
    progress: Progress | None = None,
    own_plans: Sequence[Settings] | None = None,
) -> Design:
    """Find the critical values for these completed hypotheses."""
    if own_plans is None:
        return _refuse_unused(_of_one_plan(settings, hypotheses, names, progress))
    assert names is not None and hypotheses is not None
    if len(parts := group_by(own_plans)) > MAX_CALIBRATIONS:
        raise SettingError(f"The streams may have at most {MAX_CALIBRATIONS:,} different sizes.")
    tables: list[CriticalValues] = []
    table_of, shift = np.zeros(len(names), dtype=np.intp), np.zeros(len(names))
    for index, streams in enumerate(parts):
        own = [hypotheses[stream] for stream in streams]
        labels, step = [names[stream] for stream in streams], share_of(progress, index, len(parts))
        with about(names if len(by_form(own)) <= 1 else None, streams[0]):
            part = _of_one_plan(own_plans[streams[0]], own, labels, step)
        table_of[streams], shift[streams] = part.table_of + len(tables), part.shift
        tables += part.tables
    return _refuse_unused(Design(settings, tables, table_of, shift, hypotheses, names, own_plans))


def _of_one_plan(
    settings: Settings,
    hypotheses: Sequence[Hypothesis] | None,
    names: Sequence[str] | None,
    progress: Progress | None,
) -> Design:
    if hypotheses is None and settings.boundary not in (None, "wald", "conservative"):
        raise SettingError(
            f"`boundary={settings.boundary}` depends on the test: give `family` and `null`. "
            "For a z statistic of your own, use `family=z`."
        )
    count = settings.K if hypotheses is None else len(hypotheses)
    numbers: dict[CriticalValues, int] = {}  # a formula's table is cached, so its users share it
    table_of, shift = np.zeros(count, dtype=np.intp), np.zeros(count)
    to_calibrate: list[tuple[Ints, Boundary]] = []
    for streams in [np.arange(count)] if hypotheses is None else by_form(hypotheses):
        example = hypotheses[streams[0]] if hypotheses else ANY_LLR
        with about(names if len(streams) < count else None, streams[0]):
            boundaries.check_procedure(example, settings)
            boundary = boundaries.boundary_for(example, settings)
        if boundary == boundaries.ONE_LOOK:
            table = boundaries.one_look(settings, two_sided=example.two_sided)
        elif boundary.has_closed_form:
            scale = boundaries.scale_of(example, settings)
            table = boundaries.closed_form(boundary, settings, scale)
        else:
            to_calibrate.append((streams, boundary))
            continue
        table_of[streams] = numbers.setdefault(table, len(numbers))
        if boundary == boundaries.WALD:
            rho: Values = settings.rho or 0.0
            if settings.rho is None and hypotheses:
                rho = _default_overshoot([hypotheses[stream] for stream in streams.tolist()])
            shift[streams] = rho
            boundaries.check_overshoot(table, float(np.max(rho)))
    if hypotheses and to_calibrate:
        for users, table in _calibrated(settings, hypotheses, to_calibrate, progress):
            table_of[users] = numbers.setdefault(table, len(numbers))
    return Design(settings, list(numbers), table_of, shift, hypotheses, names)


def _default_overshoot(alike: Sequence[Hypothesis]) -> Floats:
    family = family_of(alike[0])
    return family.test.overshoot(*family.parameter.values(alike))


def _calibrated(
    settings: Settings,
    hypotheses: Sequence[Hypothesis],
    groups: list[tuple[Ints, Boundary]],
    progress: Progress | None,
) -> Iterator[tuple[list[int], CriticalValues]]:
    from seqbh_cli.core.designing import calibrated  # loads scipy

    users: dict[calibrated.TableKey, list[int]] = defaultdict(list)
    for streams, boundary in groups:
        _require_whole_looks(hypotheses[streams[0]], settings)
        for same in group_by(hypotheses[stream] for stream in streams.tolist()):
            key = calibrated.table_key(hypotheses[streams[same[0]]], boundary, settings)
            users[key] += streams[same].tolist()
    values = len(users) * len(settings.looks or [0]) * settings.K
    if len(users) > MAX_CALIBRATIONS or values > MAX_CRITICAL_VALUES:
        raise SettingError(
            f"These streams need {len(users):,} separate calibrations and {values:,} critical "
            f"values; the limits are {MAX_CALIBRATIONS:,} and {MAX_CRITICAL_VALUES:,}. Give "
            "streams equal hypotheses (for poisson, put the expected count in the size and use "
            "`null=1`), or use `boundary=wald`."
        )
    for index, (key, members) in enumerate(users.items()):
        step = share_of(progress, index, len(users))
        yield members, calibrated.table_for(key, settings, step)


def _require_whole_looks(hypothesis: Hypothesis, settings: Settings) -> None:
    fractions = [look for look in settings.looks or () if not look.is_integer()]
    if fractions and family_of(hypothesis).support.whole_sizes:
        raise SettingError(
            f"`looks` are numbers of {hypothesis.family} observations, so they must be whole; "
            f"got {plain(fractions[0])}."
        )


def _refuse_unused(design: Design) -> Design:
    settings, used = design.settings, {table.boundary for table in design.tables}
    if settings.rho is not None and "wald" not in used:
        raise SettingError(f"`rho` corrects only `boundary=wald`, not {design.boundary}.")
    if settings.sides == "boundary" and not any(group.takes_either_side for group in design.groups):
        raise SettingError(
            "`sides=boundary` serves only z statistics in the sequential procedure. Leave it out."
        )
    if not any(plan.boundary in (None, "wald", "conservative", *used) for plan in design.plans):
        raise SettingError(
            f"P-values are held against sα/K itself, so `boundary={settings.boundary}` has "
            "nothing to do. Leave it out."
        )
    return design
