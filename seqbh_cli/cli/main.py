"""The seqbh command, and the one place where errors become exit statuses."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from seqbh_cli.cli.command import Command
from seqbh_cli.cli.commands import analyze, design, init, simulate
from seqbh_cli.cli.messages import Messages
from seqbh_cli.cli.status import Status
from seqbh_cli.core.errors import DataError, SeqbhError, SettingError
from seqbh_cli.version import __version__

# Python, pyarrow and the loader of libraries give these no type of their own.
_NO_THREAD = re.compile("can't start new thread|Failed to launch worker thread")
_NO_MEMORY = re.compile(
    "std::bad_alloc|Out of memory|(m|re)alloc of size .* failed|Cannot allocate memory"
    "|failed to map segment|cannot map zero-fill pages"
)
_TO_NEED_LESS = {
    "analyze": " Rows in time order need far less.",
    "simulate": " Lower `jobs` or `reps`.",
}

EXAMPLES = """
seqbh simulate --K 10 --K0 5
seqbh design --K 10 --alpha .05 --beta .2
seqbh analyze sample_data/trial.parquet
"""


def shortage(error: BaseException | None, command: str | None) -> str | None:
    """What to tell the user, if a shortage lies behind this error."""
    while error is not None:
        said = "" if isinstance(error, SeqbhError) else str(error)  # ours may quote the data
        if _NO_THREAD.search(said):
            return "Cannot start a thread. Raise the limit on processes or on memory (ulimit -a)."
        refused = isinstance(error, OSError) and error.errno == errno.ENOMEM
        if refused or isinstance(error, MemoryError) or _NO_MEMORY.search(said):
            return "Out of memory." + _TO_NEED_LESS.get(command or "", "")
        error = error.__cause__ or error.__context__
    return None


class Commands(click.Group):
    format_epilog = Command.format_epilog

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _statuses(ctx):  # --help and --version write from here
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _statuses(ctx):
            return super().invoke(ctx)


@contextmanager
def _statuses(ctx: click.Context) -> Iterator[None]:
    """Within click, which would give status 1 to an interrupt and to a closed pipe."""
    try:
        yield
    except SettingError as error:
        _fail(Status.USAGE, str(error))
    except BrokenPipeError:
        _fail(Status.CLOSED_PIPE)
    except KeyboardInterrupt:
        _fail(Status.INTERRUPTED)
    except Exception as error:
        message = shortage(error, ctx.invoked_subcommand) or _failure(error)
        if message is None:
            raise
        _fail(Status.BAD_DATA, message)


def _failure(error: Exception) -> str | None:
    if isinstance(error, OSError):
        where = f" ({error.filename})" if error.filename else ""
        return f"A read or write failed{where}: {error.strerror or error}."
    return str(error) if isinstance(error, DataError) else None


def _fail(status: Status, message: str | None = None) -> NoReturn:
    if message:
        Messages().say(f"Error: {message}")
    try:
        sys.stdout.flush()
    except OSError:
        # Otherwise the interpreter tries again as it exits, and complains.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)


@click.group(
    "seqbh",
    cls=Commands,
    commands=[init, design, analyze, simulate],
    epilog=EXAMPLES,
    short_help="Sequential tests of many data streams, with control of FDR and FNR.",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="seqbh %(version)s")
def program() -> None:
    """Test many data streams as they arrive, and stop each as early as the evidence allows.

    Bartroff and Song's sequential Benjamini-Hochberg procedures hold the false discovery rate
    (FDR) and the false nondiscovery rate (FNR) at chosen levels. Draft a plan from the data with
    init, or try one with simulate and fix it with design. Decide with analyze.
    """
