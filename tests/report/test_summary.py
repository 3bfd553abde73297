"""The notes that `analyze` writes to standard error."""

import shutil
from pathlib import Path

import pytest

from tests.support.commands import on_terminal, refused, seqbh, write_rows
from tests.support.pages import reported, text

SAMPLES = Path(__file__).parents[2] / "sample_data"
SMALL = "small.csv --family bernoulli --null .4 --alt .6"
TWO_ARMS = "two_arm.csv --wide --time-col patient --family t --null 0"


@pytest.fixture(autouse=True)
def samples(scratch):
    for name in "small.csv", "two_arm.csv", "trial.parquet", "ab_users.csv":
        shutil.copy(SAMPLES / name, scratch)


@pytest.mark.parametrize(
    ("line", "standing"),
    [
        (SMALL, "proved even if streams' simultaneous outcomes are dependent"),
        (f"{SMALL} --error-rate fwer", "nominal under any dependence"),
        (f"{SMALL} --error-rate fwer --boundary conservative", "proved under any dependence"),
        ("trial.parquet", "proved even if"),
        (f"{TWO_ARMS} --alt 5 --sd 10 --looks 140,280,420", "nominal for independent streams"),
        (f"{TWO_ARMS} --looks final --direction two-sided", "one run only"),
        ("--study study.toml", "large samples"),
    ],
)
def test_a_plain_run_takes_at_most_70_words(line, standing):
    if "--study" in line:
        seqbh("init ab_users.csv")
    result = seqbh(f"analyze {line}")
    assert result.status == 0 and len(result.err.split()) <= 70
    assert result.err.startswith(("Design from", "The arm")) and " streams: " in result.err
    assert result.err.count("Guarantee") == 1 and standing in result.err


def test_explain_adds_the_other_bounds_and_the_conditions():
    brief = seqbh(f"analyze {SMALL}")
    full = seqbh(f"analyze {SMALL} --explain {brief.column('stream')[0]}").err
    worst = f"FDR ≤ {0.05 * (1 + 1 / 2 + 1 / 3):.3g}"
    for words in worst, "It assumes", "alpha = 0.05", "2 rejected, 1 accepted", "Used 82 of 180":
        assert words in full and words not in brief.err
    assert "3 streams: 2 higher, 1 no effect of the planned size." in brief.err


def test_findings_lead_on_a_terminal_and_nowhere_else():
    line = f"analyze {TWO_ARMS} --alt 5 --sd 10 --looks 140,280,420 -q"
    first, second, gap, titles = on_terminal(line, 120).out.splitlines()[:4]
    assert all("higher with drug than with placebo" in each for each in (first, second))
    assert not gap.strip() and "decision" in titles
    assert "higher with" not in seqbh(line).out + on_terminal(f"{line} --format table").out


def test_one_look_has_no_words_of_time_or_stopping():
    line = "analyze two_arm.csv --wide --columns pain,mood --family t --looks final"
    result, page = reported(f"{line} --explain pain --format table")
    assert "Warning" not in result.err and "allowing for selection" in result.out
    assert "stopping" not in result.out + result.err + page.text and "can stop" not in page.text
    sequential = line.replace("--looks final", "--alt 5 --sd 10")
    assert "no time column" in seqbh(sequential).err


def test_forecasts_and_aa_tests_are_on_the_committees_page():
    seqbh("init ab_users.csv")
    result, page = reported("analyze --study study.toml --forecast estimate --aa-tests 3")
    assert "This forecast is approximate" in text(page.section("What to expect"))
    assert "In 3 A/A tests" in text(page.section("How far"))
    assert "continue" in result.column("decision")
    for row in result.rows:
        shown = page.streams[row["stream"]]["Chance of a finding"]
        assert bool(shown) == (row["decision"] == "continue")
        if shown:
            percent = float(shown.split()[-1].rstrip("%"))
            assert percent == pytest.approx(100 * float(row["forecast_reject"]), abs=1)


def test_a_forecast_does_not_make_light_of_an_opposite_stream():
    rows = [(name, n, mean + (-1) ** n) for name, mean in [("a", -2), ("b", 0)] for n in range(40)]
    write_rows("d.csv", "stream,n,value", rows)
    test = "--family normal --null 0 --procedure rejective --boundary anytime:40"
    _, page = reported(f"analyze d.csv {test} --direction greater --forecast estimate")
    assert "finding on the side that is tested for 'a' is under 1%" in page.unfolded
    assert page.streams["a"]["Chance of a finding"] == "under 1% on the side tested"


def test_explain_offers_every_treatment_of_an_endpoint():
    arms = "control", "b", "a_much_longer_name"
    write_rows("d.csv", "stream,n,arm,value", [("pain", 1, arm, 0) for arm in arms])
    line = "analyze d.csv --family normal --null 0 --alt 1 --each-treatment --explain pain"
    refused(line, 2, "'pain/b'", "'pain/a_much_longer_name'")
