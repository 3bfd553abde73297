"""Options and tables that may not be what was meant."""

import math

import pytest

from tests.support.commands import COIN, seqbh, write_rows

MEAN = "--family normal --null 0 --procedure rejective --alpha .025"


def test_a_listing_of_ones_draws_a_warning():
    write_rows("data.csv", "stream,n,value", [("rash", n, 1) for n in range(12)])
    assert "listing of events" in seqbh(f"analyze data.csv {COIN}").err
    assert "listing" not in seqbh(f"analyze {{samples}}/small.csv {COIN}").err


def test_an_option_given_twice_draws_a_warning_only_if_it_differs():
    assert "--alpha is given as 0.1 and as 0.01" in seqbh("design -K 2 --alpha .1 --alpha=.01").err
    assert "Warning" not in seqbh("design -K 2 --alpha .1 --alpha 0.10 -q -q").err


def test_the_weak_default_of_t_draws_a_warning():
    line = "design --K 2 --family t --null 0 --procedure rejective"
    assert "little power" in seqbh(f"{line} --max-n 12").err
    assert "little power" not in seqbh(f"{line} --looks 6,12").err


def test_a_null_too_small_for_a_float_is_refused():
    result = seqbh("analyze {samples}/small.csv --family bernoulli --null 1e-320 --alt .5")
    assert result.status == 2 and "--null" in result.err


def test_a_summary_that_was_loaded_twice_draws_a_warning():
    rows = [("a", day, 500, 0.01 * day, 1.5) for day in (1, 2, 3)]
    line = f"analyze data.csv {MEAN} --alt 1 --mean-col mean --variance-col v"
    write_rows("data.csv", "stream,n,size,mean,v", [*rows, ("a", 2, 500, 0.03, 1.5)])
    assert "loaded twice" not in seqbh(line).err
    write_rows("data.csv", "stream,n,size,mean,v", [*rows, rows[1]])
    assert "loaded twice" in seqbh(line).err


def test_a_listings_real_arm_sizes_replace_the_planned_ratio():
    hypothesis = "--family poisson --null 1 --alt 3 --procedure rejective --K 2"
    seqbh(f"design {hypothesis} --arms 2 --exposure-ratio 1 -o plan.json")
    write_rows("data.csv", "stream,n,arm", [("rash", n, "drug") for n in range(4)])
    line = "analyze data.csv --events --arm-size placebo=100 --arm-size drug=50 --design plan.json"
    [statistic] = seqbh(line).column("statistic")
    assert float(statistic) == pytest.approx(4 * math.log((1.5 / 2.5) / (0.5 / 1.5)))


@pytest.mark.parametrize("remark", ["3.5-5.0 mmol/L", "5 3", "7"])
def test_a_range_that_is_only_a_remark_changes_nothing(remark):
    write_rows("data.csv", "stream,n,value", [("a", n, 1.5) for n in range(9)])
    write_rows("table.csv", "stream,alt,range", [("a", 1, remark)])
    expected = seqbh(f"analyze data.csv {MEAN} --alt 1").rows
    assert seqbh(f"analyze data.csv {MEAN} --hypotheses table.csv").rows == expected
    bounded = "--family bounded --null 1.2 --boundary anytime:9 --hypotheses table.csv"
    assert "--range" in seqbh(f"analyze data.csv {bounded}").err


def test_a_range_that_cannot_be_read_is_located_and_refused_for_bounded():
    write_rows("data.csv", "stream,n,value", [("a", 1, 1.5)])
    write_rows("table.csv", "stream,family,null,alt,range", [("a", "bounded", 1, 2, "0-10")])
    result = seqbh("analyze data.csv --boundary anytime:9 --hypotheses table.csv")
    assert result.status == 1 and "row 2, column 'range'" in result.err
