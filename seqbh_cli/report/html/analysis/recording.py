"""Whether a study's looks are few enough to keep, so that a page can draw its paths."""

import numpy as np

from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.intake.calendar import Calendar
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.rows import Source

MOST_LOOKS = 2_000_000  # over all streams; each takes about 300 bytes while it is traced


def is_worth_recording(result: Result, source: Source, options: DataOptions) -> bool:
    """From a replay that kept no looks. The source is read again only if that leaves a doubt."""
    return result.history is None and (
        sum(_looks_at_most(result, options, each) for each in result.design.groups) <= MOST_LOOKS
        or _has_few_cells(source, Calendar.of(source, options), len(result.design))
    )


def _looks_at_most(result: Result, options: DataOptions, group: StreamGroup) -> float:
    support, lists = group.family.support, (group.settings.looks, options.look_at)
    is_count = support.whole_sizes or not result.usage.has_sizes
    is_count &= not support.sizes_are_information
    by_size = np.where(is_count, result.usage.size[group.streams], np.inf)
    by_plan = min((len(each) + 1 for each in lists if each), default=np.inf)
    return float(np.minimum(by_size, by_plan).sum())


def _has_few_cells(source: Source, calendar: Calendar | None, streams: int) -> bool:
    """A stream has at most one look for each of its rows, and one at each time."""
    rows, times = 0, set()
    for batch in source.batches():
        rows += len(batch)
        times.update(np.unique(calendar.look_of(batch.time) if calendar else batch.time).tolist())
        if min(rows, len(times) * streams if source.timed else rows) > MOST_LOOKS:
            return False
    return True
