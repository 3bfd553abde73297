"""The pages of --report."""

import hashlib
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import seqbh_cli
from seqbh_cli.core.standings import UPPER
from seqbh_cli.core.vocabulary import CHECKS
from seqbh_cli.report.html import numbers, recording
from seqbh_cli.report.html.analysis import analysis_page
from seqbh_cli.report.html.document import Invocation
from seqbh_cli.report.html.glossary import SOUGHT
from tests.support.commands import COIN, SAMPLES, arguments, process, refused, seqbh, write_rows
from tests.support.drawing import analysed

pytestmark = pytest.mark.usefixtures("scratch")
TWO_ARMS = "analyze {samples}/two_arm.csv --wide --time-col patient --family t --null 0"
SMALL = f"analyze {{samples}}/small.csv {COIN}"


class Report:
    """Parsed strictly, as XML, so that a tag that is not closed fails too."""

    def __init__(self, content=None):
        self.source = (content or Path("r.html").read_bytes()).decode()
        self.root = ElementTree.fromstring(re.sub(r"<(meta[^>]*|br)>", r"<\1/>", self.source))
        self.text = text(self.root.find("body"))

    def section(self, title):
        [found] = [x for x in self.root.iter("section") if text(x.find("h2")).startswith(title)]
        return found

    def tables(self, title):
        return [
            [
                dict(zip(map(text, table.iter("th")), map(text, row), strict=True))
                for row in table.find("tbody")
            ]
            for table in self.section(title).iter("table")
        ]

    def of_class(self, name):
        return self.root.findall(f".//*[@class='{name}']")


def text(element):
    return "".join(element.itertext()).replace("\xa0", " ")


def value(cell):
    return float(cell.replace("−", "-").replace(",", ""))


def reported(line):
    result = seqbh(f"{line} --report r.html")
    assert result.status == 0, result.err
    return result, Report()


def test_the_page_agrees_with_the_results_and_changes_none():
    line = "analyze {samples}/trial.parquet"
    result, page = reported(line)
    assert result == seqbh(line)
    listed = {text(card[0]): set(map(text, card.iter("li"))) for card in page.of_class("card")}
    [table] = page.tables("The numbers")
    table = {row["Stream"]: row for row in table}
    for row in result.rows:
        word = row["decision"] + "ed" if row["stop_time"] else "continuing"
        [card] = [title for title, names in listed.items() if row["stream"] in names]
        shown = table[row["stream"]]
        assert card.endswith(word)
        assert shown["Decision"] == word + f" at {row['stop_time']}" * bool(row["stop_time"])
        effect = map(value, re.findall(r"[−\d.]+", shown["Estimate (interval)"]))
        exact = [float(row[name]) for name in ("estimate_unadjusted", "ci_low", "ci_high")]
        assert list(effect) == pytest.approx(exact, rel=5e-3)
    assert len(page.of_class("chart")) == 10
    assert seqbh(f"{line} --explain flares").out.strip() in page.text
    assert "FDR ≤" in text(page.section("How far"))
    assert " ".join(["seqbh", *arguments(line), "--report r.html"]) in page.text
    assert hashlib.sha256((SAMPLES / "trial.parquet").read_bytes()).hexdigest() in page.text
    assert f"seqbh {seqbh_cli.__version__}" in page.text
    assert reported(line)[1].source == page.source


def test_each_arm_has_its_numbers_and_rejective_acceptance_is_no_finding():
    result, page = reported(f"{TWO_ARMS} --procedure rejective --looks 100,300")
    _, arms = page.tables("The numbers")
    for row in result.rows:
        [own] = [each for each in arms if each["Stream"] == row["stream"]]
        assert value(own["Control n"]) + value(own["Treated n"]) == float(row["n_obs"])
        difference = value(own["Treated mean"]) - value(own["Control mean"])
        assert difference == pytest.approx(float(row["estimate_unadjusted"]), abs=0.02)
    assert "does not show that there is no effect" in page.text and "FNR" not in page.text


