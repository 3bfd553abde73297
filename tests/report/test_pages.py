"""The pages of --report."""

import hashlib
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import seqbh_cli
from seqbh_cli.core.standings import UPPER
from seqbh_cli.core.vocabulary import CHECKS
from seqbh_cli.report.analysis.checks import SOUGHT
from seqbh_cli.report.html.analysis import numbers, recording
from seqbh_cli.report.html.analysis.page import analysis_page
from seqbh_cli.report.html.document import Invocation
from tests.support.commands import COIN, SAMPLES, arguments, process, refused, seqbh, write_rows
from tests.support.drawing import analysed
from tests.support.pages import Report, reported, text, value

pytestmark = pytest.mark.usefixtures("scratch")
TWO_ARMS = "analyze {samples}/two_arm.csv --wide --time-col patient --family t --null 0"
SMALL = f"analyze {{samples}}/small.csv {COIN}"


def test_the_page_agrees_with_the_results_and_changes_none():
    line = "analyze {samples}/trial.parquet"
    result, page = reported(line)
    assert result == seqbh(line)
    sentences = {text(each[0]): text(each) for each in page.section("What was").iter("li")}
    words = {"accept": "no effect of the planned size", "continue": "not yet clear"}
    for row in result.rows:
        word, shown = words.get(row["decision"], row["side"]), page.streams[row["stream"]]
        assert word in sentences[row["stream"]]
        assert shown["Finding"] == word + f" at {row['stop_time']}" * bool(row["stop_time"])
        effect = map(value, re.findall(r"[−\d.]+", cell := shown["Estimate (interval)"]))
        exact = [float(row[name]) for name in ("estimate_unadjusted", "ci_low", "ci_high")]
        times, error = (100, 0.5) if "%" in cell else (1, 0)
        assert list(effect) == pytest.approx(np.multiply(exact, times), rel=5e-3, abs=error)
    assert not re.search("[αβΔ₀-₉ₛ]|[AB]_|[Ss]igned root|likelihood|null hyp", page.unfolded)
    assert len(page.of_class("chart")) == 10
    finding, reasons = seqbh(f"{line} --explain flares").out.strip().split("). ", 1)
    assert f"{finding}).".replace("'", "") == sentences["flares"] and reasons in page.text
    bound = re.search(r"FDR ≤ ([\d.]+)", text(page.section("The guarantee in full")))[1]
    assert f"at most {float(bound):.2%} of the findings" in text(page.section("How far"))
    assert not re.search("FDR|FNR|asymptotic", page.unfolded)
    assert " ".join(["seqbh", *arguments(line), "--report r.html"]) in page.text
    assert hashlib.sha256((SAMPLES / "trial.parquet").read_bytes()).hexdigest() in page.text
    assert f"seqbh {seqbh_cli.__version__}" in page.text
    assert reported(line)[1].source == page.source


def test_each_arm_has_its_numbers_and_rejective_acceptance_is_no_finding():
    result, page = reported(f"{TWO_ARMS} --procedure rejective --looks 100,300")
    for row in result.rows:
        for arm, name in ("placebo", "control"), ("drug", "treatment"):
            mean, size = map(value, page.streams[row["stream"]][arm].split(" mean of "))
            assert size == float(row[f"{name}_n"])
            assert mean == pytest.approx(float(row[f"{name}_value"]), rel=1e-3)
    assert "not shown" in text(page.root.find(".//h1"))
    assert "does not show that there is no effect" in page.text and "FNR" not in page.text


def test_a_failed_check_leaves_no_guarantee_on_the_page():
    counts = np.random.default_rng(1).negative_binomial(2, 0.05, 200)
    write_rows("d.csv", "stream,n,value", [("a", *each) for each in enumerate(counts)])
    _, page = reported("analyze d.csv --family poisson --null 38 --alt 45")
    [alert] = page.of_class("alert void")
    assert "--dispersion estimate" in text(alert)
    assert not re.search("≤|% confidence", page.text)
    outcomes = {row["Check"]: row["Outcome"] for row in page.tables("How far")[0]}
    assert outcomes.pop("dispersion") == "failed in 1 stream"
    assert set(outcomes.values()) == {"passed"}
    assert "fails dispersion" in page.streams["a"]["Finding"]
    assert page.text.count("No error rate") == 1 and "may mislead" not in page.text


