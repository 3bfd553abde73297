"""Tables in which a column is a stream."""

ROWS = [("b", 1, 1), ("a", 1, 0), ("b", 2, 0), ("a", 2, None)]


def test_wide(read, refusal):
    text = ",Patient ID,n,b,a\n0,p1,1,1,0\n1,p2,2,no,\n"
    assert read(text, wide=True).rows == ROWS
    assert read(text, wide=True, columns=("*",)).rows == ROWS
    assert read(text, wide=True, columns=("B, a",)).rows == ROWS
    assert read(text, wide=True, columns=("[a]",)).rows == ROWS[1::2]
    assert "`wide`" in refusal(text)
    assert "'c*'" in refusal(text, wide=True, columns=("c*",))


def test_wide_shares_size_arm_and_hypotheses(read):
    result = read("arm,trials,null,a,b\ncontrol,5,.1,1,2\nx,6,.1,3,4\n", wide=True)
    assert [row[2:] for row in result.rows] == [(1, 5, 0), (2, 5, 0), (3, 6, 1), (4, 6, 1)]
    assert result.dataset.described() == {"null": [0.1, 0.1]}


def test_wide_takes_no_stream_unasked(read, refusal):
    counted = "ticket,a\n" + "".join(f"{100 + n},1\n" for n in range(6))
    assert "identifier" in refusal(counted, wide=True)
    assert "`columns`" in refusal("sex,a\nM,1\n", wide=True)
    assert "no header" in refusal("0.5,1.5\n2.5,3.5\n", wide=True)
    assert "`time_col`" in refusal("year,a\n2020,1\n", wide=True)
    assert read("x,y\n1,0\n", wide=True).dataset.names == ["x", "y"]
    assert "header has 2" in refusal("a,b\n0,5,1,2\n2,5,3,7\n", wide=True)
    assert "own name" in refusal("a,a\n1,2\n", wide=True)
    assert read("id,a\n1,2\n", wide=True, columns=("id",)).dataset.names == ["id"]


def test_wide_with_one_column(read):
    assert read("a\n1,5\n2,5\n3,5\n", wide=True).values == [1.5, 2.5, 3.5]
    assert read("pain score\n1\n0\n", wide=True).rows == [
        ("pain score", 0, 1),
        ("pain score", 0, 0),
    ]


def test_a_wide_table_takes_the_streams_of_the_hypotheses(read):
    text = "n,sex,age,unit,a,b\n1,M,50,3,1,2\n"
    result = read(text, wide=True, listed_streams=("b", "unit", "a", "later"))
    assert result.dataset.names == ["unit", "a", "b"] and "'sex', 'age'" in result.heard.notes[0]
    assert read(text, wide=True, listed_streams=("a", "b"), columns=("a",)).dataset.names == ["a"]
    assert read("n,unit,a\n1,3,1\n", wide=True, listed_streams=("unit", "a")).dataset.names == ["a"]
