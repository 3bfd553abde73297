"""The model checks on raw data, and their remedies. The benchmark has the long runs."""

import math

import numpy as np
import pytest
from scipy import stats

import seqbh_cli
from seqbh_cli.core.checking.sample import RowSample
from seqbh_cli.core.rows import Rows
from tests.support import raw_studies as raw
from tests.support.commands import refused, seqbh, write_rows

pytestmark = pytest.mark.usefixtures("scratch")


@pytest.mark.parametrize("name", raw.BROKEN)
def test_a_broken_model_is_found_and_its_remedy_mends_it(name):
    breach = raw.BROKEN[name]
    studies = raw.before_and_after(breach, 100, 2, np.random.default_rng(1))
    before, after = zip(*studies, strict=True)
    assert all(breach.check in each.checks for each in before)
    assert not any(each.checks for each in after)
    # Two studies reject about 20 streams, so three false ones would be 15%.
    assert np.mean([each.false_share for each in after]) < 0.15
    assert np.mean([each.power for each in after]) > 0.2


@pytest.mark.usefixtures("without_intervals")
def test_data_that_follow_their_model_seldom_draw_a_check():
    rng = np.random.default_rng(2)
    alarms = [
        bool(checks)
        for model in raw.SOUND.values()
        for K, studies in ((5, 20), (100, 10))
        for checks in raw.false_alarms(model, K, studies, rng)
    ]
    assert sum(alarms) <= 0.02 * len(alarms)


def test_streams_that_mirror_each_other_are_not_independent_evidence():
    rng, options = np.random.default_rng(3), {"family": "normal", "null": 0, **raw.ANYTIME}
    for _ in range(15):
        values = raw.scores(rng, 8, 100, 0.8) * (-1) ** np.arange(100)
        assert not raw.failed_checks(raw.analysed(raw.long_form(values), **options))


def test_one_wild_stream_is_named_alone_even_after_it_has_stopped():
    rng = np.random.default_rng(4)
    values = rng.poisson(100, (20, 30))
    values[:, 7] = [400, *raw.counts(rng, np.full(19, 100), 30)]
    result = raw.analysed(raw.long_form(values, size=100), family="poisson", null=1, alt=1.5)
    assert result["stop_time"][7] == 1
    assert np.flatnonzero(result["checks"]).tolist() == [7]


def test_a_long_study_is_sampled_to_its_end_and_a_slight_departure_passes():
    rng, options = np.random.default_rng(5), {"family": "normal", "null": 0, "alt": 1}
    values = rng.normal(size=(200_000, 2)) * [1.05, 1]
    values[150_000:, 1] *= 2
    assert raw.analysed(raw.long_form(values), **options)["checks"].tolist() == [None, "dispersion"]


def test_correlation_over_time_is_found():
    noise = np.random.default_rng(6).normal(size=(401, 1))
    result = raw.analysed(
        raw.long_form(noise[1:] + 0.5 * noise[:-1]), family="t", null=0, **raw.ANYTIME
    )
    assert result["checks"].tolist() == ["order"]


def test_arms_that_are_each_sorted_by_outcome_are_found():
    values = np.sort(np.random.default_rng(7).poisson(0.5, (2, 100))).ravel()
    rows = {"stream": [0] * 200, "value": values, "arm": [0] * 100 + [1] * 100}
    assert raw.analysed(rows, family="t", null=0, **raw.ANYTIME)["checks"].tolist() == ["order"]


RAMP = "analyze ramp.csv --family bernoulli --null 1 --procedure rejective "
RAMP += "--max-n 80000 --boundary ld-obf"


def write_ramp():
    """The arms' rates are equal every day, but both the rate and the treated share rise."""
    days = [(0.06, 9000, 1000)] * 2 + [(0.1, 5000, 5000)] * 6
    rows = [
        ("buy", day, arm, round(rate * size), size)
        for day, (rate, *sizes) in enumerate(days, 1)
        for arm, size in zip(("control", "b"), sizes, strict=True)
    ]
    write_rows("ramp.csv", "stream,day,arm,value,size", rows)


def test_a_ramp_up_voids_the_guarantee_until_it_is_stratified():
    write_ramp()
    result = seqbh(RAMP)
    assert [(row["decision"], row["checks"]) for row in result.rows] == [("reject", "allocation")]
    assert "--stratified" in result.err and "40 points" in result.err and "≤" not in result.err
    assert seqbh(f"{RAMP} --fail-on checks").status == 3
    mended = seqbh(f"{RAMP} --stratified --fail-on checks")
    assert [(row["decision"], row["statistic"]) for row in mended.rows] == [("accept", "0.0")]
    assert "FDR ≤ 0.05" in mended.err and "large samples" in mended.err
    explained = seqbh(f"{RAMP} --stratified --explain {mended.column('stream')[0]}")
    assert "asymptotic" in explained.err


