"""Censored times, in the forms in which studies keep them."""

from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.stats import CensoredData, logrank

from tests.support.commands import refused, seqbh, write_rows

RANDOM, COUNT = np.random.default_rng(3), 120
TREATED = np.arange(COUNT) % 2 == 1
ARM = np.where(TREATED, "drug", "control")
START, ENTRY = date(2022, 1, 1), np.sort(RANDOM.integers(0, 400, COUNT))
DAYS = np.ceil(RANDOM.exponential(np.where(TREATED, 500, 300))).astype(int)
EVENT = (RANDOM.random(COUNT) < 0.8).astype(int)
CUT_OFF = 545  # 2023-06-30
LOGRANK = "--family logrank --null 1 --direction less --procedure rejective --max-n 120"
LOOK = "--time-col entered --look-at 2023-06-30"


def dated(days, form="%Y-%m-%d"):
    return [(START + timedelta(int(day))).strftime(form) for day in days]


def trial(**columns):
    table = {"stream": ["os"] * COUNT, "arm": ARM, "entered": dated(ENTRY), "event": EVENT}
    table |= columns
    write_rows("trial.csv", ",".join(table), zip(*table.values(), strict=True))
    return table


def at_cut_off(days=DAYS):
    """The events and scipy's log-rank z, from what was known at the look."""
    seen = (EVENT == 1) & (ENTRY + days < CUT_OFF + 1)
    followed = np.minimum(days, CUT_OFF + 0.999999 - ENTRY)
    arms = (CensoredData.right_censored(followed[arm], ~seen[arm]) for arm in (~TREATED, TREATED))
    return seen.sum(), pytest.approx(logrank(*arms).statistic)


def found(line):
    (row,) = seqbh(f"analyze {line} {LOGRANK} {LOOK}").rows
    return int(row["n_obs"]), float(row["statistic"])


@pytest.mark.parametrize(("unit", "days"), [("weeks", 7), ("months", 30.4375), ("years", 365.25)])
def test_a_unit_is_asked_for_and_used(scratch, unit, days):
    lengths = np.round(DAYS / days, 2)
    trial(**{f"os_{unit}": lengths})
    line = f"trial.csv --value-col os_{unit} --event-col event"
    refused(f"analyze {line} {LOGRANK} {LOOK}", 1, f"--unit {unit}")
    assert found(f"{line} --unit {unit}") == at_cut_off(lengths * days)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"value": DAYS, "CNSR": (1 - EVENT) * (1 + ENTRY % 3)}, "--censor-col CNSR"),
        ({"ADT": dated(ENTRY + DAYS)}, "--end-col ADT --event-col event"),
        (
            {"entered": dated(ENTRY, "%d/%m/%Y"), "ADT": dated(ENTRY + DAYS, "%d/%m/%Y")},
            "--end-col ADT --event-col event",
        ),
        ({"value": [f"{days} days" for days in DAYS]}, "--event-col event"),
        (
            {"entered": dated(ENTRY, "%Y%m%d"), "value": DAYS},
            "--event-col event --date-format %Y%m%d",
        ),
    ],
)
def test_every_form_gives_one_result(scratch, columns, options):
    trial(**columns)
    assert found(f"trial.csv {options}") == at_cut_off()


@pytest.mark.parametrize("stored", ["s", "us", "ns"])
def test_a_stored_duration_has_its_unit(scratch, stored):
    lengths = DAYS.astype("timedelta64[D]").astype(f"timedelta64[{stored}]")
    pq.write_table(pa.table(trial(value=lengths)), "trial.parquet")
    assert found("trial.parquet --event-col event") == at_cut_off()
    assert found("trial.parquet --event-col event --unit days") == at_cut_off()


def test_exponential_stays_in_the_users_unit(scratch):
    trial(months=DAYS / 30.4375)
    line = "analyze trial.csv --arm-col none --value-col months --event-col event --unit months"
    line += f" --family exponential --null 10 --alt 20 {LOOK}"
    events, followed = at_cut_off()[0], np.minimum(DAYS, CUT_OFF + 1 - ENTRY).sum() / 30.4375
    (row,) = seqbh(line).rows
    assert float(row["statistic"]) == pytest.approx(followed / 20 - events * np.log(2))


def survival(name="days", entry="2024-01-31", extra=""):
    text = f"stream,date,{name},event{',AVALU' * bool(extra)}\na,{entry},5,1{extra}\n"
    return text, {"value_cols": (name,), "event_col": "event"}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        *((survival(name), "`unit=months`") for name in ("OS (Months)", "osmonths", "fuMo")),
        (survival("time_yrs"), "`unit=years`"),
        (survival("AVAL", extra=",WEEKS"), "`unit=weeks`"),
        (survival("hours"), "Convert it to days"),
        (survival(entry="20240131"), "`date_format=%Y%m%d`"),
        (survival(entry="202401"), "`date_format=%Y%m`"),
        (survival("months", entry="45322"), "cannot count months"),
        (survival(entry="1706659200"), "cannot count days"),
    ],
)
def test_follow_up_that_cannot_be_added_to_its_entry(refusal, table, words):
    assert words in refusal(table[0], **table[1])


