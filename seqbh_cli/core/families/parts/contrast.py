"""One contrast, μ₁ − cμ₀ − δ, for ratios of means, ratios of sums and covariates (man/method.md).

A difference has c = 1, and a ratio has δ = 0, which gives Fieller's test.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.parts.accumulators import Accumulator, Snapshot, State
from seqbh_cli.core.families.parts.means import EPSILON, LEAST_ARM_FREEDOM, Means, satterthwaite
from seqbh_cli.core.families.parts.moments import VALUE, Arms, Moments
from seqbh_cli.core.rows import Rows

DENOMINATOR = "denominator"
COLLINEAR = 1e-11  # of a covariate's squares; with less left by the others, it adds nothing
NOTHING = 1e-12  # a ratio that is smaller is a 0 with rounding
Weights = Mapping[str, Values]  # of a linear combination of columns
Products = Callable[[str, str], Floats]  # of two columns, about their means


def columns_for(denominator: bool | None, covariates: int | None) -> tuple[str, ...]:
    """Each covariate has a second column that says where it is missing."""
    known = (f"{kind} {at}" for kind in ("covariate", "lacks") for at in range(covariates or 0))
    return VALUE, *[DENOMINATOR] * bool(denominator), *known


def covariates_among(columns: Sequence[str]) -> list[str]:
    return [name for name in columns if name not in (VALUE, DENOMINATOR)]


class Sample(NamedTuple):
    """An arm as it is compared: whole, or averaged over strata."""

    whole: Moments
    mean: Callable[[str], Floats]
    products: Products
    freedom: Values
    weight: Values  # the variance of its mean, over that of one subject


class Arm(NamedTuple):
    """r is a subject's part in the error of the mean or ratio, and f its fit by covariates."""

    n: Values
    plain: Floats  # the mean or ratio
    adjusted: Floats  # what it would be if both arms had the same covariates
    rr: Values
    rf: Values
    ff: Values
    rounding: Values  # of rr
    freedom: Values
    weight: Values


class Compared(NamedTuple):
    control: Arm
    treated: Arm
    slopes: dict[str, Floats]
    rank: Values  # of the covariates
    leverage: Values  # the slopes' error in the adjustment, as a part of one subject's variance


@dataclass(frozen=True)
class Contrasted(Accumulator):
    """The moments of `columns_for`. Those of two arms are reduced to what a contrast needs."""

    centred: bool = True
    squares: bool = True

    @property
    def dimension(self) -> int:
        return 1

    def values(self, rows: Rows) -> list[Floats]:
        values = [rows.value, *rows.having({DENOMINATOR} & {*self.columns}).values()]
        if count := len(covariates_among(self.columns)) // 2:
            assert rows.covariate is not None
            known = rows.covariate.T[:count]
            lacks = np.isnan(known)
            both = np.concatenate([np.where(lacks, 0.0, known), lacks])
            values.extend(both if rows.size is None else both * rows.size)
        return values

    @np.errstate(divide="ignore", invalid="ignore")
    def state(self, snapshot: Snapshot) -> State:
        state = super().state(snapshot)
        return state if self.arms == 1 else _compared(self.samples(state), self.columns)

    def samples(self, state: State) -> list[Sample]:
        return [Sample(arm, arm.mean, arm.residual, arm.n - 1, 1 / arm.n) for arm in state]