def test_decisions_since_an_earlier_run_are_marked_new():
    assert seqbh(f"{SMALL} --look-at 30 -o earlier.csv").status == 0
    _, page = reported(f"{SMALL} --previous earlier.csv")
    rejected, _ = page.of_class("card")
    assert text(rejected.find(".//h3")) == "2 higher, 1 new"
    first, second = map(text, rejected.iter("li"))
    assert re.fullmatch("checkout.* new", first) and re.fullmatch(r"signup.*\)\.", second)


def test_a_plan_says_how_its_size_was_found():
    test = "--K 1 --family normal --null 0 --alt .3 --procedure rejective --looks 1,2"
    _, page = reported(f"design {test} --boundary pocock --power .9")
    assert "the power is 0.9" in text(page.section("How it will"))


def test_every_check_is_explained():
    assert tuple(SOUGHT) == CHECKS


def test_warnings_reach_the_page_even_when_quiet():
    result, page = reported(f"{SMALL} --K 4 --sd 3 --quiet")
    warnings = [line.removeprefix("Warning: ") for line in result.err.splitlines()]
    assert len(warnings) == 2
    assert list(map(text, page.of_class("alert warning")[0].iter("p"))) == warnings


def test_users_text_stays_text_and_nothing_is_loaded():
    names = ["<b>x</b> & <img src=a.png>", "\"q\" 'r' &amp;", "`max_n`", "a\x1b\u202eb"]
    rows = [(name, f"<i>{visit}", 9) for visit in (1, 2) for name in names]
    write_rows("<d>.csv", "stream,<u>,value", rows)
    _, page = reported("analyze '<d>.csv' --time-col '<u>' --family normal --null 0 --alt 1")
    assert set(map(text, page.root.iter("bdi"))) == {*names[:3], r"a\x1b\u202eb"}
    assert "Time (<u>)" in page.text and "higher at <i>1" in page.text
    assert not {each.tag for each in page.root.iter()} & {"i", "u", "d", "img", "script"}
    assert page.source.count("<script") == 1
    assert not [each for each in page.root.iter() if {"src", "href"} & set(each.attrib)]
    assert not re.search(r"url\(|@import", page.source)


def test_every_stream_is_listed_by_its_evidence_and_the_counts_agree(monkeypatch):
    values = np.random.default_rng(1).permutation([*np.linspace(-0.5, 2, 297), 20, 30, -30])
    result = analysed(values[None], K=320)
    page = Report(analysis_page(result, {}, Invocation("seqbh")))
    order = [values.argmin(), *np.argsort(-values)[:-1]]
    assert list(page.streams) == [f"s{number}" for number in order]
    counts = ["1 opposite to the test", "2 higher", "297 not yet clear", "20 with no data"]
    assert text(page.root.find(".//h1")) == f"320 streams: {', '.join(counts)}"
    cards = page.of_class("card opposite") + page.of_class("card")
    assert [text(card.find(".//h3")) for card in cards] == counts
    assert [row["Streams"] for row in page.tables("The decisions")[0]] == ["1", "2", "297", "20"]
    assert "30 strongest of 320 streams. Left out: 270 not yet clear, 20 with no data." in page.text
    monkeypatch.setattr(numbers, "ROWS_SHOWN", 2)
    page = Report(analysis_page(result, {}, Invocation("seqbh")))
    assert len(page.streams) == 2
    assert "Left out: 1 higher, 297 not yet clear, 20 with no data." in page.text


