"""Seeded properties of the replay."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import false_discovery_control

import seqbh_cli
from seqbh_cli.core.replaying.results import records
from tests.support import paper
from tests.support.effort import short_or_full
from tests.support.studies import (
    as_decided,
    by_stream,
    quietly,
    random_settings,
    random_study,
    replayed,
)


def studies(block, count=40):
    for seed in range(block * count, (block + 1) * count):
        rng = np.random.default_rng(seed)
        yield rng, *random_study(rng), random_settings(rng)


def blocks(first, short, full):
    return range(first, first + short_or_full(short, full))


@pytest.mark.usefixtures("without_intervals")
@pytest.mark.parametrize(
    ("block", "error_rate"),
    [*product(blocks(0, 5, 7), ["fdr"]), *product(blocks(7, 3, 4), ["fwer"])],
)
def test_equals_the_literal_transcription(block, error_rate):
    decisions = set()
    for rng, rows, hypotheses, settings in studies(block):
        final, settings["error_rate"] = rng.random() < 0.3, error_rate
        expected = paper.run(
            rows,
            hypotheses,
            **{key: settings.get(key) for key in ("alpha", "beta", "max_n", "looks")},
            remembered="crossings" in settings,
            final=final,
            holm=error_rate == "fwer",
        )
        results = by_stream(replayed(rows, hypotheses=hypotheses, final=final, **settings))
        columns = "decision", "stop_time", "n_obs", "stage"
        assert {k: tuple(map(row.get, columns)) for k, row in results.items()} == expected
        decisions |= {row["decision"] for row in results.values()}
    assert decisions == {"reject", "accept", "continue", "undecided"}


@pytest.mark.parametrize("block", blocks(10, 2, 3))
def test_row_order_and_batch_size_change_no_bit(block):
    for rng, rows, hypotheses, settings in studies(block, 25):
        expected = by_stream(replayed(rows, hypotheses=hypotheses, **settings))
        shuffled = [rows[index] for index in rng.permutation(len(rows))]
        for arranged, batch_rows in (rows, 7), (rows, 64), (shuffled, 50), (sorted(rows), 33):
            analysis = replayed(arranged, batch_rows=batch_rows, hypotheses=hypotheses, **settings)
            assert by_stream(analysis) == expected


@pytest.mark.parametrize("block", blocks(13, 2, 3))
def test_decisions_on_the_first_times_stand_in_the_whole(block):
    compared = 0
    for rng, rows, hypotheses, settings in studies(block):
        whole = by_stream(replayed(rows, hypotheses=hypotheses, **settings))
        cut = rows[rng.integers(len(rows))][1]
        start = [row for row in rows if row[1] <= cut]
        for name, early in by_stream(replayed(start, hypotheses=hypotheses, **settings)).items():
            if early["decision"] == "continue":
                assert whole[name]["stop_time"] is None or whole[name]["stop_time"] > cut
            else:
                assert as_decided(early) == as_decided(whole[name])
                compared += 1
    assert compared > 20


@pytest.mark.parametrize("crossings", ["current", "remembered"])
def test_many_streams_equal_the_literal_transcription(crossings):
    # Enough of them for the paths that only wide batches take.
    rng, hypothesis = np.random.default_rng(12), {"family": "normal", "null": 0, "alt": 1, "sd": 1}
    hypotheses = {f"s{k}": hypothesis for k in range(600)}
    rows = [(f"s{k}", n, rng.normal(k % 2), 1) for n in range(16) for k in range(600)]
    expected = paper.run(rows, hypotheses, alpha=0.05, beta=0.2, remembered=crossings != "current")
    results = by_stream(replayed(rows, crossings=crossings, **hypothesis))
    columns = "decision", "stop_time", "n_obs", "stage"
    assert {k: tuple(map(row.get, columns)) for k, row in results.items()} == expected


def test_a_stream_that_first_appears_late_still_counts_in_K():
    hypothesis = {"family": "bernoulli", "null": 0.4, "alt": 0.6}
    rows = [("early", time, 1.0, 1) for time in range(1, 30)] + [("late", 30, 1.0, 1)]
    result = by_stream(replayed(rows, batch_rows=4, **hypothesis))["early"]
    # B_1 = 3.584 at K = 2 takes nine steps of log 1.5; at K = 1 seven would do.
    assert (result["decision"], result["stop_time"]) == ("reject", 9)


@pytest.mark.parametrize("block", range(16, 19))
def test_the_trace_alone_gives_every_decision(block):
    for _, rows, hypotheses, settings in studies(block, 25):
        analysis = replayed(rows, record=True, batch_rows=40, hypotheses=hypotheses, **settings)
        results, decided = by_stream(analysis), set()
        for row in (row for output in records.trace_tables(analysis) for row in output.rows()):
            above = (row["reached_upper_s"] or np.inf) <= row["upper_s"]
            below = (row["reached_lower_s"] or np.inf) <= (row["lower_s"] or 0)
            if "crossings" not in settings:
                assert above == (row["statistic"] >= row["upper"] - 1e-9)
                assert below == (
                    row["lower"] is not None and row["statistic"] <= row["lower"] + 1e-9
                )
            assert above == (row["decision"] == "reject")
            assert below == (row["decision"] == "accept" and "beta" in settings)
            if above or below:
                result = results[row["stream"]]
                assert (result["stop_time"], result["n_obs"]) == (row["n"], row["n_obs"])
                assert result["boundary"] == row["upper" if above else "lower"]
                decided.add(row["stream"])
        crossing = ("reject", "accept") if "beta" in settings else ("reject",)
        assert decided == {name for name, row in results.items() if row["decision"] in crossing}


def p_value_rejections(p, **options):
    times, K = p.shape
    table = quietly(
        seqbh_cli.analyze,
        *(np.tile(np.arange(K), times), p.ravel(), np.repeat(np.arange(times), K)),
        family="pvalue",
        procedure="rejective",
        **options,
    )
    return [row["decision"] == "reject" for row in table]


@pytest.mark.parametrize(("dependence", "method"), [("independent", "bh"), ("arbitrary", "by")])
def test_one_look_at_p_values_is_benjamini_hochberg(dependence, method):
    rng = np.random.default_rng(1)
    for _ in range(short_or_full(60, 150)):
        p = rng.random((1, rng.integers(1, 60))) ** rng.uniform(1, 6)
        expected = false_discovery_control(p[0], method=method) <= 0.1
        assert p_value_rejections(p, alpha=0.1, dependence=dependence) == expected.tolist()


def test_remembered_crossings_end_with_bh_on_the_sequential_p_values():
    rng, differs = np.random.default_rng(2), 0
    for _ in range(150):
        p = rng.random((12, rng.integers(2, 30))) ** rng.uniform(0.5, 1.3)
        expected = (false_discovery_control(p.min(axis=0)) <= 0.1).tolist()
        assert p_value_rejections(p, alpha=0.1, crossings="remembered") == expected
        differs += p_value_rejections(p, alpha=0.1) != expected
    assert differs > 20


def test_remembered_likelihood_ratios_end_with_bh_on_their_sequential_p_values():
    for _, rows, hypotheses, _ in studies(19):
        least_p = dict.fromkeys(hypotheses, 1.0)
        for name, h in hypotheses.items():
            llr = {}
            for _, time, value, size in (r for r in rows if r[0] == name and r[2] == r[2]):
                alt, null = (
                    paper.log_likelihood(h, h[key], value, size) for key in ("alt", "null")
                )
                llr[time] = llr.get(time, 0) + alt - null
            least_p[name] = np.exp(-np.cumsum([0, *llr.values()]).max())
        settings = {"procedure": "rejective", "crossings": "remembered", "rho": 0}
        results = by_stream(replayed(rows, hypotheses=hypotheses, final=True, **settings))
        expected = false_discovery_control(list(least_p.values())) <= 0.05
        assert [row["decision"] == "reject" for row in results.values()] == expected.tolist()


def test_the_step_up_does_not_stop_at_the_first_failure():
    # None reaches α/4 or 2α/4, but three reach 3α/4, one of them exactly.
    assert p_value_rejections(np.array([[0.03, 0.0375, 0.9, 0.031]])) == [True, True, False, True]


@pytest.mark.parametrize("ties_before", [0, 1, 1000, 100_000])
def test_landing_exactly_on_a_boundary_is_a_crossing(ties_before):
    # K = 1 and α = 1/8 give B = log 8, and each success adds log 2.
    values = [0, 1] * ties_before + [1, 1, 1, 1]
    hypothesis = {"family": "bernoulli", "null": 1 / 3, "alt": 2 / 3}
    [row] = quietly(
        seqbh_cli.analyze,
        ["a"] * len(values),
        values,
        procedure="rejective",
        alpha=1 / 8,
        **hypothesis,
    )
    assert row["stop_time"] == 2 * ties_before + 3


def test_tied_critical_values_leave_the_rule_well_defined():
    own = {"s": [1, 2, 3], "A": [-5, -5, -5], "B": [4, 2, 2]}
    rows = quietly(
        seqbh_cli.analyze, list("abc"), [2, 2, 0], family="statistic", critical_values=own
    )
    assert [row["decision"] for row in rows] == ["reject", "reject", "continue"]


def test_fractional_exposures_reach_a_look_despite_rounding():
    [row] = quietly(
        seqbh_cli.analyze,
        *(["a"] * 12, [0] * 12),
        size=[0.1] * 12,
        **{"family": "poisson", "null": 1, "alt": 2, "procedure": "rejective", "looks": [1]},
    )
    assert (row["decision"], row["stop_time"]) == ("accept", 10)


@pytest.mark.parametrize("block", [20, 21])
def test_running_totals_give_the_same_decisions(block):
    for _, rows, hypotheses, settings in studies(block, 20):
        totals, running = {}, {}
        for name, time, value, size in rows:
            totals.setdefault((name, time), (np.nan, np.nan))
            if value == value:
                running[name] = totals[name, time] = np.add(running.get(name, 0), (value, size))
        (stream, time), (value, size) = (
            zip(*each, strict=True) for each in (totals, totals.values())
        )
        options = {"hypotheses": hypotheses, **settings}
        table = quietly(
            seqbh_cli.analyze, stream, value, time, size=size, cumulative=True, **options
        )
        expected = by_stream(replayed(rows, **options))
        for row in table:
            assert row == pytest.approx(expected[row["stream"]])
