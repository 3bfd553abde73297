"""Reads tables through the public interface, and gives back plain Python values."""

import itertools
from dataclasses import dataclass, field, fields

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from seqbh_cli.core.errors import DataError
from seqbh_cli.core.rows import Reread
from seqbh_cli.files.dataset import open_dataset
from seqbh_cli.files.sources.spelling import Spelling
from tests.support.layouts import layout


@dataclass
class Heard:
    notes: list = field(default_factory=list)
    warnings: list = field(default_factory=list)

    def note(self, message):
        self.notes.append(message)

    def warn(self, message):
        self.warnings.append(message)


@dataclass
class Result:
    dataset: object
    heard: Heard
    rows: list  # (name, time, value), then size and arm where there are any; None for NaN
    origins: list
    rereads: int
    batches: list

    @property
    def times(self):
        return [row[1] for row in self.rows]

    @property
    def values(self):
        return [row[2] for row in self.rows]

    def column(self, role):
        return [cell for batch in self.batches for cell in plain(getattr(batch, role))]

    def warned(self, words):
        return sum(words in warning for warning in self.heard.warnings)


def plain(array):
    return np.where(np.isnan(array), None, array).tolist()


@pytest.fixture
def heard():
    return Heard()


@pytest.fixture
def save(tmp_path):
    """Writes text, bytes, or a dict of columns as Parquet, to a file with no telling suffix."""
    numbers = itertools.count(1)

    def save(content, name=None):
        path = tmp_path / (name or f"table{next(numbers)}")
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            pq.write_table(pa.table(content), path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    def read(*contents, follow=False, batch_rows=1 << 18, **options):
        paths = [
            str(save(item) if isinstance(item, str | bytes | dict) and item != "-" else item)
            for item in contents
        ]
        spelt = {f.name: options.pop(f.name) for f in fields(Spelling) if f.name in options}
        heard = Heard()
        settings = layout(**options), Spelling(**spelt), heard
        with open_dataset(paths, *settings, follow=follow, batch_rows=batch_rows) as dataset:
            for rereads in range(4):  # noqa: B007
                try:
                    batches = list(dataset.batches())
                    break
                except Reread:
                    continue
            else:
                pytest.fail("read again and again")
            dataset.digest = dataset.sha256()
        assert len({batch.time.dtype for batch in batches}) <= 1
        rows, origins = [], []
        for batch in batches:
            assert 0 < len(batch) <= batch_rows
            names = [dataset.names[stream] for stream in batch.stream]
            extras = [plain(column) for column in (batch.size, batch.arm) if column is not None]
            times = dataset.time_labels(batch.time)
            rows += zip(names, times, plain(batch.value), *extras, strict=True)
            origins += batch.origin.tolist()
        return Result(dataset, heard, rows, origins, rereads, batches)

    return read


@pytest.fixture
def refusal(read):
    """The message with which a study is refused."""

    def refusal(*contents, **options):
        with pytest.raises(DataError) as caught:
            read(*contents, **options)
        return str(caught.value)

    return refusal
