"""Each shape of table gives what the same data give in plain long form."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from tests.support.commands import refused, seqbh, write_rows

STREAMS, ARMS, TIMES = "abc", ("control", "x", "y"), range(1, 7)
LONG = "stream,n,arm,value"
WELCH = "--family t --variances welch --null 0 --direction two-sided --boundary anytime:40"
TESTS = [
    f"{WELCH} --procedure rejective",
    "--family t --null 0 --direction greater --procedure rejective --boundary anytime:20",
    "--family normal --null 0 --alt .8 --sd 1",
]
COUNTS = "--family poisson --null 1 --alt 3"


def random_groups(seed, centre=0.0):
    """The observations of each time, stream and arm."""
    rng = np.random.default_rng(seed)
    effects = {(stream, arm): rng.choice([0, 1.2]) for stream in STREAMS for arm in ARMS[1:]}
    return {
        (n, stream, arm): centre + rng.normal(effects.get((stream, arm), 0), 1, rng.integers(1, 12))
        for n in TIMES
        for stream in STREAMS
        for arm in ARMS
    }


def write_comparisons(groups):
    """Plain long form, in which the control's rows are written out for each treatment."""
    rows = [
        (f"{stream}/{treatment}", n, "control" if arm == "control" else "treated", value)
        for (n, stream, arm), values in groups.items()
        for treatment in ARMS[1:]
        for value in (values if arm in ("control", treatment) else ())
    ]
    write_rows("long.csv", LONG, rows)


def summaries(groups, *, running):
    for n, stream, arm in groups:
        values = np.concatenate([groups[t, stream, arm] for t in range(1 if running else n, n + 1)])
        variance = values.var(ddof=1) if len(values) > 1 else ""
        yield stream, n, arm, len(values), values.mean(), variance


def assert_same(shaped, plain, tolerance=1e-9):
    found, expected = (
        {row["stream"]: row for row in seqbh(f"analyze {line}").rows} for line in (shaped, plain)
    )
    assert found.keys() == expected.keys()
    for stream, row in expected.items():
        for name in "decision", "stop_time", "n_obs":
            assert found[stream][name] == row[name]
        statistics = [float(each["statistic"] or "nan") for each in (found[stream], row)]
        assert statistics[0] == pytest.approx(statistics[1], abs=tolerance, nan_ok=True)


@pytest.mark.parametrize("seed", range(3))
def test_treatments_filters_and_wide_rows(seed):
    groups, test = random_groups(seed), TESTS[seed % 3]
    write_comparisons(groups)
    rows = [(s, n, arm, x, "Y") for (n, s, arm), values in groups.items() for x in values]
    rows += [("d", "later", "z", "?", "N")] * 5
    np.random.default_rng(seed).shuffle(rows)
    write_rows("arms.csv", f"{LONG},kept", rows)
    assert_same(f"arms.csv --each-treatment --where kept=Y {test}", f"long.csv {test}")

    wide = [
        (n, arm, *(value if each == stream else "" for each in STREAMS))
        for (n, stream, arm), values in groups.items()
        for value in values
    ]
    write_rows("wide.csv", "n,arm,a,b,c", wide)
    live = "--wide --treatment y --treatment x --follow --K 6"
    assert_same(f"wide.csv {live} {test}", f"long.csv {test}")


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_summaries_in_rows_and_side_by_side(seed, running):
    centre = 1e9 * (seed % 2)
    groups, test = random_groups(seed, centre), TESTS[seed % 3]
    write_comparisons(groups)
    # A mean near 10⁹ is written to 10⁻⁷, and a statistic moves by up to 100 times its error.
    tolerance = 1e-4 if centre else 1e-9
    taken = f"--mean-col mean {'--cumulative' * running} {test}"
    rows = list(summaries(groups, running=running))
    write_rows("means.csv", "stream,n,arm,size,mean,var", rows)
    assert_same(
        f"means.csv --each-treatment --variance-col var {taken}", f"long.csv {test}", tolerance
    )

    cells = [(size, mean, variance and math.sqrt(variance)) for *_, size, mean, variance in rows]
    twins = [rows[i][:2] + cells[i] + cells[i + 1] + cells[i + 2] for i in range(0, len(rows), 3)]
    header = ",".join(f"{part}_{arm}" for arm in ARMS for part in ("size", "mean", "sd"))
    write_rows("twins.csv", f"stream,n,{header}", twins)
    side_by_side = "twins.csv --arm-suffixes _control,_x,_y --sd-col sd"
    assert_same(f"{side_by_side} {taken}", f"long.csv {test}", tolerance)


def test_a_running_summary_is_not_set_against_an_older_one():
    rows = [("a", n, 1000 * n, 1000 * n, n, n, 4, "" if n == 2 else 4) for n in (1, 2, 3)]
    write_rows("twins.csv", "stream,n,size_c,size_t,mean_c,mean_t,var_c,var_t", rows)
    shape = "--arm-suffixes _c,_t --mean-col mean --variance-col var --cumulative"
    (row,) = seqbh(f"analyze twins.csv {shape} {TESTS[0]}").rows
    assert (row["decision"], row["n_obs"]) == ("continue", "6000")
    assert float(row["estimate_unadjusted"]) == 0


def test_a_negative_variance():
    write_rows("means.csv", "stream,n,size,mean,var", [("a", 1, 5, 1, 1), ("a", 2, 5, 1, -1)])
    line = f"analyze means.csv --mean-col mean --variance-col var {TESTS[1]}"
    refused(line, 1, "row 3, column 'var'", "zero or more")


