"""Raw studies for each family. Nothing here comes from the product: only numpy and scipy."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr, logit, ndtri_exp

from tests.validity.kinds import END

DRIFT = 4.0  # `alt` is this many standard errors from `null`, at the end of a study that fits
SCALES = {
    "plain": (lambda theta: theta, lambda linked: linked),
    "log": (np.log, np.exp),
    "logit": (logit, expit),
}


class Study(NamedTuple):
    rows: dict  # the arrays of `seqbh_cli.analyze`
    z: np.ndarray  # the peer's: one look at the end, with every nuisance parameter known


class Model:
    """Matrices have a row for each row of a stream, and a column for each stream."""

    scale = "plain"
    null = 0.0
    variance = 1.0  # of one subject's estimate, on the scale
    farthest = (-1e4, 1e4)  # the parameter's limits, or what stands for them
    group = 1  # times the kind's subjects
    has_subjects = False  # a row is one subject's, who might have more

    def __init__(self, arms, options, kind):
        self.arms, self.options, self.kind = arms, options, kind
        shares = np.array([1.0] if arms == 1 else [1 - kind.treated, kind.treated])
        periods = np.resize(kind.pattern, kind.periods) * kind.subjects * self.group * arms
        self.size = np.rint(np.outer(periods, shares)).reshape(-1, 1).astype(int)
        self.arm = np.resize(np.arange(arms), self.size.shape)
        self.time = (np.arange(len(self.size))[:, None] // arms + 1) * END / kind.periods

    @classmethod
    def lacks(cls, options, kind):
        """Why there are no such data, if there are none."""

    @property
    def horizon(self):
        return int(self.size.sum())

    @property
    def information(self):
        sizes = self.size.reshape(-1, self.arms).sum(axis=0)
        return 1 / np.sum(self._sd(np.arange(self.arms)) ** 2 / sizes) / self.variance

    def _sd(self, arm):
        """Of a subject, over that of a control."""
        return np.ones(arm.shape)

    def hypothesis(self, direction):
        alt = self.theta(-1 if direction == "less" else 1)
        return {"null": self.null, "alt": float(alt), "direction": direction}

    def theta(self, steps, two_sided=False):
        """The parameter this many times as far from `null` as `alt` is."""
        link, unlink = SCALES[self.scale]
        with np.errstate(over="ignore"):
            theta = unlink(link(self.null) + steps * DRIFT / np.sqrt(self.information))
        if two_sided and self.arms == 1 and (edge := 2 * self.null - self.theta(1)) > 0:
            # The lower edge of one arm's alternative is at the plain distance, where that can be.
            theta = np.where(steps < 0, np.minimum(theta, edge), theta)
        return np.clip(theta, *self.farthest)

    def _truth(self, theta, time, arm):
        is_moved = (time > self.kind.onset) & (arm == self.arms - 1)
        return np.where(is_moved, theta, self.null)

    def _shared(self, values, arm):
        return np.where(arm == 0, values[:, :1], values) if self.kind.shares_control else values

    def _subjects(self):
        """Each subject's time and arm, and the number of its period's row."""
        cell = np.repeat(np.arange(len(self.size)), self.size[:, 0])
        return self.time[cell], self.arm[cell], cell

    def _peer(self, residual, variance, arm, size=1):
        """From each row's departure from the null, and the true variance of that."""
        weight = np.ones(arm.shape)
        if self.arms == 2:
            weight = arm / np.sum(size * arm) - (1 - arm) / np.sum(size * (1 - arm))
        return (weight * residual).sum(0) / np.sqrt((weight**2 * variance).sum(0))

    def _long(self, value, **columns):
        columns |= {"value": value, "stream": np.arange(value.shape[1])}
        if self.arms == 1:
            columns.pop("arm", None)
        return {name: np.broadcast_to(each, value.shape).ravel() for name, each in columns.items()}


