"""Studies that invite a plausible wrong decision, with the right ones."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import seqbh_cli
from tests.support.commands import COIN, seqbh, write_rows
from tests.support.studies import quietly

RATES = "--family poisson --null 1 --procedure rejective"
MEAN = "--family normal --null 0 --procedure rejective --alpha .025"


def monthly(control, vaccine):
    arms = [("control", *control), ("vaccine", *vaccine)]
    rows = [("myocarditis", month, *arm) for month in (1, 2, 3) for arm in arms]
    write_rows("data.csv", "stream,month,arm,value,exposure", rows)


def z_of(family, events, sizes, null=1):
    options = {"family": family, "null": null, "procedure": "rejective", "looks": [sum(sizes)]}
    [row] = quietly(seqbh_cli.analyze, ["a"] * 2, events, [1, 1], size=sizes, arm=[0, 1], **options)
    return row["statistic"]


def test_a_200_fold_rate_in_a_small_arm_is_rejected_at_once():
    monthly((1, 20_000), (10, 1000))
    [row] = seqbh(f"analyze data.csv {RATES} --looks 21000,42000,63000").rows
    assert (row["decision"], row["stop_time"]) == ("reject", "1")


def test_nine_events_against_none_are_rejected():
    monthly((0, 1000), (3, 1000))
    [row] = seqbh(f"analyze data.csv {RATES} --looks 6000").rows
    assert row["decision"] == "reject"
    assert float(row["statistic"]) == pytest.approx(stats.norm.isf(0.5**9 / 2))


@pytest.mark.parametrize("null", [1, 0.4, 3])
@pytest.mark.parametrize(
    ("events", "sizes"),
    [((10, 40), (30_000, 1000)), ((3, 1), (50, 50)), ((30, 0), (900, 40)), ((2, 35), (20, 700))],
)
def test_few_events_get_the_exact_mid_p(events, sizes, null):
    total, treated = sum(events), events[1]
    laws = {
        "poisson": stats.binom(total, null * sizes[1] / (null * sizes[1] + sizes[0])),
        "bernoulli": stats.nchypergeom_fisher(sum(sizes), sizes[1], total, null),
    }
    for family, law in laws.items():
        chances = law.pmf(np.arange(total + 1))
        mid_p = chances[treated + 1 :].sum() + chances[treated] / 2
        assert z_of(family, events, sizes, null) == pytest.approx(stats.norm.isf(mid_p), abs=1e-6)


def test_few_non_events_mirror_few_events():
    assert z_of("bernoulli", (99, 93), (100, 100)) == pytest.approx(
        -z_of("bernoulli", (1, 7), (100, 100))
    )


def test_evidence_beyond_the_smallest_float_stays_finite():
    z = z_of("poisson", (0, 400), (1e6, 1))
    assert stats.norm.logsf(z) == pytest.approx(-400 * math.log(1e6 + 1) - math.log(2))


def rejected_share(family, sizes, rate, ratio, studies=20_000):
    """Of raw studies with four looks, each tested at the level .01 on its own."""
    rng, looks = np.random.default_rng(5), 4
    means = np.array(sizes) * [rate, rate * ratio]
    shape = looks, studies, 2
    events = (
        rng.poisson(means, shape)
        if family == "poisson"
        else rng.binomial(sizes, means / sizes, shape)
    )
    time, stream, arm = np.indices(shape).reshape(3, -1)
    test = {"family": family, "null": 1, "arms": 2, "procedure": "rejective"}
    planned = [sum(sizes) * look for look in range(1, looks + 1)]
    one = seqbh_cli.design(1, alpha=0.01, looks=planned, **test)
    bounds = np.repeat(one.tables[0].upper, studies, axis=1).ravel()
    own = {"s": np.tile(np.arange(1, studies + 1), looks), "n": np.repeat(planned, studies)}
    rows = quietly(
        seqbh_cli.analyze,
        *(stream, events.ravel(), time),
        **{"size": np.array(sizes)[arm], "arm": arm, "critical_values": own | {"B": bounds}},
        **test,
    )
    return np.mean([row["decision"] == "reject" for row in rows])


@pytest.mark.parametrize("family", ["poisson", "bernoulli"])
@pytest.mark.parametrize("sizes", [(1000, 1000), (2000, 200), (200, 2000)])
@pytest.mark.parametrize("rate", [0.001, 0.005])
def test_few_events_keep_the_level_on_raw_data(family, sizes, rate):
    assert rejected_share(family, sizes, rate, 1) <= 0.01 + 3 * math.sqrt(0.01 / 20_000)


def test_few_events_have_power_in_a_small_arm():
    assert rejected_share("poisson", (2500, 250), 0.002, 10, 2000) > 0.98


@pytest.mark.parametrize("procedure", ["--procedure rejective", "--alt 1"])
def test_a_stream_that_was_never_tested_is_undecided(procedure):
    values = {"flat": lambda n: 3, "empty": lambda n: "", "varied": lambda n: n % 2 - 0.5}
    rows = [(name, n, value(n)) for n in range(1, 41) for name, value in values.items()]
    write_rows("data.csv", "stream,n,value", rows)
    result = seqbh(f"analyze data.csv --family t --null 0 --looks 40 --final {procedure}")
    assert result.column("decision") == ["undecided", "undecided", "accept"]


def test_simulated_streams_with_no_events_are_undecided():
    line = f"simulate --K 1 {RATES} --arms 2 --looks 10 --truth 1 --baseline .1 --seed 1"
    [row] = seqbh(line).rows
    assert float(row["undecided"]) == pytest.approx(math.exp(-1), abs=0.015)


def steady(size, z):
    write_rows("data.csv", "stream,n,value", [("a", n + 1, z / size**0.5) for n in range(size)])


@pytest.mark.parametrize("size", [30, 100, 199])
def test_the_last_look_is_taken_on_the_data_at_hand(size):
    steady(size, 2.1)
    line = f"analyze data.csv {MEAN} --boundary obrien-fleming --looks 100,200"
    assert seqbh(line).column("decision") == ["continue"]
    [row] = seqbh(f"{line} --final").rows
    assert (row["decision"], row["n_obs"]) == ("reject", str(size))
    # O'Brien and Fleming's second of two bounds, from Jennison and Turnbull (2000), table 2.3.
    assert float(row["boundary"]) == pytest.approx(1.977, abs=1e-3)
    assert float(row["statistic"]) == pytest.approx(2.1)


def test_the_last_look_undoes_no_planned_one():
    steady(100, 2.1)
    line = f"analyze data.csv {MEAN} --boundary hsd:10 --looks 100,200"
    assert (
        seqbh(line).column("decision") == seqbh(f"{line} --final").column("decision") == ["reject"]
    )


@pytest.mark.parametrize(("size", "warns"), [(99, True), (199, True), (100, False), (150, False)])
def test_a_narrowly_missed_look_draws_a_warning(size, warns):
    steady(size, 1)
    assert ("just miss" in seqbh(f"analyze data.csv {MEAN} --looks 100,200").err) == warns


def test_statistic_and_boundary_share_a_look_when_crossings_are_remembered():
    rows = [("early", 1, 2.5), ("early", 2, 0), ("late", 1, 0), ("late", 2, 2.2)]
    write_rows("data.csv", "stream,n,value", rows)
    Path("own.csv").write_text("s,n,B\n1,1,4\n2,1,2.4\n1,2,3\n2,2,2\n")
    line = "--family statistic --procedure rejective --critical-values own.csv"
    early, _ = seqbh(f"analyze data.csv {line} --crossings remembered").rows
    assert (early["decision"], early["statistic"], early["boundary"]) == ("reject", "0.0", "2.0")


def test_appending_rows_changes_no_decision_when_unequal_arms_interleave():
    rng, compared = np.random.default_rng(6), 0
    test = {"family": "normal", "null": 0, "alt": 1}
    for _ in range(40):
        arm, value = rng.random(120) < 0.75, rng.normal(size=120)
        short, whole = (
            quietly(seqbh_cli.analyze, ["a"] * n, value[:n], arm=arm[:n], **test) for n in (40, 120)
        )
        compared += short[0]["decision"] != "continue"
        assert short[0]["decision"] == "continue" or short == whole
        assert whole[0]["stop_time"] in (None, whole[0]["n_obs"])
    assert compared > 20


def test_only_a_file_sorted_by_arm_is_paired_by_position():
    rows = [("a", arm, 2 * (arm == "drug")) for _ in range(9) for arm in ("control", "drug")]
    for arranged, is_paired in (rows, False), (sorted(rows), True):
        write_rows("data.csv", "stream,arm,value", arranged)
        result = seqbh("analyze data.csv --family normal --null 0 --alt 2 --alpha .1")
        # The log-likelihood ratio is 2 n₀n₁/(n₀ + n₁), and B is log 8: 3 + 2 subjects, or 3 pairs.
        assert result.column("stop_time") == ["3" if is_paired else "5"]
        assert ("paired by position" in result.err) == is_paired


def test_a_listing_of_ones_draws_a_warning():
    write_rows("data.csv", "stream,n,value", [("rash", n, 1) for n in range(12)])
    assert "listing of events" in seqbh(f"analyze data.csv {COIN}").err
    assert "listing" not in seqbh(f"analyze {{samples}}/small.csv {COIN}").err


def test_an_option_given_twice_draws_a_warning_only_if_it_differs():
    assert "--alpha is given as 0.1 and as 0.01" in seqbh("design -K 2 --alpha .1 --alpha=.01").err
    assert "Warning" not in seqbh("design -K 2 --alpha .1 --alpha 0.10 -q -q").err


def test_the_weak_default_of_t_draws_a_warning():
    line = "design --K 2 --family t --null 0 --procedure rejective"
    assert "little power" in seqbh(f"{line} --max-n 12").err
    assert "little power" not in seqbh(f"{line} --looks 6,12").err


def test_a_null_too_small_for_a_float_is_refused():
    result = seqbh("analyze {samples}/small.csv --family bernoulli --null 1e-320 --alt .5")
    assert result.status == 2 and "--null" in result.err


def test_a_short_last_look_that_decides_is_no_overshoot_and_keeps_the_proof():
    write_rows("data.csv", "stream,n,value", [(s, n, 0.25) for n in range(1, 200) for s in "ab"])
    result = seqbh(f"analyze data.csv {MEAN} --alt .3 --looks 50,200 --final")
    assert result.column("decision") == ["reject"] * 2
    assert "Warning" not in result.err and "outcomes of one time" in result.err


def test_a_tiny_stream_at_the_end_is_held_to_its_exact_tail():
    write_rows("data.csv", "stream,n,value", [("a", n, 1) for n in range(6)])
    line = "--family bernoulli --null .5 --procedure rejective --alpha .0025 --looks 200,400"
    [row] = seqbh(f"analyze data.csv {line} --boundary obrien-fleming --final").rows
    assert row["decision"] == "accept" and float(row["ci_low"]) < 0.5
    assert float(row["statistic"]) == pytest.approx(stats.norm.isf(0.5**6))


def test_a_short_t_stream_at_the_end_is_held_to_students_tail():
    values = [1.0, 1.2, 0.9]
    write_rows("data.csv", "stream,n,value", [("a", n, value) for n, value in enumerate(values)])
    line = "--family t --null 0 --procedure rejective --looks 200,400 --final"
    p = stats.ttest_1samp(values, 0, alternative="greater").pvalue
    [statistic] = seqbh(f"analyze data.csv {line}").column("statistic")
    assert float(statistic) == pytest.approx(stats.norm.isf(p))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--rho 1.2 --error-rate fwer", f"FWER ≤ {0.05 * math.exp(1.2):.3g}"),
        ("--rho 1.2", f"FDR ≤ {0.05 * math.exp(1.2):.3g}"),
        ("--rho 1.2 --crossings remembered", "No error rate is guaranteed"),
    ],
)
def test_eased_values_get_only_the_bound_that_they_keep(options, words):
    line = "design --K 5 --family normal --null 0 --alt .3 --procedure rejective"
    summary = seqbh(f"{line} {options}").err
    assert words in summary and "≤ 0.05" not in summary


def test_dependence_that_the_proof_does_not_cover_is_not_claimed():
    rows = [(s, n + lag, f"p{n}", (-1) ** n) for n in range(9) for s, lag in (("a", 0), ("b", 2))]
    write_rows("data.csv", "stream,n,patient,value", rows)
    summary = seqbh(f"analyze data.csv {MEAN} --alt 1 --boundary conservative").err
    assert "only for independent" in summary
    rows = [("a", n, arm, n % 2) for n in range(9) for arm in ("control", "low", "high")]
    write_rows("data.csv", "stream,n,arm,value", rows)
    summary = seqbh(f"analyze data.csv {MEAN} --alt 1 --each-treatment").err
    assert "Guarantee: FDR ≤ 0.0375" in summary and "share a control" in summary


def test_a_summary_that_was_loaded_twice_draws_a_warning():
    rows = [("a", day, 500, 0.01 * day, 1.5) for day in (1, 2, 3)]
    line = f"analyze data.csv {MEAN} --alt 1 --mean-col mean --variance-col v"
    write_rows("data.csv", "stream,n,size,mean,v", [*rows, ("a", 2, 500, 0.03, 1.5)])
    assert "loaded twice" not in seqbh(line).err
    write_rows("data.csv", "stream,n,size,mean,v", [*rows, rows[1]])
    assert "loaded twice" in seqbh(line).err


def test_a_listings_real_arm_sizes_replace_the_planned_ratio():
    hypothesis = "--family poisson --null 1 --alt 3 --procedure rejective --K 2"
    seqbh(f"design {hypothesis} --arms 2 --exposure-ratio 1 -o plan.json")
    write_rows("data.csv", "stream,n,arm", [("rash", n, "drug") for n in range(4)])
    line = "analyze data.csv --events --arm-size placebo=100 --arm-size drug=50 --design plan.json"
    [statistic] = seqbh(line).column("statistic")
    assert float(statistic) == pytest.approx(4 * math.log((1.5 / 2.5) / (0.5 / 1.5)))


@pytest.mark.parametrize("remark", ["3.5-5.0 mmol/L", "5 3", "7"])
def test_a_range_that_is_only_a_remark_changes_nothing(remark):
    write_rows("data.csv", "stream,n,value", [("a", n, 1.5) for n in range(9)])
    write_rows("table.csv", "stream,alt,range", [("a", 1, remark)])
    expected = seqbh(f"analyze data.csv {MEAN} --alt 1").rows
    assert seqbh(f"analyze data.csv {MEAN} --hypotheses table.csv").rows == expected
    bounded = "--family bounded --null 1.2 --boundary anytime:9 --hypotheses table.csv"
    assert "--range" in seqbh(f"analyze data.csv {bounded}").err


def test_a_range_that_cannot_be_read_is_located_and_refused_for_bounded():
    write_rows("data.csv", "stream,n,value", [("a", 1, 1.5)])
    write_rows("table.csv", "stream,family,null,alt,range", [("a", "bounded", 1, 2, "0-10")])
    result = seqbh("analyze data.csv --boundary anytime:9 --hypotheses table.csv")
    assert result.status == 1 and "row 2, column 'range'" in result.err
