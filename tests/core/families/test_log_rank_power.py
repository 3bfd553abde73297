"""The power of a log-rank test with few events, beside trials that are drawn subject by subject."""

import re

import numpy as np
import pytest
from scipy import stats

from tests.support.commands import seqbh
from tests.support.subjects_over_time import log_rank_trials

pytestmark = pytest.mark.usefixtures("scratch")
TEST = "--K 1 --family logrank --null 1 --procedure rejective --alpha .025"


@pytest.mark.parametrize(("ratio", "events"), [(0.06, 6), (1 / 0.06, 6), (0.2, 15), (0.4, 51)])
def test_simulated_power_is_that_of_raw_trials(ratio, events):
    z = log_rank_trials(np.random.default_rng(1), ratio, [events], 1000, 4000)
    raw = (np.sign(ratio - 1) * z >= stats.norm.isf(0.025)).mean()
    line = f"simulate {TEST} --alt {ratio} --looks {events} --K0 0 --reps 20000 --seed 1 -j 1"
    [row] = seqbh(line).rows
    assert abs(float(row["power"]) - raw) < 3 * np.sqrt(raw * (1 - raw) * (1 / 4000 + 1 / 20000))


def test_the_size_for_a_strong_effect_has_its_binomial_power():
    found = seqbh(f"design {TEST} --alt .06 --looks 1 --power .9 -o plan.json").err
    events = int(re.search(r"at most (\d+) events", found)[1])
    most_treated = np.floor((events - stats.norm.isf(0.025) * np.sqrt(events)) / 2)
    assert stats.binom.cdf(most_treated, events, 0.06 / 1.06) >= 0.9
    assert "approximate" in found and "exact" not in found


def test_many_events_keep_schoenfelds_size_but_it_is_not_called_exact():
    found = seqbh(f"design {TEST} --alt .7 --looks 1 --power .9 -o plan.json").err
    events = np.ceil(4 * ((stats.norm.isf(0.025) + stats.norm.ppf(0.9)) / np.log(0.7)) ** 2)
    assert f"at most {events:.0f} events" in found and "(approximate)" in found
