"""A model for one stream's data. Nothing outside this folder knows one by name."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints, Values
from seqbh_cli.core.families.parts.accumulators import Accumulator, Snapshot, State, Terms
from seqbh_cli.core.families.parts.draws import Draws
from seqbh_cli.core.families.parts.moments import SQUARES, Arms, excess
from seqbh_cli.core.families.parts.parameter import Parameter
from seqbh_cli.core.families.parts.testing import Estimator, Test
from seqbh_cli.core.rows import Rows

Fault = tuple[str, Flags, str]  # the column's role, the rows at fault, and the rule they break
COUNT_CHECKS = ("dispersion", "order", "selection")
Contrasts = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class Support:
    """What a row is, and the rules that it must keep."""

    faults: Callable[[Rows], Iterator[Fault]] = lambda rows: iter(())
    # From valid rows, the value and size that the accumulator is to add.
    prepared: Callable[[Rows], Rows] = lambda rows: rows
    reads: tuple[str, ...] = ()  # the columns of `Rows` beyond value, size and arm that it can use
    needs: tuple[str, ...] = ()  # those that a row must bring
    non_negative: bool = False
    counts: bool = False  # the values are whole numbers
    are_statistics: bool = False  # a value is no observation, but stands for all so far
    follows_up: bool = False  # a row is a subject, who is seen over time
    folds_arms: bool = False  # `prepared` makes the rows of two arms into those of one
    whole_sizes: bool = True
    sizes_are_events: bool = False
    sizes_are_information: bool = False  # all that there is so far

    @property
    def looks_can_be_planned(self) -> bool:
        """If not, they come at whatever information was reached."""
        return not (self.sizes_are_information or self.follows_up)


def _differences(cells: Arms, stream: Ints, variances: Sequence[Floats]) -> Contrasts:
    """How far each period's comparison of two arms lies from that of its whole stream.

    With its variance, and its third moment over that.
    """
    control, treated = cells
    weight, difference = np.reciprocal(1 / control.n + 1 / treated.n), excess(cells, 0.0)
    usual = np.bincount(stream, weight * difference) / np.bincount(stream, weight)
    variance = weight**2 * (variances[0] / control.n + variances[1] / treated.n)
    return weight * (difference - usual.take(stream)), np.asarray(variance), 0 * weight


@dataclass(frozen=True)
class Checks:
    """What the model checks need to know."""

    names: tuple[str, ...] = ()  # all families are checked for repeated subjects
    # From its mean and sd, one observation's variance and the slope of that in the mean.
    variance: Callable[[Floats, Values], tuple[Values, Values]] = lambda mean, sd: (np.nan, np.nan)
    contrasts: Callable[[Arms, Ints, Sequence[Floats]], Contrasts] = _differences
    inflation: float = 1.0  # of the variance, as the user has stated it
    estimates_dispersion: bool = False
    cancels_drift: bool = False  # if it is common to both arms, as they are compared within times

    def fixed_variance(self, mean: Floats, sd: Values) -> tuple[Values, Values]:
        variance, slope = self.variance(mean, sd)
        return self.inflation * variance, slope


@dataclass(frozen=True, eq=False)
class Family:
    name: str
    parameter: Parameter
    support: Support
    accumulator: Accumulator
    test: Test
    sampler: Draws | None = None
    checks: Checks = field(default_factory=Checks)
    # The checked fields of the hypothesis that it was made from, with None for those left out.
    fields: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def arms(self) -> int:
        return 2 if self.support.folds_arms else self.accumulator.arms

    @property
    def is_paired(self) -> bool:
        """Its rows are then joined into pairs, and its sizes count those."""
        return bool(self.fields.get("paired"))

    @property
    def has_separate_arms(self) -> bool:
        """Whose subjects were allocated, unlike those of pairs or of a listing."""
        return self.accumulator.arms == 2 and not self.is_paired

    @property
    def takes(self) -> tuple[str, ...]:
        """The fields of a hypothesis beyond null, alt and direction."""
        return *self.parameter.takes, *self.fields

    @property
    def estimator(self) -> Estimator:
        return self.test.estimator

    def is_checked_for(self, check: str) -> bool:
        if check == "allocation":
            return bool(self.checks.names) and self.accumulator.arms == 2
        return check in self.checks.names

    @property
    def draws(self) -> Draws:
        """The sampler, once a simulation has found that there is one."""
        assert self.sampler is not None
        return self.sampler

    @property
    def drawn_into(self) -> Accumulator:
        return (self.sampler and self.sampler.into) or self.accumulator

    def shares(self, size: float) -> list[float]:
        """Each arm's part of this size. Subjects go to whichever is behind, control first."""
        if self.drawn_into.arms == 1:
            return [size]
        control = size * (1 - self.draws.treated_share)
        control = math.ceil(control * (1 - 1e-14)) if self.support.whole_sizes else control
        return [control, size - control]

    @np.errstate(divide="ignore", invalid="ignore")
    def typical_state(
        self, theta: Floats, sd: Values, sizes: Sequence[float], baseline: Values | None = None
    ) -> State:
        """That of streams whose estimates are exactly `theta`, at these sizes of the arms."""
        accumulator, draws = self.drawn_into, self.draws
        means = draws.arm_means(theta, draws.baseline if baseline is None else baseline)
        centres: Sequence[Values] = means if accumulator.centred else [0.0] * len(means)
        terms: Terms = {}
        for arm, size in enumerate(map(np.float64, sizes)):
            total = draws.distribution.expected_total(means[arm] - centres[arm], size)
            terms |= accumulator.terms(arm, total, size)
            if accumulator.centred:
                terms[arm, SQUARES] = size * sd**2
        return accumulator.state(
            Snapshot(np.arange(len(theta)), accumulator.of_a_time(terms), centres)
        )