@pytest.mark.parametrize(
    "line",
    [
        "trial.parquet",
        "small.csv --family bernoulli --null .4 --alt .6",
        "surveillance.csv --family poisson --null 1 --procedure rejective --max-n 60",
        "two_arm.csv --wide --time-col patient --family t --null 0 --alt 5 --looks 100,200,300",
    ],
)
def test_the_samples_draw_nothing(line):
    assert seqbh(f"analyze {{samples}}/{line} --fail-on checks").status == 0


def statistic(rows, **options):
    size = np.sum(rows.get("size", np.ones(len(rows["value"]))))
    once = {"procedure": "rejective", "looks": [size], "boundary": "pocock"}
    return raw.analysed({"stream": [0] * len(rows["value"]), **rows}, **once, **options)[
        "statistic"
    ][0]


@pytest.mark.parametrize("small_sd", [0.3, 3])
def test_robust_takes_the_larger_of_welchs_and_the_pooled_variance(small_sd):
    rng = np.random.default_rng(8)
    control, treated = rng.normal(0, 1, 60), rng.normal(1, small_sd, 10)
    rows = {"value": [*control, *treated], "arm": [0] * 60 + [1] * 10, "time": [1] * 70}
    welch, pooled = (stats.ttest_ind(treated, control, equal_var=each) for each in (False, True))
    robust = stats.t.sf(min(welch.statistic, pooled.statistic, key=abs), welch.df)
    for variances, p in ("welch", stats.t.sf(welch.statistic, welch.df)), ("robust", robust):
        found = statistic(rows, family="t", null=0, variances=variances)
        assert found == pytest.approx(stats.norm.isf(p))


def test_stratified_t_is_that_of_a_linear_model_with_a_mean_for_each_time():
    rng = np.random.default_rng(9)
    time = np.repeat([1, 2, 3, 4], 30)
    arm = (rng.random(120) < (time - 1) / 4).astype(int)  # the first time has one arm
    value = rng.normal(time + 0.5 * arm)
    x, y = np.column_stack([arm, time[:, None] == [2, 3, 4]])[30:].astype(float), value[30:]
    fit, [squares], *_ = np.linalg.lstsq(x, y)
    t = fit[0] / math.sqrt(squares / 86 * np.linalg.inv(x.T @ x)[0, 0])
    found = statistic(
        {"value": value, "arm": arm, "time": time}, family="t", null=0, stratified=True
    )
    assert found == pytest.approx(stats.norm.isf(stats.t.sf(t, 86)))


def test_stratified_events_give_mantel_and_haenszels_z():
    n0, n1, x0, x1 = np.array([[900, 500, 400], [100, 500, 600], [54, 50, 60], [9, 66, 110]])
    n, events = n0 + n1, x0 + x1
    variance = n0 * n1 * events * (n - events) / (n**2 * (n - 1))
    z = (x1 - events * n1 / n).sum() / math.sqrt(variance.sum())
    rows = {
        "value": [*x0, *x1],
        "size": [*n0, *n1],
        "arm": [0] * 3 + [1] * 3,
        "time": [1, 2, 3] * 2,
    }
    found = statistic(rows, family="bernoulli", null=1, stratified=True)
    assert 0.99 * z <= found <= z + 1e-9  # it is held back a little for the score's skew


@pytest.mark.parametrize(("choice", "mean", "time"), [("first", 2, 2), ("mean", 3.5, 4)])
def test_a_subject_counts_once(choice, mean, time):
    rows = {
        "stream": ["a"] * 4,
        "time": [1, 2, 3, 4],
        "value": [1, 3, 5, 5],
        "subject": list("xyxy"),
    }
    options = {"family": "normal", "null": 0, "procedure": "rejective", "looks": [2]}
    result = raw.analysed(rows, per_subject=choice, **options)
    assert (result["estimate_unadjusted"][0], result["stop_time"][0]) == (mean, time)


def test_simulated_counts_have_the_stated_dispersion():
    line = "--K 200 --K0 200 --family poisson --null 50 --dispersion 3 --procedure rejective"
    seqbh(f"simulate {line} --max-n 10 --reps 1 --seed 1 --emit-data d.csv")
    values = np.loadtxt("d.csv", delimiter=",", skiprows=1, usecols=2)
    assert values.var() / values.mean() == pytest.approx(3, rel=0.12)


@pytest.mark.parametrize(
    ("options", "alternative"),
    [
        ("--family normal --null 0 --alt 1 --dispersion 2", "--family t"),
        ("--family t --null 0 --alt 1 --max-n 9 --variances welch", "--family bounded"),
        ("--family poisson --null 1 --alt 2 --stratified", "two arms"),
        (
            "--family poisson --null 1 --alt 2 --dispersion 2 --boundary calibrated --max-n 9",
            "wald",
        ),
    ],
)
def test_a_remedy_that_does_not_apply_is_refused_with_the_alternative(options, alternative):
    refused(f"design --K 2 {options}", 2, alternative)


def test_a_python_caller_is_warned_in_keywords():
    rows = raw.weekly_counts(3)(np.random.default_rng(1), np.zeros(10))
    with pytest.warns(UserWarning, match='dispersion="estimate"'):
        seqbh_cli.analyze(**rows, family="poisson", null=1, alt=1.2)


