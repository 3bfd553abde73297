"""Two arms compared within each time or named group, so that what both share there cancels."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.families.parts import scatter
from seqbh_cli.core.families.parts.accumulators import Accumulator, Recall, Snapshot, Terms, sums_of
from seqbh_cli.core.families.parts.few_events import as_binomial, held_back
from seqbh_cli.core.families.parts.fields import checked
from seqbh_cli.core.families.parts.means import Means, Scatter, above_rounding
from seqbh_cli.core.families.parts.moments import SQUARES, Arms, Moments, Name, excess
from seqbh_cli.core.families.parts.testing import Estimator, Test
from seqbh_cli.core.families.two_arm_counts import CountTable
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.roots import deviance

SUBJECTS_A_SIMULATED_TIME = 20
BETWEEN, WITHIN = -1, (-2, -3)  # in place of the arm, in the keys of sums over strata


def within_times(family: Family, stated: Hypothesis, sums: Accumulator, test: Test) -> Family:
    """With `stratified` or `strata`, these take the place of the family's own."""
    family, fields = with_strata(family, stated), checked(stated, "stratified")
    family = replace(family, fields={**family.fields, **fields})
    if not fields["stratified"]:
        return _in_lasting_strata(family, stated, sums, test) if stated.strata else family
    return replace(
        family,
        accumulator=sums,
        test=test,
        sampler=replace(family.draws, least_group=SUBJECTS_A_SIMULATED_TIME),
        checks=replace(family.checks, cancels_drift=True),
    )


def with_strata(family: Family, stated: Hypothesis) -> Family:
    """It takes `strata`, and then needs their column."""
    fields, support = checked(stated, "strata"), family.support
    if fields["strata"]:
        reads, needs = (*support.reads, "strata"), (*support.needs, "strata")
        support = replace(support, reads=reads, needs=needs)
    return replace(family, support=support, fields={**family.fields, **fields})


def _in_lasting_strata(family: Family, stated: Hypothesis, sums: Accumulator, test: Test) -> Family:
    if stated.dispersion == "estimate":
        raise SettingError(
            "With `strata_col`, `dispersion=estimate` finds the dispersion from how the times "
            "differ. Add `stratified`, or give `dispersion` a number."
        )
    how = "strata are taken to be alike, so plan with the `sd` or `baseline` of a typical one"
    sampler = replace(family.draws, how=how)
    return replace(family, accumulator=replace(sums, strata_last=True), test=test, sampler=sampler)


class Strata(NamedTuple):
    arms: Arms  # over all times
    between: Moments  # of the strata's comparisons, whose weights add up to its size
    within: list[dict[Name, Floats]]  # each arm's products about the means of its strata


@dataclass(frozen=True)
class _ByTime(Accumulator, ABC):
    """Besides each arm's sums, those of `compared` over the strata that have both arms."""

    arms: int = 2

    @property
    def needs_strata(self) -> bool:
        return not self.strata_last

    @abstractmethod
    def compared(self, arms: Arms, weight: Floats) -> Terms: ...

    @np.errstate(divide="ignore", invalid="ignore")
    def of_a_time(self, terms: Terms) -> Terms:
        arms = [Moments(sums_of(terms, arm)) for arm in (0, 1)]
        control, treated, _ = np.broadcast_arrays(arms[0].n, arms[1].n, arms[0].total)
        weight, has_both = control * treated / (control + treated), control * treated > 0
        compared = {(BETWEEN, "n"): weight, **self.compared(arms, weight)}
        return terms | {key: np.where(has_both, each, 0.0) for key, each in compared.items()}

    def state(self, snapshot: Snapshot) -> Strata:
        if self.strata_last and snapshot.time is None:  # a simulation, which draws one stratum
            snapshot = snapshot._replace(sums=self.of_a_time(snapshot.sums))
        arms = control, treated = super().state(snapshot)
        centres = {name: treated.centres[name] - control.centres[name] for name in self.columns}
        between = Moments(sums_of(snapshot.sums, BETWEEN), centres)
        return Strata(arms, between, [sums_of(snapshot.sums, arm) for arm in WITHIN])


@dataclass(frozen=True)
class MeansByTime(_ByTime):
    # Each stratum's variance counts by its part in the estimate's, and not by its freedom.
    weighs_variances: bool = False

    def compared(self, arms: Arms, weight: Floats) -> Terms:
        control, treated = arms
        gap = {x: treated.sums[x] / treated.n - control.sums[x] / control.n for x in self.columns}
        compared: Terms = {(BETWEEN, "strata"): 1.0}
        compared |= {(BETWEEN, name): weight * gap[name] for name in self.columns}
        compared |= {(BETWEEN, (a, b)): weight * (gap[a] * gap[b]) for a, b in self.pairs}
        for within, arm in zip(WITHIN, arms, strict=True) if self.squares else ():
            freedom, part = arm.n - 1, weight**2 / arm.n
            scale = np.where(freedom > 0, part / freedom, 0.0) if self.weighs_variances else 1.0
            compared |= {(within, pair): scale * arm.residual(*pair) for pair in self.pairs}
            compared |= {(within, "freedom"): scale * freedom, (within, "weight"): part}
            if self.weighs_variances:
                compared[within, "scale²"] = scale**2 * freedom
        return compared

    @np.errstate(divide="ignore", invalid="ignore")
    def state(self, snapshot: Snapshot) -> Strata:
        state = super().state(snapshot)
        for own in state.within if self.weighs_variances else ():
            # Back to plain squares, on Satterthwaite's degrees of freedom.
            scale = np.nan_to_num(own["freedom"] / own["scale²"])
            own.update({pair: scale * own[pair] for pair in self.pairs})
            own["freedom"] = np.round(scale * own["freedom"], 9)  # a whole number must stay one
        return state


