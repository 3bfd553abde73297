"""Summaries, arms side by side, several treatments, listings, subjects, and the guards on names."""

import tracemalloc

import numpy as np
import pytest

from seqbh_cli.core.errors import RowError, SeqbhError, SettingError
from seqbh_cli.core.rows import CONTROL, NO_SUBJECT, TREATMENT
from seqbh_cli.files.reading import parquet_table, subject_ids
from seqbh_cli.files.reading.options import Layout, Spelling
from seqbh_cli.files.reading.study import open_study
from tests.support.layouts import layout

TWINS = "metric,day,users_c,users_t,mean_c,mean_t,sd_c,sd_t\na,1,10,20,1.5,2.5,3,4\n"
MEANS = {"mean_col": "mean", "size_col": "users", "sd_col": "sd"}
LISTING = "term,date,arm\nrash,2025-01-01,Low\nrash,2025-01-02,Placebo\nitch,2025-01-03,High\n"
SIZES = ("placebo=50", "Low=100", "High=25")
EVENTS = {"events": True, "stream_cols": ("term",)}


def place(result, row, role):
    return str(result.study.locate(RowError(result.origins[row], role, "wrong"))).split(", ", 1)[1]


def test_summaries_side_by_side(read):
    result = read(TWINS, arm_suffixes="_c,_t", **MEANS)
    assert result.rows == [("a", 1, 1.5, 10, CONTROL), ("a", 1, 2.5, 20, TREATMENT)]
    assert result.column("variance") == [9, 16]
    assert result.study.described() == {} and not result.heard.warnings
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
    assert result.study.names == ["x/a", "x/b", "y/a", "y/b"]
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


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (TWINS, {}, "`arm_suffixes=_c,_t`"),
        (TWINS, {}, "`mean_col=mean` `size_col=users` `sd_col=sd`"),
        (TWINS, MEANS, "`arm_suffixes=_c,_t`"),
        ("metric,day,arm,count,avg,var\na,1,x,9,1,1\n", {}, "`mean_col=avg` `size_col=count`"),
        ("stream,n,size,mean,sd\na,1,9,1,1\na,2,9,1,2\n", {"mean_col": "mean"}, "`sd_col`"),
        (LISTING, {"stream_cols": ("term",)}, "`events`, and `arm_size`"),
        ("stream,n,value,arm\na,1,1,placebo\na,1,1,x\na,1,1,y\n", {}, "`each_treatment`"),
    ],
)
def test_a_missing_option_is_suggested(refusal, text, options, words):
    assert words in refusal(text, **options)


def test_each_treatment_meets_the_whole_control(read):
    text = "stream,n,value,arm,null\na,1,1,y,.1\na,2,2,Placebo,\nb,3,3,x,.2\na,4,4,z,\n"
    result = read(text, treatments=("y", "x"))
    assert result.rows == [
        *(("a/y", 1, 1, TREATMENT), ("a/y", 2, 2, CONTROL), ("a/x", 2, 2, CONTROL)),
        ("b/x", 3, 3, TREATMENT),
    ]
    assert result.study.names == ["a/y", "a/x", "b/y", "b/x"]
    assert result.study.described() == {"null": [0.1, 0.1, 0.2, 0.2]}
    assert result.warned("left out: 1, of 'z'")
    assert read(text, each_treatment=True).study.names[:4] == ["a/x", "a/y", "a/z", "b/x"]
    assert read(text, treatments=("x", "X")).study.names == ["a", "b"]


@pytest.mark.parametrize(
    ("arms", "options", "words"),
    [
        (["x", "y"], {"each_treatment": True}, "Say which is the control"),
        (["placebo"], {"each_treatment": True}, "no treatment"),
        (["placebo", "x", ""], {"each_treatment": True}, "row 4, column 'arm'"),
        (["placebo", "x", "z"], {"treatments": ("x", "y")}, "'y' is not among them"),
        (["", ""], {"arm_col": "arm"}, "no row has an arm"),
    ],
)
def test_faults_of_arms(read, arms, options, words):
    with pytest.raises(SeqbhError, match=words):
        read("stream,n,value,arm\n" + "".join(f"a,1,1,{arm}\n" for arm in arms), **options)


