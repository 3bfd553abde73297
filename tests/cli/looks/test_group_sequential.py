"""Looks, spending at the sizes reached, and two arms, through the command."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

from tests.support.commands import REFERENCE, read_csv, refused, seqbh, write_rows

Z = "analyze d.csv --family z --procedure rejective --alpha .025"
CASES = json.loads((REFERENCE / "published_boundaries.json").read_text())["cases"]
PUBLISHED = {case["id"]: case["expected"].get("upper_z") for case in CASES}


def in_force(line):
    return [float(row["upper"]) for row in read_csv(seqbh(f"{line} --trace - -o out.csv").out)]


def second_boundary(first, information, total):
    """The second of two values that together spend `total`, by bivariate normal integration."""
    rho = np.sqrt(information[0] / information[1])

    def spent(value):
        z = np.linspace(-9, first, 20_001)
        tail = stats.norm.sf((value - rho * z) / np.sqrt(1 - rho**2))
        return stats.norm.sf(first) + np.trapezoid(stats.norm.pdf(z) * tail, z)

    return optimize.brentq(lambda value: spent(value) - total, 1, 5)


def ld_pocock(fraction):
    return 0.025 * np.log1p((np.e - 1) * fraction)


def test_spending_at_the_sizes_reached_gives_the_published_values():
    write_rows("d.csv", "stream,n,value", [["a", 40, 0], ["a", 70, 0]])
    values = in_force(f"{Z} --boundary ld-pocock --max-n 100")
    assert values == pytest.approx(PUBLISHED["ldpocock_interim_only"], abs=1e-6)


@pytest.mark.parametrize(("last", "option"), [(70, "--final"), (130, ""), (100, "")])
def test_a_last_look_that_runs_under_or_over_spends_the_remainder(last, option):
    write_rows("d.csv", "stream,n,value", [["a", 40, 0], ["a", last, 0]])
    first = stats.norm.isf(ld_pocock(0.4))
    line = f"{Z} --boundary ld-pocock --max-n 100 {option}"
    assert in_force(line) == pytest.approx(
        [first, second_boundary(first, (40, last), 0.025)], abs=1e-5
    )
    assert seqbh(line).column("decision") == ["accept"]


def test_final_spends_the_remainder_of_a_stream_that_ended_earlier():
    # 2.3 is below the first look's value for s = 1, and above z(α/2) = 2.24.
    write_rows("d.csv", "stream,n,value", [["a", 40, 2.3], ["b", 40, 0], ["b", 60, 0]])
    line = f"{Z} --boundary ld-obf --max-n 100"
    assert seqbh(line).column("decision") == ["continue", "continue"]
    [a, b] = seqbh(f"{line} --final").rows
    assert (a["decision"], a["stop_time"], b["decision"]) == ("reject", "60", "accept")
    assert float(a["boundary"]) == pytest.approx(stats.norm.isf(0.0125), abs=1e-6)


def test_spending_follows_the_information_when_the_allocation_changes():
    rows = [
        ["a", 1, 0, 45, "control"],
        ["a", 1, 0, 5, "drug"],
        ["a", 2, 0, 5, "control"],
        ["a", 2, 0, 45, "drug"],
    ]
    write_rows("d.csv", "stream,n,value,size,arm", rows)
    line = "analyze d.csv --family normal --null 0 --procedure rejective --alpha .025"
    first = stats.norm.isf(ld_pocock(0.5))
    expected = [first, second_boundary(first, (45 * 5 / 50, 25), 0.025)]
    assert in_force(f"{line} --boundary ld-pocock --max-n 100") == pytest.approx(expected, abs=1e-5)
    assert "assumes that it is constant" in seqbh(f"{line} --looks 50,100").err


def test_a_group_that_overshoots_a_calibrated_size_draws_a_warning():
    write_rows("d.csv", "stream,n,value,size", [["a", 1, 0, 12], ["a", 2, 0, 8]])
    line = "analyze d.csv --family normal --null 0 --alt 1 --procedure rejective --looks 10,20"
    warning = seqbh(f"{line} --boundary pocock --quiet").err
    assert "overshoot of 2 (20.0%)" in warning and "--boundary ld-obf" in warning
    assert seqbh(f"{line} --quiet").err == ""  # Wald's values assume no sizes


def test_a_file_sorted_by_arm_equals_one_in_order_of_arrival():
    rng = np.random.default_rng(6)
    arms = np.where(rng.random(150) < 0.67, "drug", "placebo")
    rows = [["a", n, rng.normal(arm == "drug"), arm] for n, arm in enumerate(arms, 1)]
    line = "analyze d.csv --family t --null 0 --alt .7 --looks 50,100,150"
    results = []
    for arranged in rows, sorted(rows, key=lambda row: row[3]):
        write_rows("d.csv", "stream,n,value,arm", arranged)
        results += seqbh(line).rows
    assert results[0] == results[1] and results[0]["decision"] == "reject"
    n = int(results[0]["n_obs"])
    values = np.array([row[2] for row in rows[:n]])
    t = stats.ttest_ind(values[arms[:n] == "drug"], values[arms[:n] != "drug"]).statistic
    assert float(results[0]["statistic"]) == pytest.approx(np.sqrt(n * np.log1p(t**2 / (n - 2))))


def test_an_arm_that_is_still_empty_leaves_the_stream_open():
    write_rows("d.csv", "stream,n,value,arm", [["a", n, n % 2, "placebo"] for n in range(40)])
    result = seqbh("analyze d.csv --family bernoulli --null 1 --alt 2 --control placebo")
    assert (result.rows[0]["decision"], result.rows[0]["statistic"]) == ("continue", "")
    assert "no statistic" in result.err


def test_vector_observations_use_their_covariance():
    write_rows("d.csv", "stream,n,x,y", [["a", 1, 1.0, 2.0], ["a", 2, "", 5], ["a", 3, 0.5, -1.0]])
    write_rows("cov.csv", "x,y", [[2, 0.5], [0.5, 1]])
    result = seqbh(
        "analyze d.csv --value-col x --value-col y --family normal --null 0 --alt 1,.5 "
        "--value-cov cov.csv"
    )
    null, alt = (
        stats.multivariate_normal(mean, [[2, 0.5], [0.5, 1]]) for mean in ([0, 0], [1, 0.5])
    )
    data = [[1.0, 2.0], [0.5, -1.0]]
    assert float(result.rows[0]["statistic"]) == pytest.approx(
        (alt.logpdf(data) - null.logpdf(data)).sum()
    )
    assert "Skipped 1 row" in result.err


@pytest.mark.parametrize("blank", [0, 2])
def test_one_blank_arm_never_pools_the_others(blank):
    rows = [["a", n, 20, 100, arm] for n, arm in enumerate(["control", "drug", "drug", "control"])]
    rows[blank][-1] = ""
    write_rows("d.csv", "stream,n,value,size,arm", rows)
    refused("analyze d.csv --family poisson --null 1 --alt .5", 1, f"row {blank + 2}", "an arm")


def test_streams_with_and_without_arms_mix():
    write_rows(
        "d.csv",
        "stream,n,value,arm",
        [["a", 1, 5, "control"], ["a", 1, 7, "drug"], ["b", 1, 5, ""]],
    )
    result = seqbh("analyze d.csv --family normal --null 0 --alt 1 --sd 9")
    assert result.column("estimate_unadjusted") == ["2.0", "5.0"]


@pytest.mark.parametrize(
    ("hypothesis", "total", "edge"),
    [
        ("poisson --null 1 --alt 2", 10, "0.5"),
        ("exponential --null 1 --alt 4", 20, "0.25"),
        ("bernoulli --null .2 --alt .5", 0, "0.05882"),  # the odds go from 1/4 to 1, or to 1/16
        ("bernoulli --null .8 --alt .6", 100, "0.9143"),
    ],
)
def test_two_sided_keeps_both_sides_where_the_plain_mirror_is_impossible(hypothesis, total, edge):
    write_rows("d.csv", "stream,n,value,size", [["a", 1, total, 100]])
    options = f"--family {hypothesis} --direction two-sided --looks 100"
    assert seqbh(f"analyze d.csv {options}").column("decision") == ["reject"]
    assert f" or {edge}:" in seqbh(f"design --K 1 {options}").err


def test_statistics_numbered_by_their_looks_draw_a_warning_whose_remedy_works():
    write_rows("cv.csv", "s,n,B", [[1, 50, 3.47], [1, 100, 2.45], [1, 150, 2.0]])
    write_rows("d.csv", "stream,n,value", [["a", 50, 1.0], ["a", 100, 2.1], ["a", 150, 1.2]])
    line = "analyze d.csv --family statistic --procedure rejective --critical-values cv.csv -q"
    for options in "", "--size-col n --time-col n":
        assert "--cumulative" in seqbh(f"{line} {options}").err
    result = seqbh(f"{line} --cumulative --size-col n --time-col n")
    assert (result.column("decision"), result.column("boundary"), result.err) == (
        ["accept"],
        ["2.0"],
        "",
    )


def test_an_open_z_is_explained_on_each_boundarys_own_scale():
    write_rows("d.csv", "stream,n,value", [["a", 100, 1.4], ["a", 120, 0.3]])
    text = seqbh(
        "analyze d.csv --family z --alt .3 --looks 100,200 --alpha .025 --beta .025 --explain a"
    ).out
    # Against G it is 1.4 - 0.3√100, and O'Brien and Fleming's first value of two is 2.7965.
    for part in "against null was 1.4", "against alt was -1.6", "1.397 higher", "1.197 lower":
        assert part in text


def test_a_small_noisy_arm_draws_a_warning():
    def warnings(control_sd):
        rows = [["a", 1, control_sd * (-1) ** n, "control"] for n in range(30)]
        write_rows(
            "d.csv", "stream,n,value,arm", rows + [["a", 1, (-1) ** n, "drug"] for n in range(90)]
        )
        return seqbh("analyze d.csv --family t --null 0 --alt 1 --looks 120 -q").err

    assert "variances check" in warnings(2) and warnings(1) == ""
