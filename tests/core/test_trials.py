"""Familywise control, censored times, either side's bound, and sample size."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import seqbh_cli
from tests.support.commands import read_csv, refused, seqbh, write_rows
from tests.support.raw_studies import analysed, long_form
from tests.support.studies import quietly

pytestmark = pytest.mark.usefixtures("scratch")
# K, K₀, both familywise rates and EN of sequential Holm for bernoulli .4 against .6, from a
# separate implementation with 40,000 replications.
HOLM = [
    (2, 1, 0.031, 0.134, 63.3),
    (5, 3, 0.033, 0.107, 217.1),
    (10, 8, 0.037, 0.071, 480.1),
    (10, 5, 0.028, 0.110, 549.3),
    (10, 2, 0.016, 0.128, 579.6),
]


@pytest.mark.parametrize(("K", "K0", "first", "second", "size"), HOLM)
def test_holms_table(K, K0, first, second, size):
    [row] = seqbh(f"simulate --K {K} --K0 {K0} --error-rate fwer --reps 10000 --seed 1 -j 1").rows
    for name, expected, rounding in (
        ("fwer", first, 5e-4),
        ("fwer2", second, 5e-4),
        ("en", size, 0.05),
    ):
        error = float(row[f"{name}_se"]) * math.sqrt(1 + 10_000 / 40_000)
        assert abs(float(row[name]) - expected) <= 3 * error + rounding


def test_one_look_of_p_values_is_holms_method():
    rng = np.random.default_rng(1)
    for _ in range(30):
        p = rng.beta(0.15, 3, 8)
        failing = np.sort(p) > 0.05 / np.arange(8, 0, -1)
        expected = stats.rankdata(p) <= np.append(failing, True).argmax()
        result = analysed(
            long_form(p[None]), family="pvalue", procedure="rejective", error_rate="fwer"
        )
        assert ((result["decision"] == "reject") == expected).all()


def test_the_trace_of_holms_rule_shows_the_values_that_decide():
    assert seqbh("analyze {samples}/trial.parquet --error-rate fwer --trace t.csv").status == 0
    rows = read_csv(Path("t.csv").read_text())
    for row in rows:
        value, lower, upper = (float(row[name]) for name in ("statistic", "lower", "upper"))
        expected = "reject" if value >= upper else "accept" if value <= lower else "continue"
        assert row["decision"] == expected
    assert {row["decision"] for row in rows} == {"reject", "accept", "continue"}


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


BOUNDS = "--family z --alt .2 --alpha .025 --beta .1 --boundary ld-obf"


def test_a_bound_that_is_met_counts_on_either_side_if_asked():
    write_rows("d.csv", "stream,n,value", [("a", 100, 1.0), ("a", 200, 1.5), ("a", 300, 1.9)])
    line = f"analyze d.csv {BOUNDS} --looks 100,200,300"
    assert seqbh(line).column("decision") == ["undecided"]
    [row] = seqbh(f"{line} --sides boundary").rows
    assert (row["decision"], row["stop_time"]) == ("accept", "300")
    assert float(row["statistic"]) == pytest.approx(1.9 - 0.2 * math.sqrt(300))


def test_the_warning_of_a_short_horizon_gives_both_remedies():
    warning = seqbh(f"design --K 1 {BOUNDS} --looks 80,160,240").err
    assert "about 398" in warning and "about 281 with --sides boundary" in warning


ONE = "design --K 1 --family normal --null 0 --alt .3 --alpha .025 --procedure rejective"


@pytest.mark.parametrize(("boundary", "size"), [("obrien-fleming", 120), ("pocock", 141)])
def test_published_sample_sizes(boundary, size):
    """One look needs ((1.960 + 1.282) / 0.3)² = 116.7."""
    summary = seqbh(f"{ONE} --looks 1,2,3,4,5 --boundary {boundary} --power .9").err
    assert seqbh_cli.load_design("design.json").settings.max_n == size
    assert "0.900 (exact)" in summary and "One look would need 117" in summary


def test_the_size_of_a_binomial_test_is_the_first_tooth_that_reaches_the_power():
    def power(n):
        return stats.binom.sf(stats.binom.isf(0.05, n, 0.2), n, 0.35)

    options = {"family": "bernoulli", "null": 0.2, "alt": 0.35, "boundary": "pocock"}
    design = seqbh_cli.design(1, power=0.8, procedure="rejective", looks=[1], **options)
    assert design.settings.max_n == next(n for n in range(5, 200) if power(n) >= 0.8)


def test_a_simulated_size_has_its_power_on_raw_data_and_is_repeatable():
    options = {"family": "t", "arms": 2, "null": 0, "alt": 1.5, "sd": 2, "procedure": "rejective"}
    line = " ".join(f"--{name} {value}" for name, value in options.items())
    files = [
        seqbh(f"design --K 400 --K0 200 {line} --looks 1,2 --power .8 -o -").out for _ in range(2)
    ]
    Path("d.json").write_text(files[0])
    design, rng = seqbh_cli.load_design("d.json"), np.random.default_rng(5)
    arm, is_real = np.arange(int(design.settings.max_n))[:, None] % 2, np.arange(400) < 200
    found = [
        analysed(long_form(rng.normal(1.5 * arm * is_real, 2), arm=arm), design=design)["decision"]
        for _ in range(8)
    ]
    assert files[0] == files[1]
    assert np.mean(np.array(found)[:, is_real] == "reject") == pytest.approx(0.8, abs=0.035)


def test_the_weakest_streams_are_the_real_effects():
    def size(hypotheses):
        options = {"procedure": "rejective", "looks": [1], "boundary": "pocock", "power": 0.8}
        return quietly(seqbh_cli.design, hypotheses=hypotheses, **options).settings.max_n

    weak, strong = ({"family": "normal", "null": 0, "alt": alt} for alt in (0.25, 2))
    bonferroni = ((stats.norm.isf(0.025) + stats.norm.isf(0.2)) / 0.25) ** 2
    assert size({"a": weak, "b": strong}) == pytest.approx(bonferroni, rel=0.03)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--null .4 --alt .6 --power .99", "Lower --beta"),
        ("--null .4 --alt .6 --power 1", "no size reaches"),
        ("--null .4 --procedure rejective --power .9", "--alt"),
        ("--null .4 --alt .6 --power .5 --max-n 50", "leave out --max-n"),
        ("--null .4 --alt .6 --K0 1", "--power"),
    ],
)
def test_a_power_that_cannot_be_sought_is_refused_with_the_reason(options, words):
    refused(f"design --K 2 --family bernoulli {options}", 2, words)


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


def test_a_planned_size_needs_a_known_dispersion():
    line = "design --K 2 --family poisson --null 1 --alt 2 --dispersion estimate --power .5"
    refused(line, 2, "--dispersion 2")
