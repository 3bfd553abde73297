"""--look-at and --look-every against each kind of time, and such times in every output."""

import json
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import seqbh_cli
from tests.support.commands import COIN, REFERENCE, refused, seqbh, write_rows

pytestmark = pytest.mark.usefixtures("scratch")

SLOW = "--family normal --null 0 --alt .01 --sd 1"  # which a few rows never decide
MONTHS, DURATIONS = (
    REFERENCE / "writers" / f"{kind}_times.parquet" for kind in ("period", "duration")
)
STAMPS = ["2025-01-30 09:00", "2025-01-31 14:00", "2025-02-01 00:00", "2025-03-01 08:00"]
ZONED = ["2025-01-31 23:30-01:00", "2025-01-31 23:59:59.9999999Z", "2025-02-01 00:30+01:00"]
DAY_FIRST = ["01/02/2025", "02/02/2025", "03/02/2025", "13/02/2025"]
WEEKS = ["Week 2", "Week 4", "Week 10"]
HOURS = ["0 days 07:00:00", "1 days 00:00:00", "1 days 04:00:00", "8 days 01:00:00"]


def command(times, options):
    if not isinstance(times, Path):
        write_rows("d.csv", "stream,time,value", [("a", time, 0) for time in times])
    return f"analyze {times if isinstance(times, Path) else 'd.csv'} {SLOW} {options}"


def looks(times, options):
    """The time of each look, and the rows that it had."""
    rows = seqbh(command(times, f"{options} -o out.csv --trace -")).rows
    return {row["n"]: int(row["n_obs"]) for row in rows}


@pytest.mark.parametrize(
    ("times", "options", "expected"),
    [
        (STAMPS, "--look-at 2025-01-31", {"2025-01-31T23:59:59.999999": 2}),
        (STAMPS, "--look-at '31 Jan 2025'", {"2025-01-31T23:59:59.999999": 2}),
        (STAMPS, "--look-at 2025-02", {"2025-02-28T23:59:59.999999": 3}),
        (STAMPS, "--look-at 2025-01-31T13:59", {"2025-01-31T13:59:00": 1}),
        (STAMPS, "--look-at 2025-01-31T00:00", {"2025-01-31T00:00:00": 1}),
        (ZONED, "--look-at 2025-01-31", {"2025-01-31T23:59:59.999999+00:00": 2}),
        (ZONED, "--look-at 2025-02-01T01:45+02:00", {"2025-01-31T23:45:00+00:00": 1}),
        (DAY_FIRST, "--look-at 02/02/2025,03/02/25", {"2025-02-02": 2, "2025-02-03": 3}),
        (DAY_FIRST, "--look-at 2025-02-03", {"2025-02-03": 3}),
        (["02/01/2025", "02/13/2025"], "--look-at 02/03/2025", {"2025-02-03": 1}),
        (DAY_FIRST[:3], "--date-format %m/%d/%Y --look-at 02/03/2025", {"2025-02-03": 2}),
        (DAY_FIRST[:3], "--date-format %m/%d/%Y --look-at 2025-01-31", {"2025-01-31": 1}),
        (["01 Feb", "05 Mar"], "--date-format '%d %b' --look-at '29 Feb'", {"29 Feb": 1}),
        (DAY_FIRST, "--look-every day", {"2025-02-01": 1, "2025-02-02": 2, "2025-02-03": 3}),
        (DAY_FIRST, "--look-every week", {"2025-02-02": 2, "2025-02-09": 3}),  # Sundays
        (DAY_FIRST, "--look-every month --final", {"2025-02-28": 4}),
        (WEEKS, "--look-at 'week 4,Week 10'", {"Week 4": 2, "Week 10": 3}),
        (WEEKS, "--look-at 'Week 4,Week 12' --final", {"Week 4": 2, "Week 12": 3}),
        (HOURS, "--look-at '1 day,36 hours'", {"1 day": 2, "1 day 12:00:00": 3}),
        (HOURS, "--where 'time>8 hours' --look-at '2 days'", {"2 days": 2}),
        (HOURS, "--look-every day", {"1 day": 2, "2 days": 3}),
        (HOURS, "--look-every '5 days' --final", {"5 days": 3, "10 days": 4}),
        (
            DURATIONS,
            "--look-at '2 weeks,20 days 12:00:00'",
            {"14 days": 14, "20 days 12:00:00": 20},
        ),
        (MONTHS, "--look-at 2024-06,2024-12-31", {"2024-06": 5, "2024-12": 11}),  # from 2024-02
    ],
)
def test_rows_count_up_to_the_look(times, options, expected):
    assert looks(times, options) == expected


