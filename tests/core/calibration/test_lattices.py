"""Counts, under shapes and spending, against enumeration and raw data."""

import itertools

import numpy as np
import pytest
from scipy import stats

from seqbh_cli.core.calibration.laws import Binomial, Poisson
from seqbh_cli.core.calibration.shapes import calibrate_shape
from seqbh_cli.core.calibration.spending import SpendingFunction, calibrate_spending
from seqbh_cli.core.roots import binomial_root, poisson_root
from tests.core.calibration.raw_data import reached

LEVELS = np.array([1e-4, 0.01, 1 / 32, 0.05, 0.2])
SIDES = ["greater", "less", "two-sided"]
SMALL = [
    (Binomial(0.5), tuple(range(1, 13))),
    (Binomial(0.3), (3, 8, 20)),
    (Poisson(1.5), (0.5, 2, 4.25)),
]


def enumerate_paths(law, looks):
    """The z of every path at every look, and the paths' probabilities."""
    sizes, steps = np.array(looks, dtype=float), np.diff(looks, prepend=0)
    if isinstance(law, Binomial):
        added = np.array(list(itertools.product(*(range(step + 1) for step in steps))), dtype=float)
        chances = stats.binom.pmf(added, steps, law.mean)
        return binomial_root(added.cumsum(axis=1), sizes, law.mean), chances.prod(axis=1)
    added = np.array(list(itertools.product(range(28), repeat=len(looks))), dtype=float)
    chances = stats.poisson.pmf(added, law.mean * steps)
    return poisson_root(added.cumsum(axis=1), law.mean * sizes), chances.prod(axis=1)


@pytest.mark.parametrize("delta", [0, 0.5, 0.8])
@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(("law", "looks"), SMALL, ids=str)
def test_shapes_have_the_largest_valid_region(law, looks, side, delta):
    z, chances = enumerate_paths(law, looks)
    shape = (np.array(looks) / looks[-1]) ** (delta - 0.5)
    scaled = {"greater": z, "less": -z, "two-sided": np.abs(z)}[side] / shape
    found = calibrate_shape(law, side, delta, LEVELS, looks, looks[-1])
    for level, constant, attained in zip(LEVELS, found.values, found.attained, strict=True):
        chance = chances[reached(z, side, constant * shape).any(axis=1)].sum()
        assert chance == pytest.approx(attained, abs=1e-13)
        assert chance <= level * (1 + 1e-12)
        lower = scaled[scaled < constant * (1 - 1e-8)].max()
        assert lower < 0 or chances[reached(z, side, lower * shape).any(axis=1)].sum() > level


@pytest.mark.parametrize("name", ["ld-obf", "ld-pocock"])
@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(("law", "looks"), SMALL, ids=str)
def test_spending_is_ordered_and_never_ahead(law, looks, side, name):
    z, chances = enumerate_paths(law, looks)
    function, levels = SpendingFunction(name), 0.01 * np.arange(1, 31)
    found = calibrate_spending(law, side, function, levels, looks, looks[-1])
    assert (found.values[:, 1:] <= found.values[:, :-1]).all()
    assert (found.values >= 0).all()
    due = np.array([function(levels, n / looks[-1], side == "two-sided") for n in looks])
    for bounds, allowed, attained in zip(found.values.T, due.T, found.attained, strict=True):
        spent = chances @ np.logical_or.accumulate(reached(z, side, bounds), axis=1)
        assert (spent <= allowed * (1 + 1e-12)).all()
        assert spent[-1] == pytest.approx(attained, abs=1e-13)


def test_spending_carries_forward_what_a_look_cannot_use():
    function, level = SpendingFunction("power", 1), np.array([1 / 32])
    found = calibrate_spending(Binomial(0.5), "greater", function, level, (2, 5), 5)
    assert found.values[0, 0] == np.inf
    assert found.attained[0] == pytest.approx(1 / 32)


def test_looks_at_a_million_trials():
    p, first, last, levels = 0.3, 400_000, 1_000_000, np.array([1e-7, 0.05])
    found = calibrate_shape(Binomial(p), "greater", 0.5, levels, (first, last), last)
    for level, constant, attained in zip(levels, found.values, found.attained, strict=True):
        early, late = (
            reached(binomial_root(np.arange(n + 1.0), n, p), "greater", constant).argmax()
            for n in (first, last)
        )
        going = np.arange(early - 5000, early)
        chance = stats.binom.sf(early - 1, first, p)
        chance += stats.binom.pmf(going, first, p) @ stats.binom.sf(
            late - going - 1, last - first, p
        )
        assert chance == pytest.approx(attained, rel=1e-7, abs=0)
        assert 0.98 * level < chance <= level


def test_many_levels_round_to_the_safe_side():
    levels, (law, looks) = 0.05 * np.arange(1, 10_001) / 10_000, SMALL[1]
    z, chances = enumerate_paths(law, looks)
    shaped = calibrate_shape(law, "greater", 0.5, levels, looks, 20).values[None]
    spent = calibrate_spending(law, "greater", SpendingFunction("ld-pocock"), levels, looks, 20)
    for bounds in (shaped, spent.values):
        for s in range(0, len(levels), 97):
            assert chances[reached(z, "greater", bounds[:, s]).any(axis=1)].sum() <= levels[s]


@pytest.mark.parametrize("delta", [0, 0.5, 0.8])
@pytest.mark.parametrize("side", SIDES)
def test_poisson_watched_continuously(side, delta):
    levels, horizon, paths = np.array([0.05, 0.2]), 8.0, 15_000
    found = calibrate_shape(Poisson(2), side, delta, levels, None, horizon / 2)
    arrivals = np.random.default_rng(0).standard_exponential((paths, 28)).cumsum(axis=1)
    arrivals, counts = np.minimum(arrivals, horizon), np.arange(1.0, 29)
    # A path is looked at on both sides of each event, and at fixed moments in between.
    fixed = np.linspace(0.25, horizon, 32)
    so_far = (arrivals[:, :, None] < fixed).sum(axis=1)
    total = so_far[:, -1:]
    z = np.hstack(
        [
            poisson_root(np.minimum(counts, total), arrivals),
            poisson_root(np.minimum(counts - 1, total), arrivals),
            poisson_root(so_far.astype(float), fixed),
        ]
    )
    shape = (np.hstack([arrivals, arrivals, np.tile(fixed, (paths, 1))]) / horizon) ** (delta - 0.5)
    assert (found.attained <= levels * (1 + 1e-12)).all()
    for constant, attained in zip(found.values, found.attained, strict=True):
        rate = reached(z, side, constant * shape).any(axis=1).mean()
        assert abs(rate - attained) <= 4 * np.sqrt(attained / paths)


def test_too_little_exposure_to_show_a_deficit():
    found = calibrate_shape(Poisson(1), "less", 0.5, np.array([0.05]), None, 2)
    assert (found.values[0], found.attained[0]) == (np.inf, 0)
