"""Numbers for subjects: the same for the same identifier, and for no other."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.rows import NO_SUBJECT
from seqbh_cli.files.sources.header import Header
from seqbh_cli.files.sources.table import Cells, Chunk, Table, among, as_text, compute, matching

_PERSON = "subject|subj|patient|participant|person|user|customer|visitor"
_NUMBERED = "_?(id|no|nr|number)"
# The surest first: CDISC's SUBJID may repeat between sites.
_IDENTIFIERS = ("usubjid", f"({_PERSON}|pat|pt){_NUMBERED}", _PERSON)
_UNITS = (
    f"{_PERSON}|individual|volunteer|respondent|subscriber|buyer|seller|player|student|pupil"
    "|employee|worker|donor|infant|mother|household|animal|mouse|rat|store|shop"
)
# Alone, these may name a kind, as "phone" is of a device.
_IF_NUMBERED = "member|client|account|driver|resident|child|device|cookie|cluster|location|school"
# Less sure than the identifiers, since an `id` may start again in each arm.
_MAYBE_UNITS = re.compile(
    rf"(.*_)?({_UNITS}|{_IF_NUMBERED})_?(id|no|nr|num|number|code|key|uuid|guid|hash)"
    rf"|({_UNITS})(_?name)?|(unit|anon(ymous)?|distinct|user_pseudo|record|case){_NUMBERED}"
    r"|[psu]?id|uuid|guid|mrn|nhs_?(no|number)|e_?mail"
)
_PLAIN_NUMBER = r"^(0|[1-9][0-9]{0,10})$"
_AS_FLOAT = r"^(0|[1-9][0-9]*)\.0+$"  # pandas adds .0 to a column that has gaps
_WITH_EXPONENT = r"^[1-9](\.[0-9]+)?[eE]\+[01]?[0-9]$"  # R writes 100000 as 1e+05
_SAMPLE_ROWS = 200_000
_SAMPLE_CELLS = 4_000_000  # since a text file is parsed whole to reach one column


def likely_subject(header: Header) -> int | None:
    """An unused column that clearly identifies subjects."""
    words = {column: header.words(column) for column in header.free()}
    found = (c for pattern in _IDENTIFIERS for c in words if re.fullmatch(pattern, words[c]))
    return next(found, None)


def may_name_units(header: Header, column: int) -> bool:
    return bool(_MAYBE_UNITS.fullmatch(header.words(column)))


def sample_rows(table: Table) -> int:
    return min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(table.columns))


class SubjectIds:
    """A plain number gives an even id and needs no memory. Any other text gets the next odd one."""

    def __init__(self, missing: frozenset[str]) -> None:
        self._missing = missing
        self._places: dict[str, int] = {}

    def read(self, cells: Cells) -> Ints:
        pc, coded = compute(), cells.text().dictionary_encode()
        texts = _as_digits(pc.utf8_trim_whitespace(coded.dictionary))
        missing = among(pc.utf8_lower(texts), self._missing)
        plain = matching(texts, _PLAIN_NUMBER) & ~missing
        other, places = ~(plain | missing), self._places
        ids = np.full(len(texts), NO_SUBJECT, np.int64)
        ids[plain] = 2 * texts.filter(plain).cast(pa.float64()).to_numpy()
        names = texts.filter(other).to_numpy(zero_copy_only=False).tolist()
        ids[other] = 2 * np.array([places.setdefault(n, len(places)) for n in names], np.int64) + 1
        return np.asarray(ids.take(coded.indices.to_numpy()))


def _as_digits(texts: pa.Array) -> pa.Array:
    """One spelling for a whole number, whichever way a float of it was written."""
    pc = compute()
    if not matching(texts, r"[.+]").any():
        return texts
    texts = pc.replace_substring_regex(texts, _AS_FLOAT, r"\1")
    if (raised := matching(texts, _WITH_EXPONENT)).any():
        digits = as_text(texts.filter(raised).cast(pa.float64()))
        texts = pc.replace_with_mask(texts, pa.array(raised), digits)
    return texts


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
        room = min(self._room, sample_rows(table))
        with suppress(DataError):
            for chunk in table.survey([column]) if room > 0 else ():
                first = chunk[column].first(room)
                subjects.append(self._ids.read(first))
                rows.append(first.rows)
                room, self._room = room - len(first.rows), self._room - len(first.rows)
                if not room:
                    break
        return np.concatenate(rows), np.concatenate(subjects)
