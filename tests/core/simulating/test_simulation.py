"""Simulated figures against exact and independently recomputed ones."""

import numpy as np
import pytest
from scipy import stats

import seqbh_cli
from seqbh_cli.core.simulating.sampling import Sampler
from seqbh_cli.core.simulating.scenario import Dependence, Draw, Scenario
from tests.support.commands import REFERENCE, SAMPLES, read_csv
from tests.support.studies import quietly

STANDARD_ERRORS = 4
COIN = {"family": "bernoulli", "null": 0.4, "alt": 0.6}


def simulate(**options):
    [row] = quietly(seqbh_cli.simulate, seed=1, jobs=1, **options)
    return row


def assert_near(row, name, expected, expected_se=0.0):
    allowed = STANDARD_ERRORS * np.hypot(row[f"{name}_se"], expected_se)
    assert abs(row[name] - expected) <= allowed, (name, row[name], expected)


@pytest.mark.parametrize(
    ("K0", "fdr", "fnr", "en"),  # from solving the Markov chain of two streams
    [(2, 0.043623, 0, 44.8149), (1, 0.015658, 0.076374, 61.9008), (0, 0, 0.165799, 71.7448)],
)
def test_exact_figures_for_two_streams(K0, fdr, fnr, en):
    row = simulate(K=2, K0=K0, reps=200_000)
    for name, expected in ("fdr", fdr), ("fnr", fnr), ("en", en):
        assert_near(row, name, expected)


@pytest.mark.parametrize(
    "case",
    read_csv((REFERENCE / "paper_tables.csv").read_text()),
    ids=lambda case: f"{case['K']}-{case['K0']}-{case['cov']}",
)
def test_the_papers_tables_as_recomputed(case):
    options = {"K": int(case["K"]), "K0": int(case["K0"])}
    if case["cov"]:
        options = {
            "family": "normal",
            "null": 0,
            "alt": 1,
            "truth": np.array(case["truth"].split(), float),
        }
        options["cov"] = np.loadtxt(SAMPLES / f"{case['cov']}.csv", delimiter=",")
    row = simulate(reps=10_000, **options)
    for name in "fdr", "fnr", "en":
        assert_near(row, name, float(case[name]), float(case[f"{name}_se"]))


@pytest.mark.parametrize(("K0", "en"), [(10, 269.2), (5, 403.0), (0, 440.1)])
def test_remembered_crossings_save_observations(K0, en):
    row = simulate(K=10, K0=K0, reps=20_000, crossings="remembered")
    assert_near(row, "en", en, row["en_se"])  # a separate implementation, at as many replications
    assert row["fdr"] <= row["fdr_bound"] and row["fnr"] <= row["fnr_bound"]


def test_calibration_saves_observations():
    options = {"K": 10, "K0": 5, "reps": 20_000, "family": "bernoulli", "null": 0.05, "alt": 0.2}
    assert simulate(**options)["en"] == pytest.approx(292, abs=2)
    assert simulate(boundary="calibrated", **options)["en"] <= 273


def test_the_fixed_sample_that_matches_the_papers_example():
    row = simulate(K=10, K0=5, reps=40_000, compare_fixed=True)
    assert 77 <= row["fixed_n"] <= 79 and 0.435 <= row["savings"] <= 0.465


@pytest.mark.parametrize(
    ("hypothesis", "n", "power"),
    [
        (COIN, 30, stats.binom.sf(stats.binom.isf(0.05, 30, 0.4), 30, 0.6)),
        (
            {"family": "bernoulli", "null": 0.5, "alt": 0.3},
            30,
            stats.binom.cdf(stats.binom.ppf(0.05, 30, 0.5) - 1, 30, 0.3),
        ),
        (
            {"family": "poisson", "null": 1, "alt": 1.5},
            20,
            stats.poisson.sf(stats.poisson.isf(0.05, 20), 30),
        ),
        (
            {"family": "exponential", "null": 2, "alt": 1},
            9,
            stats.gamma.cdf(2 * stats.gamma.ppf(0.05, 9), 9),
        ),
        (
            {"family": "normal", "null": 0, "alt": -1, "sd": 2},
            16,
            stats.norm.sf(stats.norm.isf(0.05) - 2),
        ),
        (
            {"family": "t", "null": 0, "alt": 1, "arms": 2, "looks": [16]},
            16,
            stats.nct.sf(stats.t.isf(0.05, 14), 14, 2),
        ),
        (
            {
                "family": "normal",
                "null": (0, 0),
                "alt": (0.3, 0.4),
                "direction": "two-sided",
                "looks": [16],
            },
            16,
            stats.ncx2.sf(stats.chi2.isf(0.05, 2), 2, 4),
        ),
    ],
)
def test_one_fixed_sample_stream_has_its_textbook_power(hypothesis, n, power):
    row = simulate(K=1, K0=0, reps=40_000, fixed_n=n, **hypothesis)
    assert 1 - row["fixed_fnr"] == pytest.approx(power, abs=STANDARD_ERRORS * 0.0025)
    assert row["savings"] == pytest.approx(1 - row["en"] / n)


def test_one_stream_is_the_gamblers_ruin():
    # At K = 1, Wald's values are 7 steps up and 4 down.
    chances, alive = [], np.eye(12)[4]
    for _ in range(2000):
        alive = np.roll(alive, 1) * 0.6 + np.roll(alive, -1) * 0.4
        chances.append([alive[0], alive[11]])
        alive[[0, 11]] = 0
    stopped = np.cumsum(np.sum(chances, axis=1))
    row = simulate(K=1, K0=0, reps=200_000, per_stream=True)
    assert_near(row, "power", (1 - (2 / 3) ** 4) / (1 - (2 / 3) ** 11))
    assert_near(row, "stream_en", 1 + np.sum(1 - stopped))
    assert row["p_reject"] == pytest.approx(row["power"])
    for name, share in ("duration_median", 0.5), ("duration_p90", 0.9):
        n = int(row[name])
        assert stopped[n - 2] - 0.005 < share < stopped[n - 1] + 0.005
    truncated = simulate(K=1, K0=0, reps=200_000, max_n=20)
    assert truncated["undecided"] == pytest.approx(1 - stopped[19], abs=0.005)


@pytest.mark.parametrize("corr", [0.6, -0.3])
def test_the_copula_keeps_each_margin_and_joins_the_streams(corr):
    margins = {"bernoulli": stats.bernoulli(0.3), "poisson": stats.poisson(2.5)}
    margins |= {"exponential": stats.expon(scale=4), "normal": stats.norm(0, 1)}
    hypotheses = {
        name: {"family": name, "null": law.mean(), "alt": 0.5} for name, law in margins.items()
    }
    design, truth = seqbh_cli.design(hypotheses=hypotheses), np.array([0.3, 2.5, 4, 0])
    sampler = Sampler(
        Scenario(design, truth, Dependence(4, corr, None)), 100_000, np.random.default_rng(7)
    )
    sampler.grow({0: Draw(1, 1, 1)})
    data = [part.state()[0].total for part in sampler.parts]
    for values, law in zip(data, margins.values(), strict=True):
        cuts = law.ppf([0.1, 0.5, 0.95])
        assert np.mean(values[:, None] <= cuts, axis=0) == pytest.approx(law.cdf(cuts), abs=0.0065)
        joint = stats.multivariate_normal(cov=[[1, corr], [corr, 1]]).cdf(
            [stats.norm.ppf(law.cdf(cuts[1])), 0]
        )
        if values is not data[3]:
            assert np.mean((values <= cuts[1]) & (data[3] <= 0)) == pytest.approx(joint, abs=0.0065)
