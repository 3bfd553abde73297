"""Formats, terminals, pipes and files that must stay whole."""

import hashlib
import json
import os
import re
import resource
import signal
import subprocess
import sys
import time
from datetime import date
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from rich.cells import cell_len

import seqbh_cli
from tests.support.commands import (
    COIN,
    PATIENCE,
    SAMPLES,
    heed_interrupts,
    on_terminal,
    process,
    read_csv,
    refused,
    seqbh,
    started,
    write_rows,
)

TRIAL = "analyze {samples}/trial.parquet"
FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd"]
NAMES = [
    *FORMULAS,
    "-5",
    "007",
    "NA",
    "[bold red]x[/]",
    "a\x1b[2Jb",
    'say "hi", then',
    "x\x9b1m",
    "$a$",
]


def plain(screen):
    return re.sub(r"\x1b\[[\d;]*m", "", screen)


def limit_file_size():
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))


def write_names(names):
    write_rows(
        "d.csv",
        "stream,n,value",
        [[name, n, k % 2] for n in range(40) for k, name in enumerate(names)],
    )


def test_every_format_holds_the_same_results():
    for extension in "csv", "json", "jsonl", "parquet":
        assert seqbh(f"{TRIAL} -o out.{extension}")[:2] == (0, "")
    document = json.loads(Path("out.json").read_text())
    rows = document["results"]
    assert [json.loads(line) for line in Path("out.jsonl").read_text().splitlines()] == rows
    assert pq.read_table("out.parquet").to_pylist() == rows
    as_text = [
        {name: "" if cell is None else str(cell) for name, cell in row.items()} for row in rows
    ]
    assert read_csv(Path("out.csv").read_text()) == as_text
    assert (
        document["input"]["sha256"]
        == hashlib.sha256((SAMPLES / "trial.parquet").read_bytes()).hexdigest()
    )
    assert document["seqbh_version"] == seqbh_cli.__version__
    Path("d.json").write_text(json.dumps(document["design"]))
    assert seqbh(f"{TRIAL} --design d.json").rows == as_text


def test_dates_stay_dates_even_in_an_empty_column():
    line = "analyze {samples}/surveillance.csv --family poisson --null 1 --procedure rejective"
    for alt, decided in (2, True), (1.001, False):
        seqbh(f"{line} --alt {alt} -o out.parquet")
        times = pq.read_table("out.parquet")["stop_time"]
        assert str(times.type) == "date32[day]"
        assert any(isinstance(each, date) for each in times.to_pylist()) == decided


def test_names_stay_text():
    write_names(NAMES)
    line = f"analyze d.csv {COIN}"
    neutralised = ["'" + name if name in FORMULAS else name for name in NAMES]
    assert seqbh(f"{line} --trace trace.csv").column("stream") == neutralised
    assert {row["stream"] for row in read_csv(Path("trace.csv").read_text())} == set(neutralised)
    assert [
        row["stream"] for row in json.loads(seqbh(f"{line} --format json").out)["results"]
    ] == NAMES
    seqbh(f"{line} -o out.parquet")
    assert pq.read_table("out.parquet")["stream"].to_pylist() == NAMES


@pytest.mark.parametrize("options", ["", "--format csv", "--explain 007"])
def test_names_cannot_drive_a_terminal(options):
    write_names(NAMES)
    screen = plain(on_terminal(f"analyze d.csv {COIN} {options}").out)
    assert "\x1b" not in screen and "\x9b" not in screen
    assert "[bold red]x[/]" in screen


def test_a_terminal_table_fits_80_columns_and_thousands_of_streams():
    names = [f"a rather long name of a stream, number {k}" for k in range(3000)]
    write_names(names)
    screen = plain(on_terminal(f"analyze d.csv {COIN}").out)
    lines = screen.splitlines()
    assert max(map(cell_len, lines)) <= 80 and len(lines) < 150
    assert "Left out: 1,500 accept, 1,460 reject" in screen and "…" not in screen
    write_names(names[:100])
    whole = seqbh(f"analyze d.csv {COIN} --format table").out
    assert all(f"{name} " in whole for name in names[:100])


def test_simulate_shows_progress_and_stops_on_an_interrupt():
    result = on_terminal("simulate --K 50 --reps 5000000 -o out.csv", until="Simulating")
    assert result.status == 130 and "Traceback" not in result.out and not list(Path().iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="workers are processes only on Linux")
