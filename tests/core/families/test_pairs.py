"""Paired tests, against scipy's tests of the same pairs."""

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import seqbh_cli
from seqbh_cli import Analysis, SeqbhError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ONCE = {"procedure": "rejective", "direction": "two-sided", "paired": True}
ANYTIME = {**ONCE, "boundary": "anytime:100"}


def pairs(control, treated, **columns):
    n = len(control)
    table = {"stream": ["s"] * 2 * n, "arm": ["control"] * n + ["new"] * n, "n": [*range(n)] * 2}
    return pa.table(table | {"value": np.append(control, treated).astype(float)} | columns)


def outcomes(gains, losses, both, neither):
    kind = np.repeat(np.arange(4), [gains, losses, both, neither])
    kind = np.random.default_rng(1).permutation(kind)
    return np.isin(kind, (1, 2)), np.isin(kind, (0, 2))


def scores(n=40):
    rng = np.random.default_rng(2)
    return rng.normal(10, 3, n) + rng.normal([[0], [0.3]], 1, (2, n))


def row(run):
    [only] = run.table.to_pylist()
    return only


@pytest.mark.parametrize(("gains", "losses"), [(24, 6), (1, 9), (3, 0)])
def test_one_look_is_mcnemars_exact_test(gains, losses):
    data = pairs(*outcomes(gains, losses, 200, 100 - gains - losses))
    found = row(Analysis(data, family="bernoulli", looks=[300], **ONCE))
    exact = stats.binomtest(gains, gains + losses)
    assert 2 * stats.norm.sf(found["statistic"]) == pytest.approx(exact.pvalue)
    assert found["decision"] == ("reject" if exact.pvalue < 0.05 else "accept")
    assert (found["n_obs"], found["control_n"], found["treatment_n"]) == (300, 300, 300)
    shares = found["control_value"], found["treatment_value"]
    assert shares == pytest.approx(((200 + losses) / 300, (200 + gains) / 300))
    low = exact.proportion_ci().low
    assert found["ci_low"] == pytest.approx(low / (1 - low), rel=1e-3)
    assert (found["ci_high"] in (None, np.inf)) == (losses == 0)


def test_the_likelihood_ratio_is_that_of_the_discordant_pairs():
    data = pairs(*outcomes(3, 2, 50, 45))
    run = Analysis(data, family="bernoulli", paired=True, alt=3, boundary="conservative")
    assert row(run)["statistic"] == pytest.approx(3 * np.log(1.5) + 2 * np.log(0.5))
    assert row(run)["n_obs"] == 100 and "proved" in run.guarantee


@pytest.mark.parametrize("order", [1, -1])
def test_an_enormous_effect_has_a_finite_statistic(order):
    data = pairs(*[np.zeros(3000), np.ones(3000)][::order])
    found = row(Analysis(data, family="bernoulli", looks=[3000], **ONCE))
    assert stats.norm.logsf(found["statistic"]) == pytest.approx(3000 * np.log(0.5))


def test_paired_t_is_the_test_of_the_differences():
    control, treated = scores()
    found = row(Analysis(pairs(control, treated), family="t", looks=[40], **ONCE))
    expected = stats.ttest_rel(treated, control).confidence_interval()
    assert (found["ci_low"], found["ci_high"]) == pytest.approx(tuple(expected), abs=1e-3)
    means = found["control_value"], found["treatment_value"]
    assert means == pytest.approx((control.mean(), treated.mean()))


def test_a_paired_ratio_has_fiellers_interval():
    control, treated = scores()
    found = row(Analysis(pairs(control, treated), family="t", effect="ratio", looks=[40], **ONCE))
    assert found["estimate_unadjusted"] == pytest.approx(treated.mean() / control.mean())
    for limit in found["ci_low"], found["ci_high"]:
        assert stats.ttest_rel(treated, limit * control).pvalue == pytest.approx(0.05, rel=1e-2)


def test_a_pair_counts_when_it_is_complete_and_the_rest_wait():
    data = pairs([1, 2, 4, 9], [2, 5, 6, np.nan], who=[*"abcd"] * 2, n=[1, 1, 2, 2, 1, 5, 7, 7])
    run = Analysis(data, family="t", subject_col="who", **ANYTIME)
    assert run.trace().select(["n", "n_obs"]).to_pydict() == {
        "n": [1, 5, 7],
        "n_obs": [1, 2, 3],
    }
    assert row(run)["estimate_unadjusted"] == 2 and any(
        "partner" in w and "1 row" in w for w in run.warnings
    )


