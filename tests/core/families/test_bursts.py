"""An estimated dispersion within times, where one arm's events come in bursts."""

import numpy as np
import pyarrow as pa
import pytest

import seqbh_cli

pytestmark = [pytest.mark.usefixtures("scratch"), pytest.mark.filterwarnings("ignore::UserWarning")]


def sizes_of_z(counts):
    """`counts` has an axis each for the streams, the days and the arms."""
    stream, day, arm = np.indices(counts.shape).reshape(3, -1)
    run = seqbh_cli.Analysis(
        pa.table({"stream": stream, "n": day, "arm": arm, "value": counts.ravel()}),
        **{"family": "poisson", "dispersion": "estimate", "stratified": True, "control": 0},
        **{"direction": "two-sided", "looks": "final"},
    )
    return np.nan_to_num(run.table["statistic"].to_numpy())


def test_bursts_keep_the_level():
    random, streams = np.random.default_rng(0), 2000
    counts = random.poisson(random.gamma(0.2, 50, (streams, 14, 2)))
    assert np.mean(sizes_of_z(counts) > 1.96) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / streams)


def test_three_bursts_against_no_events_are_weak_evidence():
    # With no effect, all three fall in one arm in a quarter of studies.
    counts = np.zeros((1, 14, 2))
    counts[0, [2, 5, 11], 1] = 500
    assert 0 < sizes_of_z(counts) < 1.645


def test_a_steady_excess_over_no_events_is_found():
    counts = np.zeros((1, 14, 2))
    counts[0, :, 1] = np.random.default_rng(0).poisson(20, 14)
    assert sizes_of_z(counts) > 5


def test_a_late_effect_that_counts_as_noise_is_found_by_following_the_advice():
    stream, day, arm = np.indices((5, 28, 2)).reshape(3, -1)
    events = np.random.default_rng(0).binomial(1000, np.where(arm * (day >= 21), 0.5, 0.05))
    columns = {"stream": stream, "n": day, "arm": arm, "value": events, "size": 0 * day + 1000}
    plan = {"family": "bernoulli", "procedure": "rejective", "boundary": "anytime:20000"}

    def run(**options):
        return seqbh_cli.Analysis(pa.table(columns), control=0, **plan, **options)

    assert "can be missed" in " ".join(run(stratified=True, dispersion="estimate").warnings)
    for advised in run(dispersion="estimate"), run(stratified=True, dispersion=2):
        assert set(advised.table["decision"].to_pylist()) == {"reject"}
