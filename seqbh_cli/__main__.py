"""The program's entry: set the process up, then hand over to the command line."""

import gc
import io
import os
import signal
import sys
from typing import NoReturn

from seqbh_cli.core.errors import DataError

_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def main() -> None:
    # The matrices are small, and idle BLAS threads would only compete with our own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pyarrow starts a thread for an allocator that it does not use, and no fork is safe beside it.
    os.environ.setdefault("JE_ARROW_MALLOC_CONF", "background_thread:false")
    # Plots go to files, and a notebook's backend may not be installed beside this program.
    os.environ.pop("MPLBACKEND", None)
    sys.meta_path.insert(0, _WithoutPandas())
    # Freeing one large block makes glibc keep its heap, so batches fault no fresh pages in.
    bytes(30 << 20)
    gc.set_threshold(500_000)  # a tuple a stream would otherwise start a search for cycles often
    for number in _ENDING_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as nohup leaves SIGHUP
            signal.signal(number, _leave)
    _prepare_standard_streams()
    try:
        from seqbh_cli.cli.main import program
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    try:
        program(prog_name="seqbh")
    finally:
        gc.freeze()  # or the interpreter would search everything for cycles as it exits


def _leave(number: int, frame: object) -> NoReturn:
    """By an exception, so that half-written files are removed."""
    for each in _ENDING_SIGNALS:  # a terminal and its shell each send a hangup
        signal.signal(each, lambda number, frame: None)
    sys.exit(128 + number)


class _WithoutPandas:
    """pyarrow imports pandas if it is installed, which takes longer than most analyses."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)


class _ClosedInput(io.RawIOBase):
    def readable(self) -> bool:
        return True

    def readinto(self, buffer: object) -> NoReturn:
        raise DataError("Standard input is closed.")


def _prepare_standard_streams() -> None:
    # No file of ours may take a closed stream's number, and writing there must still fail.
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        pass
    os.close(descriptor)
    if sys.stdin is None:
        sys.stdin = io.TextIOWrapper(io.BufferedReader(_ClosedInput()))
    # Under PYTHONUNBUFFERED a short write would go unnoticed; a buffer finishes it or fails.
    sys.stdout = os.fdopen(1, "w", encoding="utf-8", closefd=False)


if __name__ == "__main__":
    main()