@dataclass(frozen=True)
class EventsByTime(_ByTime):
    """Mantel and Haenszel's sums. The score against a ratio θ is `more` − θ × `fewer`."""

    of_trials: bool = False
    scatters: bool = False  # it also sums what `scatter.disagreement` needs

    def compared(self, arms: Arms, weight: Floats) -> Terms:
        (n0, x0), (n1, x1) = ((arm.n, arm.total) for arm in arms)
        n, events = n0 + n1, x0 + x1
        variance, skew = weight * events / n, (n0 - n1) / n
        treated, p = n1 / n, events / n * self.of_trials
        if self.of_trials:
            n0, n1 = n0 - x0, n1 - x1
            variance, skew = variance * (n - events) / (n - 1), skew * (1 - 2 * events / n)
        more, fewer = x1 * n0 / n, x0 * n1 / n
        compared = {"more": more, "fewer": fewer, "variance": variance, "third": variance * skew}
        if self.scatters:
            compared |= scatter.of_strata(more, fewer, variance, weight)
            for name, share in ("fewer", treated), ("more", 1 - treated):  # each one's variance
                compared[f"usual {name}"] = variance * ((1 - p) ** 2 * share + p**2 * (1 - share))
        return {(BETWEEN, name): each for name, each in compared.items()}

    def with_history(self, terms: Terms, recall: Recall) -> Terms:
        if self.scatters and (BETWEEN, "n") in terms:
            return terms | scatter.between_strata(terms, BETWEEN, recall)
        return terms


class _OverStrata(Estimator):
    def information(self, state: Strata) -> Values:
        return state.between.n

    def equivalent_size(self, state: Strata) -> Values:
        return 4 * state.between.n

    def by_arm(self, state: Strata) -> list[tuple[Values, Values]]:
        return super().by_arm(state.arms)


class StratifiedMeans(_OverStrata, Means):
    """As in a linear model with a mean for each time, and one difference of the arms."""

    def excess(self, state: Strata, theta: Values) -> Floats:
        return excess([state.between], theta)

    def pooled(self, state: Strata) -> Scatter:
        arms, between, (control, treated) = state
        squares = above_rounding(control[SQUARES] + treated[SQUARES] + between.residual(), arms)
        freedom = control["freedom"] + treated["freedom"] + between.sums["strata"] - 1
        return Scatter(squares, np.maximum(freedom, 0.0), 1 / between.n)

    def separate(self, state: Strata) -> list[Scatter]:
        total = state.between.n
        return [
            Scatter(above_rounding(own[SQUARES], [arm]), own["freedom"], own["weight"] / total**2)
            for arm, own in zip(state.arms, state.within, strict=True)
        ]


class CommonRatio(_OverStrata):
    def estimate(self, state: Strata) -> Floats:
        return np.asarray(state.between.sums["more"] / state.between.sums["fewer"])

    def information(self, state: Strata) -> Values:
        return np.asarray(state.between.sums["variance"])


class MantelHaenszel(Test):
    estimator = CommonRatio()

    def __init__(self, table: CountTable) -> None:
        self.nuisance = table.nuisance

    def root(self, state: Strata, theta: Values, sd: Values) -> Floats:
        sums = state.between.sums
        z = (sums["more"] - theta * sums["fewer"]) / np.sqrt(theta * sums["variance"])
        return held_back(z, *_as_binomial(state, theta))

    def llr(self, state: Strata, null: Values, alt: Values, sd: Values) -> Floats:
        def twice_log(theta: Values) -> Floats:
            count, trials, share = _as_binomial(state, theta)
            return deviance(count, trials * share) + deviance(trials - count, trials * (1 - share))

        return (twice_log(null) - twice_log(alt)) / 2


def _as_binomial(state: Strata, theta: Values) -> tuple[Floats, Floats, Floats]:
    """Successes, trials and their chance under θ. For rates at one allocation, these are exact."""
    sums = state.between.sums
    _, trials, even = as_binomial(sums["more"] - sums["fewer"], sums["variance"], sums["third"])
    scale = 1 - even + theta * even
    share = theta * even / scale
    count = trials * share + (sums["more"] - theta * sums["fewer"]) / scale
    return np.clip(count, 0.0, trials), trials, share
