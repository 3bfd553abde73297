"""Calibrated bounds on a log-likelihood ratio against equations (4) and (5)."""

import itertools

import numpy as np
import pytest
from scipy import stats

from seqbh_cli.core.calibration.llr import calibrate_llr
from tests.core.calibration.raw_data import reached, walks

ALPHAS, BETAS = np.array([0.025, 0.05]), np.array([0.1, 0.2])
FAMILIES = {
    "bernoulli": (
        lambda rng, p, shape: (rng.random(shape) < p).astype(float),
        lambda x, p: np.where(x, np.log(p), np.log1p(-p)),
    ),
    "poisson": (lambda rng, rate, shape: rng.poisson(rate, shape), lambda x, m: x * np.log(m) - m),
    "normal": (lambda rng, m, shape: rng.normal(m, 1, shape), lambda x, m: -((x - m) ** 2) / 2),
    "exponential": (
        lambda rng, m, shape: rng.exponential(m, shape),
        lambda x, m: -x / m - np.log(m),
    ),
}


def ratios(family, x, null, alt):
    logged = FAMILIES[family][1]
    return (logged(x, alt) - logged(x, null)).cumsum(axis=1)


def first(ratio, bound, opposite):
    """Whether each path reaches `bound` before it falls to `opposite`."""
    fallen = np.logical_or.accumulate(reached(ratio, "less", -opposite), axis=1)
    return (reached(ratio, "greater", bound) & ~fallen).any(axis=1)


def assert_ordered(lower, upper):
    chain = np.concatenate([lower.values, upper.values[::-1]])
    assert (chain[1:] >= chain[:-1]).all()
    assert lower.values[-1] + 1e-7 < upper.values[-1]


@pytest.mark.parametrize(
    ("family", "null", "alt", "looks", "max_n"),
    [
        ("bernoulli", 0.1, 0.5, None, None),
        ("bernoulli", 0.6, 0.4, (10, 20, 30), 30),
        ("poisson", 2, 1, None, 12),
        ("poisson", 1, 2.5, None, None),
        ("normal", 0, 1, None, None),
        ("normal", 0, -0.5, (4, 10, 20), 20),
        ("normal", 0, 0.2, None, 90),
        ("exponential", 1, 3, None, None),
        ("exponential", 2, 1, None, 5),
    ],
)
def test_both_conditions_on_raw_data(family, null, alt, looks, max_n):
    lower, upper = calibrate_llr(walks(family, null, alt), ALPHAS, BETAS, looks, max_n)
    assert_ordered(lower, upper)
    rng, paths = np.random.default_rng(0), 25_000
    seen = slice(None) if looks is None else np.array(looks) - 1
    for truth, sign, found, other, levels in (
        (null, 1, upper, lower, ALPHAS),
        (alt, -1, lower, upper, BETAS),
    ):
        x = FAMILIES[family][0](rng, truth, (paths, max_n or 60))
        ratio = sign * ratios(family, x, null, alt)[:, seen]
        rates = [
            first(ratio, sign * bound, sign * other.values[0]).mean() for bound in found.values
        ]
        assert (found.attained <= levels * (1 + 1e-12)).all()
        assert (np.abs(rates - found.attained) <= 4 * np.sqrt(found.attained / paths)).all()
        if family in ("normal", "exponential"):
            assert (found.attained > 0.98 * levels).all()


@pytest.mark.parametrize(("null", "alt"), [(0.4, 0.6), (0.5, 0.1), (0.02, 0.98)])
@pytest.mark.parametrize("looks", [tuple(range(1, 13)), (12,), (1, 2)])
def test_bernoulli_by_enumeration(null, alt, looks):
    lower, upper = calibrate_llr(walks("bernoulli", null, alt), ALPHAS, BETAS, looks, looks[-1])
    assert_ordered(lower, upper)
    x = np.array(list(itertools.product([0.0, 1.0], repeat=looks[-1])))
    ratio = ratios("bernoulli", x, null, alt)[:, np.array(looks) - 1]
    under_null, under_alt = (stats.bernoulli.pmf(x, p).prod(axis=1) for p in (null, alt))
    for s in range(2):
        assert under_null @ first(ratio, upper.values[s], lower.values[0]) <= ALPHAS[s]
        assert under_alt @ first(-ratio, -lower.values[s], -upper.values[0]) <= BETAS[s]


def test_the_symmetric_lattice_is_a_gamblers_ruin():
    alphas, betas = 0.005 * np.arange(1, 11), 0.02 * np.arange(1, 11)
    lower, upper = calibrate_llr(walks("bernoulli", 0.4, 0.6), alphas, betas, None, None)

    def ruin(up, down):
        return (1 - np.exp(-down)) / (np.exp(up) - np.exp(-down))

    for bounds, opposite, levels in (
        (upper.values, -lower.values[0], alphas),
        (-lower.values, upper.values[0], betas),
    ):
        assert (ruin(bounds, opposite) <= levels).all()
        assert (ruin(bounds - np.log(1.5), opposite) > levels).all()


def test_rejective_bounds_without_a_horizon():
    # Siegmund's approximation is all but exact for a step as small as this.
    lower, upper = calibrate_llr(walks("normal", 0, 0.2), ALPHAS, None, None, None)
    assert lower is None
    excess = upper.values - (-np.log(ALPHAS) - 0.5826 * 0.2)
    assert ((excess > 0) & (excess < 0.01)).all()


def test_one_look_is_the_z_test():
    _, upper = calibrate_llr(walks("normal", 0, 1), ALPHAS, None, (25,), 25)
    excess = upper.values - (5 * stats.norm.isf(ALPHAS) - 12.5)
    assert ((excess > -1e-6) & (excess < 0.01)).all()


def test_sides_that_would_cross_are_parted():
    lower, upper = calibrate_llr(walks("normal", 0, 1), ALPHAS, BETAS, (25,), 25)
    assert_ordered(lower, upper)
    assert (stats.norm.sf(upper.values, -12.5, 5) <= ALPHAS).all()
    assert (stats.norm.cdf(lower.values, 12.5, 5) <= BETAS).all()
