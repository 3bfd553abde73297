"""What the plots and the pages both show."""

from dataclasses import replace

import numpy as np
import pytest

from seqbh_cli.report.analysis.findings import Findings
from seqbh_cli.report.charts import paths
from seqbh_cli.report.charts.forest import forests
from seqbh_cli.report.charts.scale import Scale
from tests.support.drawing import analysed
from tests.support.studies import random_settings, random_study, replayed


def axes_of(result):
    found, _ = forests(Findings(result), 100)
    labels = result.design.labels
    return {"".join(sorted(labels[x.stream] for x in each.effects)): each for each in found}


def test_streams_share_an_axis_only_if_they_can_share_units():
    coin, mean = {"family": "bernoulli", "alt": 0.9}, {"family": "normal", "null": 0, "sd": 1}
    hypotheses = {"a": coin | {"null": 0.2}, "b": coin | {"null": 0.5}}
    hypotheses |= {"c": mean | {"alt": 1}, "d": mean | {"alt": 1}, "e": mean | {"alt": 2}}
    hypotheses |= {"f": {"family": "poisson", "null": 1, "alt": 2}}
    rows = [(name, time, time % 2, 1) for time in range(4) for name in hypotheses]
    found = axes_of(replayed(rows, hypotheses=hypotheses))
    assert {names: each.scale.is_log for names, each in found.items()} == {
        **dict.fromkeys(["ab", "cd", "e"], False),
        "f": True,
    }
    assert sorted(each.null for each in found["ab"].effects) == [0.2, 0.5]


def test_one_hypothesis_does_not_put_grams_beside_kilograms():
    values = np.random.default_rng(1).normal(size=(30, 3)) * [1, 1000, 1.5]
    settings = {"procedure": "rejective", "boundary": "anytime:30"}
    result = analysed(values, list("abc"), hypothesis={"family": "t", "null": 0}, **settings)
    assert set(axes_of(result)) == {"ac", "b"}


def test_an_interval_with_no_limit_ends_in_an_arrow():
    result = analysed(np.zeros((2, 1)), hypothesis={"family": "poisson", "null": 1, "alt": 2})
    [forest] = axes_of(result).values()
    [effect] = forest.effects
    low, high = effect.ends(forest.scale)
    assert low == (0, "<") and high == (forest.scale.place(result.outcomes.ci_high[0]), "none")
    assert effect.text.startswith("0 (0 to ")
    assert [pen.label for _, pen in effect.points(forest.scale)] == ["planned effect"]


@pytest.mark.parametrize("seed", range(20))
def test_a_sampled_path_is_exact_at_its_times(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    rows, hypotheses = random_study(rng)
    settings = random_settings(rng) | {"error_rate": ["fdr", "fwer"][seed % 2]}
    settings |= {"max_n": settings.get("max_n", 99)} if "looks" not in settings else {}
    result = replayed(rows, record=True, hypotheses=hypotheses, **settings)
    streams = np.arange(len(result.design))
    whole = paths.stream_paths(result, streams)
    monkeypatch.setattr(paths, "MOST_CELLS", 0)
    monkeypatch.setattr(paths, "CELLS_A_LOOK", 0)
    monkeypatch.setattr(paths, "LEAST_TIMES", 4)
    for exact, sampled in zip(whole, paths.stream_paths(result, streams), strict=True):
        wanted = exact.rows[np.isin(exact.rows.time, sampled.rows.time)]
        np.testing.assert_equal(
            *(vars(replace(each, is_own_look=None)) for each in (sampled.rows, wanted))
        )
        if not exact.absence:
            assert sampled.rows.time[sampled.end] == exact.rows.time[exact.end]


def test_many_streams_at_many_times_are_sampled(monkeypatch):
    monkeypatch.setattr(paths, "MOST_CELLS", 1000)
    in_turn = np.where(np.arange(500)[:, None] % 10 == np.arange(10), 0.5, np.nan)
    result = analysed(in_turn)
    [path] = paths.stream_paths(result, np.array([3]))
    assert len(path.rows) <= 100 and path.rows.time[[0, -1]].tolist() == [4, 500]
    assert "selection of its times" in " ".join(paths.reading_notes(result, [path]))


@pytest.mark.parametrize(
    ("scale", "labels"),
    [
        (Scale(-0.11, 0.31), "−0.1 0 0.1 0.2 0.3"),
        (Scale(0.4, 2.2, is_log=True), "0.5 0.7 1 1.5 2"),
        (Scale(2e-10, 2, is_log=True), "1e-08 1e-06 0.0001 0.01 1"),
        (Scale(1e6 + 0.5, 1e6 + 6.5), "1,000,002 1,000,004 1,000,006"),
    ],
)
def test_ticks_are_round_and_few(scale, labels):
    assert list(scale.ticks().values()) == labels.split()
