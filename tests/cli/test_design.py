"""seqbh design: its values, its summary, and what it refuses."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.support import paper
from tests.support.commands import COIN, REFERENCE, refused, seqbh

CASES = json.loads((REFERENCE / "published_boundaries.json").read_text())["cases"]
NAMES = {"obrien_fleming": "obrien-fleming", "wang_tsiatis": "wang-tsiatis"}


def design(options):
    result = seqbh(f"design {options} -o -")
    assert result.status == 0, result.err
    return json.loads(result.out, parse_constant=pytest.fail)


def test_the_file_holds_all_wald_values_and_is_reproducible():
    result = seqbh("design --K 10 --alpha .05 --beta .2")
    content = Path("design.json").read_bytes()
    document, (A, B) = json.loads(content), paper.wald_values(10, 0.05, 0.2, 0)
    assert (document["format"], document["version"], result.out) == ("seqbh-design", 1, "")
    assert [each["A"] + each["B"] for each in document["streams"]] == [pytest.approx(A + B)] * 10
    # Δ = 2.929 at K = 10
    assert (
        "FDR ≤ 0.051 and FNR ≤ 0.201" in result.err and "FDR ≤ 0.146 and FNR ≤ 0.586" in result.err
    )
    seqbh("design -K 10")
    assert Path("design.json").read_bytes() == content


@pytest.mark.parametrize(
    ("options", "alpha", "beta", "rho"),
    [
        ("--family normal --null 0 --alt 1", 0.05, 0.2, 0.583),
        ("--family normal --null 10 --alt 9 --sd 5", 0.05, 0.2, 0.583 * 0.2),
        ("--family normal --null 0 --alt 7", 0.05, 0.2, 0.583 * 2),
        ("--family exponential --null 1 --alt 2", 0.05, 0.2, 0),
        ("--rho .3", 0.05, 0.2, 0.3),
        ("--dependence arbitrary", 0.05 * 6 / 11, 0.2 * 6 / 11, 0),
        ("--procedure rejective --family normal --null 0 --alt 1 --max-n 9", 0.05, None, 0.583),
    ],
)
def test_wald_values(options, alpha, beta, rho):
    entry, (A, B) = design(f"--K 3 {options}")["streams"][2], paper.wald_values(3, alpha, beta, rho)
    assert entry["B"] == pytest.approx(B) and entry.get("A") == (A and pytest.approx(A))


def test_conservative_values_stand_once_for_each_look():
    entry = design("--K 2 --boundary conservative --looks 5,10,20")["streams"][0]
    assert entry["A"] == [pytest.approx(np.log([0.1, 0.2]))] * 3
    assert entry["B"] == [pytest.approx(np.log([40, 20]))] * 3


@pytest.mark.parametrize(
    "case",
    [case for case in CASES if case["kind"] == "group_sequential"],
    ids=lambda case: case["id"],
)
def test_published_boundaries_come_out_of_the_command(case):
    given = case["params"]
    boundary = NAMES.get(given["family"], given["family"].replace("_", "-"))
    boundary += "" if given["family_param"] is None else f":{given['family_param']}"
    # An interim analysis is the start of a design that goes on to full information.
    looks = ",".join(
        str(round(600 * each)) for each in dict.fromkeys([*given["info_fractions"], 1])
    )
    sides = "two-sided" if given["sides"] == 2 else "greater"
    entry = design(
        f"--K 2 --family normal --null 0 --procedure rejective --direction {sides} "
        f"--alpha {2 * given['sides'] * given['alpha_per_side']} "
        f"--boundary {boundary} --looks {looks}"
    )["streams"][0]
    expected = case["expected"]["upper_z"]
    found = [look[0] for look in entry["B"]][: len(expected)]
    assert found == pytest.approx(expected, abs=case["suggested_abs_tol"])


def test_the_lower_boundary_mirrors_the_upper():
    entry = design("--K 2 --family z --alt .3 --alpha .1 --beta .1 --looks 50,100")["streams"][0]
    assert np.array(entry["A"]) == pytest.approx(-np.array(entry["B"]))
    assert entry["calibration"]["attained_beta"] == pytest.approx([0.05, 0.1], rel=1e-6)


def test_poisson_without_looks_is_kulldorffs_maxsprt():
    entry = design("--K 5 --family poisson --null 2 --procedure rejective --max-n 10")["streams"][0]
    # Table 1 of Kulldorff et al. (2011), at 20 expected events and α = .01 and .05
    assert [entry["B"][s] ** 2 / 2 for s in (0, 4)] == pytest.approx([5.41477, 3.628123], abs=2e-6)


def test_a_boundary_that_cannot_be_crossed_is_null():
    result = seqbh("design --K 2 --family bernoulli --null .5 --procedure rejective --max-n 5 -o -")
    # Five successes have probability 1/32, which lies between α/2 and α.
    assert json.loads(result.out)["streams"][0]["B"][0] is None
    assert "cannot be crossed" in result.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--family normal --null 0 --alt 0,5", "decimal point"),
        ("--family bernoulli --arms 2 --null .3 --alt .5", "not probabilities"),
        ("--family normal --null 0 --alt .2 --rho .583", "may exceed"),
    ],
)
def test_a_likely_slip_draws_a_warning(options, words):
    assert words in seqbh(f"design --K 2 {options} --quiet").err


def test_large_designs_grow_like_K():
    small, large = (len(seqbh(f"design --K {K} -o -").out) for K in (1000, 4000))
    assert large < 4.1 * small < 400_000


def test_design_says_whether_the_horizon_decides_every_stream():
    line = "design --K 1 --family normal --null 0 --alt .5 --boundary pocock --looks"
    # One look decides all once δ√n/2 reaches z(.05) = 1.645, at n = 43.3.
    assert "too short" in (warning := seqbh(f"{line} 43").err) and "about 44" in warning
    assert "too short" not in seqbh(f"{line} 44").err
    assert float(seqbh("simulate --K0 1 --seed 1").rows[0]["undecided"]) == 0
    assert "too short" in seqbh(f"design --K 2 {COIN} --max-n 500").err
    assert (
        "depends on the standard"
        in seqbh("design --K 1 --family t --null 0 --alt 1 --looks 20").err
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", ["--K"]),
        ("--K 0", ["--K"]),
        ("--K 1000000000000", ["--K", "10,000,000"]),
        ("--K 2000000 --looks 1,2,3,4,5,6,7,8,9,10,11", ["limit"]),
        *(
            (f"--K 2 --alpha {level}", ["--alpha"])
            for level in ("0", "1", "nan", "-.1", "inf", "x")
        ),
        ("--K 2 --beta .1 --procedure rejective", ["--beta"]),
        ("--K 2 --alpha .6 --beta .6", ["--alpha + --beta"]),
        ("--K 2 --rho 3", ["overlap", "--rho"]),
        ("--K 2 --rho -1", ["--rho"]),
        ("--K 2 --rho .1 --boundary conservative", ["--rho"]),
        ("--K 2 --looks 5,5", ["increase"]),
        ("--K 2 --looks 5,10 --max-n 20", ["10", "20"]),
        ("--K 2 --max-n nan", ["--max-n"]),
        ("--K 2 --null 0 --alt 1", ["--family"]),
        ("--K 2 --family normal --alt 1", ["--null"]),
        ("--K 2 --family normal --null 1 --alt 1", ["equals"]),
        ("--K 2 --family normal --null 0 --alt 1 --sd 0", ["--sd"]),
        ("--K 2 --family normal --null 0 --alt 1 --direction less", ["contradicts"]),
        ("--K 2 --family normal --null 0", ["--alt", "--procedure rejective"]),
        ("--K 2 --family bernoulli --null 1 --alt 2", ["--arms 2"]),
        ("--K 2 --family bernoulli --null 0,4 --alt 0,6", ["decimal point"]),
        ("--K 2 --family exponential --null 1 --alt 2 --arms 2", ["--family logrank"]),
        ("--K 2 --family t --null 0 --alt 1", ["--max-n"]),
        (
            "--K 2 --family t --null 0 --alt 1 --max-n 9 --boundary wald",
            ["--boundary obrien-fleming"],
        ),
        ("--K 2 --family t --null 0 --alt 1 --looks 9 --arms 2 --alt-sd 1", ["Leave it out"]),
        ("--K 2 --family t --null 0 --alt 1 --looks 2.5,9", ["whole"]),
        (
            "--K 2 --family normal --null 0 --alt 1 --arms 2 --boundary calibrated",
            ["--boundary wald"],
        ),
        ("--K 2 --family llr --boundary pocock --max-n 9", ["--boundary wald"]),
        ("--K 2 --family pvalue", ["--procedure rejective"]),
        ("--K 2 --family pvalue --procedure rejective --boundary pocock", ["Leave it out"]),
        ("--K 2 --family statistic", ["--critical-values"]),
        ("--K 2 --boundary pocock --max-n 9", ["--family"]),
        ("--K 2 --boundary power", ["power:2"]),
        ("--K 2 --boundary power:0", ["0.01 to 20"]),
        ("--K 2 --boundary hsd:nan", ["hsd:-4"]),
        ("--K 2 --boundary wang-tsiatis:7", ["-0.5 to 1"]),
        ("--K 2 --boundary ld-obf:1", ["no parameter"]),
        ("--K 2 --boundary best", ["obrien-fleming"]),
        ("--K 12 --hypotheses {samples}/endpoints.csv", ["12", "10"]),
        ("--K 2 --plot ladder.gif", [".png"]),
    ],
)
def test_wrong_usage(options, words):
    refused(f"design {options}", 2, *words)


@pytest.mark.parametrize("command", ["design", "analyze", "simulate"])
def test_short_help_is_one_screen_and_long_help_starts_with_examples(command):
    brief, whole = (seqbh(f"{command} {flag}").out for flag in ("-h", "--help"))
    assert len(brief.splitlines()) <= 24 and max(map(len, brief.splitlines())) <= 80
    assert "--encoding" in whole and "--encoding" not in brief
    assert whole.index("Examples:") < whole.index("Common options:") < whole.index("Procedure:")
