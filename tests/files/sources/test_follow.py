"""Reading a pipe as it arrives."""

import io
import os
import sys
from datetime import date

import pytest

from seqbh_cli.core.errors import DataError
from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.dataset import open_dataset
from seqbh_cli.files.sources.spelling import Spelling


class Trickle(io.BytesIO):
    def read1(self, size=-1):
        return self.read(1)


@pytest.fixture
def trickle(read, monkeypatch):
    """Follows text that arrives a byte at a time."""

    def trickle(text, saved_as="utf-8", **options):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Trickle(text.encode(saved_as))))
        return read("-", follow=True, **options)

    return trickle


def test_whole_lines_come_at_once_and_an_open_pipe_can_be_left(heard):
    outlet, inlet = os.pipe()
    os.write(inlet, b"stream,n,value\na,1,1\nb,1,")
    with open_dataset([f"/dev/fd/{outlet}"], Layout(), Spelling(), heard, follow=True) as dataset:
        batches = dataset.batches()
        assert (next(batches).value.tolist(), dataset.names) == ([1], ["a"])
        os.write(inlet, b"yes\na,1.5,0\n")
        assert next(batches).time.tolist() == [1, 1.5]
    os.close(inlet)
    os.close(outlet)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_spellings(trickle, encoding):
    text = 'Title\r\n\r\nstream;n;value\r\né;1;1\r\n\r\n"x\r\ny";1;0,5\r\né;2;1.234'
    assert trickle(text, encoding).rows == [("é", 1, 1), ("x\ny", 1, 0.5), ("é", 2, 1234)]


def test_titles_with_delimiters(trickle):
    text = "Trial 7, interim\nExported, Monday\nstream,n,value\na,1,1\n"
    assert trickle(text).rows == [("a", 1, 1)]


def test_dates_and_labels(trickle):
    def times(*cells):
        return trickle("stream,time,value\n" + "".join(f"a,{cell},1\n" for cell in cells)).times

    assert times("Week 2", "Week 10") == ["Week 2", "Week 10"]
    assert times("01/01/2024", "01/31/2024", "02/01/2024")[-1] == date(2024, 2, 1)
    with pytest.raises(DataError, match="back in time"):
        times("Week 10", "Week 2")
    with pytest.raises(DataError, match="`date_format"):
        times("01/02/2024", "13/02/2024")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("stream\tn\tvalue\na\t1\t1.234\na\t2\t0,5\n", "`decimal=,`"),
        ("stream,n,value,sd\na,1,1,\na,2,1,3\n", "row 3, column 'sd'"),
        ("stream,n,value\na,1,1\na,2", "row 3"),
        ("", "empty"),
    ],
)
def test_what_only_a_second_pass_could_mend(trickle, text, words):
    with pytest.raises(DataError, match=words):
        trickle(text)


def test_parquet_cannot_be_followed(refusal):
    assert "plain CSV" in refusal({"stream": ["a"], "value": [1]}, follow=True)
