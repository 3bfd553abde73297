"""Strata that last. The figures are from statsmodels 0.15.0: survdiff, StratifiedTable and OLS."""

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

from seqbh_cli import Analysis, SeqbhError, design
from tests.support.strata_data import trial

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PLAN = {"procedure": "rejective", "direction": "two-sided", "alpha": 1e-9, "time_col": "entry"}
PLAN |= {"boundary": "ld-obf", "max_n": 1000, "strata_col": ["risk", "site"]}
SURVIVAL = {"family": "logrank", "value_col": "days", "event_col": "event"}
SCORES = {"family": "t", "value_col": "score"}


def run(columns=None, **options):
    return Analysis(
        pa.table({"stream": ["s"] * 300, **trial(), **(columns or {})}), **PLAN | options
    )


def two_looks(**options):
    return run(look_at=[20, 1000], **options).trace()["statistic"].to_pylist()


def test_the_log_rank_test_at_each_look():
    assert two_looks(**SURVIVAL) == pytest.approx([1.0762984049, 3.0573650177])


def test_a_stratified_trial_has_a_report(tmp_path):
    run(look_at=[1000], **SURVIVAL).report(tmp_path / "report.html")
    assert "hazard ratio" in (tmp_path / "report.html").read_text()


def test_a_design_that_was_made_without_strata_serves_them():
    plan = {name: PLAN[name] for name in PLAN.keys() - {"time_col", "strata_col"}}
    found = two_looks(design=design(1, family="logrank", **plan), **SURVIVAL)
    assert found == two_looks(**SURVIVAL)


def test_means_are_compared_as_by_least_squares():
    p = 2 * stats.norm.sf(two_looks(**SCORES))
    assert p == pytest.approx([0.0033703983743, 0.0034751524900])
    assert run(**SCORES).table["estimate_unadjusted"].to_pylist() == pytest.approx(
        [0.4327472521856]
    )


def test_odds_are_compared_as_by_mantel_and_haenszel():
    cured = {"family": "bernoulli", "value_col": "cured"}
    assert two_looks(**cured) == pytest.approx([1.50048, 2.30330], rel=2e-3)  # held back for skew
    assert run(**cured).table["estimate_unadjusted"].to_pylist() == pytest.approx([1.9031193857772])


@pytest.mark.parametrize("test", [SCORES, {"family": "poisson", "value_col": "days"}])
def test_with_stratified_each_stratum_of_each_time_stands_alone(test):
    period = {"entry": trial()["entry"] // 10}
    within_times = run(period, stratified=True, **test).table
    crossed = run(
        period | {"period": period["entry"]}, strata_col=["risk", "site", "period"], **test
    )
    for name in "estimate_unadjusted", "statistic":
        assert within_times[name].to_pylist() == pytest.approx(crossed.table[name].to_pylist())


def test_a_missing_stratum_is_an_error():
    with pytest.raises(SeqbhError, match=r"risk.*no stratum"):
        run({"risk": [None, *trial()["risk"][1:].tolist()]}, **SCORES)


def test_allocation_is_checked_within_strata():
    late = np.arange(300) >= 150
    treated = np.random.default_rng(1).random(300) < np.where(late, 0.8, 0.2)
    columns = {"arm": np.where(treated, "treated", "control"), "late": late}
    plain = run(columns, strata_col=None, **SURVIVAL).warnings
    assert any("allocation" in each and "strata_col" in each for each in plain)
    assert not any("allocation" in w for w in run(columns, strata_col="late", **SURVIVAL).warnings)


def test_a_sum_is_its_subjects_rows_in_the_stratum_of_the_first():
    whole = trial()
    halves = {name: np.tile(column, 2) for name, column in whole.items()}
    halves |= {"stream": ["s"] * 600, "who": np.tile(np.arange(300), 2)}
    halves["score"] = np.append(whole["score"] - whole["days"], whole["days"])
    halves["entry"][300:] += 7
    halves["risk"][300:] = "low"
    summed = run(halves, subject_col="who", per_subject="sum", boundary="anytime", **SCORES)
    assert summed.table["estimate_unadjusted"].to_pylist() == pytest.approx([0.4327472521856])
    assert summed.table["n_obs"].to_pylist() == [300]
    assert any("A subject with no row is not counted" in each for each in summed.notes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"family": "poisson", "value_col": "days"}, "no poisson observation"),
        ({**SCORES, "arm_col": "none", "null": 0}, "still grows"),
    ],
)
def test_sums_are_refused_where_their_growth_would_mislead(options, words):
    with pytest.raises(SeqbhError, match=words):
        who = {"who": np.arange(300) % 20 * 2 + (trial()["arm"] == "control")}
        run(who, subject_col="who", per_subject="sum", strata_col=None, **options)
