"""Finds what a row of a table is, and which column plays which part.

A role is a list of columns. If it has several, only the user can say which is meant.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from seqbh_cli.core.errors import DataError
from seqbh_cli.drafting import names
from seqbh_cli.drafting.arms import MOST_ARMS, has_control, may_be_unnamed_arm, side_suffixes
from seqbh_cli.drafting.censoring import follow_ups
from seqbh_cli.drafting.contents import Column, Excerpt
from seqbh_cli.files.cells.fields import FIELDS
from seqbh_cli.files.cells.subject_ids import likely_subject, may_name_units
from seqbh_cli.files.columns.guards import MEAN, RATE
from seqbh_cli.files.sources.spelling import looks_numeric

_MOST_IN_A_KEY = 4
_NO_COUNT = f"{RATE}|{names.AMOUNT}"
_FULL_PANEL = 0.4  # the least share of all streams and times that have a row


class Shape:
    def __init__(self, sample: Excerpt) -> None:
        _refuse_other_tables(sample)
        self.suffixes = side_suffixes(sample)
        self.sample = sample.stacked(self.suffixes) if self.suffixes else sample
        self.free = [column for column in self.sample.columns if column.levels and column.name]
        self.left_out: dict[str, list[str]] = {}

        terms = self._best(names.ADAM_TERMS, lambda column: column.is_text)
        # In a log, only some kinds of event have an amount.
        outcomes = [c for c in self.free if c.is_numeric and c.mentions(names.OUTCOME)]
        outcomes = [c for c in outcomes if not c.is_called(f"{names.STAMP}|event_id")]
        if not any(column.is_mostly_filled for column in outcomes):
            terms = terms or self._best(names.TERMS, lambda c: c.is_text and c.levels > 2)
            terms = [column for column in terms if column.is_mostly_filled or not outcomes]
        self.is_listing = bool(terms) and not self.suffixes
        self.is_listing &= not self._best(names.VALUES, _is_numeric)
        self.stream = self._take(terms[:1] if self.is_listing else self._named_stream())
        self.is_long = bool(self.stream)
        self.arms = [self.sample.side] if self.sample.side else self._take(self._named_arms())
        self.arms_are_named = bool(self.arms)
        self.subject = None if self.suffixes else _first(self._take(self._subjects()[:1]))
        self.means = self._take(self._means())
        self.spreads = {
            role: self._take(c for c in self.free if self.means and c.mentions(words))
            for role, words in names.SPREADS.items()
        }
        self.stated = {column.words for column in self._take(filter(self._is_field, self.free))}
        self.follow_ups = {} if self.is_listing or self.suffixes else follow_ups(self.free)
        self._take([*self.follow_ups, *self.follow_ups.values()])
        self.times = self._take(self._times())
        self.sizes = self._take(self._sizes())
        self.is_grouped = bool(self.means or (self.sizes and self._has_groups()))
        self._complete_stream()
        if not (self.arms or self.is_grouped or self.stated):
            self.arms = self._take(filter(may_be_unnamed_arm, self.free))
        self.visits = self._best([names.VISIT], lambda column: column.levels > 1)
        self.doubtful: list[Column] = []  # the outcomes whose names do not say that they are
        earlier = [c for c in self.free if c.mentions(names.BEFORE) and c.is_numeric]
        self.before = [column for column in earlier if not column.mentions(names.CHANGE)]
        self.values = self._values()
        # One stream's null says nothing of another column's, so one arm takes one column.
        self.is_long |= bool(self.means or (self.stream and not self.arms))

    @property
    def arm(self) -> Column | None:
        return _first(self.arms)

    @property
    def time(self) -> Column | None:
        return _first(self.times)

    @property
    def size(self) -> Column | None:
        return _first(self.sizes)

    @property
    def lacks_size(self) -> bool:
        """Whether a row is a group's counts, of which one may be what the others are out of."""
        is_unsized = self.is_grouped and self.is_long and not (self.sizes or self.means)
        return is_unsized and len(self.values) > 1 and all(c.is_whole for c in self.values)

    @property
    def has_expected_counts(self) -> bool:
        return bool(self.size and self.size.is_called(names.EXPECTED))

    @cached_property
    def has_periods(self) -> bool:
        """Whether each stream and arm has at most a row at a time, and the arms share times."""
        sample, rows = self.sample, len(self.sample)
        is_keyed = sample.distinct(*self.stream, self.arm, self.time) == rows
        is_shared = not self.arms or sample.distinct(*self.stream, self.time) <= 0.75 * rows
        return bool(self.time and self.is_grouped and is_keyed and is_shared)

    @property
    def unused(self) -> list[Column]:
        left_out = {name for each in self.left_out.values() for name in each}
        return [column for column in self.sample.columns if column.name in left_out]

    def leave_out(self, columns: Iterable[Column], why: str) -> None:
        for column in self._take(columns):
            self.left_out.setdefault(why, []).append(column.name)

    def _take(self, columns: Iterable[Column]) -> list[Column]:
        taken = dict.fromkeys(columns)
        self.free = [column for column in self.free if column not in taken]
        return list(taken)

    def _best(self, patterns: Iterable[str], suits: Callable[[Column], bool]) -> list[Column]:
        """The unused columns that have the surest of these names."""
        found = ([c for c in self.free if c.is_called(each) and suits(c)] for each in patterns)
        return next(filter(None, found), [])

    def _unlike(self, columns: Sequence[Column]) -> list[Column]:
        """Without those that only spell an earlier one in another way."""
        kept: list[Column] = []
        for column in columns:
            if not any(np.array_equal(column.codes, other.codes) for other in kept):
                kept.append(column)
        return kept

    def _named_stream(self) -> list[Column]:
        """A column of 0 and 1 that is called the endpoint is a value."""
        found = self._best(names.STREAMS, lambda c: c.is_text or c.is_called(r"stream|\w+_id"))
        return found[:1]

    def _named_arms(self) -> list[Column]:
        def suits(column: Column) -> bool:
            return 1 < column.levels <= MOST_ARMS and not column.is_dated

        adam = (names.PLANNED_ARM, names.ACTUAL_ARM)[:: -1 if self.is_listing else 1]
        found = self._best((*adam, *names.ARMS), suits)
        found = found or [c for c in self.free if suits(c) and has_control(c)]
        found = found or self._best([names.MAYBE_ARM], suits)
        found = found or self._best(names.ARMS, lambda column: column.is_text)
        return self._unlike([c for c in found if has_control(c)] or found)

    def _subjects(self) -> list[Column]:
        header = self.sample.header
        likely = likely_subject(header)
        named = [c for c in self.free if may_name_units(header, c.place)]
        clear = [c for c in self.free if c.place == likely]
        items = [c for c in self.free if c.is_called(names.ITEM)]
        items.sort(key=lambda column: -column.levels)  # a task may be a whole set of problems
        found = [c for c in (*clear, *named, *items) if c.is_text or c.is_whole]
        return [column for column in found if not column.is_binary]

    def _means(self) -> list[Column]:
        """A subject may have an average too, but no spread or head count beside it."""
        words = "|".join(names.SPREADS.values())
        beside = any(c.mentions(words) or c.is_called(names.HEAD_COUNT) for c in self.free)
        if self.subject or not beside:
            return []
        return [column for column in self.free if column.is_numeric and column.mentions(MEAN)]

    def _is_field(self, column: Column) -> bool:
        """Of a hypothesis, which is the same throughout a stream. ALT is also an enzyme."""
        if column.words not in FIELDS:
            return False
        filled = self.sample.groups(*self.stream, column)[column.codes >= 0]
        return len(np.unique(filled)) <= self.sample.distinct(*self.stream)

    def _times(self) -> list[Column]:
        dates = [c for c in self.free if c.is_dated and not c.mentions(names.BIRTH)]
        dates = [c for c in dates if self.is_listing or c.is_mostly_filled]
        is_period = not (self.subject or self.follow_ups or self.is_listing)
        patterns: tuple[str, ...] = names.ONSETS if self.is_listing else names.ENTRIES
        patterns = (*[r"(\w+_)?end(_\w+)?"] * is_period, *patterns, r"date|time(stamp)?|datetime")
        found = self._best(patterns, dates.__contains__)
        found = found or [column for column in dates if not column.mentions(names.END)]
        found = found or self._best([names.EVENT_TIME], dates.__contains__)
        if found:
            return self._unlike(found)
        patterns = (*names.ENTRIES * bool(self.follow_ups), names.PERIODS)
        found = self._best(patterns, lambda c: _is_numbered(c) and not c.is_binary)
        found = [column for column in found if column.levels > 1] or found
        found = found or self._best([names.STAMP], lambda c: c.is_amount and c.is_mostly_filled)
        return found or self._best([names.CLOCKS], self._is_clock)[:1]

    def _is_clock(self, column: Column) -> bool:
        """Otherwise `n` is a size, and `time` is how long something took."""
        if not column.is_numeric or (self.means and column.words == "n"):
            return False
        groups = self.sample.groups(*self.stream, self.arm)
        rows = np.argsort(groups, kind="stable")
        steps = np.diff(column.numbers[rows])[np.diff(groups[rows]) == 0]
        is_in_order = (steps < 0).sum() <= 0.2 * (steps > 0).sum() and (steps > 0).any()
        return bool(is_in_order or (self.is_long and column.words != "n"))

    def _sizes(self) -> list[Column]:
        if self.is_listing or self.follow_ups:
            return []
        is_keyed = self.means or self._has_groups()
        # A subject's size may be that of a tumour.
        patterns = names.SIZES if is_keyed or self.is_long else [names.EXPOSURE]
        if found := self._best(patterns, lambda column: column.is_amount):
            return found
        heads = self._best([names.HEAD_COUNT], lambda c: c.is_amount and c.is_whole)
        people = [column for column in heads if not column.mentions(f"{names.PER}|visits")]
        return (people or heads) if is_keyed else []

    def _has_groups(self) -> bool:
        return not self.subject and (self.is_long or self._key() is not None)

    def _key(self) -> list[Column] | None:
        """The fewest labels that leave one row for each stream, arm and time, if any do."""
        sample, key = self.sample, list(self.stream)
        labels = [c for c in self.free if c.is_text or (c.is_whole and c.is_called(names.CODE))]
        labels = [c for c in labels if not (c.counts_up and c.levels == len(c.codes))]
        labels = [c for c in labels if not c.mentions(names.PERIODS)][:20]
        while (count := sample.distinct(*key, self.arm, self.time)) < len(sample):
            counts = [sample.distinct(*key, c, self.arm, self.time) for c in labels]
            if len(key) == _MOST_IN_A_KEY or max(counts, default=0) <= count:
                return None
            key.append(labels[int(np.argmax(counts))])
        if self.time and key != self.stream and sample.distinct(*key) > len(sample) / 2:
            return None  # they name the rows themselves
        return sorted(key, key=lambda column: column.place)

    def _complete_stream(self) -> None:
        """Finds the columns that name a stream, though they are not called so."""
        sample, rows = self.sample, len(self.sample)
        if self.is_listing:
            return
        if not self.subject and (self.is_grouped or self.time) and (key := self._key()):
            cells = sample.distinct(*key) * sample.distinct(self.arm) * sample.distinct(self.time)
            is_panel = rows >= max(_FULL_PANEL * cells, 2 * sample.distinct(self.time))
            if self.is_grouped or is_panel:
                self.is_grouped |= key != self.stream
                self.stream = self._take(key)
        if not self.stream and self.follow_ups and sample.distinct(self.subject) < rows:
            kinds = [c for c in self.free if self.subject and c.levels <= MOST_ARMS]
            kinds = [c for c in kinds if sample.distinct(self.subject, c) == rows]
            self.stream, self.is_long = self._take(kinds[:1]), bool(kinds)
        experiments = self._best([names.EXPERIMENT], lambda column: column.levels > 1)
        self.stream = self._take(experiments[:1]) + self.stream
        if not self.stream and (self.means or self._best(names.VALUES[:1], _is_numeric)):
            labels = [c for c in self.free if c.is_text and not c.mentions(names.TRAIT)]
            self.stream, self.is_long = self._take(labels[:1]), bool(labels)

    def _values(self) -> list[Column]:
        """The columns that may be outcomes. Each of the others is given its reason."""
        header, lengths = self.sample.header, list(self.follow_ups)
        empty = [column for column in self.sample.columns if not column.levels]
        self.leave_out(empty, "as empty")
        named = self._best(names.VALUES, _is_numeric) if self.is_long else []
        if self.size and self.has_expected_counts and not named:
            topic = self.size.topic(names.OBSERVED)
            named = [c for c in self.free if c.is_whole and c.topic(names.OBSERVED) == topic]
        if self.is_listing or self.means or named or (self.is_long and lengths):
            values = self.means or lengths or self._take(named)
            amounts = [c for c in self.free if c.is_numeric and c.mentions(names.AMOUNT)]
            why = "since events are only counted; to test it, give each subject a row with its sum"
            self.leave_out(amounts * self.is_listing, why)
            self.leave_out(self.free, "as not needed")
            return values
        self.leave_out([c for c in self.free if not c.is_numeric], "as text or dates")
        unsaid = dict.fromkeys(c for c in self.free if not c.mentions(names.OUTCOME))
        codes = [c for c in unsaid if c.counts_up or c.is_called(names.CODE)]
        codes += [c for c in self.free if header.is_identifier(c.place)]
        codes += [c for c in unsaid if may_name_units(header, c.place)]
        self.leave_out(codes, "as identifiers or codes")
        same = [c for c in self.free if c.levels == 1 and c.values[0] and c in unsaid]
        self.leave_out(same, "as the same in every row")
        if self.is_grouped:
            counts = [c for c in self.free if c.is_whole and c.values.min() >= 0]
            sums = [c for c in self.free if c not in counts or c.mentions(_NO_COUNT)]
            if self.sizes and len(sums) < len(self.free):
                self.leave_out(sums, "since a group's sum or rate needs a variance, unlike a count")
            return self._take(self.free)
        traits = [c for c in self.free if c.mentions(names.TRAIT) and c in unsaid]
        known = [column for column in self.free if column in self.before] + traits
        self.leave_out(known, "as known before the study")
        place = self.arm.place if self.arm and self.arms_are_named else -1
        earlier = [column for column in self.free if column.place < place and column in unsaid]
        if any(column.place > place for column in self.free + lengths):
            self.leave_out(earlier, "since they stand before the arm, as baseline measures do")
        unclear = [
            c for c in unsaid if (known or earlier or lengths) and not c.mentions(names.COUNT)
        ]
        unclear += [c for c in self.free if c.is_amount and c.mentions(names.MAY_BE_CENSORED)]
        self.doubtful = [column for column in self.free if column in unclear]
        return sorted(self._take(self.free) + lengths, key=lambda column: column.place)


def _refuse_other_tables(sample: Excerpt) -> None:
    table, keys = sample.header.table, set(sample.header.keys)
    if 2 * sum(map(looks_numeric, table.columns)) > len(table.columns):
        raise DataError(f"{table.name}: the first row must name the columns.")
    if sum(bool(re.fullmatch(r"\d+([-/.]\d+){2}", name)) for name in table.columns) > 2:
        raise DataError(
            f"{table.name} has a column for each date. Give it a row for each, as the manual's "
            "recipes show."
        )
    if "family" in keys and keys <= {"stream", *FIELDS}:
        raise DataError(f"{table.name} holds no data. It is a table for `hypotheses`.")


def _is_numeric(column: Column) -> bool:
    return column.is_numeric


def _is_numbered(column: Column) -> bool:
    texts = column.texts[:9].to_pylist()
    return 2 * sum(bool(re.search(r"\d", text)) for text in texts) > len(texts)


def _first(columns: Sequence[Column]) -> Column | None:
    return columns[0] if columns else None
