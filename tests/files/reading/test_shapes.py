"""Columns and their parts, wide files, arms, self-describing files, several files, Parquet."""

import gzip
import hashlib
import io
import os
import random
import subprocess
import sys
import threading
import time
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from seqbh_cli.core.errors import RowError
from seqbh_cli.core.rows import CONTROL, NO_ARM, TREATMENT, Reread
from seqbh_cli.files.reading.options import Layout, Spelling
from seqbh_cli.files.reading.study import open_study

LONG = "stream,n,value\nb,1,1\na,1,0\nb,2,0\na,2,\n"
COLUMNS = {"stream": ["b", "a", "b", "a"], "n": [1, 1, 2, 2], "value": [1, 0, 0, None]}
ROWS = [("b", 1, 1), ("a", 1, 0), ("b", 2, 0), ("a", 2, None)]


def armed(*labels):
    return "stream,n,value,arm\n" + "".join(f"a,{n},1,{arm}\n" for n, arm in enumerate(labels))


def arms(result):
    return [row[3] for row in result.rows]


def test_roles_are_reported(read):
    result = read("Metric,Date,Outcome,Exposure,note\na,2024-01-01,3,2.5,x\n")
    roles = {"stream": "Metric", "time": "Date", "value": "Outcome", "size": "Exposure"}
    assert result.study.roles == roles
    assert result.rows[0][2:] == (3, 2.5)


@pytest.mark.parametrize(
    ("extra", "option"),
    [
        ("date", "time_col"),
        ("week", "time_col"),
        ("outcome", "value_col"),
        ("Metric", "stream_col"),
    ],
)
def test_two_candidates(refusal, extra, option):
    assert f"`{option}`" in refusal(f"stream,n,value,{extra}\na,1,1,1\n")


def test_named_columns_win(read):
    text = "stream,n,date,value,size,arm,deaths\na,10,4,0,9,x,3\n"
    options = {"value_cols": ("Deaths",), "size_col": "n", "arm_col": "none"}
    assert read(text, **options).rows == [("a", 4, 3, 10)]
    assert read("stream,none,value\na,5,1\n", time_col="none").times == [5]


def test_a_missing_column_lists_those_found(refusal):
    assert "'stream', 'n', 'value'" in refusal(LONG, size_col="weight")
    assert "2 columns" in refusal("stream,x,x\na,1,2\n", value_cols=("x",))


def test_position_as_time_is_announced(read):
    result = read("stream,value\na,1\n")
    assert not result.study.timed
    assert result.warned("position") == 1


@pytest.mark.parametrize(("name", "cell"), [("visitDate", "3"), ("t", "3"), ("seen", "2024-01-31")])
def test_a_doubt_about_the_time(read, refusal, name, cell):
    text = f"stream,{name},value\na,{cell},1\n"
    assert "`time_col=none`" in refusal(text)
    assert not read(text, time_col="none").study.timed


def test_compound_keys(read, refusal):
    key = {"stream_cols": ("x", "y")}
    assert read("x,y,n,value\na,1,1,1\na,2,1,1\na,1,2,1\n", **key).study.names == ["a/1", "a/2"]
    assert "'a/b/c'" in refusal("x,y,n,value\na/b,c,1,1\na,b/c,1,1\n", **key)
    assert "row 2, column 'y'" in refusal("x,y,n,value\na,,1,1\n", **key)


def test_a_value_needs_a_stream(read, refusal):
    assert "row 6, column 'stream'" in refusal(LONG + " ,3,1\n")
    assert read(LONG + ",3,\n").rows == ROWS


def test_vectors(read):
    text = "stream,n,x,y,null,alt\na,1,1,2,0 0,1;.5\na,2,3,,0;0.0,\n"
    result = read(text, value_cols=("y", "x"))
    assert result.values == [[2, 1], [None, 3]]
    assert result.study.described() == {"null": [(0, 0)], "alt": [(1, 0.5)]}


def test_wide(read, refusal):
    text = ",Patient ID,n,b,a\n0,p1,1,1,0\n1,p2,2,no,\n"
    assert read(text, wide=True).rows == ROWS
    assert read(text, wide=True, columns=("*",)).rows == ROWS
    assert read(text, wide=True, columns=("B, a",)).rows == ROWS
    assert read(text, wide=True, columns=("[a]",)).rows == ROWS[1::2]
    assert "`wide`" in refusal(text)
    assert "'c*'" in refusal(text, wide=True, columns=("c*",))


