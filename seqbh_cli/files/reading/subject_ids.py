"""Numbers for subjects: the same for the same identifier, and for no other."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.rows import NO_SUBJECT
from seqbh_cli.files.reading.header import Header
from seqbh_cli.files.reading.table import Cells, Chunk, Table, among, compute, matching

_PERSON = "subject|subj|patient|participant|person|user|customer|visitor"
# The surest first: CDISC's SUBJID may repeat between sites.
_IDENTIFIERS = ("usubjid", rf"({_PERSON}|pat|pt)_?(id|no|nr|number)", _PERSON)
_PLAIN_NUMBER = r"^(0|[1-9][0-9]{0,10})(\.0)?$"  # pandas adds .0 to a column that has gaps
_SAMPLE_ROWS = 200_000
_SAMPLE_CELLS = 4_000_000  # since a text file is parsed whole to reach one column


def likely_subject(header: Header) -> int | None:
    """An unused column that clearly identifies subjects."""
    words = {column: header.words(column) for column in header.free()}
    found = (c for pattern in _IDENTIFIERS for c in words if re.fullmatch(pattern, words[c]))
    return next(found, None)


class SubjectIds:
    """A plain number gives an even id and needs no memory. Any other text gets the next odd one."""

    def __init__(self, missing: frozenset[str]) -> None:
        self._missing = missing
        self._places: dict[str, int] = {}

    def read(self, cells: Cells) -> Ints:
        pc, coded = compute(), cells.text().dictionary_encode()
        texts = pc.utf8_trim_whitespace(coded.dictionary)
        missing = among(pc.utf8_lower(texts), self._missing)
        plain = matching(texts, _PLAIN_NUMBER) & ~missing
        other, places = ~(plain | missing), self._places
        ids = np.full(len(texts), NO_SUBJECT, np.int64)
        ids[plain] = 2 * texts.filter(plain).cast(pa.float64()).to_numpy()
        names = texts.filter(other).to_numpy(zero_copy_only=False).tolist()
        ids[other] = 2 * np.array([places.setdefault(n, len(places)) for n in names], np.int64) + 1
        return np.asarray(ids.take(coded.indices.to_numpy()))


class SubjectSample:
    """The subjects of a study's first rows, from a column that the user did not ask to be read.

    A file's column is read on its own, so that no fault in it can stop the analysis.
    """

    def __init__(self, ids: SubjectIds, live: bool) -> None:
        self._ids, self._live = ids, live
        self._room = _SAMPLE_ROWS
        self._samples: dict[int, tuple[Ints, Ints]] = {}  # each table's rows and their subjects

    def of(self, table: Table, column: int | None, chunk: Chunk) -> Ints:
        nobody = np.broadcast_to(np.int64(NO_SUBJECT), len(chunk.rows))
        if column is None:
            return nobody
        if self._live:
            self._room -= len(chunk.rows)
            return self._ids.read(chunk[column]) if self._room >= 0 else nobody
        if id(table) not in self._samples:
            self._samples[id(table)] = self._sample(table, column)
        rows, subjects = self._samples[id(table)]
        if not len(rows) or chunk.rows[0] > rows[-1]:
            return nobody
        place = np.minimum(np.searchsorted(rows, chunk.rows), len(rows) - 1)
        return np.where(rows[place] == chunk.rows, subjects[place], NO_SUBJECT)

    def _sample(self, table: Table, column: int) -> tuple[Ints, Ints]:
        rows: list[Ints] = [np.empty(0, np.int64)]
        subjects = rows.copy()
        room = min(self._room, _SAMPLE_CELLS // len(table.columns))
        with suppress(DataError):
            for chunk in table.survey([column]) if room > 0 else ():
                cells = chunk[column]
                first = Cells(cells.array[:room], cells.file, cells.column, cells.rows[:room])
                subjects.append(self._ids.read(first))
                rows.append(first.rows)
                room, self._room = room - len(first.rows), self._room - len(first.rows)
                if not room:
                    break
        return np.concatenate(rows), np.concatenate(subjects)
