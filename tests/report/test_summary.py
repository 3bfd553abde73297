"""The notes that `analyze` writes to standard error."""

import shutil
from pathlib import Path

import pytest

from tests.support.commands import seqbh

SAMPLES = Path(__file__).parents[2] / "sample_data"
SMALL = "small.csv --family bernoulli --null .4 --alt .6"
TWO_ARMS = "two_arm.csv --wide --time-col patient --family t --null 0"


@pytest.fixture(autouse=True)
def samples(scratch):
    for name in "small.csv", "two_arm.csv", "trial.parquet", "ab_users.csv":
        shutil.copy(SAMPLES / name, scratch)


@pytest.mark.parametrize(
    ("line", "standing"),
    [
        (SMALL, "proved even if streams' simultaneous outcomes are dependent"),
        (f"{SMALL} --error-rate fwer", "nominal under any dependence"),
        (f"{SMALL} --error-rate fwer --boundary conservative", "proved under any dependence"),
        ("trial.parquet", "proved even if"),
        (f"{TWO_ARMS} --alt 5 --sd 10 --looks 140,280,420", "nominal for independent streams"),
        (f"{TWO_ARMS} --looks final --direction two-sided", "one run only"),
        ("--study study.toml", "large samples"),
    ],
)
def test_a_plain_run_takes_at_most_70_words(line, standing):
    if "--study" in line:
        seqbh("init ab_users.csv")
    result = seqbh(f"analyze {line}")
    assert result.status == 0 and len(result.err.split()) <= 70
    assert result.err.startswith(("Design from", "The arm")) and " streams: " in result.err
    assert result.err.count("Guarantee") == 1 and standing in result.err


def test_explain_adds_the_other_bounds_and_the_conditions():
    brief = seqbh(f"analyze {SMALL}")
    full = seqbh(f"analyze {SMALL} --explain {brief.column('stream')[0]}").err
    worst = f"FDR ≤ {0.05 * (1 + 1 / 2 + 1 / 3):.3g}"
    for words in worst, "It assumes", "alpha = 0.05", "2 rejected, 1 accepted", "Used 82 of 180":
        assert words in full and words not in brief.err
    assert "3 streams: 2 higher, 1 no effect of the planned size." in brief.err
