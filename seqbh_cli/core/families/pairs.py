"""Two arms whose rows come in pairs, tested as one arm of what each pair shows."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families.bernoulli import PROBABILITY, BinomialTest
from seqbh_cli.core.families.family import Checks, Family, Fault, Support
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.families.parts.accumulators import Accumulator, Snapshot
from seqbh_cli.core.families.parts.contrast import DENOMINATOR, RatioOfSums, allowance_for_zeros
from seqbh_cli.core.families.parts.draws import Distribution, Draws, Rng
from seqbh_cli.core.families.parts.fields import checked
from seqbh_cli.core.families.parts.means import Means
from seqbh_cli.core.families.parts.moments import VALUE, Arms, Moments
from seqbh_cli.core.families.parts.parameter import POSITIVE, Parameter
from seqbh_cli.core.families.parts.tails import log_beta_tail, special
from seqbh_cli.core.families.parts.testing import Estimator
from seqbh_cli.core.families.student import student
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.rows import Rows
from seqbh_cli.core.vocabulary import USUAL_DISCORDANT

PARTNER = "partner"


def paired(stated: Hypothesis) -> Family:
    if stated.arms == 1:
        raise SettingError("`paired` compares two arms, so leave out `arms=1`.")
    family = _measurements(stated) if stated.family == "t" else _mcnemar(stated)
    support = replace(family.support, faults=partial(_faults, family.support), folds_arms=True)
    return replace(family, support=support, fields={**family.fields, "paired": True})


def _faults(of_one: Support, rows: Rows) -> Iterator[Fault]:
    if rows.size is not None:
        yield "size", rows.size > 1, "a pair is two single observations, and a total hides them"
    yield from of_one.faults(rows)


@dataclass(frozen=True)
class _OfPairs(Accumulator):
    """The difference and the control's value; or for a ratio, the treated value and that."""

    centred: bool = True
    squares: bool = True
    columns: tuple[str, ...] = (VALUE, PARTNER)

    @property
    def dimension(self) -> int:
        return 1

    def values(self, rows: Rows) -> list[Floats]:
        assert rows.partner is not None
        return [rows.value + rows.partner * (DENOMINATOR in self.columns), rows.partner]


class _MeanDifference(Means):
    def by_arm(self, state: Arms) -> list[tuple[Values, Values]]:
        pairs, control = state[-1], state[-1].mean(PARTNER)
        return [(pairs.n, control), (pairs.n, control + pairs.mean())]


class _RatioOfMeans(RatioOfSums):
    def estimate(self, state: Arms) -> Floats:
        has_scale = DENOMINATOR not in state[0].centres or state[0].mean(DENOMINATOR) > 0
        return np.where(has_scale, super().estimate(state), np.nan)

    def by_arm(self, state: Arms) -> list[tuple[Values, Values]]:
        return [(state[0].n, state[0].mean(name)) for name in (DENOMINATOR, VALUE)]

    def _doubt(self, state: Arms, theta: Values) -> Floats:
        """The controls do show how such values vary."""
        return allowance_for_zeros(self.estimate(state), theta)


def _measurements(stated: Hypothesis) -> Family:
    if (effect := checked(stated, "effect")["effect"]) == "odds-ratio":
        raise SettingError("`family=t` has no odds: its `effect` is difference or ratio.")
    is_ratio = effect == "ratio"
    one = student(Hypothesis("t", arms=1, cap=stated.cap, denominator=is_ratio))
    test, sampler = copy(one.test), replace(one.draws, into=one.drawn_into)
    test.estimator, sums = _MeanDifference(), _OfPairs()
    parameter = replace(one.parameter, words="difference of means")
    if is_ratio:
        test.estimator, sums = _RatioOfMeans(), _OfPairs(columns=(VALUE, DENOMINATOR))
        parameter = replace(parameter, words="ratio of means", limits=POSITIVE, is_ratio=True)
        how = "paired ratios take `sd` as that of (treated − ratio × control) / control mean"
        sampler = replace(sampler, how=how)
    fields = {"cap": one.fields["cap"], "effect": "ratio" if is_ratio else None}
    return Family(
        "t", parameter, Support(reads=("variance",)), sums, test, sampler, one.checks, fields
    )


