"""From a state to an estimate, and to the evidence against a value.

Methods work on many streams at once, and may divide by zero.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.calibration.laws import Gaussian, Law, Walks
from seqbh_cli.core.families.parts import mixtures
from seqbh_cli.core.families.parts.accumulators import State
from seqbh_cli.core.families.parts.mixtures import Sign
from seqbh_cli.core.families.parts.moments import excess
from seqbh_cli.core.families.parts.tails import special
from seqbh_cli.core.hypothesis import Hypothesis


class Estimator:
    """Of a mean, or of the difference of two."""

    def estimate(self, state: State) -> Floats:
        return excess(state, 0.0)

    def information(self, state: State) -> Values:
        """Proportional to the Fisher information about the parameter."""
        size: Values = state[0].n
        return size if len(state) == 1 else size * state[1].n / (size + state[1].n)

    def equivalent_size(self, state: State) -> Values:
        """The size that would give the same information with equal arms."""
        return len(state) ** 2 * self.information(state)

    def by_arm(self, state: State) -> list[tuple[Values, Values]]:
        """Each arm's size and mean; with follow-up, its subjects and their events."""
        return [(arm.n, arm.mean()) for arm in state]


class Test(ABC):
    """Whatever would be silently wrong if inherited is abstract, or claims nothing."""

    estimator = Estimator()
    scales: tuple[str, ...] = ("llr", "z")  # the statistics that it can give
    # Under the truth its likelihood ratios are supermartingales given the past of all streams
    # ("jointly"), only given part of its own ("alone"), or not known to be (None).
    martingale: str | None = None
    strained_by_small_arms = False  # yet a single look tests them
    nuisance: str | None = None  # an unknown that sets how fast evidence grows

    @abstractmethod
    def root(self, state: State, theta: Values, sd: Values) -> Floats:
        """The signed root of the generalised likelihood ratio against `theta`; NaN if none."""

    def law(self, theta: float, gap: float | None = None) -> Law | None:
        """How the root against `theta` moves when `theta` is true; None if it gives no z."""
        return Gaussian()  # in the limit (Wilks), so it is not called exact

    def is_exact(self, theta: float) -> bool:
        """Whether its levels hold in small samples too."""
        law = self.law(theta)
        return self.martingale is not None if law is None else law.exact

    def caveats(self, alike: Sequence[Hypothesis]) -> list[str]:
        """What else the guarantee needs, each as a clause that follows "it assumes that"."""
        return []

    def llr(self, state: State, null: Values, alt: Values, sd: Values) -> Floats:
        """The log-likelihood ratio, with any nuisance maximised out."""
        return (self.root(state, null, sd) ** 2 - self.root(state, alt, sd) ** 2) / 2

    def llr_line(self, null: Values, alt: Values, sd: Values) -> tuple[Values, Values] | None:
        """(slope, pivot), if the log-likelihood ratio is slope·Σ(x − pivot) (equation 28)."""
        return None

    def walks(self, null: float, alt: float, sd: float) -> Walks | None:
        """The steps of the log-likelihood ratio, if they are known well enough to calibrate.

        Their slopes restate that of `llr_line`, in the arithmetic that saved designs depend on.
        """
        return None

    def log_mixture(
        self, state: State, theta: Values, sd: Values, weight: float, sign: Sign
    ) -> Floats:
        """log E against `theta`. This form is exact for a normal root, and else asymptotic."""
        return mixtures.normal(
            self.root(state, theta, sd), self.estimator.equivalent_size(state), weight, sign
        )

    def ceiling_root(self, state: State, theta: Values, sd: Values) -> Floats:
        """A cheap z for which E ≤ 2 exp(z²/2), and E ≤ 1 on the side that z is not on."""
        return self.root(state, theta, sd)

    def overshoot(self, null: Floats, alt: Floats, sd: Floats) -> Floats:
        """The default ρ of Wald's values."""
        return np.zeros_like(null)

    def tail(self, state: State, null: Values, sd: Values, sign: Values) -> Floats:
        """The fixed-sample p-value for an effect above null (sign 1) or below it (sign −1)."""
        return np.asarray(special.ndtr(-sign * self.root(state, null, sd)))