@pytest.mark.parametrize("family", ["t", "poisson"])
def test_running_totals_that_are_read_as_groups_are_found(family):
    values, size = (
        np.random.default_rng(10).poisson(3, (12, 200, 4)),
        np.arange(1, 13)[:, None] * 200,
    )
    totals = values.sum(axis=1).cumsum(axis=0)
    rows = raw.long_form(totals, size=size)
    if family == "t":
        variance = [values[:day].reshape(-1, 4).var(axis=0, ddof=1) for day in range(1, 13)]
        rows = raw.long_form(totals / size, size=size, variance=np.array(variance))
    options = {"family": family, "null": 3, **raw.ANYTIME}
    with pytest.warns(UserWarning, match="give `cumulative`"):
        seqbh_cli.analyze(**rows, **options)
    assert not raw.failed_checks(raw.analysed(rows, cumulative=True, **options))


@pytest.mark.parametrize("looks", ["--look-at 4,8", "--look-every 4"])
def test_times_remain_strata_when_a_look_gathers_them(looks):
    write_ramp()
    [row] = seqbh(f"{RAMP} --stratified {looks} --final").rows
    assert (row["decision"], float(row["statistic"]), row["checks"]) == ("accept", 0, "")


def test_a_ramp_up_within_a_period_of_single_subjects_is_found():
    rng = np.random.default_rng(11)
    arm = (rng.random((2000, 1)) < np.repeat([0.1, 0.5, 0.5, 0.5], 500)[:, None]).astype(int)
    rows = raw.long_form(rng.normal(size=(2000, 1)), arm=arm)
    options = {"family": "t", "null": 0, "stratified": True, **raw.ANYTIME}
    found = [raw.analysed(rows, look_every=each, **options)["checks"][0] for each in (1000, 250)]
    assert found == ["allocation", None]


@pytest.mark.parametrize(("times", "decision"), [(200, "reject"), (10, "reject"), (0.02, "accept")])
def test_an_estimated_dispersion_does_not_hide_a_huge_effect(times, decision):
    values = raw.counts(np.random.default_rng(12), np.full((8, 5), 500.0 * times), 3)
    options = {"family": "poisson", "null": 1, "alt": 1.5, "dispersion": "estimate"}
    assert set(raw.analysed(raw.long_form(values, size=500), **options)["decision"]) == {decision}


def test_an_estimated_dispersion_keeps_both_error_rates():
    rng, is_real = np.random.default_rng(13), np.arange(2000) % 2 == 1
    values = raw.counts(rng, np.tile(20.0 + 6 * is_real, (60, 1)), 3)
    options = {"family": "poisson", "null": 20, "alt": 26, "dispersion": "estimate"}
    decision = raw.analysed(raw.long_form(values), **options)["decision"]
    assert np.mean(~is_real[decision == "reject"]) <= 0.025
    assert np.mean(is_real[decision == "accept"]) <= 0.1 and np.mean(decision == "continue") < 0.01


def test_a_shared_pattern_that_swells_the_estimated_dispersion_is_found():
    rng, days = np.random.default_rng(14), raw.by_day(14)
    options = {"family": "poisson", "null": 1, "dispersion": "estimate", **raw.ANYTIME}
    rows = raw.long_form(rng.poisson(np.where(days["time"] % 7 < 2, 700, 1000), (28, 10)), **days)
    with pytest.warns(UserWarning, match="stratified"):
        seqbh_cli.analyze(**rows, **options)
    assert not raw.failed_checks(raw.analysed(rows, stratified=True, **options))


def test_censored_times_are_checked_for_order_of_exit():
    lasts = np.random.default_rng(15).exponential(10, (150, 5))
    options = {"family": "exponential", "null": 10, "alt": 5}
    for times, expected in (lasts, set()), (np.sort(lasts, axis=0), {"order"}):
        rows = raw.long_form(np.minimum(times, 15), event=times < 15)
        assert raw.failed_checks(raw.analysed(rows, **options)) == expected


def test_the_summary_says_when_the_rows_are_too_few_to_check():
    write_rows("d.csv", "stream,n,value,size", [("a", 1, 130, 100), ("b", 1, 95, 100)])
    line = "analyze d.csv --family poisson --null 1 --alt 1.2"
    assert "Could not check dispersion" in seqbh(line).err
    assert "too few or too alike to check for dispersion" in seqbh(f"{line} --explain a").err


def test_the_sample_is_bounded_and_does_not_depend_on_where_batches_are_cut():
    time = np.repeat(np.arange(30_000), [7] * 29_999 + [40_000])
    rows = Rows(np.arange(len(time)) % 7, time, np.arange(len(time), dtype=float), time)
    kept = []
    for cuts in [], [700, 70_000, 140_007]:
        sample = RowSample(7)
        for places in np.split(np.arange(len(time)), cuts):
            sample.add(rows[places])
        kept.append(sample.rows().value)
    assert np.array_equal(*kept) and 2**16 <= len(kept[0]) <= 2**17 and kept[0][-1] > 200_000
