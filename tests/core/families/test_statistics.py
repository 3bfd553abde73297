"""Each family's statistic against its definition."""

import numpy as np
import pytest
from scipy import stats

import seqbh_cli
from tests.support import cases, likelihoods
from tests.support.studies import quietly

NEVER = {"s": [1], "A": [-np.inf], "B": [np.inf]}


def final_row(value, *, arm=None, rejective=False, **options):
    never = {key: NEVER[key] for key in NEVER if key != "A" or not rejective}
    options |= {"critical_values": never, "procedure": "rejective" if rejective else None}
    [row] = quietly(seqbh_cli.analyze, ["a"] * len(value), value, arm=arm, **options)
    return row


@pytest.mark.parametrize("name", cases.ALL)
def test_statistic_equals_its_definition(name):
    case, rng, n = cases.ALL[name], np.random.default_rng(3), 81
    null = np.array(case["null"])
    truths = [null, null * 1.3 + 0.05, np.array(case.get("alt", null * 0.7))]
    for theta in [*truths, (truths[0] + truths[2]) / 2, case.get("mirror", null)] * 2:
        data = likelihoods.sample(rng, case, theta, 1, n)
        value = data[0]
        if case["family"] == "z":
            value = np.cumsum(value) / np.sqrt(np.arange(1, n + 1))
        extras = {"arm": np.arange(n) % 2 if "arms" in case else None, "time": np.arange(1, n + 1)}
        row = final_row(value, rejective="alt" not in case, **extras, **cases.options(case))
        assert row["scale"] == ("llr" if name in cases.SIMPLE else "z")
        [[expected]] = likelihoods.statistic(case, data, [n], row["scale"], "alt" not in case)
        assert row["statistic"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("offset", [0.0, 1e9, -1e12])
def test_t_survives_a_huge_mean(offset):
    rng = np.random.default_rng(4)
    value, arm = rng.choice([-1.0, 1.0, 2.0], 500), rng.random(500) < 0.25
    one = final_row(value + offset, rejective=True, family="t", null=offset)
    t = stats.ttest_1samp(value, 0).statistic
    assert one["statistic"] == pytest.approx(np.sqrt(500 * np.log1p(t**2 / 499)), rel=1e-10)
    two = final_row(
        value + offset, arm=arm, rejective=True, family="t", null=0, direction="two-sided"
    )
    t = stats.ttest_ind(value[arm], value[~arm]).statistic
    assert two["statistic"] == pytest.approx(np.sqrt(500 * np.log1p(t**2 / 498)), rel=1e-10)
    assert two["n_obs"] == 500


@pytest.mark.parametrize(
    ("value", "arm"),
    [([0.1], None), ([0.1] * 50, None), ([0.1, 0.7] * 9, [0, 1] * 9), ([1, 2, 4], [1, 1, 1])],
)
def test_t_has_no_statistic_without_variance_or_with_an_empty_arm(value, arm):
    assert final_row(value, arm=arm, family="t", null=0, alt=1)["statistic"] is None


def test_the_odds_ratio_root_is_the_corrected_g_test_under_unequal_allocation():
    table = np.array([[31, 169], [24, 46]])
    row = final_row(
        table[:, 0], arm=[0, 1], size=table.sum(axis=1), rejective=True, family="bernoulli", null=1
    )
    corrected = table + 0.25 * np.array([[1, -1], [-1, 1]])
    g = stats.chi2_contingency(corrected, correction=False, lambda_="log-likelihood").statistic
    assert row["statistic"] == pytest.approx(np.sqrt(g))
    assert row["estimate_unadjusted"] == pytest.approx(24 * 169 / (46 * 31))


def test_a_waiting_time_of_zero_is_not_infinite_evidence():
    options = {"family": "exponential", "null": 5, "direction": "less"}
    assert final_row([0.0], rejective=True, **options)["statistic"] is None
