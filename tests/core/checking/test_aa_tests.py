"""A/A tests: how the arms are relabelled, and what is made of the rejections."""

import re
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from scipy.stats import betabinom, norm

import seqbh_cli
from seqbh_cli.core.checking.aa import AATests
from seqbh_cli.core.relabelling.study import Relabelling
from seqbh_cli.core.simulating import parallel
from tests.support.commands import COIN, process, refused, seqbh

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ARMS = np.array(["control", "b", "c", "d", "e", "f"])
ONCE = {"procedure": "rejective", "direction": "two-sided", "looks": "final"}
WATCHED = {"procedure": "rejective", "direction": "two-sided", "boundary": "anytime:500"}


def analysed(columns, aa_tests=40, **options):
    length = max(np.size(each) for each in columns.values())
    columns = {name: np.resize(each, length) for name, each in columns.items()}
    if "arm" in columns:
        columns["arm"] = ARMS[columns["arm"]]
    if not options.get("wide"):
        columns.setdefault("stream", np.full(length, "s"))
    return seqbh_cli.Analysis(pa.table(columns), aa_tests=aa_tests, **options)


def rates(done):
    return done.table["aa_rate"].to_pylist()


def blamed(done):
    rows = done.table.to_pylist()
    return [row["stream"] for row in rows if "aa" in (row["checks"] or "").split(";")]


def advice(done):
    [warning] = [each for each in done.warnings if each.startswith("The aa check")]
    return warning


def days(rng, count=30, size=400, noise=0.0, lift=1.0):
    """Each arm's daily conversions, with a weekly pattern."""
    time, arm = np.divmod(np.arange(2 * count), 2)
    chance = 0.1 * (1 + 0.5 * (time % 7 > 4)) * lift**arm * rng.lognormal(0, noise, 2 * count)
    return {"n": time, "arm": arm, "value": rng.binomial(size, chance), "size": size + 0 * arm}


@pytest.fixture
def deals(monkeypatch):
    """The rows as they were read, and the arms of each relabelling."""
    seen, dealt = [], Relabelling.dealt

    def watched(self, rng):
        seen.append((self.rows, (rows := dealt(self, rng)).arm))
        return rows

    monkeypatch.setattr(Relabelling, "dealt", watched)
    return seen


def assert_kept_within(deals, key):
    """Each group keeps its count of each arm, though the arms do move."""
    for rows, arm in deals:
        assert sorted(zip(key(rows), arm, strict=True)) == sorted(
            zip(key(rows), rows.arm, strict=True)
        )
        assert (arm != rows.arm).any()


def test_the_rate_is_that_of_all_the_relabellings():
    value = 1.6 * norm.ppf((np.arange(12) + 0.5) / 12)
    z = [
        (2 * value[list(each)].sum() - value.sum()) / 12**0.5 for each in combinations(range(12), 6)
    ]
    exact = np.mean(np.abs(z) >= norm.isf(0.025))
    rows = {"n": np.arange(12), "arm": [0, 1, 1, 0], "value": value}
    done = analysed(rows, 600, family="normal", sd=1, **ONCE)
    [rate] = rates(done)
    assert exact > 0.2 and rate == pytest.approx(exact, abs=3 * (exact * (1 - exact) / 600) ** 0.5)
    stated = re.search(r"came up in (.*)% \(standard error (.*)%\): clearly above", repr(done))
    assert float(stated[1]) == pytest.approx(100 * rate, abs=0.06)
    assert float(stated[2]) == pytest.approx(100 * (rate * (1 - rate) / 600) ** 0.5, abs=0.06)
    assert done.guarantee.startswith("No error rate is guaranteed")


@pytest.mark.parametrize("wide", [True, False])
def test_a_subject_has_one_arm_in_every_stream(deals, wide):
    rng = np.random.default_rng(1)
    user, arm, value = np.arange(90), rng.integers(3, size=90), rng.normal(size=90)
    rows = {"arm": arm, "x": value, "y": value}
    if not wide:
        rows = {"user": user, "arm": arm, "value": value, "stream": np.repeat([*"xxy"], 90)}
    named = {"wide": True} if wide else {"subject_col": "user"}
    analysed(rows, 5, family="t", each_treatment=True, **named, **WATCHED)
    assert_kept_within(deals, lambda rows: rows.stream)
    for rows, arm in deals:
        assert len({*zip(rows.value, arm, strict=True)}) == 90 and {*arm} == {0, 1, 2}