@pytest.mark.parametrize("name", ["days", "AVAL", "mortality", "time_to_second_mi", "days_year_1"])
def test_days_are_the_default_and_are_announced(read, name):
    text, options = survival(name)
    result = read(text, **options)
    assert result.dataset.days_a_unit(result.dataset.names) == [1] and not result.heard.warnings
    assert any("Follow-up is in days" in note for note in result.heard.notes)


def test_a_unit_that_is_in_doubt(read):
    text, options = survival("months")
    assert read(text, unit="days", **options).warned("named for months, but `unit` says days")
    text, options = survival("months", entry="3")
    assert not read(text, **options).heard.warnings
    assert read(text, unit="months", **options).warned("taken as months too")


def test_end_dates(read, refusal):
    head, options = "stream,date,end,event\n", {"end_col": "end", "event_col": "event"}
    assert read(head + "a,01/02/2024,13/02/2024,1\n", **options).values == [12]
    assert read(head + "a,2024-02-28,2024-03-01 12:00,1\n", **options).values == [2.5]
    assert read(head + "a,3,7.5,1\n", **options).values == [4.5]
    assert "before the entry" in refusal(head + "a,2024-02-28,2024-02-27,1\n", **options)
    assert "no time of entry" in refusal(head + "a,,2024-02-27,1\n", **options)
    assert "full dates" in refusal(head + "a,Week 1,Week 2,1\n", **options)
    assert "`time_col`" in refusal("stream,end,event\na,2024-02-27,1\n", **options)


def test_censoring_codes(read, refusal):
    text = "stream,n,value,CNSR\na,1,5,0\na,1,5,2\na,1,5,yes\n"
    assert read(text, censor_col="CNSR").column("event") == [1, 0, 0]
    assert "row 3, column 'CNSR'" in refusal(text.replace("2", "-1"), censor_col="CNSR")
    assert read(text.replace("CNSR", "died"), censor_col="died").warned("other way round")


@pytest.mark.parametrize(
    ("option", "meaning"), [("event_col", "a censored time"), ("censor_col", "an event")]
)
def test_a_code_that_is_one_or_blank(refusal, option, meaning):
    said = refusal("stream,n,value,code\na,1,5,1\na,2,6,\n", **{option: "code"})
    assert "row 3, column 'code'" in said and f"empty cell means {meaning}" in said


def test_an_end_that_only_events_have(refusal):
    text = "stream,date,died_on,event\na,2024-01-01,2024-03-01,1\na,2024-01-02,,0\n"
    said = refusal(text, end_col="died_on", event_col="event")
    assert "row 3, column 'died_on': no censored subject" in said


@pytest.mark.parametrize(
    "options", [{"stream_cols": ("s",)}, {"stream_cols": ("s",), "follow": True}, {"wide": True}]
)
def test_half_a_row_is_never_skipped_quietly(read, options):
    text = "s,n,value,event\na,1,5,1\na,2,6,0\na,3,7,\na,4,,1\na,5,,\n"
    result = read(text, event_col="event", columns=("value",) * ("wide" in options), **options)
    no_code, no_time = result.heard.warnings
    assert "row 4, column 'event'" in no_code and "row 5, column 'value'" in no_time


@pytest.mark.parametrize("source", ["--hypotheses tests.csv", "--design saved.json"])
@pytest.mark.parametrize("gap", ["weight", "os"])
def test_only_a_censored_time_can_be_half_a_row(scratch, source, gap):
    (scratch / "tests.csv").write_text("stream,family,null,alt\nos,exponential,5,9\nweight,t,5,9\n")
    rows = ["n,os,weight,event", "1,5,70,1", "2,6,71,0", "3,7,69,1"]
    rows.append("4,,72,1" if gap == "os" else "4,8,,1")
    (scratch / "wide.csv").write_text("\n".join(rows) + "\n")
    plan = "--procedure rejective --boundary anytime:100"
    seqbh(f"design --hypotheses tests.csv {plan} -o saved.json")
    result = seqbh(f"analyze wide.csv --wide --event-col event {source} {plan}")
    assert result.column("stream") == ["os", "weight"]
    assert ("but no follow-up time" in result.err) == (gap == "os")


def test_a_code_in_a_row_of_another_family_means_nothing(read):
    text = "stream,family,n,value,event\nos,exponential,1,5,1\nweight,t,1,,1\nweight,t,2,70,\n"
    assert not read(text, event_col="event").heard.warnings


def test_a_stream_of_another_family_needs_no_code(read):
    text = "stream,family,n,value,event\nos,exponential,1,5,1\nweight,t,1,70,\n"
    assert not read(text, event_col="event").heard.warnings


@pytest.mark.parametrize("lacking", ["arm", "entered", "event"])
@pytest.mark.parametrize("shape", ["--value-col days", "--wide --columns days"])
def test_quiet_keeps_word_of_a_row_that_lacks_a_part(scratch, lacking, shape):
    trial(days=DAYS, **{lacking: ["", *trial()[lacking][1:]]})
    result = seqbh(f"analyze trial.csv {shape} --event-col event {LOGRANK} {LOOK} -q")
    assert f"row 2, column '{lacking}'" in result.err
