"""seqbh simulate: its options, and that analyze agrees with it."""

import re
from pathlib import Path

import pytest

from tests.support.commands import COIN, read_csv, refused, seqbh, write_rows

MIXED = """stream,family,null,alt,sd,direction,arms
a,bernoulli,0.3,0.5,,,
b,t,0,0.8,1.5,,2
c,normal,5,4,2,two-sided,
d,poisson,1,0.5,,,2
e,z,0,0.4,,,
f,exponential,2,1,,,
g,bernoulli,1,4,,,2
"""
VECTORS = "--value-col value1 --value-col value2"


@pytest.mark.parametrize(
    ("design", "truth", "reading"),
    [
        (f"--K 8 {COIN}", "--K0 4", ""),
        (f"--K 8 {COIN} --crossings remembered --boundary calibrated", "--truth .5 --corr .4", ""),
        ("--hypotheses {samples}/endpoints.csv --max-n 60", "--K0 5 --corr .3", ""),
        (
            "--hypotheses {samples}/endpoints.csv --looks 20,45,90 --procedure rejective",
            "--K0 5",
            "",
        ),
        ("--hypotheses h.csv --looks 21,40,70", "--K0 3", ""),
        ("--hypotheses h.csv --max-n 24 --boundary ld-pocock", "--K0 3", ""),
        (
            "--K 4 --family normal --null 0 --alt 1 --arms 2 --looks 11,30,61",
            "--K0 2 --corr .5",
            "",
        ),
        (
            "--K 4 --family poisson --null 1 --procedure rejective --max-n 20.5",
            "--truth 1,1,2,3",
            "",
        ),
        ("--K 4 --family normal --null 0,1 --alt .5,.5 --sd 2", "--K0 2", VECTORS),
        (
            "--K 4 --family normal --null 0,1 --alt 1,0 --direction two-sided --max-n 30",
            "--K0 2 --corr .2",
            VECTORS,
        ),
    ],
)
def test_analyze_gets_from_the_simulated_data_what_simulate_did(design, truth, reading):
    Path("h.csv").write_text(MIXED)
    assert seqbh(f"design {design} -o d.json").status == 0
    for seed in range(4):
        data = ["s.csv", "s.parquet"][seed % 2]
        simulated = seqbh(
            f"simulate --design d.json {truth} --reps 1 --seed {seed} "
            f"--per-stream --emit-data {data}"
        ).rows
        analysed = seqbh(f"analyze {data} --design d.json {reading}").rows
        expected = {
            row["stream"]: (
                float(row["stream_en"]),
                *(d for d in ("reject", "accept", "undecided") if row[f"p_{d}"] == "1.0"),
            )
            for row in simulated
        }
        assert {
            row["stream"]: (float(row["n_obs"]), row["decision"]) for row in analysed
        } == expected


def test_emitted_data_describes_itself_and_changes_no_result():
    line = "simulate --hypotheses {samples}/endpoints.csv --K0 4 --reps 50 --seed 3"
    assert seqbh(f"{line} --emit-data s.csv").out == seqbh(line).out
    assert set(seqbh("analyze s.csv").column("decision")) == {"reject", "accept"}


@pytest.mark.parametrize("jobs", [1, 2])
def test_discordant_pairs_are_not_emitted(jobs):
    line = "simulate --K 4 --family bernoulli --arms 2 --paired --alt 4 --K0 2 --emit-data s.csv"
    refused(f"{line} --jobs {jobs}", 2, "--emit-data has no rows")


def test_the_reported_seed_repeats_the_run_whatever_the_jobs():
    line = (
        "simulate --K 40 --K0 20 --reps 8000 --family normal --null 0 --alt 1 --corr .3 --fixed-n 9"
    )
    first = seqbh(line)
    [seed] = re.findall(r"--seed (\d+)", first.err)
    assert [seqbh(f"{line} --seed {seed} --jobs {jobs}").out for jobs in (1, 3)] == [first.out] * 2


def test_the_default_is_a_sweep_of_the_papers_example():
    result = seqbh("simulate --K 3 --reps 100")
    assert result.column("K0") == ["0", "1", "2", "3"] and "bernoulli 0.4 against 0.6" in result.err
    assert result.out.startswith("K,K0,reps,fdr,fdr_se,fdr_bound,fnr,fnr_se,fnr_bound,en,en_se,")
    assert [float(each) for each in result.column("fnr_bound")] == pytest.approx(
        [0.2, 0.4 / 3, 0.2 / 3, 0]
    )