def test_a_title_heads_the_page_as_text():
    page = Report(analysis_page(analysed([[9.0]]), {}, Invocation("seqbh", title="<i>A</i> & B")))
    assert text(page.root.find(".//h1")) == text(page.root.find(".//title")) == "<i>A</i> & B"
    assert text(page.of_class("headline")[0]) == "1 stream: 1 higher"


def test_an_open_stream_shows_its_look_and_nothing_that_came_after():
    """O'Brien and Fleming's published constant for three looks is 2.004."""
    write_rows("d.csv", "stream,n,value", [("a", n, 0.25 if n <= 32 else 9) for n in range(1, 41)])
    test = "--family normal --null 0 --direction two-sided --procedure rejective"
    _, page = reported(f"analyze d.csv {test} --looks 16,32,48 --boundary obrien-fleming")
    row, critical = page.streams["a"], 2.004 * np.sqrt(3 / 2)
    assert "look 2 of 3, with 67% of the planned information" in text(page.of_class("lead")[0])
    assert row["Progress"] == "32 of 48 (67%) look 2 of 3, 8 more since"
    assert value(row["Statistic"]) == pytest.approx(0.25 * np.sqrt(32), abs=0.005)
    assert row["Critical value"] == "2.45 for a finding | 2 for a finding at the next look"
    effect = map(value, re.findall(r"[−\d.]+", row["Estimate (interval)"]))
    exact = 0.25 + np.array([0, -1, 1]) * critical / np.sqrt(32)
    assert list(effect) == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize(("options", "look"), [("--final", "last look"), ("", "look 1 of 3")])
def test_a_last_look_is_not_counted_as_a_planned_one(options, look):
    write_rows("d.csv", "stream,n,value", [("a", n, 0.1) for n in range(1, 21)])
    test = "--family normal --null 0 --procedure rejective --looks 16,32,48"
    assert look in reported(f"analyze d.csv {test} {options}")[1].streams["a"]["Progress"]


def test_a_plan_gives_nominal_p_values_and_baselines_and_equal_tables_once():
    streams = [("a", "bernoulli", 1, 2), ("b", "logrank", 1, 0.7), ("c", "normal", 0, 0.4)]
    write_rows("h.csv", "stream,family,null,alt", streams)
    test = "--arms 2 --procedure rejective --boundary pocock --looks 1,2 --power .5 --baseline .2"
    _, page = reported(f"design --hypotheses h.csv {test} --alpha .025")
    [looks], [_] = page.tables("What it takes"), page.tables("Critical")
    assert text(page.section("What it takes").find("h3")) == "a, b, c"
    for which, level in ("First", 0), ("Last", -1):
        z = seqbh_cli.load_design("design.json").tables[0].upper[:, level]
        assert [value(x[f"{which} finding"]) for x in looks] == pytest.approx(z, abs=5e-4)
        p = [value(x[f"Nominal p, one-sided, {which.lower()}"]) for x in looks]
        assert p == pytest.approx(stats.norm.sf(z), rel=5e-3)
    row = page.tables("What is tested")[0][0]
    assert (row["Control"], row["Treated"]) == ("20%", "33.3%")  # odds of 1/4, doubled
    assert not re.search("[αβΔ₀-₉ₛ]|[AB]_|[Ss]igned root|likelihood|null hyp", page.unfolded)


def test_a_long_path_takes_little_room_and_keeps_its_extremes():
    values = np.random.default_rng(1).uniform(-0.1, 0.1, (50_000, 1))
    values[1234] = 1.4
    result = analysed(values, hypothesis={"family": "llr"})
    [chart] = Report(analysis_page(result, {}, Invocation("seqbh"))).of_class("chart")
    *_, path = (each.get("d") for each in chart.find("svg"))
    depths = list(map(float, re.findall(r"V([\d.]+)", path)))
    assert len(path) < 10_000 and min(depths) < np.median(depths) - 20


