"""Faults that the model checks must find, and the advice of each warning, tried on its data."""

import warnings

import numpy as np
import pytest

import seqbh_cli
from tests.support import raw_studies as raw
from tests.support.commands import seqbh, write_rows

pytestmark = pytest.mark.usefixtures("scratch")

EITHER_WAY = {"procedure": "rejective", "direction": "two-sided"}
COUNTS = {"family": "poisson", "null": 1, **raw.ANYTIME}
ONE_LOOK = {"family": "poisson", "null": 1, "procedure": "rejective", "looks": [50], "final": True}


def advised(rows, **options):
    """The failed checks, their warnings, and which streams were rejected."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = seqbh_cli.analyze(**rows, **options).to_pydict()
    advice = " ".join(str(each.message) for each in caught if "check fails" in str(each.message))
    return raw.failed_checks(result), advice, np.array(result["decision"]) == "reject"


def kept(rows, which):
    return {name: column[which] for name, column in rows.items()}


def summaries(control, treated):
    """From each arm's values, by day, stream and user."""

    def by_row(of_arm):
        return np.stack([of_arm(control), of_arm(treated)], axis=1).reshape(2 * len(control), -1)

    return raw.long_form(
        by_row(lambda values: values.mean(axis=2)),
        variance=by_row(lambda values: values.var(axis=2, ddof=1)),
        size=by_row(lambda values: np.full(values.shape[:2], values.shape[2])),
        **raw.by_day(len(control)),
    )


def test_skewed_summaries_in_unequal_arms_are_sent_to_robust():
    rng, options = np.random.default_rng(1), {"family": "t", "null": 0, **EITHER_WAY}
    options["boundary"], chance = "anytime:5000", np.append(np.full(9, 0.03), 0.09)[:, None]
    for _ in range(5):
        rows = summaries(
            *(
                rng.lognormal(size=(14, 10, users)) * (rng.random((14, 10, users)) < buys)
                for users, buys in ((1000, 0.03), (100, chance))
            )
        )
        for variances in "welch", "pooled":
            failed, advice, _ = advised(rows, variances=variances, **options)
            assert "skew" in failed and "robust" in advice and "welch" not in advice
        failed, _, rejected = advised(rows, variances="robust", **options)
        assert not failed and rejected[-1]


def test_the_skewness_of_summaries_is_that_of_their_values():
    values = np.random.default_rng(2).exponential(size=(3000, 1, 20))  # whose skewness is 2
    rows = raw.long_form(values.mean(axis=2), variance=values.var(axis=2, ddof=1), size=20)
    _, advice, _ = advised(rows, family="t", null=0, **raw.ANYTIME)
    assert float(advice.split("skewness of about ")[1].split(",")[0]) == pytest.approx(2, abs=0.2)


def test_normal_summaries_about_zero_are_not_skewed_and_welch_gains_power():
    rng, options = np.random.default_rng(3), {"family": "t", "null": 0, **raw.ANYTIME}
    rows = summaries(rng.normal(0, 3, (14, 10, 100)), rng.normal(0.7, 1, (14, 10, 10)))
    failed, advice, before = advised(rows, **options)
    assert failed == {"variances"} and "welch" in advice
    failed, _, after = advised(rows, variances="welch", **options)
    assert not failed and after.sum() > before.sum()


def conversions(rng, days, carried):
    noise = rng.normal(size=(days, 2, 5))
    for day in range(1, days):
        noise[day] = carried * noise[day - 1] + np.sqrt(1 - carried**2) * noise[day]
    return rng.binomial(2000, 0.1 * np.exp(0.12 * noise))


