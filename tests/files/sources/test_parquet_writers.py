"""What DuckDB, pandas, Polars and pyarrow write is read for what it stands for."""

import json
import struct
from datetime import date, datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from seqbh_cli.files.side_tables import read_hypotheses
from seqbh_cli.files.sources.spelling import Spelling
from tests.support.commands import COIN, REFERENCE, refused, seqbh

WRITTEN = REFERENCE / "writers"
# The files there hold one study, whose streams stop at their 41st, 19th and 22nd rows.
STOPS = [("reject", "41"), ("accept", "19"), ("reject", "22")]


@pytest.fixture
def write(tmp_path):
    def write(table, **options):
        pq.write_table(pa.table(table), tmp_path / "written", **options)
        return tmp_path / "written"

    return write


def study(time, **others):
    return {"stream": ["a"] * len(time), "time": time, "value": [1] * len(time)} | others


def periods(frequency, counts):
    table = pa.table(study(counts))
    described = {
        "ARROW:extension:name": "pandas.period",
        "ARROW:extension:metadata": json.dumps({"freq": frequency}),
    }
    field = table.field("time").with_metadata(described)
    return table.set_column(1, field, table["time"])


def with_range_index(table, name, start, stop, step):
    index = {"kind": "range", "name": name, "start": start, "stop": stop, "step": step}
    return pa.table(table, metadata={"pandas": json.dumps({"index_columns": [index]})})


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("unused_int128.parquet", ["41", "19", "22"]),
        ("period_times.parquet", ["2027-06", "2025-08", "2025-11"]),
        ("duration_times.parquet", ["41 days", "19 days", "22 days"]),
        ("interval_times.parquet", ["1 month 11 days", "19 days", "22 days"]),
        ("duration_times.csv", ["11 days 23:00:00", "5 days 13:00:00", "6 days 10:00:00"]),
        ("range_index.parquet --wide --time-col day", ["287", "133", "154"]),
    ],
)
def test_one_study_from_several_writers(name, times):
    rows = seqbh(f"analyze {WRITTEN}/{name} {COIN}").rows
    assert [(row["decision"], row["n_obs"]) for row in rows] == STOPS
    assert [row["stop_time"] for row in rows] == times


def test_uuids_are_names(read):
    assert read(WRITTEN / "uuid_streams.parquet").dataset.names[:2] == [
        "177627f9-1af6-78a9-b03e-993f1a91917f",
        "06a943c5-9f33-a34b-b592-4aaf72cd2995",
    ]


def test_delta_encoded_text_from_duckdb(read):
    path = WRITTEN / "delta_encoded_text.parquet"
    assert read(path).rows == [tuple(row.values()) for row in pq.read_table(path).to_pylist()]


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY", "PLAIN"])
@pytest.mark.parametrize("as_category", [False, True])
def test_text_in_any_encoding(read, write, encoding, as_category):
    names = pa.array(["a", "b"])
    table = study([timedelta(1), timedelta(2)])
    table["stream"] = names.dictionary_encode() if as_category else names
    path = write(table, use_dictionary=False, column_encoding={"stream": encoding})
    assert read(path).rows == [("a", "1 day", 1), ("b", "2 days", 1)]


def test_text_that_turns_to_delta_encoding_in_a_later_row_group(read, monkeypatch):
    """DuckDB wrote 2,048 rows of 'first', and then 2,048 of 's2048' and so on."""
    monkeypatch.setattr("seqbh_cli.files.sources.parquet_table._CHUNK_ROWS", 600)
    rows = read(WRITTEN / "late_delta_encoding.parquet").rows
    assert rows == [("first" if n < 2048 else f"s{n}", n, n % 2) for n in range(4096)]


def test_a_used_128_bit_column_is_named():
    line = f"analyze {WRITTEN}/unused_int128.parquet {COIN} --value-col big"
    refused(line, 1, "'big' holds 128-bit integers")


def test_a_code_outside_its_dictionary_is_damage():
    refused(f"analyze {WRITTEN}/bad_dictionary.parquet {COIN}", 1, "damaged")