def test_every_label_that_becomes_a_treatment_is_shown(read):
    text = "stream,n,value,arm\na,1,1,placebo\na,1,1,10 mg\na,1,1,10mg\n"
    result = read(text, each_treatment=True)
    assert "Compared with 'placebo': '10 mg', '10mg'." in result.heard.notes
    assert result.warned("separate arms") == 1


def test_two_comparisons_never_share_a_name(refusal):
    text = "stream,n,value,arm\na,1,1,placebo\na,1,1,mg/kg\na/mg,1,1,kg\n"
    assert "'a/mg/kg'" in refusal(text, each_treatment=True)


def test_a_listing(read):
    result = read(LISTING, **EVENTS, arm_sizes=SIZES, each_treatment=True)
    assert [(row[0], *row[2:]) for row in result.rows] == [
        *(("rash/Low", 1, TREATMENT), ("rash/Low", 1, CONTROL), ("rash/High", 1, CONTROL)),
        ("itch/High", 1, TREATMENT),
    ]
    assert result.study.described() == {"exposure_ratio": [2, 0.5, 2, 0.5]}
    one = read(LISTING, **EVENTS, arm_sizes=SIZES[::2], treatments=("High",))
    assert one.study.described() == {"exposure_ratio": [0.5, 0.5]}


def test_an_arm_of_a_listing_may_have_no_event_yet(read):
    result = read(LISTING.replace("Placebo", "Low"), **EVENTS, arm_sizes=SIZES, treatments=("Low",))
    assert result.warned("control arm ('placebo') has no rows yet")


def test_a_listing_with_no_time_is_examined_at_once(read):
    result = read(
        "term,arm,cases\na,x,3\na,x,1\na,placebo,1\n", **EVENTS, arm_sizes=("x=1", SIZES[0])
    )
    assert (result.times, result.values, result.study.timed) == ([1, 1, 1], [1, 1, 1], True)
    assert result.warned("at once") and result.warned("'cases' is not used")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (LISTING, {"arm_sizes": SIZES[:2]}, "row 4, column 'arm': the arm 'High' has no size"),
        (LISTING, {"arm_sizes": SIZES[:2], "treatments": ("High",)}, "'High' has no size"),
        (LISTING, {"arm_sizes": SIZES[:2], "treatments": ("Low",), "follow": True}, "has no size"),
        (LISTING, {"arm_sizes": SIZES}, "`each_treatment`"),
        (LISTING, {"arm_sizes": SIZES[1:]}, "Say which is the control"),
        (LISTING, {"arm_sizes": (*SIZES, "low=3")}, "two sizes"),
        (LISTING, {"arm_sizes": ("placebo=0", "Low=1")}, "a positive number"),
        (LISTING, {"arm_sizes": ("placebo=1,000", "Low=1")}, "a positive number"),
        (LISTING + ",2025-01-04,Low\n", {"arm_sizes": SIZES, "each_treatment": True}, "`where`"),
    ],
)
def test_faults_of_a_listing(read, text, options, words):
    with pytest.raises(SeqbhError, match=words):
        read(text, **EVENTS, **options)


@pytest.mark.parametrize("suffixes", ["", "_c", "_c,", "_c,_C"])
def test_suffixes_that_tell_no_arms_apart(suffixes):
    with pytest.raises(SettingError):
        Layout(arm_suffixes=suffixes)


