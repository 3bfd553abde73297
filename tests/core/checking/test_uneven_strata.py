"""Times and strata whose treated shares differ, and what the reader is told of them."""

import warnings

import numpy as np
import pyarrow as pa
import pytest

import seqbh_cli


def analysed(columns, **options):
    options = {"family": "t", "looks": "final", "control": "0"} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        table = pa.table({"stream": ["a"] * len(columns["value"]), **columns})
        return seqbh_cli.Analysis(table, **options)


def in_cells(*sizes):
    """The stratum and arm of each row, from each stratum's controls and treated."""
    cells = np.repeat(np.arange(2 * len(sizes)), np.ravel(sizes))
    return np.divmod(np.random.default_rng(0).permutation(cells), 2)


def ramp(sd):
    """The arms are alike over all times, but the middle time has this sd."""
    time, arm = in_cells((360, 40), (100, 100), (40, 360))
    value = np.random.default_rng(1).normal(0, np.where(time == 1, sd, 1))
    return {"time": time, "arm": arm, "value": value}


@pytest.mark.parametrize("variances", ["pooled", "robust"])
def test_one_variance_for_times_that_differ_has_no_guarantee(variances):
    run = analysed(ramp(4), stratified=True, variances=variances)
    assert "FDR ≤" not in run.guarantee
    [warning] = [each for each in run.warnings if "variances check" in each]
    assert "strata_col" in warning
    # The weights are 36, 50 and 36, and the pooled variance is 0.8 × 1 + 0.2 × 16.
    said = float(warning.split("about ")[1].split()[0])
    assert said == pytest.approx((72 + 50 * 16) / 122 / 4, abs=0.15)
    assert "FDR ≤" in analysed(ramp(1), stratified=True, variances=variances).guarantee


def test_the_times_as_named_strata_mend_it():
    data = ramp(4)
    run = analysed(data | {"period": data["time"]}, strata_col="period", variances="robust")
    assert "FDR ≤" in run.guarantee


def test_one_subject_an_arm_at_each_time_raises_no_alarm():
    time, arm = in_cells(*[(1, 1)] * 100)
    value = np.random.default_rng(1).normal(size=200)
    assert (
        "FDR ≤" in analysed({"time": time, "arm": arm, "value": value}, stratified=True).guarantee
    )


@pytest.mark.parametrize(
    ("column", "options"),
    [
        ("site", {"strata_col": "site"}),
        ("site", {"strata_col": "site", "family": "logrank", "event_col": "event"}),
        ("time", {"stratified": True}),
        (
            "time",
            {
                "stratified": True,
                "look_every": 1,
                "looks": None,
                "boundary": "anytime:99",
                "alt": 1,
                "sd": 1,
            },
        ),
    ],
)
def test_rows_with_no_other_arm_beside_them_are_counted(column, options):
    def summary(*sizes):
        stratum, arm = in_cells(*sizes)
        data = {column: stratum, "arm": arm, "value": np.random.default_rng(1).random(len(arm))}
        data |= {"event": 1 + 0 * arm} if "family" in options else {}
        return str(analysed(data, **options))

    said = summary((20, 20), (160, 0))
    assert "nothing from 160 rows" in said
    assert "Used all" not in said
    assert "only one arm" not in summary((20, 20), (159, 1))


@pytest.mark.parametrize(("shift", "is_opposed"), [(-5, True), (5, False)])
def test_plain_means_that_oppose_the_estimate_are_explained(shift, is_opposed):
    site, arm = in_cells((80, 20), (20, 80))  # the plain difference is 2 + 0.6 × shift
    value = np.random.default_rng(1).normal(shift * site + 2 * arm)
    run = analysed({"site": site, "arm": arm, "value": value}, strata_col="site")
    assert any("go by the estimate" in each for each in run.warnings) == is_opposed


def test_a_split_of_pairs_is_said_to_be_needless():
    time, arm = in_cells(*[(1, 1)] * 10)
    run = analysed({"time": time, "arm": arm, "value": np.arange(20.0)}, paired=True, split=(1, 1))
    [warning] = [each for each in run.warnings if "split" in each]
    assert "every pair" in warning
    assert "arms=2" not in warning


@pytest.mark.parametrize(
    ("values", "decision", "is_said"),
    [([3, 3], "reject", True), ([-3, -3], "accept", False), ([0.5, 3], "reject", False)],
)
def test_only_an_early_rejection_is_said_to_exaggerate(values, decision, is_said):
    data = {"value": np.repeat(values, 10) + np.tile([-1, 1], 10)}
    run = analysed(data, family="normal", sd=1, null=0, alt=1, looks=[10, 20], control=None)
    assert run.table["decision"].to_pylist() == [decision]
    assert ("exaggerate" in run.explain("a")) == is_said
