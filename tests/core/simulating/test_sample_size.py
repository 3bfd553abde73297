"""The size that has a given power."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import seqbh_cli
from tests.support.commands import refused, seqbh
from tests.support.raw_studies import analysed, long_form
from tests.support.studies import quietly

pytestmark = pytest.mark.usefixtures("scratch")


ONE = "design --K 1 --family normal --null 0 --alt .3 --alpha .025 --procedure rejective"


@pytest.mark.parametrize(("boundary", "size"), [("obrien-fleming", 120), ("pocock", 141)])
def test_published_sample_sizes(boundary, size):
    """One look needs ((1.960 + 1.282) / 0.3)² = 116.7."""
    summary = seqbh(f"{ONE} --looks 1,2,3,4,5 --boundary {boundary} --power .9").err
    assert seqbh_cli.load_design("design.json").settings.max_n == size
    assert "0.900 (exact)" in summary and "One look would need 117" in summary


def test_the_size_of_a_binomial_test_is_the_first_tooth_that_reaches_the_power():
    def power(n):
        return stats.binom.sf(stats.binom.isf(0.05, n, 0.2), n, 0.35)

    options = {"family": "bernoulli", "null": 0.2, "alt": 0.35, "boundary": "pocock"}
    design = seqbh_cli.design(1, power=0.8, procedure="rejective", looks=[1], **options)
    assert design.settings.max_n == next(n for n in range(5, 200) if power(n) >= 0.8)


def test_a_simulated_size_has_its_power_on_raw_data_and_is_repeatable():
    options = {"family": "t", "arms": 2, "null": 0, "alt": 1.5, "sd": 2, "procedure": "rejective"}
    line = " ".join(f"--{name} {value}" for name, value in options.items())
    files = [
        seqbh(f"design --K 400 --K0 200 {line} --looks 1,2 --power .8 -o -").out for _ in range(2)
    ]
    Path("d.json").write_text(files[0])
    design, rng = seqbh_cli.load_design("d.json"), np.random.default_rng(5)
    arm, is_real = np.arange(int(design.settings.max_n))[:, None] % 2, np.arange(400) < 200
    found = [
        analysed(long_form(rng.normal(1.5 * arm * is_real, 2), arm=arm), design=design)["decision"]
        for _ in range(8)
    ]
    assert files[0] == files[1]
    assert np.mean(np.array(found)[:, is_real] == "reject") == pytest.approx(0.8, abs=0.035)


def test_the_weakest_streams_are_the_real_effects():
    def size(hypotheses):
        options = {"procedure": "rejective", "looks": [1], "boundary": "pocock", "power": 0.8}
        return quietly(seqbh_cli.design, hypotheses=hypotheses, **options).settings.max_n

    weak, strong = ({"family": "normal", "null": 0, "alt": alt} for alt in (0.25, 2))
    bonferroni = ((stats.norm.isf(0.025) + stats.norm.isf(0.2)) / 0.25) ** 2
    assert size({"a": weak, "b": strong}) == pytest.approx(bonferroni, rel=0.03)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--null .4 --alt .6 --power .99", "Lower --beta"),
        ("--null .4 --alt .6 --power 1", "no size reaches"),
        ("--null .4 --procedure rejective --power .9", "--alt"),
        ("--null .4 --alt .6 --power .5 --max-n 50", "leave out --max-n"),
        ("--null .4 --alt .6 --K0 1", "--power"),
    ],
)
def test_a_power_that_cannot_be_sought_is_refused_with_the_reason(options, words):
    refused(f"design --K 2 --family bernoulli {options}", 2, words)


def test_a_planned_size_needs_a_known_dispersion():
    line = "design --K 2 --family poisson --null 1 --alt 2 --dispersion estimate --power .5"
    refused(line, 2, "--dispersion 2")
