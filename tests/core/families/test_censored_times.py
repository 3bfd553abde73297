"""The log-rank test, and censored exponential times."""

import math

import numpy as np
import pytest
from scipy import stats

import seqbh_cli
from seqbh_cli import analyze
from tests.support.commands import refused, write_rows
from tests.support.raw_studies import analysed, long_form

pytestmark = pytest.mark.usefixtures("scratch")


def trial(rng, subjects, K, ratio=1.0, treated=0.5):
    """A falling hazard (Weibull, shape ½), entry over 300 days, and follow-up in whole days."""
    arm = (rng.random((subjects, 1)) < treated).astype(int)
    entry = np.sort(rng.integers(0, 300, (subjects, 1)), axis=0)
    lasts = np.ceil(300 * (rng.exponential(size=(subjects, K)) / ratio**arm) ** 2)
    leaves = np.ceil(rng.exponential(1500, (subjects, K)))
    return long_form(np.minimum(lasts, leaves), time=entry, arm=arm, event=lasts <= leaves)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("cut", [100, 280, 600])
def test_log_rank_z_is_scipys_on_the_data_cut_at_the_look(cut, dated):
    rows = trial(np.random.default_rng(2), 300, 1, 0.7)
    seen = np.minimum(rows["value"], cut - rows["time"])
    censored = ~rows["event"] | (seen < rows["value"])
    treated, control = (
        stats.CensoredData.right_censored(seen[these], censored[these])
        for these in ((rows["arm"] == arm) & (seen >= 0) for arm in (1, 0))
    )
    start = np.datetime64("2024-01-01") if dated else 0
    result = analysed(
        rows | {"time": start + rows["time"]},
        **{"family": "logrank", "null": 1, "direction": "less", "procedure": "rejective"},
        **{"max_n": 5000, "boundary": "ld-obf", "look_at": [start + cut]},
    )
    assert result["statistic"][0] == pytest.approx(-stats.logrank(treated, control).statistic)
    assert result["n_obs"][0] == (~censored).sum()


@pytest.mark.parametrize(("ratio", "treated"), [(1, 0.5), (1.3, 0.33)])
def test_log_rank_keeps_its_level_and_has_power(ratio, treated):
    K, rng = 500, np.random.default_rng(3)
    design = seqbh_cli.design(
        1,
        family="logrank",
        null=ratio,
        direction="less",
        procedure="rejective",
        looks=[40, 80, 120],
    )
    # Each stream is a test by itself, at the level 0.05.
    own = {"s": np.tile(np.arange(1, K + 1), 3), "n": np.repeat([40, 80, 120], K)}
    own["B"] = np.repeat(design.tables[0].upper, K)
    options = {"family": "logrank", "null": ratio, "direction": "less", "procedure": "rejective"}
    level, power = (
        np.mean(analysed(rows, K=K, critical_values=own, **options)["decision"] == "reject")
        for rows in (trial(rng, 220, K, ratio, treated), trial(rng, 300, 50, ratio / 2, treated))
    )
    assert abs(level - 0.05) <= 2.5 * math.sqrt(0.05 * 0.95 / K) and power > 0.85


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_subjects_censored_at_once_are_at_risk_of_the_events_at_zero():
    days = np.array([[0, 0, 0, 0, 0, 0, 3, 5, 7, 9], [0, 0, 0, 2, 4, 6, 8, 10, 11, 12]])
    event = np.array([[0, 0, 0, 0, 0, 0, 1, 1, 1, 0], [1, 1, 1, 1, 1, 1, 0, 1, 0, 1]])
    options = {"family": "logrank", "looks": "final", "arm": np.repeat([0, 1], 10)}
    [row] = analyze(["a"] * 20, days.ravel(), event=event.ravel(), **options).to_pylist()
    control, treated = map(stats.CensoredData.right_censored, days, event == 0)
    assert row["control_n"] == 10
    assert row["statistic"] == pytest.approx(stats.logrank(treated, control).statistic)


def test_log_rank_mixes_with_other_families():
    rows = trial(np.random.default_rng(4), 400, 2, 0.4)
    hypotheses = {
        "0": {"family": "logrank", "null": 1, "direction": "less"},
        "1": {"family": "t", "null": 0},
    }
    rows["value"] = np.where(
        rows["stream"] == 1, rows["arm"] + np.cos(np.arange(800)), rows["value"]
    )
    rows["event"] = np.where(rows["stream"] == 1, np.nan, rows["event"])
    result = analysed(rows, hypotheses=hypotheses, procedure="rejective", looks=[75, 150])
    assert result["decision"].tolist() == ["reject", "reject"]
    assert result["ci_low"][0] < 0.4 < result["ci_high"][0] < 1


@pytest.mark.parametrize(
    ("row", "words"), [((-1, 1), "cannot be negative"), ((3, 2), "1 for an event or 0")]
)
def test_an_impossible_survival_row_is_refused(row, words):
    write_rows("d.csv", "stream,arm,value,status", [("a", "control", 5, 1), ("a", "drug", *row)])
    line = "analyze d.csv --family logrank --null 1 --alt .5 --max-n 9 --event-col status"
    refused(line, 1, "row 3", words)


def test_a_censored_exponential_time_adds_exposure_and_no_event():
    times, events = np.array([4.0, 9, 2, 14, 6]), np.array([1, 0, 0, 1, 0])
    rows = {"stream": [0] * 5, "value": times, "event": events}
    expected = [
        np.where(events, law.logpdf(times), law.logsf(times)).sum()
        for law in (stats.expon(scale=8), stats.expon(scale=12))
    ]
    result = analysed(rows, family="exponential", null=12, alt=8)
    assert result["statistic"][0] == pytest.approx(expected[0] - expected[1])


def test_two_events_in_a_small_arm_are_no_discovery():
    """Both fall among 20 treated of 200 subjects, which has a chance of about 1 in 100."""
    rows = {"stream": [0] * 200, "value": [1, 2, *[9] * 198], "event": [1, 1, *[0] * 198]}
    options = {"family": "logrank", "null": 1, "procedure": "rejective", "looks": [2]}
    [z] = analysed(rows | {"arm": [1] * 20 + [0] * 180}, **options)["statistic"]
    assert z == pytest.approx(stats.norm.isf(20 / 200 * 19 / 199 / 2), abs=0.01)


def test_a_long_time_with_no_failure_is_never_accepted():
    rows = {"stream": [0] * 40, "value": [0.2] * 40, "event": [0] * 40}
    options = {"family": "exponential", "null": 1, "procedure": "rejective", "final": True}
    assert analysed(rows, **options, max_n=20, boundary="ld-obf")["decision"][0] == "reject"
    result = analysed(rows, **options, looks=[10, 20])
    assert result["decision"][0] == "reject"
    assert 2 < result["statistic"][0] <= math.sqrt(2 * (8 - 1 - math.log(8))) + 1e-9
