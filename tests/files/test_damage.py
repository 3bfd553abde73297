"""Damaged data through the whole command: a result that can be read, or a message."""

import io
import json
import os
import random
from datetime import date, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.commands import COIN, REFERENCE, read_csv, seqbh

pytestmark = pytest.mark.usefixtures("scratch")

ROUNDS = int(os.environ.get("SEQBH_TEST_ROUNDS", "150")) // 5
STREAMS_IN = {
    "csv": lambda data: [row["stream"] for row in read_csv(data.decode())],
    "jsonl": lambda data: [json.loads(line)["stream"] for line in data.splitlines()],
    "json": lambda data: [row["stream"] for row in json.loads(data)["results"]],
    "parquet": lambda data: pq.read_table(io.BytesIO(data))["stream"].to_pylist(),
    "table": lambda data: data.decode().splitlines()[1:],
}
ODD_TIMES = [
    *("9" * 20, "-" + "9" * 19, str(2**63 - 1), str(2**53 + 1), "1e308", "5e-324", "0.5", ""),
    *("2262-04-11", "1677-09-22", "2024-01-01T00:00Z", "106751 days 23:00:00", "=Week 1"),
]


def gives_a_result(options, format):
    Path("out").unlink(missing_ok=True)
    trace = "" if format == "table" else f"--trace trace.{format}"
    result = seqbh(f"analyze data {options} --format {format} -o out {trace}")
    if result.status:
        assert result.status in (1, 2)
        assert "Error: " in result.err
        assert not Path("out").exists()
        return False
    assert STREAMS_IN[format](Path("out").read_bytes())
    return True


def coded_study():
    """Dictionaries with no compression or checksum, so that damage reaches the codes."""
    days = [date(2024, 1, 1) + timedelta(row // 3) for row in range(90)]
    columns = {
        "stream": ["a", "b", "c"] * 30,
        "date": days,
        "value": [1, 0, None] * 30,
        "family": pa.array(["bernoulli", None] * 45).dictionary_encode(),
    }
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, compression="none", write_statistics=False)
    return file.getvalue()


@pytest.mark.parametrize("name", ["coded", "period_times", "interval_times"])
def test_damaged_parquet(name):
    written = REFERENCE / "writers" / f"{name}.parquet"
    whole = coded_study() if name == "coded" else written.read_bytes()
    pages = len(whole) - 8 - int.from_bytes(whole[-8:-4], "little")
    outcomes = set()
    for seed in range(ROUNDS):
        rng, data = random.Random(seed), bytearray(whole)
        data[rng.randrange(4, pages if seed % 3 else len(data))] = rng.choice([0, 3, 127, 255])
        Path("data").write_bytes(data)
        outcomes.add(gives_a_result(COIN, rng.choice(list(STREAMS_IN))))
    assert outcomes == {True, False}


@pytest.mark.parametrize("format", STREAMS_IN)
def test_odd_times_in_every_format(format):
    outcomes = set()
    for time in ODD_TIMES:
        for first in ("a,1,0\n", ""):
            Path("data").write_text(f"stream,n,value\n{first}a,{time},9\n")
            outcomes.add(gives_a_result("--family llr", format))
    assert outcomes == {True, False}