class Counts(Model):
    """A row is an arm's period. Clean data for a test with `dispersion` have twice the variance.

    Overdispersed data have three times that of clean data. Skewed data have bursts in one row of
    20, which give twice the variance.
    """

    group = 4
    most = np.inf  # the greatest rate

    def __init__(self, arms, options, kind):
        super().__init__(arms, options, kind)
        self.rate = 0.02 if kind.shape == "sparse" else 0.25
        self.null = self.rate if arms == 1 else 1.0
        self.inflation = 2 if "dispersion" in options else 1
        self.variance = self.inflation / self._unit_variance(self.rate)
        self.farthest = (0, min(self.most, 1e3) if arms == 1 else 1e4)

    def draw(self, rng, theta):
        rate, size, shape = (
            self._rates(self._truth(theta, self.time, self.arm)),
            self.size,
            self.kind.shape,
        )
        times = {"overdispersed": 3 * self.inflation, "skewed": 2}.get(shape, self.inflation)
        # Where the factor is not stated, unequal rows share one frailty, so it grows with the size.
        has_frailty = self.kind.uneven and self.options.get("dispersion") == "estimate"
        others = (size.mean() if has_frailty else size) - (self.most == 1)
        correlation = np.minimum((times - 1) / others, 0.9)
        if shape == "skewed":
            burst = rate + np.sqrt(19 * correlation * self._unit_variance(rate))
            burst = np.minimum(burst, np.minimum(20 * rate, self.most))
            rate = np.where(rng.random(rate.shape) < 0.05, burst, abs(20 * rate - burst) / 19)
        elif times > 1:
            rate = self._varied(rng, rate, correlation)
        value = self._shared(self._counts(rng, rate), self.arm)
        variance = (
            size * self._unit_variance(self.rate) * (1 + correlation * (size - (self.most == 1)))
        )
        rows = self._long(value, time=self.time, arm=self.arm, size=size)
        return Study(rows, self._peer(value - size * self.rate, variance, self.arm, size))

    def _unit_variance(self, rate):
        return rate * (1 - rate / self.most)


class Successes(Counts):
    most = 1

    def __init__(self, arms, options, kind):
        super().__init__(arms, options, kind)
        self.effect = options.get("effect")
        if self.effect:
            self.null = float(self.effect == "ratio")
            self.farthest = (1e-4, 1 / self.rate) if self.null else (-self.rate, 1 - self.rate)

    @property
    def scale(self):
        return "logit" if self.arms == 1 else "log"

    def theta(self, steps, two_sided=False):
        """A ratio or difference of risks is that of the same odds ratio's."""
        if not self.effect:
            return super().theta(steps, two_sided)
        risk = expit(logit(self.rate) + steps * DRIFT / np.sqrt(self.information))
        if two_sided:  # the lower edge of the alternative mirrors the upper on the effect's scale
            edge = (
                self.rate**2 / (self.theta(1) * self.rate)
                if self.null
                else self.rate - self.theta(1)
            )
            if edge < 0:  # no risk can fall so far
                return self.theta(np.abs(steps))
            risk = np.where(steps < 0, np.minimum(risk, edge), risk)
        return np.clip(risk / self.rate if self.null else risk - self.rate, *self.farthest)

    def _rates(self, theta):
        if self.effect:
            return theta * self.rate if self.null else theta + self.rate
        return theta if self.arms == 1 else theta / (theta + 1 / self.rate - 1)

    def _varied(self, rng, rate, correlation):
        return _beta(rng, rate, 1 / correlation - 1)

    def _counts(self, rng, rate):
        return rng.binomial(self.size, np.minimum(rate, 1))


class Events(Counts):
    """With `exposure_ratio` they are a listing, which has no sizes and counts events."""

    scale = "log"

    @property
    def horizon(self):
        share = self.rate if "exposure_ratio" in self.options else 1
        return round(super().horizon * share)

    def hypothesis(self, direction):
        ratio = {"exposure_ratio": self.kind.treated / (1 - self.kind.treated)}
        return super().hypothesis(direction) | (ratio if "exposure_ratio" in self.options else {})

    def draw(self, rng, theta):
        study = super().draw(rng, theta)
        if "exposure_ratio" in self.options:
            del study.rows["size"]
        return study

    def _rates(self, theta):
        return theta if self.arms == 1 else theta * self.rate

    def _varied(self, rng, rate, correlation):
        return rng.gamma(rate / correlation, correlation)

    def _counts(self, rng, rate):
        return rng.poisson(self.size * rate)


