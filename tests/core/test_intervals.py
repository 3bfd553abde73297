"""Intervals and adjusted p-values agree with the decisions, and with their closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support.commands import seqbh
from tests.support.raw_studies import analysed, long_form

K, TIMES = 12, 60
LOOKS = {"looks": [20, 40, 60]}
ARM = np.arange(TIMES)[:, None] % 2


def data(rng, family, arms):
    effect = rng.choice([0, 0, 1, -0.7], K) * (ARM if arms == 2 else np.ones((TIMES, 1)))
    values = {
        "bernoulli": lambda: rng.random(effect.shape) < 0.4 + 0.4 * effect,
        "poisson": lambda: rng.poisson(1 + effect),
        "exponential": lambda: rng.exponential(1 + effect),
        "bounded": lambda: rng.binomial(4, 0.4 + 0.3 * effect) / 4,
        "logrank": lambda: rng.exponential(np.exp(-effect)),
    }.get(family, lambda: rng.normal(effect))()
    rows = long_form(values, arm=ARM) if arms == 2 else long_form(values)
    return rows | ({"event": np.ones(K * TIMES)} if family == "logrank" else {})


TESTS = [
    ("bernoulli", 1, {"null": 0.4, "alt": 0.7}),
    ("poisson", 1, {"null": 1, "alt": 0.4}),
    ("poisson", 1, {"null": 1, "alt": 2, "dispersion": "estimate"}),
    ("exponential", 1, {"null": 1, "alt": 2}),
    ("normal", 1, {"null": 0, "alt": 0.6}),
    ("t", 1, {"null": 0, "alt": 0.6, "direction": "two-sided"}),
    ("bounded", 1, {"null": 0.4, "alt": 0.7, "range": (0, 1)}),
    ("bernoulli", 2, {"null": 1, "alt": 4}),
    ("poisson", 2, {"null": 1, "alt": 2, "direction": "two-sided"}),
    ("t", 2, {"null": 0, "alt": 1, "variances": "robust"}),
    ("logrank", 2, {"null": 1, "alt": 2.5}),
]
PROCEDURES = [
    {"boundary": "anytime:30"},
    {"boundary": "anytime:30", "procedure": "rejective"},
    {"boundary": "conservative", "crossings": "remembered"},
    {"boundary": "ld-obf", "procedure": "rejective", **LOOKS},
]


@pytest.mark.parametrize(("family", "arms", "hypothesis"), TESTS, ids=str)
def test_an_interval_excludes_null_exactly_if_its_stream_is_rejected(family, arms, hypothesis):
    rng, null, seen = np.random.default_rng(1), hypothesis["null"], set()
    is_simple = family in ("bernoulli", "poisson", "exponential", "normal")
    for procedure in PROCEDURES:
        if procedure["boundary"] == "conservative" and (not is_simple or "direction" in hypothesis):
            continue
        if family == "bounded" and "looks" in procedure:
            continue
        result = analysed(data(rng, family, arms), family=family, **hypothesis, **procedure)
        low, high = (
            np.nan_to_num(result[name].astype(float), nan=end)
            for name, end in (("ci_low", -np.inf), ("ci_high", np.inf))
        )
        excludes = low > null if hypothesis["alt"] > null else high < null
        if "direction" in hypothesis:
            excludes = (low > null) | (high < null)
        rejected = result["decision"] == "reject"
        assert (excludes == rejected).all() and (low <= high).all()
        if procedure["boundary"] != "ld-obf":
            assert ((result["p_adjusted"].astype(float) <= 0.05) == rejected).all()
        else:
            assert set(result["p_adjusted"]) == {None}
        seen |= set(result["decision"])
    assert "reject" in seen and len(seen) > 1


def test_a_normal_likelihood_ratio_has_its_closed_form():
    result = analysed(
        data(np.random.default_rng(2), "normal", 1),
        **{"family": "normal", "null": 0, "alt": 0.6, "sd": 1.1, "boundary": "conservative"},
    )
    s = (result["decision"] == "reject").sum()
    reach = 0.3 + math.log(K / (s * 0.05)) * 1.1**2 / (result["n_obs"] * 0.6)
    assert result["ci_low"] == pytest.approx(result["estimate_unadjusted"] - reach)
    assert result["ci_high"] == pytest.approx(result["estimate_unadjusted"] + reach)
    assert result["ci_level"] == pytest.approx(1 - 2 * s * 0.05 / K)


@pytest.mark.parametrize("variances", ["pooled", "welch"])
def test_one_look_gives_students_interval(variances):
    rng = np.random.default_rng(3)
    control, treated = rng.normal(0, 1, 30), rng.normal(0.4, 2, 12)
    rows = {"stream": [0] * 42, "value": [*control, *treated], "time": [1] * 42}
    result = analysed(
        rows | {"arm": [0] * 30 + [1] * 12},
        **{"family": "t", "null": 0, "direction": "two-sided", "variances": variances},
        **{"procedure": "rejective", "looks": [42]},
    )
    expected = stats.ttest_ind(treated, control, equal_var=variances == "pooled")
    found = result["ci_low"][0], result["ci_high"][0]
    assert found == pytest.approx(expected.confidence_interval(), rel=2e-3)


def test_adjusted_p_values_of_one_look_are_benjamini_and_hochbergs():
    p = np.random.default_rng(4).beta(0.2, 2, (1, 40))
    result = analysed(long_form(p), family="pvalue", procedure="rejective")
    assert result["p_adjusted"] == pytest.approx(stats.false_discovery_control(p[0]))
    assert set(result["ci_low"]) == {None}


def test_the_explanation_gives_the_interval():
    line = "analyze {samples}/trial.parquet"
    row = seqbh(line).rows[0]
    limits = f"from {float(row['ci_low']):.4g} to {float(row['ci_high']):.4g}"
    assert limits in seqbh(f"{line} --explain {row['stream']}").out


def test_an_exponential_alt_far_below_null_still_has_an_upper_limit():
    result = analysed(long_form(np.full((20, 1), 2.0)), family="exponential", null=10, alt=4)
    assert result["ci_low"][0] == 0 and 2 < result["ci_high"][0] < 10
