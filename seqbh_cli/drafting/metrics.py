"""Chooses each stream's test from its name and from the values that it can take, in all arms."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from seqbh_cli.core.arrays import Flags, Floats, Ints
from seqbh_cli.core.vocabulary import UNITS
from seqbh_cli.drafting import names
from seqbh_cli.drafting.contents import Column, are_binary, are_whole
from seqbh_cli.drafting.document import Key, asked, choices, offered
from seqbh_cli.drafting.shape import Shape
from seqbh_cli.files.columns.guards import CENSORED, EITHER_CODING
from seqbh_cli.files.rows.follow_up import unit_named_in
from seqbh_cli.files.sources.dialect import column_key

_MOST_STREAMS = 2_000  # of a long table, that are looked at one by one
_NULLS = {
    "bernoulli": "the probability",
    "poisson": "the rate",
    "t": "the mean",
    "exponential": "the mean time",
}
_DECLINED = {"covariate-col", "dispersion", "stratified"}  # which suit several families
_ROBUST = Key("variances", "robust", 'safe for skewed data; or "welch", or "pooled"')
_RATIO = Key("effect", "ratio", 'a relative change; or "difference"')
_DISPERSED = Key("dispersion", "estimate", "counts often vary more than the family allows")


@dataclass(frozen=True)
class Tests:
    """The keys of the streams' tests, for a table of this shape."""

    shape: Shape
    is_paired: bool
    combines_rows: bool  # of a subject, whose value is then no count

    def of_columns(self) -> dict[str, list[Key]]:
        """For a wide table."""
        streams = {}
        per = [c for c in self.shape.values if c.is_called(names.PER) and self._can_adjust]
        for column in self.shape.values:
            streams[column.name] = self._of(column, np.arange(len(column.codes)))
            if per and column.mentions(names.CLICKS) and _is_beside(per[0], column):
                streams[f"{column.name} per {per[0].name.removesuffix('s')}"] = [
                    Key("value-col", column.name),
                    Key("denominator-col", per[0].name, "the ratio of two sums over subjects"),
                    Key("family", "t"),
                    *self._of_means(is_relative=True),
                ]
        return streams

    def of_long_table(self) -> tuple[list[Key], dict[str, list[Key]]]:
        """What most streams have in common, and the keys of those that differ."""
        shape = self.shape
        if shape.is_listing:
            return [Key("family", "poisson", "compares the arms' rates of events")], {}
        if "family" in shape.stated:
            return ([] if shape.arms or "null" in shape.stated else [self._null("t")]), {}
        if shape.lacks_size:
            why = '"bernoulli" if the value is so many of the size, or "poisson" for a rate'
            return [asked("family", why), _DISPERSED, *[self._null("")] * (not shape.arms)], {}
        if len(shape.values) > 1:
            every = [self._of(each, np.arange(len(each.codes))) for each in shape.values]
            if all(keys == every[0] for keys in every):
                return every[0], {}
            families = list(dict.fromkeys(str(keys[0].value) for keys in every))
            why = f"{choices(families)}, to suit the value"
            rest = [key for keys in every for key in keys[1:] if key.name != "effect"]
            return [asked("family", why), *{key.name: key for key in rest}.values()], {}
        streams = {
            name: self._of(replace(shape.values[0], words=words), rows)
            for name, words, rows in self._streams()
        }
        return _shared(streams)

    def _streams(self) -> list[tuple[str, str, Ints]]:
        """Each one's name, the words that may say what it measures, and its rows."""
        shape = self.shape
        found: list[tuple[str, str, Ints]] = []
        groups = shape.sample.groups(*shape.stream)
        order = np.argsort(groups, kind="stable")
        for rows in np.split(order, np.bincount(groups).cumsum()[:-1])[:_MOST_STREAMS]:
            if min(codes := [int(column.codes[rows[0]]) for column in shape.stream]) >= 0:
                parts = [c.texts[at].as_py() for c, at in zip(shape.stream, codes, strict=True)]
                words = f"{column_key(' '.join(parts))}_{shape.values[0].words}"
                found.append(("/".join(parts), words, rows))
        return found

    def _of(self, column: Column, rows: Ints) -> list[Key]:
        shape = self.shape
        if code := shape.follow_ups.get(shape.values[0] if shape.is_long else column):
            keys = self._of_follow_up(column, code)
        else:
            rows = rows[~np.isnan(column.numbers[rows])]
            values = column.numbers[rows]
            if shape.means:
                keys = [Key("family", "t", "means"), *self._of_means(_is_relative(column, values))]
            elif shape.size and (shape.is_grouped or shape.is_long):
                keys = self._of_sums(values, shape.size.numbers[rows])
            else:
                keys = self._of_subjects(column, values)
        return keys if shape.arms or "null" in shape.stated else [*keys, self._null(keys[0].value)]

    def _null(self, family: object) -> Key:
        if self.shape.has_expected_counts:
            return Key("null", 1, "the counts are as expected")
        return asked("null", f"{_NULLS.get(str(family), 'the value')} if there is no effect")

    def _of_follow_up(self, length: Column, code: Column) -> list[Key]:
        family = "logrank" if self.shape.arms else "exponential"
        keys = [Key("family", family, "times to an event, some of them censored")]
        if length.is_dated:
            keys.append(Key("end-col", length.name, "when follow-up ended"))
        elif self.shape.time and self.shape.time.is_dated:
            unit = unit_named_in(length.words) or ""
            keys.append(Key("unit", unit) if unit in UNITS else asked("unit", choices(UNITS)))
        if code.mentions(CENSORED) and code.is_numeric:
            return [*keys, Key("censor-col", code.name, "0 is an event")]
        if code.is_binary and not code.mentions(EITHER_CODING):
            return [*keys, Key("event-col", code.name, "1 is an event; if 0 is, say censor-col")]
        how = "say censor-col if 0 is the event" if code.is_binary else "recode it first"
        return [*keys, asked("event-col", f"must be 1 for an event, and else 0; {how}", code.name)]

    def _of_sums(self, sums: Floats, sizes: Floats) -> list[Key]:
        shape, known = self.shape, ~np.isnan(sizes)
        if not are_whole(sums) or (sums < 0).any():
            why = 'a sum beside a size: "normal" with its sd; or give means and variances for "t"'
            return [asked("family", why)]
        assert shape.size is not None
        is_share = are_whole(sizes[known]) and (sums <= sizes)[known].all()
        if is_share and not (shape.has_expected_counts or shape.size.mentions(names.EXPOSURE)):
            keys = [Key("family", "bernoulli", 'so many of the size; "poisson" if it is a rate')]
            keys += [_RATIO] * bool(shape.arms)
        else:
            keys = [Key("family", "poisson", "counts, over the size")]
        sample = shape.sample
        if len(sample) <= 2 * sample.distinct(*shape.stream, shape.arm):
            return [*keys, offered("dispersion", "estimate", "needs several rows in each arm")]
        if shape.arms and shape.has_periods:
            keys.append(Key("stratified", True, "compares the arms within each time"))
        return [*keys, _DISPERSED]

    def _of_subjects(self, column: Column, values: Floats) -> list[Key]:
        shape = self.shape
        covariates = self._covariates(column) if self._can_adjust else []
        if are_binary(values) and not (self.combines_rows or column.mentions(names.NUMBER_OF)):
            has_ratio = bool(shape.arms) and not self.is_paired
            return [Key("family", "bernoulli", "yes or no"), *[_RATIO] * has_ratio]
        is_count = are_whole(values) and _is_relative(column, values)
        is_count &= shape.is_grouped or column.mentions(names.COUNT)
        is_count &= not (column.mentions(names.AMOUNT) or self.combines_rows or self.is_paired)
        if is_count and not covariates:
            size = [Key("size-col", each.name, "the exposure") for each in shape.sizes[:1]]
            return [Key("family", "poisson", 'counts; or "t"'), *size, _DISPERSED]
        why = "a mean" if shape.arms else 'a mean; for skewed values, "bounded" with their range'
        if not (shape.is_long or column.is_mostly_filled):
            why = "a mean of the few rows that have a value: an empty cell is not 0"
        return [Key("family", "t", why), *self._of_means(_is_relative(column, values)), *covariates]

    def _of_means(self, is_relative: bool) -> list[Key]:
        if not self.shape.arms or self.is_paired:
            return []
        difference = Key("effect", "difference", "treatment less control")
        return [_ROBUST, _RATIO if is_relative else difference]

    @property
    def _can_adjust(self) -> bool:
        shape = self.shape
        return bool(shape.arms) and not (shape.is_grouped or self.is_paired or self.combines_rows)

    def _covariates(self, column: Column) -> list[Key]:
        own = self.shape.values[0] if self.shape.is_long else column
        words = f"{names.BEFORE}|{names.AFTER}"
        found = [
            c for c in self.shape.before if c is not own and c.topic(words) == own.topic(words)
        ]
        if whole := [each.name for each in found if _is_beside(each, column)]:
            return [Key("covariate-col", whole, "must be known before assignment")]
        why = "rows that lack it would be skipped, so fill its gaps first"
        return [offered("covariate-col", [each.name for each in found], why)] * bool(found)


def _shared(streams: dict[str, list[Key]]) -> tuple[list[Key], dict[str, list[Key]]]:
    """A key at the top serves every stream that it suits, so each says where it differs."""
    every = list(streams.values())
    spelt = [repr(keys) for keys in every]
    usual = every[spelt.index(Counter(spelt).most_common(1)[0][0])] if every else []
    others = {name: keys for name, keys in streams.items() if keys != usual}
    if others and any(key.state == "open" for key in usual):
        return [], streams
    for keys in others.values():
        own = {key.name for key in keys}
        keys += [Key(key.name, False) for key in usual if key.name in _DECLINED - own]
    return usual, others


def _is_relative(column: Column, values: Floats) -> bool:
    """A score's zero is a convention, so a ratio of scores means little."""
    return bool((values >= 0).all()) and not column.mentions(names.SCORE)


def _is_beside(column: Column, other: Column) -> bool:
    """Whether it has a number wherever the other does."""
    lacking: Flags = np.isnan(column.numbers) & ~np.isnan(other.numbers)
    return not lacking.any()
