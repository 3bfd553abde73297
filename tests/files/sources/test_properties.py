"""Seeded tests over random dialects and random damage."""

import csv
import gzip
import io
import os
import random
from contextlib import suppress
from datetime import date, timedelta

import pyarrow as pa
import pytest

from seqbh_cli.core.errors import SeqbhError
from seqbh_cli.files.side_tables import read_covariance, read_critical_values, read_hypotheses
from seqbh_cli.files.sources.spelling import Spelling

ROUNDS = int(os.environ.get("SEQBH_TEST_ROUNDS", "150"))
NAMES = ["007", "NA", "1e5", "fièvre", "pain, at rest", 'the "other" one', "a;b|c", "x y"]


def random_study(rng):
    """Rows of name, day, value and size. The first settles day order and the decimal mark."""
    names = rng.sample(NAMES, rng.randint(1, len(NAMES)))
    rows = [(names[0], date(2023, 12, 25), 0.25, 10)]
    for _ in range(rng.randint(0, 30)):
        day = date(2023, 12, 25) + timedelta(rng.randrange(90))
        value = rng.choice([None, 0, 1, rng.randint(-9_999_999, 9_999_999) / 1000])
        rows.append((rng.choice(names), day, value, rng.randint(1, 20_000)))
    return rows


def in_random_dialect(rows, rng):
    delimiter, mark = rng.choice(",;\t|"), rng.choice(".,")
    thousands = rng.choice(["", " ", "'", "." if mark == "," else ","])
    binary = rng.choice([("0", "1"), ("no", "Yes"), ("FALSE", "TRUE"), ("N", "y")])
    dates = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%b %d, %Y"])

    def spell(number):
        if number is None:
            return rng.choice(["", " ", "NA", "N/A", "NaN", "null", ".", "#N/A"])
        return f"{number:,}".translate({ord(","): thousands, ord("."): mark})

    choices = ["stream endpoint metric", "n time look date", "value outcome", "size trials"]
    case = rng.choice([str.lower, str.upper, str.title, " {} ".format])
    table = [[case(rng.choice(names.split())) for names in choices]]
    for name, day, value, size in rows:
        word = binary[int(value)] if value in (0, 1) else spell(value)
        table.append([name, day.strftime(dates), word, spell(size)])
    order = rng.sample(range(4), 4)
    index, trailing = rng.random() < 0.3, [""] * rng.choice([0, 0, 1, 2])
    text, end = io.StringIO(), rng.choice(["\n", "\r\n", "\r"])
    above = ["", "", f"sep={delimiter}{end}", f"Trial 7, final; v2{end}{end}", f"# a, b{end}"]
    text.write(rng.choice(above))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting)
    for number, row in enumerate(table):
        writer.writerow([number or ""] * index + [row[column] for column in order] + trailing)
        if rng.random() < 0.05:
            text.write(rng.choice(["", delimiter * 3]) + end)
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return rng.choice([data, data, gzip.compress(data), pa.compress(data, "zstd", asbytes=True)])


def damaged(data, rng):
    debris = [b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff", b" ", b"-", b"e999", b"#", b"9" * 30]
    debris += [b"NA", b"/", b".", b":", "²٣".encode(), b"inf"]
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        stop = start + rng.choice([0, 0, 1, 1, 2, 10, len(data)])
        data[start:stop] = rng.choice([b"", rng.choice(debris), rng.randbytes(1), data[:start]])
    return bytes(data)


def test_a_study_reads_alike_in_any_dialect(read):
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        rows = random_study(rng)
        assert read(in_random_dialect(rows, rng), batch_rows=rng.choice([3, 99])).rows == rows, seed


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("stream,n,value,size,arm,family,null\na,1,1,2,control,t,0\nb,2,0.5,3,x,t,1\n", {}),
        ("stream;date;value\na;31/01/2024 10:00;1,5\nb;01/02/2024 11:00;yes\n", {}),
        (
            "stream,date,value\na,2024-01-31T10:00Z,1\nb,2024-02-01T10:00+01:00,0\n",
            {"follow": True},
        ),
        ("stream,look,x,y,alt\na,Week 2,1,2,0 1\na,Week 10,3,4,0;1\n", {"value_cols": ("x", "y")}),
        ("id,n,a,b,sd\n1,1,0,1,2\n2,2,1,NA,2\n", {"wide": True}),
        ({"stream": ["a", "b"] * 40, "date": [date(2024, 1, 1)] * 80, "value": [0.5] * 80}, {}),
    ],
    ids=["long", "dated", "followed", "vectors", "wide", "parquet"],
)
def test_damaged_data_gives_a_result_or_a_clear_error(read, save, content, options):
    data = save(content).read_bytes()
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        with suppress(SeqbhError):
            read(damaged(gzip.compress(data, mtime=0) if seed % 10 == 0 else data, rng), **options)


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (read_hypotheses, "stream,family,null,alt,arms\na,t,0 0,1.5,2\nb,normal,1,2,1\n"),
        (read_critical_values, "stream,n,s,A,B\na,10,1,-2.5,3\na,10,2,,inf\n"),
        (read_covariance, ",a,b\na,1,0.5\nb,0.5,1\n"),
        (read_covariance, "1,0\n0,1\n"),
    ],
)
def test_damaged_side_tables_give_a_result_or_a_clear_error(save, heard, reader, text):
    for seed in range(ROUNDS):
        with suppress(SeqbhError):
            reader(str(save(damaged(text.encode(), random.Random(seed)))), Spelling(), heard)
