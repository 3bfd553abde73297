"""What the end of a study does to the streams that are still open."""

import math
from pathlib import Path

import pytest
from scipy import stats

from tests.support.commands import seqbh, write_rows

RATES = "--family poisson --null 1 --procedure rejective"
MEAN = "--family normal --null 0 --procedure rejective --alpha .025"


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


def test_a_short_last_look_that_decides_is_no_overshoot_and_keeps_the_proof():
    write_rows("data.csv", "stream,n,value", [(s, n, 0.25) for n in range(1, 200) for s in "ab"])
    result = seqbh(f"analyze data.csv {MEAN} --alt .3 --looks 50,200 --final")
    assert result.column("decision") == ["reject"] * 2
    assert "Warning" not in result.err and "simultaneous outcomes" in result.err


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
