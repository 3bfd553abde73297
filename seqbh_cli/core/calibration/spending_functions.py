"""How much of each level may have been spent by a given fraction of the horizon."""

import math
from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Floats


@dataclass(frozen=True)
class SpendingFunction:
    """Lan and DeMets's two functions, Kim and DeMets's power ρ, or Hwang, Shih and DeCani's γ."""

    name: str
    parameter: float | None = None

    def __call__(self, levels: Floats, fraction: float, two_sided: bool = False) -> Floats:
        """The cumulative spend. A two-sided test spends half of its level on each side."""
        if fraction <= 0 or fraction >= 1:
            return levels * float(fraction >= 1)
        if self.name != "ld-obf":
            return levels * self._share(fraction)
        from scipy.special import ndtr, ndtri

        tails = 4 if two_sided else 2
        return np.asarray(tails * ndtr(ndtri(levels / tails) / math.sqrt(fraction)))

    def _share(self, fraction: float) -> float:
        if self.parameter is None:
            return math.log1p((math.e - 1) * fraction)
        if self.name == "power":
            return math.pow(fraction, self.parameter)
        rate = abs(self.parameter)
        if rate < 1e-12:
            return fraction
        share = math.expm1(-rate * fraction) / math.expm1(-rate)
        # For γ < 0 the factor is taken out so that nothing overflows.
        return share if self.parameter > 0 else share * math.exp(-rate * (1 - fraction))
