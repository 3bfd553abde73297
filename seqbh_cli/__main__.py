"""The program's entry: set the process up, then hand over to the command line."""

import gc
import os
import signal
import sys


def main() -> None:
    # The matrices are small, and idle BLAS threads would only compete with our own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Freeing one large block makes glibc keep its heap, so batches fault no fresh pages in.
    bytes(30 << 20)
    gc.set_threshold(100_000)  # a tuple a stream would otherwise start a search for cycles often
    # Leave by an exception, so that half-written files are removed.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    _buffer_output()
    try:
        from seqbh_cli.cli.main import program
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    program(prog_name="seqbh")


def _buffer_output() -> None:
    """Under PYTHONUNBUFFERED a short write would go unnoticed; a buffer finishes it or fails."""
    # If standard output is closed, writing to it must fail like any other write.
    descriptor = os.open(os.devnull, os.O_RDONLY) if sys.stdout is None else sys.stdout.fileno()
    sys.stdout = os.fdopen(descriptor, "w", encoding="utf-8", closefd=False)


if __name__ == "__main__":
    main()
