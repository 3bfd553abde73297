"""A job that runs every night."""

from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.support.commands import COIN, read_csv, refused, seqbh, write_rows

FORMATS = ["csv", "json", "jsonl", "parquet"]
NAME = "=1+1"  # which CSV results guard with an apostrophe


def write(days, *extra, streams=((NAME, 1), ("slow", None))):
    """One stream always succeeds, and the other alternates for 12 days and then succeeds."""
    rows = [
        (name, date(2025, 1, 1) + timedelta(day), always or int(day % 2 or day > 12))
        for day in range(days)
        for name, always in streams
    ]
    write_rows("d.csv", "stream,date,value", [*rows, *extra])


def night(form, options=""):
    return seqbh(f"analyze d.csv {COIN} --previous r.{form} -o r.{form} {options}")


@pytest.mark.parametrize("form", FORMATS)
def test_a_rejection_alarms_once(form):
    write(12)
    first = night(form, "--fail-on new --fail-on changed")
    assert first.status == 3 and "does not exist yet" in first.err
    again = night(form, "--fail-on new --fail-on changed")
    assert again.status == 0 and "New since the previous run: no decision" in again.err
    write(30)
    rows = seqbh(f"analyze d.csv {COIN} --previous r.{form}").rows
    assert [row["previous_decision"] for row in rows] == ["reject", "continue"]
    assert list(rows[0])[14] == "previous_decision"
    later = night(form, "--fail-on new")
    assert later.status == 3 and "1 rejected ('slow')" in later.err and "Warning" not in later.err


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    ("extra", "options", "cause"),
    [
        ([(NAME, "2025-01-02", 0)] * 9, "", "so the data"),
        ([("new", "2025-01-12", 0)], "", "K changed from 2 to 3"),
        ([], "--alpha .01", "The design or the options changed"),
    ],
)
def test_a_decision_that_no_longer_stands_is_traced_to_its_cause(form, extra, options, cause):
    write(12)
    night(form)
    kept = Path(f"r.{form}").read_bytes()
    write(12, *extra)
    result = night(form, f"--fail-on changed {options}")
    assert result.status == 3 and cause in result.err and "was reject at 2025-01-09" in result.err
    assert Path(f"r.{form}").read_bytes() == kept
    assert night(form, options).status == 0
    assert night(form, f"--fail-on changed {options}").status == 0


def test_a_decided_stream_that_has_gone_is_a_change():
    write(12)
    night("csv")
    write(12, streams=[("slow", None), ("other", None)])
    result = seqbh(f"analyze d.csv {COIN} --previous r.csv -o new.csv --fail-on changed")
    assert result.status == 3 and "is now absent" in result.err
    assert len(read_csv(Path("new.csv").read_text())) == 2


def test_wrong_usage():
    write(12)
    seqbh(f"analyze d.csv {COIN} --trace trace.csv -o r.csv")
    Path("empty.csv").touch()
    for other in "d.csv", "trace.csv", "empty.csv":
        refused(f"analyze d.csv {COIN} --previous {other}", 1, "results of an earlier")
    refused(f"analyze d.csv {COIN} --fail-on new", 2, "--previous")
    refused(f"analyze d.csv {COIN} --previous r.txt -o r.txt", 2, "CSV")
    refused(f"analyze d.csv {COIN} --previous r.csv --trace r.csv", 2, "overwrite")


def test_a_look_that_is_left_out_of_the_calendar_draws_a_warning():
    write(12)
    options = "--procedure rejective --alpha 1e-6 --max-n 90 --boundary ld-obf --look-at"
    assert "every look so far" in night("json", f"{options} 2025-01-04").err
    assert "Warning" not in night("json", f"{options} 2025-01-04,2025-01-08").err
    assert "leaves out or moves a look" in night("json", f"{options} 2025-01-12").err


def test_a_decision_dated_before_the_previous_run_points_to_late_rows():
    write(12, streams=[("slow", None)])
    night("csv")
    write(12, *[("slow", "2025-01-01", 1)] * 10, streams=[("slow", None)])
    assert "arrived late" in night("csv").err


@pytest.mark.parametrize(("encoding", "mark"), [("utf-16", ","), ("cp1252", ";")])
def test_results_that_a_shell_or_spreadsheet_has_saved_are_read(encoding, mark):
    write(12, streams=[("café", 1), ("slow", None)])
    text = seqbh(f"analyze d.csv {COIN}").out
    Path("r.csv").write_bytes(text.replace(",", mark).encode(encoding))
    result = seqbh(f"analyze d.csv {COIN} --previous r.csv --fail-on new --fail-on changed")
    assert result.column("previous_decision") == ["reject", "continue"]
    assert result.err.count("read as Windows-1252") == (encoding == "cp1252")
