"""The sequential Holm procedure."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.support.commands import read_csv, seqbh
from tests.support.raw_studies import analysed, long_form

pytestmark = pytest.mark.usefixtures("scratch")
# K, K₀, both familywise rates and EN of sequential Holm for bernoulli .4 against .6, from a
# separate implementation with 40,000 replications.
HOLM = [
    (2, 1, 0.031, 0.134, 63.3),
    (5, 3, 0.033, 0.107, 217.1),
    (10, 8, 0.037, 0.071, 480.1),
    (10, 5, 0.028, 0.110, 549.3),
    (10, 2, 0.016, 0.128, 579.6),
]


@pytest.mark.parametrize(("K", "K0", "first", "second", "size"), HOLM)
def test_holms_table(K, K0, first, second, size):
    [row] = seqbh(f"simulate --K {K} --K0 {K0} --error-rate fwer --reps 10000 --seed 1 -j 1").rows
    for name, expected, rounding in (
        ("fwer", first, 5e-4),
        ("fwer2", second, 5e-4),
        ("en", size, 0.05),
    ):
        error = float(row[f"{name}_se"]) * math.sqrt(1 + 10_000 / 40_000)
        assert abs(float(row[name]) - expected) <= 3 * error + rounding


def test_one_look_of_p_values_is_holms_method():
    rng = np.random.default_rng(1)
    for _ in range(30):
        p = rng.beta(0.15, 3, 8)
        failing = np.sort(p) > 0.05 / np.arange(8, 0, -1)
        expected = stats.rankdata(p) <= np.append(failing, True).argmax()
        result = analysed(
            long_form(p[None]), family="pvalue", procedure="rejective", error_rate="fwer"
        )
        assert ((result["decision"] == "reject") == expected).all()


def test_the_trace_of_holms_rule_shows_the_values_that_decide():
    assert seqbh("analyze {samples}/trial.parquet --error-rate fwer --trace t.csv").status == 0
    rows = read_csv(Path("t.csv").read_text())
    for row in rows:
        value, lower, upper = (float(row[name]) for name in ("statistic", "lower", "upper"))
        expected = "reject" if value >= upper else "accept" if value <= lower else "continue"
        assert row["decision"] == expected
    assert {row["decision"] for row in rows} == {"reject", "accept", "continue"}