class Measurements(Model):
    """A row is a subject, or with unequal rows the summary of an arm's period. The sd is 1.

    Sparse data are 90% zeros before they are centred, and skewed data are lognormal. In
    overdispersed data, half of the variance is shared by an arm's period.
    """

    has_subjects = True

    def draw(self, rng, theta):
        time, arm, cell = self._subjects()
        value, variance = self._values(rng, self._truth(theta, time, arm), arm, cell)
        value = self._shared(value, arm)
        z = self._peer(value - self.null, variance, arm)
        if "per_subject" in self.options:
            return Study(self._visits(rng, value, time, arm), z)
        if not self.kind.uneven:
            return Study(self._long(value, time=time, arm=arm), z)
        starts = np.flatnonzero(np.diff(cell, prepend=-1))
        mean = np.add.reduceat(value, starts) / self.size
        spread = np.add.reduceat((value - mean[cell]) ** 2, starts) / (self.size - 1)
        return Study(
            self._long(mean, time=self.time, arm=self.arm, size=self.size, variance=spread), z
        )

    def _values(self, rng, mean, arm, cell):
        """With each one's part in the variance of their sum."""
        noise, variance = rng.normal(size=mean.shape), 1.0
        if self.kind.shape == "sparse":
            noise = (
                (rng.random(mean.shape) < 0.1) * rng.exponential(size=mean.shape) - 0.1
            ) / 0.19**0.5
        elif self.kind.shape == "skewed":
            noise = (np.exp(noise) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))
        elif self.kind.shape == "overdispersed":
            noise = (noise + rng.normal(size=(len(self.size), mean.shape[1]))[cell]) / np.sqrt(2)
            variance = (1 + self.size[cell]) / 2
        return mean + self._sd(arm) * noise, self._sd(arm) ** 2 * variance

    def _visits(self, rng, value, time, arm):
        """Subjects of the last arm stay for a third visit, later on, if their values are high."""
        subject = np.arange(len(value))[:, None]
        stays = (arm == self.arms - 1) & (value > self.null)
        visits = []
        for wait, comes in (0, True), (1, True), (6, stays):
            seen = value + self._wobble(value) * rng.choice([-1, 1], value.shape)
            if self.options["per_subject"] == "sum":  # later rows move the total, but not its mean
                seen = seen - value * (wait > 0)
            seen = np.where(comes & (time + wait <= END), self._shared(seen, arm), np.nan)
            visits.append(self._long(seen, time=time + wait, arm=arm, subject=subject))
        rows = {name: np.concatenate([each[name] for each in visits]) for name in visits[0]}
        kept = np.flatnonzero(~np.isnan(rows["value"]))
        kept = kept[np.argsort(rows["time"][kept], kind="stable")]
        return {name: column[kept] for name, column in rows.items()}

    def _wobble(self, value):
        return 0.1


