"""The quick ways to a power agree with simulating every stream at every size."""

import math

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from seqbh_cli import design
from seqbh_cli.core.simulating import effort
from seqbh_cli.core.simulating.parallel import Replications
from seqbh_cli.core.simulating.scenario import Scenario
from seqbh_cli.core.simulating.simulation import Estimate, simulate
from seqbh_cli.core.simulating.stand_ins import power_of
from tests.support.commands import refused, seqbh

NORMAL = {"family": "normal", "null": 0, "alt": 0.4}


@pytest.mark.filterwarnings("ignore:The horizon")
@pytest.mark.parametrize(
    "settings",
    [
        {"procedure": "rejective", "boundary": "pocock", "looks": [10, 20]},
        {"procedure": "rejective", "boundary": "ld-obf", "max_n": 6},
        {"beta": 0.5, "max_n": 30},
        {"beta": 0.5, "max_n": 30, "crossings": "remembered"},
        {"beta": 0.5, "max_n": 30, "error_rate": "fwer"},
    ],
)
def test_stand_ins_have_the_power_of_the_stream_itself(settings):
    """At these high levels the other streams move a stream's power by far more than its error."""
    scenario = Scenario(design(K=6, alpha=0.4, **NORMAL, **settings), np.array([0.4] * 3 + [0] * 3))
    plain = Estimate.of(simulate(scenario, Replications(15_000, 1, jobs=1)).studies.power)
    quick = power_of(scenario, 1, Replications(4000, 2, jobs=1), each=10)
    assert quick.se < 0.005
    assert abs(quick.value - plain.value) < 4 * math.hypot(quick.se, plain.se)


def test_stand_ins_give_the_power_of_bh_with_two_streams():
    """The real effect needs α/2, or α if the true null reaches α too."""
    made = design(K=2, alpha=0.4, procedure="rejective", boundary="pocock", looks=[10], **NORMAL)
    strict, mild = (ndtr(0.4 * math.sqrt(10) + ndtri(level)) for level in (0.2, 0.4))
    found = power_of(Scenario(made, np.array([0.4, 0])), 0, Replications(10_000, 1, jobs=1), 30)
    assert abs(found.value - (0.6 * strict + 0.4 * mild)) < 4 * found.se < 0.006


@pytest.mark.usefixtures("scratch")
def test_a_long_anytime_design_is_sized_a_little_on_the_safe_side():
    line = "design --K 1 --family normal --null 0 --procedure rejective --power .9"

    def size(options):
        said = seqbh(f"{line} {options} -o - ").err
        return int(said.split("at most ")[1].split()[0].replace(",", "")), "100 looks" in said

    # In units of 1/alt² the two are one problem, and the first is exact with a look at each size.
    every_size, is_coarse = size("--alt .2 --boundary anytime:100")
    assert not is_coarse
    long, is_coarse = size("--alt .002 --boundary anytime:1000000")
    assert is_coarse
    assert 1 <= long / (10_000 * every_size) < 1.03


@pytest.mark.usefixtures("scratch")
def test_a_design_that_cannot_be_drawn_in_groups_is_refused_before_any_simulation(monkeypatch):
    monkeypatch.setattr(Scenario, "draws_groups", False)
    monkeypatch.setattr(Replications, "run", None)
    line = "design --K 5 --family t --null 0 --alt .03 --procedure rejective --power .9"
    assert ((ndtri(0.99) + ndtri(0.9)) / 0.03) ** 2 < effort.MOST_STEPS  # one look's size
    refused(f"{line} --boundary anytime:10000", 2, "too large to simulate")
