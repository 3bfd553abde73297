"""Hold forecasts against what then happened: python -m tests.benchmarks.forecasts [ROW ...]

Each study is drawn whole, with every stream's effect at `alt`. It is forecast from its first part,
and then analysed to its end. Prints a Markdown table.
"""

import argparse
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

import seqbh_cli
from seqbh_cli.core.replaying.forecasting import futures

K, BINS = 40, 4


def table(value, **others):
    """From arrays with a row a time and a column a stream."""
    time, stream = np.indices(value.shape)
    columns = {"stream": stream, "time": time + 1, "value": value, **others}
    return {name: np.broadcast_to(each, value.shape).ravel() for name, each in columns.items()}


def until(columns, time):
    return {name: each[columns["time"] <= time] for name, each in columns.items()}


def coins(rng):
    return table(1.0 * (rng.random((260, K)) < 0.4))


def batches(rng):
    return table(rng.normal(0.11 * 50, 50**0.5, (10, K)), size=50)


def counts(rng):
    return table(1.0 * rng.binomial(30, 0.37, (10, K)), size=30)


def two_arms(rng):
    arm = rng.integers(0, 2, (600, K))
    return table(rng.gamma(4, 1, arm.shape) + 0.5 * arm, arm=arm)


def ratings(rng):
    return table(1.0 + rng.binomial(4, 0.55, (300, K)))


def patients(rng):
    arm = rng.integers(0, 2, (400, K))
    columns = table(rng.exponential(300 / 0.72**arm), arm=arm)
    return columns | {"event": np.ones(arm.size)}


def followed_until(columns, time):
    columns = until(columns, time)
    seen = np.minimum(columns["value"], time - columns["time"])
    return columns | {"value": seen, "event": 1.0 * (seen == columns["value"])}


class Trial(NamedTuple):
    label: str
    draw: Callable
    now: int
    options: dict
    cut: Callable = until


REJECTIVE = {"procedure": "rejective"}
COIN = {"family": "bernoulli", "null": 0.3, "alt": 0.4, "max_n": 260}
ARMS = {"arm_col": "arm", "control": "0", "treatment": "1"}
SPENT = {"family": "normal", "null": 0, "alt": 0.11, "boundary": "ld-obf", "max_n": 500}
T = {"family": "t", "null": 0, "alt": 0.5, "boundary": "anytime:300", "max_n": 600, **ARMS}
RATED = {"family": "bounded", "range": "1,5", "null": 3, "alt": 3.2, "boundary": "anytime:200"}
SURVIVAL = {"family": "logrank", "null": 1, "alt": 0.72, "event_col": "event", **ARMS}
TRIALS = {
    "llr": Trial("Likelihood ratio, `bernoulli`, sequential", coins, 130, COIN),
    "holm": Trial(
        "The same, Holm's rule, remembered crossings",
        coins,
        130,
        COIN | {"error_rate": "fwer", "crossings": "remembered"},
    ),
    "spending": Trial(
        "`ld-obf`, `normal`, ten unplanned looks",
        batches,
        5,
        SPENT | REJECTIVE | {"size_col": "size"},
    ),
    "counts": Trial(
        "`ld-pocock`, `bernoulli`, ten unplanned looks",
        counts,
        5,
        COIN | REJECTIVE | {"alt": 0.37, "max_n": 300, "boundary": "ld-pocock", "size_col": "size"},
    ),
    "anytime": Trial("`anytime`, two-arm `t`, skewed values", two_arms, 300, T | REJECTIVE),
    "bounded": Trial(
        "`anytime`, `bounded`, ratings", ratings, 150, RATED | REJECTIVE | {"max_n": 300}
    ),
    "logrank": Trial(
        "Log-rank, staggered entry, four planned looks",
        patients,
        420,
        SURVIVAL | REJECTIVE | {"looks": [75, 150, 225, 300], "boundary": "ld-obf"},
        followed_until,
    ),
}


def analysed(columns, **options):
    found = seqbh_cli.Analysis(pa.table(columns), **options).table
    return {name: np.array(cells) for name, cells in found.sort_by("stream").to_pydict().items()}


def outcomes(trial, studies):
    """For each open stream: its forecast chance, whether it was rejected, and the two sizes."""
    rng, found = np.random.default_rng(0), []
    for _ in range(studies):
        whole = trial.draw(rng)
        early = analysed(trial.cut(whole, trial.now), forecast="alt", **trial.options)
        late = analysed(whole, **trial.options)
        size = np.where(late["decision"] == "undecided", np.inf, late["n_obs"])
        row = early["forecast_reject"], late["decision"] == "reject", early["forecast_n"], size
        found.append(np.array(row, dtype=float)[:, early["decision"] == "continue"])
    return np.hstack(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(TRIALS)}; default all")
    parser.add_argument("--studies", type=int, default=300)
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # such as of a look just missed
    futures.PATHS = 0  # the fewest futures that any study gets
    print("| Test | Streams | Forecast, rejected | Worst gap | Decided before, by `forecast_n` |")
    print("|---|--:|---|--:|--:|")
    for trial in map(TRIALS.get, given.rows or TRIALS):
        chance, rejected, median, size = outcomes(trial, given.studies)
        parts = np.array_split(np.argsort(chance, kind="stable"), BINS)
        pairs = [(chance[each].mean(), rejected[each].mean()) for each in parts]
        shown = "; ".join(f"{said:.3f}, {seen:.3f}" for said, seen in pairs).replace("0.", ".")
        worst, told = max(abs(said - seen) for said, seen in pairs), ~np.isnan(median)
        sizes = f"{(size < median)[told].mean():.2f}, {(size <= median)[told].mean():.2f}"
        print(f"| {trial.label} | {len(chance):,} | {shown} | {worst:.3f} | {sizes} |", flush=True)


if __name__ == "__main__":
    main()
