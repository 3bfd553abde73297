"""What was found, in words and in the columns that say which way."""

import re
from pathlib import Path

import numpy as np
import pytest

from seqbh_cli.core.families import family_of
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.vocabulary import REJECT
from seqbh_cli.report.analysis.findings import Findings, Kind
from seqbh_cli.report.charts.marks import GREY, colour_of
from seqbh_cli.report.measures import MEASURES, measure_of
from tests.support.commands import COIN, on_terminal, seqbh, write_rows
from tests.support.drawing import analysed
from tests.support.pages import reported, text
from tests.support.studies import replayed

pytestmark = pytest.mark.usefixtures("scratch")
ARMS = "control_n", "control_value", "treatment_n", "treatment_value"
ONE_LOOK = "--family bernoulli --procedure rejective --looks 790 --boundary pocock"


def trial(treated, controls):
    """These many events among 395 subjects an arm."""
    rows = [
        ("Hospitalised", 1, "Placebo", controls, 395),
        ("Hospitalised", 1, "Drug", treated, 395),
    ]
    write_rows("d.csv", "stream,n,arm,value,size", rows)
    return f"analyze d.csv {ONE_LOOK}"


def said(line):
    """The finding that opens an explanation, without its interval."""
    sentence = seqbh(f"{line} --explain Hospitalised").out.split(" 'Hospitalised' ")[0]
    return re.sub(r" \([^()]* to [^()]*\)", "", sentence).removeprefix("'Hospitalised'")


def test_harm_under_a_test_for_benefit_is_warned_of_and_opens_the_page():
    result, page = reported(f"{trial(141, 86)} --null 1 --direction less --quiet")
    [row], odds = result.rows, 141 / 254 / (86 / 309)
    assert (row["decision"], row["side"]) == ("accept", "higher")
    assert [float(row[name]) for name in ARMS] == pytest.approx([395, 86 / 395, 395, 141 / 395])
    sentence = f" has higher odds with Drug than with Placebo: odds ratio {odds:.2f} ("
    assert result.err.startswith("Warning: In 1 stream") and sentence in result.err
    first = page.root.find("body/main")[0]
    assert f"Hospitalised{sentence}" in text(first) and GREY not in first.get("style")
    assert "not shown" not in page.unfolded and not page.of_class("alert warning")
    row = page.streams["Hospitalised"]
    assert (row["Placebo"], row["Drug"]) == ("86/395 (22%)", "141/395 (36%)")


@pytest.mark.parametrize(
    ("treated", "test", "words"),
    [
        (50, "--null 1 --direction less", " has lower odds with Drug than with Placebo: "),
        (141, "--null 1 --direction two-sided", " has higher odds with Drug than with Placebo: "),
        (86, "--null 1 --direction less", ": not shown; estimated odds ratio 1 with Drug against"),
        (90, "--null 2 --direction less", " is below the margin of 2: estimated odds ratio 1.06 "),
        (200, "--null 2 --direction less", " is above the margin of 2: estimated odds ratio 3.69 "),
    ],
)
def test_a_sentence_claims_only_what_was_tested(treated, test, words):
    assert said(f"{trial(treated, 86)} {test}").startswith(words)


def test_a_margin_that_is_missed_is_not_called_no_effect():
    line = trial(150, 86).replace("rejective", "sequential")
    assert said(f"{line} --null 2 --alt 1").startswith(": short of the planned value (1);")


def test_one_arm_is_compared_with_its_null_value():
    result = seqbh(f"analyze {{samples}}/small.csv {COIN} --explain signup --explain search")
    assert "'signup' is higher than 40%: estimated 73% (44% to 94%)." in result.out  # 16 of 22
    assert (
        "'search': no effect of the planned size (60% in place of 40%); estimated 32% "
        in result.out
    )


@pytest.mark.parametrize(
    ("parameter", "effect", "words"),
    [
        ("ratio of means", (1.1425, 1.0203, 1.279), " is 14% higher {} (2% to 28%)."),
        ("risk ratio", (0.7, 0.55, 0.9), " is 30% lower {} (10% to 45%)."),
        ("risk ratio", (np.inf, 2.5, np.inf), " is higher {} (150% to ∞)."),
        ("risk ratio", (0.004, 0.0, 0.5), " is 99.6% lower {} (50% to 100%)."),
        ("risk difference", (-0.031, -0.05, -0.012), " is 3.1 points lower {} (1.2 points to 5 "),
        (
            "hazard ratio",
            (0.7, 0.55, 0.9),
            " has a lower hazard {}: hazard ratio 0.7 (0.55 to 0.9)",
        ),
    ],
)
def test_the_parameter_chooses_the_words(parameter, effect, words, monkeypatch):
    null = MEASURES[parameter].no_effect
    arms = {"old": 0, "new": null + np.sign(effect[0] - null) * 50}
    write_rows("d.csv", "stream,n,arm,value", [("a", 1, *each) for each in arms.items()])
    monkeypatch.setitem(MEASURES, "difference of means", MEASURES[parameter])
    monkeypatch.setattr(Findings, "effect", lambda *_: (*effect, null))
    test = f"--family normal --null {null} --direction two-sided --procedure rejective"
    result = seqbh(f"analyze d.csv {test} --boundary anytime:2 --control old --explain a")
    assert result.out.startswith("'a'" + words.format("with new than with old"))


