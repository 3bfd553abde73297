"""Reporting how far slow work has come."""

from collections.abc import Callable

Progress = Callable[[float], None]  # told the fraction done


def share_of(progress: Progress | None, index: int, count: int) -> Progress | None:
    """The progress of one of `count` equal parts."""
    if progress is None:
        return None
    return lambda done: progress((index + done) / count)
