"""Ways to run the command: in this process for speed, or as the real program."""

import csv
import io
import os
import pty
import re
import select
import shlex
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from click.testing import CliRunner

from seqbh_cli.cli.main import program
from seqbh_cli.core.designing import calibrated

ROOT = Path(__file__).parents[2]
PROGRAM = [sys.executable, "-m", "seqbh_cli"]
SAMPLES, REFERENCE = ROOT / "sample_data", ROOT / "tests" / "reference"
PROGRESS_BAR = re.compile(r"\x1b\[\?25l.*?\x1b\[\?25h(\r\x1b\[1A\x1b\[2K)?", re.DOTALL)
COIN = "--family bernoulli --null .4 --alt .6"
PATIENCE = 120  # seconds


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return read_csv(self.out)

    def column(self, name):
        return [row[name] for row in self.rows]


def read_csv(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def arguments(line):
    """{samples} and {reference} stand for those folders."""
    return [word.format(samples=SAMPLES, reference=REFERENCE) for word in shlex.split(line)]


def seqbh(line):
    calibrated._memo.cache_clear()  # a real command starts with nothing computed
    result = CliRunner().invoke(program, arguments(line), catch_exceptions=False)
    return Result(result.exit_code, result.stdout_bytes.decode(), result.stderr)


def refused(line, status, *words):
    """The command fails with this status and these words, and writes no result."""
    before = set(Path().iterdir())
    result = seqbh(line)
    assert (result.status, result.out) == (status, ""), result
    assert all(word in result.err for word in words), result.err
    assert set(Path().iterdir()) == before


@contextmanager
def started(line, **options):
    """The running program. It and its workers are killed on leaving, so no failure waits."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = PROGRAM + arguments(line)
    with subprocess.Popen(command, start_new_session=True, **(pipes | options)) as running:
        try:
            yield running
        finally:
            if running.returncode is None:
                os.killpg(running.pid, signal.SIGKILL)


def heed_interrupts():
    """As `preexec_fn`: a child ignores SIGINT if pytest does, as it does in the background."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def process(line, fed=b"", **options):
    with started(line, **options) as running:
        out, err = running.communicate(fed, timeout=PATIENCE)
    return Result(running.returncode, (out or b"").decode(), err.decode())


def _chunks(screen):
    deadline = time.monotonic() + PATIENCE
    with suppress(OSError):  # Linux's end of file on a terminal
        while True:
            left = deadline - time.monotonic()
            assert left > 0 and select.select([screen], [], [], left)[0], "the program did not end"
            if not (chunk := screen.read(65536)):
                return
            yield chunk


def on_terminal(line, columns=80, until=None):
    """What appears on a terminal of this width; `until` interrupts once that text has."""
    reader, device = pty.openpty()
    options = {"stdin": subprocess.DEVNULL, "stdout": device, "stderr": device}
    options["env"] = os.environ | {"COLUMNS": str(columns), "TERM": "xterm"}
    shown, is_interrupted = b"", until is not None
    with (
        os.fdopen(reader, "rb", buffering=0) as screen,
        started(line, preexec_fn=heed_interrupts, **options) as running,
    ):
        os.close(device)
        for chunk in _chunks(screen):
            shown += chunk
            if until and until.encode() in shown:
                running.send_signal(signal.SIGINT)
                until = None
        status = running.wait(timeout=PATIENCE)
    text = shown.decode().replace("\r\n", "\n")
    if not is_interrupted:  # a busy machine shows a progress bar, which erases itself
        text = PROGRESS_BAR.sub("", text)
    return Result(status, text, "")


def write_rows(path, header, rows):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
