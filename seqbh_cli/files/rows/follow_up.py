"""Lengths of follow-up, from numbers, durations or end dates, and the unit that they are in."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.errors import DataError, Notices
from seqbh_cli.files.cells.dates import DAY, counts_months, parse_duration
from seqbh_cli.files.cells.numbers import UNIT_NAMES, Numbers
from seqbh_cli.files.cells.times import Clock
from seqbh_cli.files.columns.guards import first_texts
from seqbh_cli.files.columns.placement import Placement
from seqbh_cli.files.sources.header import Header
from seqbh_cli.files.sources.messages import quoted
from seqbh_cli.files.sources.table import Cells, Table

_DAYS = {
    **{"days": 1.0, "weeks": 7.0, "months": 30.4375, "years": 365.25},
    **{name: 1e3**-power / 86_400 for power, name in enumerate(UNIT_NAMES.values())},
}
# A plural may be run together with another word, as in "osmonths". Days are tried first.
_UNIT_WORDS = {
    unit: re.compile(rf"{unit}(?![a-z])|(?<![a-z])({short})(?![a-z])")
    for unit, short in {
        "days": "day|dys?",
        "weeks": "week|wks?",
        "months": "month|mos?|mons?|mn?ths?",
        "years": "year|yrs?",
        "hours": "hour|hrs?",
        "minutes": "minute|mins",
        "seconds": "secs?",
    }.items()
}
_UNIT_COLUMNS = ("avalu", "unit", "units", "time_unit")  # the first is ADaM's
_YEAR_AND_MONTH = r"(19|20)\d\d(0[1-9]|1[0-2])"
_PACKED_DATES = {"%Y%m%d": rf"{_YEAR_AND_MONTH}([0-2]\d|3[01])", "%Y%m": _YEAR_AND_MONTH}
# No study lasts this many units, so such an entry counts days or seconds from some epoch.
_SERIAL = {"days": 1e6, "weeks": 1e4, "months": 1e4, "years": 1e4}


class FollowUp:
    """The lengths stay in the user's unit, in which a hypothesis about them is stated."""

    def __init__(
        self,
        tables: Sequence[tuple[Table, Placement]],
        unit: str | None,
        clock: Clock,
        notices: Notices,
    ) -> None:
        self._clock, self._notices = clock, notices
        table, roles = tables[0]
        kind = None if roles.time is None else clock.kind
        if kind == "label" and "end" in roles.parts:
            raise DataError("With `end_col`, the entry and the end must be full dates or numbers.")
        stored = _stored_unit(table, roles)
        self._unit = unit or stored or "days"
        self.days_a_unit = _DAYS[self._unit]
        for each in tables:
            self._check_unit(*each, unit, kind)
        if stored and not unit:
            # The hazard ratio of two arms is the same in any unit.
            (notices.note if kind == "date" and roles.arm is not None else notices.warn)(
                f"Follow-up is counted in {stored}, as its durations are stored. For another "
                "unit, give `unit`."
            )
        elif kind in ("date", "duration"):
            other = "" if unit or "end" in roles.parts else "; for another unit, give `unit`"
            notices.note(f"Follow-up is in {self._unit}{other}.")
        elif kind == "number" and unit:
            notices.warn(f"The times of entry are numbers, so they are taken as {unit} too.")

    def lengths(self, cells: Cells, numbers: Numbers, remedy: str) -> Floats:
        if pa.types.is_duration(kind := cells.array.type):
            counts = numbers.read(replace(cells, array=cells.array.view(pa.int64())))
            return counts / (self.days_a_unit / _DAYS[UNIT_NAMES[kind.unit]])
        if _holds_spelt_durations(cells):
            return self._spelt(cells, numbers)
        return numbers.read(cells, words=True, remedy=remedy)

    def between(self, entries: Cells, ends: Cells, numbers: Numbers) -> Floats:
        """In days, or in the unit of the times if they are numbers."""
        entry, no_entry = self._clock.read(entries, numbers)
        end, no_end = self._clock.read(ends, numbers)
        ended = np.full(len(end), True) if no_end is None else ~no_end
        if no_entry is not None and (wrong := no_entry & ended).any():
            raise entries.fault(wrong, "the row has an end but no time of entry. Fill it in.")
        if (wrong := ended & (end < entry)).any():
            problem = f"{quoted(ends.at(wrong))} is before the entry, {quoted(entries.at(wrong))}."
            raise ends.fault(wrong, problem)
        return np.where(ended, (end - entry) / (1 if self._clock.numeric else DAY), np.nan)

    def _spelt(self, cells: Cells, numbers: Numbers) -> Floats:
        coded = cells.text().dictionary_encode()
        codes, lengths = coded.indices.to_numpy(), np.full(len(coded.dictionary), np.nan)
        for code, text in enumerate(map(str.strip, coded.dictionary.to_pylist())):
            # A duration's month has 30 days, which is not the month that a study means.
            if (nanoseconds := parse_duration(text)) is not None and not counts_months(text):
                lengths[code] = nanoseconds / DAY / self.days_a_unit
            elif not numbers.is_missing(text):
                raise cells.fault(
                    codes == code,
                    f"{quoted(text)} is not a duration such as '40 days', with no months. Write "
                    "every follow-up so, or as a plain number with `unit`.",
                )
        return np.asarray(lengths.take(codes))

    def _check_unit(
        self, table: Table, roles: Placement, given: str | None, kind: str | None
    ) -> None:
        header = Header(table)
        named, evidence = _named_unit(header, roles)
        if kind == "number" and roles.time is not None:
            _check_numbered_entries(header, roles.time, given or named, self._notices)
        if given and named and named != given:
            self._notices.warn(f"{evidence} {named}, but `unit` says {given}, which is used.")
        elif not given and named not in (None, "days") and kind in ("date", "duration"):
            remedy = f"Give `unit={named}`" if named in _SERIAL else "Convert it to days"
            raise DataError(
                f"{table.name}: {evidence[0].lower()}{evidence[1:]} {named}, but beside dates "
                f"follow-up is read as days. {remedy}; if it does hold days, give `unit=days`."
            )