class UnknownSpread(Measurements):
    """A ratio is to a control's mean of 2. A denominator multiplies the subject's mean. A covariate
    doubles the variance, except in the tenth of subjects who lack it."""

    def __init__(self, arms, options, kind):
        super().__init__(arms, options, kind)
        self.level = 1.0
        if options.get("effect") == "ratio":
            self.scale, self.null, self.level, self.variance = "log", 1.0, 2.0, 0.25
            self.farthest = (1e-4, 1e4)

    @classmethod
    def lacks(cls, options, kind):
        if kind.uneven and options.keys() & {"denominator", "covariates"}:
            return "Summaries do not show how two columns vary together."
        return None

    def draw(self, rng, theta):
        if not self.options.keys() & {"denominator", "covariates"}:
            return super().draw(rng, theta)
        time, arm, cell = self._subjects()
        truth = self._truth(theta, time, arm)
        value, variance = self._values(rng, truth, arm, cell)
        z, columns = self._peer(self._shared(value, arm), variance, arm), {}
        if "denominator" in self.options:
            columns["denominator"] = (1 + rng.poisson(2, truth.shape)) / 3
            value = value + self.level * truth * (columns["denominator"] - 1)
        if "covariates" in self.options:
            known = rng.normal(size=truth.shape)
            columns["covariate"] = np.where(rng.random(truth.shape) < 0.1, np.nan, known)
            value = value + np.nan_to_num(columns["covariate"])
        columns = {name: self._shared(each, arm) for name, each in columns.items()}
        return Study(self._long(self._shared(value, arm), time=time, arm=arm, **columns), z)

    def _values(self, rng, mean, arm, cell):
        return super()._values(rng, self.level * mean, arm, cell)

    def _sd(self, arm):
        return 1 + 2 * arm * self.kind.noisy_treatment


class Scores(Measurements):
    """Beta values from 0 to 1. Sparse ones are nearly all 0, and skewed ones crowd against 1."""

    scale = "logit"
    farthest = (0, 1)

    def __init__(self, arms, options, kind):
        super().__init__(arms, options, kind)
        shapes = {"sparse": (0.05, 0.2), "skewed": (0.9, 2)}
        self.null, self.concentration = shapes.get(kind.shape, (0.3, 4))
        self.variance = 1 / (self.null * (1 - self.null) * (1 + self.concentration))

    def hypothesis(self, direction):
        return super().hypothesis(direction) | {"range": (0, 1)}

    def _values(self, rng, mean, arm, cell):
        variance = self.null * (1 - self.null) / (1 + self.concentration)
        if self.kind.shape != "overdispersed":
            return _beta(rng, mean, self.concentration), variance
        starts = np.flatnonzero(np.diff(cell, prepend=-1))
        twice = 2 * self.concentration
        shared = _beta(rng, mean[starts], twice + 1)[cell]
        return _beta(rng, shared, twice), variance * (1 + self.size[cell]) / 2

    def _wobble(self, value):
        return 0.1 * np.minimum(value, 1 - value)


class Lifetimes(Model):
    """Subjects enter as each period begins, and with `event` are followed up to the study's end.

    Sparse data have few events. Overdispersed times have a gamma frailty, and skewed ones are
    lognormal; two arms keep proportional hazards. The parameter is a mean, or a hazard ratio.
    """

    scale = "log"

    def __init__(self, arms, options, kind):
        super().__init__(arms, options, kind)
        self.mean = 50.0 if kind.shape == "sparse" else 4.0
        self.null = self.mean if arms == 1 else 1.0
        self.farthest = (1e-3 * self.null, 1e3 * self.null)
        self.is_censored = arms == 2 or "event" in options
        if self.is_censored:
            self.variance = 1 / (1 + np.expm1(-END / self.mean) * self.mean / END)

    @classmethod
    def lacks(cls, options, kind):
        if kind.shape == "sparse" and options["family"] == "exponential" and "event" not in options:
            return "Times that are not censored have an event each."
        return None

    @property
    def horizon(self):
        return round(super().horizon / self.variance)

    def draw(self, rng, theta):
        time, arm, _ = self._subjects()
        truth, entry = self._truth(theta, time, arm), time - END / self.kind.periods
        hazard = rng.exponential(size=truth.shape)
        if self.arms == 1:
            lifetime = truth * self._of_mean_one(hazard)
        else:
            lifetime = self._shared(self.mean * self._of_mean_one(hazard / truth), arm)
        if not self.is_censored:
            z = self._peer(lifetime / self.mean - 1, self._shapes_variance, arm)
            return Study(self._long(lifetime, time=time), z)
        value, event = np.minimum(lifetime, END - entry), lifetime <= END - entry
        expected = self._hazard(value / self.mean)
        z = self._peer(event - expected, expected, arm) * (-1 if self.arms == 1 else 1)
        return Study(self._long(value, time=entry, arm=arm, event=event), z)

    @property
    def _shapes_variance(self):
        return {"overdispersed": 3, "skewed": np.e - 1}.get(self.kind.shape, 1)

    def _of_mean_one(self, hazard):
        """The time at which the cumulative hazard reaches this."""
        hazard = np.minimum(hazard, 500)
        if self.kind.shape == "overdispersed":
            return 2 * np.expm1(hazard / 3)
        return np.exp(-ndtri_exp(-hazard) - 0.5) if self.kind.shape == "skewed" else hazard

    def _hazard(self, time):
        if self.kind.shape == "overdispersed":
            return 3 * np.log1p(time / 2)
        return -log_ndtr(-np.log(time) - 0.5) if self.kind.shape == "skewed" else time


