"""A cap must leave the mean room on both sides of each hypothesis."""

import pytest

from tests.support.commands import refused, seqbh, write_rows

LINE = "analyze d.csv --procedure rejective --boundary anytime:50"
BOUNDED = "--family bounded --range 0,10"


@pytest.fixture(autouse=True)
def marks(scratch):
    """Their mean is 6, and 5.5 under a cap of 8."""
    rows = (("s", (3, 4, 7, 10)[n % 4], 0.5) for n in range(400))
    write_rows("d.csv", "stream,value,baskets", rows)


@pytest.mark.parametrize("family", [BOUNDED, "--family t"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--null 6 --cap 5 --direction less", "--null 6"),
        ("--null 6 --cap 6", "--null 6"),
        ("--null 6 --cap 7,9", "--null 6"),
        ("--null 4 --alt 6 --cap 5", "--alt 6"),
    ],
)
def test_a_hypothesis_beyond_the_cap_is_refused(family, options, words):
    refused(f"{LINE} {family} {options}", 2, f"cannot pass {words}", "--cap")


@pytest.mark.parametrize("family", [BOUNDED, "--family t"])
def test_one_within_it_is_about_the_capped_mean(family):
    line = f"{LINE} {family} --cap 8 --direction two-sided"
    assert seqbh(f"{line} --null 5.5").column("decision") == ["continue"]
    assert seqbh(f"{line} --null 7.5").column("decision") == ["reject"]


def test_a_ratio_of_sums_may_lie_beyond_it():
    line = f"{LINE} --family t --denominator-col baskets --cap 8 --null 9"
    assert seqbh(line).column("decision") == ["reject"]
