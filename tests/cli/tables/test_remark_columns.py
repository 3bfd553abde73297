"""Release 1.0.0 ignored the columns that now refine a test, so a table may hold them as remarks."""

import pytest

import seqbh_cli
from tests.support.commands import COIN, refused, seqbh, write_rows

STREAMS = "checkout", "search", "signup"
ANALYZE = "analyze {samples}/small.csv -q"


def table(**columns):
    rows = zip(STREAMS, *(cells.split("|") for cells in columns.values()), strict=True)
    write_rows("h.csv", ",".join(["stream", *columns]), rows)
    return "--hypotheses h.csv"


@pytest.mark.parametrize(
    "columns",
    [
        {"dispersion": "high|high|low"},
        {"dispersion": "2|0.5|2"},  # numbers, but not all of them possible
        {"dispersion": "estimate|unknown|"},
        {"dispersion": "2|2|2", "Dispersion": "3|3|3"},
        {"variances": "equal|equal|unequal"},
        {"variances": "welch||"},  # which bernoulli has no use for
        {"stratified": "by site|no|no"},
        {"stratified": "yes|yes|no"},
        {"exposure_ratio": "2:1|1:1|1:1"},
        {"exposure_ratio": "2|1|0"},
        {"range": "adults||"},
        {"dispersion": "0|0|0", "variances": "a|b|c", "stratified": "1|1|1"},
    ],
)
@pytest.mark.parametrize("command", [ANALYZE, "design -o - -q"])
def test_a_column_that_cannot_serve_is_passed_over_with_a_warning(command, columns):
    expected = seqbh(f"{command} {COIN} {table()}")
    result = seqbh(f"{command} {COIN} {table(**columns)}")
    assert (result.status, result.out) == (0, expected.out)
    [warning] = result.err.splitlines()
    assert "not used" in warning and all(repr(name) in warning for name in columns)


def test_a_saved_design_without_the_refinement_is_still_followed():
    seqbh(f"design {COIN} {table()} -o plan.json")
    expected = seqbh(f"{ANALYZE} --design plan.json")
    result = seqbh(f"{ANALYZE} --design plan.json {table(dispersion='2|2|2')}")
    assert result.rows == expected.rows and "'dispersion' is not used" in result.err


def test_a_column_that_serves_is_used_and_announced():
    expected = seqbh(f"{ANALYZE} {COIN} {table()} --dispersion 2")
    assert expected.rows != seqbh(f"{ANALYZE} {COIN}").rows and not expected.err
    for remark in {}, {"variances": "equal||"}:
        result = seqbh(f"{ANALYZE} {COIN} {table(dispersion='2|2|2', **remark)}")
        assert result.rows == expected.rows
        assert result.err.count("The column 'dispersion' of h.csv sets --dispersion") == 1


def test_a_column_that_changes_nothing_draws_no_word():
    assert not seqbh(f"{ANALYZE} {COIN} {table(dispersion='1|1|1', stratified='no|no|')}").err


def test_another_fault_is_not_blamed_on_the_column():
    result = seqbh(f"{ANALYZE} {COIN} {table(dispersion='2|2|2', null='.4|7|.4')}")
    assert result.status != 0 and "--null" in result.err and "not used" not in result.err


def test_an_option_or_a_keyword_is_never_a_remark():
    refused(f"{ANALYZE} {COIN} {table()} --variances welch", 2, "--variances serves only")
    with pytest.raises(seqbh_cli.SeqbhError, match="at least 1"):
        seqbh_cli.design(family="poisson", null=1, alt=2, hypotheses={"a": {"dispersion": 0.5}})


@pytest.mark.parametrize("cell", ["2", "high"])
def test_a_data_file_never_refines_its_test(cell):
    header = "stream,n,value,family,null,alt"
    rows = [("a", n, n % 4 > 0, "bernoulli", 0.4, 0.6) for n in range(1, 40)]
    write_rows("d.csv", header, rows)
    expected = seqbh("analyze d.csv")
    remarks = "dispersion,variances,stratified,exposure_ratio,range"
    write_rows("d.csv", f"{header},{remarks}", [(*row, *[cell] * 5) for row in rows])
    assert seqbh("analyze d.csv").rows == expected.rows
