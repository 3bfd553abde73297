"""Risk ratios and differences, against direct maximisation and enumerated tables."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import xlogy
from scipy.stats import binom

import seqbh_cli
from seqbh_cli.core.families.parts.moments import Moments
from tests.support.families import made

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
NO_EFFECT = {"odds-ratio": 1.0, "ratio": 1.0, "difference": 0.0}


def line(effect, theta):
    """The treated risk's slope and intercept, and the control's possible risks."""
    slope, shift = (theta, 0) if effect == "ratio" else (1, theta)
    return slope, shift, (max(0, -shift), min(1, (1 - shift) / slope))


def arms(x0, n0, x1, n1):
    return [Moments.of(float(n), np.ravel(x).astype(float)) for x, n in ((x0, n0), (x1, n1))]


def the_test(effect):
    return made("bernoulli", arms=2, effect=effect).test


def every_root(effect, theta, n0, n1):
    x0, x1 = np.indices((n0 + 1, n1 + 1))
    return the_test(effect).root(arms(x0, n0, x1, n1), theta, 1.0).reshape(x0.shape)


def most_likely(effect, theta, x0, n0, x1, n1):
    slope, shift, limits = line(effect, theta)

    def cost(p):
        risks = (x0, n0, p), (x1, n1, np.clip(slope * p + shift, 0, 1))
        return -sum(xlogy(x, r) + xlogy(n - x, 1 - r) for x, n, r in risks)

    found = minimize_scalar(cost, bounds=limits, method="bounded", options={"xatol": 1e-14})
    return -min(found.fun, *map(cost, limits))


def analysed(x, n, effect, time=(1, 1), **options):
    rows = {"value": x, "size": n, "arm": [0, 1] * (len(x) // 2), "time": time}
    stated = {"procedure": "rejective", "boundary": "pocock", "looks": [sum(n)], **options}
    table = seqbh_cli.analyze(
        stream=["a"] * len(x), **rows, family="bernoulli", effect=effect, **stated
    )
    return table.to_pylist()[0]


@pytest.mark.parametrize(
    "table",
    [
        (30, 200, 45, 180),
        (0, 40, 0, 25),
        (40, 40, 25, 25),
        (0, 9, 500, 500),
        (12, 10**7, 31, 10**7),
    ],
)
@pytest.mark.parametrize(
    ("effect", "null", "alt"),
    [("ratio", 0.8, 1.3), ("ratio", 1, 40), ("difference", -0.1, 0.3), ("difference", 0, 1e-6)],
)
def test_the_likelihood_ratio_is_that_of_a_direct_maximisation(table, effect, null, alt):
    expected = most_likely(effect, alt, *table) - most_likely(effect, null, *table)
    found = the_test(effect).llr(arms(*table), null, alt, 1.0)
    assert found == pytest.approx([expected], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(("effect", "theta"), [("ratio", 0.9), ("difference", -0.02)])
def test_with_many_events_z_is_the_root_of_that_ratio(effect, theta):
    table = 30_000, 200_000, 24_900, 180_000
    best = most_likely("difference", 24_900 / 180_000 - 0.15, *table)
    expected = np.sqrt(2 * (best - most_likely(effect, theta, *table)))
    # The continuity correction is at most half an event, where the sd is over 100.
    assert the_test(effect).root(arms(*table), theta, 1.0) == pytest.approx([expected], abs=0.005)


@pytest.mark.parametrize("effect", ["ratio", "difference"])
def test_at_no_effect_it_is_the_test_of_the_odds_ratio(effect):
    found, odds = (every_root(each, NO_EFFECT[each], 14, 60) for each in (effect, "odds-ratio"))
    np.testing.assert_allclose(found, odds, atol=1e-9)
    near = every_root(effect, NO_EFFECT[effect] + 1e-7, 14, 60)
    assert np.nanmedian(abs(near - odds)) < 1e-4


@pytest.mark.parametrize("sizes", [(5, 5), (30, 30), (10, 100), (20, 400)])
@pytest.mark.parametrize(
    ("effect", "margins"),
    [("ratio", (0.1, 0.5, 0.8, 1.25, 2, 10)), ("difference", (-0.5, -0.1, -0.01, 0.05, 0.2))],
)
def test_the_level_holds_at_every_risk_and_an_enormous_effect_is_found(sizes, effect, margins):
    """Within a quarter of itself, as a mid-p does."""
    n0, n1 = sizes
    for theta in margins:
        z, (slope, shift, limits) = every_root(effect, theta, *sizes), line(effect, theta)
        risk = np.linspace(*limits, 101)[:, None]
        control = binom.pmf(np.arange(n0 + 1), n0, risk)
        treated = binom.pmf(np.arange(n1 + 1), n1, np.clip(slope * risk + shift, 0, 1))
        for sign in 1, -1:
            assert (control @ (sign * z > 1.96) * treated).sum(axis=1).max() < 1.25 * 0.025
        if n0 == 30 and theta not in (0.1, 10):
            assert z[0, n1] > 5 and z[n0, 0] < -5


def test_with_no_events_a_margin_is_cleared_when_the_exact_binomial_test_says_so():
    """0.95ⁿ falls below 0.025 at n = 72."""
    stated = {"null": 0.05, "direction": "less", "alpha": 0.025}
    found = [analysed([0, 0], [n, n], "difference", **stated)["decision"] for n in (71, 72)]
    assert [each == "reject" for each in found] == [False, True]


@pytest.mark.parametrize("boundary", ["pocock", "anytime:300"])
@pytest.mark.parametrize("x", [[3, 19], [0, 12], [140, 149]])
@pytest.mark.parametrize("effect", ["ratio", "difference"])
def test_the_interval_holds_the_nulls_that_are_not_rejected(effect, x, boundary):
    def run(**more):
        return analysed(x, [150, 150], effect, boundary=boundary, **more)

    low = run()["ci_low"]
    assert [run(null=low + step)["decision"] == "reject" for step in (-1e-4, 1e-4)] == [True, False]


def test_strata_give_mantel_and_haenszels_estimates_and_one_test_of_no_effect():
    x, n = np.array([[8, 3, 40, 61, 9, 150], [200, 40, 150, 160, 20, 240]])
    found = {
        effect: analysed(x, n, effect, time=[1, 1, 2, 2, 3, 3], stratified=True)
        for effect in NO_EFFECT
    }
    (x0, x1), (n0, n1) = x.reshape(-1, 2).T, n.reshape(-1, 2).T
    treated, control, weight = (sum(each / (n0 + n1)) for each in (x1 * n0, x0 * n1, n0 * n1))
    assert found["ratio"]["estimate_unadjusted"] == pytest.approx(treated / control)
    assert found["difference"]["estimate_unadjusted"] == pytest.approx((treated - control) / weight)
    for each in found.values():
        assert each["statistic"] == pytest.approx(found["odds-ratio"]["statistic"])


@pytest.mark.parametrize(("effect", "theta"), [("ratio", 0.7), ("difference", -0.05)])
def test_a_stratified_margin_keeps_its_level_while_risks_and_shares_drift(effect, theta):
    K, slope, shift, _ = 4000, *line(effect, theta)
    risk, n = np.repeat([0.06, 0.2, 0.5, 0.9], 2), np.array([90, 10, 60, 40, 30, 70, 10, 90])
    risk[1::2] = slope * risk[1::2] + shift
    place = np.arange(8 * K)
    z = seqbh_cli.analyze(
        value=np.random.default_rng(1).binomial(n, risk, (K, 8)).ravel(),
        **{"size": np.tile(n, K), "stream": place // 8, "time": place % 8 // 2, "arm": place % 2},
        **{"family": "bernoulli", "effect": effect, "null": theta, "stratified": True},
        **{"procedure": "rejective", "boundary": "pocock", "looks": [400]},
    )["statistic"].to_numpy()
    most = 0.025 + 3 * np.sqrt(0.025 / K)
    assert (z > 1.96).mean() < most and (z < -1.96).mean() < most and z.std() > 0.85


@pytest.mark.parametrize(("effect", "alt"), [("ratio", "+20%"), ("difference", 0.02)])
def test_the_size_for_a_power_is_that_of_two_proportions(effect, alt):
    """Fleiss's formula for 10% against 12%, one-sided at .05 with a power of .8."""
    each = (1.6449 * np.sqrt(2 * 0.11 * 0.89) + 0.8416 * np.sqrt(0.09 + 0.12 * 0.88)) ** 2 / 0.02**2
    stated = {"family": "bernoulli", "arms": 2, "effect": effect, "alt": alt, "baseline": 0.1}
    design = seqbh_cli.design(
        1, **stated, procedure="rejective", boundary="pocock", looks=[1], power=0.8
    )
    assert design.settings.max_n == pytest.approx(2 * each, rel=0.04)


def test_a_risk_above_one_is_not_simulated():
    with pytest.raises(seqbh_cli.SeqbhError, match=r"mean would be 1\.5"):
        seqbh_cli.simulate(K=1, family="bernoulli", arms=2, effect="ratio", alt=3, reps=1)


def test_spending_in_strata_is_simulated_at_the_given_baseline():
    stated = {"family": "bernoulli", "arms": 2, "effect": "ratio", "alt": 4, "stratified": True}
    plan = {"procedure": "rejective", "boundary": "ld-obf", "max_n": 200}
    found = seqbh_cli.simulate(K=1, K0=0, **stated, **plan, baseline=0.1, reps=50, seed=1, jobs=1)
    assert found["power"][0].as_py() > 0.95  # 10% against 40% has a z of 5
