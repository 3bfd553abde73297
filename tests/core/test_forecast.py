"""Forecasts, against closed forms and against futures that the tests draw themselves."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from scipy.special import ndtr, ndtri

import seqbh_cli
from seqbh_cli.core.replaying.forecasting import futures
from tests.benchmarks import forecasts
from tests.support.commands import refused, seqbh

pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning"), pytest.mark.usefixtures("scratch")]
COLUMNS = ["forecast_reject", "forecast_n", "forecast_time"]
NORMAL = {"family": "normal", "null": 0, "procedure": "rejective"}
SMALL = "analyze {samples}/small.csv --family bernoulli --null .4 --alt .45"


def rows(streams, **options):
    """Each stream is a list of (time, total, size)."""
    flat = [(name, *row) for name, own in streams.items() for row in own]
    columns = dict(zip(["stream", "time", "value", "size"], zip(*flat, strict=True), strict=True))
    return seqbh_cli.Analysis(pa.table(columns), size_col="size", **options)


def chances(run):
    return run.table["forecast_reject"].to_pylist()


def conditional_power(bound, z, drift, now=60, last=100):
    return 1 - ndtr((bound * last**0.5 - z * now**0.5 - drift * (last - now)) / (last - now) ** 0.5)


@pytest.mark.parametrize("z", [0.4, 1.2, 2.1])
@pytest.mark.parametrize("effect", ["estimate", "alt"])
@pytest.mark.parametrize("sign", [1, -1])
def test_one_look_left_gives_the_conditional_power(z, effect, sign):
    data = {"a": [(1, sign * 2 * z * 60**0.5, 60)]}
    options = {"alt": sign * 0.5, "sd": 2, "looks": [100], "boundary": "pocock"}
    drift = 0.25 if effect == "alt" else z / 60**0.5
    expected = conditional_power(ndtri(0.95), z, drift)
    assert chances(rows(data, forecast=effect, **NORMAL, **options)) == pytest.approx(
        [expected], abs=0.002
    )


def test_a_two_sided_alt_is_on_the_side_of_the_estimate():
    options = {"alt": 0.25, "direction": "two-sided", "looks": [100], "boundary": "pocock"}
    run = rows({"a": [(1, -(60**0.5), 60)]}, forecast="alt", **NORMAL, **options)
    assert chances(run) == pytest.approx([conditional_power(ndtri(0.975), 1, 0.25)], abs=0.002)


@pytest.mark.parametrize("rate", ["fdr", "fwer"])
def test_two_streams_ease_each_others_bounds(rate):
    data = {"a": [(1, 1.2 * 60**0.5, 60)], "b": [(1, 1.7 * 60**0.5, 60)]}
    options = {"looks": [100], "boundary": "pocock", "error_rate": rate}
    strict, mild = (
        conditional_power(ndtri(level), z := np.array([1.2, 1.7]), z / 60**0.5)
        for level in (0.975, 0.95)
    )
    expected = strict + (mild - strict) * (mild if rate == "fdr" else strict)[::-1]
    run = rows(data, forecast="estimate", **NORMAL, **options)
    assert chances(run) == pytest.approx(expected, abs=0.01)


def test_earlier_rejections_and_absent_streams_count():
    data = {"done": [(1, 90, 100)], "a": [(1, 1.5 * 60**0.5, 60)]}
    run = rows(data, forecast="estimate", K=10, looks=[100], boundary="pocock", **NORMAL)
    expected = conditional_power(ndtri(1 - 2 * 0.05 / 10), 1.5, 1.5 / 60**0.5)
    assert chances(run) == [None, pytest.approx(expected, abs=0.002)]


def test_a_stream_at_its_horizon_waits_on_the_others():
    data = {"full": [(1, 18, 100)], "a": [(1, 1.5 * 60**0.5, 60)]}
    run = rows(data, forecast="estimate", looks=[100], boundary="pocock", **NORMAL)
    expected = conditional_power(ndtri(0.95), 1.5, 1.5 / 60**0.5)
    assert chances(run) == pytest.approx([expected] * 2, abs=0.002)
    assert run.table["forecast_n"].to_pylist() == [100, 100]


@pytest.mark.parametrize("effect", ["estimate", "alt"])
def test_a_look_at_every_row_with_no_horizon(effect):
    data = {"a": [(time, 0.04, 1) for time in range(1, 101)]}
    options = {"family": "normal", "null": 0, "alt": 0.1, "boundary": "conservative"}
    [found] = rows(data, forecast=effect, **options).table.to_pylist()
    values = np.random.default_rng(0).normal(0.1 if effect == "alt" else 0.04, 1, (12_000, 900))
    llr = 0.1 * (4 - 5 + np.cumsum(values - 0.05, axis=1))
    first = ((llr >= np.log(20)) | (llr <= np.log(0.2))).argmax(axis=1)
    last = llr[np.arange(len(llr)), first]
    assert found["forecast_reject"] == pytest.approx((last >= np.log(20)).mean(), abs=0.015)
    assert found["forecast_n"] == pytest.approx(
        101 + np.median(np.where(first, first, 900)), rel=0.04
    )
    assert found["forecast_time"] == found["forecast_n"]


def test_a_remembered_crossing_can_be_rejected_later():
    data = {"was": [(1, 8.5, 10), (2, -9, 10)], "rising": [(1, 0, 10), (2, 7, 10)]}
    options = {"alt": 0.5, "max_n": 40, "boundary": "conservative", "forecast": "estimate"}
    # 0.5·8.5 − 1.25 = 3 is between log 20 and log 40, so it goes with another at log 20.
    was, rising = chances(rows(data, crossings="remembered", **NORMAL, **options))
    walks = 1 + np.random.default_rng(0).normal(0.5, 2.5**0.5, (200_000, 2)).cumsum(axis=1)
    assert was == rising == pytest.approx((walks.max(axis=1) >= np.log(20)).mean(), abs=0.01)
    assert chances(rows(data, **NORMAL, **options))[0] == 0


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([date(2024, 1, 1) + timedelta(weeks=week) for week in range(8)], date(2024, 3, 18)),
        ([0.5 * step for step in range(8)], 5.5),
        ([f"Visit {number}" for number in range(8)], None),
    ],
)
def test_the_time_follows_the_recent_pace(times, expected):
    data = {"a": list(zip(times, [0] * 8, [5] * 4 + [20] * 4, strict=True))}
    run = rows(data, forecast="estimate", looks=[180], boundary="pocock", **NORMAL)
    assert run.table.select(COLUMNS[1:]).to_pylist() == [
        {"forecast_n": 180, "forecast_time": expected}
    ]
    assert "will probably run to its planned end, in about 80 more observations" in run.explain("a")


def test_no_time_is_forecast_that_has_already_passed():
    data = {"silent": [(time, 0.25, 1) for time in range(24)], "late": [(500, 50, 1)]}
    run = rows(data, forecast="estimate", family="normal", null=0, alt=0.3)
    assert run.table["forecast_n"][0].is_valid and not run.table["forecast_time"][0].is_valid


@pytest.mark.parametrize("name", forecasts.TRIALS)
def test_as_many_are_rejected_as_were_forecast(name, monkeypatch):
    monkeypatch.setattr(futures, "PATHS", 0)
    chance, rejected, _, _ = forecasts.outcomes(forecasts.TRIALS[name], 4)
    assert len(chance) > 40
    assert abs((chance - rejected).sum()) < 4 * np.sqrt((chance * (1 - chance)).sum())


def test_it_adds_three_columns_and_changes_nothing_else():
    plain, first = seqbh(f"{SMALL} -o earlier.csv"), seqbh(f"{SMALL} --previous earlier.csv")
    line = f"{SMALL} --previous earlier.csv --forecast estimate --report page.html"
    found = seqbh(line)
    assert found == seqbh(line)
    assert list(found.rows[0]) == [*first.rows[0], *COLUMNS]
    assert [{name: row[name] for name in first.rows[0]} for row in found.rows] == first.rows
    assert [bool(row[COLUMNS[0]]) for row in found.rows] == [
        row["decision"] == "continue" for row in found.rows
    ]
    assert "as estimated" in found.err and "ten times" in found.err and "forecast" not in plain.err


def test_a_study_file_gives_streams_their_own_horizons():
    Path("data.csv").write_text("stream,time,value,size\na,1,9,60\nb,1,-90,60\n")
    Path("study.toml").write_text(
        'forecast = "estimate"\nfamily = "normal"\nnull = 0\nprocedure = "rejective"\n'
        'size-col = "size"\nboundary = "pocock"\n[streams.a]\nlooks = [100]\n'
        "[streams.b]\nlooks = [300]\n"
    )
    found = seqbh("analyze data.csv --study study.toml")
    expected = conditional_power(ndtri(0.975), 9 / 60**0.5, 9 / 60)
    assert list(map(float, found.column(COLUMNS[0]))) == pytest.approx([expected, 0], abs=0.002)
    assert found.column("forecast_n") == ["100", "300"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"family": "llr"}, "a ready statistic"),
        ({**NORMAL, "boundary": "anytime:50", "forecast": "alt"}, "it has no `alt`"),
        ({**NORMAL, "family": "t", "boundary": "anytime:50"}, "no statistic yet"),
        ({**NORMAL, "boundary": "anytime:50", "final": True}, "nothing to forecast"),
    ],
)
def test_a_stream_without_a_forecast_has_a_reason(options, reason):
    data = pa.table({"stream": ["a"], "value": [0.1]})
    run = seqbh_cli.Analysis(data, **{"forecast": "estimate", **options})
    assert run.table.select(COLUMNS).to_pylist() == [dict.fromkeys(COLUMNS)]
    assert reason in " ".join(run.notes)


def test_a_live_analysis_is_refused():
    refused(f"{SMALL} --K 3 --follow --forecast alt", 2, "--follow")
