"""seqbh analyze: answers, which design it uses, and what it refuses."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.commands import (
    COIN,
    REFERENCE,
    SAMPLES,
    process,
    read_csv,
    refused,
    seqbh,
    write_rows,
)
from tests.support.studies import random_study

SMALL = f"analyze {{samples}}/small.csv {COIN}"
TRIAL = "analyze {samples}/trial.parquet"


@pytest.mark.parametrize(
    ("options", "answer"),
    [("", "sequential"), ("--procedure rejective --final", "rejective-final")],
)
def test_reference_study(options, answer):
    rows = seqbh(f"analyze {{reference}}/mixed.csv {options}").rows
    expected = read_csv((REFERENCE / "answers" / f"mixed.{answer}.csv").read_text())
    for row, right in zip(rows, expected, strict=True):
        assert float(row["statistic"]) == pytest.approx(float(right.pop("statistic")), abs=1e-6)
        assert {name: row[name] for name in right} == right


def test_the_sample_trial_shows_each_outcome():
    result = seqbh(TRIAL)
    assert set(result.column("decision")) == {"reject", "accept", "continue"}
    assert result.out.startswith("stream,decision,stop_time,n_obs,statistic,boundary,stage,")
    assert "Skipped" in result.err
    assert seqbh(f"{TRIAL} --quiet").err == ""


@pytest.mark.parametrize("seed", range(8))
def test_csv_and_parquet_in_any_row_order_give_the_same_bytes(seed):
    rng = np.random.default_rng(seed)
    rows, hypotheses = random_study(rng)
    fields = "family", "null", "alt", "sd"
    write_rows(
        "h.csv",
        "stream," + ",".join(fields),
        ([k, *map(h.get, fields)] for k, h in hypotheses.items()),
    )
    write_rows("data.csv", "stream,n,value,size", rows)
    columns = zip(*(rows[index] for index in rng.permutation(len(rows))), strict=True)
    table = pa.table(list(map(list, columns)), names=["stream", "n", "value", "size"])
    pq.write_table(table, "data.parquet", row_group_size=17)
    first, second = (
        seqbh(f"analyze data.{kind} --hypotheses h.csv") for kind in ("csv", "parquet")
    )
    assert first.rows == second.rows


def test_design_and_data_come_through_pipes():
    expected = seqbh(TRIAL).out
    design = process("design --hypotheses {samples}/endpoints.csv -o -").out
    assert process(f"{TRIAL} --design -", design.encode()).out == expected
    parquet = (SAMPLES / "trial.parquet").read_bytes()
    assert process("analyze -", parquet).out == expected
    refused("analyze - --design -", 2, "standard input")


def test_design_json_is_used_unless_a_procedure_option_is_given():
    assert "from the options" in seqbh(SMALL).err
    seqbh("design --K 5 --alpha .01")
    used = seqbh(SMALL)
    assert "./design.json" in used.err and "FDR ≤ 0.01" in used.err
    explained = f"--explain {used.column('stream')[0]}"
    assert "alpha = 0.01" in seqbh(f"{SMALL} {explained}").err
    assert "Warning: The data have 3 streams, fewer than K = 5" in used.err
    assert used.rows == seqbh(f"{SMALL} --K 5 --alpha .01").rows
    refused("analyze {samples}/small.csv --beta .2", 2, "passed over", "--family")
    passed = seqbh(f"{SMALL} --beta .2 {explained}")
    assert "passed over" in passed.err and "K = 3" in passed.err


def test_what_disagrees_with_a_design_is_refused():
    seqbh(f"design --K 3 {COIN} -o d.json")
    assert seqbh(f"{SMALL} --design d.json --alpha .05 --boundary wald --rho 0").status == 0
    refused(f"{SMALL} --design d.json --alpha .1", 2, "--alpha is 0.1", "0.05")
    refused(f"{SMALL} --design d.json --max-n 9", 2, "--max-n is 9", "none")
    refused(f"{SMALL} --design d.json --alt .7", 2, "0.6 in the design", "0.7")
    refused(f"{SMALL} --design d.json --direction two-sided", 2, "--direction")
    refused(f"{TRIAL} --design d.json", 1, "10 streams", "K = 3")
    seqbh("design --hypotheses {samples}/endpoints.csv -o named.json")
    refused("analyze {samples}/small.csv --design named.json", 1, "'checkout'", "not in the design")
    seqbh("design --K 3 --procedure rejective -o any.json")
    for family in "t --null 0", "pvalue", "statistic", "normal --null 0":
        refused(
            f"analyze {{samples}}/small.csv --design any.json --family {family}", 2, "no family"
        )


def test_a_one_arm_design_never_pools_two_arms_silently():
    seqbh("design --K 5 --family normal --null 0 --alt 5 --sd 10")
    line = "analyze {samples}/two_arm.csv --wide"
    refused(line, 2, "--arms is 1 in the design, but 2")
    assert seqbh(f"{line} --arms 1").status == 0


def test_edited_values_are_used():
    seqbh("design --K 3")
    document = json.loads(Path("design.json").read_text())
    document["streams"][0]["B"] = [1.0, 1.0, 1.0]
    Path("design.json").write_text(json.dumps(document))
    refused(SMALL, 1, "no names")
    for entry, name in zip(document["streams"], ["signup", "search", "checkout"], strict=True):
        entry["name"] = name
    Path("design.json").write_text(json.dumps(document))
    result = seqbh(SMALL)
    assert [row["stream"] for row in result.rows if row["boundary"] == "1.0"] == ["signup"]
    assert "easier to cross" in result.err


def test_a_named_stream_without_data_stays_open_and_keeps_the_study_open():
    write_rows("h.csv", "stream,alt", [["a", 0.6], ["b", ""]])
    write_rows("d.csv", "stream,n,value", [["a", 1, 1], ["a", 2, 0]])
    result = seqbh(
        "analyze d.csv --hypotheses h.csv --family bernoulli --null .4 --alt .7 --max-n 2"
    )
    assert [(row["decision"], row["n_obs"]) for row in result.rows] == [
        ("continue", "2"),
        ("continue", "0"),
    ]
    assert result.rows[1]["statistic"] == "" and "fewer than K" in result.err


def test_all_that_is_missing_is_said_at_once():
    write_rows("d.csv", "user,visit_date,revenue", [[1, "2025-01-01", 2]])
    options = "--stream-col", "--value-col", "--time-col", "--family", "--null", "--alt"
    refused("analyze d.csv", 1, *options, "\n  seqbh init d.csv")
    refused("analyze {samples}/small.csv", 2, *options[3:], "seqbh init")
    assert "--family" not in seqbh(f"analyze d.csv {COIN}").err


def test_an_option_that_every_stream_overrides_draws_a_warning():
    assert "Warning: --null is not used" in seqbh(f"{TRIAL} --null 0.77").err


@pytest.mark.parametrize(
    ("header", "rows", "options", "words"),
    [
        ("stream,n,value", [["a", 1, 1], ["a", 2, 2]], COIN, ["d.csv, row 3", "'value'", "got 2"]),
        ("stream,n,value", [["a", n, 1] for n in range(60)] + [["a", 99, 0.5]], COIN, ["row 62"]),
        ("stream,n,value", [["a", 1, -3]], "--family poisson --null 1 --alt 2", ["negative"]),
        ("stream,n,value", [["a", 1, 1.5]], "--family poisson --null 1 --alt 2", ["whole"]),
        ("stream,n,value", [["a", 1, -1]], "--family exponential --null 1 --alt 2", ["negative"]),
        ("stream,n,value", [["a", 1, "inf"]], "--family llr", ["row 2"]),
        ("stream,n,value", [["a", 1, 1e200]], "--family normal --null 0 --alt 1", ["1e+200"]),
        ("stream,n,value", [["a", 1, 1], ["a", 1, 2]], "--family llr", ["row 3", "keep one row"]),
        ("stream,n,value", [["a", 1, 1.2]], "--family pvalue --procedure rejective", ["0 and 1"]),
        ("stream,n,value,size", [["a", 1, 4, 3]], COIN, ["got 4 with size 3"]),
        ("stream,n,value,size", [["a", 1, 1, 2.5]], COIN, ["'size'", "whole"]),
        ("stream,n,value,size", [["a", 1, 0, -2]], COIN, ["'size'", "-2"]),
        (
            "stream,n,value,size",
            [["a", 1, 1, 0]],
            "--family poisson --null 1 --alt 2",
            ["positive"],
        ),
        ("stream,n,value,size", [["a", 1, 1, 5], ["a", 2, 1, ""]], COIN, ["row 3", "some rows"]),
        (
            "stream,n,value,size",
            [["a", 1, 1, 2]],
            "--family t --null 0 --alt 1 --max-n 9",
            ["one obs"],
        ),
        (
            "stream,n,value,size",
            [["a", 1, 4, 9], ["a", 2, 3, 20]],
            f"{COIN} --cumulative",
            ["row 3", "fall"],
        ),
        (
            "stream,n,value,size",
            [["a", 2, 4, 9], ["a", 1, 3, 20]],
            f"{COIN} --cumulative",
            ["row 2", "fall"],
        ),
        (
            "stream,n,value,size",
            [["a", 1, 1, 9], ["a", 2, 1, 8]],
            "--family z --procedure rejective --max-n 20",
            ["grow"],
        ),
        (
            "stream,n,value,family,null,alt",
            [["a", 1, 1, "normal", 1, 1]],
            "",
            ["'a'", "equals", "d.csv"],
        ),
        (
            "stream,n,value",
            [["a", 1, 1]],
            "--family normal --null 0 --alt 1 --arms 2",
            ["--arm-col"],
        ),
        ("stream,n,value", [["a", 1, 1]], "--family normal --null 0,0 --alt 1,1", ["--value-col"]),
        ("stream,n,x", [["a", 1, 1]], f"{COIN} --value-col y", ["'y'", "'x'"]),
        ("stream,n,value", [["a", n, 1] for n in ("#REF!", 2, 3)], COIN, ["row 2", "#REF!"]),
        ("stream,n,value", [], COIN, ["d.csv"]),
    ],
)
def test_bad_data_is_refused_and_leaves_no_output(header, rows, options, words):
    write_rows("d.csv", header, rows)
    refused(f"analyze d.csv {options} -o out.csv --trace trace.csv", 1, *words)


@pytest.mark.parametrize("twin", ["Pain", "pa in", "pain.", "\x1b[32mpain\x1b[0m"])
def test_a_slip_in_a_name_never_changes_K_silently(twin):
    write_rows("d.csv", "stream,n,value", [["pain", 1, 1], [twin, 2, 1]])
    result = seqbh(f"analyze d.csv {COIN} --quiet")
    assert len(result.rows) == 2 and "differ only in" in result.err


@pytest.mark.parametrize(
    ("part", "column"),
    [("arm", name) for name in ("Group", "Treatment group", "study_arm", "TRT01P")]
    + [("size", name) for name in ("expected_count", "Person-years", "total", "n_patients")],
)
def test_an_unused_column_that_may_play_a_part_draws_a_warning(part, column):
    write_rows("d.csv", f"stream,n,value,{column}", [["a", 1, 5, 1], ["a", 1, 7, 2]])
    line = "analyze d.csv --family poisson --null 1 --alt 2 -q"
    assert f"--{part}-col" in seqbh(line).err and seqbh(f"{line} --{part}-col none").err == ""


def test_a_wide_file_with_a_likely_time_column_needs_a_choice():
    write_rows("d.csv", "visit_date,a,a_week_2", [["2025-01-01", 1, 0], ["2025-01-01", 0, 1]])
    refused(f"analyze d.csv --wide --columns a {COIN}", 1, "'visit_date'", "--time-col")
    assert seqbh(f"analyze d.csv --wide --columns a {COIN} --time-col none").status == 0


@pytest.mark.parametrize("rows", [20, 60, 91])
def test_an_earlier_export_beside_a_later_one_draws_a_warning(rows):
    lines = (SAMPLES / "small.csv").read_text().splitlines(keepends=True)
    Path("early.csv").write_text("".join(lines[: rows + 1]))
    Path("rest.csv").write_text("".join(lines[:1] + lines[rows + 1 :]))
    assert "come again" in seqbh(f"analyze early.csv {{samples}}/small.csv {COIN} -q").err
    assert seqbh(f"analyze early.csv rest.csv {COIN} -q").err == ""


def test_a_stream_at_the_horizon_is_said_to_take_no_more_data():
    write_rows("d.csv", "stream,n,value", [["a", 1, 1], ["a", 2, 1], ["b", 1, 1]])
    result = seqbh(f"analyze d.csv {COIN} --max-n 2 --explain a")
    assert "1 reached --max-n" in result.err and "no more data" in result.out


def test_an_arm_is_one_arm_however_its_accents_are_encoded():
    arms = ["placebo", "caf\u00e9", "cafe\u0301"]
    write_rows("d.csv", "stream,n,value,arm", [["a", 1, 1, arm] for arm in arms])
    assert seqbh("analyze d.csv --family normal --null 0 --alt 1").column("n_obs") == ["3"]


def test_fail_on_sets_the_status_after_writing():
    result = seqbh(f"{SMALL} --fail-on reject")
    assert (result.status, result.out) == (3, seqbh(SMALL).out)
    assert seqbh(f"{SMALL} --fail-on continue").status == 0
    assert seqbh(f"{TRIAL} --fail-on continue").status == 3
    assert seqbh(f"{TRIAL} --fail-on continue --final").status == 0


def test_own_critical_values_by_stream_and_look():
    values = {("a", 2): (9, 8), ("a", 4): (3, 2), ("b", 2): (1.5, 1), ("b", 4): (3, "")}
    cells = [[k, n, s, B[s - 1]] for (k, n), B in values.items() for s in (1, 2)]
    write_rows("cv.csv", "stream,n,s,B", cells)
    write_rows("d.csv", "stream,n,value", [[k, n, 2.5] for n in range(1, 5) for k in "ab"])
    line = "analyze d.csv --family statistic --critical-values cv.csv --procedure rejective"
    refused(line, 1, "out of order", "'b'")
    cells[-1][-1] = 3
    write_rows("cv.csv", "stream,n,s,B", cells)
    result = seqbh(line)
    assert list(zip(*map(result.column, ["stop_time", "boundary"]), strict=True)) == [
        ("4", "2.0"),
        ("2", "1.5"),
    ]
    refused(line.removesuffix("--procedure rejective"), 1, "no column A")
    write_rows("cv.csv", "stream,n,s,B", cells[1:])
    refused(line, 1, "no row for s = 1, n = 2, stream 'a'")


def test_explanations_name_the_value_and_the_decisions_behind_it():
    line = "analyze {reference}/mixed.csv --explain"
    text = seqbh(f"{line} response").out
    # Wald's B_3 at K = 6 is 3.6556, and falls and ldl were rejected at time 25.
    assert all(part in text for part in ("rejected at time 46", "B_3 = 3.6556", "'ldl', 'falls'"))
    assert "needed the strictest value" in seqbh(f"{line} infection").out
    text = seqbh(f"{line} recovery").out
    assert all(
        part in text for part in ("still open", "was 2.4", "B_4 = 3.3682", "0.9681 higher", "A_3")
    )
    assert "only because the study ended" in seqbh(f"{line} cd4 --procedure rejective --final").out
    refused(f"{line} recovry", 2, "Did you mean 'recovery'")


def test_a_remembered_crossing_is_explained_by_when_it_happened():
    write_rows(
        "d.csv", "stream,n,value", [["a", 1, 0.04], ["b", 1, 0.9], ["a", 2, 0.5], ["b", 2, 0.03]]
    )
    line = "analyze d.csv --family pvalue --procedure rejective --crossings remembered --explain a"
    assert (
        "At time 1 its p-value was 0.04, at or below the critical value B_2 = 0.05"
        in seqbh(line).out
    )
