"""The exported names, which later releases must keep."""

import inspect
from datetime import date, datetime, timedelta, timezone

import numpy as np
import pytest

import seqbh_cli
from seqbh_cli.options.testing import HYPOTHESIS, PROCEDURE

COIN = {"family": "bernoulli", "null": 0.4, "alt": 0.6}
PROMISED = {
    "design": "K",
    "analyze": "stream value time size arm design final cumulative",
    "simulate": "design K0 truth corr cov baseline reps seed jobs compare_fixed fixed_n per_stream",
    "save_design": "design path",
    "load_design": "path",
}


def test_the_exports_and_their_arguments():
    assert set(seqbh_cli.__all__) == {*PROMISED, "Analysis", "SeqbhError", "__version__"}
    for name, arguments in PROMISED.items():
        shown = list(inspect.signature(getattr(seqbh_cli, name)).parameters)
        assert shown[: len(arguments.split())] == arguments.split()


@pytest.mark.parametrize("name", ["design", "analyze", "simulate"])
def test_help_shows_every_option_of_the_command_line(name):
    shown = inspect.signature(getattr(seqbh_cli, name)).parameters
    taken = {each.name for each in PROCEDURE + HYPOTHESIS if name in each.commands}
    assert taken <= set(shown) and "options" not in shown


def test_messages_name_keywords_and_never_options():
    with pytest.raises(seqbh_cli.SeqbhError, match="`size` names the trials"):
        seqbh_cli.analyze(["a"], [2], **COIN)
    with pytest.raises(seqbh_cli.SeqbhError, match='`procedure="rejective"`'):
        seqbh_cli.design(1, family="t", null=0)
    with pytest.warns(UserWarning, match="name it as `size` too") as caught:
        seqbh_cli.analyze(["a"], [1], cumulative=True, **COIN)
    assert caught[0].filename == __file__


def test_dates_come_back_as_dates():
    days = np.arange("2025-01-01", "2025-01-21", dtype="datetime64[D]")
    for time in days, days.tolist():
        [row] = seqbh_cli.analyze(["a"] * 20, np.arange(20) < 19, time, **COIN).to_pylist()
        assert row["stop_time"] == date(2025, 1, 7)  # seven steps of log 1.5 pass log 16


def test_zoned_times_come_back_in_utc():
    times = [datetime(2025, 1, day, 12, tzinfo=timezone(timedelta(hours=2))) for day in range(1, 9)]
    [row] = seqbh_cli.analyze(["a"] * 8, np.ones(8), times, **COIN).to_pylist()
    assert row["stop_time"] == times[6] and row["stop_time"].hour == 10


def test_names_and_the_type_of_the_times_come_back_as_given():
    names = ["a", "a ", "", "NA"]
    times = np.repeat(np.arange(1.0, 21), 4)
    table = seqbh_cli.analyze(names * 20, times < 20, times, look_at=np.array([9, 20]), **COIN)
    assert table["stream"].to_pylist() == names
    assert repr(table["stop_time"].to_pylist()) == repr([9.0] * 4)


def test_warnings_are_python_warnings():
    with pytest.warns(UserWarning, match="fewer than K"):
        seqbh_cli.analyze(["a"], [1], design=seqbh_cli.design(2), **COIN)


@pytest.mark.parametrize(
    ("arrays", "options", "words"),
    [
        ((["a", "a"], [1]), COIN, "shape"),
        ((["a"], ["x"]), COIN, "value"),
        ((["a", None], [1, 1]), COIN, "name"),
        ((["a"], [1], [np.nan]), COIN, "time"),
        ((["a", "a"], [1, 2]), COIN, "row 1, column 'value'"),
        ((["a"], [np.inf]), {"family": "llr"}, "row 0"),
        (([], []), COIN, "no rows"),
        ((["a"], [1]), {**COIN, "alfa": 0.1}, "alfa"),
        ((["a"], [1]), {**COIN, "looks": 5}, "looks"),
        ((["a"], [1]), {**COIN, "arm": [2]}, "arm"),
        ((["a", np.nan], [1, 1]), COIN, "name"),
        ((["a"], [1]), {"design": {"K": 1}}, "load_design"),
        ((["a"], [1]), {"hypotheses": ["a"]}, "dict"),
        ((["a"], [1]), {"hypotheses": {"a": "normal"}}, "dict"),
        ((["a"], [1]), {"critical_values": {"s": [1, 2], "A": [-2], "B": [3, 2]}}, "one length"),
        ((["a"], [1]), {**COIN, "wide": True}, "no option `wide`"),
        ((["a"], [1]), {}, "never guessed"),
    ],
)
def test_bad_input_raises_the_one_exported_error(arrays, options, words):
    with pytest.raises(seqbh_cli.SeqbhError, match=words):
        seqbh_cli.analyze(*arrays, **options)
