"""The program among signals, closed streams, odd paths and a system that runs short."""

import csv
import errno
import io
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from seqbh_cli.cli import messages
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.simulating import parallel
from seqbh_cli.files import writers
from tests.support.commands import COIN, process, refused, seqbh, started

ROWS = "stream,n,value\na,1,1\na,2,0\n"
ANALYZE = f"analyze d.csv {COIN}"
SIMULATE = "simulate --K 4 --K0 2 --reps 9000 --seed 1"


@pytest.fixture(autouse=True)
def _data(scratch):
    Path("d.csv").write_text(ROWS)


def raising(error):
    def fail(*args, **kwargs):
        raise error

    return fail


def test_a_plot_needs_no_backend(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    result = process("design --K 2 -o made.json --plot made.svg")
    assert result.status == 0, result.err
    assert "<svg" in Path("made.svg").read_text()


@pytest.mark.parametrize("target", ["loop", "loop/a.csv", "absent/../loop", "x" * 300])
def test_an_output_that_leads_nowhere_is_refused(target):
    Path("loop").symlink_to("loop")
    refused(f"{ANALYZE} -o {target}", 1, "Cannot write")


@pytest.mark.parametrize(
    "line", [f"analyze - {COIN}", "simulate --design -", "design --hypotheses -"]
)
def test_a_closed_standard_input_is_named(line):
    result = process(line, preexec_fn=lambda: os.close(0))
    assert result.status == 1 and "Standard input is closed." in result.err, result.err


@pytest.mark.parametrize("kind", ["csv", "json", "jsonl", "txt", "parquet"])
def test_a_huge_time_is_written_in_every_format(kind):
    Path("d.csv").write_text("stream,n,value\na,1,0\na,99999999999999999999,9\n")
    result = seqbh(f"analyze d.csv --family llr -o x.{kind} --trace t.{kind}")
    assert result.status == 0, result.err
    if kind == "parquet":
        assert pq.read_table("x.parquet")["stop_time"].to_pylist() == [1e20]
    else:
        assert str(10**20) in Path(f"x.{kind}").read_text()


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (pa.ArrowMemoryError("malloc of size 64 failed"), "Out of memory"),
        (OSError(errno.ENOMEM, "no room"), "Out of memory"),
        (ImportError("libarrow.so: failed to map segment from shared object"), "Out of memory"),
        (pa.ArrowException("Unknown error: Failed to launch worker thread"), "start a thread"),
        (RuntimeError("can't start new thread"), "start a thread"),
    ],
)
def test_a_shortage_is_named(monkeypatch, error, words):
    monkeypatch.setattr(writers, "write_parquet", raising(error))
    refused(f"{ANALYZE} -o x.parquet", 1, words)


def test_a_worker_that_cannot_start_is_named_and_one_job_needs_none(monkeypatch):
    monkeypatch.setattr(parallel, "_may_fork", lambda: True)
    monkeypatch.setattr(os, "fork", raising(OSError(errno.EAGAIN, "Try again")))
    monkeypatch.setattr(threading.Thread, "start", raising(RuntimeError("no thread")))
    refused(f"{SIMULATE} --jobs 2", 1, "Cannot start a worker", "--jobs 1")
    assert seqbh(f"{SIMULATE} --jobs 1").column("K") == ["4"]


def test_a_worker_with_no_memory_to_send_its_result_says_so():
    class TooLarge:
        __reduce__ = raising(MemoryError())

    with pytest.raises(MemoryError):
        parallel.Replications(9000, 1, jobs=2).run(lambda chunk: TooLarge(), 4)


@pytest.mark.skipif(sys.platform != "linux", reason="workers are processes only on Linux")
def test_workers_are_forked_only_while_no_other_thread_lives():
    script = """
import _thread, os, time
from seqbh_cli.core.simulating.parallel import Replications
def run():
    work = lambda chunk: (os.getpid(), chunk.rng.random())
    return zip(*Replications(9000, 1, jobs=2).run(work, 4))
forked, drawn = run()
_thread.start_new_thread(time.sleep, (60,))  # unknown to `threading`, as a native one is
threaded, again = run()
print(os.getpid() in forked, set(threaded) == {os.getpid()}, drawn == again)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed == "False True True\n"


def test_the_progress_bar_starts_no_thread(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(messages, "PROGRESS_DELAY", 0)
    before = set(threading.enumerate())
    with messages.Messages().progress() as task:
        task("Working")(0.5)
        assert "50%" in screen.getvalue() and set(threading.enumerate()) <= before


@pytest.mark.parametrize(("inherited", "status"), [(signal.SIG_DFL, 129), (signal.SIG_IGN, 0)])
def test_a_hangup_leaves_no_draft_and_nohup_is_respected(inherited, status):
    os.mkfifo("pipe")  # the program waits to open this, with the trace still a draft
    line = f"{ANALYZE} --trace t.csv -o pipe"
    with started(line, preexec_fn=lambda: signal.signal(signal.SIGHUP, inherited)) as running:
        while running.poll() is None and not list(Path().glob(".seqbh-*")):
            time.sleep(0.01)
        running.send_signal(signal.SIGHUP)
        reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
        running.communicate(timeout=60)
        os.close(reader)
        assert running.returncode == status
        assert not list(Path().glob(".seqbh-*")) and Path("t.csv").exists() == (status == 0)


@pytest.mark.parametrize("odd", ["plain", 'a "b"', "a,b", "a\rb", "a\nb", " =1", "-1", "", None])
@pytest.mark.parametrize("distinct", [3, 600])
def test_csv_reads_back_as_it_was(odd, distinct):
    numbers = np.append(np.arange(600) % distinct / 4, np.nan)
    names = [f"s{number}" for number in numbers[:-1]] + [odd]
    output, file = OutputTable(), io.BytesIO()
    output.add("name", names)
    output.add_reals("real", numbers)
    output.add_amounts("amount", numbers)
    writers.write_csv([output], file)
    header, *rows, last = csv.reader(io.StringIO(file.getvalue().decode(), newline=""))
    assert header == ["name", "real", "amount"]
    assert rows == [[f"s{each}", str(each), f"{each:g}"] for each in numbers[:-1]]
    assert last == ["' =1" if odd == " =1" else odd or "", "", ""]
