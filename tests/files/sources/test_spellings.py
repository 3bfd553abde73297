"""However a text table is written, it gives the clean file's rows or a clear refusal."""

import gzip

import pyarrow as pa
import pytest

from seqbh_cli.core.errors import SettingError
from seqbh_cli.files.sources.spelling import Spelling

CLEAN = "stream,n,value\nfièvre,1,0.5\n007,1,1\nfièvre,2,-2.25\n007,2,\n"
ROWS = [("fièvre", 1, 0.5), ("007", 1, 1.0), ("fièvre", 2, -2.25), ("007", 2, None)]
HEADER, *BODY = CLEAN.splitlines()
FILLER = "".join(f"a,{n},1\n" for n in range(1, 12_001))  # outlasts the first block


def table(header, body):
    return "\n".join([header, *body]) + "\n"


def column(*cells, delimiter=","):
    rows = (delimiter.join(["a", str(n), f'"{cell}"']) for n, cell in enumerate(cells, 1))
    return table(delimiter.join(["stream", "n", "value"]), rows)


FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "semicolon": CLEAN.replace(",", ";"),
    "tab": CLEAN.replace(",", "\t"),
    "bar": CLEAN.replace(",", "|"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "decimal comma with tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("0.5", '"0,5"').replace("-2.25", '"-2,25"'),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "rare sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "title": "Trial 7, interim data\n\n" + CLEAN,
    "padded title": "Trial 7,,\nExported:,2024-01-31,\n,,\n" + CLEAN,
    "title with commas over semicolons": "a, b\nc, d\ne, f\n" + CLEAN.replace(",", ";"),
    "comments": "# one, two, three\n# stream,n,value\n" + CLEAN + "# the end\n",
    "commented header": "# " + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n  \n,,\n"),
    "rows of delimiters": CLEAN + ",,\n,,\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separator in the header": table(HEADER + ",", BODY),
    "trailing separators in the body": table(HEADER, [row + "," for row in BODY]),
    "one trailing separator": CLEAN.replace("0.5", "0.5,"),
    "pandas index": table("," + HEADER, [f"{i},{row}" for i, row in enumerate(BODY)]),
    "R write.csv": table('"",' + HEADER, [f'"{i}",{row}' for i, row in enumerate(BODY, 1)]),
    "R write.table": (
        '"stream" "n" "value"\n"1" "fièvre" 1 0.5\n"2" "007" 1 1\n'
        '"3" "fièvre" 2 -2.25\n"4" "007" 2 NA\n'
    ),
    "spaces": CLEAN.replace(",", " , "),
    "spaces before quotes": 'n, stream, value\n1, "fièvre", .5\n1, "007", 1\n'
    '2, "fièvre", −2.25\n2, "007", \n',
    "other names": table(" Endpoint ,LOOK,Outcome", BODY),
    "more names": table("metric,Time,VALUE", BODY),
    "note over two lines": table(HEADER + ",note", [row + ',"one,\ntwo"' for row in BODY]),
    "inch mark": table(HEADER + ",note", [row + ',5" pipe' for row in BODY]),
    "gzip": gzip.compress(CLEAN.encode()),
    "two gzip members": gzip.compress(CLEAN.encode()[:30]) + gzip.compress(CLEAN.encode()[30:]),
    "zstd": pa.compress(CLEAN.encode("utf-16"), "zstd", asbytes=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_the_clean_file(read, form):
    result = read(FORMS[form])
    assert result.rows == ROWS
    assert result.heard.warnings == []


def test_windows_1252_is_announced_and_encoding_overrides(read):
    guessed = read(CLEAN.encode("cp1252"))
    assert guessed.rows == ROWS
    assert guessed.warned("Windows-1252") == 1
    given = read(CLEAN.replace("fièvre", "боль").encode("cp1251"), encoding="cp1251")
    assert given.dataset.names == ["боль", "007"]
    assert not given.heard.warnings


def test_mixed_or_wrong_encodings_are_refused(refusal):
    assert "row 6" in refusal(CLEAN.encode() + b"\xe9,3,1\n")
    assert "`encoding`" in refusal(CLEAN.encode("cp1252"), encoding="utf-8")


@pytest.mark.parametrize(
    ("late", "row"),
    [
        (b"a,12001,yes", ("a", 12001, 1.0)),
        (b'a,12001,"0,5"', ("a", 12001, 0.5)),
        (b"\xe9,12001,0", ("é", 12001, 0.0)),
        (b"a,12000.5,0", ("a", 12000.5, 0.0)),
        (b"a,12001.0,0", ("a", 12001, 0.0)),
    ],
)
def test_a_late_surprise_is_read_rightly(read, late, row):
    result = read(f"{HEADER}\n{FILLER}".encode() + late)
    assert result.rows == [*(("a", n, 1.0) for n in range(1, 12_001)), row]
    assert len(set(result.heard.warnings)) == len(result.heard.warnings)


def test_a_late_decimal_comma_changes_earlier_numbers(read):
    text = f"{HEADER}\na,0,1.234\n{FILLER}".replace(",", "\t") + "a\t12001\t0,5\n"
    values = read(text).values
    assert (values[0], values[-1]) == (1234, 0.5)


def test_a_clean_file_is_read_once(read):
    assert read(f"{HEADER}\n{FILLER}").rereads == 0


def test_quoted_line_breaks_may_straddle_blocks(read):
    note = "x\n" * 40
    rows = [f'a,{n},1,"{note}"' for n in range(2000)]
    assert read(table(HEADER + ",note", rows)).times == list(range(2000))


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["1,234.5", "1,234"], ",", [1234.5, 1234]),
        (["1.234", "1.234,5"], ";", [1234, 1234.5]),
        (["1.234", "0.5"], ";", [1.234, 0.5]),
        (["1,234", "0,125"], ";", [1.234, 0.125]),
        (["1,234", "1,234,567"], "\t", [1234, 1234567]),
        (["1.234", "2.5"], "\t", [1.234, 2.5]),
        (["1 234,5", "1\u202f000"], ";", [1234.5, 1000]),
        (["1'234.5", "12,34,567"], ";", [1234.5, 1234567]),
        (["1,5E-3", "+2"], ";", [0.0015, 2]),
        (["1", "1.0", "TRUE", "Yes", "y", "T"], ",", [1] * 6),
        (["0", "0.0", "false", "NO", "N", "f"], ",", [0] * 6),
        (["", "  ", "NA", "n/a", "NaN", "null", ".", "#N/A", "1"], ",", [None] * 8 + [1]),
    ],
)
def test_numbers(read, cells, delimiter, values):
    assert read(column(*cells, delimiter=delimiter)).values == values


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)]
)
def test_an_ambiguous_mark_needs_the_option(read, refusal, cell, point, comma):
    text = column("7", cell, delimiter=";")
    assert "row 3" in refusal(text)
    assert "`decimal=,`" in refusal(text)
    assert read(text, decimal=".").values == [7, point]
    assert read(text, decimal=",").values == [7, comma]


