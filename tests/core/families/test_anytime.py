"""Mixture likelihood ratios, against reference values, integration and raw data."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import seqbh_cli
from tests.support.commands import refused, seqbh, write_rows
from tests.support.raw_studies import analysed, long_form

STRICTNESS = -2 * math.log(0.05)


def weight(size):
    return size / (STRICTNESS + math.log(1 + STRICTNESS))


def log_e(family, null, total, n, direction, size=100, **more):
    """The statistic of one stream after one row of size `n`."""
    options = {"procedure": "rejective", "boundary": f"anytime:{size}", "direction": direction}
    rows = {"stream": ["a"], "value": [total], "size": [n]}
    return analysed(rows, family=family, null=null, **options, **more)["statistic"][0]


@pytest.mark.parametrize(
    ("family", "null", "total", "more", "greater", "two_sided"),
    [
        ("normal", 0, 20, {}, 3.080735, 2.393343),
        ("bernoulli", 0.4, 30, {}, 3.129605, 2.410514),
        ("poisson", 1, 70, {}, 2.716770, 1.954623),
        ("exponential", 1, 75, {}, 3.777321, 3.158590),
        ("t", 0, 3 / math.sqrt(50), {"variance": [1]}, 3.194350, 2.506459),
    ],
)
def test_values_from_a_separate_implementation(family, null, total, more, greater, two_sided):
    found = [log_e(family, null, total, 50, side, **more) for side in ("greater", "two-sided")]
    assert found == pytest.approx([greater, two_sided], abs=1e-6)


def random_case(rng, family, n, g):
    """null, the row's value, the prior, and the likelihood at a value of the prior's parameter."""
    if family == "bernoulli":
        null = rng.uniform(0.2, 0.8)
        total = rng.binomial(n, rng.uniform(0.2, 0.8))
        return (
            null,
            total,
            stats.beta(g * null, g * (1 - null)),
            lambda p: stats.binom.pmf(total, n, p),
        )
    null = rng.uniform(0.5, 2)
    if family == "poisson":
        total = rng.poisson(n * null * rng.uniform(0.6, 1.5))
        return (
            null,
            total,
            stats.gamma(g * null, scale=1 / g),
            lambda x: stats.poisson.pmf(total, n * x),
        )
    if family == "exponential":
        total = rng.gamma(n, null * rng.uniform(0.6, 1.5))
        return (
            null,
            total,
            stats.invgamma(g, scale=g * null),
            lambda x: stats.gamma.pdf(total, n, scale=x),
        )
    if family == "normal":
        total = rng.normal(n * null, 2 * math.sqrt(n))
        return (
            null,
            total,
            stats.norm(null, g**-0.5),
            lambda x: stats.norm.pdf(total, n * x, n**0.5),
        )
    t = rng.normal(0, 2)
    return 0, t / n**0.5, stats.norm(0, g**-0.5), lambda x: stats.nct.pdf(t, n - 1, x * n**0.5)


@pytest.mark.parametrize("family", ["bernoulli", "poisson", "exponential", "normal", "t"])
def test_a_mixture_is_the_integral_of_its_likelihood_ratio(family):
    rng = np.random.default_rng(3)
    for direction in ["greater", "less", "two-sided"] * 3:
        n, size = int(rng.integers(3, 40)), int(rng.integers(80, 400))
        null, value, prior, likelihood = random_case(rng, family, n, weight(size))
        low = null if direction == "greater" else prior.ppf(1e-15)
        high = null if direction == "less" else prior.isf(1e-15)
        x = np.linspace(low, high, 4001)
        mean = integrate.simpson(likelihood(x) * prior.pdf(x), x=x) / (
            prior.cdf(high) - prior.cdf(low)
        )
        more = {"variance": [1]} if family == "t" else {}
        found = log_e(family, null, value, n, direction, size, **more)
        assert found == pytest.approx(math.log(mean / likelihood(null)), abs=1e-5)


@pytest.mark.parametrize("z", [-2000, -3, 3, 2000])
@pytest.mark.parametrize(
    ("family", "null", "sd"),
    [("bernoulli", 0.5, 0.5), ("poisson", 4, 2), ("exponential", 2, 2), ("t", 0, 1)],
)
def test_a_billion_observations_give_nearly_the_normal_mixture(family, null, sd, z):
    n, g = 10**9, weight(10**6)
    total, more = round(n * null + z * sd * math.sqrt(n)), {}
    if family == "t":
        total, more = total / n, {"variance": [1]}
    shrunk = z * math.sqrt(n / (n + g))
    expected = (shrunk**2 - math.log1p(n / g)) / 2 + math.log(2) + stats.norm.logcdf(shrunk)
    found = log_e(family, null, total, n, "greater", 10**6, **more)
    assert found == pytest.approx(expected, rel=0.002 if abs(z) < 10 else 0.05)


def zeros(rng, shape):
    return (rng.random(shape) < 0.05) * rng.uniform(0, 10, shape)


RAW = {
    "bernoulli": (lambda rng, shape: rng.random(shape) < 0.03, {"null": 0.03}),
    "poisson": (lambda rng, shape: rng.poisson(0.05, shape), {"null": 0.05}),
    "exponential": (lambda rng, shape: rng.exponential(3, shape), {"null": 3}),
    "normal": (lambda rng, shape: rng.normal(1, 2, shape), {"null": 1, "sd": 2}),
    "t": (lambda rng, shape: rng.normal(1e9, 1, shape), {"null": 1e9}),
    "bounded": (zeros, {"null": 0.25, "range": (0, 10)}),
}


def ever_rejected(values, direction, arm=None, **hypothesis):
    """The share of streams that ever reach 1/E ≤ 0.1, at a look after every observation."""
    K = values.shape[1]
    design = seqbh_cli.design(
        K, procedure="rejective", boundary="anytime:40", direction=direction, **hypothesis
    )
    design.tables[0].upper[:] = math.log(10)  # so that each stream is a test by itself
    rows = long_form(values) if arm is None else long_form(values, arm=arm)
    return np.mean(analysed(rows, design=design)["decision"] == "reject")


@pytest.mark.parametrize("direction", ["greater", "less"])
@pytest.mark.parametrize("family", RAW)
def test_the_level_holds_at_a_look_after_every_observation(family, direction):
    draw, hypothesis = RAW[family]
    values = draw(np.random.default_rng(4), (300, 600))
    level = ever_rejected(values, direction, family=family, **hypothesis)
    assert level <= 0.1 + 2 * math.sqrt(0.09 / 600)


@pytest.mark.parametrize("family", ["normal", "t"])
def test_two_unequal_arms_keep_the_level_and_have_power(family):
    rng = np.random.default_rng(5)
    arm, noise = (rng.random((300, 1)) < 0.15).astype(int), rng.normal(size=(300, 600))
    options = {"family": family, "null": 0, "arms": 2}
    assert 0.01 < ever_rejected(noise, "two-sided", arm, **options) <= 0.1
    assert ever_rejected(noise + 0.8 * arm, "two-sided", arm, **options) > 0.9


@pytest.mark.parametrize(("direction", "times"), [("greater", 3), ("less", 0.2)])
def test_bounded_finds_a_change_in_mostly_zero_data(direction, times):
    rng = np.random.default_rng(6)
    values = (rng.random((1500, 40)) < 0.05 * times) * rng.uniform(0, 10, (1500, 40))
    assert ever_rejected(values, direction, family="bounded", null=0.25, range=(0, 10)) > 0.9


def test_weak_evidence_on_both_sides_is_reported_as_none():
    options = {"family": "normal", "null": 0, "alt": 0.2, "boundary": "anytime:100"}
    assert analysed({"stream": ["a"], "value": [0.1]}, **options)["statistic"][0] == 0


@pytest.mark.parametrize("corr", [0.95, -0.95])
def test_the_bound_for_one_time_holds_under_strong_correlation(corr):
    [row] = seqbh_cli.simulate(
        K=4,
        K0=2,
        family="normal",
        null=0,
        alt=0.5,
        boundary="conservative",
        cov=np.kron([[1, corr], [corr, 1]], [[1, 0.9], [0.9, 1]]),
        reps=4000,
        seed=1,
    ).to_pylist()
    assert (row["fdr_bound_same_time"], row["fnr_bound_same_time"]) == pytest.approx((0.025, 0.1))
    assert 0 < row["fdr"] <= 0.025 and 0 < row["fnr"] <= 0.1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--family bernoulli --null .4 --alt .6", "FDR ≤ 0.051 and FNR ≤ 0.201"),
        ("--family poisson --null 1 --alt 2 --boundary anytime:50", "simultaneous outcomes"),
        (
            "--family t --null 0 --procedure rejective --boundary anytime:50",
            "proved for independent streams",
        ),
        ("--family normal --null 0 --alt 1 --looks 10,20", "examined at the same times"),
    ],
)
def test_the_summary_leads_with_what_is_proved(options, words, scratch):
    assert words in seqbh(f"design --K 10 {options}").err.splitlines()[0]


@pytest.mark.parametrize(
    "options",
    [
        "--family bernoulli --null .4 --alt .6 --crossings remembered",
        "--family normal --null 0 --alt 1 --looks 10,20 --boundary pocock",
        "--family poisson --null 1 --alt 2 --dispersion estimate",
        "--family bernoulli --arms 2 --null 1 --alt 2 --boundary anytime:50",
        "--family z --alt 1 --boundary anytime:50",
    ],
)
def test_nothing_is_called_proved_where_the_proof_does_not_reach(options, scratch):
    result = seqbh(f"design --K 10 {options}")
    assert result.status == 0 and "proved" not in result.err.lower()


def test_refusals_offer_the_way_out(scratch):
    refused("design --K 2 --family t --null 0 --alt 1", 2, "anytime:N")
    write_rows("d.csv", "stream,n,value", [("a", 1, 3), ("a", 2, 6)])
    line = "analyze d.csv --family bounded --range 1,5 --null 3 --alt 4 --boundary anytime:50"
    refused(line, 1, "row 3", "--range 1,5")


def test_a_bounded_test_does_not_depend_on_the_scale():
    values = np.random.default_rng(7).binomial(4, [0.25, 0.9], (400, 2)) / 4
    options = {"family": "bounded", "direction": "two-sided", "boundary": "anytime:50"}
    unit = analysed(long_form(values), range=(0, 1), null=0.25, alt=0.75, **options)
    wide = analysed(long_form(2 * values - 1), range=(-1, 1), null=-0.5, alt=0.5, **options)
    assert wide["decision"].tolist() == ["accept", "reject"]
    assert wide["statistic"] == pytest.approx(unit["statistic"])
