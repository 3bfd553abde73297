"""Small analyses to draw."""

import numpy as np

from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.replaying.analysis import analyze
from seqbh_cli.core.replaying.array_source import ArraySource
from seqbh_cli.core.replaying.data_options import DataOptions

NORMAL = {"family": "normal", "null": 0, "alt": 1}


def analysed(values, names=None, times=None, hypothesis=NORMAL, **settings):
    """`values` has a row for each time and a column for each stream."""
    length, K = np.shape(values)
    names = names or [f"s{number}" for number in range(K)]
    times = np.arange(1, length + 1) if times is None else times
    source = ArraySource(np.tile(names, length), np.ravel(values), np.repeat(times, K), None, None)
    request = Request(settings=settings, options=Hypothesis(**hypothesis))
    return analyze(source, request, DataOptions(record_up_to=np.inf))


def drawn_values(length, K):
    return np.random.default_rng(1).normal(np.arange(K) % 2, 1, (length, K))