def test_int96_timestamps_neither_wrap_nor_lose_nanoseconds(read, refusal, write):
    far = study([datetime(2024, 1, 1), None, datetime(9999, 12, 31)], value=[1, None, 1])
    message = refusal(write(far, use_deprecated_int96_timestamps=True))
    assert "row 3" in message
    assert "1678 and 2261" in message
    close = write(study(pa.array([1, 2], pa.timestamp("ns"))), use_deprecated_int96_timestamps=True)
    assert len(seqbh(f"analyze {close} {COIN} --trace - -o {close}.csv").rows) == 2


@pytest.mark.parametrize(
    ("frequency", "count", "label"),
    [  # pandas.Period("2024-01-05 03:00", frequency): its ordinal, and its text
        ("Y-DEC", 54, 2024),
        ("Q-DEC", 216, "2024Q1"),
        ("Q-MAR", 219, "2024Q4"),
        ("M", 648, "2024-01"),
        ("W-SUN", 2819, "2024-01-01/2024-01-07"),
        ("W-MON", 2819, "2024-01-02/2024-01-08"),
        ("W-SAT", 2818, "2023-12-31/2024-01-06"),
        ("D", 19727, date(2024, 1, 5)),
        ("B", 14091, date(2024, 1, 5)),
        ("h", 473451, datetime(2024, 1, 5, 3)),
        ("min", 28407060, datetime(2024, 1, 5, 3)),
    ],
)
def test_pandas_periods(read, write, frequency, count, label):
    assert read(write(periods(frequency, [count]))).times == [label]


def test_an_unknown_frequency_is_not_called_damage(refusal, write):
    assert "feature that cannot be read" in refusal(write(periods("SMS", [1])))


def test_intervals_keep_their_months(read):
    """From DuckDB: interval 90 minute, interval 1 month + interval 3 day, interval 2 year."""
    path = WRITTEN / "mixed_intervals.parquet"
    assert struct.unpack("<3I", pq.read_table(path)["time"][1].as_py()) == (1, 3, 0)
    assert read(path).times == ["0 days 01:30:00", "1 month 3 days", "24 months"]


def test_durations_as_values_say_their_unit(read):
    result = read(study([1], value=pa.array([90], pa.duration("ms"))))
    assert result.values == [90]
    assert result.warned("numbers of milliseconds") == 1


def test_a_range_index_is_never_one_more_stream(read, write):
    path = write(with_range_index({"a": [1, 0], "b": [0, 0]}, "draw", 10, 30, 10))
    assert read(path, wide=True).dataset.names == ["a", "b"]
    assert read(path, wide=True, time_col="draw").times == [10, 10, 20, 20]


def test_a_range_index_is_no_rival_of_a_stored_time(read, write):
    path = write(with_range_index(study([5, 6]), "n", 0, 2, 1))
    assert read(path).times == [5, 6]
    assert read(path, time_col="n").times == [0, 1]


def test_the_range_index_of_a_larger_table_is_not_used(refusal, write):
    path = write(with_range_index({"a": [1, 0]}, "day", 0, 9, 1))
    assert "no column 'day'" in refusal(path, wide=True, time_col="day")


@pytest.mark.parametrize("kind", [np.float32, np.float16])
def test_short_floats_are_the_decimals_that_were_typed(read, save, heard, kind):
    table = {
        "stream": ["a", "b"],
        "null": pa.array(np.array([0.4, 0], kind), mask=np.eye(2)[1] > 0),
    }
    assert read_hypotheses(str(save(table)), Spelling(), heard)[1] == {"null": [0.4, None]}
    assert read(study(np.array([0.1, 2048], kind))).times == [0.1, 2048]


def test_float32_hypotheses_agree_with_a_design(tmp_path):
    assert seqbh(f"design --K 3 {COIN} -o {tmp_path}/made.json").status == 0
    line = f"analyze {WRITTEN}/float32_hypotheses.parquet --design {tmp_path}/made.json"
    assert [(row["decision"], row["n_obs"]) for row in seqbh(line).rows] == STOPS
