"""Subjects' identifiers, named or found."""

import numpy as np
import pytest

from seqbh_cli.core.errors import RowError
from seqbh_cli.core.rows import NO_SUBJECT
from seqbh_cli.files.cells import subject_ids


def place(result, row, role):
    error = result.dataset.locate(RowError(result.origins[row], role, "wrong"))
    return str(error).split(", ", 1)[1]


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
    assert (result.dataset.subject_column, nobody, again) == ("USUBJID", NO_SUBJECT, x) and y != x
    assert "subject" not in result.dataset.roles
    assert read(text, wide=True, subject_col="none").dataset.subject_column is None
    assert read("id,stream,n,value\n1,a,1,1\n").dataset.subject_column is None


def test_an_unasked_subject_is_only_sampled_and_never_a_fault(read, monkeypatch):
    monkeypatch.setattr(subject_ids, "_SAMPLE_ROWS", 3)
    rows = {"stream": ["a", "a"], "n": [1, 2], "value": [1, 1]}
    named, unreadable = rows | {"patient": [5, 6]}, rows | {"patient": [{"x": 1}] * 2}
    sampled = np.array(read(named, unreadable, rows, named).column("subject")) != NO_SUBJECT
    assert np.flatnonzero(sampled).tolist() == [0, 1, 6]