def test_subjects_are_one_across_files_and_spellings(read):
    text = "stream,n,value,who\n" + "".join(
        f"a,1,1,{who}\n" for who in ["7", "007", "x", " x", "X", "7.0"]
    )
    stored = {"stream": ["a"] * 2, "n": [2, 2], "value": [1, 1], "who": [7.0, 2.0**60]}
    result = read(text, stored, subject_col="who")
    ids = result.column("subject")
    assert [ids.index(each) for each in ids] == [0, 1, 2, 2, 4, 0, 0, 7]
    assert 0 <= min(ids) <= max(ids) < 2**40
    assert place(result, 0, "subject") == "row 2, column 'who': wrong"


def test_a_named_subject_must_be_filled_in(read, refusal):
    text = "stream,n,value,who\na,1,1,x\na,2,,\n"
    assert len(read(text, subject_col="who").rows) == 2
    assert "row 4, column 'who'" in refusal(text + "a,3,1,NA\n", subject_col="who")


@pytest.mark.parametrize("follow", [False, True])
def test_an_evident_subject_is_read_unasked(read, follow):
    text = "n,id,SUBJID,USUBJID,a,b\n1,1,1,x,1,1\n2,2,1,,1,1\n3,3,1,y,1,1\n4,4,1,x,1,1\n"
    result = read(text, wide=True, follow=follow)
    x, nobody, y, again = result.column("subject")[::2]
    assert (result.study.subject_column, nobody, again) == ("USUBJID", NO_SUBJECT, x) and y != x
    assert "subject" not in result.study.roles
    assert read(text, wide=True, subject_col="none").study.subject_column is None
    assert read("id,stream,n,value\n1,a,1,1\n").study.subject_column is None


def test_an_unasked_subject_is_only_sampled_and_never_a_fault(read, monkeypatch):
    monkeypatch.setattr(subject_ids, "_SAMPLE_ROWS", 3)
    rows = {"stream": ["a", "a"], "n": [1, 2], "value": [1, 1]}
    named, unreadable = rows | {"patient": [5, 6]}, rows | {"patient": [{"x": 1}] * 2}
    sampled = np.array(read(named, unreadable, rows, named).column("subject")) != NO_SUBJECT
    assert np.flatnonzero(sampled).tolist() == [0, 1, 6]


def test_event_codes(read, refusal):
    text = "stream,n,value,died\na,1,5,yes\na,2,6,0\na,3,7,\n"
    result = read(text, event_col="died")
    assert result.column("event") == [1, 0, None] and result.warned("no event code") == 1
    assert place(result, 1, "event") == "row 3, column 'died': wrong"
    assert "`censor_col`" in refusal(text.replace("died", "CNSR"), event_col="cnsr")
    assert read(text.replace("died", "censored"), event_col="censored").warned("other way round")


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


def test_a_wide_table_takes_the_streams_of_the_hypotheses(read):
    text = "n,sex,age,unit,a,b\n1,M,50,3,1,2\n"
    result = read(text, wide=True, listed_streams=("b", "unit", "a", "later"))
    assert result.study.names == ["unit", "a", "b"] and "'sex', 'age'" in result.heard.notes[0]
    assert read(text, wide=True, listed_streams=("a", "b"), columns=("a",)).study.names == ["a"]
    assert read("n,unit,a\n1,3,1\n", wide=True, listed_streams=("unit", "a")).study.names == ["a"]


def test_only_a_bounded_row_has_a_range(read):
    text = "stream,n,value,family,range,dispersion\na,1,1.5,t,wide,3\n"
    assert read(text).study.described() == {"family": ["t"]}
    described = read(text + 'b,1,1,Bounded,"-1.5,10",\nc,1,1,bounded,"0,1",\n').study.described()
    assert described == {"family": ["t", "bounded", "bounded"], "range": [None, (-1.5, 10), (0, 1)]}
    assert read("n,family,range\n1,t,5\n", wide=True).study.names == ["range"]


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
    with open_study([str(path)], layout(**options), Spelling(), heard) as study:
        tracemalloc.start()
        count = sum(map(len, study.batches()))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert count >= len(row) and peak < 12 * len(row)  # held, each would take 32 bytes or more
