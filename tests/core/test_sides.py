"""Which side's bound counts in the sequential procedure."""

import math

import pytest

from tests.support.commands import seqbh, write_rows

pytestmark = pytest.mark.usefixtures("scratch")


BOUNDS = "--family z --alt .2 --alpha .025 --beta .1 --boundary ld-obf"


def test_a_bound_that_is_met_counts_on_either_side_if_asked():
    write_rows("d.csv", "stream,n,value", [("a", 100, 1.0), ("a", 200, 1.5), ("a", 300, 1.9)])
    line = f"analyze d.csv {BOUNDS} --looks 100,200,300"
    assert seqbh(line).column("decision") == ["undecided"]
    [row] = seqbh(f"{line} --sides boundary").rows
    assert (row["decision"], row["stop_time"]) == ("accept", "300")
    assert float(row["statistic"]) == pytest.approx(1.9 - 0.2 * math.sqrt(300))


def test_the_warning_of_a_short_horizon_gives_both_remedies():
    warning = seqbh(f"design --K 1 {BOUNDS} --looks 80,160,240").err
    assert "about 398" in warning and "about 281 with --sides boundary" in warning
