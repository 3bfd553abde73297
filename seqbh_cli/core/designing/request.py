"""From all that the user has said, in whatever places, to one design."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, groupby, repeat
from typing import Any

import numpy as np

from seqbh_cli.core.designing import boundaries
from seqbh_cli.core.designing.design import Design, about, by_form, compute_design
from seqbh_cli.core.designing.own_values import OwnValues
from seqbh_cli.core.designing.plans import SIZES, plans_for, require_planned, study_settings
from seqbh_cli.core.designing.tables import OWN_VALUES
from seqbh_cli.core.errors import DataError, Notices, Progress, SeqbhError, SettingError
from seqbh_cli.core.families import completed, family_of, require_taken
from seqbh_cli.core.hypothesis import REFINEMENTS, UNREFINED, Hypothesis
from seqbh_cli.core.limits import MAX_STREAMS
from seqbh_cli.core.settings import Boundary, Settings, is_final, plain

BLANK = Hypothesis()
Named = Mapping[str, Hypothesis]


class MissingHypothesis(SettingError):
    """Nothing says what a stream tests."""


@dataclass(frozen=True)
class Request:
    """What is known before any data is read."""

    settings: Mapping[str, Any] = field(default_factory=dict)  # only those that were given
    options: Hypothesis = BLANK  # fills the empty fields of every stream
    table: Named | None = None
    own_values: OwnValues | None = None
    design: Design | None = None
    progress: Progress | None = None
    table_label: str = "`hypotheses`"  # how messages refer to the table, and to the data
    data_label: str = "the data"
    awaits_size: bool = False  # which `power` will find
    table_notices: Notices | None = None  # if the table is a file, whose columns may be remarks
    # By stream, the `max_n`, `looks` and `baseline` that it has of its own.
    plans: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    own_sizes: bool = False  # `power` finds a size for each stream, and not one for all

    def __post_init__(self) -> None:
        if self.design is not None:
            _check_agreement(self.design, self.settings)
        elif not self.awaits_size or "looks" in self.settings:
            self._settings(1)  # fail before any data is read

    @property
    def K(self) -> int | None:
        """The number of streams, unless only the data can tell."""
        if self.design is not None:
            return self.design.settings.K
        if "K" in self.settings:
            return int(self.settings["K"])
        if self.table is not None:
            return len(self.table)
        return self.own_values.K if self.own_values else None

    @property
    def finished(self) -> bool:
        return (
            self.design.settings.finished if self.design else is_final(self.settings.get("looks"))
        )

    @property
    def names_a_family(self) -> bool:
        designed = self.design is not None and self.design.hypotheses is not None
        return designed or self.table is not None or self.options != BLANK

    def resolve(self, in_data: Named | None = None) -> Design:
        """The design for the streams of the data, or for all K streams if there is no data."""
        try:
            design = self._resolved(in_data)
        except SeqbhError as error:
            error.concerns_saved_design = self.design is not None
            return self._without_remarks(in_data, error)
        self._announce_refinements(design)
        return design

    def family_named_for(self, stream: str) -> str | None:
        """Before the data have had their say."""
        said = [(self.table or {}).get(stream, BLANK), self.options]
        if self.design and self.design.hypotheses:
            said.insert(0, self._designed.get(stream) or self.design.shared_hypothesis() or BLANK)
        return next((each.family for each in said if each.family), None)

    @cached_property
    def _designed(self) -> Named:
        assert self.design is not None
        return dict(zip(self.design.names or (), self.design.hypotheses or (), strict=False))

    def as_listed(self, names: Sequence[str]) -> Sequence[str]:
        """The data's names, less the apostrophe with which CSV guards a listed one such as -a."""
        listed = (self.design and self.design.names) or self.table
        if not listed or not any(name.startswith("'") for name in names):
            return names
        guarded = {f"'{name}" for name in {*listed} - {*names}} - {*listed}
        return [name[1:] if name in guarded else name for name in names]

    def _refining_columns(self) -> list[str]:
        if self.table is None or self.table_notices is None:
            return []
        stated = {name for each in set(self.table.values()) for name in each.given()}
        return [name for name in REFINEMENTS if name in stated]

    def _without_remarks(self, in_data: Named | None, error: SeqbhError) -> Design:
        """Release 1.0.0 ignored the refinements' columns, so those that cannot serve are no error.

        As few as possible are left out. If that does not help, the first error stands.
        """
        columns = self._refining_columns()
        for count in range(1, len(columns) + 1):
            for unused in combinations(columns, count):
                assert self.table is not None and self.table_notices is not None
                blanks = dict.fromkeys(unused)
                table = {name: each.updated(blanks) for name, each in self.table.items()}
                request = replace(self, table=table)
                with suppress(SeqbhError):
                    design = request._resolved(in_data)
                    names = " and ".join(map(repr, unused))
                    which = f"column {names} is" if count == 1 else f"columns {names} are"
                    self.table_notices.warn(f"{error} So the {which} not used.")
                    request._announce_refinements(design)
                    return design
        raise error

    def _announce_refinements(self, design: Design) -> None:
        """A column that was written as a remark must not change the test unseen."""
        if self.table_notices is None or (self.design and self.design.hypotheses):
            return
        for name in self._refining_columns():
            is_used = any(name in each.given() for each in set(design.hypotheses or ()))
            if is_used and name != "range":  # only a family that needs a range reads one
                self.table_notices.warn(
                    f"The column {name!r} of {self.table_label} sets `{name}`, which changes the "
                    "test. If it is only a remark, rename it."
                )

    def _resolved(self, in_data: Named | None) -> Design:
        names = self._roster(in_data)
        K = self.K or len(names or ())
        if not K:
            raise SettingError("Say how many streams there are with `K`, or give `hypotheses`.")
        count = K if names is None else len(names)
        if count > K:
            source = "the design has" if self.design is not None else "the settings give"
            raise DataError(
                f"There are {count:,} streams, but {source} K = {K:,}. K sets every critical "
                "value, so make a design that counts them all."
            )
        if count > MAX_STREAMS:
            raise SettingError(
                f"At most {MAX_STREAMS:,} streams can be held, and this needs {count:,}. Only an "
                "analysis with no saved design takes a larger `K`, for streams that have no data."
            )
        if in_data is None and count < K:
            raise SettingError(f"`K` is {K:,}, but only {count:,} streams are named.")
        base = self.design and _arranged(self.design, names)
        hypotheses = None
        if in_data is not None or self.names_a_family:
            hypotheses = self._hypotheses(names, count, in_data or {}, base)
        if base is not None:
            require_planned(base, self.settings, self.plans)
            return self._served(base, hypotheses)
        settings = self._settings(K)
        own_plans = plans_for({"K": K, **self.settings}, self.plans, names, settings)
        if self.own_values is None:
            return compute_design(settings, hypotheses, names, self.progress, own_plans)
        if own_plans:
            raise SettingError("With `critical_values`, no stream has its own `max_n` or `looks`.")
        return self.own_values.design(settings, hypotheses, names)

    def _settings(self, K: int) -> Settings:
        given = {"K": K, **self.settings}
        if self.own_values is not None:
            if self.finished:
                raise SettingError("`critical_values` takes the place of `looks=final`; give one.")
            looks = self.own_values.looks
            if looks and given.setdefault("looks", looks) != looks:
                raise SettingError(
                    f"`looks` is {plain(given['looks'])}, but `critical_values` has "
                    f"n = {plain(looks)}."
                )
        return study_settings(given, self.plans)

    def _roster(self, in_data: Named | None) -> Sequence[str] | None:
        """The first list of streams that there is. Every later one must lie within it."""
        lists: list[tuple[str, Collection[str] | None]] = [
            ("the design", self.design.names if self.design else None),
            (self.table_label, self.table),
            ("`critical_values`", self.own_values.names if self.own_values else None),
            (self.data_label, in_data),
        ]
        named = [(source, names) for source, names in lists if names is not None]
        if not named:
            return None
        owner, roster = named[0]
        for source, names in named[1:]:
            known = set(roster)
            if strangers := [name for name in names if name not in known]:
                more = f" (and {len(strangers) - 1:,} more)" if len(strangers) > 1 else ""
                raise DataError(
                    f"Stream {strangers[0]!r:.80}{more} is in {source} but not in {owner}. "
                    "Check its spelling, or add it there: K must count every stream."
                )
        return list(roster)

    def _hypotheses(
        self, names: Sequence[str] | None, count: int, in_data: Named, base: Design | None
    ) -> list[Hypothesis]:
        table = self.table or {}
        unset: list[Hypothesis | None] = [None] * count
        designed = (base and base.hypotheses) or unset
        listed = (map(each.get, names or [""] * count, repeat(BLANK)) for each in (table, in_data))
        statements = list(zip(*listed, designed, strict=True))
        combined: dict[tuple[Hypothesis, Hypothesis, Hypothesis | None], Hypothesis] = {}
        hypotheses: list[Hypothesis] = []
        try:
            for said, run in groupby(statements):  # comparing is quicker than hashing
                if (hypothesis := combined.get(said)) is None:
                    hypothesis = combined[said] = self._combined(*said)
                    for stated in said[:2]:
                        if stated.refinements != UNREFINED:
                            # In a table, the range of another family may be just a remark.
                            require_taken(stated._replace(range=None), [hypothesis])
                hypotheses += [hypothesis] * len(list(run))
        except SeqbhError as error:
            stating = zip((self.table_label, self.data_label), said[:2], strict=True)
            sources = [
                label
                for label, each in stating
                if each._replace(arms=None, exposure_ratio=None) != BLANK
            ]
            with about(names if sources or len(set(statements)) > 1 else None, len(hypotheses)):
                if sources and not isinstance(error, MissingHypothesis):
                    raise DataError(f"{error} See its hypothesis in {sources[0]}.") from None
                raise
        require_taken(self.options, hypotheses)
        return hypotheses

    def _combined(
        self, tabled: Hypothesis, read: Hypothesis, fixed: Hypothesis | None
    ) -> Hypothesis:
        if read.arms and (tabled.arms or self.options.arms):
            read = read._replace(arms=None)  # asking for one arm pools the arms of the data
        stated = read
        if tabled != BLANK:
            _require_same(tabled, self.table_label, read, self.data_label)
            stated = tabled.filled_from(read)
        if self.options != BLANK:
            stated = stated.filled_from(self.options)
        if fixed is None:
            if stated.family is None:
                raise MissingHypothesis("No `family` is given, and a hypothesis is never guessed.")
            return completed(stated)
        # The values for one stratum serve for several, and those of t are then a little strict.
        free = (*family_of(fixed).parameter.only_plans, "strata")
        if self.design and all(table.has_closed_form for table in self.design.tables):
            free += ("exposure_ratio",)  # on which such values do not depend
        for name in free:
            if name in family_of(fixed).takes:
                fixed = fixed._replace(**{name: getattr(stated, name) or getattr(fixed, name)})
        stated = stated.filled_from(fixed._replace(direction=None))
        if stated.value_cov is None or stated.family != fixed.family:
            _require_same(fixed, "the design", stated, "what is given beside it")
        hypothesis = completed(stated.filled_from(fixed))
        _require_same(
            fixed, "the design", hypothesis, "what is given beside it", even_if_empty=True
        )
        return hypothesis

    def _served(self, base: Design, hypotheses: list[Hypothesis] | None) -> Design:
        """The saved design with these hypotheses, if its values are on their scale."""
        design = replace(base, hypotheses=hypotheses)
        if split := self.settings.get("split"):
            plans = base.own_plans and [replace(each, split=split) for each in base.own_plans]
            design = replace(design, settings=replace(base.settings, split=split), own_plans=plans)
        for streams in by_form(hypotheses or ()) if base.hypotheses is None else ():
            hypothesis = (hypotheses or ())[streams[0]]
            scale = boundaries.scale_of(hypothesis, base.settings)
            with about(base.names, streams[0]):
                if scale == "pvalue" or (scale != "llr" and base.boundary != OWN_VALUES):
                    raise SettingError(
                        "The design names no family, so its values are for log-likelihood "
                        f"ratios, and this `family={hypothesis.family}` test has none. Make a "
                        "design with these hypotheses."
                    )
                boundaries.check_procedure(hypothesis, base.settings)
        if self.own_values is not None:
            self.own_values.require_same_as(design)
        return design