def _sampled_values(table: Table, roles: Placement) -> list[Cells]:
    columns = roles.parts.get("value", [])
    sample = table.sample(columns) if columns else None
    return [sample[column] for column in columns] if sample else []


def _stored_unit(table: Table, roles: Placement) -> str | None:
    kinds = (cells.array.type for cells in _sampled_values(table, roles))
    return next((UNIT_NAMES[kind.unit] for kind in kinds if pa.types.is_duration(kind)), None)


def _holds_spelt_durations(cells: Cells) -> bool:
    if pa.types.is_primitive(cells.array.type):
        return False
    return any(parse_duration(text.strip()) is not None for text in cells.first_texts(200))


def unit_named_in(words: str) -> str | None:
    return next((unit for unit, pattern in _UNIT_WORDS.items() if pattern.search(words)), None)


def _named_unit(header: Header, roles: Placement) -> tuple[str | None, str]:
    """The unit that the table gives its plain numbers, days last, and the words that say where."""
    table, found = header.table, {}
    for cells, column in zip(
        _sampled_values(table, roles), roles.parts.get("value", []), strict=False
    ):
        if pa.types.is_duration(cells.array.type) or _holds_spelt_durations(cells):
            continue
        found[unit_named_in(header.words(column))] = (
            f"The column {quoted(cells.column)} is named for"
        )
        for other in (c for key in _UNIT_COLUMNS for c in header.matching(key)):
            says = f"The column {quoted(table.columns[other])} says"
            found |= {unit_named_in(text): says for text in sorted(first_texts(header, other))}
    unit = min(filter(None, found), key="days".__eq__, default=None)
    return unit, found.get(unit, "")


def _check_numbered_entries(header: Header, time: int, unit: str | None, notices: Notices) -> None:
    """Follow-up is added to a number as it stands, which would misread a date."""
    texts = {text.removesuffix(".0") for text in first_texts(header, time)}
    whole = [int(text) for text in texts if text.isascii() and text.isdigit() and len(text) < 20]
    if not texts:
        return
    place = f"{header.table.name}, column {quoted(header.table.columns[time])}"
    for form, pattern in _PACKED_DATES.items():
        if sum(bool(re.fullmatch(pattern, text)) for text in texts) > 0.9 * len(texts):
            raise DataError(
                f"{place}: times such as {min(texts)} look like dates, but follow-up would be "
                f"added to them as numbers. Give `date_format={form}`."
            )
    if unit in _SERIAL and whole and min(whole) >= _SERIAL[unit]:
        raise DataError(
            f"{place}: times such as {min(whole)} cannot count {unit}, as follow-up does. Write "
            "them as dates, or both in one unit."
        )
    if unit and (own := unit_named_in(header.words(time))) not in (None, unit):
        notices.warn(
            f"{place} is named for {own}, but follow-up is in {unit}. They are added as plain "
            "numbers, so they must be in one unit."
        )
