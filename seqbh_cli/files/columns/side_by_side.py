"""Arms that stand side by side in a row, in columns whose names differ in their suffixes."""

import re
from collections.abc import Sequence

from seqbh_cli.core.errors import DataError, Notices
from seqbh_cli.files.columns.wide import is_chosen
from seqbh_cli.files.sources.dialect import column_key
from seqbh_cli.files.sources.header import Header
from seqbh_cli.files.sources.messages import listed, quoted

_SEPARATORS = "_-. "

CONTROLS = ("c", "control", "ctrl", "ctl", "placebo", "pbo")
TREATMENTS = ("t", "treatment", "treated", "treat", "trt", "test", "variant", "active")


def arm_label(suffix: str) -> str:
    return suffix.lstrip(_SEPARATORS) or suffix


def stem(header: Header, column: int, suffixes: Sequence[str]) -> str | None:
    """The name of a column without its suffix, if it has one."""
    name = header.table.columns[column].strip()
    for suffix in sorted(suffixes, key=len, reverse=True):
        start = name[: -len(suffix)]
        if start and column_key(start + suffix) == header.keys[column]:
            return start
    return None


def usual_twins(
    header: Header, suffixes: Sequence[str], part: str, keys: Sequence[str]
) -> list[int]:
    """Each arm's column for a part that the user has not named, if there are any."""
    stems = [name for name in _stems(header, suffixes) if column_key(name) in keys]
    if len(stems) > 1:
        raise DataError(
            f"{header.table.name}: {listed(stems)} could each be the {part}. "
            f"Choose with `{part}_col`."
        )
    if stems:
        return [header.named(stems[0] + suffix, "arm_suffixes") for suffix in suffixes]
    for column in header.free():
        if header.keys[column] in keys and part == "size":
            name = header.table.columns[column]
            raise DataError(
                f"{header.table.name}: {quoted(name)} may be the size of each arm or of all. Give "
                f"each its own, as in {quoted(name + suffixes[0])}, or give `size_col=none`."
            )
    return []


def stream_stems(
    header: Header, suffixes: Sequence[str], entries: Sequence[str], tabled: set[str]
) -> list[str]:
    """The streams of a wide table. `tabled` has the keys of those with a hypothesis."""
    stems = _stems(header, suffixes)
    chosen: set[str] = set()
    for entry in entries:
        found = [s for s in stems if is_chosen(s, entry) or column_key(s) == column_key(entry)]
        if not found:
            raise header.lacks(f"{quoted(entry + suffixes[0])} for `columns`")
        chosen.update(found)
    if not entries:
        chosen = {name for name in stems if column_key(name) in tabled} or set(stems)
    if not chosen:
        raise header.lacks(f"that ends in {quoted(suffixes[0])} left to be a stream")
    return [name for name in stems if name in chosen]


def _stems(header: Header, suffixes: Sequence[str]) -> list[str]:
    """Of the unused columns, each once."""
    stems: dict[str, str] = {}
    for column in header.free():
        if (name := stem(header, column, suffixes)) is not None:
            stems.setdefault(column_key(name), name)
    return list(stems.values())


def warn_of_arms_as_streams(names: Sequence[str], notices: Notices) -> None:
    """For the streams of a wide table. x_a beside x_b is too weak a sign."""
    endings: dict[str, dict[str, str]] = {}
    for name in names:
        if match := re.fullmatch(r"(.+)([_.\-]([A-Za-z01]+))", name.strip()):
            endings.setdefault(match[1], {})[match[3].lower()] = match[2]
    for found in endings.values():
        if len(found.keys() & CONTROLS) == 1 and found.keys() & TREATMENTS:
            suffixes = [found[word] for word in (*CONTROLS, *TREATMENTS) if word in found]
            notices.warn(
                f"Each column is a stream of one arm. If those that end in {listed(suffixes)} are "
                f"the arms of one stream, give `arm_suffixes={','.join(suffixes)}`."
            )
            return


def warn_of_misplaced_control(suffixes: Sequence[str], notices: Notices) -> None:
    """If the suffix that is named like a control is not the first."""
    words = [arm_label(suffix).lower() for suffix in suffixes]
    controls = {*CONTROLS, "baseline", "base", "holdout", "reference", "ref"}
    if not words or words[0] in controls:
        return
    if words[0] not in TREATMENTS:
        controls.remove("c")  # which may follow a and b
    if later := [each for each, word in zip(suffixes, words, strict=True) if word in controls]:
        notices.warn(
            f"The first of `arm_suffixes` is the control, so {quoted(suffixes[0])} is, and "
            f"{quoted(later[0])} is a treatment. If that is the wrong way round, put it first."
        )