def _compared(samples: Sequence[Sample], columns: Sequence[str]) -> Compared:
    ratios, gradients = zip(*(linearised(each.mean, columns) for each in samples), strict=True)
    covariates = [x for x in covariates_among(columns) if _ever_varies(samples, x)]
    crossed = [
        {x: _form(each.products, u, {x: 1.0}) for x in covariates}
        for each, u in zip(samples, gradients, strict=True)
    ]
    gaps = {x: samples[1].mean(x) - samples[0].mean(x) for x in covariates}
    slopes, rank, leverage = _regressed(samples, crossed, gaps)
    shift = sum(slopes[x] * gaps[x] for x in covariates) / (samples[0].weight + samples[1].weight)
    arms = []
    for each, ratio, u, cross, sign in zip(
        samples, ratios, gradients, crossed, (1, -1), strict=True
    ):
        whole, freedom, weight = each.whole, each.freedom, each.weight
        rr, ff = _form(each.products, u, u), _form(each.products, slopes, slopes)
        rf = sum(slopes[x] * cross[x] for x in covariates) + 0 * rr
        inflation: Values = 1.0
        if DENOMINATOR in columns:  # a few large denominators count as few subjects (Kish)
            share = 1 / (
                1 + whole.residual(*[DENOMINATOR] * 2) / whole.n / whole.mean(DENOMINATOR) ** 2
            )
            freedom = (freedom + 1) * share - 1
            inflation = (whole.n - 1) / (whole.n - 1 / share) * freedom / each.freedom
        adjusted = ratio + sign * shift * weight
        rr, rf, ff, rounding = (inflation * each for each in (rr, rf, ff, _rounding(whole, u)))
        plain = linearised(whole.mean, columns)[0]
        arms.append(Arm(whole.n, plain, adjusted, rr, rf, ff, rounding, freedom, weight))
    return Compared(arms[0], arms[1], slopes, rank, leverage)


def linearised(mean: Callable[[str], Floats], columns: Sequence[str]) -> tuple[Floats, Weights]:
    """An arm's mean or ratio, and its gradient in the means of the columns."""
    if DENOMINATOR not in columns:
        return mean(VALUE), {VALUE: 1.0}
    scale = 1 / np.where(mean(DENOMINATOR) != 0, mean(DENOMINATOR), np.nan)
    ratio = mean(VALUE) * scale
    return ratio, {VALUE: scale, DENOMINATOR: -ratio * scale}


def _ever_varies(samples: Sequence[Sample], x: str) -> bool:
    return any(np.any(each.whole.sums[x, x]) for each in samples)


def _regressed(
    samples: Sequence[Sample], crossed: Sequence[Weights], gaps: Weights
) -> tuple[dict[str, Floats], Values, Values]:
    """Least squares within the arms, for all streams at once, by Gauss and Jordan's elimination."""
    names = list(gaps)
    table = {
        x: np.array(
            [
                *(samples[0].products(x, other) + samples[1].products(x, other) for other in names),
                crossed[0][x] + crossed[1][x],
                gaps[x],
            ]
        )
        for x in names
    }
    rank: Values = 0.0
    for place, x in enumerate(names):
        pivot = table[x][place]
        is_used = pivot > COLLINEAR * sum(each.whole.sums[x, x] for each in samples)
        row, rank = np.where(is_used, table[x] / pivot, 0.0), rank + is_used
        table = {y: row if y == x else its - its[place] * row for y, its in table.items()}
    return {x: table[x][-2] for x in names}, rank, sum(table[x][-1] * gaps[x] for x in names)


def _form(products: Products, left: Weights, right: Weights) -> Values:
    return sum(left[a] * right[b] * products(a, b) for a in left for b in right)


def _rounding(arm: Moments, weights: Weights) -> Values:
    """Squares that are no larger may be all rounding, and would give a huge t."""
    return sum(
        256 * EPSILON * weight**2 * (arm.sums[x, x] + EPSILON * arm.n * arm.centres[x] ** 2)
        for x, weight in weights.items()
    )


def allowance_for_zeros(ratio: Floats, tested: Values) -> Floats:
    """A factor on the variance, for a treated arm that is all zeros.

    The variance would fall as the square of the tested ratio, so that every ratio would be as
    firmly rejected as 1 is. With fewer events, it falls only in proportion.
    """
    return np.where(np.abs(ratio) < NOTHING, 1 / np.minimum(tested, 1.0), 1.0)


