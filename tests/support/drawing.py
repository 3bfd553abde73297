"""Small analyses to draw."""

import numpy as np

from seqbh_cli.core.replaying.data_options import DataOptions
from tests.support.arrays import result_of

NORMAL = {"family": "normal", "null": 0, "alt": 1}


def analysed(values, names=None, times=None, hypothesis=NORMAL, **settings):
    """`values` has a row for each time and a column for each stream."""
    length, K = np.shape(values)
    names = names or [f"s{number}" for number in range(K)]
    times = np.arange(1, length + 1) if times is None else times
    rows = {
        "stream": np.tile(names, length),
        "value": np.ravel(values),
        "time": np.repeat(times, K),
    }
    return result_of(rows, DataOptions(record_up_to=np.inf), **hypothesis, **settings)


def drawn_values(length, K):
    return np.random.default_rng(1).normal(np.arange(K) % 2, 1, (length, K))