@pytest.mark.parametrize("seed", range(3))
def test_a_listing_is_a_coin_for_each_event(seed):
    """With twice the control's exposure, rate ratios of 1 and 3 give it chances of 2/3 and 6/7."""
    rng = np.random.default_rng(seed)
    events = [
        (term, n, arm, f"{arm}{rng.integers(40)}")
        for n in range(60)
        for term, share in zip(STREAMS, (0.5, 0.7, 0.95), strict=True)
        for arm in ["drug" if rng.random() < share else "placebo"]
    ]
    write_rows("events.csv", "stream,n,arm,who", events)
    firsts = {(term, who): (term, n, int(arm == "drug")) for term, n, arm, who in events[::-1]}
    write_rows("coins.csv", "stream,n,value", firsts.values())
    listing = "events.csv --events --arm-size drug=80 --arm-size placebo=40 --subject-col who"
    coins = f"coins.csv --family bernoulli --null {2 / 3} --alt {6 / 7}"
    assert_same(f"{listing} {COUNTS}", coins)
    assert "Fix --K" in seqbh(f"analyze {listing} {COUNTS}").err

    for planned in "", "--exposure-ratio 2":
        assert seqbh(f"design --K 3 {COUNTS} --arms 2 {planned} -o saved.json").status == 0
        assert_same(f"{listing} --design saved.json --follow", coins)
    assert "Fix --K" not in seqbh(f"analyze {listing} --design saved.json").err
    totals = listing.replace("--subject-col who", "--cumulative")
    refused(f"analyze {totals} {COUNTS}", 2, "one event")
    # Calibrated values, unlike Wald's, hold only for the ratio that they were made for.
    plan = "--exposure-ratio 2 --boundary pocock --looks 10,20"
    assert seqbh(f"design --K 3 {COUNTS} --arms 2 {plan} -o saved.json").status == 0
    other = listing.replace("=80", "=90")
    refused(f"analyze {other} --design saved.json", 2, "--exposure-ratio is 2 in the design")


def test_a_plain_streams_hypothesis_serves_its_treatments():
    groups = random_groups(0)
    write_comparisons(groups)
    rows = [(s, n, arm, x) for (n, s, arm), values in groups.items() for x in values]
    write_rows("arms.csv", LONG, rows)
    alts = {"a/y": 0.5, "a": 1, "b": 2, "c/x": 0.7, "c/y": 0.9}
    write_rows("short.csv", "stream,alt", alts.items())
    in_full = {"a/x": 1, "b/x": 2, "b/y": 2} | {name: alts[name] for name in alts if "/" in name}
    write_rows("full.csv", "stream,alt", in_full.items())
    test = "--family normal --null 0 --sd 1 --hypotheses"
    assert_same(f"arms.csv --each-treatment {test} short.csv", f"long.csv {test} full.csv")


def test_a_wide_table_takes_its_streams_from_the_hypotheses():
    Path("some.csv").write_text("stream,alt\nsleep,5\npain,5\n")
    common = "{samples}/two_arm.csv --wide --family normal --null 0 --sd 10"
    assert_same(f"{common} --hypotheses some.csv", f"{common} --alt 5 --columns pain,sleep")


def test_the_json_records_the_filter():
    write_rows("rows.csv", "stream,n,value", [("a", n, 1) for n in range(1, 6)])
    result = seqbh(f"analyze rows.csv --where 'n>2' {COUNTS} --format json")
    assert json.loads(result.out)["input"]["where"] == [{"condition": "n>2", "rows_left_out": 2}]
    assert "--where kept 3 of 5 rows" in result.err


def test_means_are_not_sums():
    """Each look adds 500 × (0.4 × 0.5 − 0.4²/2) / 5² = 2.4 to the log-likelihood ratio."""
    test = "analyze {reference}/exported/means.csv --family normal --null 0 --alt .4"
    (row,) = seqbh(f"{test} --mean-col mean").rows
    assert (row["decision"], row["stop_time"]) == ("reject", "2")
    assert float(row["statistic"]) == pytest.approx(4.8)
    assert "--mean-col" in seqbh(f"{test} --value-col mean").err


def test_censored_times_are_not_events():
    test = "analyze {reference}/exported/censored.csv --family exponential --null 12 --alt 8"
    (row,) = seqbh(f"{test} --event-col status").rows
    assert (row["decision"], row["stop_time"]) == ("accept", "15")
    assert float(row["statistic"]) == pytest.approx(-1.74, abs=0.005)
    assert "--event-col" in seqbh(test).err


def test_an_empty_arm_column():
    test = (
        "analyze {reference}/exported/empty_arm.csv --wide --family normal --null 0 --alt 5 --sd 10"
    )
    assert "the arm column is empty" in seqbh(test).err
    refused(f"{test} --arm-col arm", 1, "no row has an arm")


def test_simulated_bounded_data_carry_their_range():
    test = "--procedure rejective --boundary anytime:50"
    hypothesis = "--family bounded --range -1,2.5 --null 0"
    drawn = seqbh(f"simulate --K 2 --K0 2 {hypothesis} {test} --max-n 50 --emit-data drawn.csv")
    assert drawn.status == 0, drawn.err
    assert "range -1,2.5" in seqbh(f"analyze drawn.csv {test}").err