def test_noise_that_carries_over_is_found_and_longer_periods_mend_it():
    rng, found, false = np.random.default_rng(4), 0, 0
    options = {"family": "bernoulli", "null": 1, "dispersion": "estimate", **EITHER_WAY}
    design = seqbh_cli.design(5, arms=2, boundary="anytime:20000", **options)
    for _ in range(60):
        rows = raw.long_form(conversions(rng, 21, 0.6).reshape(-1, 5), size=2000, **raw.by_day(21))
        found += "outlast" in advised(rows, design=design)[1]
    for _ in range(20):
        weeks = conversions(rng, 84, 0.6).reshape(12, 7, 2, 5).sum(axis=1).reshape(-1, 5)
        failed, _, rejected = advised(
            raw.long_form(weeks, size=14_000, **raw.by_day(12)), design=design
        )
        false += bool(failed) or rejected.any()
    assert found >= 0.6 * 60 and false <= 3


def test_an_outbreak_is_to_be_kept_and_a_season_to_be_expected():
    rng, week = np.random.default_rng(5), np.arange(30)[:, None]
    outbreak = rng.poisson(np.where((week >= 26) & (np.arange(20) < 2), 50, 5))
    rows = raw.long_form(outbreak, size=5)
    assert "estimate" in advised(rows, **COUNTS)[1]
    failed, advice, rejected = advised(rows, dispersion="estimate", **COUNTS)
    assert (
        rejected[:2].all() and failed <= {"order"} and ("rejection stands" in advice or not failed)
    )
    for _ in range(10):  # and the two carry no verdict on the others
        rows = raw.long_form(
            rng.poisson(np.where((week >= 26) & (np.arange(20) < 2), 50, 5)), size=5
        )
        assert not any(raw.analysed(rows, dispersion="estimate", **COUNTS)["checks"][2:])
    season = 50 + 20 * np.cos(week / 30 * 2 * np.pi)
    counts = rng.poisson(season, (30, 20))
    assert "expected counts" in advised(raw.long_form(counts, size=50), **COUNTS)[1]
    assert not advised(raw.long_form(counts, size=season), **COUNTS)[0]


def write_late_arm(rng, hazard_ratio):
    """Patients who enter later live longer, and the new arm opens in the second year."""
    entered = np.sort(rng.integers(0, 730, 900))
    is_treated = (entered >= 365) & (rng.random(900) < 0.6)
    days = rng.exponential(200 * 2 ** (entered / 365) / hazard_ratio**is_treated)
    rows = zip(entered, np.where(is_treated, "new", "control"), np.ceil(days), strict=True)
    write_rows("d.csv", "stream,entered,arm,days,event", [("os", *row, 1) for row in rows])


LOGRANK = "analyze d.csv --value-col days --event-col event --family logrank --null 1 "
LOGRANK += "--direction less --procedure rejective --max-n 900 --look-at 9000 --final"


@pytest.mark.parametrize(("hazard_ratio", "decision"), [(1.0, "accept"), (0.6, "reject")])
def test_a_late_arm_is_to_be_compared_with_concurrent_controls(hazard_ratio, decision):
    write_late_arm(np.random.default_rng(6), hazard_ratio)
    result = seqbh(f"{LOGRANK} --time-col entered")
    assert [(row["decision"], row["checks"]) for row in result.rows] == [("reject", "allocation")]
    assert "--where" in result.err
    [row] = seqbh(f"{LOGRANK} --time-col entered --where entered>=365").rows
    assert (row["decision"], row["checks"]) == (decision, "")


def test_the_order_of_survival_rows_with_no_time_means_nothing():
    write_late_arm(np.random.default_rng(6), 1.0)
    assert seqbh(f"{LOGRANK} --time-col none").rows[0]["checks"] == ""


@pytest.mark.parametrize(("least", "typical"), [(1, -5.5), (3, -2.5)])
def test_a_table_of_the_streams_with_events_needs_its_true_k(least, typical):
    rng, K = np.random.default_rng(7), 20_000
    expected = rng.lognormal(typical, 1, (1, K))
    rows = raw.long_form(rng.poisson(expected), size=expected)
    seen = kept(rows, rows["value"] >= least)
    failed, advice, rejected = advised(seen, **ONE_LOOK)
    assert failed == {"selection"} and "`K`" in advice and rejected.any()
    if least == 1:  # else the bound is too low to tell a K that is too small
        assert advised(seen, K=2 * len(rejected), **ONE_LOOK)[0] == {"selection"}
    failed, _, rejected = advised(seen, K=K, **ONE_LOOK)
    assert not failed and not rejected.any()


