"""Ratios of t whose values are all 0, or whose estimate is negative."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from scipy.special import ndtri, stdtrit

import seqbh_cli

pytestmark = [pytest.mark.usefixtures("scratch"), pytest.mark.filterwarnings("ignore::UserWarning")]
N = 200
NOISE = ndtri((np.arange(N) * 77 % N + 0.5) / N)  # normal scores, shuffled
PAIRED = {"paired": True}


def ratio_of(control, treated, **options):
    data = {
        "stream": ["profit"] * 2 * N,
        "n": np.tile(np.arange(N), 2),
        "arm": ["control"] * N + ["treatment"] * N,
        "value": np.concatenate([control, treated]),
    }
    options = {"family": "t", "effect": "ratio", "looks": "final"} | options
    return seqbh_cli.Analysis(pa.table(data), **options)


@pytest.mark.parametrize("ratio", [0.0, 0.3, 1.0])
def test_subjects_who_all_have_one_ratio_give_no_statistic(ratio):
    # At a true rate of .002, these 90 sessions have no click in 84% of studies.
    sessions = np.tile([4.0, 5.0, 6.0], 6)
    data = pa.table({"stream": ["ctr"] * 18, "value": ratio * sessions, "sessions": sessions})
    run = seqbh_cli.Analysis(
        data,
        **{"family": "t", "denominator_col": "sessions", "null": 0.002, "direction": "two-sided"},
        **{"procedure": "rejective", "boundary": "anytime:100"},
    )
    [row] = run.table.to_pylist()
    assert (row["decision"], row["statistic"]) == ("continue", None)
    assert any("all its subjects have the same ratio" in each for each in run.warnings)


@pytest.mark.parametrize("options", [{"variances": "welch"}, {"variances": "robust"}, PAIRED])
def test_no_treated_buyer_does_not_rule_out_every_ratio(options):
    control = (np.arange(N) % 20 == 0) * 7.0
    [row] = ratio_of(control, np.zeros(N), direction="less", **options).table.to_pylist()
    t = control.mean() / control.std(ddof=1) * np.sqrt(N)
    assert row["decision"] == "reject"
    assert row["ci_high"] == pytest.approx((stdtrit(N - 1, 0.95) / t) ** 2, rel=1e-6)
    # Given ten buyers in all, the exact limit of the ratio r has (1 + r)^−10 = .05.
    assert row["ci_high"] == pytest.approx(0.05**-0.1 - 1, abs=0.1)


@pytest.mark.parametrize("options", [{}, PAIRED])
def test_a_profit_that_turns_into_a_loss_is_opposite(options):
    run = ratio_of(1 + NOISE, NOISE[::-1] - 1, direction="greater", fail_on="opposite", **options)
    [row] = run.table.to_pylist()
    assert row["estimate_unadjusted"] == pytest.approx(-1)
    assert (row["side"], row["ci_low"], row["ci_high"]) == ("lower", None, 0)
    assert run.failed == ["opposite"]
    run.report("report.html")
    assert "200% lower" in Path("report.html").read_text(encoding="utf-8")


def test_a_slightly_negative_ratio_has_fiellers_upper_limit():
    run = ratio_of(1 + NOISE, NOISE[::-1] - 0.02, direction="two-sided")
    [row] = run.table.to_pylist()
    q = stdtrit(2 * N - 2, 0.975) ** 2 * NOISE.var(ddof=1) / N  # (−.02 − r)² = q(1 + r²)
    assert row["ci_high"] == pytest.approx(np.roots([1 - q, 0.04, 0.02**2 - q]).max(), rel=1e-6)
    assert (row["side"], row["ci_low"]) == ("lower", None)
