"""Streams with a horizon and looks of their own: analysed, sized, saved and simulated."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import seqbh_cli
from tests.support.commands import refused, seqbh, write_rows

PLANS = {
    "short": "looks = [10, 20]",
    "long": "looks = [15, 30, 45]",
    "any": "max-n = 25",
    "usual": "",
}
NORMAL = 'family = "normal"\nnull = 0\nalt = 0.6\n'
TRIAL = """
procedure = "rejective"
arms = 2
looks = [{looks}]
[streams.pressure]
family = "t"
alt = 5
sd = 12
[streams.response]
family = "bernoulli"
alt = 2
baseline = 0.2
[streams.death]
family = "logrank"
alt = 0.7
"""


def study(top, plans=PLANS):
    streams = "".join(f"[streams.{name}]\n{plan}\n" for name, plan in plans.items())
    Path("s.toml").write_text(f"{top}\n{streams}")
    return "--study s.toml"


def data(value):
    write_rows("d.csv", "stream,time,value", [(s, n, value) for n in range(1, 61) for s in PLANS])


def sizes_in(path):
    return {each["name"]: each["max_n"] for each in json.loads(Path(path).read_text())["streams"]}


@pytest.mark.parametrize("boundary", ["wald", "obrien-fleming", "ld-obf", "anytime"])
def test_each_stream_ends_at_its_own_horizon_and_a_saved_design_agrees(boundary):
    given = study(f'{NORMAL}procedure = "rejective"\nmax-n = 50\nboundary = "{boundary}"')
    data(0.01)
    result = seqbh(f"analyze d.csv {given} --report r.html")
    assert result.column("n_obs") == ["20", "45", "25", "50"]
    assert set(result.column("decision")) == {"accept"}
    seqbh(f"design {given} -o plan.json --report p.html")
    assert json.loads(Path("plan.json").read_text())["version"] == 3
    for beside in "", given:
        assert seqbh(f"analyze d.csv --design plan.json {beside}").rows == result.rows
    data(50)
    first = seqbh(f"analyze d.csv {given}").column("n_obs")
    assert first[:2] == ["10", "15"]


def test_a_narrow_miss_is_of_the_streams_own_look():
    given = study(NORMAL, {"a": "looks = [100]", "b": "looks = [200]"})
    write_rows("d.csv", "stream,time,value,size", [("a", 1, 0, 98), ("b", 1, 0, 98)])
    assert "of 'a' just miss a look (98 of 100)" in seqbh(f"analyze d.csv {given}").err


def test_each_stream_has_the_published_constant_for_its_own_number_of_looks():
    """Jennison and Turnbull (2000), table 2.1: Pocock's test at a two-sided level of .05."""
    looks = {"two": {"looks": [5, 10]}, "five": {"looks": [8, 16, 24, 32, 40]}}
    test = {"family": "normal", "null": 0, "direction": "two-sided", "procedure": "rejective"}
    seqbh_cli.save_design(seqbh_cli.design(hypotheses=looks, alpha=0.1, **test), "plan.json")
    streams = json.loads(Path("plan.json").read_text())["streams"]
    assert [each["B"][-1][0] for each in streams] == pytest.approx([2.178, 2.413], abs=1e-3)


@pytest.mark.parametrize("more", ["", "--corr .5", "--crossings remembered"])
def test_a_simulated_study_is_decided_as_its_data_are(more):
    given = study(f"{NORMAL}alpha = 0.3\nbeta = 0.3")  # one stream has no horizon
    for seed in range(5):
        line = f"simulate {given} {more} --truth .3 --reps 1 --seed {seed} --per-stream"
        simulated = seqbh(f"{line} --emit-data d.csv").rows
        analysed = seqbh(f"analyze d.csv {given} {more * ('corr' not in more)}").rows
        for one, other in zip(simulated, analysed, strict=True):
            assert float(one[f"p_{other['decision']}"]) == 1
            assert float(one["stream_en"]) == float(other["n_obs"])


