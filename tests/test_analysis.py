"""`Analysis` gives all that the command gives, from files and from data frames."""

import ast
import html
import io
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import seqbh_cli
from seqbh_cli import Analysis, SeqbhError
from seqbh_cli.cli.commands import analyze
from seqbh_cli.cli.messages import Messages
from seqbh_cli.keywords import Program
from tests.support.commands import COIN, ROOT, SAMPLES, seqbh

pytestmark = [pytest.mark.usefixtures("scratch"), pytest.mark.filterwarnings("ignore::UserWarning")]
SMALL, TRIAL = SAMPLES / "small.csv", SAMPLES / "trial.parquet"
OF_A_COIN = {"family": "bernoulli", "null": 0.4, "alt": 0.6}
BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "man" / "recipes.md").read_text(), re.DOTALL)
RECIPES = [block.replace("\\\n", " ") for block in BLOCKS if "seqbh analyze" in block]


def from_command(line):
    result = seqbh(f"analyze {line} -o results.parquet")
    assert result.status == 0, result.err
    return pq.read_table("results.parquet"), result.err


@pytest.mark.parametrize("recipe", RECIPES, ids=range(1, len(RECIPES) + 1))
def test_a_recipe_is_the_same_from_the_command_a_path_and_a_table(recipe, monkeypatch):
    shutil.copytree(SAMPLES, "sample_data")
    feeder, _, line = recipe.partition("seqbh analyze ")
    path, *words = shlex.split(line.partition(" | ")[0])
    if path == "-":
        program, *arguments = shlex.split(feeder)[:-1]
        found = shutil.which(program, path=Path(sys.executable).parent) or program
        Path(path := "fed.csv").write_bytes(subprocess.check_output([found, *arguments]))
    expected, _ = from_command(shlex.join([path, *words]))
    explained = f"--explain={expected['stream'][0]}"  # which gives the notes in full
    _, said = from_command(shlex.join([path, *words, explained]))
    options = analyze.make_context("analyze", [path, *words]).params
    del options["data"]
    monkeypatch.setattr(Program, "spelled", Messages.spelled)
    for data in path, pyarrow.csv.read_csv(path):
        run = Analysis(data, **options)
        assert run.table == expected
        assert run.guarantee and run.guarantee in said
        lines = "\n".join([*run.notes, *(f"Warning: {each}" for each in run.warnings)])
        assert sorted(lines.splitlines()) == sorted(said.splitlines())


SURVIVAL = (
    "--each-treatment --time-col entered --value-col days --event-col event --where arm!=none "
    "--family logrank --null 1 --direction less --procedure rejective --max-n 150 "
    "--boundary ld-obf --look-at 2024-12-31,2025-12-31"
)


def of_pandas(path):
    import pandas as pd

    return pd.read_csv(path, parse_dates=["entered"], dtype={"arm": "category"})


def of_polars(path):
    import polars as pl

    return pl.read_csv(path, try_parse_dates=True, schema_overrides={"arm": pl.Categorical})


def of_duckdb(path):
    import duckdb

    return duckdb.read_csv(str(path))


@pytest.mark.parametrize("read", [of_pandas, of_polars, of_duckdb])
def test_the_frames_of_other_libraries(read):
    path = SAMPLES / "survival.csv"
    options = analyze.make_context("analyze", [str(path), *SURVIVAL.split()]).params
    del options["data"]
    run = Analysis(read(path), **options)
    assert run.table == from_command(f"{path} {SURVIVAL} --trace trace.parquet")[0]
    assert run.trace() == pq.read_table("trace.parquet")


def test_an_index_of_pandas_is_a_column_if_it_is_named():
    import pandas as pd

    frame = pd.DataFrame({"a": [1] * 9}, index=pd.RangeIndex(10, 100, 10, name="user"))
    run = Analysis(frame, wide=True, time_col="user", **OF_A_COIN)
    assert run.table["stop_time"].to_pylist() == [70]  # seven steps of log 1.5 pass log 16


