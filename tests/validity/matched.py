"""Raw studies whose arms are compared in pairs, or within named strata."""

from functools import cache

import numpy as np

from tests.validity.models import MODELS, Measurements, Study


class Paired(Measurements):
    """A pair is one subject of a one-arm study, whose value is what the treatment adds."""

    def __init__(self, arms, options, kind):
        super().__init__(1, {}, kind)
        if options.get("effect") == "ratio":
            self.scale, self.null, self.variance, self.farthest = "log", 1.0, 1 / 16, (1e-4, 1e4)

    @classmethod
    def lacks(cls, options, kind):
        return "A pair has both arms." if kind.shares_control or kind.noisy_treatment else None

    def theta(self, steps, two_sided=False):
        return super().theta(steps)

    def draw(self, rng, theta):
        time, arm, cell = self._subjects()
        control, treated, variance = self._pairs(rng, self._truth(theta, time, arm), arm, cell)
        subject = np.arange(len(time))[:, None]
        sides = [
            self._long(value, time=time, subject=subject) | {"arm": np.full(value.size, side)}
            for side, value in enumerate([control, treated])
        ]
        rows = {name: np.column_stack([each[name] for each in sides]).ravel() for name in sides[0]}
        return Study(rows, self._peer(treated - control, variance, arm))

    def _pairs(self, rng, truth, arm, cell):
        noise, variance = self._values(rng, 0 * truth, arm, cell)
        control = rng.gamma(8, 0.5, truth.shape)
        if self.null:
            return control, truth * control + np.sqrt(truth) * noise, variance
        return control, control + truth + noise, variance


class PairedTrials(Paired):
    """A fifth of the pairs are discordant, or in sparse data one in a hundred."""

    group = 8

    def __init__(self, arms, options, kind):
        super().__init__(arms, {"effect": "ratio"}, kind)
        self.discordant = 0.01 if kind.shape == "sparse" else 0.2
        self.variance = 4 / self.discordant

    @classmethod
    def lacks(cls, options, kind):
        if kind.shape in ("skewed", "overdispersed"):
            return "A pair's two outcomes have no other shape."
        return super().lacks(options, kind)

    def _pairs(self, rng, truth, arm, cell):
        differs, wins = rng.random((2, *truth.shape))
        treated = np.where(differs < self.discordant, wins < truth / (1 + truth), wins < 0.7)
        return 1.0 * (treated ^ (differs < self.discordant)), 1.0 * treated, self.discordant


@cache
def in_strata(model):
    class InStrata(model):
        """The periods take turns in three strata, 3 sd apart where a difference is tested."""

        def draw(self, rng, theta):
            rows, z = super().draw(rng, theta)
            strata = np.unique(rows["time"], return_inverse=True)[1] % 3
            value = rows["value"] + 3 * strata * (issubclass(model, Measurements) and not self.null)
            return Study(rows | {"value": value, "strata": strata}, z)

    return InStrata


def model_of(form):
    model, options = MODELS[form.family, form.arms], dict(form.refinements)
    if "paired" in options:
        return PairedTrials if form.family == "bernoulli" else Paired
    return in_strata(model) if "strata" in options else model
