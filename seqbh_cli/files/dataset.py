"""The data files of one study, as a source of rows for the core."""

import threading
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from math import isclose
from queue import SimpleQueue
from typing import Any, TypeVar

from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import DataError, Notices, SettingError
from seqbh_cli.core.rows import NamedArms, Reread, Rows
from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.columns.placement import header_words, named_columns
from seqbh_cli.files.rows.assembly import Assembly, Batch
from seqbh_cli.files.sources.inputs import Sources
from seqbh_cli.files.sources.messages import listed
from seqbh_cli.files.sources.spelling import Context, Spelling
from seqbh_cli.files.sources.table import Table

BATCH_ROWS = 1 << 18
Item = TypeVar("Item")

_AHEAD = 3


@contextmanager
def open_dataset(
    paths: Sequence[str] | Table,
    layout: Layout,
    spelling: Spelling,
    notices: Notices,
    *,
    follow: bool = False,
    batch_rows: int = BATCH_ROWS,
) -> Iterator["Dataset"]:
    """Open files, directories of Parquet parts, pipes, "-" or a table as one dataset.

    With `follow`, one CSV input is read once, as it arrives; opening waits for its first row.
    """
    if isinstance(paths, Sequence) and (not paths or (follow and len(paths) > 1)):
        raise SettingError("`follow` reads one input." if paths else "No data file was given.")
    context = Context(spelling, notices, follow)
    with Sources(context, header_words(layout), named_columns(layout)) as inputs:
        if isinstance(paths, Sequence):
            tables = [inputs.live_table(paths[0])] if follow else inputs.tables(paths)
        else:
            tables = [paths]
        assembly = Assembly(tables, layout, context)
        if layout.needs_time and not assembly.timed:
            inputs.warn_of_unknown_order()
        yield inputs.enter_context(closing(Dataset(inputs, assembly, context, batch_rows)))


class Dataset:
    """A `core.rows.Source`. Its names and fields change only between batches."""

    def __init__(
        self, inputs: Sources, assembly: Assembly, context: Context, batch_rows: int
    ) -> None:
        self.files = inputs.files
        self.roles = assembly.roles()
        self.timed = assembly.timed
        self.subject_column, self.cluster_size = assembly.clusters or (assembly.subject_column, 0.0)
        self.names: list[str] = []
        self.time_code, self.time_labels = assembly.clock.code_of, assembly.clock.labels
        self.locate, self.left_out = assembly.locate, assembly.filter.left_out
        self.sha256 = inputs.sha256
        self.comparisons = assembly.comparisons
        self.shares_controls = len(self.comparisons.labels) > 1
        self.progress = 0.0  # how much of the current pass is done, from 0 to 1
        self.numbered: Sequence[str] = ()  # the names, if the table gives only their places here
        self._assembly = assembly
        self._context = context
        self._batch_rows = batch_rows
        self._published = 0  # how many of the tables' streams `names` covers
        self._described = assembly.described(0, 0)
        self._pass: Generator[Batch, None, None] | None = None

    @property
    def numeric_time(self) -> bool:
        return self._assembly.clock.numeric

    @property
    def arms(self) -> NamedArms:
        return self._assembly.arms()

    def days_a_unit(self, names: Sequence[str]) -> list[float]:
        each, assembly = self.comparisons.per_stream, self._assembly
        days = {name: assembly.days_a_unit(at // each) for at, name in enumerate(self.names)}
        return [days.get(name) or days.get(f"'{name}", 1.0) for name in names]  # see `as_listed`

    def fitted(self, request: Request) -> Request:
        """The request, with its table of hypotheses extended to each stream's treatments."""
        given, ratios = request.options.exposure_ratio, self._assembly.exposure_ratios
        if given is not None and not all(isclose(given, each) for each in ratios):
            self._context.warn(
                f"`exposure_ratio={given:g}` is not used: `arm_size` gives the real ratio, "
                f"{listed(ratios, 5, '{:.6g}'.format)}."
            )
        if request.table is not None:
            extended = self.comparisons.table
            request = replace(request, table=extended(request.table), plans=extended(request.plans))
        self._assembly.family_named_for = request.family_named_for
        return request

    def batches(self) -> Iterator[Rows]:
        """Read from the start, abandoning any earlier pass."""
        if self._context.live and self._pass is not None:
            raise DataError("With `follow` the data can be read only once.")
        self.progress, began = 0.0, False
        self.close()
        if self._refresh_described():  # an abandoned pass had read further than it was followed
            raise Reread
        while True:
            batches = self._assembly.batches()
            # A thread that waits on a pipe could not be stopped.
            self._pass = batches = batches if self._context.live else read_ahead(batches)
            try:
                with closing(batches):
                    for batch in batches:
                        self._publish(batch.streams)
                        self.progress = batch.progress
                        for start in range(0, len(batch.rows), self._batch_rows):
                            began = True
                            yield batch.rows[start : start + self._batch_rows]
                self.progress = 1.0
                return
            except Reread as reason:
                if self._context.live:
                    raise DataError(f"{reason}, since `follow` cannot read it again.") from None
                if self._refresh_described() or began:
                    raise

    def described(self) -> Mapping[str, Sequence[Any]]:
        return self._described

    @property
    def time_kind(self) -> str:
        return self._assembly.clock.kind

    def close(self) -> None:
        if self._pass is not None:
            self._pass.close()

    def _refresh_described(self) -> bool:
        """Take up cells that were filled after their streams were published, if there are any."""
        current = self._assembly.described(0, self._published)
        changed = current != self._described
        self._described.update(current)
        return changed

    def _publish(self, streams: int) -> None:
        known, assembly = self._published, self._assembly
        if streams > known:
            new = assembly.streams.names[known:streams]
            new = [self.numbered[int(place)] for place in new] if self.numbered else new
            self.names += self.comparisons.names(new, self.names)
            for name, values in assembly.described(known, streams).items():
                self._described[name] += values
            self._published = streams


def read_ahead(items: Generator[Item, None, None]) -> Generator[Item, None, None]:
    """Runs in a thread, a few items ahead. Closing the result stops the thread and waits for it."""
    ready: SimpleQueue[tuple[Item] | BaseException | None] = SimpleQueue()
    room = threading.Semaphore(_AHEAD)
    stop = threading.Event()

    def produce() -> None:
        try:
            with closing(items):
                for item in items:
                    ready.put((item,))
                    room.acquire()
                    if stop.is_set():
                        break
            ready.put(None)
        except BaseException as error:
            ready.put(error)

    thread = threading.Thread(target=produce, name="seqbh-read-ahead", daemon=True)
    thread.start()
    try:
        while (message := ready.get()) is not None:
            if isinstance(message, BaseException):
                raise message
            room.release()
            yield message[0]
    finally:
        stop.set()
        room.release()
        thread.join()