def test_what_is_undefined_is_empty():
    [row] = seqbh("simulate --K 4 --truth .5 --reps 100 --compare-fixed").rows
    assert {row[name] for name in ("fdr", "fnr", "fdr_se", "fdr_bound", "power", "fixed_n")} == {""}
    assert float(row["en"]) > 100
    [row] = seqbh("simulate --K 4 --K0 4 --reps 100 --compare-fixed").rows
    assert {row[name] for name in ("fixed_n", "fixed_fdr", "fixed_fnr", "savings", "power")} == {""}
    [row] = seqbh("simulate --K 4 --K0 2 --reps 100 --procedure rejective --max-n 20").rows
    assert row["fnr_bound"] == "" and float(row["fnr"]) > 0


def test_each_stream_can_have_its_own_baseline():
    line = "simulate --K 2 --K0 2 --family bernoulli --arms 2 --null 1 --procedure rejective"
    seqbh(f"{line} --looks 20000 --baseline .1,.7 --reps 1 --seed 1 --emit-data s.csv")
    rates = [float(row["value"]) / 10_000 for row in read_csv(Path("s.csv").read_text())]
    assert rates == pytest.approx([0.1, 0.7] * 2, abs=0.02)
    refused(f"{line} --looks 20 --baseline .1,1", 2, "--baseline 1 ")


def test_no_fnr_bound_is_claimed_above_alt_sd():
    line = "simulate --K 2 --K0 0 --family t --null 0 --alt 1 --alt-sd 1 --looks 10,20 --reps 50"
    assert seqbh(line).column("fnr_bound") == ["0.2"]
    result = seqbh(f"{line} --sd 2")
    assert result.column("fnr_bound") == [""] and "Warning: The true sd" in result.err


def test_a_design_cannot_save_by_deciding_nothing():
    [row] = seqbh("simulate --K 10 --K0 5 --max-n 20 --compare-fixed --reps 2000 --seed 1").rows
    assert float(row["undecided"]) > 0.8 and int(row["fixed_n"]) <= 20


def test_a_covariance_that_names_its_streams_is_matched_by_name():
    write_rows("h.csv", "stream,sd", [["a", 1], ["b", 3]])
    write_rows("cov.csv", ",b,a", [["b", 9, 1], ["a", 1, 1]])
    line = "simulate --hypotheses h.csv --family normal --null 0 --alt 1 --reps 50 --cov cov.csv -q"
    assert seqbh(line)[::2] == (0, "")
    write_rows("cov.csv", "9,1", [[1, 1]])
    assert "wrong variance" in seqbh(line).err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", ["--K"]),
        ("--K 3 --procedure rejective", ["never end", "--max-n"]),
        ("--K 3 --K0 4", ["--K0"]),
        ("--K 3 --K0 1 --truth .4", ["not both"]),
        ("--K 3 --truth .4,.6", ["--truth", "3"]),
        ("--K 3 --truth 1.5", ["--truth", "probability"]),
        ("--K 3 --truth nan", ["--truth"]),
        ("--K 3 --corr -.6", ["-0.5", "semi-definite"]),
        ("--K 3 --corr nan", ["--corr"]),
        ("--K 3 --reps 0", ["--reps"]),
        ("--K 3 --seed -1", ["--seed"]),
        ("--K 3 --baseline .2", ["two arms"]),
        ("--K 3 --null .1 --alt .2", ["--family"]),
        ("--K 3 --family llr", ["ready statistic"]),
        ("--K 3 --family normal --null 0 --procedure rejective --looks 9 --K0 1", ["--truth"]),
    ],
)
def test_wrong_usage(options, words):
    refused(f"simulate {options}", 2, *words)


@pytest.mark.parametrize(
    ("rows", "word"),
    [
        ([[1, 2], [2, 1]], "semi-definite"),
        ([[1, 0.5], [0.2, 1]], "symmetric"),
        ([[0, 0], [0, 1]], "positive"),
    ],
)
def test_a_bad_covariance_is_refused(rows, word):
    write_rows("cov.csv", "a,b", rows)
    refused("simulate --cov cov.csv", 1, word)