def power_of_g_test(size, control, treated):
    """Over all tables, one-sided at .05/3, with the continuity correction of a quarter."""
    m, n = size - size // 2, size // 2
    x, y = np.ogrid[1:m, 1:n]
    share = (x + y) / size
    seen = x + 0.25, m - x - 0.25, y - 0.25, n - y + 0.25
    fitted = m * share, m * (1 - share), n * share, n * (1 - share)
    g = 2 * sum(cell * np.log(cell / fit) for cell, fit in zip(seen, fitted, strict=True))
    rejected = (y / n > x / m) & (g >= stats.norm.isf(0.05 / 3) ** 2)
    return (stats.binom.pmf(x, m, control) * stats.binom.pmf(y, n, treated))[rejected].sum()


def test_sizes_at_one_look_are_those_of_the_textbook_formulas():
    Path("s.toml").write_text(TRIAL.format(looks=1))
    result = seqbh("design --study s.toml --power .8 --boundary pocock -o plan.json")
    squared = (stats.norm.isf(0.05 / 3) + stats.norm.ppf(0.8)) ** 2
    expected = {
        "pressure": 4 * squared * (12 / 5) ** 2,
        "death": 4 * squared / np.log(0.7) ** 2,  # Schoenfeld's events
    }
    sizes = sizes_in("plan.json")
    assert {name: sizes[name] for name in expected} == pytest.approx(expected, rel=0.03)
    # Three standard errors of the search.
    assert power_of_g_test(int(sizes["response"]), 0.2, 1 / 3) == pytest.approx(0.8, abs=0.006)
    said = " ".join(result.err.split())
    assert f"most subjects, {sizes['response']:.0f}, are needed by 'response'" in said
    assert f"most events, {sizes['death']:.0f}, are needed by 'death'" in said


def test_sized_streams_have_their_power_on_raw_data():
    top = 'procedure = "rejective"\nfamily = "normal"\nnull = 0\nboundary = "obrien-fleming"'
    given = study(top, {"a": "alt = 0.5\nlooks = [1, 2]", "b": "alt = 0.3\nlooks = [1, 2, 3, 4]"})
    seqbh(f"design {given} --power .9 -o plan.json")
    rng = np.random.default_rng(0)
    for stream in json.loads(Path("plan.json").read_text())["streams"]:
        looks = np.array(stream["looks"], dtype=int)
        sums = rng.normal(stream["alt"], 1, (20_000, looks[-1])).cumsum(axis=1)[:, looks - 1]
        alone = (sums / np.sqrt(looks) >= np.array(stream["B"])[:, 0]).any(axis=1).mean()
        assert alone == pytest.approx(0.9, abs=0.012)
    again = seqbh(f"simulate {given} --design plan.json --K0 1 --reps 4000 --seed 1")
    assert float(again.column("power")[0]) == pytest.approx(0.9, abs=0.02)


def test_a_table_of_hypotheses_keeps_one_size_whatever_its_columns():
    write_rows("h.csv", "stream,alt,max_n,looks", [("a", 0.5, 7, 7), ("b", 0.8, 9, 9)])
    seqbh("design --hypotheses h.csv --family normal --null 0 --looks 1,2 --power .7 -o plan.json")
    saved = json.loads(Path("plan.json").read_text())
    assert saved["version"] == 1
    assert not any("max_n" in each for each in saved["streams"])


def test_wald_at_planned_looks_is_set_beside_obrien_fleming():
    line = "design -K 1 --family normal --null 0 --alt .3 --procedure rejective --power .9"
    line += " --looks 1,2,3,4 -o plan.json"
    assert "would need at most" not in seqbh(f"{line} --boundary obrien-fleming").err
    smaller = json.loads(Path("plan.json").read_text())["max_n"]
    assert f"at most {smaller:.0f} subjects in place of" in " ".join(seqbh(line).err.split())
    assert json.loads(Path("plan.json").read_text())["streams"][0]["boundary"] == "wald"


def test_sizes_that_cannot_hold_are_refused_by_their_stream():
    seqbh(f"design {study(NORMAL)} -o plan.json")
    refused(f"design {study(NORMAL)} --power .8 -o x.json", 2, "any", "finds the size")
    other = study(NORMAL, PLANS | {"any": "max-n = 26"})
    refused(f"simulate {other} --design plan.json", 2, "'any'", "26", "25")
    refused(f"design {study(NORMAL, {'a': 'looks = [9, 3]'})} -o x.json", 2, "'a'", "increase")
    final = study(f'{NORMAL}looks = "final"')
    refused(f"design {final} -o x.json", 2, "whole study")
