"""Arms and their summaries, side by side in a row."""

import pytest

from seqbh_cli.core.errors import RowError, SettingError
from seqbh_cli.core.rows import CONTROL, TREATMENT
from seqbh_cli.files.columns.layout import Layout

TWINS = "metric,day,users_c,users_t,mean_c,mean_t,sd_c,sd_t\na,1,10,20,1.5,2.5,3,4\n"
MEANS = {"mean_col": "mean", "size_col": "users", "sd_col": "sd"}


def place(result, row, role):
    error = result.dataset.locate(RowError(result.origins[row], role, "wrong"))
    return str(error).split(", ", 1)[1]


def test_summaries_side_by_side(read):
    result = read(TWINS, arm_suffixes="_c,_t", **MEANS)
    assert result.rows == [("a", 1, 1.5, 10, CONTROL), ("a", 1, 2.5, 20, TREATMENT)]
    assert result.column("variance") == [9, 16]
    assert result.dataset.described() == {} and not result.heard.warnings
    assert place(result, 0, "value") == "row 2, column 'mean_c': wrong"
    assert place(result, 1, "variance") == "row 2, column 'sd_t': wrong"


def test_a_wide_table_with_three_arms_side_by_side(read):
    text = "size_0,size_a,size_b,x_0,x_a,x_b,y_b,y_a,y_0,note\n7,8,9,1,2,3,6,5,4,text\n"
    result = read(text, wide=True, arm_suffixes="_0,_a,_b", columns=("y",))
    assert sorted(result.rows) == [
        *(("y/a", 1, 4, 7, CONTROL), ("y/a", 1, 5, 8, TREATMENT)),
        *(("y/b", 1, 4, 7, CONTROL), ("y/b", 1, 6, 9, TREATMENT)),
    ]
    result = read(text, wide=True, arm_suffixes="_0,_a,_b")
    assert result.dataset.names == ["x/a", "x/b", "y/a", "y/b"]
    assert place(result, -1, "value") == "row 2, column 'y_b': wrong"


def test_sizes_side_by_side_are_not_passed_over(read):
    text = "n,users_c,users_t,x_c,x_t\n1,9,9,1,2\n"
    options = {"wide": True, "arm_suffixes": "_c,_t"}
    assert read(text, **options).warned("'users' is taken as a stream")
    assert read(text, **options, columns=("x",)).warned("'users_c' is not used")
    assert not read(text, **options, size_col="users").heard.warnings


def test_the_arms_of_one_row_share_its_position(read):
    result = read("stream,value_c,value_t\na,1,2\nb,3,4\na,5,6\n", arm_suffixes="_c,_t")
    assert result.times == [1, 1, 1, 1, 2, 2]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (TWINS.replace("mean_t", "avg_t"), MEANS, "no column 'mean_t' for `mean_col`"),
        (TWINS.replace(",4\n", ",-4\n"), MEANS, "row 2, column 'sd_t': a standard deviation"),
        (TWINS.replace(",20,", ",,"), MEANS, "column 'users_t': the row has a mean but no size"),
        (TWINS, {"mean_col": "mean"}, "`size_col`"),
        ("stream,n,value_c,value_t,size_t\na,1,1,1,1\n", {}, "no column 'size_c'"),
        ("stream,n,value_c,value_t,size\na,1,1,1,1\n", {}, "size of each arm or of all"),
        ("n,x_c,x_t,y_c\n1,1,1,1\n", {"wide": True}, "no column 'y_t'"),
    ],
)
def test_faults_side_by_side(refusal, text, options, words):
    assert words in refusal(text, arm_suffixes="_c,_t", **options)


@pytest.mark.parametrize("suffixes", ["", "_c", "_c,", "_c,_C"])
def test_suffixes_that_tell_no_arms_apart(suffixes):
    with pytest.raises(SettingError):
        Layout(arm_suffixes=suffixes)
