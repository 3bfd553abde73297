"""Spending functions, and the state that follows the looks as they come."""

import numpy as np
import pytest

from seqbh_cli.core.calibration.laws import Binomial, Exponential, Gaussian, Student
from seqbh_cli.core.calibration.spending import SpendingFunction, calibrate_spending, start_spending

LEVELS = np.array([0.01, 0.05])
POCOCK = SpendingFunction("ld-pocock")
each_law = pytest.mark.parametrize("law", [Gaussian(), Student(2), Binomial(0.3)], ids=str)


@pytest.mark.parametrize(
    "arguments", [("ld-obf",), ("ld-pocock",), ("power", 3), ("hsd", -2000), ("hsd", 0), ("hsd", 4)]
)
def test_a_function_rises_from_nothing_to_the_level(arguments):
    spend = np.array([SpendingFunction(*arguments)(LEVELS, t) for t in np.linspace(0, 1.2, 25)])
    assert (np.diff(spend, axis=0) >= -1e-17).all()
    assert (spend[0] == 0).all()
    assert (spend[-1] == LEVELS).all()


@each_law
def test_branches_leave_their_origin_alone(law):
    origin = start_spending(law, "greater", POCOCK, LEVELS, 100).look(30)
    origin.look(50).look(100)
    planned = calibrate_spending(law, "greater", POCOCK, LEVELS, (30, 70, 100), 100).values
    assert origin.values.tolist() == planned[0].tolist()
    assert origin.look(70).values.tolist() == planned[1].tolist()


@each_law
def test_a_last_look_spends_the_remainder(law):
    origin = start_spending(law, "greater", POCOCK, LEVELS, 1000).look(300)
    early, late = origin.look(600, final=True), origin.look(1200)
    for spender in (early, late):
        assert (spender.attained <= LEVELS * (1 + 1e-9)).all()
        assert (spender.attained > 0.85 * LEVELS).all()
    assert origin.look(600).look(600, final=True).values.tolist() == early.values.tolist()
    assert (late.look(1300).attained <= LEVELS * (1 + 1e-9)).all()


@each_law
def test_a_look_without_new_data_changes_nothing(law):
    start = start_spending(law, "greater", POCOCK, LEVELS, 100)
    assert start.look(0).values.tolist() == [np.inf, np.inf]
    assert start.look(30).look(30).values.tolist() == start.look(30).values.tolist()


def test_information_sets_the_correlation():
    start = start_spending(Gaussian(), "greater", POCOCK, LEVELS, 100)
    plain = start.look(50).look(100).values
    assert start.look(50, 5).look(100, 10).values == pytest.approx(plain)
    assert (start.look(50, 5).look(100, 6).values < plain).all()
    assert start.look(20, 0).look(50).look(100).values == pytest.approx(plain)
    for stalled in (5, 4):
        assert start.look(50, 5).look(100, stalled).values == pytest.approx(plain)


@pytest.mark.parametrize(
    ("law", "side", "name"),
    [
        (Gaussian(), "greater", "ld-obf"),
        (Gaussian(), "two-sided", "ld-pocock"),
        (Student(2), "greater", "ld-pocock"),
        (Exponential(), "two-sided", "ld-obf"),
    ],
    ids=str,
)
def test_quickened_looks_differ_only_by_rounding(law, side, name):
    plain = start_spending(law, side, SpendingFunction(name), np.geomspace(1e-5, 0.9, 40), 1000)
    quick = plain.quickened()
    for size in (10, 45, 200, 203, 600, 1000):
        plain, quick = plain.look(size), quick.look(size)
        assert quick.values == pytest.approx(plain.values, rel=1e-8, abs=1e-8)
        assert quick.attained == pytest.approx(plain.attained, rel=1e-7)
