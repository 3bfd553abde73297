"""Repeats an analysis on relabelled rows, and adds what that shows to its result."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from seqbh_cli.core.arrays import Ints, blocks
from seqbh_cli.core.checking.checks import Finding
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.designing.spending_table import SpendingTable
from seqbh_cli.core.errors import Progress
from seqbh_cli.core.relabelling.held import Holding, WithRows
from seqbh_cli.core.relabelling.study import Relabelling, no_effect
from seqbh_cli.core.replaying.analysis import played
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.replaying.roster import Roster
from seqbh_cli.core.rows import Rows, Source
from seqbh_cli.core.simulating.parallel import ReplicationChunk, Replications

SEED = 1
LEAST_WORK = 1000  # a repeat costs as much as so many rows, however few it has


def with_aa_tests(
    result: Result,
    holding: Holding,
    request: Request,
    options: DataOptions,
    compared: Callable[[Rows], Rows],
    bound: float,
    progress: Progress,
) -> Result:
    """`compared` gives each of a metric's treatments its stream, as the source did."""
    source, design = cast(Source, holding), _of_no_effect(result.design)
    place_of = {name: place for place, name in enumerate(design.labels)}
    places = np.array([place_of[name] for name in request.as_listed(source.names)])
    relabelling = Relabelling(holding.released(), source, result, options, places)
    work = max(len(relabelling.rows), LEAST_WORK)
    plain = _for_repeats(options, result)

    def rejected(rng: np.random.Generator) -> Ints:
        rows = relabelling.dealt(rng)
        again = WithRows(source, lambda: (compared(rows[part]) for part in blocks(len(rows))))
        roster = _Known(_unspent(design), places)
        return played(cast(Source, again), lambda: roster, plain).rejected

    def repeated(chunk: ReplicationChunk) -> list[Ints]:
        found = []
        for done in range(chunk.studies):
            chunk.report(done / chunk.studies)
            found.append(rejected(chunk.rng))
        return found

    chunks = Replications(options.aa_tests or 0, SEED).run(repeated, work, progress=progress)
    tests = relabelling.tally([each for chunk in chunks for each in chunk], bound)
    blamed = tests.blamed(design.settings.K)
    failed = [Finding("aa", blamed, "aa", tests.rate, only_rises=False)] if blamed.any() else []
    applied = [*result.checks_run, *["aa"] * tests.can_fail]
    return replace(result, aa=tests, checks_run=applied, findings=[*result.findings, *failed])


def _for_repeats(options: DataOptions, result: Result) -> DataOptions:
    """Without the work that is done already, or that changes no decision."""
    options = options.for_one_look() if result.design.settings.finished else options
    has_pairs = any(group.family.is_paired for group in result.design.groups)
    if options.per_subject == "first" and not (result.usage.repeats or has_pairs):
        options = replace(options, per_subject=None)
    options = replace(options, checked=False, in_one_order=True, forecast=None, record_up_to=0)
    return replace(options, cumulative=False, revisions=None)


class _Known(Roster):
    """One that has nothing to learn from the rows."""

    def __init__(self, design: Design, places: Ints) -> None:
        self._design, self._slots, self._designed_for = design, places, None

    @property
    def outgrown(self) -> bool:
        return False

    def watch(self, batches: Iterable[Rows]) -> Iterator[Rows]:
        return iter(batches)

    def design(self) -> Design:
        return self._design


def _of_no_effect(design: Design) -> Design:
    """Each `alt` keeps its distance. The critical values of two arms depend on no more."""
    hypotheses = list(design.hypotheses or ())
    for group in design.groups:
        if group.family.arms == 1:
            continue
        none, parameter = no_effect(group.family), group.family.parameter
        for stream, each in zip(group.streams.tolist(), group.hypotheses, strict=True):
            null, alt = cast(float, each.null), cast(float | None, each.alt)
            if alt is not None and null != none:
                alt = alt / null if parameter.is_ratio else alt - null
                alt = float(np.clip(alt, *np.multiply(parameter.limits, 1 - 1e-6)))
            hypotheses[stream] = each._replace(null=none, alt=alt)
    return replace(design, hypotheses=hypotheses)


def _unspent(design: Design) -> Design:
    """A table that spends keeps every look that it has met, and each relabelling has others."""
    if not any(table.spends for table in design.tables):
        return design
    tables = [each.unspent() if isinstance(each, SpendingTable) else each for each in design.tables]
    return replace(design, tables=tables)
