"""Hopeless requests are refused at once, with a remedy."""

import numpy as np
import pytest

from seqbh_cli.core.calibration.laws import Binomial, Gaussian, Poisson, Student
from seqbh_cli.core.calibration.llr import calibrate_llr
from seqbh_cli.core.calibration.shapes import calibrate_shape
from seqbh_cli.core.calibration.spending import SpendingFunction, calibrate_spending
from seqbh_cli.core.errors import SettingError
from tests.core.calibration.raw_data import walks

LEVELS = np.array([0.01, 0.05])
CROWDED = tuple(1e6 + np.arange(10_000.0) ** 1.01)


@pytest.mark.parametrize(
    ("law", "delta", "levels", "looks", "max_n", "remedy"),
    [
        (Binomial(0.5), 0.5, LEVELS, None, 1e9, "`looks`"),
        (Poisson(1), 0.5, LEVELS, None, 1e7, "`looks`"),
        (Poisson(1e12), 0.5, LEVELS, (1e3, 2e3), 2e3, "`family=z`"),
        (Student(), 0.5, LEVELS, CROWDED, CROWDED[-1], "`looks`"),
        (Gaussian(), 0.5, LEVELS, None, 1e30, "`max_n`"),
        (Gaussian(), 0.5, LEVELS / 1e20, None, 10, "`alpha`"),
        (Binomial(0.5), 0.5, LEVELS, (2.5, 5), 5, "whole"),
    ],
)
def test_shapes(law, delta, levels, looks, max_n, remedy):
    with pytest.raises(SettingError, match=remedy):
        calibrate_shape(law, "greater", delta, levels, looks, max_n)


def test_spending():
    with pytest.raises(SettingError, match="`looks`"):
        calibrate_spending(Gaussian(), "less", SpendingFunction("ld-obf"), LEVELS, CROWDED, 2e6)


@pytest.mark.parametrize("arguments", [("bernoulli", 0.5, 0.5001), ("normal", 0, 1e-9)])
def test_llr(arguments):
    with pytest.raises(SettingError, match="`boundary=wald`"):
        calibrate_llr(walks(*arguments), LEVELS, LEVELS, None, None)


def test_progress_rises():
    seen = []
    calibrate_llr(walks("poisson", 1, 2), LEVELS, LEVELS, None, 20, seen.append)
    assert seen == sorted(seen)
    assert 0 < seen[0] < seen[-1] <= 1