def _require_same(
    first: Hypothesis, source: str, second: Hypothesis, other: str, *, even_if_empty: bool = False
) -> None:
    if first == second:
        return
    for (name, mine), its in zip(first.named().items(), second.named().values(), strict=True):
        if mine != its and (even_if_empty or None not in (mine, its)):
            mine, its = ("not set" if value is None else plain(value) for value in (mine, its))
            raise SettingError(f"`{name}` is {mine:.80} in {source}, but {its:.80} in {other}.")


def _check_agreement(design: Design, given: Mapping[str, Any]) -> None:
    for name, value in given.items():
        held: Any = design.settings.named()[name]
        if name in SIZES and design.own_plans:
            continue  # `require_planned` asks each stream
        if name == "boundary":
            plan = design.plan_of(0)
            value, held = str(Boundary.parse(value, plan.max_n)), plan.boundary or design.boundary
        elif name == "split" and held is None:
            continue  # no critical value depends on it
        elif name == "rho" and held is None and np.ptp(design.rho) == 0:
            held = float(design.rho[0])
        if held != value:
            if name == "split":
                value, held = (plain(each).replace(",", ":") for each in (value, held))
            stated = "none" if held is None else plain(held)
            raise SettingError(
                f"`{name}` is {plain(value)}, but the design has {stated}. Leave out `{name}`, "
                "or make a new design."
            )


def _arranged(design: Design, names: Sequence[str] | None) -> Design:
    """The design's entries for these streams. A design without names has no order to go by."""
    if names is None or design.names is not None:
        return design
    alike = len(set(design.hypotheses or ())) <= 1 and np.ptp(design.shift) == 0
    if not (alike and all(table.same_values(design.tables[0]) for table in design.tables)):
        raise DataError(
            "The design's streams differ from each other but have no names, so they cannot be "
            'matched to the data. Give each entry of "streams" a "name".'
        )
    count = len(names)
    hypotheses = design.hypotheses and design.hypotheses[:count]
    table_of, shift = design.table_of[:count], design.shift[:count]
    return replace(design, names=names, hypotheses=hypotheses, table_of=table_of, shift=shift)