@pytest.mark.parametrize(("rule", "combine"), [("mean", np.mean), ("sum", np.sum)])
def test_each_look_sees_the_pairs_values_so_far(rule, combine):
    rng = np.random.default_rng(3)
    who, arm, time = rng.integers(12, size=90), rng.integers(2, size=90), np.arange(90) // 9
    value = rng.normal(size=90)
    for until in 2, 5, 9:
        held = [
            [value[(who == s) & (arm == a) & (time <= until)] for a in (0, 1)] for s in range(12)
        ]
        gaps = [combine(b) - combine(a) for a, b in held if len(a) and len(b)]
        [found] = seqbh_cli.analyze(
            *(["s"] * 90, value, time),
            **{"arm": arm, "subject": who, "per_subject": rule, "family": "t", "alpha": 1e-6},
            look_at=list(range(until + 1)),
            **ANYTIME,
        ).to_pylist()
        assert (found["n_obs"], found["estimate_unadjusted"]) == pytest.approx(
            (len(gaps), np.mean(gaps))
        )


def test_each_treatment_is_paired_with_the_control():
    control, treated = scores()
    other = pairs(control, treated + 1, arm=["control"] * 40 + ["other"] * 40)[40:]
    data = pa.concat_tables([pairs(control, treated), other])
    run = Analysis(data, family="t", each_treatment=True, looks=[40], **ONCE)
    gap = (treated - control).mean()
    assert run.table["estimate_unadjusted"].to_pylist() == pytest.approx([gap, gap + 1])


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"who": [*"aabb"] * 2}, {"subject_col": "who"}, "already has a row in this arm"),
        ({"n": [1, 1, 2, 3] * 2}, {}, "already has a row at this time"),
        ({"who": [*"abcd"] * 2}, {"subject_col": "who", "paired": False}, "give `paired`"),
        ({}, {"time_col": "none"}, "have neither"),
        ({"size": [5] * 8}, {}, "two single observations"),
        ({}, {"family": "poisson"}, "serves only"),
        ({}, {"variances": "robust"}, "does not go with"),
        ({}, {"family": "bernoulli", "effect": "ratio"}, "discordant pairs"),
        ({}, {"cumulative": True}, "lost their pairs"),
    ],
)
def test_what_cannot_be_paired_is_refused(columns, options, words):
    with pytest.raises(SeqbhError, match=words):
        Analysis(pairs([0, 1, 1, 1], [1] * 4, **columns), **{"family": "t", **ANYTIME, **options})


def test_only_data_that_look_paired_draw_a_pointer():
    def points(data, family="t"):
        run = Analysis(data, family=family, **ANYTIME | {"paired": False})
        return any("give `paired`" in each for each in run.warnings)

    control, treated = scores()
    noise = np.random.default_rng(4).normal(size=(2, 200))
    assert points(pairs(control, treated)) and points(pairs(*outcomes(24, 6, 200, 70)), "bernoulli")
    assert not points(pairs(*noise)) and not points(pairs(*noise + np.arange(200) / 10))
    assert not points(pairs(control, treated, n=np.tile(np.arange(40), 2).astype("M8[D]")))
    assert not points(pairs(control, treated).rename_columns(["stream", "arm", "date", "value"]))
    assert not points(pairs(control.round(), treated.round(), size=[99] * 80), "bernoulli")


@pytest.mark.parametrize("corr", [None, 0.5])
def test_simulated_power_is_that_of_the_exact_test_and_a_design_keeps_its_pairs(tmp_path, corr):
    plan = {"family": "bernoulli", "alt": 3, "discordant": 0.1, "procedure": "rejective"}
    design = seqbh_cli.design(1, paired=True, looks=[200], boundary="pocock", **plan)
    seqbh_cli.save_design(design, tmp_path / "design.json")
    design = seqbh_cli.load_design(tmp_path / "design.json")
    [found] = seqbh_cli.simulate(design, K0=[0], corr=corr, reps=20_000, seed=1, jobs=1).to_pylist()
    m = np.arange(201)
    exact = stats.binom.pmf(m, 200, 0.1) @ stats.binom.sf(stats.binom.isf(0.05, m, 0.5), m, 0.75)
    assert found["power"] == pytest.approx(exact, abs=0.012)
    assert (
        row(Analysis(pairs(*outcomes(24, 6, 100, 70)), design=design))["estimate_unadjusted"] == 4
    )
