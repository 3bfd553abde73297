"""Suggests the options for a table whose columns have a shape that was not asked for."""

import re
from collections.abc import Sequence

from seqbh_cli.files.columns.guards import GROUP_SIZE, MEAN, named_like
from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.columns.side_by_side import arm_label
from seqbh_cli.files.sources.header import Header
from seqbh_cli.files.sources.messages import listed, quoted

_CONTROLS = ("c", "control", "ctrl", "ctl", "placebo", "pbo")
_TREATMENTS = ("t", "treatment", "treated", "treat", "trt", "test", "variant", "active")
_SPREADS = {"variance": r"var|variance", "sd": r"sd|std|stdev|stddev"}
_EVENT_TERMS = r"aedecod|aeterm|pt|term|reaction|ae|adverse|event"


def shape_hint(header: Header, layout: Layout) -> str:
    """Sentences to add to an error about a missing column; empty if there is nothing to say."""
    if layout.events:
        return ""
    controls, treatments = (*_CONTROLS, "a", "0"), (*_TREATMENTS, "b", "1")
    suffixes = layout.suffixes or _evident_suffixes(header.table.columns, controls, treatments)
    hints = []
    if suffixes and not layout.suffixes:
        hints.append(f"If the arms stand side by side, give `arm_suffixes={','.join(suffixes)}`.")
    if layout.named.keys() & {"mean", "value"} or layout.wide:
        return " ".join(hints)

    def option(part: str, words: str) -> list[str]:
        names = [header.table.columns[column] for column in named_like(header, words)]
        stems = {re.sub(f"({'|'.join(map(re.escape, suffixes))})$", "", name) for name in names}
        name = stems.pop() if len(stems) == 1 else ""
        return [f"`{part}_col={name}`" if name.isidentifier() else f"`{part}_col`"] * bool(names)

    if mean := option("mean", MEAN):
        size = option("size", GROUP_SIZE) or ["`size_col`"]
        spread = option("variance", _SPREADS["variance"]) or option("sd", _SPREADS["sd"])
        hints.append(f"If a row summarises a group, give {' '.join(mean + size + spread)}.")
    elif not suffixes and _may_list_events(header, layout):
        hints.append("If each row is one event, give `events`, and `arm_size` for each arm.")
    return " ".join(hints)


def arms_as_streams(names: Sequence[str]) -> str:
    """A warning about the streams of a wide table, which x_a beside x_b is too weak to draw."""
    suffixes = _evident_suffixes(names, _CONTROLS, _TREATMENTS)
    return (
        f"Each column is a stream of one arm. If those that end in {listed(suffixes)} are the arms "
        f"of one stream, give `arm_suffixes={','.join(suffixes)}`."
    ) * bool(suffixes)


def misplaced_control(suffixes: Sequence[str]) -> str:
    """A warning if the suffix that is named like a control is not the first."""
    words = [arm_label(suffix).lower() for suffix in suffixes]
    controls = {*_CONTROLS, "baseline", "base", "holdout", "reference", "ref"}
    if words[:1] and words[0] not in _TREATMENTS:
        controls.remove("c")  # which may follow a and b
    if not words or words[0] in {*controls, "c"}:
        return ""
    for suffix in [each for each, word in zip(suffixes, words, strict=True) if word in controls][
        :1
    ]:
        return (
            f"The first of `arm_suffixes` is the control, so {quoted(suffixes[0])} is, and "
            f"{quoted(suffix)} is a treatment. If that is the wrong way round, put it first."
        )
    return ""


def _evident_suffixes(
    names: Sequence[str], controls: Sequence[str], treatments: Sequence[str]
) -> list[str]:
    endings: dict[str, dict[str, str]] = {}
    for name in names:
        if match := re.fullmatch(r"(.+)([_.\-]([A-Za-z01]+))", name.strip()):
            endings.setdefault(match[1], {})[match[3].lower()] = match[2]
    for found in endings.values():
        pair = [found[e] for words in (controls, treatments) for e in words if e in found]
        if len(found.keys() & controls) == 1 and found.keys() & treatments:
            return pair
    return []


def _may_list_events(header: Header, layout: Layout) -> bool:
    if {"value", "outcome"} & set(header.keys):
        return False
    has_arms = layout.gives("arm") or "arm" in header.keys
    return has_arms or bool(named_like(header, _EVENT_TERMS, range(len(header.keys))))