@pytest.mark.parametrize("saved", [False, True])
def test_an_index_that_may_be_the_time_is_never_passed_over_in_silence(saved):
    import pandas as pd

    def run(years, **options):
        frame = pd.DataFrame({"a": [12 if year < 2011 else 2 for year in years]})
        frame.index = pd.RangeIndex(years, name="time")
        frame.to_parquet("counts.parquet")
        data = "counts.parquet" if saved else frame
        return Analysis(data, wide=True, family="poisson", null=5, alt=8, **options)

    assert "the index 'time'" in run(range(2001, 2021)).warnings[0]
    with pytest.raises(SeqbhError, match="'time' runs backwards"):
        run(range(2020, 2000, -1))
    # Each count of 12 adds 12 log 1.6 − 3 = 2.64, so the second passes log 16.
    [row] = run(range(2020, 2000, -1), time_col="time").table.to_pylist()
    assert (row["decision"], row["stop_time"]) == ("reject", 2002)
    assert run(range(2020, 2000, -1), time_col="none").table["decision"].to_pylist() == ["accept"]


@pytest.mark.parametrize(
    ("interval", "seventh"), [("to_days(i::int)", "7 days"), ("to_hours(i)", "07:00:00")]
)
def test_duckdbs_intervals_are_times(interval, seventh):
    import duckdb

    rows = duckdb.sql(f"select 'a' as stream, {interval} as n, 1 as value from range(1, 30) t(i)")
    rows.write_parquet("rows.parquet")
    table = Analysis(rows, **OF_A_COIN).table
    assert seventh in table["stop_time"][0].as_py()
    assert table == Analysis("rows.parquet", **OF_A_COIN).table


def test_an_option_of_analysis_given_to_analyze_is_refused_as_typed():
    with pytest.raises(SeqbhError, match=r"no option `arm_col`\. Analysis takes it"):
        seqbh_cli.analyze(["a"], [1], arm_col="variant", **OF_A_COIN)


def test_the_advice_for_one_look_gives_the_textbook_size():
    plan = {"family": "normal", "null": 0, "alt": 0.5, "power": 0.8}
    with pytest.raises(SeqbhError) as refusal:
        seqbh_cli.design(1, looks="final", **plan)
    _, *keywords = re.findall(r"`(\w+)=(.*?)`", str(refusal.value))
    advised = {name: ast.literal_eval(value) for name, value in keywords}
    assert seqbh_cli.design(1, **advised, **plan).max_n == 25  # (1.645 + 0.842)² / 0.5² = 24.7
    with pytest.warns(UserWarning, match="at most 25 subjects in place of"):
        seqbh_cli.design(1, looks=[1], procedure="rejective", **plan)


def test_a_slow_search_for_a_size_warns_before_it_starts():
    plan = {"family": "bernoulli", "arms": 2, "effect": "difference", "alt": 0.05}
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="take minutes"):
        seqbh_cli.design(1, baseline=0.2, power=0.8, **plan)


