"""Names and cells that are easily taken for something else."""

import pyarrow as pa
import pytest

from tests.support.commands import refused, seqbh

CITIES = "stream,n,version,city,value\na,1,2.1,İzmir,1\na,2,2.10,ΒΟΛΟΣ,2\na,3,2.9,Malmö,3\n"
LISTING = "--events --arm-size Placebo=80 --arm-size Drug=40 --family poisson --null 1 --alt 2"


@pytest.mark.parametrize("name", ["visit", "time", "exposure", "arm", "sd"])
def test_a_column_that_is_named_as_a_stream_is_one(read, name):
    result = read(f"{name},spend\n1,5\n0,7\n", wide=True, listed_streams=(name, "spend"))
    assert result.rows == [(name, 0, 1), ("spend", 0, 5), (name, 0, 0), ("spend", 0, 7)]


def test_so_is_one_of_arms_side_by_side(read):
    text = "n,size_c,size_t\n1,5,7\n"
    result = read(text, wide=True, columns=("size",), arm_suffixes="_c,_t")
    assert result.rows == [("size", 1, 5, 0), ("size", 1, 7, 1)]


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ("version='2.10'", [2]),
        ('version!="2.10"', [1, 3]),
        ("version=2.10", [1, 2]),
        ("version>'2.10'", [3]),
        ("city=İzmir", [1]),
        ("city!='İzmir'", [2, 3]),
        ("city=ΒΟΛΟΣ", [2]),
        ("city=βολος", [2]),
        ("city=MALMO\u0308", [3]),
    ],
)
def test_where_compares_text(read, condition, kept):
    assert read(CITIES, where=(condition,)).values == kept


def test_quotes_change_nothing_for_stored_numbers(read):
    table = {"stream": ["a", "a"], "n": [1, 2], "dose": [10.0, 20.0], "value": [1, 2]}
    assert read(table, where=("dose='10.0'",)).values == [1]


def test_where_on_string_views(read):
    texts = {"stream": ["a", "b", "a"], "site": ["x", "y", None], "value": ["1", "2", "3"]}
    table = {name: pa.array(cells, pa.string_view()) for name, cells in texts.items()}
    assert read(table | {"n": [1, 2, 3]}, where=("site!=y",)).rows == [("a", 1, 1), ("a", 3, 3)]


def test_a_long_number_is_one_stream_however_it_is_stored(read):
    files = ({"stream": [name], "n": [1], "value": [1]} for name in (12345678901, 12345678901.0))
    assert read(*files).dataset.names == ["12345678901"]


@pytest.mark.parametrize(
    ("suffixes", "warnings"),
    [("_test,_control", 1), ("_t,_c", 1), ("_lo,_hi,_pbo", 1), ("_c,_t", 0), ("_a,_b,_c", 0)],
)
def test_a_control_that_is_not_first(read, suffixes, warnings):
    ends = suffixes.split(",")
    text = f"stream,n,{','.join('value' + end for end in ends)}\na,1{',5' * len(ends)}\n"
    assert read(text, arm_suffixes=suffixes).warned("wrong way round") == warnings


def test_a_weekday_with_no_year_stays_as_written(save, scratch):
    path = save('stream,date,value\na,"Sat, Oct 11",9\na,"Sun, Oct 12",9\n')
    line = f"analyze {path} --date-format '%a, %b %d' --family poisson --null 1 --alt 3"
    assert seqbh(line).column("stop_time") == ["Sat, Oct 11"]


@pytest.mark.parametrize(
    ("value", "status", "cell", "warnings"),
    [
        ("spend", "hiv_status", "yes", 0),
        ("spend", "smoking_status", "1", 0),
        ("spend", "vital_status", "1", 1),
        ("spend", "last_status", "dead", 1),
        ("mi", "mi_status", "1", 1),
        ("days", "mi_status", "1", 1),
    ],
)
def test_a_status_of_something_else_is_no_censoring(read, value, status, cell, warnings):
    text = f"n,{value},{status}\n1,5,{cell}\n"
    assert read(text, wide=True, columns=(value,)).warned("censor") == warnings


@pytest.mark.parametrize("looks", ["--look-every month", "--look-at 2025-01-31"])
def test_a_listing_with_no_rows(save, scratch, looks):
    path = save("stream,arm,date\n")
    refused(f"analyze {path} {LISTING} {looks}", 1, "no rows")


@pytest.mark.parametrize(("ratio", "warns"), [(3, True), (0.5, False)])
def test_an_exposure_ratio_that_the_sizes_override(save, scratch, ratio, warns):
    path = save("stream,arm,n\nrash,Drug,1\nrash,Placebo,2\n")
    result = seqbh(f"analyze {path} {LISTING} --K 1 --exposure-ratio {ratio} -q")
    assert result.status == 0 and ("the real ratio, 0.5." in result.err) == warns
