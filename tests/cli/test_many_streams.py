"""The short cuts for many treatments, and for a K of millions, change no result."""

import json
import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from seqbh_cli.core.replaying.intake import shared_controls
from seqbh_cli.core.rules import StepUp
from seqbh_cli.files.rows import comparisons
from tests.support.commands import refused, seqbh, write_rows

ARMS = ["control", *"uvwxyz"]
EACH = "analyze arms.csv --each-treatment"
T = "--family t --null 0 --procedure rejective --boundary anytime:100"
COIN = "--family bernoulli --null 1 --alt 2.5"


def trial(kind, count=3000, times=12):
    """Two outcomes in seven arms, with missing values, and subjects who come again."""
    rng = np.random.default_rng(1)
    arm = np.where(rng.random(count) < 0.5, 0, rng.integers(1, len(ARMS), count))
    effect, size = arm % 2, rng.integers(1, 4, count)
    value = {
        "normal": rng.normal(0.6 * effect),
        "huge": 1e6 + rng.normal(0.6 * effect),
        "flat": np.full(count, 0.1),
        "coin": rng.random(count) < 0.3 + 0.25 * effect,
        "sized": rng.binomial(size, 0.3 + 0.25 * effect),
    }[kind].astype(object)
    value[rng.random(count) < 0.02] = ""
    columns = [rng.choice(["a", "b"], count), np.arange(count) * times // count + 1]
    columns += [np.take(ARMS, arm), value, 1000 * arm + rng.integers(300, size=count)]
    header = "stream,n,arm,value,user_id" + ",size" * (kind == "sized")
    return header, [list(row) for row in zip(*columns, *[size] * (kind == "sized"), strict=True)]


def assert_same_as_copying(line, monkeypatch, *, is_shared=True):
    summed, plain = [], shared_controls.controls_summed

    def spy(rows):
        summed.append(rows.copies is not None)
        return plain(rows)

    monkeypatch.setattr("seqbh_cli.core.replaying.replay.controls_summed", spy)
    found = seqbh(line)
    assert any(summed) == is_shared
    monkeypatch.setattr(comparisons, "FEW_TREATMENTS", len(ARMS))
    expected = seqbh(line)
    assert found.err == expected.err
    for row, copied in zip(found.rows, expected.rows, strict=True):
        for name, cell in copied.items():
            assert row[name] == cell or float(row[name]) == pytest.approx(float(cell), abs=1e-7)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("normal", T),
        ("huge", f"{T} --variances welch --look-at 3,7,10"),
        ("flat", T),
        ("normal", "--family normal --null 0 --alt .6 --max-n 900 --boundary ld-obf --final"),
        ("coin", f"{COIN} --look-every 5"),
        ("sized", COIN),
    ],
)
def test_summing_a_control_gives_what_copying_it_does(kind, options, monkeypatch):
    write_rows("arms.csv", *trial(kind))
    assert_same_as_copying(f"{EACH} {options}", monkeypatch)


@pytest.mark.parametrize("options", [f"{T} --stratified", f"{T} --subject-col user_id"])
def test_a_test_that_needs_the_rows_gets_copies(options, monkeypatch):
    header, rows = trial("normal")
    write_rows("arms.csv", header, rows[::-1])
    assert_same_as_copying(f"{EACH} {options}", monkeypatch, is_shared=False)


@pytest.mark.parametrize("is_shared", [True, False])
def test_a_table_may_list_the_comparisons_in_another_order(is_shared, monkeypatch):
    write_rows("arms.csv", *trial("normal"))
    arms = ARMS[1:] if is_shared else ARMS[:0:-1]
    listed = [(f"{stream}/{arm}", ord(arm) / 200) for stream in "ba" for arm in arms]
    write_rows("table.csv", "stream,alt", listed)
    line = f"{EACH} --hypotheses table.csv --family normal --null 0"
    assert_same_as_copying(line, monkeypatch, is_shared=is_shared)


def test_the_checks_sample_the_same_rows_of_long_times(monkeypatch):
    header, rows = trial("normal", count=40_000, times=4)
    for row in rows:
        row[3] = row[3] and 2 * row[3]
    write_rows("arms.csv", header, rows)
    line = f"{EACH} --family normal --null 0 --alt .1"
    assert "dispersion" in seqbh(line).err
    assert_same_as_copying(line, monkeypatch)


def test_a_control_of_many_arms_is_never_held_once_for_each():
    rng, count, arms = np.random.default_rng(0), 20_000, 200
    arm = np.where(rng.random(count) < 0.5, "control", rng.integers(arms, size=count).astype(str))
    rows = zip(arm, rng.normal(size=count), strict=True)
    write_rows("arms.csv", "stream,n,arm,value", [("a", 1, *row) for row in rows])
    assert seqbh(f"{EACH} {T}").status == 0  # so that imports are not counted
    tracemalloc.start()
    seqbh(f"{EACH} {T}")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 16 * arms * count / 2  # a copy's value and stream alone


def test_a_fault_in_a_shared_row_is_placed():
    header, rows = trial("coin")
    rows[2000][2:4] = "control", 7
    write_rows("arms.csv", header, [[*row[:3], row[3] and int(row[3]), row[4]] for row in rows])
    refused(f"{EACH} {COIN}", 1, "2002", "got 7")


def test_absent_streams_count_in_K_but_are_not_held():
    """BH on the likelihood ratios x log 20 − 19·expected, which are e-values."""
    K, counts = 10_000_000, [12, 9, 7, 6, 1]
    write_rows("seen.csv", "stream,value,size", [(k, x, 0.1) for k, x in enumerate(counts)])
    line = f"analyze seen.csv --family poisson --null 1 --alt 20 --K {K} --final --report seen.html"
    tracemalloc.start()
    result = seqbh(f"{line} --procedure rejective --boundary conservative")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3 * 8 * K  # the critical values, and the thresholds made from them
    p = [math.exp(1.9 - x * math.log(20)) for x in counts]
    adjusted = [min(1, *(p[j] * K / (j + 1) for j in range(k, 5))) for k in range(5)]
    assert list(map(float, result.column("p_adjusted"))) == pytest.approx(adjusted)
    assert result.column("decision") == ["reject" if q <= 0.05 else "accept" for q in adjusted]
    assert float(result.rows[0]["boundary"]) == pytest.approx(math.log(K / (3 * 0.05)))


def test_a_result_records_a_design_of_millions_without_its_values():
    write_rows("seen.csv", "stream,n,value", [("a", 1, 30), ("b", 1, 1)])
    line = "analyze seen.csv --family poisson --null 1 --alt 3 --K 2000001"
    assert seqbh(f"{line} -o first.json").status == 0
    assert json.loads(Path("first.json").read_text())["design"]["tables"] == [{"boundary": "wald"}]
    again = seqbh(f"{line} --previous first.json --fail-on changed")
    assert again.column("decision") == ["reject", "continue"]


def test_the_dependence_factor_of_millions_is_the_harmonic_sum():
    K = 2_000_001
    assert StepUp().dependence_factor(K) == pytest.approx(np.sum(1 / np.arange(1, K + 1)), 1e-13)


@pytest.mark.parametrize("command", ["design", "simulate"])
def test_commands_that_hold_every_stream_refuse_millions(command):
    refused(f"{command} --K 3000000 {COIN} --arms 2", 2, "2,000,000")
