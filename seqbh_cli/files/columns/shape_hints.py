"""Warnings for a table whose arms seem to stand otherwise than was said."""

import re
from collections.abc import Sequence

from seqbh_cli.files.columns.side_by_side import arm_label
from seqbh_cli.files.sources.messages import listed, quoted

_CONTROLS = ("c", "control", "ctrl", "ctl", "placebo", "pbo")
_TREATMENTS = ("t", "treatment", "treated", "treat", "trt", "test", "variant", "active")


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
