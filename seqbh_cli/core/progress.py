"""Reporting how far slow work has come."""

from seqbh_cli.core.calibration.laws import Progress


def share_of(progress: Progress | None, index: int, count: int) -> Progress | None:
    """The progress of one of `count` equal parts."""
    if progress is None:
        return None
    return lambda done: progress((index + done) / count)
