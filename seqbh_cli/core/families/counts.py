"""What successes and events have in common: a mean that fixes their variance."""

from abc import abstractmethod

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.accumulators import State, mean, residual
from seqbh_cli.core.families.base import Family


class CountData(Family):
    non_negative = True
    counts = True
    takes: tuple[str, ...] = ("dispersion",)
    checked_for: tuple[str, ...] = ("dispersion", "order")

    @abstractmethod
    def fixed_variance(self, mean: Floats, sd: Values) -> tuple[Values, Values]: ...

    @abstractmethod
    def dispersed_chances(self, count: Floats, mean: float, size: float, times: float) -> Floats:
        """The chances of these counts, if their variance is so many times the family's."""

    def pearson(self, state: State) -> tuple[Floats, Values]:
        """X² of the rows about each arm's own mean, and its degrees of freedom."""
        parts = [residual(arm) / self.fixed_variance(mean(arm), 1.0)[0] for arm in state]
        total = np.nan_to_num(parts, nan=0.0, posinf=0.0, neginf=0.0).sum(axis=0)
        return total, sum(arm.rows for arm in state) - len(state)
