"""The control and the treatments are told apart, and never guessed."""

import pytest

from seqbh_cli.core.errors import SeqbhError
from seqbh_cli.core.rows import CONTROL, NO_ARM, TREATMENT


def armed(*labels):
    return "stream,n,value,arm\n" + "".join(f"a,{n},1,{arm}\n" for n, arm in enumerate(labels))


def arms(result):
    return [row[3] for row in result.rows]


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
    assert result.dataset.names == ["a", "b"]
    assert result.warned("were left out: 2, of 'C'")


def test_an_arm_still_empty(read):
    assert read(armed("B"), control="A").warned("control arm ('A') has no rows")


@pytest.mark.parametrize("labels", [[1, 0], [1.0, 0.0], [True, False], ["1.0", " 0"]])
def test_numeric_arms(read, labels):
    result = read({"stream": ["a", "a"], "n": [1, 2], "value": [1, 1], "arm": labels}, control="0")
    assert arms(result) == [TREATMENT, CONTROL]


def test_each_treatment_meets_the_whole_control(read):
    text = "stream,n,value,arm,null\na,1,1,y,.1\na,2,2,Placebo,\nb,3,3,x,.2\na,4,4,z,\n"
    result = read(text, treatments=("y", "x"))
    assert result.rows == [
        *(("a/y", 1, 1, TREATMENT), ("a/y", 2, 2, CONTROL), ("a/x", 2, 2, CONTROL)),
        ("b/x", 3, 3, TREATMENT),
    ]
    assert result.dataset.names == ["a/y", "a/x", "b/y", "b/x"]
    assert result.dataset.described() == {"null": [0.1, 0.1, 0.2, 0.2]}
    assert result.warned("left out: 1, of 'z'")
    assert read(text, each_treatment=True).dataset.names[:4] == ["a/x", "a/y", "a/z", "b/x"]
    assert read(text, treatments=("x", "X")).dataset.names == ["a", "b"]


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
