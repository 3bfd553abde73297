"""The remedies keep their levels on the data for which they are advised, and keep their power."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support.commands import REFERENCE, seqbh
from tests.support.raw_studies import analysed, long_form

ESTIMATED = {"family": "poisson", "dispersion": "estimate"}
ONE_LOOK = {"procedure": "rejective", "boundary": "pocock", "final": True}


def clustered(rng, mean, times, shape):
    return rng.poisson(rng.gamma(np.broadcast_to(mean, shape) / (times - 1), times - 1))


def rejected(values, K=None, **options):
    """Among K streams, with so few rejections, each faces about the level α/K."""
    rows = long_form(
        values, **{name: options.pop(name) for name in options.keys() & {"size", "arm"}}
    )
    return analysed(rows, procedure="rejective", K=K, **options)["decision"] == "reject"


def statistic(value, size=None, arm=None, **options):
    columns = {
        name: np.c_[each] for name, each in {"size": size, "arm": arm}.items() if each is not None
    }
    return analysed(long_form(np.c_[value], **columns), **options)["statistic"][0]


def assert_within(events, level):
    assert stats.binom.sf(events.sum() - 1, len(events), level) > 0.001


def test_an_estimated_dispersion_is_as_the_manual_says():
    count, size = np.array([31, 9, 26, 40, 12, 22]), np.array([18, 12, 15, 20, 14, 16.5])
    rate, kish = count.sum() / size.sum(), size.sum() ** 2 / (size**2).sum()
    pearson = ((count - rate * size) ** 2 / (rate * size)).sum() / 5
    # What the squared residuals would add up to, if each row's variance were its size squared.
    expected = (((np.eye(6) - size[:, None] / size.sum()) * size) ** 2).sum()
    sandwich = ((count - rate * size) ** 2).sum() / count.sum() * (size**2).sum() / expected
    deviance = 2 * (count.sum() * math.log(rate) - (count - size).sum())
    z = stats.norm.isf(stats.t.sf(math.sqrt(deviance / max(pearson, sandwich)), kish - 1))
    assert statistic(count, size, null=1, looks=[96], **ESTIMATED, **ONE_LOOK) == pytest.approx(z)


def test_a_rise_is_measured_against_the_differences_of_neighbours():
    count = np.array([4, 6, 5, 3, 7, 5, 4, 6, 30, 34, 28, 33])
    times = (np.diff(count) ** 2).sum() / 2 / 11 / count.mean() * (1 + 1.5 / math.sqrt(12))
    deviance = 2 * (count.sum() * math.log(count.mean() / 5) - (count - 5).sum())
    z = stats.norm.isf(stats.t.sf(math.sqrt(deviance / times), 11))
    assert statistic(count, null=5, looks=[12], **ESTIMATED, **ONE_LOOK) == pytest.approx(z)


@pytest.mark.parametrize("boundary", [{"boundary": "anytime:30"}, {"alt": 10}, {"max_n": 30}])
def test_a_late_tenfold_outbreak_is_found(boundary):
    mean = np.full((30, 1000), 5.0)
    mean[-4:, :100] = 50
    found = rejected(np.random.default_rng(1).poisson(mean), null=5, **ESTIMATED, **boundary)
    assert_within(~found[:100], 0.05)


@pytest.mark.parametrize("boundary", [{"boundary": "anytime:52", "direction": "less"}, {"alt": 1}])
def test_runs_of_zeros_are_no_fall(boundary):
    values = clustered(np.random.default_rng(2), 2, 5, (52, 4000))
    # As if each were one of 20: Holm's first level is α/K.
    found = [
        rejected(part, null=2, alpha=0.5, error_rate="fwer", **ESTIMATED, **boundary)
        for part in np.hsplit(values, 20)
    ]
    assert_within(np.concatenate(found), 0.05 / 20)


@pytest.mark.parametrize(("mean", "missed"), [(2.5, 0.4), (0.5, 0.05), (0, 0.05)])
def test_a_real_fall_of_clustered_counts_is_found(mean, missed):
    values = clustered(np.random.default_rng(3), np.repeat([mean, 5], [100, 900]), 3, (52, 1000))
    found = rejected(values, null=5, direction="less", boundary="anytime:52", **ESTIMATED)
    assert_within(~found[:100], missed)


def test_doubled_rates_are_not_accepted_on_runs_of_zeros():
    values = clustered(np.random.default_rng(4), np.repeat([2, 1], [800, 200]), 5, (150, 1000))
    decision = analysed(long_form(values), null=1, alt=2, **ESTIMATED)["decision"]
    assert_within(np.flatnonzero(decision == "accept") < 800, 0.2)


@pytest.mark.parametrize("treated", [2, 10])
def test_clicks_out_of_views_keep_their_level(treated):
    rng = np.random.default_rng(5)
    views = np.ceil(rng.lognormal(2, 1.2, (200, 1500))).astype(int)
    clicks = rng.binomial(views, rng.beta(1, 9, views.shape))
    arm = np.broadcast_to((np.arange(200) % treated == 0)[:, None], views.shape)
    options = {"family": "bernoulli", "null": 1, "dispersion": "estimate", "looks": [1e6]}
    z = analysed(long_form(clicks, size=views, arm=arm), **options, **ONE_LOOK)["statistic"]
    assert_within(np.abs(z) > 1.96, 0.05)


def test_strata_of_unequal_sizes_keep_their_level():
    rng = np.random.default_rng(10)
    size = np.repeat(1000 * rng.lognormal(0, 1.5, (20, 2000)), 2, axis=0)
    rows = long_form(
        rng.poisson(size * rng.gamma(100, 0.01, size.shape)),
        size=size,
        arm=np.broadcast_to(np.arange(40)[:, None] % 2, size.shape),
    )
    rows["time"] = (rows["time"] + 1) // 2
    z = analysed(rows, null=1, stratified=True, looks=[1e9], **ESTIMATED, **ONE_LOOK)["statistic"]
    assert_within(np.abs(z) > 1.96, 0.05)


def test_unequal_follow_up_gives_about_the_sandwich_z():
    [row] = seqbh(
        "analyze {reference}/nb_followup.csv --family poisson --null 1 --procedure rejective "
        "--direction two-sided --dispersion estimate --boundary ld-obf --max-n 300 --look-at 200 "
        "--final"
    ).rows
    assert row["decision"] == "accept"
    data = pd.read_csv(REFERENCE / "nb_followup.csv").groupby("arm")
    rates, variances, freedom = [], [], 0
    for count, size in ((arm["value"], arm["exposure"]) for _, arm in data):
        rates.append(count.sum() / size.sum())
        kish = size.sum() ** 2 / (size**2).sum()
        squares = ((count - rates[-1] * size) ** 2).sum()
        variances.append(squares / size.sum() ** 2 * kish / (kish - 1))
        freedom += kish - 1
    t = (rates[1] - rates[0]) / math.sqrt(sum(variances))
    z = stats.norm.isf(stats.t.sf(t, freedom))
    assert float(row["statistic"]) == pytest.approx(z, abs=0.05)


def test_the_streams_of_an_outbreak_are_rejected():
    result = seqbh(
        "analyze {reference}/outbreak.csv --family poisson --null 1 --procedure rejective "
        "--max-n 150 --dispersion estimate"
    )
    assert result.column("decision") == ["reject"] * 2 + ["accept"] * 18


def test_bounded_is_the_mean_of_the_products_of_bets():
    ratings = np.random.default_rng(6).integers(1, 6, 40)
    weight = 200 / (-2 * math.log(0.05) + math.log1p(-2 * math.log(0.05)))
    bets = 2 ** -(np.arange(7 + math.ceil(math.log2(weight) / 2)) + 0.5)
    expected = np.prod(1 + np.outer(bets, (ratings - 2.8) / 1.8), axis=1).mean()
    options = {"family": "bounded", "range": (1, 5), "boundary": "anytime:200", "alpha": 0.05}
    found = statistic(ratings, null=2.8, procedure="rejective", K=1000, **options)
    assert found == pytest.approx(math.log(expected))


@pytest.mark.parametrize("group", [1, 100])
def test_bounded_finds_a_fall_from_near_the_end_of_its_range(group):
    passes = np.random.default_rng(7).random((1000 // group, group, 100)) < 0.9
    summary = {
        "size": np.full((1000 // group, 100), group),
        "variance": passes.var(1, ddof=group > 1),
    }
    rows = long_form(passes.mean(axis=1), **(summary if group > 1 else {}))
    options = {"range": (0, 1), "null": 0.999, "direction": "less", "boundary": "anytime:1000"}
    result = analysed(rows, family="bounded", procedure="rejective", **options)
    assert set(result["decision"]) == {"reject"}


def test_bounded_finds_better_ratings_and_more_buyers():
    rng, real = np.random.default_rng(8), np.arange(500) < 200
    ratings = 1 + rng.binomial(4, np.where(real, 0.7, 0.625), (200, 500))
    found = rejected(ratings, family="bounded", range=(1, 5), null=3.5, boundary="anytime:200")
    assert_within(~found[real], 0.2)
    spend = np.minimum(rng.lognormal(3.5, 1, (500, 500)), 300)
    revenue = spend * (rng.random(spend.shape) < np.where(real, 0.06, 0.02))
    null = 0.02 * stats.lognorm(1, scale=math.exp(3.5)).expect(lambda x: min(x, 300))
    found = rejected(revenue, family="bounded", range=(0, 300), null=null, boundary="anytime:500")
    assert_within(~found[real], 0.35)
    assert_within(np.flatnonzero(found) >= 200, 0.05)


@pytest.mark.parametrize("variances", ["welch", "robust"])
def test_welch_keeps_its_level_with_a_small_noisy_arm(variances):
    rng = np.random.default_rng(9)
    arm = rng.random((220, 1000)) < 1 / 11
    options = {"null": 0, "direction": "two-sided", "max_n": 220, "error_rate": "fwer"}
    found = [
        rejected(
            rng.normal(size=own.shape) * (1 + 2 * own),
            arm=own,
            family="t",
            variances=variances,
            alpha=0.5,
            **options,
        )
        for own in np.hsplit(arm, 20)
    ]
    assert_within(np.concatenate(found), 0.05 / 5)


@pytest.mark.parametrize(
    ("procedure", "claim"), [("sequential", "nominal"), ("rejective", "proved")]
)
def test_anytime_t_is_proved_only_if_it_tests_one_hypothesis(procedure, claim, scratch):
    line = f"design --K 3 --family t --null 0 --alt 1 --boundary anytime:50 --procedure {procedure}"
    assert f"{claim} for independent streams" in seqbh(line).err.splitlines()[0]


def test_a_last_look_at_billions_of_trials_has_its_statistic():
    trials, excess = 3e9, 5 * math.sqrt(3e9 * 0.01 * 0.99)
    options = {"family": "bernoulli", "null": 0.01, "looks": [4e9, 8e9]}
    z = statistic([round(0.01 * trials + excess)], [trials], **options, **ONE_LOOK)
    assert z == pytest.approx(5, abs=0.002)
