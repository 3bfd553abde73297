"""Two arms compared within each time, so that a drift common to both cancels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.accumulators import Accumulator, Snapshot, Sums, Terms
from seqbh_cli.core.families.base import Family
from seqbh_cli.core.families.few_events import as_binomial, held_back
from seqbh_cli.core.families.normal import MeanDifference
from seqbh_cli.core.families.scatter import weighed
from seqbh_cli.core.families.student import ApproximateT, Scatter, above_rounding
from seqbh_cli.core.families.two_arm_counts import OddsRatio, RateRatio
from seqbh_cli.core.roots import deviance

SUBJECTS_A_SIMULATED_TIME = 20


class Strata(NamedTuple):
    arms: Sums  # over all times
    over_strata: dict[str, Floats]


@dataclass(frozen=True)
class _ByTime(Accumulator):
    """Besides each arm's sums, those of `compared` over the times that have both arms."""

    arms: int = 2
    has_strata: bool = True

    def compared(self, terms: Terms, weight: Floats) -> dict[str, Values]:
        raise NotImplementedError

    @np.errstate(divide="ignore", invalid="ignore")
    def of_a_time(self, terms: Terms) -> Terms:
        control, treated, _ = np.broadcast_arrays(
            terms[0, "n", 0], terms[1, "n", 0], terms[0, "total", 0]
        )
        weight, has_both = control * treated / (control + treated), control * treated > 0
        compared = {"weight": weight, **self.compared(terms, weight)}
        return terms | {
            (-1, name, 0): np.where(has_both, each, 0.0) for name, each in compared.items()
        }

    def state(self, snapshot: Snapshot) -> Strata:
        over_strata = {name: each for (arm, name, _), each in snapshot.sums.items() if arm < 0}
        return Strata(super().state(snapshot), over_strata)


class _MeansByTime(_ByTime):
    def compared(self, terms: Terms, weight: Floats) -> dict[str, Values]:
        n, total = ([terms[arm, part, 0] for arm in (0, 1)] for part in ("n", "total"))
        difference = total[1] / n[1] - total[0] / n[0]
        compared = {
            "strata": 1.0,
            "difference": weight * difference,
            "square": weight * difference**2,
        }
        for arm in range(2 * self.squares):
            compared[f"within {arm}"] = terms[arm, "squares", 0] - total[arm] ** 2 / n[arm]
            compared[f"freedom {arm}"] = n[arm] - 1
            compared[f"weight {arm}"] = weight**2 / n[arm]
        return compared


@dataclass(frozen=True)
class _EventsByTime(_ByTime):
    """Mantel and Haenszel's sums. The score against a ratio θ is `more` − θ × `fewer`."""

    of_trials: bool = False

    def compared(self, terms: Terms, weight: Floats) -> dict[str, Values]:
        (n0, n1), (x0, x1) = ([terms[arm, part, 0] for arm in (0, 1)] for part in ("n", "total"))
        n, events = n0 + n1, x0 + x1
        variance, skew = weight * events / n, (n0 - n1) / n
        if self.of_trials:
            n0, n1 = n0 - x0, n1 - x1
            variance, skew = variance * (n - events) / (n - 1), skew * (1 - 2 * events / n)
        more, fewer = x1 * n0 / n, x0 * n1 / n
        precision = np.where(variance > 0, 1 / variance, 0.0)
        squares = {"more²": more**2, "fewer²": fewer**2, "product": more * fewer}
        return {
            **{"more": more, "fewer": fewer, "variance": variance, "third": variance * skew},
            **{"strata": variance > 0, "weight²": weight**2, "weight³": weight**3},
            **{name: precision * each for name, each in squares.items()},
            **{f"plain {name}": each for name, each in squares.items()},
        }


class _Stratified(Family):
    least_group = SUBJECTS_A_SIMULATED_TIME

    def information(self, state: Strata) -> Values:
        return state.over_strata["weight"]

    def equivalent_size(self, state: Strata) -> Values:
        return 4 * state.over_strata["weight"]

    def by_arm(self, state: Strata) -> list[tuple[Values, Values]]:
        return super().by_arm(state.arms)


