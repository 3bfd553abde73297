"""Raw data, drawn here with numpy alone, that follow a model or break it.

Each maker takes a generator and each stream's effect (0 for a true null, 1 for a real effect), and
gives the arrays of `seqbh_cli.analyze`.
"""

import warnings
from typing import NamedTuple

import numpy as np

import seqbh_cli
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.results.records import decisions
from tests.support.arrays import result_of
from tests.support.studies import quietly


def long_form(value, **columns):
    """From matrices with a row a time and a column a stream."""
    columns = {"time": np.arange(len(value))[:, None] + 1, **columns, "value": value}
    columns["stream"] = np.arange(value.shape[1])
    return {name: np.broadcast_to(each, value.shape).ravel() for name, each in columns.items()}


def analysed(rows, **options):
    """The result's columns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        table = seqbh_cli.analyze(**rows, **options).to_pydict()
    return {name: np.array(column) for name, column in table.items()}


def with_unnamed_subjects(rows, design, final):
    """As when a file has a column of subjects that the user does not name."""
    result = result_of(rows, DataOptions(final), design=design)
    return {name: np.array(column) for name, column in decisions(result).columns.items()}


def failed_checks(result):
    return {check for cell in result["checks"] if cell for check in cell.split(";")}


def scores(rng, n, K, corr=0.0):
    shared = np.sqrt(corr) * rng.normal(size=(n, 1))
    return shared + np.sqrt(1 - corr) * rng.normal(size=(n, K))


def coin(rng, n, share):
    return (rng.random((n, 1)) < share).astype(int)


def by_day(days):
    """A row for each arm of each day."""
    return {"time": np.arange(2 * days)[:, None] // 2 + 1, "arm": np.arange(2 * days)[:, None] % 2}


def counts(rng, mean, times):
    return rng.poisson(mean) if times == 1 else rng.negative_binomial(mean / (times - 1), 1 / times)


def lognormal(rng, shape):
    """With mean 0 and variance 1."""
    return (rng.lognormal(size=shape) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))


# Data that follow their models


def rare_events(rng, effect):
    expected = rng.lognormal(-1.5, 1.2, (30, len(effect)))
    return long_form(rng.poisson(expected * (1 + effect)), size=expected)


def weekly_counts(times):
    def make(rng, effect):
        mean = np.tile(20 * (1 + 0.2 * effect), (40, 1))
        return long_form(counts(rng, mean, times), size=20.0)

    return make


def uneven_counts(rng, effect):
    rows, size = by_day(12), np.repeat(rng.uniform(5, 40, (12, len(effect))), 2, axis=0)
    return long_form(counts(rng, size * (1 + effect * rows["arm"]), 3), size=size, **rows)


def rare_trials(rng, effect):
    return long_form(rng.random((60, len(effect))) < 0.03 * (1 + effect))


def small_groups(rng, effect):
    size = rng.integers(1, 30, (8, len(effect)))
    return long_form(rng.binomial(size, 0.1 + 0.1 * effect), size=size)


def correlated_scores(rng, effect):
    values = scores(rng, 30, len(effect), 0.8) + 0.5 * effect
    return long_form(np.where(rng.random(values.shape) < 0.05, np.nan, values))


def waiting_times(rng, effect):
    return long_form(rng.exponential(1 + effect, (30, len(effect))))


def unequal_arms(rng, effect):
    arm = coin(rng, 60, 0.2)
    values = 1e9 + scores(rng, 60, len(effect), 0.5) + arm * effect
    return long_form(values, arm=arm, time=np.arange(60)[:, None] // 12)


def common_trend(rng, effect):
    rows = by_day(10)
    size = rng.poisson(np.where(rows["arm"], 500, 1500), (20, len(effect)))
    odds = 0.02 * (1 + rows["time"] / 3) * (1 + 0.3 * effect * rows["arm"])
    return long_form(rng.binomial(size, odds / (1 + odds)), size=size, **rows)


class Model(NamedTuple):
    make: object
    hypothesis: dict


ANYTIME = {"procedure": "rejective", "boundary": "anytime:100"}
SOUND = {
    "rare Poisson events, uneven exposure": Model(rare_events, {"family": "poisson", "null": 1}),
    "overdispersed counts in two arms, with --dispersion estimate": Model(
        uneven_counts, {"family": "poisson", "null": 1, "dispersion": "estimate"}
    ),
    "rare single trials": Model(rare_trials, {"family": "bernoulli", "null": 0.03}),
    "small binomial groups": Model(small_groups, {"family": "bernoulli", "null": 0.1}),
    "normal, correlation .8, 5% missing": Model(correlated_scores, {"family": "normal", "null": 0}),
    "the same under t": Model(correlated_scores, {"family": "t", "null": 0}),
    "exponential": Model(waiting_times, {"family": "exponential", "null": 1}),
    "two-arm t at 1:4, in five batches": Model(unequal_arms, {"family": "t", "null": 0}),
    "two-arm rates that rise together": Model(common_trend, {"family": "bernoulli", "null": 1}),
}


def false_alarms(model, K, studies, rng):
    """The checks that failed in each study. A fifth of the streams have a real effect."""
    effect = (np.arange(K) % 5 == 4).astype(float)
    return [
        failed_checks(analysed(model.make(rng, effect), **ANYTIME, **model.hypothesis))
        for _ in range(studies)
    ]


# Data that break them


def capped_lognormal(rng, effect):
    """Capped at 30, so that there is a range."""
    return long_form(np.minimum(rng.lognormal(size=(1000, len(effect))), 30) * (1 - 0.4 * effect))


def revenue(rng, effect):
    shape = 2000, len(effect)
    buys = rng.random(shape) < 0.05 * (1 + 1.5 * effect)
    return long_form(buys * np.minimum(rng.lognormal(size=shape), 30))


def skewed_arms(rng, effect):
    arm = coin(rng, 330, 1 / 11)
    return long_form(lognormal(rng, (330, len(effect))) + 0.9 * arm * effect, arm=arm)


def noisy_small_arm(rng, effect):
    arm = coin(rng, 1000, 0.1)
    return long_form(scores(rng, 1000, len(effect)) * (1 + arm) + 0.8 * arm * effect, arm=arm)


def ramp_up(rng, effect):
    rows = by_day(14)
    is_late = rows["time"] > 7
    treated = rng.binomial(4000, np.where(is_late[::2], 0.5, 0.1), (14, len(effect)))
    size = np.where(rows["arm"], 1, -1) * np.repeat(treated, 2, axis=0) + 4000 * (1 - rows["arm"])
    chance = np.where(is_late, 0.07, 0.06) * (1 + 0.2 * effect * rows["arm"])
    return long_form(rng.binomial(size, chance), size=size, **rows)


def visits(rng, effect):
    """200 patients, each seen five times, with a correlation of .7."""
    arm, patient = coin(rng, 200, 0.5), np.tile(np.arange(200), 5)
    own = np.sqrt(0.7) * scores(rng, 200, len(effect)) + 0.6 * arm * effect
    values = own[patient] + np.sqrt(0.3) * scores(rng, 1000, len(effect))
    in_turn = np.argsort(patient, kind="stable")
    return long_form(values[in_turn], arm=arm[patient][in_turn], subject=patient[in_turn, None])


def easy_first(rng, effect):
    """Every model meets the same 500 problems; a null one solves half of all there are."""
    ease = np.sort(rng.uniform(0.3, 0.7, (500, 1)), axis=0)[::-1]
    return long_form(rng.random((500, len(effect))) < ease + 0.1 * effect)


def shuffled(rng, rows):
    return rows | {"time": rng.permutation(rows["time"].max())[rows["time"] - 1]}


class Breach(NamedTuple):
    make: object
    check: str
    naive: dict  # the options of `design`
    remedy: dict  # those that change
    rearranged: object = None


def _capped_mean(cap):
    from scipy.stats import norm

    return np.exp(0.5) * norm.cdf(np.log(cap) - 1) + cap * norm.sf(np.log(cap))


def _looks(last, **options):
    looks = [last * part // 5 for part in range(1, 6)]
    return {"procedure": "rejective", "looks": looks, "boundary": "pocock", **options}


def _as_bounded(size):
    return {"family": "bounded", "range": (0, 30), "boundary": f"anytime:{size}"}


TWO_SIDED = {"direction": "two-sided"}
_COUNTS = _looks(800, family="poisson", null=1)
_T = {"family": "t", "null": 0, "arms": 2, **TWO_SIDED}
BROKEN = {
    "Counts with 1.5 times the Poisson variance": Breach(
        weekly_counts(1.5), "dispersion", _COUNTS, {"dispersion": "estimate"}
    ),
    "Counts with twice the variance": Breach(
        weekly_counts(2), "dispersion", _COUNTS, {"dispersion": "estimate"}
    ),
    "Counts with three times the variance": Breach(
        weekly_counts(3), "dispersion", _COUNTS, {"dispersion": "estimate"}
    ),
    "One-arm t, lognormal": Breach(
        capped_lognormal,
        "skew",
        _looks(1000, family="t", null=_capped_mean(30), **TWO_SIDED),
        _as_bounded(500),
    ),
    "One-arm t, revenue with 95% zeros": Breach(
        revenue,
        "skew",
        _looks(2000, family="t", null=0.05 * _capped_mean(30), **TWO_SIDED),
        _as_bounded(1000),
    ),
    "Two-arm t at 1:10, lognormal": Breach(
        skewed_arms, "skew", _looks(330, **_T), {"variances": "robust"}
    ),
    "Two-arm t at 1:9, the small arm with twice the sd": Breach(
        noisy_small_arm, "variances", _looks(1000, **_T), {"variances": "welch"}
    ),
    "Treated share from 10% to 50%, rate from 6% to 7%": Breach(
        ramp_up,
        "allocation",
        _looks(56_000, family="bernoulli", null=1, arms=2, boundary="ld-obf"),
        {"stratified": True},
    ),
    "Five visits a patient": Breach(
        visits, "subjects", _looks(1000, **_T), {"looks": [40, 80, 120, 160, 200]}
    ),
    "Problems in order, easy ones first": Breach(
        easy_first, "order", _looks(500, family="bernoulli", null=0.5), {}, shuffled
    ),
}


class Outcome(NamedTuple):
    false_share: float  # of the rejections
    power: float
    checks: set


def before_and_after(breach, K, studies, rng):
    """What each study gives as it is, and with the remedy. A tenth of the effects are real."""
    is_real = np.arange(K) % 10 == 9
    designs = [
        quietly(seqbh_cli.design, K, **options)
        for options in (breach.naive, breach.naive | breach.remedy)
    ]

    def outcome(result):
        rejected = result["decision"] == "reject"
        false_share = (rejected & ~is_real).sum() / max(rejected.sum(), 1)
        return Outcome(false_share, rejected[is_real].mean(), failed_checks(result))

    for _ in range(studies):
        rows = breach.make(rng, is_real.astype(float))
        mended = breach.rearranged(rng, rows) if breach.rearranged else rows
        before = with_unnamed_subjects if "subject" in rows else analysed
        yield (
            outcome(before(rows, design=designs[0], final=True)),
            outcome(analysed(mended, design=designs[1], final=True)),
        )
