"""One look at a finished table is the textbook procedure on the textbook tests."""

import numpy as np
import pytest
from scipy import stats

from tests.support.commands import refused, seqbh, write_rows

T_TESTS = "--family t --null 0 --looks final"


def numbers(result, name):
    return np.array([cell or "nan" for cell in result.column(name)], dtype=float)


def holm(p):
    ranked = np.sort(p) * np.arange(len(p), 0, -1)
    return np.array([min(ranked[np.sort(p) <= each].max(), 1) for each in p])


def agrees(result, adjusted, null, direction=None):
    rejected = np.array(result.column("decision")) == "reject"
    assert 0 < rejected.sum() < len(rejected)
    assert (rejected == (adjusted <= 0.05)).all()
    assert numbers(result, "p_adjusted") == pytest.approx(adjusted, rel=1e-7, abs=1e-300)
    above, below = numbers(result, "ci_low") > null, numbers(result, "ci_high") < null
    excludes = {"greater": above, "less": below, "two-sided": above | below}
    assert direction is None or (excludes[direction] == rejected).all()


def two_arms(least):
    rng = np.random.default_rng(1)
    sizes = rng.choice([least, 3, 4, 7, 12, 40], (150, 2)).clip(least)
    effects = rng.choice([0, 0, -3, 2, 5], len(sizes))
    arms = [
        (rng.normal(0, 1, control), rng.normal(effect, 1.5, treated))
        for (control, treated), effect in zip(sizes, effects, strict=True)
    ]
    rows = [
        (f"s{stream}", rng.integers(1, 9), label, value)
        for stream, both in enumerate(arms)
        for label, values in zip(("control", "treatment"), both, strict=True)
        for value in values
    ]
    write_rows("d.csv", "stream,time,arm,value", rows)
    return arms


@pytest.mark.parametrize("direction", ["two-sided", "less"])
@pytest.mark.parametrize("variances", ["pooled", "welch"])
def test_it_is_bh_or_holm_on_the_t_tests(variances, direction):
    tests = [
        stats.ttest_ind(treated, control, equal_var=variances == "pooled", alternative=direction)
        for control, treated in two_arms(2)
    ]
    p = np.array([test.pvalue for test in tests])
    line = f"analyze d.csv {T_TESTS} --variances {variances} --direction {direction}"
    result = seqbh(line)
    agrees(result, stats.false_discovery_control(p), 0, direction)
    if direction == "two-sided":
        level = numbers(result, "ci_level")[0]
        limits = [test.confidence_interval(level).low for test in tests]
        assert numbers(result, "ci_low") == pytest.approx(limits, rel=1e-6)
    agrees(seqbh(f"{line} --error-rate fwer"), holm(p), 0)
    by = stats.false_discovery_control(p, method="by")
    agrees(seqbh(f"{line} --dependence arbitrary"), by, 0, direction)


@pytest.mark.parametrize(
    ("family", "null", "law"),
    [("bernoulli", 0.2, stats.binom), ("poisson", 0.2, lambda n, rate: stats.poisson(n * rate))],
)
def test_counts_have_their_exact_tails(family, null, law):
    counts = [(0, 5), (1, 5), (5, 5), (9, 20), (3, 90), (20, 100), (31, 100), (90_000, 100_000)]
    write_rows("d.csv", "stream,value,size", [(f"s{k}", *each) for k, each in enumerate(counts)])
    above = np.array([law(n, null).sf(x - 1) for x, n in counts])
    below = np.array([law(n, null).cdf(x) for x, n in counts])
    line = f"analyze d.csv --family {family} --null {null} --looks final"
    agrees(seqbh(line), stats.false_discovery_control(above), null, "greater")
    both = np.minimum(2 * np.minimum(above, below), 1)
    result = seqbh(f"{line} --direction two-sided")
    agrees(result, stats.false_discovery_control(both), null, "two-sided")
    assert "one run only" in result.err


def test_survival_times_meet_the_log_rank_test_of_all_follow_up():
    rng = np.random.default_rng(2)
    times, events = rng.exponential([[9], [6]], (2, 150)), rng.integers(0, 2, (2, 150))
    rows = [
        ("a", rng.integers(30), label, *each)
        for label, *arm in zip(("control", "treatment"), times, events, strict=True)
        for each in zip(*arm, strict=True)
    ]
    write_rows("d.csv", "stream,time,arm,value,event", rows)
    control, treated = map(stats.CensoredData.right_censored, times, events == 0)
    result = seqbh("analyze d.csv --family logrank --event-col event --looks final")
    assert numbers(result, "n_obs") == [events.sum()]
    # Its z is held back a little where the score is skewed.
    assert (
        0.97
        < numbers(result, "statistic")[0] / stats.logrank(treated, control).statistic
        <= 1 + 1e-9
    )


def test_an_early_crossing_does_not_count_unless_the_data_are_cut_there():
    values = [3.0, 3.1, 2.9, -3.0, -3.1, -2.9]
    write_rows("d.csv", "stream,time,value", [("a", *each) for each in enumerate(values, 1)])
    assert seqbh(f"analyze d.csv {T_TESTS}").column("decision") == ["accept"]
    cut = seqbh(f"analyze d.csv {T_TESTS} --look-at 3")
    assert (cut.column("decision"), cut.column("n_obs")) == (["reject"], ["3"])


def test_a_saved_design_keeps_it():
    two_arms(2)
    seqbh(f"design -K 150 --arms 2 {T_TESTS} -o plan.json")
    assert seqbh("analyze d.csv --design plan.json").rows == seqbh(f"analyze d.csv {T_TESTS}").rows


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--procedure sequential", "FNR"),
        ("--beta .1", "FNR"),
        ("--max-n 9", "--max-n"),
        ("--boundary pocock", "--boundary"),
        ("--follow -K 2", "--follow"),
        ("--look-every 2", "single look"),
        ("--look-at 1,2", "single look"),
    ],
)
def test_what_needs_a_plan_or_more_looks_is_refused(more, words):
    write_rows("d.csv", "stream,time,value", [("a", 1, 1.0), ("a", 2, 2.0)])
    refused(f"analyze d.csv {T_TESTS} {more}", 2, words)


def test_final_with_no_horizon_points_to_it():
    write_rows("d.csv", "stream,value", [("a", 1.0), ("a", 2.0)])
    line = "analyze d.csv --null 0 --procedure rejective --final"
    refused(f"{line} --family t", 2, "--looks final")
    assert "--looks final" in seqbh(f"{line} --family normal --alt 1").err
