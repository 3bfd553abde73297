"""An account of the rows that tell only half of how follow-up ended."""

from collections.abc import Callable, Sequence

import numpy as np

from seqbh_cli.core.arrays import Flags
from seqbh_cli.core.errors import DataError, RowError
from seqbh_cli.core.rows import Rows
from seqbh_cli.files.sources.spelling import Context

_BIAS = "That biases the result, unless the gaps have nothing to do with the outcome."


class _Gaps:
    """The rows that lack one part: how many in each stream, and the first of them."""

    def __init__(self) -> None:
        self.by_stream: dict[int, tuple[int, int]] = {}

    def add(self, rows: Rows, lacking: Flags) -> None:
        streams, first, counts = np.unique(
            rows.stream[lacking], return_index=True, return_counts=True
        )
        origins = rows.origin[lacking][first].tolist()
        for stream, count, origin in zip(streams.tolist(), counts.tolist(), origins, strict=True):
            earlier, origin = self.by_stream.get(stream, (0, origin))
            self.by_stream[stream] = earlier + count, origin

    def among(self, streams: Sequence[int]) -> tuple[int, int]:
        counts, origins = zip(*map(self.by_stream.__getitem__, streams), strict=True)
        return sum(counts), min(origins)


class HalfRows:
    """Rows with a follow-up time or an event code, but not both, which the tests must skip.

    A stream of another family is passed over. So is one that never has a code, if the streams'
    families may differ.
    """

    def __init__(
        self,
        locate: Callable[[RowError], DataError],
        context: Context,
        may_be_censored: Callable[[int], bool],
        *,
        zero_is_event: bool,
        mixed: bool,
    ) -> None:
        self._locate, self._context = locate, context
        self._zero_is_event, self._mixed = zero_is_event, mixed
        self._may_be_censored, self._watched = may_be_censored, np.empty(0, bool)
        self._codeless, self._timeless = _Gaps(), _Gaps()
        self._coded: set[int] = set()  # streams
        self._complete: set[float] = set()  # the codes of rows that have a time
        self._incomplete: set[float] = set()

    def see(self, every: Rows) -> Rows:
        new = range(len(self._watched), every.stream.max() + 1)
        self._watched = np.append(self._watched, np.fromiter(map(self._may_be_censored, new), bool))
        if not len(rows := every if self._watched.all() else every[self._watched[every.stream]]):
            return every
        assert rows.event is not None
        has_time = ~np.isnan(rows.value.reshape(len(rows), -1)[:, 0])
        has_code = ~np.isnan(rows.event)
        self._coded.update(np.flatnonzero(np.bincount(rows.stream[has_code])).tolist())
        for codes, these in (self._complete, has_time), (self._incomplete, ~has_time):
            codes.update(code for code in (0.0, 1.0) if (these & (rows.event == code)).any())
        self._codeless.add(rows, has_time & ~has_code)
        self._timeless.add(rows, has_code & ~has_time)
        if self._context.live:  # a pipe may never end
            self._warn()
        return every

    def finish(self) -> None:
        """A cell that is empty for one outcome and for no other is a code, and not a gap."""
        has_zero = float(self._zero_is_event) in self._complete | self._incomplete
        if not has_zero and (streams := self._of_times(self._codeless)):
            count, origin = self._codeless.among(streams)
            meaning = "an event" if self._zero_is_event else "a censored time"
            problem = (
                f"the code is empty in {count:,} of the rows with a follow-up time, and is never "
                f"0. If an empty cell means {meaning}, write 0 there: skipping those rows would "
                "bias the result. If it is unknown, leave them out with `where`."
            )
            raise self._locate(RowError(origin, "event", problem))
        if self._complete == {1.0} and 0.0 in self._incomplete:
            problem = (
                "no censored subject has a follow-up time, and the events alone would give a "
                "biased result. Fill in when each was last seen."
            )
            origin = self._timeless.among(list(self._timeless.by_stream))[1]
            raise self._locate(RowError(origin, "value", problem))
        self._warn()

    def _of_times(self, gaps: _Gaps) -> list[int]:
        return [each for each in gaps.by_stream if each in self._coded or not self._mixed]

    def _warn(self) -> None:
        for gaps, role, lack in (
            (self._codeless, "event", "a follow-up time but no event code"),
            (self._timeless, "value", "an event code but no follow-up time"),
        ):
            if streams := self._of_times(gaps):
                count, origin = gaps.among(streams)
                rows = "any like it" if self._context.live else f"{count - 1:,} more"
                problem = f"this row has {lack}, and is skipped"
                problem += f", with {rows}" * (self._context.live or count > 1)
                self._context.warn(str(self._locate(RowError(origin, role, f"{problem}. {_BIAS}"))))
