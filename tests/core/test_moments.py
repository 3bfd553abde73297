"""The moments of several columns, against numpy's covariances and plain least squares."""

from itertools import product

import numpy as np
import pytest

from seqbh_cli.core.families.parts.accumulators import Accumulator
from seqbh_cli.core.families.strata import MeansByTime
from seqbh_cli.core.replaying.running_sums import SO_FAR, RunningSums
from seqbh_cli.core.rows import Rows

COLUMNS = ("value", "views", "before")
N, OFFSET = 240, np.array([1e9, 0, -1e6])
rng = np.random.default_rng(0)
VALUES = rng.normal(size=(N, 3)) @ rng.normal(size=(3, 3)) + OFFSET
SMALL = VALUES - OFFSET
TIME, ARM = np.arange(N) // 30, rng.integers(2, size=N)


def final_state(accumulator):
    """After two batches."""
    rows = Rows(np.zeros(N, np.intp), TIME, VALUES, np.arange(N), arm=ARM)
    sums = RunningSums(1, TIME, merges_times=False)
    for batch in rows[:90], rows[90:]:
        cells = sums.after(accumulator, batch)
        last = np.array([len(cells.stream) - 1])
        sums.keep(cells, last, SO_FAR)
    return sums.state(cells, last)


def products(residual):
    return np.reshape([residual(a, b) for a, b in product(COLUMNS, repeat=2)], (3, 3))


def test_each_arm_has_the_means_and_covariances_of_its_columns():
    arms = final_state(Accumulator(arms=2, centred=True, squares=True, columns=COLUMNS))
    for number, arm in enumerate(arms):
        own = SMALL[number == ARM]
        means = np.ravel([arm.mean(name) for name in COLUMNS])
        assert means - OFFSET == pytest.approx(own.mean(axis=0), abs=1e-6)
        assert products(arm.residual) / (arm.n - 1) == pytest.approx(np.cov(own.T), rel=1e-10)


def test_strata_have_the_residual_products_of_a_model_with_a_mean_for_each_time():
    _, between, within = final_state(MeansByTime(centred=True, squares=True, columns=COLUMNS))
    model = np.column_stack([ARM, TIME[:, None] == np.unique(TIME)])
    fitted = np.linalg.lstsq(model, SMALL)[0]
    left = SMALL - model @ fitted

    def residual(a, b):
        return between.residual(a, b) + sum(arm.get((a, b), arm.get((b, a))) for arm in within)

    assert np.ravel([between.mean(name) for name in COLUMNS]) == pytest.approx(fitted[0])
    assert products(residual) == pytest.approx(left.T @ left, rel=1e-10)
