"""Variances that differ between strata, and arms too small to show their own."""

import warnings

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import seqbh_cli


def finished(columns, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return seqbh_cli.Analysis(
            pa.table(columns), family="t", looks="final", control="0", **options
        )


def in_strata(sd):
    """A small even stratum with this sd, and a large one of which few are treated."""
    rng = np.random.default_rng(0)
    cells = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [50, 50, 580, 20], axis=0)
    site, arm = rng.permutation(cells).T
    value = rng.normal(0.5 * arm, np.where(site, 1, sd))
    return {"stream": ["a"] * len(arm), "site": site, "arm": arm, "value": value}


def test_welch_in_strata_adds_up_the_variances_of_the_cells():
    data = in_strata(5)
    cells = [
        [data["value"][(data["site"] == s) & (data["arm"] == a)] for a in (0, 1)] for s in (0, 1)
    ]
    n, mean, variance = (
        np.array([[measure(each) for each in site] for site in cells])
        for measure in (len, np.mean, stats.tvar)
    )
    weight = n.prod(axis=1) / n.sum(axis=1)
    parts = weight[:, None] ** 2 / n
    t = weight @ (mean[:, 1] - mean[:, 0]) / np.sqrt((parts * variance).sum())
    of_arms = parts.sum(axis=0) ** 2 / (parts**2 / (n - 1)).sum(axis=0)
    freedom = (parts * variance).sum() ** 2 / ((parts * variance).sum(axis=0) ** 2 / of_arms).sum()
    [row] = finished(data, strata_col="site", variances="welch").table.to_pylist()
    assert row["p_adjusted"] == pytest.approx(stats.t.sf(t, freedom), rel=1e-7)


@pytest.mark.parametrize(("sd", "failed"), [(5, "variances"), (1, "")])
def test_one_variance_for_strata_that_differ_has_no_guarantee(sd, failed):
    run = finished(in_strata(sd), strata_col="site")
    assert (run.table["checks"][0].as_py() or "") == failed
    assert ("FDR ≤" in run.guarantee) == (not failed)


def test_welch_with_a_tiny_arm_against_a_large_one_has_no_guarantee():
    sizes = {"tiny": (30, 3), "even": (3, 3), "enough": (30, 5)}
    arm = np.concatenate([np.repeat([0, 1], each) for each in sizes.values()])
    stream = np.repeat(list(sizes), [sum(each) for each in sizes.values()])
    data = {"stream": stream, "arm": arm, "value": np.random.default_rng(0).normal(size=len(arm))}
    run = finished(data, variances="welch")
    assert [each or "" for each in run.table["checks"].to_pylist()] == ["variances", "", ""]
    assert "FDR ≤" not in run.guarantee
    in_one_stratum = finished(data | {"site": 0 * arm}, variances="welch", strata_col="site")
    assert in_one_stratum.table["statistic"].is_null().to_pylist() == [True, True, False]


def test_a_sorted_finished_table_is_told_that_its_decisions_stand():
    rng = np.random.default_rng(0)
    arm = rng.integers(2, size=600)
    value = rng.normal(arm)
    order = np.argsort(value)
    data = {"stream": ["a"] * len(arm), "arm": arm, "value": value}
    in_order = finished({name: np.take(each, order) for name, each in data.items()})
    failures = [each for each in in_order.warnings if "check fails" in each]
    assert failures
    assert all("decisions stand" in each and "stratified" not in each for each in failures)
    shuffled = finished(data)
    assert "FDR ≤" in shuffled.guarantee
    z = [run.table["statistic"][0].as_py() for run in (in_order, shuffled)]
    assert z[0] == pytest.approx(z[1])
