"""Numbers and names as people read them. It imports nothing, so every layer may use it."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import compress
from typing import Any

# Control characters, and those that break a line or turn the direction of the text after them.
_UNSAFE = "\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff"
_IN_A_LINE, _IN_A_PAGE = re.compile(f"[\t\n{_UNSAFE}]"), re.compile(f"[{_UNSAFE}]")


def harmless(text: str, *, keep_lines: bool = False) -> str:
    """Text that cannot drive a terminal: what could is spelled out, as \\x1b."""
    pattern = _IN_A_PAGE if keep_lines else _IN_A_LINE
    return pattern.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def figure(value: float, digits: int = 4) -> str:
    """A whole number in full, and any other to about this many significant digits."""
    if abs(value) < 1e12 and (abs(value) >= 10 ** (digits - 1) or value == int(value)):
        return f"{value:,.0f}"
    return f"{value:.{digits}g}".replace("inf", "∞")


def number(value: float, digits: int = 4) -> str:
    """As print sets it; nothing for NaN."""
    return "" if math.isnan(value) else with_minus(figure(value, digits))


def with_minus(text: str) -> str:
    return "−" + text[1:] if text.startswith("-") else text


def confidence(levels: Iterable[float]) -> str:
    """The range of these levels, with enough digits that none rounds to 100%."""
    ranked = sorted(levels)
    ends = (100 * ranked[0], 100 * ranked[-1])
    places = (max(1 - math.floor(math.log10(max(100 - each, 1e-12))), 1) for each in ends)
    return " to ".join(
        dict.fromkeys(f"{round(*pair):.14g}%" for pair in zip(ends, places, strict=True))
    )


def moment(label: Any) -> str:
    if isinstance(label, datetime):
        return label.isoformat(sep=" ")
    return f"{label:.15g}" if isinstance(label, float) else harmless(str(label))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def one(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiouAEIOU' else 'a'} {noun}"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def named(labels: Sequence[str], which: Iterable[Any], most: int = 5) -> str:
    return some(list(compress(labels, which)), most)


def some(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(f"{name!r:.80}" for name in names[:most]) + and_more(len(names), most)


def and_more(count: int, shown: int, after: str = "") -> str:
    """The end of a list that shows only so many."""
    return f"{after} and {count - shown:,} more" if count > shown else ""