class StratifiedMeans(_Stratified, MeanDifference):
    accumulator = _MeansByTime(centred=True)

    def excess(self, state: Strata, theta: Values) -> Floats:
        (control, treated), sums = state
        return (treated.centre - control.centre - theta) + sums["difference"] / sums["weight"]


class StratifiedT(_Stratified, ApproximateT):
    """The t of a linear model with a mean for each time, and one difference of the arms."""

    accumulator = _MeansByTime(centred=True, squares=True)
    asymptotic = True
    excess = StratifiedMeans.excess

    def pooled(self, state: Strata) -> Scatter:
        arms, sums = state
        between = sums["square"] - sums["difference"] ** 2 / sums["weight"]
        squares = above_rounding(sums["within 0"] + sums["within 1"] + between, arms)
        freedom = np.maximum(sums["freedom 0"] + sums["freedom 1"] + sums["strata"] - 1, 0.0)
        return Scatter(squares, freedom, 1 / sums["weight"])

    def separate(self, state: Strata) -> list[Scatter]:
        sums = state.over_strata
        return [
            Scatter(
                above_rounding(sums[f"within {arm}"], [own]),
                sums[f"freedom {arm}"],
                sums[f"weight {arm}"] / sums["weight"] ** 2,
            )
            for arm, own in enumerate(state.arms)
        ]


class _StratifiedEvents(_Stratified):
    def estimate(self, state: Strata) -> Floats:
        return state.over_strata["more"] / state.over_strata["fewer"]

    def information(self, state: Strata) -> Values:
        return state.over_strata["variance"]

    def root(self, state: Strata, theta: Values, sd: Values) -> Floats:
        sums = state.over_strata
        z = (sums["more"] - theta * sums["fewer"]) / np.sqrt(theta * sums["variance"])
        return held_back(z, *_as_binomial(state, theta))

    def llr(self, state: Strata, null: Values, alt: Values, sd: Values) -> Floats:
        def twice_log(theta: Values) -> Floats:
            count, trials, share = _as_binomial(state, theta)
            return deviance(count, trials * share) + deviance(trials - count, trials * (1 - share))

        return (twice_log(null) - twice_log(alt)) / 2


class StratifiedOdds(_StratifiedEvents, OddsRatio):  # type: ignore[misc]
    accumulator = _EventsByTime(of_trials=True)


class StratifiedRates(_StratifiedEvents, RateRatio):  # type: ignore[misc]
    accumulator = _EventsByTime()


def _as_binomial(state: Strata, theta: Values) -> tuple[Floats, Floats, Floats]:
    """Successes, trials and their chance under θ. For rates at one allocation, these are exact."""
    sums = state.over_strata
    _, trials, even = as_binomial(sums["more"] - sums["fewer"], sums["variance"], sums["third"])
    scale = 1 - even + theta * even
    share = theta * even / scale
    count = trials * share + (sums["more"] - theta * sums["fewer"]) / scale
    return np.clip(count, 0.0, trials), trials, share


def disagreement(state: Strata) -> tuple[Floats, Floats]:
    """How far the times' events scatter about one ratio, and the degrees of freedom of that.

    It is the larger of Pearson's figure and the sandwich, in which large times weigh more.
    """
    sums = state.over_strata
    ratio, times, variance = sums["more"] / sums["fewer"], sums["strata"], sums["variance"]
    pearson, sandwich = (
        sums[f"{kind}more²"] / ratio - 2 * sums[f"{kind}product"] + ratio * sums[f"{kind}fewer²"]
        for kind in ("", "plain ")
    )
    # By their sizes, since by their events a few times with a large effect would be all there is.
    kish, shown = weighed(times, sums["weight"], sums["weight²"], sums["weight³"])
    return np.fmax(pearson / (times - 1), sandwich / variance / shown), kish - 1
