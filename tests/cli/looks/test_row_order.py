"""Two arms with no time column."""

import numpy as np

import seqbh_cli
from tests.support.commands import seqbh, write_rows
from tests.support.studies import quietly


def test_appending_rows_changes_no_decision_when_unequal_arms_interleave():
    rng, compared = np.random.default_rng(6), 0
    test = {"family": "normal", "null": 0, "alt": 1}
    for _ in range(40):
        arm, value = rng.random(120) < 0.75, rng.normal(size=120)
        short, whole = (
            quietly(seqbh_cli.analyze, ["a"] * n, value[:n], arm=arm[:n], **test) for n in (40, 120)
        )
        compared += short[0]["decision"] != "continue"
        assert short[0]["decision"] == "continue" or short == whole
        assert whole[0]["stop_time"] in (None, whole[0]["n_obs"])
    assert compared > 20


def test_only_a_file_sorted_by_arm_is_paired_by_position():
    rows = [("a", arm, 2 * (arm == "drug")) for _ in range(9) for arm in ("control", "drug")]
    for arranged, is_paired in (rows, False), (sorted(rows), True):
        write_rows("data.csv", "stream,arm,value", arranged)
        result = seqbh("analyze data.csv --family normal --null 0 --alt 2 --alpha .1")
        # The log-likelihood ratio is 2 n₀n₁/(n₀ + n₁), and B is log 8: 3 + 2 subjects, or 3 pairs.
        assert result.column("stop_time") == ["3" if is_paired else "5"]
        assert ("paired by position" in result.err) == is_paired