def test_segments_keep_their_own_shares_of_the_arms(deals):
    rng = np.random.default_rng(2)
    segment, value = np.repeat(["even", "uneven"], 100), rng.normal(size=200)
    arm = (rng.random(200) < np.repeat([0.5, 0.1], 100)).astype(int)
    rows = {"segment": segment, "arm": arm, "x": value, "y": value}
    analysed(rows, 5, family="t", wide=True, stream_col="segment", **WATCHED)
    assert_kept_within(deals, lambda rows: rows.stream)
    assert all(len({*zip(rows.value, arm, strict=True)}) == 200 for rows, arm in deals)


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"strata_col": "site"}, lambda rows: rows.strata[:, 0]),
        ({"stratified": True, "look_every": 50}, lambda rows: (rows.time - 1) // 50),
        ({"stratified": True, "time_col": "batch"}, lambda rows: rows.time),
        ({"paired": True, "subject_col": "pair"}, lambda rows: rows.subject),
        ({"paired": True, "time_col": "pair"}, lambda rows: rows.time),
    ],
)
def test_arms_are_exchanged_within_what_is_declared(deals, options, key):
    rng, row = np.random.default_rng(3), np.arange(200)
    rows = {"n": row + 1, "site": row % 5, "batch": row // 20, "pair": row // 2, "arm": row % 2}
    analysed(rows | {"value": rng.normal(size=200)}, 5, family="t", **options, **WATCHED)
    assert_kept_within(deals, key)


def test_summaries_are_swapped_within_their_times(deals):
    analysed(days(np.random.default_rng(4)), 5, family="bernoulli", **WATCHED)
    assert_kept_within(deals, lambda rows: rows.time)


def test_many_treatments_give_the_same_whether_or_not_the_control_is_copied():
    rng = np.random.default_rng(5)
    rows = {"n": np.arange(300) // 30, "arm": np.arange(6), "value": 2 * rng.normal(size=300)}
    options = {"family": "normal", "sd": 1, "each_treatment": True, **ONCE}
    shared = rates(analysed(rows, **options))
    assert len(shared) == 5 and min(shared) > 0
    rows["user"] = np.arange(300)  # which has the control's rows copied
    assert rates(analysed(rows, subject_col="user", per_subject="mean", **options)) == shared


def test_running_totals_are_swapped_through_their_increments():
    rng = np.random.default_rng(6)
    rows = days(rng, noise=0.3)
    totals = {name: rows[name].reshape(-1, 2).cumsum(0).ravel() for name in ("value", "size")}
    expected = rates(analysed(rows, family="bernoulli", **ONCE))
    assert rates(analysed(rows | totals, family="bernoulli", cumulative=True, **ONCE)) == expected
    assert expected[0] > 0

    values = rng.normal(size=(30, 1, 2)) + rng.normal(size=(30, 20, 2))
    options = {"family": "t", "mean_col": "value", "variance_col": "spread", **ONCE}
    found = []
    for cumulative in False, True:
        parts = [values[0 if cumulative else day : day + 1].reshape(-1, 2) for day in range(30)]
        rows["size"] = np.repeat([len(each) for each in parts], 2)
        rows["value"] = np.ravel([each.mean(0) for each in parts])
        rows["spread"] = np.ravel([each.var(0, ddof=1) for each in parts])
        found += rates(analysed(rows, cumulative=cumulative, **options))
    assert found[0] == found[1] > 0


@pytest.mark.parametrize(
    ("family", "margin", "none"),
    [
        ({"family": "normal", "sd": 0.3}, (-0.5, -0.25), (0, 0.25)),
        ({"family": "poisson", "size_col": "none"}, (0.5, 0.75), (1, 1.5)),
    ],
)
def test_no_effect_is_tested_whatever_the_null(family, margin, none):
    rng = np.random.default_rng(7)
    value = np.repeat(rng.negative_binomial(1, 0.3, 100), 2)  # so that the arms do not differ
    rows = {"n": np.arange(200), "arm": [0, 1], "value": value, "user": np.arange(200)}
    found = [
        rates(analysed(rows, null=null, alt=alt, subject_col="user", **family))
        for null, alt in (margin, none)
    ]
    assert found[0] == found[1] and 0 < found[0][0] < 1


def test_an_enormous_effect_is_not_taken_for_a_fault():
    rng = np.random.default_rng(8)
    done = analysed(days(rng, lift=3), 100, family="bernoulli", **ONCE)
    assert not blamed(done) and "the effect taken out of 1 stream" in repr(done)
    rows = {"n": np.arange(200), "arm": [0, 1], "value": rng.normal(np.resize([0, 5], 200))}
    assert not blamed(analysed(rows, 100, family="normal", sd=1, **ONCE))
    assert blamed(analysed(days(rng, noise=0.3, lift=3), 100, family="bernoulli", **ONCE))


def _clicks(rng):
    views = rng.geometric(0.05, 600)
    rows = {"n": np.arange(600), "arm": rng.integers(2, size=600), "size": views}
    return rows | {"value": rng.binomial(views, rng.beta(0.5, 4, 600))}


def _orders(rng):
    value = rng.negative_binomial(0.3, 0.1, 600)
    return {"n": np.arange(600), "arm": rng.integers(2, size=600), "value": value}


def _daily_means(rng):
    return days(rng) | {"value": rng.normal(size=60), "spread": 4.0}


@pytest.mark.parametrize(
    ("draw", "faulty", "words", "mended"),
    [
        (
            _clicks,
            {"family": "bernoulli"},
            "denominator_col",
            {"family": "t", "denominator_col": "size"},
        ),
        (_orders, {"family": "poisson"}, "mean counts", {"family": "t", "effect": "ratio"}),
        (_orders, {"family": "normal", "sd": 1}, "estimate it", {"family": "t"}),
        (
            lambda rng: days(rng, noise=0.3),
            {"family": "bernoulli"},
            "stratified",
            {"family": "bernoulli", "dispersion": "estimate", "stratified": True},
        ),
        (
            _daily_means,
            {"family": "t", "mean_col": "value", "variance_col": "spread"},
            "paired",
            {"family": "t", "size_col": "none", "paired": True},
        ),
    ],
)
def test_the_advice_mends_the_fault(draw, faulty, words, mended):
    rows = draw(np.random.default_rng(9))
    assert words in advice(analysed(rows, 60, **faulty, **WATCHED))
    assert not blamed(analysed(rows, 60, **mended, **WATCHED))


def test_each_stream_keeps_its_own_horizon():
    value = np.append(np.zeros(100), np.random.default_rng(15).normal(0, 20, 100))
    rows = {"arm": [0, 1, 1, 0], "short": value, "long": value}
    own = {"short": {"max_n": 100}, "long": {"max_n": 200}}
    done = analysed(rows, 20, wide=True, family="normal", sd=1, hypotheses=own, **WATCHED)
    assert rates(done)[0] == 0 and blamed(done) == ["long"]


def test_only_the_faulty_streams_are_blamed():
    rng = np.random.default_rng(10)
    rows = {"arm": [0, 1, 1, 0], **{name: rng.normal(size=100) for name in "wxyz"}}
    rows["y"] *= 4
    assert blamed(analysed(rows, 100, wide=True, family="normal", sd=1, **ONCE)) == ["y"]


@pytest.mark.parametrize("choices", [20, 100_000])
def test_the_check_fails_only_clearly_above_the_bound(choices):
    def fails(count, stream=lambda place: 0):
        rejected = [np.array([stream(each)] * (each < count), int) for each in range(200)]
        return AATests(rejected, 0.05, choices, *np.zeros((3, 50), bool)).blamed(50).sum()

    least = int(betabinom.isf(0.01, 200, 0.15 * choices, 2.85 * choices)) + 1
    assert (fails(least - 1), fails(least)) == (0, 1)
    assert fails(40, lambda place: place) == 40  # though none stands out


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"each_treatment": True},
        {"dependence": "arbitrary"},
        {"error_rate": "fwer", "each_treatment": True},
        {"alpha": 0.1, "rho": 0.8},
        WATCHED,
    ],
)
def test_the_bound_is_that_of_the_guarantee(options):
    rng = np.random.default_rng(11)
    rows = {"arm": np.arange(2 + ("each_treatment" in options)), "x": rng.normal(size=60)}
    rows["y"] = rng.normal(size=60)
    done = analysed(rows, 1, wide=True, family="normal", sd=1, alt=1, **options)
    guaranteed = float(re.search(r"≤ ([\d.]+)", done.guarantee)[1])
    stated = float(re.search(r"too few tests to compare with the bound of (.*)%", repr(done))[1])
    assert stated == pytest.approx(100 * guaranteed, rel=0.01)


