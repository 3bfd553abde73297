"""Replications in chunks that are the same however many threads run them."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from seqbh_cli.core.progress import Progress

STREAMS_IN_A_CHUNK = 1 << 17
Result = TypeVar("Result")


@dataclass(frozen=True)
class Chunk:
    number: int
    studies: int
    rng: np.random.Generator
    report: Progress  # raises once the run is abandoned, so call it often


@dataclass(frozen=True)
class Replications:
    reps: int
    seed: int
    jobs: int | None = None

    def run(
        self,
        work: Callable[[Chunk], Result],
        K: int,
        purpose: int = 0,
        progress: Progress | None = None,
    ) -> list[Result]:
        """numpy works outside the interpreter lock, so threads serve, and none can be orphaned."""
        count = min(-(-self.reps * K // STREAMS_IN_A_CHUNK), self.reps)
        count += count % 2 and 1 < count < self.reps  # an even number keeps two cores busy
        sizes = np.diff(np.arange(count + 1) * self.reps // count).tolist()
        done, abandoned = np.zeros(count), threading.Event()

        def run_chunk(number: int) -> Result:
            def report(fraction: float) -> None:
                if abandoned.is_set():
                    raise CancelledError
                done[number] = fraction

            rng = np.random.Generator(np.random.SFC64([self.seed, purpose, number]))
            result = work(Chunk(number, sizes[number], rng, report))
            report(1.0)
            return result

        with ThreadPoolExecutor(self.jobs or available_cores()) as pool:
            try:
                futures = [pool.submit(run_chunk, number) for number in range(count)]
                for future in futures:
                    while not _finished(future.exception):
                        if progress is not None:
                            progress(float(done.mean()))
                return [future.result() for future in futures]
            finally:
                abandoned.set()
                pool.shutdown(cancel_futures=True)


def _finished(exception: Callable[[float], BaseException | None]) -> bool:
    try:
        error = exception(0.1)
    except TimeoutError:
        return False
    if error is not None:
        raise error
    return True


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