def _mcnemar(stated: Hypothesis) -> Family:
    """A discordant pair favours the treatment with probability θ/(1 + θ), whatever their number."""
    if stated.effect not in (None, "odds-ratio"):
        raise SettingError(
            "With `paired`, bernoulli tests the odds ratio of the discordant pairs. For a "
            "difference or a ratio of shares, test the same 0s and 1s with `family=t`."
        )
    fields = checked(stated, "discordant")
    how = f"pairs are discordant with probability {USUAL_DISCORDANT}; set it with `discordant`"
    return Family(
        "bernoulli",
        Parameter("odds ratio", POSITIVE, is_ratio=True, only_plans=("discordant",)),
        Support(PROBABILITY.support.faults),
        _Discordant(),
        _McNemar(),
        Draws(
            _PairedTrials(fields["discordant"] or USUAL_DISCORDANT),
            lambda theta, baseline: [theta / (1 + theta)],
            how="" if fields["discordant"] else how,
            into=_GainsAndLosses(columns=("gains", "losses")),
            as_data=_no_rows,
        ),
        Checks(("order",)),
        {**fields, "effect": None},
    )


def _no_rows(draws: Rows, state: Arms) -> Rows:
    raise SettingError(
        "Paired bernoulli streams are drawn as counts of discordant pairs, so `emit_data` has no "
        "rows to write. Leave it out."
    )


class _Discordant(_OfPairs):
    """Of −1, 0 and 1. The state is the discordant pairs with their gains, and all pairs."""

    def state(self, snapshot: Snapshot) -> Arms:
        [pairs] = super().state(snapshot)
        centre = pairs.centres[VALUE]
        lead = pairs.total + pairs.n * centre
        discordant = pairs.sums[VALUE, VALUE] + centre * (pairs.total + lead)
        return [Moments.of(discordant, (discordant + lead) / 2), pairs]


class _GainsAndLosses(Accumulator):
    def state(self, snapshot: Snapshot) -> Arms:
        gains, losses = (snapshot.sums[0, name] for name in self.columns)
        return [Moments.of(gains + losses, gains)]


class _OddsOfAGain(Estimator):
    def estimate(self, sums: Arms) -> Floats:
        return sums[0].total / (sums[0].n - sums[0].total)

    def information(self, sums: Arms) -> Values:
        return sums[0].n

    def equivalent_size(self, sums: Arms) -> Values:
        return sums[0].n / USUAL_DISCORDANT

    def by_arm(self, sums: Arms) -> list[tuple[Values, Values]]:
        return _MeanDifference().by_arm(sums)


class _McNemar(BinomialTest):
    """Sizes do not fix how many pairs are discordant, so no boundary can be fitted to their law.

    The z is therefore that of the exact tail, which keeps a normal level at any number.
    """

    estimator = _OddsOfAGain()

    def chance(self, theta: Values) -> Values:
        return theta / (1 + theta)

    def root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        gains, n, chance = sums[0].total, sums[0].n, self.chance(theta)
        is_above = gains > n * chance
        count = np.where(is_above, gains, n - gains)
        chance = np.where(is_above, chance, 1 / (1 + theta))
        log_tail = log_beta_tail(np.maximum(count, 1e-9), n - count + 1, chance, -1.0)
        z = np.where(count > 0, np.maximum(-special.ndtri_exp(log_tail), 0.0), 0.0)
        return np.where(n > 0, np.where(is_above, z, -z), np.nan)

    def ceiling_root(self, sums: Arms, theta: Values, sd: Values) -> Floats:
        return super().root(sums, theta, sd)

    def walks(self, null: float, alt: float, sd: float) -> None:
        return None

    def law(self, theta: float, gap: float | None = None) -> Law:
        return Gaussian()

    def log_mixture(
        self, sums: Arms, theta: Values, sd: Values, weight: float, sign: mixtures.Sign
    ) -> Floats:
        """The prior must not depend on the data, so its weight takes the usual share."""
        return super().log_mixture(sums, theta, sd, weight * USUAL_DISCORDANT, sign)


@dataclass
class _PairedTrials(Distribution):
    """Its totals are the gains and losses. `mean` is the chance that a discordant pair gains."""

    discordant: float

    def draw(self, rng: Rng, mean: Values, sd: Values, size: float, count: int) -> Floats:
        gains = rng.binomial(discordant := rng.binomial(int(size), self.discordant, count), mean)
        return np.column_stack([gains, discordant - gains]).astype(np.float64)

    def from_scores(self, scores: Floats, mean: Values, sd: Values, size: float) -> Floats:
        rank = special.ndtr(scores)
        ends = 1 - rank < self.discordant * mean, rank < self.discordant * (1 - mean)
        return np.column_stack(ends).astype(np.float64)

    def expected_total(self, mean: Floats, size: float) -> Floats:
        return np.asarray(size * self.discordant * np.column_stack([mean, 1 - mean]))
