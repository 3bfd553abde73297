"""The fast paths against numpy's plain ones."""

import numpy as np
import pytest

from seqbh_cli.core.arrays import stable_order
from seqbh_cli.core.designing.tables import Staircase
from seqbh_cli.core.replaying.intake import ordering
from seqbh_cli.core.rows import Rows


@pytest.mark.parametrize("span", [1, 256, 257, 65_536, 65_537, 2**32, 2**32 + 1, 2**62])
@pytest.mark.parametrize("unit", [1, 86_400 * 10**9, 0.5])
def test_stable_order(span, unit):
    keys = np.append(np.random.default_rng(9).integers(0, span, 500), [0, span - 1]) - 7
    keys = np.tile(keys * unit, 3)  # may wrap around, which only widens the test
    assert (stable_order(keys) == np.argsort(keys, kind="stable")).all()


@pytest.mark.parametrize(
    "steps",
    [
        np.log(1000 / np.arange(1000, 0, -1)),
        [1.0],
        [1, 1, 2, 2, 2, 3],
        [0, 1, np.inf],
        [0] * 9 + [1],
    ],
)
def test_staircase_on_and_beside_every_step(steps):
    steps = np.array(steps, dtype=float)
    beside = [steps, np.nextafter(steps, -np.inf), np.nextafter(steps, np.inf), [-1e300, 1e300]]
    scores = np.concatenate([*beside, np.random.default_rng(10).normal(2, 3, 5000)])
    assert (Staircase(steps).reached(scores) == np.searchsorted(steps, scores, "right")).all()


@pytest.mark.parametrize("times", [1, 7, 100_000])
def test_sorting_in_spans_keeps_every_row_once(times, monkeypatch):
    monkeypatch.setattr(ordering, "SORTED_BATCH_ROWS", 64)
    monkeypatch.setattr(ordering, "SAMPLE_EVERY", 8)
    time, origin = np.random.default_rng(11).integers(0, times, 3000), np.arange(3000)
    rows = Rows(origin, time, origin * 1.0, origin)
    batches = ordering.sorted_by_time(rows[start : start + 700] for start in range(0, 3000, 700))
    assert (Rows.join(list(batches)).origin == np.argsort(time, kind="stable")).all()
