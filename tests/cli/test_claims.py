"""A summary claims only the bound that holds."""

import math

import pytest

from tests.support.commands import seqbh, write_rows

MEAN = "--family normal --null 0 --procedure rejective --alpha .025"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--rho 1.2 --error-rate fwer", f"FWER ≤ {0.05 * math.exp(1.2):.3g}"),
        ("--rho 1.2", f"FDR ≤ {0.05 * math.exp(1.2):.3g}"),
        ("--rho 1.2 --crossings remembered", "No error rate is guaranteed"),
    ],
)
def test_eased_values_get_only_the_bound_that_they_keep(options, words):
    line = "design --K 5 --family normal --null 0 --alt .3 --procedure rejective"
    summary = seqbh(f"{line} {options}").err
    assert words in summary and "≤ 0.05" not in summary


def test_dependence_that_the_proof_does_not_cover_is_not_claimed():
    rows = [(s, n + lag, f"p{n}", (-1) ** n) for n in range(9) for s, lag in (("a", 0), ("b", 2))]
    write_rows("data.csv", "stream,n,patient,value", rows)
    summary = seqbh(f"analyze data.csv {MEAN} --alt 1 --boundary conservative").err
    assert "only for independent" in summary
    rows = [("a", n, arm, n % 2) for n in range(9) for arm in ("control", "low", "high")]
    write_rows("data.csv", "stream,n,arm,value", rows)
    summary = seqbh(f"analyze data.csv {MEAN} --alt 1 --each-treatment").err
    assert "FDR ≤ 0.025, nominal for independent endpoints with a shared control" in summary
    full = seqbh(f"analyze data.csv {MEAN} --alt 1 --each-treatment --explain a/low").err
    assert "any dependence: FDR ≤ 0.0375" in full and "share a control" in full
