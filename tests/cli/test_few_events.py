"""Counts in two arms that are too few, or too lopsided, for a normal z."""

import math

import numpy as np
import pytest
from scipy import stats

import seqbh_cli
from tests.support.commands import seqbh, write_rows
from tests.support.studies import quietly

RATES = "--family poisson --null 1 --procedure rejective"


def monthly(control, vaccine):
    arms = [("control", *control), ("vaccine", *vaccine)]
    rows = [("myocarditis", month, *arm) for month in (1, 2, 3) for arm in arms]
    write_rows("data.csv", "stream,month,arm,value,exposure", rows)


def z_of(family, events, sizes, null=1):
    options = {"family": family, "null": null, "procedure": "rejective", "looks": [sum(sizes)]}
    [row] = quietly(seqbh_cli.analyze, ["a"] * 2, events, [1, 1], size=sizes, arm=[0, 1], **options)
    return row["statistic"]


def test_a_200_fold_rate_in_a_small_arm_is_rejected_at_once():
    monthly((1, 20_000), (10, 1000))
    [row] = seqbh(f"analyze data.csv {RATES} --looks 21000,42000,63000").rows
    assert (row["decision"], row["stop_time"]) == ("reject", "1")


def test_nine_events_against_none_are_rejected():
    monthly((0, 1000), (3, 1000))
    [row] = seqbh(f"analyze data.csv {RATES} --looks 6000").rows
    assert row["decision"] == "reject"
    assert float(row["statistic"]) == pytest.approx(stats.norm.isf(0.5**9 / 2))


@pytest.mark.parametrize("null", [1, 0.4, 3])
@pytest.mark.parametrize(
    ("events", "sizes"),
    [((10, 40), (30_000, 1000)), ((3, 1), (50, 50)), ((30, 0), (900, 40)), ((2, 35), (20, 700))],
)
def test_few_events_get_the_exact_mid_p(events, sizes, null):
    total, treated = sum(events), events[1]
    laws = {
        "poisson": stats.binom(total, null * sizes[1] / (null * sizes[1] + sizes[0])),
        "bernoulli": stats.nchypergeom_fisher(sum(sizes), sizes[1], total, null),
    }
    for family, law in laws.items():
        chances = law.pmf(np.arange(total + 1))
        mid_p = chances[treated + 1 :].sum() + chances[treated] / 2
        assert z_of(family, events, sizes, null) == pytest.approx(stats.norm.isf(mid_p), abs=1e-6)


def test_few_non_events_mirror_few_events():
    assert z_of("bernoulli", (99, 93), (100, 100)) == pytest.approx(
        -z_of("bernoulli", (1, 7), (100, 100))
    )


def test_evidence_beyond_the_smallest_float_stays_finite():
    z = z_of("poisson", (0, 400), (1e6, 1))
    assert stats.norm.logsf(z) == pytest.approx(-400 * math.log(1e6 + 1) - math.log(2))


def rejected_share(family, sizes, rate, ratio, studies=20_000):
    """Of raw studies with four looks, each tested at the level .01 on its own."""
    rng, looks = np.random.default_rng(5), 4
    means = np.array(sizes) * [rate, rate * ratio]
    shape = looks, studies, 2
    events = (
        rng.poisson(means, shape)
        if family == "poisson"
        else rng.binomial(sizes, means / sizes, shape)
    )
    time, stream, arm = np.indices(shape).reshape(3, -1)
    test = {"family": family, "null": 1, "arms": 2, "procedure": "rejective"}
    planned = [sum(sizes) * look for look in range(1, looks + 1)]
    one = seqbh_cli.design(1, alpha=0.01, looks=planned, **test)
    bounds = np.repeat(one.tables[0].upper, studies, axis=1).ravel()
    own = {"s": np.tile(np.arange(1, studies + 1), looks), "n": np.repeat(planned, studies)}
    rows = quietly(
        seqbh_cli.analyze,
        *(stream, events.ravel(), time),
        **{"size": np.array(sizes)[arm], "arm": arm, "critical_values": own | {"B": bounds}},
        **test,
    )
    return np.mean([row["decision"] == "reject" for row in rows])


@pytest.mark.usefixtures("without_intervals")
@pytest.mark.parametrize("family", ["poisson", "bernoulli"])
@pytest.mark.parametrize("sizes", [(1000, 1000), (2000, 200), (200, 2000)])
@pytest.mark.parametrize("rate", [0.001, 0.005])
def test_few_events_keep_the_level_on_raw_data(family, sizes, rate):
    assert rejected_share(family, sizes, rate, 1) <= 0.01 + 3 * math.sqrt(0.01 / 20_000)


def test_few_events_have_power_in_a_small_arm():
    assert rejected_share("poisson", (2500, 250), 0.002, 10, 2000) > 0.98
