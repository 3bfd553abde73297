"""Notes, warnings, errors and progress, on standard error."""

import re
import shutil
import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from seqbh_cli.core.errors import NAMED_SETTING
from seqbh_cli.options import TABLE
from seqbh_cli.runs.caller import Caller, Tasks
from seqbh_cli.wording import harmless

PROGRESS_DELAY = 0.4  # seconds; quicker work shows no bar
REDRAW_SECONDS = 0.1
_FLAGS = {option.name: "--" + option.name.replace("_", "-") for option in TABLE}


def wrapped(text: str) -> str:
    """For a terminal. An indented line may be a command to copy, and stays whole."""
    wrapper = textwrap.TextWrapper(
        min(shutil.get_terminal_size().columns, 100), break_on_hyphens=False, break_long_words=False
    )
    return "\n".join(line if line[:1] == " " else wrapper.fill(line) for line in text.split("\n"))


class Messages(Caller):
    at_shell = True

    def __init__(self, command: str = "", *, quiet: bool = False) -> None:
        super().__init__(command)
        self._quiet = quiet
        self._bar: Any = None

    def spelled(self, message: str) -> str:
        """`max_n` becomes --max-n, and `boundary=wald` becomes --boundary wald."""

        def as_option(setting: re.Match[str]) -> str:
            flag = _FLAGS.get(setting[1])
            return " ".join(filter(None, [flag, setting[2]])) if flag else setting[0]

        return NAMED_SETTING.sub(as_option, message)

    def note(self, message: str) -> None:
        super().note(message)
        if not self._quiet:
            self.say(message)

    def warn(self, message: str) -> None:
        super().warn(message)
        self.say(f"Warning: {message}")

    def explain(self, text: str, *, stdout_is_taken: bool) -> None:
        if stdout_is_taken:
            self.say(text)
            return
        self.clear_bar()
        sys.stdout.buffer.write(f"{wrapped(text) if sys.stdout.isatty() else text}\n".encode())
        sys.stdout.buffer.flush()

    def say(self, message: str) -> None:
        self.clear_bar()
        text = harmless(self.spelled(message), keep_lines=True)
        # A closed standard error must not cost the user the results.
        with suppress(OSError):
            if sys.stderr is not None:
                print(wrapped(text) if sys.stderr.isatty() else text, file=sys.stderr, flush=True)

    @contextmanager
    def progress(self) -> Iterator[Tasks]:
        """The tasks share one bar."""
        due = time.monotonic() + PROGRESS_DELAY
        visible = not self._quiet and sys.stderr is not None and sys.stderr.isatty()

        def show(task: str, done: float) -> None:
            nonlocal due
            if not visible or time.monotonic() < due:
                return
            due = time.monotonic() + REDRAW_SECONDS
            with suppress(OSError):  # the terminal may have hung up
                self._bar = self._bar or _start_bar()
                self._bar.update(self._bar.task_ids[0], description=task, completed=done)
                self._bar.refresh()

        try:
            yield lambda task: lambda done: show(task, done)
        finally:
            self.clear_bar()

    def clear_bar(self) -> None:
        bar, self._bar = self._bar, None
        if bar is not None:
            with suppress(OSError):
                bar.stop()


def _start_bar() -> Any:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(
        console=Console(stderr=True),
        auto_refresh=False,  # its thread would keep a simulation from forking
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=1.0)
    bar.start()
    return bar
