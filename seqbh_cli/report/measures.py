"""A family's parameter in the units that people read, such as a ratio of means as a percentage."""

import math
from typing import NamedTuple

from seqbh_cli.core.families.family import Family
from seqbh_cli.wording import number

MOST_DIGITS = 12


class Measure(NamedTuple):
    name: str  # said before a value, where its unit does not tell what it is
    no_effect: float | None = None  # None with one arm
    compared: str = ""  # what is higher or lower; the stream itself if the value is a change
    unit: str = ""  # a value with one is shown in hundredths

    @property
    def is_change(self) -> bool:
        return self.no_effect is not None and not self.compared

    def shown(self, value: float) -> float:
        origin = self.no_effect if self.is_change else None
        return (value - (origin or 0.0)) * (100 if self.unit else 1)

    def amount(self, value: float) -> str:
        """One that was chosen, such as a null value or a tick, and so is given whole."""
        return self._text(self.shown(value), 6, self.is_change)

    def estimated(
        self, estimate: float, low: float, high: float, null: float, toward: int = 0
    ) -> tuple[str, str]:
        """An estimate and its interval, with digits enough to tell the limits from each other and
        from null. With `toward`, they are distances above (1) or below (−1) no effect."""
        way = toward or 1
        # A limit is put just past null to agree with a decision that rests on a tie.
        touches = [each != null and math.nextafter(null, each) == each for each in (low, high)]
        limits = [null if touch else each for touch, each in zip(touches, (low, high), strict=True)]
        centre, *ends = (way * self.shown(each) + 0.0 for each in (estimate, *limits[::way]))
        whole = [way * self.shown(0.0 if self.is_change else 1.0)] if self.unit == "%" else []
        digits = max(
            digits_to_part([*ends, way * self.shown(null), *whole], 3 - (self.unit == "%")),
            digits_to_part([centre, *whole], 2),
        )
        is_signed = self.is_change and not toward
        texts = [
            mark * touch + self._text(end, digits, is_signed)
            for mark, touch, end in zip("><", touches[::way], ends, strict=True)
        ]
        return self._text(centre, digits, is_signed), "" if math.isnan(low) else " to ".join(texts)

    def with_interval(self, estimate: float, low: float, high: float, null: float) -> str:
        centre, interval = self.estimated(estimate, low, high, null)
        return f"{centre} ({interval})" if interval else centre

    def _text(self, shown: float, digits: int, is_signed: bool) -> str:
        sign = "+" * (is_signed and shown > 0)
        return sign + number(shown, digits) + self.unit * math.isfinite(shown)


MEASURES = {
    "probability": Measure("", unit="%"),
    "difference of means": Measure("difference", 0.0),
    "risk difference": Measure("", 0.0, unit=" points"),
    "ratio of means": Measure("", 1.0, unit="%"),
    "difference of ratios": Measure("difference", 0.0),
    "ratio of ratios": Measure("", 1.0, unit="%"),
    "risk ratio": Measure("", 1.0, unit="%"),
    "odds ratio": Measure("odds ratio", 1.0, "odds"),
    "rate ratio": Measure("rate ratio", 1.0, "rate"),
    "hazard ratio": Measure("hazard ratio", 1.0, "hazard"),
}


def measure_of(family: Family) -> Measure:
    return MEASURES.get(family.parameter.words) or Measure(family.parameter.words)


def size_unit(
    family: Family, whole: str, exposure: str, information: str = "units of information"
) -> str:
    """What its sizes count. The caller has its own words for whole sizes and for exposure."""
    if family.support.sizes_are_events:
        return "events"
    if family.is_paired:
        return "pairs"
    if family.support.sizes_are_information:
        return information
    return whole if family.support.whole_sizes else exposure


def digits_to_part(values: list[float], least: int) -> int:
    """The fewest at which different values read differently."""
    apart = {each for each in values if not math.isnan(each)}
    tried = range(least, MOST_DIGITS)
    return next((n for n in tried if len({number(x, n) for x in apart}) == len(apart)), MOST_DIGITS)