def test_weeks_with_no_event_must_have_their_rows():
    rows = raw.long_form(np.random.default_rng(8).poisson(0.7, (100, 10)), size=0.7)
    for K in 10, 1000:
        failed, advice, rejected = advised(kept(rows, rows["value"] > 0), K=K, **COUNTS)
        assert failed == {"selection"} and "Add the rows" in advice and rejected.sum() > 5
    failed, _, rejected = advised(rows, **COUNTS)
    assert not failed and not rejected.any()


def test_counts_that_are_all_high_or_totals_at_each_event_have_left_nothing_out():
    rng = np.random.default_rng(9)
    assert not advised(raw.long_form(rng.poisson(30, (1, 2000)), size=0.5), **ONE_LOOK)[0]
    exposure = rng.exponential(size=(60, 5)).cumsum(axis=0)
    rows = raw.long_form(np.arange(1.0, 61)[:, None] * np.ones(5), size=exposure)
    assert "selection" not in advised(rows, cumulative=True, **COUNTS)[0]


@pytest.mark.parametrize("arms", [1, 2])
def test_running_totals_are_found_though_their_means_drift(arms):
    rng, day = np.random.default_rng(10), np.arange(12)[:, None, None]
    totals = rng.binomial(50_000, 0.1 + 0.01 * day, (12, arms, 5)).cumsum(axis=0).reshape(-1, 5)
    layout = raw.by_day(12) if arms == 2 else {}
    rows = raw.long_form(totals, size=50_000 * np.repeat(day[:, 0] + 1, arms, axis=0), **layout)
    options = {"family": "bernoulli", "null": 1 if arms == 2 else 0.1, **raw.ANYTIME}
    assert "`cumulative`" in advised(rows, **options)[1]
    assert "`cumulative`" not in advised(rows, cumulative=True, **options)[1]


def test_counts_so_far_with_no_size_draw_the_pointer_too():
    rows = raw.long_form(np.random.default_rng(11).poisson(1, (30, 5)).cumsum(axis=0))
    assert "`cumulative`" in advised(rows, **COUNTS)[1]
    assert not advised(rows, cumulative=True, **COUNTS)[0]


def test_growing_traffic_is_not_taken_for_running_totals():
    rng = np.random.default_rng(12)
    size = np.repeat(np.round(2000 * 1.1 ** np.arange(14)).astype(int), 2)[:, None]
    for _ in range(20):
        rows = raw.long_form(rng.binomial(size, 0.1, (28, 5)), size=size, **raw.by_day(14))
        assert "cumulative" not in advised(rows, family="bernoulli", null=1, **raw.ANYTIME)[1]


def test_a_listing_whose_control_arm_leaves_early_is_sent_to_exposures():
    rng, days = np.random.default_rng(13), raw.by_day(12)
    exposure = np.where(days["arm"], 10, 10 * 0.8 ** (days["time"] - 1))
    rows = raw.long_form(rng.poisson(exposure, (24, 10)), **days)
    listing = {name: np.repeat(column, rows["value"]) for name, column in rows.items()}
    listing["value"] = np.ones(len(listing["value"]))
    failed, advice, rejected = advised(listing, exposure_ratio=1, **COUNTS)
    assert failed == {"order"} and "exposure" in advice and "shuffle" not in advice
    assert rejected.all()
    rows["size"] = np.repeat(exposure, 10)
    failed, _, rejected = advised(rows, stratified=True, **COUNTS)
    assert not failed and not rejected.any()


def test_a_listing_of_counts_is_overdispersed_only_if_its_times_are():
    rng, options = np.random.default_rng(14), {"exposure_ratio": 1, **COUNTS}
    plain, clustered = (
        raw.long_form(raw.counts(rng, np.full((60, 10), 8), times), **raw.by_day(30))
        for times in (1, 3)
    )
    assert not advised(plain, **options)[0]
    failed, advice, _ = advised(clustered, **options)
    assert failed == {"dispersion"} and "estimate" not in advice
    factor = float(advice.split("vary about ")[1].split()[0])
    assert not advised(clustered, dispersion=factor, **options)[0]