def test_thousands_in_a_comma_separated_file_are_announced(read):
    result = read(column("1,234", "987"))
    assert result.values == [1234, 987]
    assert result.warned("thousands")


def test_mixed_marks_are_refused(refusal):
    assert "`decimal`" in refusal(column("0,5", "1,5", "2.5", delimiter=";"))


def test_more_missing_words(read):
    assert read(column("U", "u", "-99", "-99.0", "1"), missing=("U", "-99")).values == [
        *[None] * 4,
        1,
    ]


@pytest.mark.parametrize("cell", ["U", "inf", "-Infinity", "1e999", "<5", "5%", "1,2,3", "0x10"])
def test_text_among_numbers_is_located(refusal, cell):
    message = refusal("Title\n\n" + column("1", cell).replace("\n", "\n\n"))
    assert "table1, row 7, column 'value'" in message
    assert "`missing`" in message


def test_names_stay_text(read):
    names = ["007", "7", "NA", "1e5", "null", "#1", "=1+1", "[red]x"]
    assert read(table(HEADER, [f"{name},1,1" for name in names])).dataset.names == names


def test_rows_that_may_be_commented_out_are_named(read):
    wide = "patient,n,pain\n1,1,0\n#2,2,1\n# a remark\n#3,3,1\n#N/A,4,0\n"
    for follow in (False, True):
        result = read(wide, wide=True, follow=follow)
        assert result.values == [0, 1, 1, 0]
        assert result.warned("every cell: rows 3, 5.") == 1
    late = read(f"{HEADER}\n{FILLER}" + "#b,1,1\n" * 12)
    assert late.warned("12010, 12011 and 2 more") == 1


