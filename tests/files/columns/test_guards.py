"""Warnings and hints where a column's name suggests another role."""

import pytest


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("stream,n,size,mean,sd\na,1,9,1,1\na,2,9,1,2\n", {"mean_col": "mean"}, "`sd_col`"),
        ("stream,n,value,arm\na,1,1,placebo\na,1,1,x\na,1,1,y\n", {}, "`each_treatment`"),
    ],
)
def test_a_missing_option_is_suggested(refusal, text, options, words):
    assert words in refusal(text, **options)


@pytest.mark.parametrize(
    ("extra", "cells", "value", "options", "warning"),
    [
        ("status", "01", 9.5, {}, "`event_col` takes 1 for an event"),
        ("CNSR", "01", 1, {}, "`event_col` takes 1 for an event"),
        ("status", "01", 9.5, {"event_col": "none"}, None),
        ("status", "01", 1, {}, None),
        ("status", ["open", "closed"], 9.5, {}, None),
        ("N.prev.preg", "01", 1, {}, None),
        ("n_patients", "56", 1, {}, "each row weighs 1"),
        ("arm", ["", "NA"], 1, {}, "the arm column is empty"),
    ],
)
def test_guards_on_unused_columns(read, extra, cells, value, options, warning):
    text = f"stream,n,value,{extra}\n" + "".join(f"a,1,{value},{cell}\n" for cell in cells)
    said = read(text, **options).heard.warnings
    assert [warning in each for each in said] == ([True] if warning else [])


@pytest.mark.parametrize("name", ["mean", "avgRevenue", "conversion_rate"])
def test_a_mean_that_is_read_as_a_sum(read, name):
    text = f"stream,n,{name},size\na,1,0.5,10\n"
    assert read(text, value_cols=(name,)).warned("`mean_col`")
    assert not read(text, value_cols=(name,), size_col="none").heard.warnings
    assert not read(text, mean_col=name).heard.warnings


def test_arms_that_are_read_as_streams(read):
    assert read("n,x_control,x_test\n1,1,1\n", wide=True).warned("`arm_suffixes=_control,_test`")
    assert not read("n,x_a,x_b,x_c\n1,1,1,1\n", wide=True).heard.warnings
