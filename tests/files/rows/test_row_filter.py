"""Which rows `where` keeps, and what it says of the others."""

from datetime import date, datetime, timedelta

import pyarrow as pa
import pytest

from seqbh_cli.core.errors import RowError, SettingError


def with_column(cells, delimiter=","):
    """Rows whose times count from 1, beside a column x."""
    rows = [("stream", "n", "value", "x"), *(("a", n, 1, x) for n, x in enumerate(cells, 1))]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def stored(cells):
    count = len(cells)
    return {"stream": ["a"] * count, "n": range(1, count + 1), "value": [1] * count, "x": cells}


NUMBERS = ["9", "10", "10.0", "1e2", "", "-3"]
STAMPS = ["2025-01-30 23:59", "2025-01-31 00:00", "2025-01-31 18:00", "2025-02-01 00:00", "NA"]


@pytest.mark.parametrize(
    ("cells", "where", "kept"),
    [
        (NUMBERS, ["x=10"], [2, 3]),
        (NUMBERS, ["x != 10"], [1, 4, 5, 6]),
        (NUMBERS, ["x<10"], [1, 6]),
        (NUMBERS, ["x<=10"], [1, 2, 3, 6]),
        (NUMBERS, ["x>9.5"], [2, 3, 4]),
        (NUMBERS, ["X>=-3", "x<100", "n!=2"], [1, 3, 6]),
        (NUMBERS, ["x=9", "x==100", "n>1"], [4]),
        (NUMBERS, ["x="], [5]),
        (NUMBERS, ["x!="], [1, 2, 3, 4, 6]),
        (["Y", " y", "N", "Yes"], ["x='Y'"], [1, 2]),
        (["NA", "EU", ""], ["x=NA"], [1]),
        (["placebo", "10", "010"], ["x=10"], [2, 3]),
        (["TRUE", "false", "1"], ["x=1"], [1, 3]),
        (["9007199254740992", "9007199254740993"], ["x=9007199254740993"], [2]),
        (["<65", ">=65"], ["x=>=65"], [2]),
        (STAMPS, ["x=2025-01-31"], [2, 3]),
        (STAMPS, ["x<=2025-01-31"], [1, 2, 3]),
        (STAMPS, ["x>2025-01-31"], [4]),
        (STAMPS, ["x<=2025-01"], [1, 2, 3]),
        (STAMPS, ["x<2025-01-31 18:00"], [1, 2]),
        (["13/01/2025", "02/02/2025", "01/03/2024"], ["x>=2025-01-14"], [2]),
        (["Week 2", "Week 10", "Baseline", ""], ["x<Week 9"], [1, 3]),
        (["Week 2", "Unscheduled", "Week 10"], ["x>Week 2", "x!=Unscheduled"], [3]),
    ],
)
def test_conditions(read, cells, where, kept):
    assert read(with_column(cells), where=tuple(where)).times == kept
    assert read(with_column(cells), where=tuple(where), follow=True).times == kept


@pytest.mark.parametrize(
    ("cells", "where", "kept"),
    [
        (pa.array([0.1, 0.2, None], pa.float32()), "x=0.1", [1]),
        (pa.array([0.1, 0.2, None], pa.float32()), "x<=0.1", [1]),
        ([1.0, 2.0, None], "x=NA", [3]),
        ([True, False, None], "x=TRUE", [1]),
        (pa.array(["b", "a", "b"]).dictionary_encode(), "x=a", [2]),
        ([date(2025, 1, 9), date(2025, 1, 10), None], "x>=10 Jan 2025", [2]),
        ([datetime(2025, 1, 9, 8), datetime(2025, 1, 10)], "x=2025-01-09", [1]),
        ([timedelta(9), timedelta(15)], "x>2 weeks", [2]),
    ],
)
def test_stored_types(read, cells, where, kept):
    assert read(stored(cells), where=(where,)).times == kept


def test_decimal_commas(read):
    text = with_column(["0,5", "1,25", "1.000,5"], ";")
    assert read(text, where=("x=1.25",)).times == [2]
    assert read(text, where=("x>0,75",)).times == [2, 3]


@pytest.mark.parametrize("delimiter", ";\t")
def test_other_columns_show_the_decimal_mark(read, delimiter):
    text = "stream;n;value;size\na;1;0,5;900\na;2;0,5;1.012\n".replace(";", delimiter)
    assert read(text, where=("size>950",)).rows == [("a", 2, 0.5, 1012)]


@pytest.mark.parametrize(
    ("cells", "where", "words"),
    [
        (["Y", "N"], "x=yes", "No row meets `where` 'x=yes'. The column 'x' has 'Y', 'N'."),
        (["1", "2"], "x>2", "has '1', '2'"),
        (["1", "2", "<5"], "x>1", "row 4, column 'x': '<5' is not a number"),
        (["999", "2000"], "x>1,000", "a number as 1234.5"),
        (["2025-01-13"], "x>=2025", "a date as 2025-12-31"),
        (["2025-01-13"], "x>=01/02/2025", "a date as 2025-12-31"),
        (["mild", "severe"], "x>mild", "only = and !="),
        (["Week 2", "End"], "x>Week 1", "row 3, column 'x'"),
        (["1"], "y=1", "no column 'y' for `where`"),
    ],
)
def test_refusals(refusal, cells, where, words):
    assert words in refusal(with_column(cells), where=(where,))
    assert words in refusal(with_column(cells), where=(where,), follow=True)


def test_a_condition_needs_a_sign(read):
    with pytest.raises(SettingError, match="in quotes for the shell"):
        read(with_column([1]), where=("x",))


def test_a_name_may_hold_a_sign(read):
    assert read("stream,n,value,age>=65\na,1,1,N\na,2,1,Y\n", where=("age>=65=Y",)).times == [2]


def test_rows_left_out_are_not_read(read):
    junk = "gone,End of study,<5,third,N\n" * 20_000
    text = f"stream,n,value,arm,keep\n{junk}a,2,1,placebo,Y\n,,x,fourth,\na,3,0,drug,Y\n"
    result = read(text, where=("keep=Y",), each_treatment=True)
    assert result.rows == [("a/drug", 2, 1, 0), ("a/drug", 3, 0, 1)]
    assert result.dataset.names == ["a/drug"] and not result.heard.warnings
    assert "row 20004," in str(result.dataset.locate(RowError(result.origins[1], "value", "wrong")))


def test_what_was_left_out_is_counted_over_all_files(read):
    result = read(with_column("AB"), with_column("CBBA"), where=("n<3", "x=A", "x=B"))
    assert result.dataset.left_out() == {"x=A or x=B": 1, "n<3": 2}
    assert "kept 3 of 6 rows" in result.heard.notes[-1]


@pytest.mark.parametrize("where", [("x=A", "x=D"), ("x!=D",)])
def test_a_value_that_no_row_has_draws_a_warning(read, where):
    assert read(with_column("AB"), where=where).warned("D'. The column 'x' has 'A', 'B'") == 1


def test_a_column_that_chooses_rows_is_no_stream_and_no_arm(read):
    result = read("n,site,group,a\n1,1,x,5\n2,2,x,6\n", wide=True, where=("site=2", "group=x"))
    assert (result.rows, result.heard.warnings) == ([("a", 2, 6)], [])
