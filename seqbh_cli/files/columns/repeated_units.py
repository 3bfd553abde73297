"""Finds an unused column that says whom or what several rows of a stream are about.

Whatever was randomised lies within one arm, so with two arms it shows in the first rows under any
name. With one arm there is only the name to go by.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.checking.checks import MATERIAL_REPEATS
from seqbh_cli.core.errors import DataError
from seqbh_cli.files.cells import subject_ids
from seqbh_cli.files.columns.placement import Placement
from seqbh_cli.files.sources.header import Header
from seqbh_cli.files.sources.table import Chunk, Table, among, compute, folded, matching

_GLANCE = 2_000  # rows, which rule most columns out
_MOST_COLUMNS, _MOST_TABLES = 100, 50
_FEWEST_AN_ARM = 4  # fewer may be doses, or other names for the arms
_FEWEST_NAMED = 5  # fewer may be kinds, as of a store
# Were the column unrelated to the arm, this many values would be expected in several arms; that
# none is has a chance of at most e⁻⁷.
_LEAST_EXPECTED = 7.0
_CONTAMINATED = 0.05  # of that number, since a few users do see both variants
_FRACTION = r"^[-+]?[0-9]*[.,][0-9]*[1-9][0-9]*([eE][-+]?[0-9]+)?$"


class _Coded(NamedTuple):
    codes: Ints  # -1 where missing
    texts: pa.Array


class _Sample(NamedTuple):
    stream: Ints
    arm: _Coded
    columns: dict[str, _Coded]


class _Units:
    """A column's values, each within one stream."""

    def __init__(self, sample: _Sample, name: str) -> None:
        codes, self._texts = sample.columns[name]
        has = (codes >= 0) & (sample.arm.codes >= 0)
        codes, stream, arm = codes[has], sample.stream[has], sample.arm.codes[has]
        _, first, unit, self.rows = np.unique(
            stream * len(self._texts) + codes,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self._labels = sample.arm.texts
        self._code, self._stream, self._arm = codes[first], stream[first], arm[first]
        self.mixed: Flags = np.bincount(unit, arm != self._arm[unit], len(first)) > 0
        stream_and_arm = self._stream * len(self._labels) + self._arm
        self._group = np.unique(stream_and_arm, return_inverse=True)[1]

    @property
    def repeat(self) -> bool:
        """Enough for the check to fail, in some stream."""
        return bool((self._sum(self.rows**2) > MATERIAL_REPEATS * self._sum(self.rows)).any())

    @property
    def are_several(self) -> bool:
        return int(np.bincount(self._stream).max()) >= _FEWEST_NAMED

    @property
    def mix_freely(self) -> bool:
        """So plainly, in a few rows, that more need not be read."""
        is_common = self.rows[self.mixed].sum() >= self.rows.sum() / 4
        return bool(is_common or self.mixed.sum() > 3 + self._chance_of_mixing().sum() / 2)

    @property
    def keep_to_their_arms(self) -> bool:
        return bool(self.mixed.sum() <= _CONTAMINATED * self._chance_of_mixing().sum())

    @property
    def are_many(self) -> bool:
        """Too many in some stream to keep to their arms by chance, or to stand for the arms."""
        repeating = np.bincount(self._group, (self.rows > 1) & ~self.mixed)
        groups = np.unique(self._group, return_index=True)[1]
        arms = np.bincount(self._stream[groups], repeating >= _FEWEST_AN_ARM)
        return bool(((arms > 1) & (self._sum(self._chance_of_mixing()) >= _LEAST_EXPECTED)).any())

    @property
    def spell_the_arm(self) -> bool:
        """As "control/north" does. "control-17" may be a subject."""
        texts = self._texts.take(self._code[:100]).to_pylist()
        labels = self._labels.take(self._arm[:100]).to_pylist()
        return all(
            label in text and not re.search(r"\d", text.replace(label, ""))
            for text, label in zip(map(str.lower, texts), labels, strict=True)
        )

    @property
    def measure_an_effect(self) -> bool:
        """Whole numbers so far apart in the arms that none is shared, and that are no numbering.

        A numbering has few gaps, or else about as many rows for each of its numbers.
        """
        texts = self._texts.take(self._code)
        if not matching(texts, r"^-?[0-9]{1,9}(\.0*)?$").all():
            return False
        numbers = texts.cast(pa.float64()).to_numpy()
        arms_in_order = self._arm[np.lexsort((numbers, self._stream))]
        apart = np.count_nonzero(np.diff(arms_in_order)) <= self._group.max()
        has_gaps = len(np.unique(numbers)) < 0.9 * (np.ptp(numbers) + 1)
        by_chance = self.rows.var() > (self.rows.mean() - 1) / 2
        return bool(apart and has_gaps and by_chance)

    def _sum(self, each: Floats | Ints) -> Floats:
        return np.asarray(np.bincount(self._stream, each), np.float64)

    def _chance_of_mixing(self) -> Floats:
        in_arm = np.bincount(self._group, self.rows)[self._group]
        share = in_arm / self._sum(self.rows)[self._stream]
        return np.asarray(1 - share ** (self.rows - 1))


class Unit(NamedTuple):
    column: str
    rows: float  # that one of its values has in a stream, on average


def repeated_unit(
    tables: Sequence[tuple[Table, Placement]], missing: frozenset[str]
) -> Unit | None:
    """The column whose values have several rows each in a stream, if there is one.

    Where the subjects are named, each counts once, and this is a group that holds several.
    """
    table, roles = tables[0]
    header, clear = Header(table), roles.likely_subject
    named = {c for c in roles.unused if c == clear or subject_ids.may_name_units(header, c)}
    if roles.subject is not None and roles.arm is None:
        return None
    others = [] if roles.arm is None else [c for c in roles.unused if c not in named]
    names = {table.columns[c]: c for c in [*sorted(named), *others][:_MOST_COLUMNS]}
    glance = _sampled(tables[:1], list(names), missing, glance=True)
    if glance is None:
        return None
    worthy = [name for name in glance.columns if names[name] == clear or _may_be(glance, name)]
    sample = _sampled(tables[:_MOST_TABLES], worthy, missing, glance=False)
    if sample is None:
        return None
    found = {}
    for name in sample.columns:
        is_clear, is_named = names[name] == clear, names[name] in named
        if len(sample.columns[name].texts) == len(sample.stream):  # nothing repeats
            continue
        units = _Units(sample, name)
        if units.repeat and (is_clear or _were_randomised(units, is_named)):
            # Of groups within groups, the largest were randomised.
            unit = Unit(name, float(units.rows.mean()))
            found[unit] = not is_clear, not is_named, units.mixed.any(), len(units.rows)
    return min(found, key=found.__getitem__, default=None)


def _were_randomised(units: _Units, is_named: bool) -> bool:
    if not units.keep_to_their_arms:
        return False
    if is_named:
        return units.are_several
    return units.are_many and not (units.spell_the_arm or units.measure_an_effect)


def _may_be(glance: _Sample, name: str) -> bool:
    is_measured = matching(glance.columns[name].texts, _FRACTION).any()
    return not (is_measured or _Units(glance, name).mix_freely)


def _sampled(
    tables: Sequence[tuple[Table, Placement]],
    names: list[str],
    missing: frozenset[str],
    glance: bool,
) -> _Sample | None:
    """No fault in a column that the user did not ask to be read may stop the analysis."""
    if not names:
        return None
    room = _GLANCE if glance else subject_ids.sample_rows(tables[0][0])
    keys: dict[str, list[pa.Array]] = {"stream": [], "arm": [], "subject": []}
    pieces: dict[str, list[pa.Array]] = {name: [] for name in names}
    with suppress(DataError):
        for chunk, parts, columns in _chunks(tables, names, glance):
            count = min(len(chunk.rows), room)
            blank = pa.repeat("", count)
            texts = {
                role: [chunk[column].first(count).text() for column in parts.get(role, [])]
                or [pa.repeat("all", count)]
                for role in keys
            }
            for role, each in texts.items():
                keys[role].append(compute().binary_join_element_wise(*each, "\0"))
            for name in names:
                pieces[name].append(blank)
                with suppress(DataError, KeyError):
                    pieces[name][-1] = chunk[columns[name]].first(count).text()
            if not (room := room - count):
                break
    if not keys["stream"]:
        return None
    stream = _coded(keys["stream"], frozenset()).codes
    arm = _coded(list(map(folded, keys["arm"])), missing)
    if tables[0][1].subject is not None:
        subject = _coded(keys["subject"], frozenset()).codes
        first = np.unique(stream * len(subject) + subject, return_index=True)[1]
        arm = arm._replace(codes=np.where(np.isin(np.arange(len(stream)), first), arm.codes, -1))
    return _Sample(stream, arm, {name: _coded(each, missing) for name, each in pieces.items()})


def _chunks(
    tables: Sequence[tuple[Table, Placement]], names: list[str], glance: bool
) -> Iterator[tuple[Chunk, dict[str, list[int]], dict[str, int]]]:
    for table, roles in tables:
        header, parts = Header(table), roles.parts
        columns = {name: column for name in names for column in header.matching(name)[:1]}
        keys = (c for role in ("stream", "arm", "subject") for c in parts.get(role, []))
        if not columns:
            continue
        wanted = list({*keys, *columns.values()})
        chunks: Iterable[Chunk | None] = [table.sample(wanted)] if glance else table.survey(wanted)
        yield from ((chunk, parts, columns) for chunk in chunks if chunk)


def _coded(pieces: list[pa.Array], missing: frozenset[str]) -> _Coded:
    coded = pa.concat_arrays(pieces).dictionary_encode()
    codes = coded.indices.to_numpy().astype(np.int64)
    is_missing = among(folded(coded.dictionary), missing)
    return _Coded(np.where(is_missing[codes], -1, codes), coded.dictionary)