def test_pandas_is_not_needed():
    script = (
        "import sys; from seqbh_cli.__main__ import _WithoutPandas\n"
        "sys.meta_path.insert(0, _WithoutPandas())\n"
        "import pyarrow.parquet, seqbh_cli\n"
        f"print(len(seqbh_cli.Analysis(pyarrow.parquet.read_table({str(TRIAL)!r})).table))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert int(printed) == len(seqbh(f"analyze {TRIAL}").rows)


def test_what_is_asked_for_later_is_what_the_command_writes():
    run = Analysis(TRIAL)
    run.report("late.html")
    run.plot(Path("late.svg"))
    assert {path.name for path in Path().iterdir()} == {"late.html", "late.svg"}
    result = seqbh(
        f"analyze {TRIAL} --explain remission --trace t.parquet --report r.html --plot p.svg"
    )
    assert run.explain("remission") + "\n" == result.out
    assert run.trace() == pq.read_table("t.parquet")
    assert Path("late.svg").read_text() == Path("p.svg").read_text()
    page = Path("late.html").read_text()
    figures = re.findall("<svg.*?</svg>", page, re.DOTALL)
    assert figures and figures == re.findall("<svg.*?</svg>", Path("r.html").read_text(), re.DOTALL)
    assert html.unescape(re.search('srcdoc="(.*?)"', run._repr_html_(), re.DOTALL)[1]) == page


def test_the_options_of_a_nightly_job(capsys):
    job = {"output": "state.json", "previous": "state.json", "fail_on": ["new", "changed"]}
    first, second = (Analysis([SMALL], **job, **OF_A_COIN) for _ in range(2))
    assert (first.failed, second.failed) == (["new"], [])
    assert "reject" in second.table["previous_decision"].to_pylist()
    assert capsys.readouterr().out == ""


def test_a_file_can_be_followed():
    run = Analysis(SMALL, follow=True, K=3, output="live.csv", **OF_A_COIN)
    assert Path("live.csv").read_text() == seqbh(f"analyze {SMALL} {COIN} --follow --K 3").out
    with pytest.raises(SeqbhError, match="reads the data once"):
        run.trace()


def test_a_pipe_is_kept_for_what_is_asked_later(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SMALL.read_bytes())))
    assert Analysis("-", **OF_A_COIN).trace() == Analysis(SMALL, **OF_A_COIN).trace()


def test_data_that_have_changed_are_not_passed_off_as_those_analysed():
    Path("d.csv").write_text("stream,n,value\na,1,1\n")
    run = Analysis("d.csv", **OF_A_COIN)
    Path("d.csv").write_text("stream,n,value\na,1,0\n")
    with pytest.raises(SeqbhError, match="have changed"):
        run.report("r.html")
    assert not Path("r.html").exists()


def test_no_input_is_overwritten_and_no_design_is_read_unasked():
    shutil.copy(SMALL, "data.html")
    seqbh_cli.save_design(seqbh_cli.design(50), "design.json")
    run = Analysis("data.html", **OF_A_COIN)
    assert not run.warnings
    assert "fewer than K = 50" in Analysis(SMALL, design="design.json", **OF_A_COIN).warnings[0]
    with pytest.raises(SeqbhError, match="would overwrite"):
        run.report("data.html")


def test_a_warning_is_also_a_python_warning_in_terms_of_keywords():
    with pytest.warns(UserWarning, match="name it with `time_col`") as caught:
        run = Analysis(pa.table({"stream": ["a"], "value": [1]}), **OF_A_COIN)
    assert run.warnings == [str(each.message) for each in caught]
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ({"stream": ["a"]}, {}, "this dict"),
        (pa.chunked_array([[1]]), {}, "a table that Arrow can read"),
        ([], {}, "No data file"),
        ([1], {}, "path"),
        (pa.table({"stream": ["a", "a"], "value": [1, 2]}), {}, "row 1, column 'value'"),
        (pa.table({"stream": ["a"], "value": [1]})[:0], {}, "no rows"),
        (pa.table({"stream": ["a"], "value": [{"x": 1}]}), {}, "cannot be read"),
        (pa.table({"stream": ["a"], "value": [1]}), {"follow": True, "K": 1}, "pipe"),
        (SMALL, {"stream_cols": "a"}, "no option `stream_cols`"),
    ],
)
def test_bad_input_raises_the_one_exported_error(data, options, words):
    with pytest.raises(SeqbhError, match=words):
        Analysis(data, **options, **OF_A_COIN)


def test_a_design_shows_the_size_that_power_found():
    test = {"family": "normal", "null": 0, "alt": 0.5, "procedure": "rejective"}
    plan = seqbh_cli.design(1, power=0.8, looks=[1], boundary="pocock", alpha=0.025, **test)
    assert plan.max_n == 32 and "max_n=32" in repr(plan)  # ((1.960 + 0.842) / 0.5)² = 31.4
