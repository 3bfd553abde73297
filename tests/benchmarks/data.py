"""Write one of the speed benchmark's files: python -m tests.benchmarks.data FOLDER/NAME.parquet"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

BLOCK = 10_000_000
SHAPES = {"long": (10, 1_000_000), "huge": (10_000, 10_000), "own": (100_000, 100)}


def blocks(name: str) -> Iterator[pa.Table]:
    """Half the streams are at null and half at alt. Names are plain strings."""
    rng = np.random.default_rng(1)
    K, times = SHAPES.get(name, (10_000, 1_000))
    names = pa.array([f"stream{k:06}" for k in range(K)])
    for start in range(0, K * times, BLOCK):
        row = np.arange(start, start + BLOCK)
        if name == "sorted":
            row = row.reshape(times, K).T.ravel()
        elif name == "shuffled":
            row = rng.permutation(row)
        time, stream = np.divmod(row, K)
        is_false, described = stream % 2, {}
        if name in ("coin", "huge", "long"):
            value = (rng.random(BLOCK) < 0.4 + 0.2 * is_false).astype(np.int64)
            if name == "long":  # each pair of times cancels, until the last thousand
                pairs = value.reshape(-1, 2, K)[:-500]
                pairs[:, 1] = 1 - pairs[:, 0]
        elif name == "own":
            null, sd = rng.normal(size=K), rng.uniform(0.5, 2, K)
            alt = null + sd * rng.uniform(0.3, 0.6, K)
            value = rng.normal(np.where(is_false, alt[stream], null[stream]), sd[stream])
            described = {"family": pa.repeat("normal", BLOCK), "null": null[stream]}
            described |= {"alt": alt[stream], "sd": sd[stream]}
        else:
            value = rng.normal(0.15 * is_false)
        yield pa.table({"stream": names.take(stream), "n": time + 1, "value": value, **described})


def write(path: Path) -> None:
    tables = blocks(path.stem)
    first = next(tables)
    kind = pyarrow.csv.CSVWriter if path.suffix == ".csv" else pyarrow.parquet.ParquetWriter
    with kind(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
