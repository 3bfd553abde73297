"""What is written for a spreadsheet, or saved by one, still means the same when it is read."""

import pytest

from tests.support.commands import COIN, seqbh, write_rows

NORMAL = "--family normal --null 0 --alt 1"


def status(now, before):
    """Each stream is rejected at its one time, and was rejected before at the other."""
    write_rows("d.csv", "stream,time,value", [(k, time, 50) for k, time in enumerate(now)])
    rows = [(k, "reject", time) for k, time in enumerate(before)]
    write_rows("r.csv", "stream,decision,stop_time", rows)
    return seqbh(f"analyze d.csv {NORMAL} --previous r.csv --fail-on changed").status


@pytest.mark.parametrize(
    ("now", "before"),
    [
        (["2025-04-06", "2025-02-16"], ["4/6/2025", "2/16/2025"]),
        (["2025-04-06", "2025-02-16"], ["06.04.2025", "16.02.2025"]),
        (["2025-04-06"], ["06-Apr-25"]),
        (["2025-04-06"], ["6/4/25"]),
        (["2025-04-06T15:30:00"], ["4/6/2025 3:30 PM"]),
        (["2025-04-06T15:30:20"], ["4/6/2025 15:30"]),
        (["2025-04-06T15:30:00Z"], ["2025-04-06 17:30:00+02:00"]),
        (["2025-04"], ["4/1/2025"]),
        (["2.5", "1000000"], ["2,50", "1E+06"]),
    ],
)
def test_another_spelling_of_a_time_is_no_change(now, before):
    assert status(now, before) == 0


@pytest.mark.parametrize(
    ("now", "before"),
    [
        (["2025-04-06"], ["4/7/2025"]),
        (["2025-06-04", "2025-02-16"], ["4/6/2025", "2/16/2025"]),  # the second shows the order
        (["2025-06-04"], ["2025-04-06"]),
        (["2025-04-06T15:30:00"], ["2025-04-06"]),
        (["2025-04-06T15:30:20"], ["2025-04-06T15:30:00"]),
        (["2025-04-06T15:31:00"], ["4/6/2025 15:30"]),
        (["1700000000000000001"], ["1700000000000000000"]),
        (["week 2"], ["week 3"]),
    ],
)
def test_another_time_is_a_change(now, before):
    assert status(now, before) == 3


@pytest.mark.parametrize("looks", ["", "--look-every month", "--look-at 2025-01-31"])
def test_a_later_row_with_a_time_of_day_changes_no_decision(looks):
    rows = [("a", f"2025-{month:02}-{day:02}", 1) for month in (1, 2) for day in range(1, 20)]
    line = f"analyze d.csv {COIN} {looks} --previous r.csv -o r.csv --fail-on changed --fail-on new"
    write_rows("d.csv", "stream,date,value", rows)
    assert seqbh(line).status == 3
    write_rows("d.csv", "stream,date,value", [*rows, ("a", "2025-02-20T10:30", 1)])
    assert seqbh(line).status == 0


@pytest.mark.parametrize("source", ["--hypotheses h.csv", "--design plan.json"])
def test_emitted_data_fit_hypotheses_whose_names_look_like_formulas(source):
    names = ["-cost", "=a", "b", "'quoted"]
    write_rows("h.csv", "stream,family,null,alt", [(name, "normal", 0, 1) for name in names])
    seqbh("design --hypotheses h.csv -o plan.json")
    results = []
    for data in "e.csv", "e.parquet":
        assert seqbh(f"simulate {source} --K0 2 --reps 1 --seed 1 --emit-data {data}").rows
        results.append(seqbh(f"analyze {data} {source}").rows)
    assert results[0] == results[1]
    assert {row["decision"] for row in results[0]} <= {"reject", "accept"}
