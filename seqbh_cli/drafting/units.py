"""What counts as one observation: a row, a subject, a pair, or a group that was randomised."""

from collections.abc import Sequence
from typing import NamedTuple

from seqbh_cli.drafting import names
from seqbh_cli.drafting.document import Key, asked, offered, quoted
from seqbh_cli.drafting.shape import Shape
from seqbh_cli.files.cells.subject_ids import may_name_units
from seqbh_cli.files.columns.placement import Placement
from seqbh_cli.files.columns.repeated_units import Unit, repeated_unit
from seqbh_cli.files.sources.table import Table

_FEW_SUBJECTS = 10  # so that the column may name sets of them
_MEAN = Key("per-subject", "mean", "the mean of its rows is one observation")


class Units(NamedTuple):
    keys: Sequence[Key] = ()
    is_paired: bool = False
    combines_rows: bool = False
    rows: float = 1.0  # that a unit has in a stream and arm, on average


def units_of(shape: Shape, tables: Sequence[Table], missing: frozenset[str]) -> Units:
    sample, subject = shape.sample, shape.subject
    if shape.is_listing:
        why = "a subject counts once for each term"
        return Units([Key("subject-col", subject.name, why)] if subject else [])
    if group := _randomised_group(shape, tables, missing):
        why = "each lies within one arm, so it seems to be what was randomised"
        if shape.follow_ups:
            why += ". No test of censored times allows for that; if it was not, give"
            return Units([asked("subject-col", why, "none")])
        keys = [Key("subject-col", group.column, why), _MEAN]
        return Units(keys, combines_rows=True, rows=group.rows)
    if shape.suffixes and not (shape.is_grouped or shape.sizes):
        why = "if the arms in a row are about one subject or problem"
        is_item = any(column.is_called(names.ITEM) for column in sample.columns)
        return Units([(Key if is_item else offered)("paired", True, why)], is_item)
    if not subject:
        in_turn = sample.distinct(*shape.stream, shape.time, shape.arm) == len(sample)
        may_pair = in_turn and 2 * sample.distinct(*shape.stream, shape.time) <= len(sample)
        why = "if the arms' rows at one time are about one subject"
        return Units([offered("paired", True, why)] * (may_pair and not shape.is_grouped))
    first = (sample.weights == 1) & (subject.codes >= 0)
    subjects, in_arms = (
        len(set(sample.groups(*shape.stream, subject, arm)[first].tolist()))
        for arm in (None, shape.arm)
    )
    rows = float(first.sum() / max(in_arms, 1))
    named = Key("subject-col", subject.name, "each counts once in a stream")
    repeats = rows > 1 and not shape.visits
    if in_arms >= 1.5 * subjects > 0 and not shape.follow_ups:
        paired = Key("paired", True, "most subjects have a row in each arm")
        if repeats and subject.levels < _FEW_SUBJECTS:
            why = f"names one pair; {quoted(subject.name)} would make only {subject.levels} pairs"
            named = asked("subject-col", why)
        return Units([named, paired, *[_MEAN] * repeats], True, repeats, rows)
    if not repeats:
        return Units([named] * bool(shape.visits), rows=rows)
    if shape.follow_ups:
        return Units([named, asked("per-subject", "some have several rows", "first")], rows=rows)
    why = 'some have several rows: "first", their "mean", or their "sum" if a row is an event'
    return Units([named, asked("per-subject", why)], combines_rows=True, rows=rows)


def _randomised_group(
    shape: Shape, tables: Sequence[Table], missing: frozenset[str]
) -> Unit | None:
    """The reader's search, among the columns that cannot be outcomes."""
    if not shape.arm or len(shape.arms) > 1 or shape.suffixes or shape.is_grouped:
        return None
    header = shape.sample.header
    labels = tuple(
        column.place
        for column in shape.unused
        if column.is_text or column.is_called(names.CODE) or may_name_units(header, column.place)
    )
    stream = [column.place for column in shape.stream]
    subject = shape.subject.place if shape.subject else None
    roles = Placement(stream, time=None, arm=shape.arm.place, subject=subject, unused=labels)
    return repeated_unit([(t, roles) for t in tables if t.columns == tables[0].columns], missing)
