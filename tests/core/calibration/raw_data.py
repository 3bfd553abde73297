"""Crossing probabilities from simulated observations, sharing no code with the calibration."""

import numpy as np
from scipy import stats

from seqbh_cli.core import roots
from seqbh_cli.core.calibration.laws import Binomial, Chi, Exponential, Gaussian, Poisson, Student
from seqbh_cli.core.families import family_of
from seqbh_cli.core.hypothesis import Hypothesis


def observations(law, rng, paths, size):
    match law:
        case Binomial():
            return (rng.random((paths, size)) < law.mean).astype(float)
        case Poisson():
            return rng.poisson(law.mean, (paths, size)).astype(float)
        case Exponential():
            return rng.standard_exponential((paths, size))
        case Chi():
            return rng.standard_normal((paths, size, law.dimension))
    return rng.standard_normal((paths, size))


def signed_roots(law, x, treated=None):
    """z after each observation, NaN while there is none. Two arms alternate unless told."""
    n, total = np.arange(1.0, x.shape[1] + 1), x.cumsum(axis=1)
    match law:
        case Gaussian():
            return total / np.sqrt(n)
        case Binomial():
            return roots.binomial_root(total, n, law.mean)
        case Poisson():
            return roots.poisson_root(total, law.mean * n)
        case Exponential():
            return roots.exponential_root(total, n, 1.0)
        case Chi():
            return np.sqrt((total**2).sum(axis=2) / n)
    with np.errstate(all="ignore"):
        residual = (x**2).cumsum(axis=1) - total**2 / n
        contrast = total / np.sqrt(n)
        if law.arms == 2:
            treated = n % 2 == 0 if treated is None else treated
            share = treated.cumsum() / n
            contrast = (x * treated).cumsum(axis=1) - share * total
            contrast /= np.sqrt(n * share * (1 - share))
            residual -= contrast**2
        z = roots.student_root(contrast / np.sqrt(np.maximum(residual, 1e-100)), n)
    if law.gap is not None:
        z[~(np.abs(contrast) / np.sqrt(n) > law.gap / 2)] = np.nan
    return np.where(n > law.arms, z, np.nan)


def reached(z, side, bounds):
    oriented = {"greater": z, "less": -z, "two-sided": np.abs(z)}[side]
    return oriented >= bounds - roots.TIE_TOLERANCE * np.clip(np.abs(bounds), 1, 1e300)


def crossing_rates(law, side, looks, bounds, paths, seed=0, treated=None):
    """For `bounds` of shape look × level: the share of paths that cross, and its standard error."""
    rng, looks = np.random.default_rng(seed), np.asarray(looks, dtype=int)
    crossed, batch = np.zeros(bounds.shape[1]), min(paths, 10_000)
    for _ in range(paths // batch):
        z = signed_roots(law, observations(law, rng, batch, looks[-1]), treated)[:, looks - 1]
        crossed += [reached(z, side, column).any(axis=1).sum() for column in bounds.T]
    return crossed / paths, np.sqrt(crossed * (1 - crossed / paths)) / paths


def rare_crossing_rate(law, looks, bounds, paths, seed=0):
    """The chance of crossing upward, and its standard error, however small it is.

    It is the sum over looks of P(a crossing at the look) × E[1 / crossings | that one].
    """
    rng, looks = np.random.default_rng(seed), np.asarray(looks, dtype=int)
    marginals = [_marginal(law, n, bound) for n, bound in zip(looks, bounds, strict=True)]
    tails = np.array([tail for _, tail in marginals])
    shares = []
    for n, (marginal, tail), count in zip(
        looks, marginals, rng.multinomial(paths, tails / tails.sum()), strict=True
    ):
        if count:
            x = observations(law, rng, count, looks[-1])
            x[:, :n] = _given(law, x[:, :n], marginal(tail * rng.random(count)))
            crossings = reached(signed_roots(law, x)[:, looks - 1], "greater", bounds).sum(axis=1)
            shares.append(1 / np.maximum(crossings, 1))
    shares = np.concatenate(shares)
    return tails.sum() * shares.mean(), tails.sum() * shares.std() / np.sqrt(paths)


def _marginal(law, n, z):
    """The inverse tail function of the usual statistic at size n, and its tail beyond z."""
    if isinstance(law, Student):
        if n < 2 or z**2 > 600 * n:
            return None, 0.0
        family, arguments, beyond = stats.t, (n - 1,), np.sqrt((n - 1) * np.expm1(z**2 / n))
    elif isinstance(law, Exponential):
        totals = n * np.exp(np.linspace(0, 6, 20_000) ** 2 / 6)
        beyond = np.interp(z, roots.exponential_root(totals, n, 1.0), totals)
        family, arguments = stats.gamma, (n,)
    elif isinstance(law, Chi):
        family, arguments, beyond = stats.chi, (law.dimension,), z
    else:
        family, arguments, beyond = stats.norm, (), z
    return lambda tail: family.isf(tail, *arguments), family.sf(beyond, *arguments)


def _given(law, x, statistic):
    """Observations with the law that they have given that statistic."""
    n, statistic = x.shape[1], statistic[:, None]
    mean = x.mean(axis=1, keepdims=True)
    if isinstance(law, Exponential):
        return x * statistic / (n * mean)
    if isinstance(law, Chi):
        length = np.linalg.norm(mean, axis=2, keepdims=True)
        return x - mean + mean / length * statistic[..., None] / np.sqrt(n)
    if isinstance(law, Gaussian):
        return x - mean + statistic / np.sqrt(n)
    direction = (x - mean) / x.std(axis=1, ddof=1, keepdims=True) + statistic / np.sqrt(n)
    return direction * np.sqrt((x**2).sum(axis=1) / (direction**2).sum(axis=1))[:, None]


def walks(family, null, alt):
    """What the calibration of a likelihood ratio is told of a test."""
    return family_of(Hypothesis(family)).test.walks(null, alt, 1.0)
