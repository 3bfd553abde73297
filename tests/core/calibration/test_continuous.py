"""Continuous laws, under shapes and spending, against raw data and other calculations."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from seqbh_cli.core.calibration.laws import Chi, Exponential, Gaussian, Student
from seqbh_cli.core.calibration.shapes import calibrate_shape
from seqbh_cli.core.calibration.spending import SpendingFunction, calibrate_spending, start_spending
from seqbh_cli.core.roots import student_root
from tests.core.calibration.raw_data import crossing_rates, rare_crossing_rate

LEVELS = np.array([0.02, 0.2])
KINDS = [0.0, 0.5, SpendingFunction("ld-obf"), SpendingFunction("hsd", 1)]


def boundary(law, side, kind, levels, looks):
    """Bounds of shape look × level, for a Δ or a spending function."""
    if isinstance(kind, SpendingFunction):
        return calibrate_spending(law, side, kind, levels, looks, looks[-1]).values
    constants = calibrate_shape(law, side, kind, levels, looks, looks[-1]).values
    return constants * (np.array(looks)[:, None] / looks[-1]) ** (kind - 0.5)


def every(last):
    return tuple(range(1, last + 1))


def gaussian_crossing(looks, bounds, nodes=300):
    """By Gauss-Legendre quadrature of the density of the sum, forward from look to look."""
    x, weights = special.roots_legendre(nodes)
    sums, mass, total = np.zeros(1), np.ones(1), 0.0
    for size, sd, bound in zip(looks, np.sqrt(np.diff(looks, prepend=0)), bounds, strict=True):
        low, high = -7 * np.sqrt(size), min(bound, 12) * np.sqrt(size)
        total += mass @ special.ndtr((sums - high) / sd)
        grid = low + (high - low) * (x + 1) / 2
        density = np.exp(-(((grid[:, None] - sums) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
        sums, mass = grid, density @ mass * weights * (high - low) / 2
    return total


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize(
    ("law", "side", "looks"),
    [
        (Gaussian(), "two-sided", every(12)),
        (Student(), "greater", every(12)),
        (Student(), "two-sided", (2, 7, 20)),
        (Student(2), "less", (2, 4, 6, 16)),
        (Exponential(), "less", every(12)),
        (Exponential(), "two-sided", (1, 5, 15)),
        (Chi(1), "greater", (2, 3, 8)),
        (Chi(3), "greater", (1, 10, 11)),
    ],
    ids=str,
)
def test_raw_data_cross_at_the_level(law, side, looks, kind):
    rates, errors = crossing_rates(
        law, side, looks, boundary(law, side, kind, LEVELS, looks), 60_000
    )
    assert (rates - 4 * errors <= LEVELS).all()
    assert (rates + 4 * errors >= 0.99 * LEVELS).all()


@pytest.mark.parametrize("kind", KINDS[:3], ids=str)
@pytest.mark.parametrize("law", [Student(), Exponential(), Chi(4)], ids=str)
def test_tiny_levels_from_the_first_observation(law, kind):
    levels, looks = np.array([1e-7, 1e-5]), every(15)
    for level, bounds in zip(levels, boundary(law, "greater", kind, levels, looks).T, strict=True):
        rate, error = rare_crossing_rate(law, looks, bounds, 10_000)
        assert 0.99 * level - 4 * error <= rate <= level + 4 * error


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_fifty_looks_at_tiny_levels(kind):
    levels, looks = 1e-7 * np.arange(1, 11), every(50)
    bounds = boundary(Gaussian(), "greater", kind, levels, looks)
    assert (bounds[:, 1:] <= bounds[:, :-1]).all()
    assert gaussian_crossing(looks, bounds[:, 0]) == pytest.approx(1e-7, rel=1e-6, abs=0)


@pytest.mark.parametrize("kind", [0.5, SpendingFunction("power", 1)], ids=str)
def test_two_looks_almost_together(kind):
    levels, looks = np.array([1e-7, 0.05]), (1000, 1000.001)
    rho, tau = np.sqrt(looks[0] / looks[1]), np.sqrt(1 - looks[0] / looks[1])
    for level, (first, second) in zip(
        levels, boundary(Gaussian(), "greater", kind, levels, looks).T, strict=True
    ):
        later, _ = integrate.quad(
            lambda z, second=second: stats.norm.pdf(z) * special.ndtr((rho * z - second) / tau),
            first - 20 * tau,
            first,
            epsabs=0,
        )
        assert special.ndtr(-first) + later == pytest.approx(level, rel=1e-7, abs=0)


def test_a_look_after_two_almost_together():
    level = np.array([0.025])
    apart = calibrate_shape(Gaussian(), "greater", 0.5, level, (500, 1000, 2000), 2000)
    close = calibrate_shape(Gaussian(), "greater", 0.5, level, (500, 1000, 1000.001, 2000), 2000)
    assert 0 < close.values[0] - apart.values[0] < 3e-4


def test_a_look_at_each_of_many_sizes():
    # A level boundary for the sum is crossed as by Brownian motion, raised by the mean overshoot.
    levels, last = np.array([1e-7, 0.05]), 20_000
    constants = calibrate_shape(Gaussian(), "greater", 0, levels, None, last).values
    shares = 2 * special.ndtr(-constants - 0.5826 / np.sqrt(last)) / levels
    assert ((shares > 0.997) & (shares <= 1)).all()


@pytest.mark.parametrize("law", [Student(), Exponential()], ids=str)
def test_thinned_looks_against_raw_data(law):
    levels, looks = np.array([1e-5]), every(400)
    bounds = boundary(law, "greater", 0.0, levels, looks)[:, 0]
    rate, error = rare_crossing_rate(law, looks, bounds, 8_000)
    assert 0.96e-5 - 4 * error <= rate <= 1e-5 + 4 * error


@pytest.mark.parametrize("kind", [0.0, SpendingFunction("ld-obf")], ids=str)
def test_one_look_is_the_t_test(kind):
    expected = student_root(stats.t.isf(LEVELS / 2, 6) / np.sqrt(6), 8)
    assert boundary(Student(2), "two-sided", kind, LEVELS, (8,))[0] == pytest.approx(expected)


def test_no_t_statistic_no_crossing():
    assert (
        calibrate_shape(Student(2), "greater", 0, LEVELS, None, 2).values.tolist() == [np.inf] * 2
    )


@pytest.mark.parametrize(
    ("law", "side", "delta", "looks"),
    [
        (Student(1, 1.5), "greater", 0.5, every(10)),
        (Student(1, 0.8), "less", 0.0, (5, 15, 25)),
        (Student(1, 1.0), "two-sided", 0.0, (4, 10, 20)),
    ],
    ids=str,
)
def test_simple_alternative(law, side, delta, looks):
    levels = np.array([0.02, 0.05])
    bounds = boundary(law, side, delta, levels, looks)
    rates, errors = crossing_rates(law, side, looks, bounds, 100_000)
    assert (rates - 4 * errors <= levels).all()
    assert (rates + 4 * errors >= 0.92 * levels).all()
    assert (bounds <= boundary(Student(law.arms), side, delta, levels, looks)).all()


def test_simple_alternative_is_reproducible_and_stops_at_zero():
    first, second = (
        calibrate_shape(Student(1, 2.0), "greater", 0, LEVELS, (4, 8), 8) for _ in range(2)
    )
    assert first.values.tolist() == second.values.tolist()
    assert first.values[1] == 0
    assert first.seed is not None
    assert first.relative_error < 0.02


def test_two_arms_whose_allocation_drifts():
    treated = np.array([0, 1, 0, 1] + [0] * 10 + [1] * 10, dtype=bool)
    looks, bounds = (4, 9, 14, 17, 24), []
    spender = start_spending(Student(2), "greater", SpendingFunction("power", 1), LEVELS, 24)
    for n in looks:
        spender = spender.look(n, treated[:n].sum() * (~treated[:n]).sum() / n)
        bounds.append(spender.values)
    rates, errors = crossing_rates(
        Student(2), "greater", looks, np.array(bounds), 100_000, 0, treated
    )
    assert (np.abs(rates - LEVELS) <= 4 * errors).all()


@pytest.mark.parametrize("kind", KINDS[:3], ids=str)
def test_levels_between_the_rungs(kind):
    levels, looks = 0.2 * np.arange(1, 100_001) / 100_000, (1, 2, 3, 4, 5)
    bounds = boundary(Gaussian(), "greater", kind, levels, looks)
    assert (bounds[:, 1:] <= bounds[:, :-1]).all()
    for s in (0, 6, 50, 777, 23_456, 85_000, 99_999):
        assert gaussian_crossing(looks, bounds[:, s], 100) == pytest.approx(
            levels[s], rel=2e-5, abs=0
        )


@pytest.mark.parametrize(("size", "gap"), [(3, 2.0), (25, 1.8)])
def test_simple_alternative_at_a_tiny_level(size, gap):
    level = np.array([1e-6])
    z = calibrate_shape(Student(1, gap), "greater", 0, level, (size,), size).values[0]
    chance, _ = integrate.quad(
        lambda x: stats.norm.pdf(x) * stats.chi2.cdf(x**2 / np.expm1(z**2 / size), size - 1),
        gap * np.sqrt(size) / 2,
        12,
        epsabs=0,
    )
    assert 0.9e-6 <= chance <= 1e-6