class Contrast(Means):
    """Of two arms. Its methods take a `Compared`."""

    def __init__(self, *, is_ratio: bool, variances: str | None) -> None:
        self._is_ratio, self._variances = is_ratio, variances

    def estimate(self, state: Compared) -> Floats:
        control, treated = state.control, state.treated
        if not self._is_ratio:
            return treated.adjusted - control.adjusted
        # The noise of a far larger treated arm can leave the control's adjusted mean below 0.
        adjusted, plain = treated.adjusted / control.adjusted, treated.plain / control.plain
        return np.where(control.plain > 0, np.where(control.adjusted > 0, adjusted, plain), np.nan)

    def information(self, state: Compared) -> Values:
        return np.nan_to_num(1 / (state.control.weight + state.treated.weight))

    def equivalent_size(self, state: Compared) -> Values:
        return 4 * self.information(state)

    def by_arm(self, state: Compared) -> list[tuple[Values, Values]]:
        return [(arm.n, arm.plain) for arm in (state.control, state.treated)]

    def studentised(self, state: Compared, theta: Values) -> tuple[Floats, Values]:
        control, treated = arms = state.control, state.treated
        c, weight = theta if self._is_ratio else 1.0, control.weight + treated.weight
        excess = treated.adjusted - c * control.adjusted
        excess = np.where(control.plain > 0, excess, np.nan) if self._is_ratio else excess - theta
        # The slope on the covariates' gap, as a multiple of that within the arms.
        k = (treated.weight + c * control.weight) / weight

        def squares(arm: Arm, scale: Values) -> Floats:
            found = scale**2 * arm.rr - 2 * scale * k * arm.rf + k**2 * arm.ff
            return np.where(found > scale**2 * arm.rounding, found, 0.0)

        in_all = control.freedom + treated.freedom
        freedom = in_all - state.rank
        own = squares(control, c), squares(treated, 1.0)
        if self._variances is None:
            variance = control.weight * (own[0] + squares(treated, c))
            variance = (variance + treated.weight * (squares(control, 1.0) + own[1])) / freedom
        else:
            freedoms = [arm.freedom * freedom / in_all for arm in arms]
            parts = [arm.weight * s / f for arm, s, f in zip(arms, own, freedoms, strict=True)]
            variance = parts[0] + parts[1]
            if self._variances == "robust":  # pooled as if the treatment scaled every value by c
                variance = np.maximum(variance, weight * (own[0] + own[1]) / freedom)
            variance = variance * allowance_for_zeros(treated.plain / control.plain, c)
            freedom = satterthwaite(parts, freedoms)
        left = sum(arm.rr - 2 * arm.rf + arm.ff for arm in arms) / (in_all - state.rank)
        least = np.minimum(np.minimum(control.freedom, treated.freedom), in_all - state.rank)
        variance = np.where((least >= LEAST_ARM_FREEDOM) & (variance > 0), variance, np.nan)
        return excess / np.sqrt(variance + k**2 * state.leverage * left), freedom


class RatioOfSums(Means):
    """Of one arm. It is θ if value − θ × denominator has mean 0, which a t test can tell."""

    def estimate(self, state: Arms) -> Floats:
        return linearised(state[0].mean, [*state[0].centres])[0]

    def by_arm(self, state: Arms) -> list[tuple[Values, Values]]:
        return [(state[0].n, self.estimate(state))]

    def studentised(self, state: Arms, theta: Values) -> tuple[Floats, Values]:
        [arm], freedom = state, state[0].n - 1
        weights: Weights = {VALUE: 1.0}
        scale: Values = 1.0  # as in a simulation
        if DENOMINATOR in arm.centres:
            weights, scale = {VALUE: 1.0, DENOMINATOR: -theta}, arm.mean(DENOMINATOR)
        squares = _form(arm.residual, weights, weights)
        is_known = (
            (freedom >= LEAST_ARM_FREEDOM) & (scale > 0) & (squares > _rounding(arm, weights))
        )
        variance = np.where(is_known, squares / freedom / arm.n, np.nan) * self._doubt(state, theta)
        return (self.estimate(state) - theta) * scale / np.sqrt(variance), freedom

    def _doubt(self, state: Arms, theta: Values) -> Floats:
        """A factor on the variance; NaN while all subjects have one ratio, as before any click.

        t would then measure only how alike the denominators are, and be huge at every θ.
        """
        [arm] = state
        gradient = linearised(arm.mean, [*arm.centres])[1]
        differ = _form(arm.residual, gradient, gradient) > _rounding(arm, gradient)
        return np.where(differ, 1.0, np.nan)