@pytest.mark.parametrize(
    ("times", "options", "words"),
    [
        (STAMPS, "--look-at 01/02/2025", "cannot be told apart"),
        (STAMPS, "--look-at 2025-02-30", "is not a date"),
        (STAMPS, "--look-at 7", "is not a date"),
        (STAMPS, "--look-at 9999-12-31", "1678 and 2261"),
        (STAMPS, "--look-at 2025-01-31T12:00Z", "has a time zone"),
        (ZONED, "--look-at 2025-01-31T12:00", "has no time zone"),
        (STAMPS, "--look-at 2025-01-31,2025-01-31T12:00", "must increase"),
        (STAMPS, "--look-every 7", "day, week or month"),
        (WEEKS, "--look-at 'Week 5'", "from 'Week 2' to 'Week 10'"),
        (WEEKS, "--look-at 'Visit 4'", "cannot be told"),
        (WEEKS, "--look-at 'Week 12' --follow --K 1", "has not arrived"),
        (WEEKS, "--look-every week", "needs full dates"),
        (["01 Feb"], "--date-format '%d %b' --look-every week", "needs full dates"),
        (["01 Feb"], "--date-format '%d %b' --look-at 2024-02-01", "like '%d %b'"),
        (HOURS, "--look-at 7", "is not a duration"),
        (HOURS, "--look-every 7", "'10 days'"),
        (MONTHS, "--look-at 2024-06-15", "within a month"),
    ],
)
def test_a_look_that_cannot_be_placed(times, options, words):
    refused(command(times, options), 2, words)


def test_the_kind_is_known_though_the_first_rows_have_no_time():
    empty, stamps = [None] * 300, [datetime(2025, 1, day, 14, tzinfo=UTC) for day in (1, 2)]
    table = {"stream": ["a"] * 302, "value": [*empty, 0, 0]}
    for time in ([*empty, *stamps], [*empty, *map(str, stamps)]):
        pq.write_table(pa.table(table | {"time": time}), "d.parquet")
        found = looks(Path("d.parquet"), "--look-at 2025-01-01T15:00Z")
        assert found == {"2025-01-01T15:00:00+00:00": 1}


def test_a_bare_date_takes_in_its_day_from_python_too():
    times = list(map(datetime.fromisoformat, STAMPS))
    hypothesis = {"family": "normal", "null": 0, "alt": 0.01, "sd": 1}
    table = seqbh_cli.analyze(["a"] * 4, [0] * 4, times, look_at=[date(2025, 1, 31)], **hypothesis)
    assert table["n_obs"].to_pylist() == [2]


@pytest.mark.parametrize(
    ("entry", "exits"),
    [
        (lambda day: date(2024, 2, 27) + timedelta(day), ["2024-03-01", "2024-03-08"]),
        (lambda day: f"{day} days 06:00:00", ["3 days 06:00:00", "10 days 06:00:00"]),
    ],
)
def test_a_subject_exits_some_days_after_its_entry(entry, exits):
    subjects = [(0, 3, "control"), (0, 10, "drug"), (1, 30, "control"), (1, 40, "drug")]
    rows = [("a", entry(day), days, arm, 1) for day, days, arm in subjects]
    write_rows("d.csv", "stream,time,value,arm,died", rows)
    line = "analyze d.csv --family logrank --null 1 --alt .5 --max-n 50 --event-col died"
    assert seqbh(f"{line} -o out.csv --trace -").column("n")[:2] == exits


@pytest.mark.parametrize(("data", "label"), [(MONTHS, "2025-08"), (DURATIONS, "19 days")])
def test_months_and_durations_in_every_output(data, label):
    line = f"analyze {data} {COIN}"
    assert label in seqbh(f"{line} --format table").out
    assert label in seqbh(f"{line} --explain search").out
    assert json.loads(seqbh(f"{line} --format json").out)["results"][1]["stop_time"] == label
    assert seqbh(f"{line} -o out.parquet --trace trace.jsonl").status == 0
    assert pq.read_table("out.parquet")["stop_time"][1].as_py() == label
    assert f'"n": "{label}"' in Path("trace.jsonl").read_text()


def test_a_plot_shows_its_durations_whole():
    pytest.importorskip("matplotlib")
    assert seqbh(command(HOURS, "--plot p.svg")).status == 0
    assert ">07:00:00<" in Path("p.svg").read_text()
    assert "…" not in Path("p.svg").read_text()


def test_a_time_beyond_64_bits_is_written_to_parquet():
    Path("d.csv").write_text("stream,n,value\na,1,0\na,99999999999999999999,9\n")
    assert seqbh("analyze d.csv --family llr -o out.parquet --trace trace.parquet").status == 0
    assert pq.read_table("out.parquet")["stop_time"].to_pylist() == [1e20]
    assert pq.read_table("trace.parquet")["n"].to_pylist() == [1, 1e20]
