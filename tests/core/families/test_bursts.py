"""An estimated dispersion in two arms, which must tell bursts from an effect that lasts."""

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import seqbh_cli

pytestmark = [pytest.mark.usefixtures("scratch"), pytest.mark.filterwarnings("ignore::UserWarning")]
EITHER_WAY = pytest.mark.parametrize("stratified", [False, True])
ANYTIME = {"family": "bernoulli", "procedure": "rejective", "boundary": "anytime:20000"}


def analysis(counts, sizes=1, **options):
    """`counts` has an axis each for the streams, the days and the arms."""
    stream, day, arm = np.indices(counts.shape).reshape(3, -1)
    columns = {"stream": stream, "n": day, "arm": arm, "value": counts.ravel()}
    columns["size"] = np.broadcast_to(sizes, counts.shape).ravel()
    usual = {"family": "poisson", "dispersion": "estimate", "stratified": True}
    return seqbh_cli.Analysis(
        pa.table(columns), control=0, direction="two-sided", **usual | options
    )


def sizes_of_z(counts, sizes=1, **options):
    run = analysis(counts, sizes, looks="final", **options)
    return np.nan_to_num(run.table["statistic"].to_numpy())


def assert_level(sizes):
    assert stats.binom.sf((sizes > 1.96).sum() - 1, len(sizes), 0.05) > 0.001


def changing(before, after, days, last, streams=20):
    """Events in 1,000 trials a day. The treated arm's chance changes for the last days."""
    _, day, arm = np.indices((streams, days, 2))
    chance = np.where(arm * (day >= days - last), after, before)
    return np.random.default_rng(0).binomial(1000, chance)


@EITHER_WAY
@pytest.mark.parametrize(("shape", "days"), [(0.2, 14), (0.05, 28)])
def test_bursts_keep_the_level(shape, days, stratified):
    random = np.random.default_rng(0)
    counts = random.poisson(random.gamma(shape, 50, (3000, days, 2)))
    assert_level(sizes_of_z(counts, stratified=stratified))


@EITHER_WAY
def test_many_days_of_ragged_sizes_keep_the_level(stratified):
    random, shape = np.random.default_rng(0), (1500, 150, 2)
    trials = np.ceil(random.lognormal(5, 1, shape)).astype(int)
    counts = random.binomial(trials, random.beta(2, 18, shape))
    assert_level(sizes_of_z(counts, trials, family="bernoulli", stratified=stratified))


@pytest.mark.parametrize("family", ["poisson", "bernoulli"])
@pytest.mark.parametrize("sizes", [(1800, 200), (200, 1800)])
def test_a_small_arm_that_happens_to_have_no_clump_is_no_fall(sizes, family):
    random = np.random.default_rng(0)
    # Four events a day, with eight times the variance.
    counts = random.poisson(random.gamma(np.array(sizes) / 500 / 7, 7, (2000, 28, 2)))
    found = sizes_of_z(counts, sizes, family=family) > stats.norm.isf(0.005)
    assert stats.binom.sf(found.sum() - 1, len(found), 0.01) > 0.001


@pytest.mark.parametrize(
    ("sizes", "small"), [((1800, 200), 0), ((19_800, 200), 0), ((19_800, 200), 8)]
)
def test_a_small_arms_fall_or_rise_is_found_under_a_weekly_pattern(sizes, small):
    week = 1 + 0.7 * np.sin(np.arange(28) * 2 * np.pi / 7)
    counts = np.random.default_rng(0).poisson(np.outer(week, [sizes[0] / 100, small]), (20, 28, 2))
    assert sizes_of_z(counts, sizes).min() > stats.norm.isf(0.001)


def test_clumps_of_common_events_in_a_hundredth_of_the_trials_keep_the_level():
    random, trials = np.random.default_rng(0), np.array([9900, 100])
    worth = (trials - 10) / 9  # which gives ten times the variance
    counts = random.binomial(trials, random.beta(0.02 * worth, 0.98 * worth, (2000, 28, 2)))
    assert_level(sizes_of_z(counts, trials, family="bernoulli"))


def test_three_bursts_against_no_events_are_weak_evidence():
    # With no effect, all three fall in one arm in a quarter of studies.
    counts = np.zeros((1, 14, 2))
    counts[0, [2, 5, 11], 1] = 500
    assert 0 < sizes_of_z(counts) < 1.645


def test_a_steady_excess_over_no_events_is_found():
    counts = np.zeros((1, 14, 2))
    counts[0, :, 1] = np.random.default_rng(0).poisson(20, 14)
    assert sizes_of_z(counts) > 5


@EITHER_WAY
@pytest.mark.parametrize("effect", ["odds-ratio", "ratio", "difference"])
@pytest.mark.parametrize(("before", "after"), [(0.05, 0.5), (0.5, 0.05), (0.01, 0.99)])
def test_an_effect_in_the_last_week_of_four_is_found(before, after, effect, stratified):
    run = analysis(
        changing(before, after, 28, 7), 1000, effect=effect, stratified=stratified, **ANYTIME
    )
    assert set(run.table["decision"].to_pylist()) == {"reject"}


@EITHER_WAY
@pytest.mark.parametrize(("last", "dispersion"), [(4, "estimate"), (1, 2)])
def test_a_tenfold_rise_takes_four_days_or_a_stated_factor(last, dispersion, stratified):
    counts = changing(0.05, 0.5, 21 + last, last)
    run = analysis(counts, 1000, stratified=stratified, dispersion=dispersion, **ANYTIME)
    assert set(run.table["decision"].to_pylist()) == {"reject"}


def test_a_step_in_the_ratio_counts_once_as_the_manual_says():
    control, treated = np.array([[48, 52, 50, 47, 53] * 4, [51, 49, 46, 54, 50] * 3 + [400] * 5])
    ratio, days, variance = treated.sum() / control.sum(), 20, (control + treated) / 4

    def steps_over_scatter(score):
        return (np.diff(score) ** 2).sum() / 2 * (1 + 3 / days**0.5) / (days * score.var())

    score, gap = (treated - ratio * control) / 2 / ratio**0.5, (treated - control) / 2
    pearson, sandwich = (score**2 / variance).sum(), (score**2).sum() / variance.mean()
    about_ratio = max(pearson, sandwich) / (days - 1) * steps_over_scatter(score)
    of_gaps = gap.var(ddof=1) / variance.mean() * steps_over_scatter(gap)
    times = max(about_ratio, min(of_gaps, 2 * about_ratio))
    counts = np.stack([control, treated], axis=1)[None]
    t = sizes_of_z(counts, dispersion=None) / times**0.5
    assert sizes_of_z(counts) == pytest.approx(stats.norm.isf(stats.t.sf(t, days - 1)))
