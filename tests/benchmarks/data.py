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
    """Half the streams are at alt, or one in 20 in a "rare" file, and the rest at null."""
    rng = np.random.default_rng(1)
    K, times = SHAPES.get(name, (10_000, 1_000))
    names = _names(K)
    for start in range(0, K * times, BLOCK):
        row = np.arange(start, start + BLOCK)
        if name == "sorted":
            row = row.reshape(times, K).T.ravel()
        elif name == "shuffled":
            row = rng.permutation(row)
        time, stream = np.divmod(row, K)
        is_false, described = stream % 20 == 0 if name.startswith("rare") else stream % 2, {}
        if name in ("coin", "rare-coin", "huge", "long"):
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


def ragged() -> Iterator[pa.Table]:
    """300 streams of 20 sums, each of 20 to 80 normal values."""
    rng = np.random.default_rng(1)
    time, stream = np.divmod(np.arange(300 * 20), 300)
    size = rng.integers(20, 81, len(time))
    value = rng.normal(0.15 * size * (stream % 10 == 0), np.sqrt(size))
    yield pa.table(
        {"stream": _names(300).take(stream), "n": time + 1, "value": value, "size": size}
    )


def survival() -> Iterator[pa.Table]:
    """100,000 subjects enter over 500 days. Of 10 endpoints, two have a hazard ratio of 0.9."""
    rng = np.random.default_rng(1)
    subject, stream = np.divmod(np.arange(100_000 * 10), 10)
    entry = np.sort(rng.uniform(0, 500, 100_000))[subject]
    arm = rng.integers(2, size=100_000)[subject]
    event = rng.exponential(np.where((stream < 2) & (arm == 1), 1000 / 0.9, 1000))
    followed = np.minimum(rng.exponential(5000, 100_000)[subject], 1000 - entry)
    yield pa.table(
        {
            "stream": _names(10).take(stream),
            "entry": entry,
            "value": np.minimum(event, followed),
            "status": (event <= followed).astype(np.int64),
            "arm": pa.array(["control", "treatment"]).take(arm),
        }
    )


def arms(count: int) -> Iterator[pa.Table]:
    """500,000 rows at 100 times. Half are the control's, and every tenth treatment works."""
    rng, rows = np.random.default_rng(1), 500_000
    arm = rng.integers(1, count, rows) * rng.integers(2, size=rows)
    yield pa.table(
        {
            "stream": pa.repeat("metric", rows),
            "n": np.arange(rows) * 100 // rows + 1,
            "arm": pa.array(["control", *(f"variant{k}" for k in range(1, count))]).take(arm),
            "value": rng.normal(0.1 * (arm % 10 == 1)),
        }
    )


def metrics() -> Iterator[pa.Table]:
    """A row for each of 100,000 users over 28 days, with four metrics and no effect."""
    rng, user = np.random.default_rng(1), np.arange(100_000)
    bought = rng.random(len(user)) < 0.1
    yield pa.table(
        {
            "user": user,
            "n": user * 28 // len(user) + 1,
            "arm": pa.array(["control", "treatment"]).take(rng.integers(2, size=len(user))),
            "bought": bought.astype(np.int64),
            "revenue": np.round(bought * rng.lognormal(3, 1, len(user)), 2),
            "sessions": 1 + rng.negative_binomial(2, 0.4, len(user)),
            "minutes": np.round(rng.gamma(2, 5, len(user)), 1),
        }
    )


def fractional_days(subjects: int) -> Iterator[pa.Table]:
    """Subjects enter over two years and are followed to the end of a third. No two times tie."""
    rng = np.random.default_rng(1)
    entered, event = np.sort(rng.uniform(0, 730, subjects)), rng.exponential(700, subjects)
    yield pa.table(
        {
            "stream": pa.repeat("survival", subjects),
            "entered": entered,
            "days": np.minimum(event, 1095 - entered),
            "event": (event <= 1095 - entered).astype(np.int64),
            "arm": pa.array(["control", "treatment"]).take(rng.integers(2, size=subjects)),
        }
    )


def users() -> Iterator[pa.Table]:
    """Ten metrics of a million users over 100 days, with no effect. A tenth have no past."""
    rng = np.random.default_rng(1)
    user, stream = np.divmod(np.arange(BLOCK), 10)
    habit, sessions = rng.gamma(2, 0.5, BLOCK), 1 + rng.poisson(2, BLOCK)
    yield pa.table(
        {
            "stream": _names(10).take(stream),
            "n": user // 10_000 + 1,
            "arm": pa.array(["control", "treatment"]).take(rng.integers(2, size=10**6)[user]),
            "value": rng.gamma(sessions, habit),
            "sessions": sessions,
            "past": pa.array(rng.gamma(3, habit), mask=rng.random(BLOCK) < 0.1),
        }
    )


def seen() -> Iterator[pa.Table]:
    """The 10,000 or so of ten million streams that had an event, when each expected 0.001."""
    count = np.random.default_rng(1).poisson(0.001, 10_000_000)
    count = count[count > 0]
    yield pa.table(
        {"stream": _names(len(count)), "value": count, "size": np.full(len(count), 1e-3)}
    )


def early() -> Iterator[pa.Table]:
    """1,000 streams of 100 normal values, too few to decide any. Half have a mean of 0.05."""
    time, stream = np.divmod(np.arange(1000 * 100), 1000)
    value = np.random.default_rng(1).normal(0.05 * (stream % 2))
    yield pa.table({"stream": _names(1000).take(stream), "n": time + 1, "value": value})


def _names(K: int) -> pa.Array:
    return pa.array([f"stream{k:06}" for k in range(K)])


def write(path: Path) -> None:
    makers = early, ragged, survival, arms, metrics, fractional_days, seen, users
    own = {each.__name__: each for each in makers}
    name, *numbers = path.stem.split("-")  # as in arms-300
    tables = own[name](*map(int, numbers)) if name in own else blocks(path.stem)
    first = next(tables)
    kind = pyarrow.csv.CSVWriter if path.suffix == ".csv" else pyarrow.parquet.ParquetWriter
    with kind(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
