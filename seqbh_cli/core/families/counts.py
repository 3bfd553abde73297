"""What successes and events have in common: a mean that fixes their variance."""

from abc import abstractmethod

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.base import Family


class CountData(Family):
    non_negative = True
    counts = True
    takes: tuple[str, ...] = ("dispersion",)
    checked_for: tuple[str, ...] = ("dispersion", "order", "selection")

    @abstractmethod
    def fixed_variance(self, mean: Floats, sd: Values) -> tuple[Values, Values]: ...

    @abstractmethod
    def dispersed_chances(self, count: Floats, mean: float, size: float, times: float) -> Floats:
        """The chances of these counts, if their variance is so many times the family's."""
