"""Which column has which role."""

import pytest

LONG = "stream,n,value\nb,1,1\na,1,0\nb,2,0\na,2,\n"
ROWS = [("b", 1, 1), ("a", 1, 0), ("b", 2, 0), ("a", 2, None)]


def test_roles_are_reported(read):
    result = read("Metric,Date,Outcome,Exposure,note\na,2024-01-01,3,2.5,x\n")
    roles = {"stream": "Metric", "time": "Date", "value": "Outcome", "size": "Exposure"}
    assert result.dataset.roles == roles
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
    assert not result.dataset.timed
    assert result.warned("position") == 1


@pytest.mark.parametrize(("name", "cell"), [("visitDate", "3"), ("t", "3"), ("seen", "2024-01-31")])
def test_a_doubt_about_the_time(read, refusal, name, cell):
    text = f"stream,{name},value\na,{cell},1\n"
    assert "`time_col=none`" in refusal(text)
    assert not read(text, time_col="none").dataset.timed


def test_compound_keys(read, refusal):
    key = {"stream_cols": ("x", "y")}
    assert read("x,y,n,value\na,1,1,1\na,2,1,1\na,1,2,1\n", **key).dataset.names == ["a/1", "a/2"]
    assert "'a/b/c'" in refusal("x,y,n,value\na/b,c,1,1\na,b/c,1,1\n", **key)
    assert "row 2, column 'y'" in refusal("x,y,n,value\na,,1,1\n", **key)


def test_a_value_needs_a_stream(read, refusal):
    assert "row 6, column 'stream'" in refusal(LONG + " ,3,1\n")
    assert read(LONG + ",3,\n").rows == ROWS


def test_vectors(read):
    text = "stream,n,x,y,null,alt\na,1,1,2,0 0,1;.5\na,2,3,,0;0.0,\n"
    result = read(text, value_cols=("y", "x"))
    assert result.values == [[2, 1], [None, 3]]
    assert result.dataset.described() == {"null": [(0, 0)], "alt": [(1, 0.5)]}
