"""The subjects or exposure of each arm, which a listing of events does not show."""

import math
import unicodedata
from collections.abc import Sequence

from seqbh_cli.core.errors import SettingError
from seqbh_cli.files.reading.messages import listed, quoted


class ArmSizes:
    def __init__(self, entries: Sequence[str]) -> None:
        self.labels: dict[str, str] = {}  # by key
        self._sizes: dict[str, float] = {}
        for entry in entries:
            label, size = _parsed(entry)
            if self._sizes.setdefault(arm_key(label), size) != size:
                raise SettingError(f"`arm_size` gives two sizes for {quoted(label)}.")
            self.labels.setdefault(arm_key(label), label)

    def exposure_ratios(self, control: str, treatments: Sequence[str]) -> list[float]:
        for label in control, *treatments:
            if arm_key(label) not in self._sizes:
                raise SettingError(self.lacks(label))
        return [self._sizes[arm_key(each)] / self._sizes[arm_key(control)] for each in treatments]

    def lacks(self, label: str) -> str:
        return (
            f"The arm {quoted(label)} has no size; `arm_size` gives those of "
            f"{listed(self.labels.values(), 10)}."
        )


def arm_key(label: str) -> str:
    """One key for 0, 0.0 and false, and for labels that differ only in case."""
    word = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    try:
        number = float({"false": "0", "true": "1"}.get(word, word).replace(",", "."))
    except ValueError:
        return word
    return repr(number + 0.0) if math.isfinite(number) and "_" not in word else word


def _parsed(entry: str) -> tuple[str, float]:
    label, _, number = entry.rpartition("=")
    try:
        size = float(number)
    except ValueError:
        size = math.nan
    if not (label.strip() and 0 < size < math.inf):
        raise SettingError(
            "`arm_size` takes an arm's label and a positive number, as in `arm_size=Placebo=86`; "
            f"got {quoted(entry)}."
        )
    return label.strip(), size
