import numpy as np
import pytest

from seqbh_cli.core.errors import DataError
from seqbh_cli.files.side_tables import read_covariance, read_critical_values, read_hypotheses
from seqbh_cli.files.sources.spelling import Spelling

HYPOTHESES = (
    ["007", "NA"],
    {"family": ["normal", None], "null": [(0, 0.5), 0.25], "alt_sd": [1.5, None]},
)
MATRIX = [[1, -0.5], [-0.5, 2]]


@pytest.fixture
def load(save, heard):
    return lambda reader, content: reader(str(save(content)), Spelling(), heard)


@pytest.mark.parametrize(
    "content",
    [
        "stream,family,null,alt_sd\n007,normal,0;0.5,1.5\nNA,,.25,\n",
        "P\r\n;Endpoint;Family;Null;alt-sd\r\n1;007;Normal;0 0,5;1,5\r\n2;NA;NA;0,25;\r\n".encode(
            "utf-16"
        ),
        {
            "stream": ["007", "NA"],
            "family": ["normal", None],
            "null": [[0, 0.5], [0.25]],
            "alt_sd": [1.5, None],
        },
    ],
)
def test_hypotheses(load, heard, content):
    assert load(read_hypotheses, content) == HYPOTHESES
    assert not heard.warnings


@pytest.mark.parametrize(
    "content",
    [
        "stream,variances,dispersion,stratified,range,exposure_ratio\n"
        'a,Welch,2.5,yes,"-0.5,10",0.5\nb,,Estimate,0,"[0, 1]",\nc,NA,,,,\n',
        "stream;variances;dispersion;stratified;range;Exposure ratio\n"
        "a;welch;2,5;TRUE;-0,5 10;0,5\nb;;estimate;FALSE;0,1;\nc;;;;;\n",
        {
            **{"stream": ["a", "b", "c"], "variances": ["welch", None, None]},
            **{"dispersion": ["2.5", "estimate", None], "stratified": [True, False, None]},
            **{"range": [[-0.5, 10], [0, 1], None], "exposure_ratio": [0.5, None, None]},
        },
    ],
)
def test_refinements(load, heard, content):
    assert load(read_hypotheses, content)[1] == {
        "variances": ["welch", None, None],
        "dispersion": [2.5, "estimate", None],
        "stratified": [True, False, None],
        "range": [(-0.5, 10), (0, 1), None],
        "exposure_ratio": [0.5, None, None],
    }
    assert not heard.warnings


def test_a_decimal_comma_does_not_concern_typed_columns(save, heard):
    path = save({"stream": ["a"], "sd": [1.234]})
    assert read_hypotheses(str(path), Spelling(decimal=","), heard) == (["a"], {"sd": [1.234]})


def test_an_unknown_column_draws_a_warning(load, heard):
    assert load(read_hypotheses, "stream,stdev\na,2\n") == (["a"], {})
    assert "'stdev'" in heard.warnings[0]


def test_names_alone(load):
    assert load(read_hypotheses, "stream\npain score\nheart rate\nblood loss\n")[0] == [
        "pain score",
        "heart rate",
        "blood loss",
    ]


def test_critical_values(load):
    table = load(read_critical_values, "Stream;n;S;a;b\n007;10;1;-Inf;3,5\n007;20;2;-1,25;\n")
    assert table.pop("stream") == ["007", "007"]
    assert table["s"].dtype.kind == "i"
    expected = {"s": [1, 2], "n": [10, 20], "A": [-np.inf, -1.25], "B": [3.5, np.nan]}
    np.testing.assert_equal(table, expected)
    assert set(load(read_critical_values, {"s": [1], "B": [2.5]})) == {"s", "B"}


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("1,-0.5\n-0.5,2\n", None),
        ("1;-0,5\n-0,5;2\n", None),
        ("# from numpy\n1.0e+00 -5.0e-01\n-5.0e-01 2.0e+00\n", None),
        ("0,1\n1,-0.5\n-0.5,2\n", None),
        (",0,1\n0,1,-0.5\n1,-0.5,2\n", None),
        ('"","V1","V2"\n"1",1,-0.5\n"2",-0.5,2\n', None),
        ("a,b\n1,-0.5\n-0.5,2\n", ["a", "b"]),
        ("a,1,-0.5\nb,-0.5,2\n", ["a", "b"]),
        ("Covariance\n\nstream,a,b\na,1,-0.5\nb,-0.5,2\n", ["a", "b"]),
        ('"a" "b"\n"a" 1 -0.5\n"b" -0.5 2\n', ["a", "b"]),
        (",a.b,X007\na b,1,-0.5\n007,-0.5,2\n", ["a b", "007"]),
        (",10,20\n10,1,-0.5\n20,-0.5,2\n", ["10", "20"]),
        ({"a": [1, -0.5], "b": [-0.5, 2], "__index_level_0__": ["a", "b"]}, ["a", "b"]),
    ],
)
def test_covariance(load, content, names):
    matrix, labels = load(read_covariance, content)
    assert (matrix.tolist(), labels) == (MATRIX, names)


@pytest.mark.parametrize("matrix", [[[4]], [[1, 0], [0, 1]], [[3, 1, 2], [1, 5, 0], [2, 0, 9]]])
def test_whole_numbers_are_not_taken_for_labels(load, matrix):
    text = "\n".join(",".join(map(str, row)) for row in matrix)
    assert load(read_covariance, text)[0].tolist() == matrix


@pytest.mark.parametrize(
    ("reader", "content", "words"),
    [
        (read_hypotheses, "stream,sd\na,1\nb,1\na ,2\n", "row 4, column 'stream'.*twice"),
        (read_hypotheses, "stream,sd\n,1\n", "no name"),
        (read_hypotheses, "stream,sd\na,big\n", "row 2, column 'sd'"),
        (read_hypotheses, "family,sd\nnormal,1\n", "'family', 'sd'"),
        (read_hypotheses, "stream,sd\n", "no rows"),
        (read_critical_values, "s,A\n1,-2\n", "no column 'B'"),
        (read_critical_values, "s,B\n1.5,2\n", "whole number"),
        (read_critical_values, "s;B\n1;3.584\n", "`decimal"),
        (read_covariance, "1,0.5,0.2\n0.5,1,0.3\n", "square"),
        (read_covariance, "1,\n0.5,1\n", "row"),
        (read_covariance, "NaN,0.5\n0.5,1\n", "row 1"),
        (read_covariance, "1,0.5\n0.5,x\n", "row 2, column '2'"),
        (read_covariance, ",a,b\nb,1,0\na,0,1\n", "same order"),
    ],
)
def test_refusals(load, reader, content, words):
    with pytest.raises(DataError, match=words):
        load(reader, content)