@pytest.mark.parametrize(
    "plan", [WATCHED, WATCHED | {"boundary": "ld-obf", "max_n": 600, "look_every": 200}]
)
def test_the_figures_do_not_depend_on_the_cores(monkeypatch, plan):
    monkeypatch.setattr(parallel, "SMALLEST_CHUNK", 1000)
    rows, found = _orders(np.random.default_rng(12)), []
    for cores in 1, 3:
        monkeypatch.setattr(parallel, "available_cores", lambda cores=cores: cores)
        found += rates(analysed(rows, 24, family="poisson", **plan))
    assert found[0] == found[1] > 0


def test_the_command_reads_a_pipe_and_a_study_file(scratch):
    rows = _orders(np.random.default_rng(13))
    table = pa.table(rows | {"arm": ARMS[rows["arm"]], "stream": ["s"] * 600})
    pyarrow.csv.write_csv(table, "data.csv")
    (scratch / "study.toml").write_text('family = "poisson"\nalt = 1.2\naa-tests = 40\n')
    line = "analyze - --study study.toml --forecast alt --fail-on checks --report page.html"
    done = process(line, (scratch / "data.csv").read_bytes())
    header, row = done.out.splitlines()
    assert done.status == 3 and header.endswith(",forecast_time,aa_rate")
    assert [float(row.split(",")[-1])] == rates(analysed(rows, family="poisson", alt=1.2))
    assert "relabelled at random" in (scratch / "page.html").read_text()
    assert "aa_rate" not in seqbh("analyze data.csv --family poisson --alt 1.2").out


