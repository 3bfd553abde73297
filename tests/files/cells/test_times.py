from datetime import UTC, date, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.dataset import open_dataset
from seqbh_cli.files.sources.spelling import Spelling

DAYS = [date(2024, 2, 1), date(2023, 12, 31), date(2024, 1, 2)]


def timed(*times):
    return "stream,time,value\n" + "".join(f'a,"{time}",1\n' for time in times)


@pytest.fixture
def ranks(save, heard):
    def ranks(content):
        with open_dataset([str(save(content))], Layout(), Spelling(), heard) as dataset:
            codes = np.concatenate([rows.time for rows in dataset.batches()])
        return np.unique(codes, return_inverse=True)[1].tolist()

    return ranks


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m/%d/%y"),
        *("%d/%m/%y", "%d %b %Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%A, %d %B %Y"),
        *("%Y-%m-%d 00:00:00", "%m/%d/%Y, 12:00 AM", "%d%b%Y:00:00:00", "%b %d, %Y 00:00"),
    ],
)
def test_dates(read, ranks, form):
    text = timed(*(day.strftime(form) for day in DAYS))
    result = read(text)
    assert result.times == DAYS
    assert not result.dataset.numeric_time
    assert ranks(text) == [2, 0, 1]


def test_months(read):
    for months in (["2024-02", "2023-12"], ["Feb 2024", "December 2023"], ["02/2024", "12/2023"]):
        assert read(timed(*months)).times == [date(2024, 2, 1), date(2023, 12, 1)]


def test_ambiguous_dates_need_the_format(read, refusal):
    text = timed("01/02/2024", "03/02/2024")
    assert "`date_format=%d/%m/%Y` or `date_format=%m/%d/%Y`" in refusal(text)
    assert read(text, date_format="%m/%d/%Y").times == [date(2024, 1, 2), date(2024, 3, 2)]
    assert "row 2" in refusal(text, date_format="%Y-%m-%d")
    assert "told apart" in refusal(timed("Tue 1/2/2024, 1:05 PM"))
    assert "%y/%m/%d" in refusal(timed("24/01/30", "24/01/31", "24/02/01"))


def test_the_last_row_or_another_file_may_settle_the_order(read):
    assert read(timed(*["01/02/2024"] * 9000, "13/02/2024")).times[0] == date(2024, 2, 1)
    assert read(timed("01/02/2024"), timed("02/13/2024")).times[0] == date(2024, 1, 2)


def test_digits_are_dates_only_on_request(read):
    assert read(timed("01022024"), date_format="%d%m%Y").times == [date(2024, 2, 1)]
    assert read(timed("20240201")).times == [20240201]


def test_zones(read, ranks):
    text = timed("2024-01-01T12:00:00+02:00", "2024-01-01T11:00:00Z", "2024-01-01 05:00 -0500")
    assert ranks(text) == [0, 1, 0]
    assert read(text).times[0] == datetime(2024, 1, 1, 10, tzinfo=UTC)


def test_times_of_day(read):
    assert read(timed("1/31/2024 1:05 PM", "1/31/2024 12:30:15.5 am")).times == [
        datetime(2024, 1, 31, 13, 5),
        datetime(2024, 1, 31, 0, 30, 15, 500_000),
    ]


def test_close_times_stay_apart(ranks):
    assert ranks(timed(2**60 + 1, 2**60)) == [1, 0]
    assert ranks(timed("2024-01-01T00:00:00.000000002", "2024-01-01T00:00:00.000000001")) == [1, 0]


@pytest.mark.parametrize(
    "ordered",
    [
        ["Week 2", "week 9", "Week10"],
        ["Screening", "Week -2", "Baseline", "Week 0"],
        ["Day -7", "Day 3", "2 weeks", "Month 1"],
        ["Q4 2023", "Q1 2024", "Q2 2024"],
        ["2023-W52", "2024-W01", "2024-W10"],
        ["Cycle 1 Day 15", "Cycle 2 Day 1", "Cycle 2 Day 8"],
        ["1st look", "2nd look", "10th look"],
        ["2023-12-25/2023-12-31", "2024-01-01/2024-01-07"],
        ["9:30", "10:05", "13:00"],
    ],
)
def test_labels_sort_as_people_mean_them(read, ranks, ordered):
    text = timed(*ordered[::-1])
    assert ranks(text) == list(range(len(ordered)))[::-1]
    assert read(text).times == ordered[::-1]