def test_a_mark_on_every_row_is_no_comment(read):
    assert not read(table(HEADER, ["#1,1,1", "#2,1,0"])).heard.warnings


def test_similar_names_draw_a_warning(read):
    result = read(table(HEADER, ["Pain,1,1", "pain,1,1", "a b,1,1", "ab,1,1", "Pain ,2,1"]))
    assert result.dataset.names == ["Pain", "pain", "a b", "ab"]
    assert result.warned("separate streams") == 2
    assert result.warned("one stream") == 1


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (HEADER, "no rows"),
        (CLEAN + "007,3", "row 6"),
        (CLEAN + '007,3,"1', "not closed"),
        (CLEAN + "007,3,0,5\n", "4 cells"),
        (table(HEADER, ["a,1,0,5", "b,1,1,5"]), "4 cells"),
        (table(HEADER, ['"a,1,0', "b,1,0", 'c",1,0']), "stray quotation mark"),
        (gzip.compress(f"{HEADER}\n{FILLER}".encode())[:-9], "truncated"),
        (pa.compress(f"{HEADER}\n{FILLER}".encode(), "zstd", asbytes=True)[:-9], "truncated"),
        ("\n".join(BODY), "no column for the stream"),
        (b"PK\x03\x04" + bytes(40), "Save As"),
        (b"\xd0\xcf\x11\xe0" + bytes(40), "Excel"),
        (bytes(12) + b"\xc2\xea\x81\x60" + bytes(40), "PROC EXPORT"),
        (gzip.compress(b"X\n\x00\x00\x00\x03" + bytes(40)), "write.csv"),
        (gzip.compress(b"RDX3\nX\n" + bytes(40)), "write.csv"),
        ('[{"stream": "a"}]', "JSON"),
        (CLEAN + "\0\0\0", "not text"),
    ],
    ids=lambda item: item if isinstance(item, str) and len(item) < 25 else "file",
)
def test_broken_files(refusal, content, words):
    assert words in refusal(content)


def test_limits(refusal, monkeypatch):
    assert "MiB" in refusal(CLEAN + "x" * (9 << 20))
    assert "100,000 columns" in refusal("a," * 100_001 + "\n" + "1," * 100_001)
    assert "1,000 characters" in refusal(CLEAN + "x" * 1001 + ",1,1")
    monkeypatch.setattr("seqbh_cli.files.cells.streams.MAX_STREAMS", 1)
    assert "more than 1 streams" in refusal(table(HEADER, ["a,1,1", "b,1,1"]))


@pytest.mark.parametrize(
    "option",
    [
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"decimal": ";"},
        {"delimiter": "ab"},
        {"date_format": "DD/MM"},
    ],
)
def test_bad_options(option):
    with pytest.raises(SettingError):
        Spelling(**option)


def test_delimiter_by_name(read):
    assert read(CLEAN.replace(",", "\t"), delimiter="tab").rows == ROWS
