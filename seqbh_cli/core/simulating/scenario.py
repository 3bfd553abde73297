"""What is true in a simulated study, and how its data are drawn."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, groupby, repeat
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Values
from seqbh_cli.core.designing.design import Design, StreamGroup, about
from seqbh_cli.core.designing.plans import one_for_each
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.limits import MAX_CORRELATED_STREAMS
from seqbh_cli.core.settings import (
    correlation_of,
    plain,
    require_count,
    require_covariance,
    require_number,
)
from seqbh_cli.wording import one

SWEEP_POINTS = 11
LARGEST_MEAN_COUNT = 1e15  # numpy draws no larger counts


class Draw(NamedTuple):
    size: float  # up to which data are drawn
    time: float  # that they are given in a file
    look: int  # its number, or 0 if it is none


class Dependence:
    """A Gaussian copula between the streams' observations of one time."""

    def __init__(self, K: int, corr: float | None, cov: Any) -> None:
        self.K = K
        self.sd: Floats | None = None
        if cov is not None:
            if K > MAX_CORRELATED_STREAMS:
                raise SettingError(
                    f"`cov` serves up to {MAX_CORRELATED_STREAMS:,} streams; use `corr` for more."
                )
            matrix = require_covariance("cov", cov, K)
            self.sd = np.sqrt(np.diag(matrix))
            spreads, axes = np.linalg.eigh(correlation_of(matrix))
            self._root = axes * np.sqrt(np.maximum(spreads, 0.0)) @ axes.T
            return
        self._corr = require_number("corr", corr)
        least = -1 / max(K - 1, 1)
        if not least - 1e-12 <= self._corr <= 1:
            raise SettingError(
                f"`corr` must lie between {least:.4g} and 1 for {K} streams, or the covariance "
                f"is not positive semi-definite; got {plain(self._corr)}."
            )

    def scores(self, rng: np.random.Generator, subjects: int) -> Floats:
        """Standard normal scores, a row for each subject."""
        noise = rng.standard_normal((subjects, self.K))
        if self.sd is not None:
            return np.asarray(noise @ self._root)
        shared = noise.mean(axis=1, keepdims=True)
        along = math.sqrt(max(1 + (self.K - 1) * self._corr, 0.0))
        return np.asarray(math.sqrt(1 - self._corr) * (noise - shared) + along * shared)


