"""A study that is ready to be relabelled, or the reason why it cannot be."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from seqbh_cli.core.arrays import Flags, Ints, Times, stable_order
from seqbh_cli.core.checking.aa import AATests
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.relabelling import held
from seqbh_cli.core.relabelling.assignment import Assignment, come_in_turn, ordinals
from seqbh_cli.core.relabelling.held import numbered
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.intake.calendar import Calendar
from seqbh_cli.core.replaying.intake.stratum_numbers import StratumNumbers
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.rows import TREATMENT, Rows, Source
from seqbh_cli.core.vocabulary import REJECT

LEAST_CHOICES = 10  # with fewer, the rate tells more of this study's luck than of the test
MATERIAL_SHARE = 0.03  # of the variance among subjects; a smaller effect hardly adds to it

_UNFAIR: dict[str, Callable[[Family], bool]] = {
    "holds ready statistics, and not the subjects' rows": lambda f: f.support.are_statistics,
    "is a listing of events, which leaves out the subjects who had none": (
        lambda f: f.support.folds_arms and not f.is_paired
    ),
    "has one arm": lambda f: f.arms == 1,
}
_UNEVEN = (
    "has rows that sum up arms of unequal sizes, and swapping those would make another study. Give "
    "a row for each subject; if these rows are such, name the subjects with `subject_col`"
)
_STUCK = "has rows that sum up an arm, and most have no row of another arm at their time"


class Relabelling:
    """`places` has the design's number for each stream of the source."""

    def __init__(
        self, rows: Rows, source: Source, result: Result, options: DataOptions, places: Ints
    ) -> None:
        self._source, self._result, self._options = source, result, options
        treatments = len(source.arms.labels) - 1 if source.shares_controls else 1
        self._places = places.reshape(-1, treatments)  # a row a metric
        self._refuse_by_kind(rows)
        rows = held.by_metric(rows, treatments)
        if options.per_subject is None:
            rows = replace(rows, subject=None)  # any that it has were only guessed
        if options.cumulative:
            rows = held.increments(rows, result.design, self._places[:, 0])
        self._sized = self._padded(np.bincount(rows.stream, held.sizes(rows) != 1) > 0)
        self._whole_sizes = self._metrics(lambda family: family.support.whole_sizes)
        self._summaries = self._find_summaries(rows)
        rows, time = self._in_order(rows)
        self._assignment = self._assigned(rows, time)
        self._choices = self._assignment.choices(rows)
        self._refuse_by_assignment(rows)
        self.rows, self._levelled = self._without_effects(rows)

    def tally(self, rejected: Sequence[Ints], bound: float) -> AATests:
        flags = np.zeros((3, len(self._result.design)), dtype=bool)
        flags[:, self._places] = np.array([self._summaries, self._sized, self._levelled])[..., None]
        choices = np.median(self._choices[self._choices >= LEAST_CHOICES])
        return AATests(rejected, bound, int(choices), *flags)

    def dealt(self, rng: np.random.Generator) -> Rows:
        return replace(self.rows, arm=self._assignment.dealt(rng))

    def _find_summaries(self, rows: Rows) -> Flags:
        """A row with a size may also be one subject's, such as a user's clicks out of views."""
        may_be = (self._sized | ~self._whole_sizes) & (rows.subject is None)
        if rows.variance is not None or self._options.cumulative or not may_be.any():
            return may_be
        time = rows.time
        if not self._source.timed:
            time = ordinals(rows.stream) // (self._places.shape[1] + 1)
        return may_be & self._padded(come_in_turn(rows, time))

    def _in_order(self, rows: Rows) -> tuple[Rows, Times]:
        """With each row's time, or the position that stands for it."""
        if self._source.timed:
            return rows, rows.time
        by_arm = self._summaries | self._result.usage.paired
        time = 1 + ordinals(rows.stream, np.asarray(rows.arm) * by_arm.take(rows.stream))
        order = stable_order(time)
        return rows[order], time[order]

    def _assigned(self, rows: Rows, time: Times) -> Assignment:
        """Where no subjects are named, a row is known by its place among those of its time."""
        arm, who = np.asarray(rows.arm), rows.subject
        strata = 0 * arm if rows.strata is None else numbered(*rows.strata.T)
        # A set has one row of each arm, and is a block of its own.
        in_sets = (self._metrics(lambda family: family.is_paired) | self._summaries)[rows.stream]
        if who is None:
            who = numbered(time, strata, ordinals(rows.stream, time, strata, arm * in_sets))
        within = np.where(in_sets, -1 - who, numbered(strata, self._periods(rows, time)))
        return Assignment.of(rows, numbered(who, (arm + 1) * in_sets), within)

    def _periods(self, rows: Rows, time: Times) -> Ints:
        """Those within which `stratified` compares the arms, from 1; else 0."""
        by_time = self._metrics(lambda family: family.accumulator.needs_strata)
        if by_time.any() and (calendar := Calendar.of(self._source, self._options)):
            design, arm = self._result.design, np.minimum(np.asarray(rows.arm), TREATMENT)
            own = replace(rows, stream=self._places[rows.stream, 0], arm=arm, time=time)
            every = np.ones(len(design), dtype=bool)
            time = StratumNumbers().of(design, own, every, calendar.look_of(time))
        return (numbered(time) + 1) * by_time.take(rows.stream)

    def _without_effects(self, rows: Rows) -> tuple[Rows, Flags]:
        """Relabelling turns a real effect into noise, which only some tests take account of."""
        outcomes = self._result.outcomes
        has_effect = outcomes.decision == REJECT
        for group in self._result.design.groups:
            own, none = group.streams, no_effect(group.family)
            has_effect[own] &= np.asarray(group.statistic.null[own]) == none
            has_effect[own] |= (outcomes.ci_low[own] > none) | (outcomes.ci_high[own] < none)
        counts = self._metrics(lambda family: family.support.counts)
        may_suffer = self._metrics(lambda family: family.is_checked_for("dispersion"))
        may_suffer &= ~counts | self._sized | ~self._whole_sizes  # single trials mix into trials
        wanted = has_effect[self._places].any(axis=1) & (self._summaries | may_suffer)
        block = self._assignment.block.take(self._assignment.unit) * ~self._summaries[rows.stream]
        if wanted.any():
            is_large = held.share_between_arms(rows, block) > MATERIAL_SHARE
            wanted &= self._summaries | self._padded(is_large)
        if wanted.any():
            rows = held.levelled(rows, block, wanted & ~counts, wanted & counts)
        return rows, wanted

    def _refuse_by_kind(self, rows: Rows) -> None:
        metric = rows.stream[held.is_present(rows)] // self._places.shape[1]
        has_values = self._padded(np.bincount(metric) > 0)
        for reason, is_unfair in _UNFAIR.items():
            self._refuse(self._metrics(is_unfair) & has_values, reason)
        if not has_values.any():
            raise SettingError("`aa_tests` needs values in two arms, and these data have none.")
        if self._result.usage.revisions:
            raise SettingError(
                "`aa_tests` cannot swap running totals that have been revised. Give each time's "
                "corrected figures."
            )

    def _refuse_by_assignment(self, rows: Rows) -> None:
        assignment = self._assignment
        if self._summaries.any():
            uneven, stuck = assignment.is_uneven(rows, self._whole_sizes), assignment.is_stuck(rows)
            self._refuse(self._padded(uneven) & self._summaries, _UNEVEN)
            self._refuse(self._padded(stuck) & self._summaries, _STUCK)
        if (choices := self._choices.max()) < LEAST_CHOICES:
            raise SettingError(
                f"`aa_tests` needs at least {LEAST_CHOICES} times, pairs or subjects whose arms it "
                f"can exchange, and no stream has more than {choices}."
            )

    def _refuse(self, metrics: Flags, reason: str) -> None:
        if metrics.any():
            name = self._result.design.labels[self._places[metrics.argmax(), 0]]
            raise SettingError(
                f"`aa_tests` cannot relabel the arms fairly: stream {name!r:.80} {reason}."
                + " Try the other streams in a run of their own." * (not metrics.all())
            )

    def _metrics(self, is_so: Callable[[Family], bool]) -> Flags:
        """Those of which it holds in any comparison."""
        streams = self._result.design.whose_family(is_so)
        return np.asarray(streams[self._places].any(axis=1))

    def _padded(self, metrics: Flags) -> Flags:
        return np.pad(metrics, (0, len(self._places) - len(metrics)))


def no_effect(family: Family) -> float:
    return float(family.parameter.is_ratio)
