"""Each test's data and statistics from their definitions, sharing no code with seqbh.

Data have the shape (studies, subjects), and statistics are given after every subject.
With two arms, odd subjects are controls.
"""

import numpy as np
from scipy.special import expit, xlogy


def sample(rng, case, theta, studies, subjects):
    family, shape, sd = case["family"], (studies, subjects), case.get("true_sd", case.get("sd", 1))
    if isinstance(case["null"], tuple):
        return rng.multivariate_normal(theta, case["value_cov"], shape)
    mean = theta
    if case.get("arms") == 2:
        base, treated = case["baseline"], np.arange(subjects) % 2 == 1
        odds = theta * base / (1 - base)
        effect = {"bernoulli": odds / (1 + odds), "poisson": base * theta}
        mean = np.where(treated, effect.get(family, base + theta), base)
    if family == "bernoulli":
        return (rng.random(shape) < mean).astype(float)
    if family == "poisson":
        return rng.poisson(mean, shape).astype(float)
    if family == "exponential":
        return rng.exponential(mean, shape)
    return rng.normal(mean, sd, shape)


@np.errstate(divide="ignore", invalid="ignore")
def log_glr(case, data, theta, at, correction=0.0):
    """Λ against `theta` at the sizes `at`, and the sign of the estimate less `theta`."""
    family, n = case["family"], np.array(at, dtype=float)
    subject = np.arange(data.shape[1])[:, None]
    seen = 1.0 * (subject < n)  # a product with this gives the sum at each size
    if case.get("arms") == 2:
        control, treated = seen * (subject % 2 == 0), seen * (subject % 2 == 1)
        sums = data @ control, data @ treated, data**2 @ seen
        return _two_arm(case, theta, correction, control.sum(axis=0), treated.sum(axis=0), *sums)
    total = data @ seen
    mean = total / n
    if family == "bernoulli":
        value = xlogy(total, mean / theta) + xlogy(n - total, (1 - mean) / (1 - theta))
    elif family == "poisson":
        value = xlogy(total, mean / theta) - total + n * theta
    elif family == "exponential":
        value = n * (mean / theta - 1 - np.log(mean / theta))
    elif family == "t":
        variance = np.where(n > 1, data**2 @ seen / n - mean**2, np.nan)
        value = n / 2 * np.log(1 + (mean - theta) ** 2 / variance)
    else:
        value = n * (mean - theta) ** 2 / (2 * case.get("sd", 1) ** 2)
    return np.maximum(value, 0), np.sign(mean - theta)


def _two_arm(case, theta, correction, n0, n1, x0, x1, squares):
    family, n1 = case["family"], np.where(n1 > 0, n1, np.nan)
    m0, m1 = x0 / n0, x1 / n1
    if family in ("normal", "t"):
        between = (m1 - m0 - theta) ** 2 / (1 / n0 + 1 / n1)
        within = np.where(n0 + n1 > 2, squares - n0 * m0**2 - n1 * m1**2, np.nan)
        student = (n0 + n1) / 2 * np.log(1 + between / within)
        value = student if family == "t" else between / (2 * case.get("sd", 1) ** 2)
        return value, np.sign(m1 - m0 - theta)
    if family == "poisson":
        fit0 = (x0 + x1) / (n0 + theta * n1)
        fit1 = theta * fit0
    else:
        events = (x0 + x1).astype(int)
        possible = np.arange(events.max() + 1)[:, None]
        low, high = np.full((2, len(possible), len(n0)), [[[-40.0]], [[40.0]]])
        for _ in range(45):  # bisect the score equation of the control arm's log odds
            middle = (low + high) / 2
            over = n0 * expit(middle) + n1 * expit(middle + np.log(theta)) > possible
            low, high = np.where(over, low, middle), np.where(over, middle, high)
        fits = expit(low), expit(low + np.log(theta))
        fit0, fit1 = (np.take_along_axis(each, events, axis=0) for each in fits)
    moved = np.clip(x1 - n1 * fit1, -correction, correction)
    cells = [(x0 + moved, n0 * fit0), (x1 - moved, n1 * fit1)]
    if family == "bernoulli":
        cells += [(n0 - x0 - moved, n0 * (1 - fit0)), (n1 - x1 + moved, n1 * (1 - fit1))]
    value = sum(xlogy(seen, seen) - xlogy(seen, expected) for seen, expected in cells)
    return np.maximum(value, 0), np.sign(m1 - fit1)


def statistic(case, data, at, scale, rejective):
    """The log-likelihood ratio, or equation 37 with z in place of z√n."""
    if isinstance(case["null"], tuple):
        return _vector(case, data, at, scale, rejective)
    null, alt, direction = case["null"], case.get("alt"), case.get("direction")
    if scale == "llr":
        return log_glr(case, data, null, at)[0] - log_glr(case, data, alt, at)[0]
    correction = 0.25  # the manual's, for events in two arms
    against_null, side = log_glr(case, data, null, at, correction)
    toward = -1 if direction == "less" or (alt is not None and alt < null) else 1
    two_sided = direction == "two-sided"
    if rejective:
        return np.sqrt(2 * against_null) * (1 if two_sided else side * toward)
    against_alt, alt_side = log_glr(case, data, alt, at, correction)
    in_alt = alt_side * toward >= 0
    if two_sided:
        other, other_side = log_glr(case, data, case["mirror"], at, correction)
        against_alt, in_alt = np.minimum(against_alt, other), in_alt | (other_side * toward <= 0)
    positive = in_alt | ((two_sided | (side * toward > 0)) & (against_null >= against_alt - 1e-9))
    return np.where(positive, np.sqrt(2 * against_null), -np.sqrt(2 * against_alt))


def _vector(case, data, at, scale, rejective):
    n, null = np.array(at), np.array(case["null"])
    precision = np.linalg.inv(case["value_cov"])
    gap = np.cumsum(data, axis=1)[:, n - 1] / n[:, None] - null
    length = np.sqrt(np.einsum("sni,sni->sn", gap @ precision, gap))
    if "alt" not in case:
        return np.sqrt(n) * length
    shift = np.array(case["alt"]) - null
    delta, product = np.sqrt(shift @ precision @ shift), gap @ precision @ shift
    if scale == "llr":
        return n * (product - delta**2 / 2)
    distance = length if case.get("direction") == "two-sided" else product / delta
    return np.sqrt(n) * np.where(rejective | (distance >= delta / 2), distance, distance - delta)
