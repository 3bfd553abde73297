"""What labels and the endings of names say about the arms."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from seqbh_cli.drafting import names
from seqbh_cli.drafting.contents import Column, Excerpt
from seqbh_cli.files.columns.layout import arm_key
from seqbh_cli.files.sources.dialect import column_key
from seqbh_cli.files.sources.spelling import FALSE_WORDS

MOST_ARMS = 12
_MOST_UNNAMED_ARMS = 5
_STRAY_SHARE = 0.1


def has_control(arm: Column) -> bool:
    return control_of(arm, is_surely_arm=False) is not None


def control_of(arm: Column, *, is_surely_arm: bool = True) -> str | None:
    """The one label that says it is the control, as "No letter" does beside "Long letter"."""
    keys = {label: column_key(label) for label in arm.labels}

    def lacks_the_others(key: str) -> bool:
        thing = key.removeprefix("no_")
        return thing != key and all(thing in other for other in keys.values())

    rules: list[Callable[[str], object]] = [
        re.compile(names.CONTROL).fullmatch,
        re.compile(rf"(^|(?<!no)(?<!non)_)({names.CONTROL})(_|$)").search,
        lambda key: len(keys) > 2 - is_surely_arm and lacks_the_others(key),
    ]
    if is_surely_arm:
        rules.append(re.compile(names.CONTROL_AMONG_ARMS).fullmatch)
    if arm.is_called(names.SAYS_TREATED) and arm.is_binary:
        rules.append(lambda key: arm_key(key) in ("0.0", *FALSE_WORDS))
    for rule in rules:
        if found := {arm_key(label): label for label, key in keys.items() if rule(key)}:
            return found.popitem()[1] if len(found) == 1 else None
    return None


def stray_labels(arm: Column) -> list[str]:
    """Those with so few rows, beside a usual arm, that they may be misspelt or unassigned."""
    rows: Counter[str] = Counter()
    for label, count in zip(arm.labels, np.bincount(arm.codes[arm.codes >= 0]), strict=True):
        rows[arm_key(label)] += int(count)
    usual = sorted(rows.values())[-2:][0]
    return [label for label in arm.labels if rows[arm_key(label)] <= _STRAY_SHARE * usual]


def side_suffixes(sample: Excerpt) -> list[str]:
    """Of arms that stand side by side, the control's first."""
    if any(1 < c.levels <= MOST_ARMS and has_control(c) for c in sample.columns):
        return []
    endings: dict[str, list[str]] = {}
    for column in (each for each in sample.columns if each.is_numeric):
        if match := re.fullmatch(r"(.+)([_.\- ][A-Za-z]+)", column.name.strip()):
            endings.setdefault(match[1], []).append(match[2])
    has_arm = any(c.is_called(each) for c in sample.columns for each in names.ARMS)
    for patterns in [names.SUFFIXES, names.OLD_AND_NEW, ("a", "b")][: 1 if has_arm else None]:
        for found in endings.values():
            sides = [[e for e in found if re.fullmatch(p, e[1:].lower())] for p in patterns]
            if len(sides[0]) == 1 and sides[1]:
                return sides[0] + sides[1]
    return []


def may_be_unnamed_arm(column: Column) -> bool:
    is_few = 1 < column.levels <= _MOST_UNNAMED_ARMS
    return is_few and column.is_text and not column.mentions(f"{names.TRAIT}|{names.BEFORE}")