def test_wide_shares_size_arm_and_hypotheses(read):
    result = read("arm,trials,null,a,b\ncontrol,5,.1,1,2\nx,6,.1,3,4\n", wide=True)
    assert [row[2:] for row in result.rows] == [(1, 5, 0), (2, 5, 0), (3, 6, 1), (4, 6, 1)]
    assert result.study.described() == {"null": [0.1, 0.1]}


def test_wide_takes_no_stream_unasked(read, refusal):
    counted = "ticket,a\n" + "".join(f"{100 + n},1\n" for n in range(6))
    assert "identifier" in refusal(counted, wide=True)
    assert "`columns`" in refusal("sex,a\nM,1\n", wide=True)
    assert "no header" in refusal("0.5,1.5\n2.5,3.5\n", wide=True)
    assert "`time_col`" in refusal("year,a\n2020,1\n", wide=True)
    assert read("x,y\n1,0\n", wide=True).study.names == ["x", "y"]
    assert "header has 2" in refusal("a,b\n0,5,1,2\n2,5,3,7\n", wide=True)
    assert "own name" in refusal("a,a\n1,2\n", wide=True)
    assert read("id,a\n1,2\n", wide=True, columns=("id",)).study.names == ["id"]


def test_wide_with_one_column(read):
    assert read("a\n1,5\n2,5\n3,5\n", wide=True).values == [1.5, 2.5, 3.5]
    assert read("pain score\n1\n0\n", wide=True).rows == [
        ("pain score", 0, 1),
        ("pain score", 0, 0),
    ]


def test_a_header_that_begins_with_a_hash(read):
    assert read("# a,b\n1,0\n0,1\n", wide=True).study.names == ["a", "b"]
    assert read("#,a,b\n1,1,0\n2,0,1\n", wide=True).study.names == ["a", "b"]
    assert read("# cases,stream,n\n3,a,1\n", value_cols=("# cases",)).rows == [("a", 1, 3)]


def test_a_row_commented_out_draws_a_warning(read):
    assert read(LONG + "#a,3,1\n").warned("'#'")


def test_a_totals_row_draws_a_warning(read):
    assert read("id,a\np1,1\np2,1\nTotal,2\n", wide=True).warned("sums up")
    assert not read("stream,n,value\nTotal,1,1\nTotal,2,1\n").heard.warnings


def test_a_self_evident_control(read):
    result = read(armed("drug", "Placebo", "", "placebo"))
    assert arms(result) == [TREATMENT, CONTROL, NO_ARM, CONTROL]
    assert "'Placebo'" in result.heard.notes[0]


@pytest.mark.parametrize(
    ("labels", "options", "words"),
    [
        ("AB", {}, "'A', 'B'. Say which to compare, with `control`."),
        ("01", {}, "`control`"),
        ("A", {}, "`control`"),
        (["control", "placebo"], {}, "`control`"),
        ("ABC", {"control": "A"}, "with `treatment`"),
        ("AB", {"control": "X"}, "'X' is not among"),
        ("AB", {"control": "A", "treatments": ("X",)}, "'X' is not among"),
    ],
)
def test_arms_are_never_guessed(refusal, labels, options, words):
    assert words in refusal(armed(*labels), **options)


def test_other_arms_are_left_out_but_their_streams_count(read):
    result = read(armed(*"ABC") + "b,1,1,C\n", control="B", treatments=("A",))
    assert arms(result) == [TREATMENT, CONTROL]
    assert (result.study.other_arm_rows, result.study.names) == (2, ["a", "b"])
    assert result.warned("left out")


def test_an_arm_still_empty(read):
    assert read(armed("B"), control="A").warned("control arm ('A') has no rows")


@pytest.mark.parametrize("labels", [[1, 0], [1.0, 0.0], [True, False], ["1.0", " 0"]])
def test_numeric_arms(read, labels):
    result = read({"stream": ["a", "a"], "n": [1, 2], "value": [1, 1], "arm": labels}, control="0")
    assert arms(result) == [TREATMENT, CONTROL]


def test_a_file_that_describes_itself(read, refusal):
    text = "stream,n,value,Family,NULL,alt-sd,arms\n"
    text += "a,1,1, Normal,,2,2\nb,1,1,,.5,,\na,2,1,NORMAL,0,2.0,\n"
    assert read(text).study.described() == {
        "family": ["normal", None],
        "null": [0, 0.5],
        "alt_sd": [2, None],
        "arms": [2, None],
    }
    assert "row 5, column 'NULL'" in refusal(text + "b,2,1,,.6,,\n")
    assert "row 5, column 'Family'" in refusal(text + "a,3,1,t,,,\n")
    assert "whole number" in refusal(text + "b,2,1,,,,1.5\n")


