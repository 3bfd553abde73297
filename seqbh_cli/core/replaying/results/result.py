"""What an analysis found. Tables, summaries, explanations and plots read nothing else."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Times
from seqbh_cli.core.checking.checks import Finding
from seqbh_cli.core.checking.split import Split
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.families.parts.risk_sets import Subjects
from seqbh_cli.core.replaying.looks import Looks
from seqbh_cli.core.replaying.schedule import Overshoot
from seqbh_cli.core.rows import Columns, NamedArms
from seqbh_cli.core.standings import UPPER
from seqbh_cli.core.vocabulary import CONTINUE, DECISIONS, UNDECIDED

if TYPE_CHECKING:  # most analyses need neither
    from seqbh_cli.core.checking.aa import AATests
    from seqbh_cli.core.replaying.forecasting.forecast import Forecast


@dataclass(frozen=True)
class Outcomes(Columns):
    """Where some streams have come to. NaN, or 0, where there is nothing to report."""

    stream: Ints
    decision: Ints
    stage: Ints
    level: Ints  # the s of the A_s or B_s that decided it
    size: Floats  # at the look that decided it, or else so far
    statistic: Floats
    boundary: Floats
    estimate: Floats
    ci_low: Floats  # infinite if there is no limit
    ci_high: Floats
    ci_level: Floats
    p_adjusted: Floats


class Examined(NamedTuple):
    """As of the look that gave each stream's interval; so far, if it has had none."""

    estimate: Floats
    arm_sizes: Floats
    arm_values: Floats


@dataclass(frozen=True)
class Timeline:
    """The study's times, which the core knows only as ordered codes."""

    as_written: Callable[[Times], list[Any]]
    last: Times  # of length 1
    timed: bool  # False if times are the positions of rows
    numeric: bool

    def labels(self, times: Times) -> list[Any]:
        distinct, place = np.unique(times, return_inverse=True)
        labels = self.as_written(distinct)
        return [labels[each] for each in place.tolist()]


class Timing(NamedTuple):
    """What the looks could see of subjects who are observed over time."""

    followed: bool  # some rows were subjects, followed from their times of entry
    accrued: bool  # some streams' time at risk was added up as it passed
    counted_whole: bool  # censored times had no entry, and each counted whole at its row
    passes_a_look: bool  # the longest follow-up ends a day after a listed look
    revised: bool  # a subject's later rows changed the value that an earlier look had seen
    scattered: bool  # rows were only numbered, and a subject's were apart but counted at the last
    unseen: Flags  # the streams that ran out of looks or of new subjects before their last rows


class Usage(NamedTuple):
    """How the rows were taken, and what was odd about them."""

    streams: int  # that the data have
    empty: Flags  # the streams that have rows, but no usable value
    size: Floats  # what each stream took
    offered: float
    missing: int  # these six count rows
    repeats: int  # of a subject
    waiting: int  # for a later look
    one_armed: int  # in strata that lack the other arm
    capped: int  # values
    revisions: int
    duplicates: int  # summaries that are the same as another in every respect
    look_at: Sequence[Any] | None
    look_every: str | float | None
    final: bool
    has_sizes: bool
    cumulative: bool
    all_ones: int  # the number of rows, if every value is 1
    sizes_look_like_totals: bool
    sorted_by_arm: bool  # with no times
    paired: bool
    overshoot: Overshoot | None
    drifting: Flags  # the streams whose treated share changed, though their boundary assumes not
    in_step: bool  # no stream held back data that bear on another stream's
    shares_controls: bool
    timing: Timing
    unpaired: int  # rows whose partners have not come
    looks_paired: bool  # though it was not tested so
    sums_subjects: bool
    subject_column: str | None = None  # named, or else found by the reader

    @property
    def revised_subjects(self) -> bool:
        """Whether a subject's value rests on rows of several looks, and so is no martingale."""
        return self.timing.revised or self.timing.scattered


@dataclass(frozen=True)
class Decisions:
    """Enough to report some streams."""

    design: Design
    outcomes: Outcomes
    stage_times: Times
    timeline: Timeline
    arms: NamedArms
    arm_sizes: Floats  # two rows: control, or the only arm, and treatment
    arm_values: Floats  # means, shares or rates; with follow-up, numbers of events
    checks_run: Sequence[str]  # the model checks that the data allowed
    checks_short_of_rows: Sequence[str]
    findings: Sequence[Finding]  # those that failed
    split: Split

    @cached_property
    def side(self) -> Ints:
        """1 where the interval lies wholly above null, −1 where wholly below, and else 0."""
        outcomes, null = self.outcomes, np.empty(len(self.outcomes))
        for group, these in self.design.split(outcomes.stream):
            null[these] = group.statistic.null[outcomes.stream[these]]
        return np.asarray((outcomes.ci_low > null).astype(np.intp) - (outcomes.ci_high < null))

    @cached_property
    def opposite(self) -> Flags:
        """The one-sided tests whose intervals lie wholly on the side that was not tested."""
        stream, tested = self.outcomes.stream, np.zeros(len(self.outcomes))
        for group, these in self.design.split(stream):
            tested[these] = 0 if group.statistic.two_sided else group.statistic.sign[stream[these]]
        return np.asarray(self.side * tested < 0)


@dataclass(frozen=True)
class Result(Decisions):
    """Each array has a place for every stream that the design lists."""

    ended: bool
    full: Flags  # at the horizon
    standing: Ints
    latest: Looks
    basis: Looks  # the looks on which the standings rest; earlier only if crossings are remembered
    sides: Floats  # two rows: the latest look's parts that test H and G, where it has both
    examined: Examined
    subjects: Subjects | None  # of the streams with risk sets
    usage: Usage
    history: Sequence[Looks] | None  # every look, if they were recorded
    forecast: "Forecast | None" = None
    aa: "AATests | None" = None

    @property
    def counts(self) -> Ints:
        """How many of all K streams have each decision."""
        counts = np.bincount(self.outcomes.decision, minlength=len(DECISIONS))
        counts[UNDECIDED if self.ended else CONTINUE] += self.design.settings.K - len(self.design)
        return counts


def levels_needed(design: Design, standing: Ints, level: Ints, side: int) -> Ints:
    """The level that each stream which has crossed nothing would have to reach to be decided."""
    oriented = standing if side == UPPER else -standing
    decided = np.array([np.count_nonzero((level > 0) & (oriented > 0))])
    waiting, settings = np.where(level == 0, oriented, 0), design.settings
    return np.asarray(settings.rule.levels_in_force(waiting[None], decided, settings.K)[0])
