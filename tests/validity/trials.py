"""One test on one kind of data, through the exported functions."""

import warnings
import zlib
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

import seqbh_cli
from tests.validity.kinds import END, QUARTERS
from tests.validity.matched import model_of

ALPHA, BETA = 0.05, 0.2
OF_THE_DATA = ("event", "per_subject")  # a design knows nothing of these
AT_PLANNED_SIZES, AT_SIZES_REACHED = ("calibrated", "pocock"), ("ld-obf",)


class LeftOut(Exception):
    """With the reason."""


class Trial:
    """Any other boundary than those named above looks at every time."""

    def __init__(self, method, kind, K):
        form, self.method, self.kind, self.K = method.form, method, kind, K
        self.accepts = method.procedure != "rejective"
        options = {"family": form.family, "direction": method.direction, **dict(form.refinements)}
        model = model_of(form)
        if reason := model.lacks(options, kind) or self._makes_no_sense():
            raise LeftOut(reason)
        self.model, self._per_subject = model(form.arms, options, kind), options.get("per_subject")
        stated = {name: value for name, value in form.refinements if name not in OF_THE_DATA}
        stated |= self.model.hypothesis(method.direction) | self._schedule()
        self._design = _design(
            K, family=form.family, arms=form.arms, procedure=method.procedure, **stated
        )
        if isinstance(self._design, str):
            raise LeftOut(f"Refused: {self._design}")

    def _makes_no_sense(self):
        kind, form = self.kind, self.method.form
        if form.arms == 1 and (kind.shares_control or kind.noisy_treatment):
            return "One arm has no control."
        if kind.onset and self.accepts:
            return "The sequential procedure rightly accepts before a late effect begins."
        return None

    def _schedule(self):
        boundary, horizon = self.method.boundary, self.model.horizon
        if boundary in AT_PLANNED_SIZES:
            looks = sorted({-(-horizon * time // END) for time in QUARTERS})
            return {"boundary": boundary, "looks": tuple(looks)}
        return {"boundary": boundary, "max_n": horizon}

    def rng(self, *purpose):
        """Each cell has its own numbers, whichever others are run."""
        return np.random.default_rng(
            zlib.crc32(repr((str(self.method), self.kind.name, purpose)).encode())
        )

    def draw(self, rng, steps):
        """Each stream's effect is in multiples of `alt`'s. Two-sided ones alternate in sign."""
        sides = {"greater": [1], "less": [-1], "two-sided": [1, -1]}[self.method.direction]
        theta = self.model.theta(steps * np.resize(sides, self.K), two_sided=len(sides) == 2)
        return self.model.draw(rng, theta)

    def analyze(self, rows, until=None):
        """The result's columns, of the finished study or else of one that has reached `until`."""
        options = {"per_subject": self._per_subject, "final": until is None}
        if times := self._look_times(rows):
            options["look_at"] = [time for time in times if time <= (until or END)]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            table = seqbh_cli.analyze(**rows, design=self._design, **options)
        names = "decision", "stop_time", "n_obs", "statistic", "checks"
        return {name: np.array(table[name].to_pylist()) for name in names}

    def _look_times(self, rows):
        if self.method.boundary in AT_SIZES_REACHED:
            return QUARTERS
        is_at_each_event = "event" in rows and self.method.boundary not in AT_PLANNED_SIZES
        return range(2, END + 1, 2) if is_at_each_event else None  # which would be slow

    def peer_rejects(self, study):
        """Benjamini and Hochberg's rule, once."""
        z, direction = study.z, self.method.direction
        p = {"greater": ndtr(-z), "less": ndtr(z), "two-sided": 2 * ndtr(-abs(z))}[direction]
        ranked = np.sort(p)
        return p <= ranked[ranked <= ALPHA * np.arange(1, self.K + 1) / self.K].max(initial=-1)


@lru_cache(maxsize=512)
def _design(K, **options):
    """Or the product's reason for refusing it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return seqbh_cli.design(K, alpha=ALPHA, **options)
    except seqbh_cli.SeqbhError as refusal:
        return str(refusal)