def test_fields_filled_late_cost_one_reread(read):
    filler = "".join(f"a,{n},1,\n" for n in range(12_000))
    result = read(f"stream,value,n,sd\nb,1,1,\n{filler}a,1,1,3\n", "stream,value,n,sd\nb,1,1,4\n")
    assert result.study.described() == {"sd": [4, 3]}
    assert result.rereads == 1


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
    assert result.study.names == ["b", "a"]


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
    assert result.study.files == parts
    assert not result.heard.warnings


def test_paths_that_cannot_be_read(refusal, tmp_path):
    assert "No such file" in refusal(tmp_path / "absent.csv")
    assert "no Parquet" in refusal(tmp_path)


def test_standard_input_and_pipes(read, save, monkeypatch, tmp_path):
    data = save(COLUMNS).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    result = read("-")
    assert (result.rows, result.study.files) == (ROWS, [])
    assert result.study.digest == hashlib.sha256(data).hexdigest()
    os.mkfifo(fifo := tmp_path / "fifo")
    threading.Thread(target=fifo.write_text, args=[LONG], daemon=True).start()
    assert read(fifo).rows == ROWS


def test_errors_of_the_core_are_located(read):
    def place(result, row, role):
        return str(result.study.locate(RowError(result.origins[row], role, "wrong.")))

    result = read("Title\n\n" + LONG.replace("b,2", "\nb,2"), COLUMNS)
    assert place(result, 2, "value").endswith("table1, row 7, column 'value': wrong.")
    assert place(result, 4, "time").endswith("table2, row 1, column 'n': wrong.")
    wide = read("a,b\n1,2\n", "a,b,c\n1,2,3\n4,5,6\n", wide=True)
    assert place(wide, 1, "value").endswith("table3, row 2, column 'b': wrong.")
    assert place(wide, 7, "value").endswith("table4, row 3, column 'c': wrong.")


def test_passes_can_be_abandoned_and_repeated(save, heard):
    path = save("stream,n,value\n" + "".join(f"s{n % 7},{n},1\n" for n in range(20_000)))
    with open_study([str(path)], Layout(), Spelling(), heard, batch_rows=100) as study:
        abandoned = study.batches()
        next(abandoned)
        assert 0 < study.progress() < 1
        assert sum(map(len, study.batches())) == 20_000
        assert study.progress() == 1
        next(unfinished := study.batches())
    assert not any(thread.name == "seqbh-read-ahead" for thread in threading.enumerate())
    unfinished.close()


def test_a_field_filled_during_an_abandoned_pass_is_not_lost(save, heard):
    paths = [str(save(f"stream,n,value,sd\na,1,1,{sd}\n")) for sd in [""] * 5 + ["3"]]
    with open_study(paths, Layout(), Spelling(), heard) as study:
        abandoned = study.batches()
        for _ in range(4):  # the first is handed on before the reader can reach the last file
            next(abandoned)
        time.sleep(0.2)  # for the reader to run ahead; the outcome must not depend on it
        with pytest.raises(Reread):
            list(study.batches())
        assert len(list(study.batches())) == 6
        assert study.described() == {"sd": [3]}
    abandoned.close()


@pytest.mark.parametrize("times", [2, 40, 4000])
def test_a_file_appended_to_itself(read, times):
    rng = random.Random(times)
    body = "".join(f"{name},{n},{rng.randint(0, 1)}\n" for n in range(times) for name in "abc")
    text = "stream,n,value\n" + body
    assert not read(text).heard.warnings
    for contents in ([text + body], [text + text], [text, text]):
        result = read(*contents)
        assert result.warned("appended to itself") == 1
        assert len(result.rows) == 6 * times


def test_untimed_repeats_are_told_from_runs_of_zeros(read):
    rng = random.Random(0)
    body = "".join(f"{rng.randint(0, 1)},{rng.randint(0, 1)}\n" for _ in range(100))
    assert read("a,b\n" + body * 2, wide=True).warned("appended")
    assert not read("a,b\n" + body, wide=True).warned("appended")
    assert not read("a,b\n" + "0,0\n" * 4, wide=True).warned("appended")


def test_the_options_import_nothing_heavy():
    check = "import sys, seqbh_cli.files.reading.options; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
