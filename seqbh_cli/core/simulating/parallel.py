"""Replications in chunks that are the same however many workers run them."""

import mmap
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from seqbh_cli.core.errors import DataError, Progress, share_of

# In streams. A larger chunk leaves the cache, and a smaller one is mostly Python's overhead.
LARGEST_CHUNK, SMALLEST_CHUNK = 1 << 17, 1 << 14
CHUNKS_OF_A_SMALL_RUN = 4
POLL_SECONDS = 0.1
Result = TypeVar("Result")


@dataclass(frozen=True)
class ReplicationChunk:
    number: int
    studies: int
    rng: np.random.Generator
    report: Progress  # ends the worker once the run is abandoned, so call it often


@dataclass(frozen=True)
class Replications:
    reps: int
    seed: int
    jobs: int | None = None

    def run(
        self,
        work: Callable[[ReplicationChunk], Result],
        K: int,
        purpose: int = 0,
        progress: Progress | None = None,
    ) -> list[Result]:
        """Each chunk's result, in order. Runs for different purposes draw different data."""
        streams = self.reps * K
        count = max(
            -(-streams // LARGEST_CHUNK), min(streams // SMALLEST_CHUNK, CHUNKS_OF_A_SMALL_RUN)
        )
        count = min(count + (count > 1 and count % 2), self.reps)  # even, to share out evenly
        sizes = np.diff(np.arange(count + 1) * self.reps // count).tolist()

        def task(number: int, report: Progress) -> Result:
            rng = np.random.Generator(np.random.SFC64([self.seed, purpose, number]))
            return work(ReplicationChunk(number, sizes[number], rng, report))

        jobs = min(self.jobs or available_cores(), count)
        if jobs > 1:
            return _Crew(task, count).run(jobs, progress)
        reports = (share_of(progress, each, count) or (lambda done: None) for each in range(count))
        return list(map(task, range(count), reports))


class _Crew:
    """Workers that do numbered tasks. None outlives the run, however that ends."""

    def __init__(self, task: Callable[[int, Progress], Any], count: int) -> None:
        self._task, self._count, self._owner = task, count, os.getpid()
        self._done = np.frombuffer(mmap.mmap(-1, 8 * count))  # shared with forked workers
        self._abandoned = False

    def run(self, jobs: int, progress: Progress | None) -> list[Any]:
        # Threads contend for the interpreter between numpy's calls, so fork where that is safe.
        forks = _may_fork()
        kind = multiprocessing.get_context("fork").Process if forks else threading.Thread
        workers, pipes = [], []
        try:
            for job in range(jobs):
                try:
                    receiver, sender = multiprocessing.Pipe(duplex=False)
                    pipes.append(receiver)
                    numbers = range(job, self._count, jobs)
                    worker = kind(target=self._work, args=(numbers, sender, pipes), daemon=True)
                    with _interrupts_held():
                        worker.start()
                        workers.append(worker)
                except (OSError, RuntimeError) as error:
                    why = getattr(error, "strerror", None) or error
                    raise DataError(f"Cannot start a worker: {why}. `jobs=1` needs none.") from None
                if forks:
                    sender.close()
            return self._collect(list(pipes), progress)
        finally:
            self._abandoned = True
            for pipe in pipes:
                pipe.close()
            for worker in workers:
                if not isinstance(worker, threading.Thread):
                    worker.kill()
                worker.join()

    def _collect(self, pipes: list[Any], progress: Progress | None) -> list[Any]:
        results: dict[int, Any] = {}
        while len(results) < self._count:
            ready: list[Any] = wait(pipes, POLL_SECONDS)
            for pipe in ready:
                try:
                    number, result, is_last = pipe.recv()
                except (EOFError, OSError):  # the latter in the middle of a result
                    raise DataError(
                        "A worker was killed, perhaps for memory. Lower `jobs`."
                    ) from None
                if isinstance(result, Exception):
                    raise result
                results[number] = result
                if is_last:
                    pipes.remove(pipe)
            if progress is not None:
                progress(float(self._done.mean()))
        return [results[number] for number in range(self._count)]

    def _work(self, numbers: range, sender: Connection, receivers: Sequence[Connection]) -> None:
        if os.getpid() != self._owner:
            for receiver in receivers:
                receiver.close()  # or a write could wait for ever on an owner that was killed
        with suppress(OSError, _Abandoned), sender:
            for number in numbers:
                try:
                    result = self._task(number, partial(self._report, number))
                    self._report(number, 1.0)
                    sender.send((number, result, number == numbers[-1]))  # this takes memory too
                except Exception as error:
                    sender.send((number, error, True))
                    return

    def _report(self, number: int, fraction: float) -> None:
        if self._abandoned or self._owner not in (os.getpid(), os.getppid()):
            raise _Abandoned
        self._done[number] = fraction


class _Abandoned(BaseException):
    """Nobody waits for the result any more."""


def _may_fork() -> bool:
    """A lock that another thread holds would stay locked in the child for ever."""
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return False
    try:  # `threading` knows nothing of a library's native threads
        return len(list(Path("/proc/self/task").iterdir())) == 1
    except OSError:
        return False


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker started within never hears Ctrl-C: the owner does, and ends it."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