@pytest.mark.parametrize("family", ["bernoulli", "normal", "poisson", "t", "logrank"])
def test_every_comparison_of_two_arms_has_its_words(family):
    assert measure_of(family_of(Hypothesis(family, arms=2))).no_effect is not None


def test_a_limit_is_never_rounded_onto_null():
    odds, lift = MEASURES["odds ratio"], MEASURES["ratio of means"]
    assert odds.with_interval(1.5, 1.0003, np.inf, 1.0) == "1.5 (1.0003 to ∞)"
    assert odds.with_interval(1.5, 1 + 2**-52, np.inf, 1.0) == "1.5 (>1 to ∞)"
    assert lift.estimated(0.8, 0.6, 1 - 2**-53, 1.0, toward=-1) == ("20%", ">0% to 40%")


def test_under_holm_the_direction_may_come_from_the_estimate():
    """z is −2.1: past 1.96, the last level, but short of 2.24, which the interval uses."""
    test = {"family": "normal", "null": 0, "direction": "two-sided"}
    settings = {"procedure": "rejective", "error_rate": "fwer", "looks": [1], "boundary": "pocock"}
    result = analysed([[5.0, -2.1]], hypothesis=test, **settings)
    assert (result.outcomes.decision == REJECT).all() and result.side.tolist() == [1, 0]
    assert Findings(result).kinds == [Kind.HIGHER, Kind.LOWER]
    assert colour_of(Kind.HIGHER) == colour_of(Kind.LOWER)


def test_evidence_is_ranked_across_scales():
    hypotheses = {"p": {"family": "pvalue"}, "llr": {"family": "llr"}}
    hypotheses |= {"weak p": {"family": "pvalue"}, "z": {"family": "z"}}
    rows = [("p", 1, 0.1, 1), ("llr", 1, 1.5, 1), ("weak p", 1, 0.5, 1), ("z", 1, 1.6, 1)]
    result = replayed(rows, hypotheses=hypotheses, procedure="rejective", looks=[1, 2])
    findings = Findings(result)
    assert [findings.labels[each] for each in findings.ranked] == ["p", "llr", "z", "weak p"]


def test_many_opposite_streams_do_not_bury_the_findings():
    values = [*np.linspace(-50, -20, 12), 0.5, 20, 30]
    assert Findings(analysed([values])).ranked.tolist() == [*range(10), 14, 13, 10, 11, 12]


def test_a_terminal_shows_the_strongest_of_many_streams():
    values = [*np.linspace(0, 1, 98), 5, -8]
    write_rows("d.csv", "stream,n,value", [(f"s{at}", 1, x) for at, x in enumerate(values)])
    shown = on_terminal("analyze d.csv --family normal --null 0 --alt 1 -q", 120).out
    names = re.findall(r"^s\d+", shown, re.MULTILINE)
    assert names == [f"s{at}" for at in range(99, 59, -1)] and "Left out: 60 continue" in shown


def test_a_listing_gives_each_treatment_its_own_name_and_size():
    events = {"Placebo": 8, "High": 25, "Very/High": 3}
    rows = [("itch", 1, arm, f"{arm}{x}") for arm, count in events.items() for x in range(count)]
    write_rows("d.csv", "stream,n,arm,id", [*rows, ("rash", 1, "High", "High0")])
    sizes = "--arm-size Placebo=86 --arm-size High=72 --arm-size Very/High=96"
    test = "--family poisson --null 1 --alt 3 --procedure rejective --subject-col id"
    result, page = reported(f"analyze d.csv --events --each-treatment {sizes} {test}")
    found = {row["stream"]: [float(row[name]) for name in ARMS] for row in result.rows}
    assert found["itch/Very/High"] == pytest.approx([86, 8 / 86, 96, 3 / 96])
    assert found["rash/Very/High"] == [86, 0, 96, 0]
    assert page.streams["itch/High"]["Treatment"] == "25/72 (35%)"
    assert "has a higher rate with High than with Placebo" in page.text


@pytest.mark.parametrize("options", ["", "--follow --K 3"])
def test_the_new_columns_follow_the_previous_decision(options):
    line = f"analyze {{samples}}/small.csv {COIN} {options}"
    Path("before.csv").write_text(seqbh(line).out)
    rows = {row["stream"]: row for row in seqbh(f"{line} --previous before.csv").rows}
    assert list(rows["signup"])[-7:] == ["checks", "previous_decision", *ARMS, "side"]
    assert list(rows["signup"].values())[-5:] == ["", "", "", "", "higher"]


@pytest.mark.parametrize(("direction", "status"), [("less", 3), ("greater", 0), ("two-sided", 0)])
def test_a_job_can_fail_on_an_effect_that_was_not_tested_for(direction, status):
    rows = [("harm", 1, 86, 395, "placebo"), ("harm", 1, 141, 395, "drug")]
    write_rows("h.csv", "stream,time,value,size,arm", rows)
    test = f"--family bernoulli --null 1 --direction {direction} --procedure rejective --looks 790"
    assert seqbh(f"analyze h.csv {test} --fail-on opposite").status == status


@pytest.mark.parametrize(
    "command", ["analyze {samples}/trial.parquet", "design --K 2", "simulate --K 2 --reps 10"]
)
def test_a_title_heads_the_page_as_text(command):
    assert seqbh(f"{command} --title '<b>Trial</b> & co' --report r.html").status == 0
    assert "<h1>&lt;b&gt;Trial&lt;/b&gt; &amp; co</h1>" in Path("r.html").read_text()
