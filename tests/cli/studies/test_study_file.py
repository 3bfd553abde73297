"""A study file gives what its options give, and each stream what a run of its own gives."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import seqbh_cli
from tests.support.commands import COIN, refused, seqbh, write_rows

PLAN = """
time-col = "entry"
arm-col = "group"
control = "placebo"
procedure = "rejective"
direction = "two-sided"
boundary = "anytime:200"
alpha = 1e-9
"""
FLAGS = (
    "--time-col entry --arm-col group --control placebo --procedure rejective "
    "--direction two-sided --boundary anytime:200 --alpha 1e-9"
)
# Each stream's keys, and the same as options. At this level none stops, so none affects another.
ENDPOINTS = {
    "death": ('family = "logrank"\nevent-col = "died"', "--family logrank --event-col died"),
    "relapse": (
        'family = "logrank"\nvalue-col = "wait"\ncensor-col = "cnsr"\nunit = "weeks"',
        "--family logrank --censor-col cnsr --unit weeks",
    ),
    "cured": ('family = "bernoulli"', "--family bernoulli"),
    "pain": ("", "--family t --variances robust"),
    "plain pain": ('value-col = "pain"\nvariances = false', "--family t"),
    "falls": ('family = "poisson"\nsize-col = "years"', "--family poisson --size-col years"),
}
COLUMN_OF = {"relapse": "wait", "plain pain": "pain"}
TOP = 'family = "t"\nvariances = "robust"\n'
STREAMS = "".join(f'[streams."{name}"]\n{keys}\n' for name, (keys, _) in ENDPOINTS.items())
MEASURED = "n_obs", "statistic", "estimate_unadjusted"


@pytest.fixture
def trial():
    """As trial.csv, with a row a patient, and long.csv, with a row for each of the endpoints."""
    random, count = np.random.default_rng(4), 150
    columns = {
        "entry": np.datetime64("2024-01-01") + np.arange(count),
        "group": random.choice(["placebo", "low", "high"], count),
        "site": random.choice(["north", "south"], count),
        "died": random.integers(0, 2, count),
        "cnsr": random.integers(0, 3, count),
        "years": random.uniform(0.5, 2, count).round(2),
        "death": random.integers(1, 300, count),
        "wait": random.integers(1, 40, count),
        "cured": random.integers(0, 2, count),
        "pain": np.where(random.random(count) < 0.1, "", random.normal(5, 2, count).astype(str)),
        "falls": random.poisson(2, count),
    }
    rows = list(zip(*columns.values(), strict=True))
    write_rows("trial.csv", ",".join(columns), rows)
    long = [(name, *row) for row in rows for name in ENDPOINTS]
    write_rows("long.csv", ",".join(["stream", *columns]), long)


def study(text, name="s.toml"):
    Path(name).write_text(text, encoding="utf-8")
    return f"--study {name}"


def measured(result):
    return {row["stream"]: [f"{float(row[n]):.9g}" for n in MEASURED] for row in result.rows}


def each_alone(more):
    found = {}
    for name, (_, flags) in ENDPOINTS.items():
        column = COLUMN_OF.get(name, name)
        alone = seqbh(f"analyze trial.csv --wide --columns {column} {FLAGS} {flags} {more}")
        found |= {key.replace(column, name): row for key, row in measured(alone).items()}
    return found


@pytest.mark.parametrize(
    "more", ["--treatment low", "--each-treatment", "--each-treatment --stream-col site"]
)
def test_each_wide_stream_gets_what_a_run_of_its_own_gives(trial, more):
    whole = seqbh(f"analyze trial.csv {study(f'wide = true{PLAN}{TOP}{STREAMS}')} {more}")
    assert measured(whole) == each_alone(more) and "Warning: The one" not in whole.err


def test_each_long_stream_reads_its_own_columns(trial):
    streams = STREAMS
    for name in ENDPOINTS.keys() - COLUMN_OF:
        streams = streams.replace(f'"{name}"]\n', f'"{name}"]\nvalue-col = "{name}"\n')
    whole = seqbh(f"analyze long.csv {study(PLAN + TOP + streams)} --each-treatment")
    assert measured(whole) == each_alone("--each-treatment")
    one = study(PLAN + TOP + '[streams.pain]\nvalue-col = "pain"')
    refused(f"analyze long.csv {one} --treatment low", 1, "'death' has no column of values")
    part = study(f'value-col = "pain"{PLAN}{TOP}[streams."pain/low"]\nvalue-col = "falls"')
    refused(f"analyze long.csv {part} --each-treatment", 1, "'pain/low' is one comparison")


@pytest.mark.parametrize("role", ["covariate", "strata"])
def test_streams_may_differ_in_how_many_columns_they_adjust_for(trial, role):
    own = {"pain": ["died", "cnsr"], "wait": ["cnsr"], "death": []}
    text = "".join(f"[streams.{name}]\n{role}-col = {columns}\n" for name, columns in own.items())
    expected = {}
    for name, columns in own.items():
        flags = " ".join(f"--{role}-col {each}" for each in columns)
        line = f"analyze trial.csv --wide --columns {name} {FLAGS} --family t --treatment low"
        expected |= measured(seqbh(f"{line} {flags}"))
    top = f'wide = true\nfamily = "t"\ntreatment = "low"\n{role}-col = "falls"{PLAN}'
    assert measured(seqbh(f"analyze trial.csv {study(top + text)}")) == expected


def test_follow_up_in_two_units_ends_on_the_right_days():
    write_rows("d.csv", "date,a,b,e", [["2024-01-01", 30, 30, 1]] * 40)
    top = 'wide = true\nfamily = "exponential"\nnull = 1\nalt = 2\nevent-col = "e"\nmax-n = 40\n'
    top += 'looks = [40]\n[streams.a]\n[streams.b]\nunit = "weeks"'
    assert seqbh(f"analyze d.csv {study(top)}").column("stop_time") == ["2024-01-31", "2024-07-29"]


def test_a_segment_is_the_rows_that_where_would_keep(trial):
    line = f"analyze trial.csv --wide {FLAGS} --treatment low"
    write_rows("h.csv", "stream,family", [["pain", "t"], ["falls", "poisson"]])
    expected = {
        f"{site}/{name}": row
        for site in ("north", "south")
        for name, row in measured(seqbh(f"{line} --hypotheses h.csv --where site={site}")).items()
    }
    assert measured(seqbh(f"{line} --hypotheses h.csv --stream-col site")) == expected
    Path("h.csv").write_text("stream,family\npain,t\nsouth/pain,normal\n")
    found = json.loads(seqbh(f"{line} --hypotheses h.csv --stream-col site --format json").out)
    families = {each["name"]: each["family"] for each in found["design"]["streams"]}
    assert families == {"north/pain": "t", "south/pain": "normal"}


def test_a_value_with_no_segment_is_refused():
    write_rows("d.csv", "site,n,a,b", [["x", 1, 1, 0], ["", 2, "", ""], ["", 3, "", 1]])
    refused(f"analyze d.csv --wide --stream-col site {COIN}", 1, "row 4", "'site'", "no segment")


def hypotheses(line):
    assert seqbh(f"design {line} -o d.json").status == 0
    design = seqbh_cli.load_design("d.json")
    return dict(zip(design.names, design.hypotheses, strict=True))


def test_null_and_alt_reach_only_streams_on_their_scale():
    text = PLAN + 'family = "t"\nalt = 0.5\n[streams.a]\n[streams.b]\nfamily = "bernoulli"\n'
    found = hypotheses(study(text + '[streams.c]\nfamily = "normal"'))
    assert [(each.arms, each.alt) for each in found.values()] == [(2, 0.5), (2, None), (2, 0.5)]
    text = PLAN + 'family = "bernoulli"\neffect = "ratio"\nalt = "+10%"\n[streams.a]\n'
    text += '[streams.b]\nfamily = "poisson"\n[streams.c]\neffect = "difference"'
    found = hypotheses(study(text))
    assert [each.alt for each in found.values()] == [1.1, 1.1, None]
    assert [each.effect for each in found.values()] == ["ratio", None, "difference"]


def test_a_design_counts_the_comparisons_or_says_that_it_cannot():
    text = f"{PLAN}{TOP}[streams.a]"
    assert list(hypotheses(study(f'treatment = ["x", "y"]{text}'))) == ["a/x", "a/y"]
    refused(f"design {study(f'each-treatment = true{text}')}", 2, "Name the arms with treatment")
    listing = f'events = true\narm-size = {{a = 1, b = 2}}\nfamily = "poisson"\nK = 2{PLAN}'
    refused(f"design {study(listing)}", 2, "exposure-ratio")


COINS = 'family = "bernoulli"\nnull = 0.4\nalt = 0.6\n'


@pytest.fixture
def coins():
    Path("plan").mkdir()
    write_rows(
        "plan/d.csv", "stream,n,value", [[s, n, int(n < 29)] for n in range(30) for s in "ab"]
    )
    return study(f'data = "d.csv"\n{COINS}[streams.a]\nalt = 0.9\n', "plan/s.toml")


def test_the_command_line_overrides_the_file_and_its_streams(coins):
    assert len(set(seqbh(f"analyze {coins}").column("stop_time"))) == 2
    result = seqbh(f"analyze {coins} --alt .7")
    assert result.out == seqbh(f"analyze plan/d.csv {COIN.replace('.6', '.7')}").out
    assert "--alt overrides what plan/s.toml says for 'a'" in result.err


def test_a_stray_design_is_not_picked_up(coins):
    before = seqbh(f"analyze {coins}")
    seqbh("design --K 5 --alpha .2")
    assert Path("design.json").exists() and seqbh(f"analyze {coins}") == before


def test_results_and_reports_record_the_file(coins):
    digest = hashlib.sha256(Path("plan/s.toml").read_bytes()).hexdigest()
    for command in "analyze", "simulate --reps 20 --seed 1 -j 1":
        found = json.loads(seqbh(f"{command} {coins} --format json --report r.html").out)
        assert found["study"] == {"file": "plan/s.toml", "sha256": digest}
        assert digest in Path("r.html").read_text(encoding="utf-8")
    refused(f"analyze {coins} -o plan/s.toml", 2)


@pytest.mark.filterwarnings("ignore:`alt` is not used")
def test_python_takes_the_file(coins):
    table = seqbh_cli.Analysis(study=Path("plan/s.toml")).table
    assert table["n_obs"].to_pylist() == [*map(int, seqbh(f"analyze {coins}").column("n_obs"))]
    assert seqbh_cli.design(study="plan/s.toml").hypotheses[0].alt == 0.9
    assert seqbh_cli.simulate(study="plan/s.toml", reps=20, K0=1, jobs=1).num_rows == 1


def test_each_command_takes_its_own_keys():
    line = study(f'{COINS}K = 2\nK0 = 1\nreps = 20\njobs = 1\nfinal = true\noutput = "r.csv"')
    assert seqbh(f"design {line}").status == 0 and seqbh(f"simulate {line}").column("K0") == ["1"]
    assert not Path("r.csv").exists()


def test_relative_looks_are_not_taken_for_sizes():
    line = study(f"{COINS}power = 0.9\nlooks = [1, 2]")
    refused(f"analyze d.csv {line}", 2, "only relative")


def test_a_misspelt_stream_of_a_long_table_is_warned_of(coins):
    line = study(f"{COINS}[streams.A1]\nalt = 0.9")
    assert "lists 'A1', which the data lack" in seqbh(f"analyze plan/d.csv {line}").err


@pytest.mark.parametrize("command", ["analyze d.csv", "design", "simulate"])
def test_every_fault_and_mark_is_named_at_once(command):
    text = 'famly = "t"\nmax_n = 9\nalpha = 2\nwide = "yes"\n# FILL IN: control = ...\n'
    text += '[streams."x y"]\nbeta = 0.1\n  # FILL IN: null = ...\n[streams.p.q]\nalt = 1'
    words = ["s.toml has 8 faults", "Did you mean family?", "Did you mean max-n?", "alpha must lie"]
    words += ["wide: 'yes'", "control is yours to fill in (line 5)", '[streams."x y"] beta is the']
    refused(f"{command} {study(text)}", 2, *words, '[streams."x y"] null is', '[streams."p.q"]')


def test_every_faulty_stream_is_named_at_once(trial):
    text = f'wide = true\ntreatment = "low"{PLAN}{TOP}[streams.cured]\nfamily = "bernoulli"\n'
    faults = text + "null = -1\n[streams.pain]\ndispersion = 2"
    refused(
        f"analyze trial.csv {study(faults)}", 2, "[streams.cured] ", "[streams.pain] dispersion"
    )
    absent = text + 'size-col = "m"\n[streams.ache]'
    refused(f"analyze trial.csv {study(absent)}", 1, "'m'", "'ache'", "size-col in s.toml")
    unused = text + 'event-col = "died"'
    refused(f"analyze trial.csv {study(unused)}", 2, "[streams.cured] event-col does not serve")
