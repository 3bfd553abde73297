"""The order of times that are written as labels, such as 'Week 2' and 'Week 10'."""

import math
import re
from collections.abc import Iterable

from seqbh_cli.core.limits import MAX_TIME_LABELS
from seqbh_cli.files.cells.vocabulary import Unreadable
from seqbh_cli.files.sources.messages import quoted

Key = tuple[float, ...]

_OPENING: dict[str, Key] = {"screening": (-math.inf,), "baseline": (-1e-9,)}  # just before 0
_NUMBER = re.compile(r"((?:(?<![^\s(])-)?[0-9]+(?:\.[0-9]+)?)")
_DATE_RANGE = re.compile(r"\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d")  # a week, as pandas writes it
_DAYS = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1, "week": 7, "month": 30.4375, "year": 365.25}
_REMEDY = "Write times as numbers or dates, or give `date_format`."
TOO_MANY = f"the limit is {MAX_TIME_LABELS:,} time labels. {_REMEDY}"


class TimeLabels:
    """Codes for labels that differ only in their numbers, or that are spans like '3 months'."""

    def __init__(self) -> None:
        self.labels: list[str] = []  # by code
        self._codes: dict[Key, int] = {}
        self._exact: dict[str, int] = {}  # of the labels as written, which need no second look
        self._latest: Key = ()
        self._pattern: tuple[str, str] | None = None  # and the label that set it

    def add(self, texts: Iterable[str]) -> None:
        """Rank the labels that come after all the known ones; `code` complains of the rest."""
        keys: dict[Key, str] = {}
        for text in texts:
            try:
                keys.setdefault(self._key(text), text)
            except Unreadable:
                continue
        for key in sorted(keys):
            if key > self._latest and len(self.labels) < MAX_TIME_LABELS:
                self._codes[key] = self._exact[keys[key]] = len(self.labels)
                self._latest = key
                self.labels.append(keys[key])

    def knows(self, text: str) -> bool:
        return text in self._exact or self._key(text) in self._codes

    def code(self, text: str) -> int:
        if text in self._exact:
            return self._exact[text]
        key = self._key(text)
        if key not in self._codes:
            if len(self.labels) >= MAX_TIME_LABELS:
                raise Unreadable(TOO_MANY)
            raise Unreadable(f"{quoted(text)} goes back in time, after {quoted(self.labels[-1])}.")
        code = self._codes[key]
        if _fractions(text) != _fractions(self.labels[code]):  # 'Visit 1.1' and 'Visit 1.10'
            raise Unreadable(
                f"{quoted(text)} and {quoted(self.labels[code])} may or may not be one time. "
                + _REMEDY
            )
        return code

    def _key(self, text: str) -> Key:
        label = text.casefold().replace("−", "-")
        if label in _OPENING:
            return _OPENING[label]
        parts = _NUMBER.split(label)
        words = [re.sub(r"^(st|nd|rd|th)\b|[\s_.-]+", "", part) for part in parts[::2]]
        numbers = [float(part) for part in parts[1::2]]
        pattern = "#".join(word.removesuffix("s") for word in words)
        in_order = re.fullmatch(r"\d+(:\d\d)+(\.\d+)?", label) or _DATE_RANGE.fullmatch(label)
        if not numbers or not (in_order or re.search(r"[^\W\d]", pattern)):
            raise Unreadable(
                f"{quoted(text)} is not a number, a date or a numbered label. {_REMEDY}"
            )
        if len(numbers) == 1 and (unit := pattern.strip("#")) in _DAYS:
            pattern, numbers = "span", [numbers[0] * _DAYS[unit]]
        elif len(numbers) > 1 and not in_order:
            numbers = _most_significant_first(text, parts[1::2], words)
        self._pattern = self._pattern or (pattern, text)
        if pattern != self._pattern[0] or re.search(r"\d ?[ap]\.?m\b", label):
            raise Unreadable(
                f"the order of {quoted(text)} and {quoted(self._pattern[1])} cannot be told. "
                + _REMEDY
            )
        return tuple(numbers)


def _most_significant_first(text: str, digits: list[str], words: list[str]) -> list[float]:
    """A year counts most, as in 'Q1 2024'. Otherwise each number needs a word before it."""
    numbers = [float(part) for part in digits]
    is_year = [bool(re.fullmatch(r"(19|20)\d\d", part)) for part in digits]
    if len(numbers) == 2 and any(is_year):
        return numbers if is_year[0] else numbers[::-1]
    if not all(word.isalpha() for word in words[:-1]):
        raise Unreadable(f"the order of times such as {quoted(text)} cannot be told. {_REMEDY}")
    if all(word in _DAYS for word in words[:-1]):  # 'Day 3 Week 2'
        return [sum(n * _DAYS[word] for n, word in zip(numbers, words, strict=False))]
    return numbers


def _fractions(text: str) -> list[str]:
    return re.findall(r"\d\.(\d*[1-9]\d*)", text)