class GivenZ(Model):
    """Statistics that a user has made of normal data, one for each period."""

    @classmethod
    def lacks(cls, options, kind):
        return None if kind.shape == "fitting" else "A ready statistic has no data to misshape."

    def draw(self, rng, theta):
        mean = self._truth(theta, self.time, self.arm)
        total, size = (
            rng.normal(self.size * mean, np.sqrt(self.size)).cumsum(0),
            self.size.cumsum(0),
        )
        return Study(self._rows(total, size), total[-1] / np.sqrt(size[-1]))

    def _rows(self, total, size):
        return self._long(total / np.sqrt(size), time=self.time, size=size)


class GivenLikelihoodRatio(GivenZ):
    @classmethod
    def lacks(cls, options, kind):
        if options["direction"] != "greater":
            return "The statistic has its direction built in."
        return super().lacks(options, kind)

    def hypothesis(self, direction):
        return {}

    def _rows(self, total, size):
        alt = self.theta(1)
        return self._long(
            self._value(alt * (total - size * alt / 2)), time=self.time, size=self.size
        )

    def _value(self, llr):
        return llr


class GivenPValue(GivenLikelihoodRatio):
    def _value(self, llr):
        return np.exp(-np.maximum.accumulate(np.maximum(llr, 0)))


def _beta(rng, mean, concentration):
    inner = np.clip(mean, 1e-9, 1 - 1e-9)
    drawn = rng.beta(inner * concentration, (1 - inner) * concentration)
    return np.where(inner == mean, drawn, mean)


def as_of(rows, time):
    """The rows that an analyst had at this time."""
    rows = {name: column[rows["time"] <= time] for name, column in rows.items()}
    if "event" in rows:
        longest = time - rows["time"]
        rows["event"] = rows["event"] & (rows["value"] <= longest)
        rows["value"] = np.minimum(rows["value"], longest)
    return rows


MODELS = {
    ("bernoulli", 1): Successes,
    ("bernoulli", 2): Successes,
    ("poisson", 1): Events,
    ("poisson", 2): Events,
    ("normal", 1): Measurements,
    ("normal", 2): Measurements,
    ("t", 1): UnknownSpread,
    ("t", 2): UnknownSpread,
    ("bounded", 1): Scores,
    ("exponential", 1): Lifetimes,
    ("logrank", 2): Lifetimes,
    ("z", 1): GivenZ,
    ("llr", 1): GivenLikelihoodRatio,
    ("statistic", 1): GivenLikelihoodRatio,
    ("pvalue", 1): GivenPValue,
}
# The values of each option that the models can draw for. One with none makes no other test.
OPTIONS = {
    "dispersion": (2, "estimate"),
    "stratified": (True,),
    "effect": ("ratio", "difference"),
    "exposure_ratio": (True,),  # the kind of data sets it
    "event": (True,),
    "alt_sd": (1,),
    "variances": ("welch", "robust"),
    "per_subject": ("first", "mean", "sum"),
    "paired": (True,),
    "strata": (True,),
    "denominator": (True,),
    "covariates": (1,),
    "cap": (),  # it changes the values, and the test is then of their mean
    "sd": (),
    "range": (),
    "variance": (),  # unequal rows bring it
}