def test_pairs_under_robust_are_told_why_they_have_no_statistic():
    rng = np.random.default_rng(15)
    scores = rng.normal(0, 5, (50, 1)) + rng.normal([0, 1], 1, (50, 2))
    rows = [("s", n, ("control", "b")[arm], each) for (n, arm), each in np.ndenumerate(scores)]
    write_rows("d.csv", "stream,n,arm,value", rows)
    line = (
        "analyze d.csv --family t --null 0 --procedure rejective --boundary anytime:50 --stratified"
    )
    warning = seqbh(f"{line} --variances robust").err
    assert "give --paired" in warning and "--look-every" not in warning
    assert seqbh(line.replace("--stratified", "--paired")).rows[0]["decision"] == "reject"
    write_rows("d.csv", "stream,n,arm,value", [("s", n, *row[2:]) for n, row in enumerate(rows)])
    assert "--look-every" in seqbh(f"{line} --variances robust").err


def test_the_column_of_repeated_subjects_is_named():
    rng = np.random.default_rng(16)
    write_rows(
        "d.csv", "stream,user_id,value", [("s", f"u{n // 4}", rng.normal()) for n in range(200)]
    )
    line = "analyze d.csv --family normal --null 0 --alt 1 --fail-on checks"
    assert "The column 'user_id'" in seqbh(line).err
    assert [seqbh(f"{line} --subject-col {each}").status for each in ("user_id", "none")] == [0, 0]


@pytest.mark.parametrize("follow_up", [np.inf, 2.0])
def test_times_with_a_falling_hazard_are_sent_to_bounded(follow_up):
    times = 2 * np.expm1(np.random.default_rng(17).exponential(size=(300, 10)) / 3)  # Lomax, mean 1
    rows = raw.long_form(np.minimum(times, follow_up), event=times < follow_up)
    del rows["time"]
    options = {"boundary": "anytime:100", **EITHER_WAY}
    failed, advice, _ = advised(rows, family="exponential", null=1, **options)
    assert failed == {"dispersion"} and "bounded" in advice
    capped = np.minimum(times * np.append(np.ones(9), 2), 2)  # with a mean of 3/4, but for the last
    options |= {"family": "bounded", "range": (0, 2), "null": 0.75}
    failed, _, rejected = advised(raw.long_form(capped), **options)
    assert not failed and np.flatnonzero(rejected).tolist() == [9]


def test_clicks_out_of_views_are_mended_by_an_estimated_dispersion():
    rng, options = np.random.default_rng(18), {"family": "bernoulli", "null": 1, **raw.ANYTIME}
    views, arm = np.ceil(rng.lognormal(1, 1.2, (2000, 1))).astype(int), raw.coin(rng, 2000, 0.5)
    chance = rng.beta(1, 9, (2000, 10)) * np.where(arm * np.arange(10) == 9, 2, 1)
    rows = raw.long_form(rng.binomial(views, chance.clip(0, 1)), size=views, arm=arm)
    assert "estimate" in advised(rows, **options)[1]
    failed, _, rejected = advised(rows, dispersion="estimate", **options)
    assert not failed and np.flatnonzero(rejected).tolist() == [9]


def test_runs_of_a_subjects_events_are_mended_by_naming_the_subjects():
    rng, alarms = np.random.default_rng(19), 0
    for _ in range(30):
        subject, stream = np.repeat(
            np.indices((100, 10)).reshape(2, -1), rng.integers(0, 6, 1000), 1
        )
        time = rng.uniform(0, 300, 100)[subject] + rng.uniform(0, 2, len(subject))
        rows = {"stream": stream, "time": time, "value": np.ones(len(time)), "arm": subject % 2}
        alarms += bool(advised(rows, subject=subject, exposure_ratio=1, **COUNTS)[0])
    assert alarms <= 2 and "come in runs" in advised(rows, exposure_ratio=1, **COUNTS)[1]
