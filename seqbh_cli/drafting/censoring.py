"""Pairs each time to an event with the code that says whether it was censored."""

from collections.abc import Sequence

from seqbh_cli.drafting import names
from seqbh_cli.drafting.contents import Column
from seqbh_cli.files.columns.guards import CENSORED, EITHER_CODING

_STEM = 5  # letters, which "progressed" shares with "progression"


def follow_ups(columns: Sequence[Column]) -> dict[Column, Column]:
    """Each length or end of follow-up, with its code."""
    dates = [column for column in columns if column.is_dated]
    has_entry = any(column.is_called(each) for column in dates for each in names.ENTRIES)
    ends = [column for column in dates if has_entry and column.mentions(names.END)]
    lengths = [*filter(_may_be_length, columns), *ends]
    # ADaM's ADT is better than its AVAL, which counts from 1 and may not state its unit.
    lengths.sort(key=lambda column: (column.words != "adt", column.words != "value"))
    few = [c for c in columns if c.levels <= 2 or c.mentions(CENSORED) or c.words == "status"]
    codes = [column for column in few if column.is_binary or column.mentions(names.ENDING)]
    found: dict[Column, Column] = {}
    for code in sorted(codes, key=lambda column: not column.mentions(names.ENDING)):
        fits = (c for c in lengths if c not in found and c is not code and _ends_with(c, code))
        if length := next(fits, None):
            found[length] = code
    return found


def _ends_with(length: Column, code: Column) -> bool:
    """Whether the names are about one thing, and those with no event were followed too."""
    words = f"{names.FOLLOW_UP}|{names.ENDING}|{names.END}|{names.FILLERS}"
    topic, coded = ({word[:_STEM] for word in each.topic(words)} for each in (length, code))
    if not code.mentions(names.ENDING):
        is_followed = length.is_numeric and (length.numbers[code.numbers == 0] > 0).any()
        return bool(topic and topic == coded and is_followed)
    is_general = code.mentions(f"{CENSORED}|{EITHER_CODING}|event")
    is_general |= code.words == "status" and length.mentions(names.UNTIL)
    return topic == coded or (not coded and (is_general or topic <= {"os", "overall"[:_STEM]}))


def _may_be_length(column: Column) -> bool:
    is_named = column.mentions(names.FOLLOW_UP) or column.is_called(r"os|[pdre]fs")
    return is_named and column.is_amount and not column.mentions(f"{names.BEFORE}|age")