@pytest.mark.parametrize(
    "times",
    [
        ["early", "late"],
        ["Visit 1", "Follow-up 1"],
        ["Visit 1.1", "Visit 1.10"],
        ["1", "Week 2"],
        ["2024-01-01", "17"],
        ["2024-01-01", "2024-02-30"],
        ["13/01/2024", "01/14/2024"],
        ["2024-01-01T10:00Z", "2024-01-01T11:00"],
        ["2024-01-01", "9999-12-31"],
        ["11:00 am", "1:00 pm"],
        ["Jan 30", "Feb 2"],
        ["1", "inf"],
        ["1", ""],
    ],
)
def test_times_with_no_clear_order_are_refused(refusal, times):
    assert "column 'time'" in refusal(timed(*times))


@pytest.mark.parametrize(
    ("written", "reported"),
    [
        (  # pandas
            ["-1 days +23:00:00", "0 days 00:00:00.500000", "2 days 07:00:00", "10 days 00:00:00"],
            ["-1 day +23:00:00", "0 days 00:00:00.5", "2 days 07:00:00", "10 days"],
        ),
        (["7:00:00", "1 day, 4:00:00"], ["0 days 07:00:00", "1 day 04:00:00"]),  # Python
        (["23:00:00", "1 day"], ["0 days 23:00:00", "1 day"]),  # DuckDB
        (["29 days", "1 mon", "1 year 2 mons"], ["29 days", "1 month", "14 months"]),  # PostgreSQL
    ],
)
def test_durations_in_text(read, ranks, written, reported):
    text = timed(*written[::-1])
    assert ranks(text) == list(range(len(written)))[::-1]
    assert read(text).times == reported[::-1]


def test_days_may_join_the_clock_late(read):
    minutes = [f"{minute // 60}:{minute % 60:02}:00" for minute in range(1440)] * 4
    assert read(timed(*minutes, "1 day")).times[-2:] == ["0 days 23:59:00", "1 day"]


def test_durations_mix_with_nothing_else_and_have_a_limit(refusal):
    def typed(days):
        return {"stream": ["a"], "time": [timedelta(days)], "value": [1]}

    assert "is a duration" in refusal(timed(1), typed(1))
    assert "is not a duration" in refusal(typed(1), timed(1))
    assert "292 years" in refusal(typed(110_000))
    assert "292 years" in refusal(timed("110000 days 00:00:00"))


def test_a_date_with_no_year_is_given_none(read):
    result = read(timed("01 Mar", "29 Feb"), date_format="%d %b")
    assert result.times == ["01 Mar", "29 Feb"]
    assert result.warned("has no year") == 1
    assert read(timed("13h05"), date_format="%Hh%M").times == ["13h05"]


def test_too_many_labels_are_refused_before_any_is_ranked(read, refusal, monkeypatch):
    monkeypatch.setattr("seqbh_cli.files.cells.times.MAX_TIME_LABELS", 3)
    assert len(read(timed("V1", "V2", "V3", " V1")).times) == 4
    monkeypatch.setattr("seqbh_cli.files.cells.time_labels.TimeLabels.add", None)
    assert "row 6, column 'time': the limit is" in refusal(timed("V1", "V2", "V1", "V3", " V4"))


def test_a_row_with_no_time_and_no_value_is_a_missing_value(read):
    assert read("stream,n,value\nb,,\na,3,1\nc,NA,NA\n").rows == [
        ("b", 3, None),
        ("a", 3, 1),
        ("c", 3, None),
    ]


@pytest.mark.parametrize(
    ("array", "times"),
    [
        (pa.array(DAYS), DAYS),
        (pa.array(DAYS, pa.date64()), DAYS),
        (pa.array(DAYS).cast(pa.timestamp("ms")), DAYS),
        (pa.array([str(day) for day in DAYS]).dictionary_encode(), DAYS),
        (pa.array([3600], pa.timestamp("s", "Asia/Tokyo")), [datetime(1970, 1, 1, 1, tzinfo=UTC)]),
        (pa.array([2, 1], pa.uint8()), [2, 1]),
        (pa.array([2.0, 1.5]), [2, 1.5]),
    ],
)
def test_parquet_times(read, array, times):
    result = read({"stream": ["a"] * len(times), "time": array, "value": [1] * len(times)})
    assert result.times == times
    assert list(map(type, result.times)) == list(map(type, times))


def test_a_far_parquet_date_is_located(refusal):
    days = [date(2024, 1, 1), date(9999, 12, 31)]
    assert "row 2" in refusal({"stream": ["a", "a"], "date": days, "value": [1, 1]})