@pytest.mark.parametrize(
    ("change", "options", "reason"),
    [
        ({"size": [900, 100], "value": 9}, {}, "unequal sizes"),
        ({"n": np.arange(60) // 2 % 4, "stream": np.arange(60) // 8}, {}, "at least 10 times"),
        (
            {"n": np.arange(60), "size": np.arange(99, 159), "value": 5},
            {"cumulative": True},
            "most have no row",
        ),
        (
            {"size": 400, "value": np.arange(60)},
            {"cumulative": True, "revisions": "keep"},
            "revised",
        ),
        ({}, {"arms": 1, "null": 0.1}, "has one arm"),
        ({"size": 1}, {"family": "poisson", "exposure_ratio": 1}, "a listing of events"),
        (
            {"stream": np.repeat([*"ab"], 30)},
            {"hypotheses": {"a": {}, "b": {"arms": 1, "null": 0.1}}},
            "'b' has one arm. Try the other streams",
        ),
    ],
)
def test_what_cannot_be_relabelled_fairly_is_refused(change, options, reason):
    rows = days(np.random.default_rng(14)) | change
    with pytest.raises(seqbh_cli.SeqbhError, match=reason):
        analysed(rows, **{"family": "bernoulli", **options}, **WATCHED)


def test_the_command_refuses_with_the_reason(scratch):
    small = "analyze {samples}/small.csv"
    refused(f"{small} {COIN} --aa-tests 20", 2, "--aa-tests", "has one arm")
    refused(f"{small} --family llr --aa-tests 20", 2, "ready statistics")
    refused(f"{small} {COIN} --aa-tests 20 --K 3 --follow", 2, "--follow")
    refused(f"{small} {COIN} --aa-tests 0", 2, "whole number")


@pytest.mark.parametrize("family", ["poisson", "normal"])
def test_an_effect_is_taken_out_within_strata_whose_treated_shares_differ(family):
    """Over both strata together, the treated arm's mean is the lower."""
    rng = np.random.default_rng(0)
    site = np.arange(1200) % 2
    arm = 1 * (rng.random(len(site)) < np.where(site, 0.8, 0.2))
    counts = rng.poisson(np.where(site, 1, 20) * (1 + 2 * arm))
    value = counts if family == "poisson" else rng.normal(2 * arm - 5 * site)
    rows = {"stream": np.arange(len(site)) // 400, "n": np.arange(len(site)), "site": site}
    run = seqbh_cli.Analysis(
        pa.table(rows | {"arm": arm, "value": value}),
        family=family,
        control="0",
        strata_col="site",
        looks="final",
        aa_tests=60,
    )
    assert run.table["decision"].to_pylist() == ["reject"] * 3
    assert not any(run.table["checks"].to_pylist())
