"""A look sees only what was known at its time."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

import seqbh_cli
from seqbh_cli.core.replaying.intake import follow_up
from tests.support.commands import refused, seqbh, write_rows
from tests.support.raw_studies import analysed
from tests.support.subjects_over_time import entrants, followed_to, known_on, visits

pytestmark = pytest.mark.usefixtures("scratch")
WAITS = {"family": "exponential", "null": 360, "alt": 720}
LONGER = "--event-col event --family exponential --null 360 --alt 720 --procedure rejective"
MEANS = {"family": "t", "null": 0, "procedure": "rejective", "per_subject": "mean"}


def decided_by(day, result):
    columns = (result[name].tolist() for name in ("stream", "decision", "stop_time", "n_obs"))
    return {row for row in zip(*columns, strict=True) if row[2] is not None and row[2] <= day}


def write(path, rows):
    write_rows(path, ",".join(rows), zip(*rows.values(), strict=True))


@pytest.mark.parametrize("whole_days", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"procedure": "rejective", "boundary": "anytime:50"},
        {"look_every": 30},
        {"look_at": [180, 360, 540, 720]},
        {"looks": [10, 20, 40], "boundary": "pocock", "procedure": "rejective"},
    ],
)
def test_longer_follow_up_changes_no_earlier_decision(options, whole_days):
    subjects = entrants(np.random.default_rng(1), [360, 360, 200, 720, 720, 1500, 1e9])
    if whole_days:
        subjects["value"] = np.ceil(subjects["value"])
    last = analysed(followed_to(900, subjects), **WAITS, **options)
    assert len(decided_by(540, last)) >= 2
    for day in 180, 360, 540:
        early = analysed(followed_to(day, subjects), **WAITS, **options)
        # A period is complete only once there is a later time.
        until = day - ("look_every" in options)
        assert decided_by(until, early) == decided_by(until, last)


def test_a_first_event_moves_no_earlier_stop():
    subjects = {"stream": np.zeros(9, int), "time": np.zeros(9, int), "value": np.full(9, 400.5)}
    early, late = (analysed(followed_to(day, subjects), **WAITS) for day in (300, 500))
    assert decided_by(300, early) == decided_by(300, late) != set()


@pytest.mark.parametrize("options", [{}, {"look_at": [100, 250, 400]}, {"final": True}])
def test_the_likelihood_ratio_is_that_of_the_time_at_risk(options):
    rows = followed_to(400, entrants(np.random.default_rng(2), [400], count=40))
    result = analysed(rows, **WAITS, procedure="rejective", alpha=1e-6, **options)
    total, events = rows["value"].sum(), rows["event"].sum()
    assert result["statistic"][0] == pytest.approx(total / 720 - events * np.log(2))
    assert result["estimate_unadjusted"][0] == pytest.approx(total / events)


def test_a_stream_with_no_event_stops_when_its_time_at_risk_suffices():
    """E = exp(total/720) reaches 20 at 2,157 days, which 100 subjects have on day 22."""
    write_rows("d.csv", "stream,time,value,event", [("a", "2024-01-01", 500, 0)] * 100)
    [row] = seqbh(f"analyze d.csv {LONGER} --boundary conservative").rows
    assert row["decision"] == "reject"
    assert "2024-01-23" <= row["stop_time"] <= "2024-01-24"


@pytest.mark.parametrize("events", [0, 1])
@pytest.mark.parametrize("looks", [{}, {"look_at": [5, 10, 20]}])
@pytest.mark.parametrize("boundary", ["ld-obf", "obrien-fleming", "pocock"])
def test_the_end_of_a_study_examines_a_long_wait(boundary, looks, events):
    wait = np.append([0.5] * events, [1e9] * (100 - events))
    rows = followed_to(
        20, {"stream": np.zeros(100, int), "time": np.arange(100) // 5, "value": wait}
    )
    test = {"family": "exponential", "null": 4, "procedure": "rejective", "max_n": 300}
    result = analysed(rows, **test, boundary=boundary, **looks, final=True)
    assert result["decision"].tolist() == ["reject"]
    assert result["statistic"][0] >= result["boundary"][0]


def test_the_mean_stays_in_the_unit_of_follow_up():
    rows = followed_to(700, entrants(np.random.default_rng(3), [900]))
    rows["time"] = [date(2022, 1, 1) + timedelta(int(day)) for day in rows["time"]]
    write("days.csv", rows)
    write("weeks.csv", rows | {"value": rows["value"] / 7})
    line = "--event-col event --family exponential --procedure rejective --look-every month"
    [days] = seqbh(f"analyze days.csv {line} --null 350 --alt 700").rows
    [weeks] = seqbh(f"analyze weeks.csv {line} --null 50 --alt 100 --unit weeks").rows
    assert (days["decision"], days["stop_time"]) == ("reject", weeks["stop_time"])
    assert float(days["estimate_unadjusted"]) == pytest.approx(
        7 * float(weeks["estimate_unadjusted"])
    )


@pytest.mark.parametrize("live", ["", "--follow --K 1"])
def test_rows_that_are_only_numbered_count_whole(live):
    """Each row adds 1,000/720 to log E, so the third passes log 20."""
    write_rows("d.csv", "stream,n,value,event", [("a", n, 1000, 0) for n in range(1, 9)])
    result = seqbh(f"analyze d.csv {LONGER} --boundary conservative {live}")
    assert result.column("stop_time") == ["3"]
    assert "no follow-up grows" in result.err


def test_times_of_entry_cannot_be_followed_live():
    write_rows("d.csv", "stream,n,value,event", [("a", n, 10, 0) for n in (1, 5, 9)])
    refused(f"analyze d.csv {LONGER} --follow --K 1", 2, "--follow", "times of entry")


@pytest.mark.parametrize(
    "options",
    [
        {"boundary": "anytime:100"},
        {"boundary": "anytime:100", "look_every": 5},
        {"boundary": "ld-obf", "max_n": 200, "look_at": [10, 20, 30, 50]},
        {"boundary": "pocock", "looks": [50, 100, 150]},
    ],
)
def test_later_visits_change_no_earlier_decision(options):
    rows = visits(np.random.default_rng(4), [0, 0, 1, 1.5, 2])
    last = analysed(rows, **MEANS, **options)
    assert len(decided_by(30, last)) >= 2
    for day in 10, 20, 30:
        early = analysed(known_on(day, rows), **MEANS, **options)
        until = day - ("look_every" in options)
        assert decided_by(until, early) == decided_by(until, last)


def test_a_look_sees_each_subjects_mean_so_far():
    rows = visits(np.random.default_rng(5), [0.1])
    result = analysed(rows, **MEANS, boundary="ld-obf", max_n=1000, look_at=[7, 15, 25])
    seen = known_on(25, rows)
    _, first, who = np.unique(seen["subject"], return_index=True, return_inverse=True)
    means, arm = np.bincount(who, seen["value"]) / np.bincount(who), seen["arm"][first]
    t, n = stats.ttest_ind(means[arm == 1], means[arm == 0]).statistic, len(means)
    assert result["n_obs"][0] == n
    assert result["statistic"][0] == pytest.approx(
        np.sign(t) * np.sqrt(n * np.log1p(t**2 / (n - 2)))
    )


@pytest.mark.parametrize("family", [{"family": "bounded", "range": (-9, 9)}, {"family": "normal"}])
def test_revised_means_leave_no_trace(family):
    rows = visits(np.random.default_rng(6), [0], informative=False)
    del rows["arm"]
    options = MEANS | family | {"boundary": "anytime:100", "alpha": 1e-9}
    means = np.bincount(rows["subject"], rows["value"]) / 4
    once = analysed({"stream": [0] * len(means), "value": means}, **options | {"per_subject": None})
    assert analysed(rows, **options)["statistic"] == pytest.approx(once["statistic"])


def test_means_are_followed_live_as_in_the_whole_file():
    rows = visits(np.random.default_rng(7), [0, 1])
    write("d.csv", {name: each[np.argsort(rows["time"])] for name, each in rows.items()})
    line = (
        "analyze d.csv --subject-col subject --per-subject mean --family t --null 0 --K 2 "
        "--procedure rejective --boundary anytime:100 --control 0 --look-every 1 --final"
    )
    whole, live = (
        {(row["stream"], row["decision"], row["stop_time"]) for row in seqbh(each).rows}
        for each in (line, f"{line} --follow")
    )
    assert whole == live and {decision for _, decision, _ in live} == {"reject", "accept"}


def test_with_no_clock_a_subject_counts_once_its_rows_are_over():
    """Each mean of 1 adds ½ to log E, though the first rows alone would add 9½."""
    rows = {"stream": [0] * 20, "value": [10, -8] * 10, "subject": np.arange(20) // 2}
    options = MEANS | {"family": "normal", "alt": 1, "boundary": "conservative"}
    for time in None, list(range(1, 21)):
        assert analysed(rows, time=time, **options)["stop_time"].tolist() == [12]
        with pytest.warns(UserWarning, match="not together"):
            seqbh_cli.analyze(
                [0] * 4, [1, 0, 0, 1], time and time[:4], subject=list("xyxy"), **options
            )


def test_visits_after_the_last_look_are_reported():
    rows = {"stream": [0] * 20, "value": [1, -1] * 10, "subject": np.arange(20) % 10}
    with pytest.warns(UserWarning, match="rows after the last look"):
        seqbh_cli.analyze(**rows, time=np.arange(20) // 10, **MEANS, looks=[10])


def test_a_revised_mean_has_no_stratum():
    rows = visits(np.random.default_rng(8), [0])
    with pytest.raises(ValueError, match="earlier look"):
        analysed(rows, **MEANS, boundary="anytime:100", stratified=True)


def test_follow_up_that_only_rounding_parts_is_tied():
    rng = np.random.default_rng(9)
    arm, event, entry = np.arange(200) % 2, rng.random(200) < 0.7, rng.integers(0, 99, 200) / 10
    tenths = rng.integers(1, 8, 200) + arm * rng.integers(0, 3, 200)
    length = (entry + tenths / 10) - entry
    assert len(set(length)) > len(set(tenths))
    rows = {"stream": 0 * arm, "arm": arm, "event": 1.0 * event}
    options = {"family": "logrank", "null": 1, "procedure": "rejective", "max_n": 999}
    for time, day, seen in (0 * entry, 1, tenths), (entry, 6.3, 63 - np.rint(10 * entry)):
        result = analysed(rows | {"value": length, "time": time}, **options, look_at=[day])
        samples = [
            stats.CensoredData.right_censored(
                np.minimum(tenths, seen)[these], ~(event & (tenths <= seen))[these]
            )
            for these in ((arm == 1) & (seen >= 0), (arm == 0) & (seen >= 0))
        ]
        assert result["statistic"][0] == pytest.approx(stats.logrank(*samples).statistic)


@pytest.mark.parametrize("first_day", [0, 1])
def test_days_that_count_from_one_draw_a_warning(first_day):
    rows = [("a", "ct"[n % 2], f"2024-01-{n:02}", 31 - n + first_day, 1) for n in range(1, 21)]
    write_rows("d.csv", "stream,arm,time,value,event", rows)
    result = seqbh(
        "analyze d.csv --control c --event-col event --family logrank --null 1 --max-n 20 "
        "--procedure rejective --look-at 2024-01-31 -q"
    )
    assert result.status == 0 and ("as day 1" in result.err) == bool(first_day)


def test_a_look_at_every_event_is_announced_before_the_work(monkeypatch):
    rows = followed_to(900, entrants(np.random.default_rng(10), [360], count=60))
    write("d.csv", rows | {"arm": np.arange(60) % 2})
    line = (
        "analyze d.csv --control 0 --event-col event --family logrank --null 1 -q "
        "--procedure rejective --boundary anytime:50"
    )
    assert "--look-every" not in seqbh(line).err
    monkeypatch.setattr(follow_up, "SLOW_SUBJECT_LOOKS", 1000)
    assert "--look-every" not in seqbh(f"{line} --look-every 30").err

    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(follow_up.Cohort, "__init__", stop)
    assert "--look-every" in seqbh(line).err


def test_a_total_with_no_size_may_be_revised():
    rows = {"stream": [0] * 4, "value": [1, 3, 2, 4], "time": [1, 2, 3, 4]}
    result = analysed(
        rows, cumulative=True, revisions="keep", family="poisson", null=1, alt=2, beta=0.01
    )
    assert result["statistic"][0] == pytest.approx(4 * np.log(2) - 4)


def test_totals_and_their_rows_make_the_same_strata():
    rng = np.random.default_rng(11)
    time, arm = np.sort(rng.integers(1, 29, 300)), rng.integers(0, 2, 300)
    value = rng.poisson(1 + time / 10 + arm / 2)
    options = {"family": "poisson", "null": 1, "procedure": "rejective", "stratified": True}
    options |= {"boundary": "anytime:300", "alpha": 1e-9, "look_every": 7, "final": True}
    raw = analysed({"stream": 0 * arm, "time": time, "arm": arm, "value": value}, **options)
    day, side = np.repeat(np.arange(1, 29), 2), np.tile([0, 1], 28)
    so_far = (time <= day[:, None]) & (arm == side[:, None])
    totals = {"stream": 0 * day, "time": day, "arm": side, "value": so_far @ value}
    summed = analysed(totals, size=so_far.sum(axis=1), cumulative=True, **options)
    assert raw["statistic"] == pytest.approx(summed["statistic"])


@pytest.mark.parametrize(
    "plan", [{"boundary": "ld-pocock", "max_n": 40}, {"boundary": "pocock", "looks": [20, 40]}]
)
def test_sums_that_grow_with_no_new_subject_to_bring_a_look_draw_a_warning(plan):
    day, subject = np.divmod(np.arange(200), 20)
    value = np.random.default_rng(0).normal(5.0 * (subject % 2) * (day > 0))
    rows = {"stream": ["a"] * 200, "value": value, "time": np.datetime64("2025-01-01") + day}
    rows |= {"arm": subject % 2, "subject": subject, "per_subject": "sum"}
    with pytest.warns(UserWarning, match="rows after the last look"):
        stalled = seqbh_cli.analyze(**rows, family="t", procedure="rejective", **plan)
    assert stalled["decision"].to_pylist() == ["continue"]
    watched = seqbh_cli.analyze(**rows, family="t", procedure="rejective", boundary="anytime:20")
    assert watched["decision"].to_pylist() == ["reject"]