@pytest.mark.parametrize(
    ("options", "charts"), [("", 0), ("--look-every 20", 3), ("--looks 20,40", 3), ("--max-n 9", 3)]
)
def test_paths_are_kept_only_if_the_looks_are_few(options, charts, monkeypatch):
    monkeypatch.setattr(recording, "MOST_LOOKS", 30)
    _, page = reported(f"{SMALL} {options}")
    assert len(page.of_class("chart")) == charts
    assert ("paths are left out" in page.text) == (not charts)
    assert "'signup' " in text(page.section("Why"))


def test_data_that_are_followed_get_a_page_without_paths():
    _, page = reported(f"{SMALL} --follow --K 3")
    assert "paths are left out" in page.text and len(page.streams) == 3


def test_data_may_come_from_a_pipe():
    data = (SAMPLES / "small.csv").read_bytes()
    assert process(f"analyze - {COIN} --report r.html", data).status == 0
    page = Report()
    assert hashlib.sha256(data).hexdigest() in page.text and len(page.of_class("chart")) == 3


def test_a_plan_has_the_critical_values_of_its_design():
    line = "design --K 3 --family t --arms 2 --null 0 --alt 5 --sd 10 --looks 50,100"
    _, page = reported(f"{line} --error-rate fwer")
    [table] = seqbh_cli.load_design("design.json").tables
    for shown, exact in zip(page.tables("Critical"), (table.upper, table.lower), strict=True):
        values = [list(map(value, row.values()))[1:] for row in shown]
        np.testing.assert_allclose(values, exact.T, rtol=1e-4)
    assert "until one falls short" in page.text and "FDR" not in page.text
    assert "too short" in text(page.of_class("alert warning")[0])


def test_streams_with_overshoots_of_their_own_get_tables_of_their_own():
    write_rows("h.csv", "stream,family,null,alt", [("a", "normal", 0, 1), ("b", "normal", 0, 2)])
    _, page = reported("design --hypotheses h.csv")
    design = seqbh_cli.load_design("design.json")
    shown = [value(rows[0]["Bₛ"]) for rows in page.tables("Critical")]
    ones = np.ones(2, dtype=int)
    assert shown == pytest.approx(design.critical(UPPER, ones, np.arange(2), ones, ones), rel=1e-4)
    assert [row["Streams"] for row in page.tables("What is tested")[0]] == ["a", "b"]


@pytest.mark.parametrize(
    ("rate", "title"), [("fdr", "False findings"), ("fwer", "Any false finding")]
)
def test_a_simulated_plan_has_the_rates_that_it_controls(rate, title):
    question = "--K 4 --K0 1,3 --reps 200 --seed 1 --jobs 1 --compare-fixed"
    result, page = reported(f"simulate {question} --error-rate {rate}")
    scenarios, fixed = page.tables("How it will")
    for row, own, rival in zip(result.rows, scenarios, fixed, strict=True):
        assert own[title] == f"{float(row[rate]):.4f} ({float(row[f'{rate}_se']):.4f})"
        assert rival[title] == f"{float(row[f'fixed_{rate}']):.4f}"
    assert len(page.of_class("chart")) == 4 and not re.search("FDR|FNR|FWER", page.unfolded)


@pytest.mark.parametrize("line", [SMALL, "design --K 2", "simulate --K 2 --reps 1 --jobs 1"])
def test_a_page_is_written_with_the_other_outputs_or_not_at_all(line):
    refused(f"{line} --report r.pdf", 2, "--report writes HTML")
    refused(f"{line} --report out -o out", 2, "would both write")
    refused(f"{line} --report r.html -o /dev/full", 1, "/dev/full")


def test_a_page_never_replaces_an_input():
    Path("data").write_bytes((SAMPLES / "small.csv").read_bytes())
    refused(f"analyze data {COIN} --report data", 2, "would overwrite the input")


def test_pages_need_no_matplotlib():
    modules = "seqbh_cli.report.html.analysis.page, seqbh_cli.report.html.simulation"
    script = f"import sys, {modules}; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
