"""A pass over a study: what its rows state, where its faults lie, and reading it again."""

import random
import threading
import time
import tracemalloc

import numpy as np
import pytest

from seqbh_cli.core.errors import RowError
from seqbh_cli.core.rows import Reread
from seqbh_cli.files.cells import subject_ids
from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.dataset import open_dataset
from seqbh_cli.files.sources import parquet_table
from seqbh_cli.files.sources.spelling import Spelling
from tests.support.layouts import layout

LONG = "stream,n,value\nb,1,1\na,1,0\nb,2,0\na,2,\n"
COLUMNS = {"stream": ["b", "a", "b", "a"], "n": [1, 1, 2, 2], "value": [1, 0, 0, None]}


def place(result, row, role):
    error = result.dataset.locate(RowError(result.origins[row], role, "wrong"))
    return str(error).split(", ", 1)[1]


def test_a_file_that_describes_itself(read, refusal):
    text = "stream,n,value,Family,NULL,alt-sd,arms\n"
    text += "a,1,1, Normal,,2,2\nb,1,1,,.5,,\na,2,1,NORMAL,0,2.0,\n"
    assert read(text).dataset.described() == {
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
    assert result.dataset.described() == {"sd": [4, 3]}
    assert result.rereads == 1


def test_errors_of_the_core_are_located(read):
    def place(result, row, role):
        return str(result.dataset.locate(RowError(result.origins[row], role, "wrong.")))

    result = read("Title\n\n" + LONG.replace("b,2", "\nb,2"), COLUMNS)
    assert place(result, 2, "value").endswith("table1, row 7, column 'value': wrong.")
    assert place(result, 4, "time").endswith("table2, row 1, column 'n': wrong.")
    wide = read("a,b\n1,2\n", "a,b,c\n1,2,3\n4,5,6\n", wide=True)
    assert place(wide, 1, "value").endswith("table3, row 2, column 'b': wrong.")
    assert place(wide, 7, "value").endswith("table4, row 3, column 'c': wrong.")


def test_passes_can_be_abandoned_and_repeated(save, heard):
    path = save("stream,n,value\n" + "".join(f"s{n % 7},{n},1\n" for n in range(20_000)))
    with open_dataset([str(path)], Layout(), Spelling(), heard, batch_rows=100) as dataset:
        abandoned = dataset.batches()
        next(abandoned)
        assert 0 < dataset.progress < 1
        assert sum(map(len, dataset.batches())) == 20_000
        assert dataset.progress == 1
        next(unfinished := dataset.batches())
    assert not any(thread.name == "seqbh-read-ahead" for thread in threading.enumerate())
    unfinished.close()


def test_a_field_filled_during_an_abandoned_pass_is_not_lost(save, heard):
    paths = [str(save(f"stream,n,value,sd\na,1,1,{sd}\n")) for sd in [""] * 5 + ["3"]]
    with open_dataset(paths, Layout(), Spelling(), heard) as dataset:
        abandoned = dataset.batches()
        for _ in range(4):  # the first is handed on before the reader can reach the last file
            next(abandoned)
        time.sleep(0.2)  # for the reader to run ahead; the outcome must not depend on it
        with pytest.raises(Reread):
            list(dataset.batches())
        assert len(list(dataset.batches())) == 6
        assert dataset.described() == {"sd": [3]}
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


def test_event_codes(read, refusal):
    text = "stream,n,value,died\na,1,5,yes\na,2,6,0\na,3,7,\n"
    result = read(text, event_col="died")
    assert result.column("event") == [1, 0, None] and result.warned("no event code") == 1
    assert place(result, 1, "event") == "row 3, column 'died': wrong"
    assert "`censor_col`" in refusal(text.replace("died", "CNSR"), event_col="cnsr")
    assert read(text.replace("died", "censored"), event_col="censored").warned("other way round")


def test_only_a_bounded_row_has_a_range(read):
    text = "stream,n,value,family,range,dispersion\na,1,1.5,t,wide,3\n"
    assert read(text).dataset.described() == {"family": ["t"]}
    described = read(text + 'b,1,1,Bounded,"-1.5,10",\nc,1,1,bounded,"0,1",\n').dataset.described()
    assert described == {"family": ["t", "bounded", "bounded"], "range": [None, (-1.5, 10), (0, 1)]}
    assert read("n,family,range\n1,t,5\n", wide=True).dataset.names == ["range"]


@pytest.mark.parametrize(
    "options",
    [
        {"arm_suffixes": "_c,_t", "mean_col": "x", "size_col": "size", "where": ("n>3", "arm!=1")},
        {
            "events": True,
            "arm_sizes": ("0=1", "1=1", "2=1"),
            "control": "0",
            "each_treatment": True,
        },
        {"value_cols": ("x_c",), "arm_col": "none", "subject_col": "user"},
    ],
)
def test_memory_is_flat(save, heard, monkeypatch, options):
    monkeypatch.setattr(parquet_table, "_CHUNK_ROWS", 2000)
    monkeypatch.setattr(subject_ids, "_SAMPLE_ROWS", 2000)
    row = np.arange(300_000)
    columns = {"stream": row % 10, "n": row // 100, "arm": row % 3, "user": row}
    path = save(columns | dict.fromkeys(["x_c", "x_t", "size_c", "size_t"], row % 7))
    with open_dataset([str(path)], layout(**options), Spelling(), heard) as dataset:
        tracemalloc.start()
        count = sum(map(len, dataset.batches()))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert count >= len(row) and peak < 12 * len(row)  # held, each would take 32 bytes or more