@dataclass(frozen=True, eq=False)
class Scenario:
    design: Design
    truth: Floats
    dependence: Dependence | None = None
    baseline: Floats | None = None
    needs_no_rows: bool = False  # so that a group's sum of squares may be drawn at once

    def __post_init__(self) -> None:
        for group in self.design.groups:
            self._check(group)

    def _check(self, group: StreamGroup) -> None:
        family, truth = group.family, self.truth[group.streams]
        low, high = family.parameter.limits
        closed = family.parameter.attains_limits
        wrong = (truth < low) | (truth > high) if closed else (truth <= low) | (truth >= high)
        for place in np.flatnonzero(wrong)[:1]:
            with about(self.design.names, group.streams[place]):
                raise SettingError(
                    f"`truth` {plain(float(truth[place]))} is no possible {family.name} "
                    f"{family.parameter.words}."
                )
        low, high = family.draws.distribution.limits
        baseline = self.baseline
        control = self.arm_means(group)[0] if baseline is None else baseline[group.streams]
        if np.isnan(control).any():
            raise SettingError(
                f"To plan for {one(family.parameter.words)}, give `baseline`, the control's mean."
            )
        impossible = control[(control <= low) | (control >= high)]
        if family.drawn_into.arms == 2 and len(impossible):
            raise SettingError(
                f"`baseline` {plain(float(impossible[0]))} is no possible {family.name} mean."
            )
        means = self.arm_means(group)
        impossible = means[-1][(means[-1] < low) | (means[-1] > high + 1e-12)]
        if family.support.counts and len(impossible):
            raise SettingError(
                f"With this `baseline` and {family.parameter.words}, the treated arm's mean "
                f"would be {float(impossible[0]):.4g}, which is impossible. Give the control arm's "
                "true mean as `baseline`."
            )
        largest = np.max(means) * (group.settings.max_n or 1)
        if family.support.counts and largest > LARGEST_MEAN_COUNT:
            raise SettingError(f"Counts over {LARGEST_MEAN_COUNT:g} cannot be simulated.")

    def drawn_as(self, group: StreamGroup) -> Family:
        """The family whose draws stand for those of these streams."""
        other = group.family.draws.instead(group.statistic, self.truth[group.streams])
        return group.family if other is None else replace(group.family, sampler=other)

    def arm_means(self, group: StreamGroup) -> list[Floats]:
        family = self.drawn_as(group)
        baseline = family.draws.baseline if self.baseline is None else self.baseline[group.streams]
        return family.draws.arm_means(self.truth[group.streams], baseline)

    def sd(self, group: StreamGroup) -> Floats:
        """A covariance matrix is the truth about the variances too."""
        told = self.dependence.sd if self.dependence else None
        if told is not None and "sd" in group.family.takes:
            return told[group.streams]
        return np.broadcast_to(group.statistic.sd[group.streams], len(group.streams))

    @cached_property
    def hypotheses_true(self) -> tuple[Flags, Flags]:
        """Where H is true, and where it is false. Between H and G it is neither."""
        in_null, in_alt = np.zeros((2, len(self.truth)), dtype=bool)
        for group in self.design.groups:
            test, streams = group.statistic, group.streams
            truth, sign = self.truth[streams], test.sign[streams]

            def past(edge: Values, toward: Values, truth: Floats = truth) -> Flags:
                return np.asarray(toward * (truth - edge) >= -1e-12 * np.abs(edge))

            null = test.null[streams]
            in_null[streams] = past(null, -sign) & (past(null, sign) | (not test.two_sided))
            in_alt[streams] = past(test.alt[streams], sign)
            if test.two_sided:
                in_alt[streams] |= past(test.mirror[streams], -sign)
        return in_null, ~in_null if self.design.settings.rejective else in_alt & ~in_null

    @cached_property
    def voids_fnr_bound(self) -> bool:
        """Whether a stream is noisier than the `alt_sd` that its lower boundary was made for."""
        planned = np.array([each.alt_sd or np.inf for each in self.design.hypotheses or ()])
        return any((self.sd(each) > planned[each.streams]).any() for each in self.design.groups)

    @cached_property
    def draws_groups(self) -> bool:
        """Whether the observations between two looks can be drawn as one sum."""
        families = [self.drawn_as(group) for group in self.design.groups]
        keep_correlation = (each.draws.distribution.sums_keep_correlation for each in families)
        are_in_step = len(self.design.plans) == 1
        if self.dependence is not None and not (all(keep_correlation) and are_in_step):
            return False
        return all(
            self.needs_no_rows
            and (each.draws.distribution.spread or not each.drawn_into.needs_spread)
            for each in families
            if each.drawn_into.squares
        )

    @cached_property
    def least_group(self) -> int:
        """Of subjects between two looks."""
        return max(group.family.draws.least_group for group in self.design.groups)

    def steps(self, looks: Sequence[float] | None, max_n: float | None) -> Iterator[Draw]:
        """Without `looks` there is one at every size that the families allow."""
        every = (
            min(float(n), max_n or math.inf) for n in count(self.least_group, self.least_group)
        )
        size = 0.0
        for number, look in enumerate(every if looks is None else looks, 1):
            if not self.draws_groups:
                for n in map(float, range(math.floor(size) + 1, math.ceil(look))):
                    yield Draw(n, n if self.least_group == 1 else look, 0)
            yield Draw(size := look, look, number)
            if size == max_n:
                return

    def timeline(self) -> Iterator[tuple[float, dict[int, Draw]]]:
        """Streams grow at one pace. At each size, the steps of the plans that have one there."""
        of_each_plan = (
            zip(repeat(number), self.steps(plan.looks, plan.max_n))
            for number, plan in enumerate(self.design.plans)
        )
        merged = heapq.merge(*of_each_plan, key=lambda each: each[1].size)
        return ((size, dict(steps)) for size, steps in groupby(merged, lambda each: each[1].size))


def check_simulable(design: Design) -> None:
    if design.settings.finished:
        raise SettingError(
            "`looks=final` states no size to simulate. Give one, as in `looks=500` with "
            "`procedure=rejective`."
        )
    for group in design.groups:
        family, settings = group.family, group.settings
        if family.sampler is None:
            raise SettingError(
                f"`family={family.name}` is a ready statistic and says nothing of the data behind "
                "it. Simulate the family of those data, or `family=z`."
            )
        sizes: Sequence[float] = settings.looks or (settings.max_n or 1.0,)
        has_fractions = any(not size.is_integer() for size in sizes)
        if has_fractions and family.support.whole_sizes:
            raise SettingError(
                f"To simulate {family.name} data, `max_n` and `looks` must be whole."
            )
        if settings.max_n is not None:
            continue
        if settings.rejective or not all(np.isfinite(side[0]) for side in group.table.row(1)):
            reason = (
                "The rejective procedure never stops for a true null"
                if settings.rejective
                else "The design has a first boundary that cannot be crossed"
            )
            raise SettingError(f"{reason}, so a study might never end. Give `max_n` or `looks`.")


def truths(design: Design, K0: Sequence[int] | None, truth: Sequence[float] | None) -> list[Floats]:
    """The true parameters of each scenario that was asked for."""
    K = design.settings.K
    if truth is not None:
        return [one_for_each("truth", truth, K)]
    null = design.per_stream(lambda group: group.statistic.null[group.streams])
    alt = design.per_stream(lambda group: group.statistic.alt[group.streams])
    without_alt: Ints = np.flatnonzero(np.isnan(alt))
    least = int(without_alt.max()) + 1 if len(without_alt) else 0
    if K0 is None:
        K0 = np.unique(np.rint(np.linspace(least, K, SWEEP_POINTS)).astype(int)).tolist()
    counts = [require_count("K0", each, 0, K) for each in K0 or ()]
    if not counts or min(counts) < least:
        raise SettingError(
            "`K0` puts the other streams at `alt`, and these hypotheses have none. Give the "
            "true values with `truth`."
        )
    return [np.where(np.arange(K) < each, null, alt) for each in counts]
