"""Boundaries against those of rpact, gsDesign, Sequential and Kulldorff et al. (2011).

The MaxSPRT tables stop at moderate sizes unless SEQBH_ALL_PUBLISHED=1.
"""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from seqbh_cli.core.calibration.laws import Binomial, Gaussian, Poisson
from seqbh_cli.core.calibration.shapes import calibrate_shape
from seqbh_cli.core.calibration.spending import SpendingFunction, start_spending
from seqbh_cli.core.roots import binomial_root

PUBLISHED = Path(__file__).parents[2] / "reference" / "published_boundaries.json"
CASES = json.loads(PUBLISHED.read_text(encoding="utf-8"))["cases"]
EVERYTHING = os.environ.get("SEQBH_ALL_PUBLISHED") == "1"


def cases(kind):
    chosen = [case for case in CASES if case["kind"] == kind]
    return pytest.mark.parametrize("case", chosen, ids=[case["id"] for case in chosen])


def largest_spared(constant, p, looks):
    """The tables' convention: the largest log-likelihood ratio that does not reject."""
    z = np.concatenate([binomial_root(np.arange(n + 1.0), n, p) for n in looks])
    return z[z < constant * (1 - 1e-9)].max() ** 2 / 2


@cases("group_sequential")
def test_group_sequential(case):
    given, expected, tolerance = case["params"], case["expected"], case["suggested_abs_tol"]
    side = "two-sided" if given["sides"] == 2 else "greater"
    level = np.array([given["alpha_per_side"] * given["sides"]])
    looks, parameter = given["info_fractions"], given["family_param"]
    spent = expected.get("cum_alpha") or expected.get("cum_alpha_both_sides")
    delta = {"pocock": 0.5, "obrien_fleming": 0, "wang_tsiatis": parameter}.get(given["family"])
    if delta is None:
        function = SpendingFunction(given["family"].replace("_", "-"), parameter)
    else:
        constant = calibrate_shape(Gaussian(), side, delta, level, tuple(looks), 1).values
        bounds = constant * np.array(looks) ** (delta - 0.5)
        assert bounds == pytest.approx(expected["upper_z"], abs=tolerance, rel=0)
        if spent is None:
            return

        def function(levels, fraction, two_sided):
            """Spending the published amounts must lead to the same bounds."""
            return np.array([spent[looks.index(fraction)]])

    spender = start_spending(Gaussian(), side, function, level, 1)
    for index, look in enumerate(looks):
        spender = spender.look(look)
        assert spender.values[0] == pytest.approx(expected["upper_z"][index], abs=tolerance, rel=0)
        if spent:
            assert spender.attained[0] == pytest.approx(spent[index], abs=1e-7, rel=0)


@cases("maxsprt_poisson")
def test_poisson_maxsprt(case):
    level = np.array([case["params"]["alpha"]])
    for horizon, expected in zip(case["params"]["T"], case["expected"]["cv"], strict=True):
        if EVERYTHING or horizon <= 10 or horizon == 100 or horizon * level[0] == 50:
            z = calibrate_shape(Poisson(1), "greater", 0.5, level, None, horizon).values[0]
            assert z**2 / 2 == pytest.approx(expected, abs=case["suggested_abs_tol"], rel=0)


@cases("maxsprt_binomial")
def test_binomial_maxsprt(case):
    p, levels = 1 / (1 + case["params"]["z"]), case["params"]["alphas"][::-1]
    wrong = {(cell["N"], cell["alpha"]) for cell in case.get("exceptions", [])}
    for size, row in zip(case["params"]["N"], case["expected"]["cv_by_N_then_alpha"], strict=True):
        if not (EVERYTHING or size <= 250 or size * p == 500):
            continue
        found = calibrate_shape(Binomial(p), "greater", 0.5, np.array(levels), None, size)
        assert (found.attained <= levels).all()
        for level, constant, expected in zip(levels, found.values, row[::-1], strict=True):
            if expected is None:
                assert constant == np.inf
            elif (size, level) not in wrong:
                spared = largest_spared(constant, p, range(1, size + 1))
                assert spared == pytest.approx(expected, abs=case["suggested_abs_tol"], rel=0)


@cases("maxsprt_binomial_grouped")
def test_grouped_binomial_maxsprt(case):
    given, expected = case["params"], case["expected"]
    p, looks = 1 / (1 + given["z"]), tuple(np.cumsum(given["group_sizes"]).tolist())
    level = np.array([given["alpha"]])
    found = calibrate_shape(Binomial(p), "greater", 0.5, level, looks, given["N"])
    spared = largest_spared(found.values[0], p, looks)
    assert spared == pytest.approx(expected["cv"], abs=case["suggested_abs_tol"], rel=0)
    if "attained_alpha" in expected:
        assert found.attained[0] == pytest.approx(expected["attained_alpha"], abs=1e-8)