def test_a_failed_check_leaves_no_guarantee_on_the_page():
    counts = np.random.default_rng(1).negative_binomial(2, 0.05, 200)
    write_rows("d.csv", "stream,n,value", [("a", *each) for each in enumerate(counts)])
    _, page = reported("analyze d.csv --family poisson --null 38 --alt 45")
    alert, _ = page.of_class("alert void")
    assert "--dispersion estimate" in text(alert)
    assert not re.search("≤|% confidence", page.text)
    outcomes = {row["Check"]: row["Outcome"] for row in page.tables("How far")[0]}
    assert outcomes == {"dispersion": "failed in 1 stream", "order": "passed"}
    assert page.tables("The numbers")[0][0]["Failed checks"] == "dispersion"


def test_decisions_since_an_earlier_run_are_marked_new():
    assert seqbh(f"{SMALL} --look-at 30 -o earlier.csv").status == 0
    _, page = reported(f"{SMALL} --previous earlier.csv")
    rejected, _ = page.of_class("card")
    assert text(rejected[0]) == "2 rejected, 1 new"
    assert list(map(text, rejected.iter("li"))) == ["checkout new", "signup"]


def test_a_plan_says_how_its_size_was_found():
    test = "--K 1 --family normal --null 0 --alt .3 --procedure rejective --looks 1,2"
    _, page = reported(f"design {test} --boundary pocock --power .9")
    assert "the power is 0.9" in text(page.section("Operating"))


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
    assert "Time (<u>)" in page.text and "rejected at <i>1" in page.text
    assert not {each.tag for each in page.root.iter()} & {"b", "i", "u", "d", "img", "script"}
    assert not [each for each in page.root.iter() if {"src", "href"} & set(each.attrib)]
    assert not re.search(r"url\(|@import", page.source)


def test_many_streams_keep_the_rejected_and_say_what_is_left_out(monkeypatch):
    names = [f"{'<' * 300}{number}" for number in range(10_000)]
    values = np.where(np.arange(10_000) % 100 == 99, 30.0, 0.5)[None]
    result = analysed(values, names)
    page = Report(analysis_page(result, {}, Invocation("seqbh")))
    [table] = page.tables("The numbers")
    assert [row["Decision"] for row in table] == ["rejected at 1"] * 100 + ["continuing"] * 200
    assert "300 of 10,000 streams: all that were rejected, then" in page.text
    assert "the first 40 of the 100 that were rejected" in page.text
    assert len(page.source) < 1_500_000
    monkeypatch.setattr(numbers, "TABLE_BYTES", 10_000)
    page = Report(analysis_page(result, {}, Invocation("seqbh")))
    [table] = page.tables("The numbers")
    assert len(table) < 20 and f"the first {len(table)} of the 100 that" in page.text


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
    assert "paths are left out" in page.text and len(page.tables("The numbers")[0]) == 3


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
    assert [row["Streams"] for row in page.tables("Hypotheses")[0]] == ["a", "b"]


@pytest.mark.parametrize(("rate", "title"), [("fdr", "FDR"), ("fwer", "FWER I")])
def test_a_simulated_plan_has_the_rates_that_it_controls(rate, title):
    question = "--K 4 --K0 1,3 --reps 200 --seed 1 --jobs 1 --compare-fixed"
    result, page = reported(f"simulate {question} --error-rate {rate}")
    scenarios, fixed = page.tables("Operating")
    for row, own, rival in zip(result.rows, scenarios, fixed, strict=True):
        assert own[title] == f"{float(row[rate]):.4f} ({float(row[f'{rate}_se']):.4f})"
        assert rival[title] == f"{float(row[f'fixed_{rate}']):.4f}"
    assert len(page.of_class("chart")) == 4


@pytest.mark.parametrize("line", [SMALL, "design --K 2", "simulate --K 2 --reps 1 --jobs 1"])
def test_a_page_is_written_with_the_other_outputs_or_not_at_all(line):
    refused(f"{line} --report r.pdf", 2, "--report writes HTML")
    refused(f"{line} --report out -o out", 2, "would both write")
    refused(f"{line} --report r.html -o /dev/full", 1, "/dev/full")


def test_a_page_never_replaces_an_input():
    Path("data").write_bytes((SAMPLES / "small.csv").read_bytes())
    refused(f"analyze data {COIN} --report data", 2, "would overwrite the input")


def test_pages_need_no_matplotlib():
    modules = "seqbh_cli.report.html.analysis, seqbh_cli.report.html.simulation"
    script = f"import sys, {modules}; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