@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_no_worker_outlives_a_simulation(number, status):
    line = "simulate --K 50 --reps 5000000 --jobs 2 --quiet"
    with started(line, preexec_fn=heed_interrupts) as running:
        children = Path(f"/proc/{running.pid}/task/{running.pid}/children")
        deadline = time.monotonic() + PATIENCE
        while len(children.read_text().split()) < 2 and running.poll() is None:
            assert time.monotonic() < deadline, "no workers were started"
            time.sleep(0.05)
        # A terminal interrupts the whole group of processes; kill picks out one.
        (os.killpg if number == signal.SIGINT else os.kill)(running.pid, number)
        # The workers hold the pipes too, so these close only once all of them are gone.
        assert running.communicate(timeout=60) == (b"", b"") and running.returncode == status


def test_simulate_fits_80_columns():
    screen = plain(on_terminal("simulate --K 3 --reps 200 --fixed-n 50 --per-stream").out)
    assert max(map(cell_len, screen.splitlines())) <= 80 and "savings" in screen


def test_an_output_never_overwrites_an_input():
    write_names("ab")
    Path("link.csv").symlink_to("d.csv")
    for option in "-o d.csv", "-o ./link.csv", "--trace d.csv":
        refused(f"analyze d.csv {COIN} {option}", 2, "overwrite")
    with Path("d.csv").open("rb") as redirected:
        assert process(f"analyze - {COIN} -o d.csv", None, stdin=redirected).status == 2
    seqbh("design --K 2")
    refused(f"analyze d.csv {COIN} -o design.json", 2, "overwrite")
    refused(f"analyze d.csv {COIN} -o x.csv --trace x.csv", 2, "both")
    refused(f"analyze d.csv {COIN} -o nowhere/x.csv", 1, "folder")
    refused(f"analyze d.csv {COIN} -o x.xlsx", 2, ".csv")


@pytest.mark.parametrize(
    "line",
    [f"{TRIAL} -o old.csv", f"{TRIAL} -o old.csv --trace t.parquet", "design --K 9 -o old.csv"],
)
def test_a_failed_write_leaves_the_earlier_output_whole(line):
    Path("old.csv").write_text("earlier")
    result = process(line, preexec_fn=limit_file_size)
    assert result.status == 1 and "Cannot write" in result.err and "Traceback" not in result.err
    assert list(Path().iterdir()) == [Path("old.csv")] and Path("old.csv").read_text() == "earlier"


@pytest.mark.parametrize("line", [TRIAL, "design --K 20 -o -", "--help"])
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_short_write_to_standard_output_is_a_failure(line, unbuffered):
    with Path("out").open("wb") as file:
        environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
        result = process(line, stdout=file, env=environment, preexec_fn=limit_file_size)
    assert result.status == 1 and "write failed" in result.err and "Traceback" not in result.err


def test_a_closed_standard_output_matters_only_if_it_is_used():
    for options, status in ("", 1), ("-o out.csv", 0):
        result = process(f"{TRIAL} {options}", preexec_fn=lambda: os.close(1))
        assert result.status == status and "Traceback" not in result.err


def test_results_never_join_the_parts_of_their_input():
    Path("parts").mkdir()
    Path("parts/one.parquet").write_bytes((SAMPLES / "trial.parquet").read_bytes())
    refused("analyze parts -o parts/out.parquet", 2, "its own input")


@pytest.mark.parametrize("line", [f"{TRIAL} --quiet", "--help"])
def test_a_closed_pipe_ends_it_silently(line):
    with started(line) as running:
        running.stdout.close()
        assert (running.wait(timeout=60), running.stderr.read()) == (141, b"")


def test_plot_without_matplotlib_says_how_to_install_it_before_any_work():
    code = (
        "import sys; sys.modules['matplotlib'] = None; from seqbh_cli.__main__ import main; main()"
    )
    command = [sys.executable, "-c", code, "analyze", "absent.csv", "--plot", "p.png"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2 and "[plot]" in result.stderr


@pytest.mark.parametrize(
    ("line", "unwanted"), [("analyze --help", "numpy"), ("design --K 10", "scipy pyarrow rich")]
)
def test_quick_commands_load_no_heavy_library(line, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "seqbh_cli", *line.split()]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not [name for name in unwanted.split() if re.search(rf"\| +{name}$", imports, re.M)]
