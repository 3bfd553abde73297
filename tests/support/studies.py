"""Random studies of every awkward kind, and a way to run them."""

import warnings

import numpy as np

from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.results import records
from tests.support.arrays import result_of

FORMS = [
    {"family": "bernoulli", "null": 0.4, "alt": 0.6},
    {"family": "bernoulli", "null": 0.5, "alt": 0.2},
    {"family": "normal", "null": 1.0, "alt": 2.5, "sd": 2.0},
    {"family": "normal", "null": 0.0, "alt": -0.4, "sd": 1.0},
    {"family": "poisson", "null": 1.0, "alt": 1.7},
    {"family": "poisson", "null": 2.0, "alt": 1.2},
    {"family": "exponential", "null": 1.0, "alt": 1.8},
    {"family": "exponential", "null": 3.0, "alt": 1.7},
]


def draw(rng, hypothesis, theta, size):
    family = hypothesis["family"]
    if family == "bernoulli":
        return float(rng.binomial(size, theta))
    if family == "poisson":
        return float(rng.poisson(size * theta))
    if family == "normal":
        return rng.normal(size * theta, hypothesis["sd"] * np.sqrt(size))
    return rng.gamma(size, theta)


def random_study(rng):
    """Rows of (stream, time, value, size), in time order, and each stream's hypothesis."""
    K, times = int(rng.integers(1, 9)), int(rng.integers(5, 60))
    forms = rng.choice(len(FORMS), K) if rng.random() < 0.6 else [rng.choice(len(FORMS))] * K
    hypotheses = {f"s{k}": FORMS[form] for k, form in enumerate(forms)}
    ragged, grouped, staggered = rng.random(3) < [0.6, 0.4, 0.2]
    rows = []
    for name, hypothesis in hypotheses.items():
        null, alt = hypothesis["null"], hypothesis["alt"]
        theta = rng.choice([null, alt, (null + alt) / 2])
        span = sorted(rng.integers(0, times, 2)) if ragged and rng.random() < 0.4 else (0, times)
        for time in range(span[0], span[1] + 1):
            when = time + (rng.random() if staggered else 0)
            for _ in range(rng.integers(1, 5) if grouped else 1):
                size = int(rng.integers(1, 3)) if grouped else 1
                missing = ragged and rng.random() < 0.1
                value = np.nan if missing else draw(rng, hypothesis, theta, size)
                rows.append((name, float(when), value, size))
    return sorted(rows, key=lambda row: row[1]), hypotheses


def random_settings(rng):
    settings = {"alpha": float(rng.choice([0.05, 0.2]))}
    if rng.random() < 0.4:
        settings["procedure"] = "rejective"
    else:
        settings["beta"] = 0.2
    if rng.random() < 0.4:
        settings["crossings"] = "remembered"
    horizon = rng.random()
    if horizon < 0.25:
        settings["max_n"] = int(rng.integers(3, 50))
    elif horizon < 0.5:
        settings["looks"] = np.unique(rng.integers(1, 60, 5)).tolist()
    return settings


def replayed(rows, *, batch_rows=1 << 18, final=False, record=False, **options):
    stream, time, value, size = zip(*rows, strict=True)
    columns = {"stream": stream, "value": value, "time": time, "size": size}
    taken = DataOptions(final, record_up_to=np.inf if record else 0)
    return result_of(columns, taken, batch_rows=batch_rows, **options)


def by_stream(analysis):
    return {row["stream"]: row for row in records.decisions(analysis).rows()}


def quietly(function, *args, **options):
    """The rows of an exported function's table, whatever it warns of."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        result = function(*args, **options)
    return result.to_pylist() if hasattr(result, "to_pylist") else result


def as_decided(row):
    """Without the columns that change as other streams are rejected later."""
    return {key: cell for key, cell in row.items() if not key.startswith(("ci_", "p_", "checks"))}
