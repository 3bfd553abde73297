"""A table in which a row is a subject and a column is a stream."""

from collections import Counter
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from itertools import pairwise

from seqbh_cli.core.errors import DataError, Notices
from seqbh_cli.files.sources.dialect import column_key
from seqbh_cli.files.sources.header import TIME_WORDS, Header
from seqbh_cli.files.sources.messages import listed, quoted
from seqbh_cli.files.sources.spelling import looks_numeric
from seqbh_cli.files.sources.table import Table


def entries_of(header: Header, columns: Sequence[str]) -> list[str]:
    split = ([entry] if header.matching(entry) else entry.split(",") for entry in columns)
    return list(dict.fromkeys(name.strip() for names in split for name in names if name.strip()))


def is_chosen(name: str, pattern: str) -> bool:
    return fnmatchcase(name.strip().casefold(), pattern.casefold())


def stream_columns(
    header: Header, entries: Sequence[str], exact: dict[str, int], keys: set[str], notices: Notices
) -> list[int]:
    """Those that `columns` names, or else those with the hypotheses' `keys`, or else the rest."""
    table = header.table
    streams = [] if entries else _tabled(header, keys, notices)
    is_unasked = not (entries or streams)
    streams = streams or _matching(header, entries, exact, notices)
    names = [table.columns[column].strip() for column in streams]
    if len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise DataError(
            f"{table.name} has several columns {quoted(twice)}. Each needs its own name."
        )
    if is_unasked and (unasked := [each for each in streams if header.keys[each] not in keys]):
        _refuse_unasked(table, unasked)
    return streams


def tabled_keys(tabled: Collection[str]) -> set[str]:
    """A table may name a column's stream, or its comparison with one treatment."""
    plain = (name.rpartition("/")[0] for name in tabled if "/" in name)
    return set(map(column_key, (*tabled, *plain)))


def _tabled(header: Header, keys: set[str], notices: Notices) -> list[int]:
    """The columns that have a hypothesis, if that rules out any which could be a stream."""
    free = header.free()
    streams = [column for column in free if header.keys[column] in keys]
    others = [c for c in free if header.keys[c] not in keys and not header.is_identifier(c)]
    if not (streams and others):
        return []
    names = listed((header.table.columns[column] for column in others), 10)
    notices.note(f"Not streams, since `hypotheses` does not list them: {names}.")
    return streams


def _matching(
    header: Header, entries: Sequence[str], exact: dict[str, int], notices: Notices
) -> list[int]:
    table = header.table
    chosen, passed_over = set(exact.values()), set[int]()
    for pattern in [entry for entry in entries if entry not in exact] if entries else ["*"]:
        matched = [column for column, name in enumerate(table.columns) if is_chosen(name, pattern)]
        if not matched:
            raise header.lacks(f"{quoted(pattern)} for `columns`")
        for column in header.free(matched):
            (passed_over if header.is_identifier(column) else chosen).add(column)
    if names := [table.columns[column] for column in sorted(passed_over) if table.columns[column]]:
        notices.note(f"Taken for identifiers, not streams, unless in `columns`: {listed(names)}.")
    if not chosen:
        raise header.lacks("left to be a stream", "Name the streams with `columns`.")
    return sorted(chosen)


def _refuse_unasked(table: Table, streams: list[int]) -> None:
    """Make no streams of a row counter, a time, or the first row of a file with no header."""
    names = [table.columns[column] for column in streams]
    if all(map(looks_numeric, names)) and not all(map(str.isdigit, names)):
        raise DataError(
            f"{table.name} seems to have no header: its first row is {listed(names, 5)}."
        )
    if times := [name for name in names if name.casefold() in TIME_WORDS]:
        raise DataError(
            f"{table.name}: column {quoted(times[0])} may be the time. Name it with `time_col`, "
            "or name the streams with `columns`."
        )
    if not (sample := table.sample(streams[:100])):
        return
    for column in streams[:100]:
        texts = [text.strip() for text in sample[column].text()[:20].to_pylist()]
        whole = len(texts) > 4 and all(text.isdecimal() and len(text) < 20 for text in texts)
        if whole and all(int(later) == int(earlier) + 1 for earlier, later in pairwise(texts)):
            raise DataError(
                f"{table.name}: column {quoted(table.columns[column])} counts up like an "
                "identifier. Name the streams with `columns`."
            )
