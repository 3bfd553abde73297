"""Several files, folders, pipes and Parquet types, and lines that may be no data."""

import gzip
import hashlib
import io
import os
import subprocess
import sys
import threading
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

LONG = "stream,n,value\nb,1,1\na,1,0\nb,2,0\na,2,\n"
COLUMNS = {"stream": ["b", "a", "b", "a"], "n": [1, 1, 2, 2], "value": [1, 0, 0, None]}
ROWS = [("b", 1, 1), ("a", 1, 0), ("b", 2, 0), ("a", 2, None)]


def test_a_header_that_begins_with_a_hash(read):
    assert read("# a,b\n1,0\n0,1\n", wide=True).dataset.names == ["a", "b"]
    assert read("#,a,b\n1,1,0\n2,0,1\n", wide=True).dataset.names == ["a", "b"]
    assert read("# cases,stream,n\n3,a,1\n", value_cols=("# cases",)).rows == [("a", 1, 3)]


def test_a_row_commented_out_draws_a_warning(read):
    assert read(LONG + "#a,3,1\n").warned("'#'")


def test_a_totals_row_draws_a_warning(read):
    assert read("id,a\np1,1\np2,1\nTotal,2\n", wide=True).warned("sums up")
    assert not read("stream,n,value\nTotal,1,1\nTotal,2,1\n").heard.warnings


@pytest.mark.parametrize(
    "changed",
    [
        {},
        {"stream": pa.DictionaryArray.from_arrays([2, 0, 2, 0], ["a", "unused", "b"])},
        {"stream": pa.array(COLUMNS["stream"], pa.large_string())},
        {"stream": pa.array(COLUMNS["stream"], pa.binary())},
        {"value": [True, False, False, None]},
        {"value": [Decimal("1.000"), Decimal(0), Decimal(0), None]},
        {"value": pa.array(COLUMNS["value"], pa.uint64())},
        {"value": pa.array([1, 0, 0, float("nan")], pa.float32())},
        {"value": pa.array(["Y", "N", "0", None]).dictionary_encode()},
        {"__index_level_0__": [0, 1, 2, 3], "nested": [{"x": 1}] * 4},
    ],
)
@pytest.mark.parametrize("copies", [1, 200])  # enough rows for names to be read as a dictionary
def test_parquet_types(read, changed, copies):
    table = pa.concat_tables([pa.table(COLUMNS | changed)] * copies).combine_chunks()
    result = read(dict(zip(table.column_names, table.columns, strict=True)), batch_rows=3)
    assert result.rows == ROWS * copies
    assert result.dataset.names == ["b", "a"]


def test_parquet_with_a_name_twice(read, refusal, tmp_path):
    table = pa.table([["a"], [1], [2], [3]], names=["stream", "value", "x", "x"])
    pq.write_table(table, path := tmp_path / "twice")
    assert read(path).values == [1]
    assert "2 columns" in refusal(path, value_cols=("x",))


def test_parquet_compressed_or_cut(read, refusal, save):
    data = save(COLUMNS).read_bytes()
    assert read(gzip.compress(data)).rows == ROWS
    assert "truncated" in refusal(data[:-20])


def test_several_files(read, refusal):
    later = {"value": [0, None], "Endpoint": ["b", "a"], "n": [2, 2]}
    assert read("stream;n;value\nb;1;1\na;1;0\n", "stream,n,value\n", later).rows == ROWS
    assert "time column" in refusal(LONG, "stream,value\na,1\n")


def test_a_partitioned_directory(read, save, tmp_path):
    parts = [
        save({"value": [value]}, f"data/stream=a%2Fb/n={n}/part-0.parquet")
        for n, value in [(2, 0), (10, 1)]
    ]
    save("", "data/_SUCCESS")
    result = read(tmp_path / "data")
    assert result.rows == [("a/b", 2, 0), ("a/b", 10, 1)]
    assert result.dataset.files == parts
    assert not result.heard.warnings


def test_paths_that_cannot_be_read(refusal, tmp_path):
    assert "No such file" in refusal(tmp_path / "absent.csv")
    assert "no Parquet" in refusal(tmp_path)


def test_standard_input_and_pipes(read, save, monkeypatch, tmp_path):
    data = save(COLUMNS).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    result = read("-")
    assert (result.rows, result.dataset.files) == (ROWS, [])
    assert result.dataset.digest == hashlib.sha256(data).hexdigest()
    os.mkfifo(fifo := tmp_path / "fifo")
    threading.Thread(target=fifo.write_text, args=[LONG], daemon=True).start()
    assert read(fifo).rows == ROWS


def test_the_options_import_nothing_heavy():
    check = "import sys, seqbh_cli.cli.commands; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
