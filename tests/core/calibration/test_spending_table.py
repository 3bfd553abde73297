"""A table that forgets states and puts off its rows gives what plain spending does."""

import numpy as np
import pytest

from seqbh_cli.core.calibration.laws import Gaussian
from seqbh_cli.core.calibration.spending import SpendingFunction, start_spending
from seqbh_cli.core.designing.spending_table import SpendingTable

K = 40


def test_histories_that_fork_late_get_their_own_values_and_standings():
    upper, lower = (
        start_spending(
            Gaussian(), side, SpendingFunction("ld-obf"), np.arange(1, K + 1) * a / K, 99
        )
        for side, a in (("greater", 0.05), ("less", 0.2))
    )
    table, statistic = SpendingTable("ld-obf", K, upper, [lower]), np.linspace(-6, 6, 401)
    trunk = [10, 20, 30, 40, 50, 60]
    for sizes in trunk, [*trunk[:3], 45, 70], [10, 25], [*trunk[:3], 41], [*trunk, 99]:
        look, above, below = 0, upper, lower
        for size in sizes:
            look, above, below = table.after(look, size, size), above.look(size), below.look(size)
        places, standings = table.beyond(statistic, np.full(len(statistic), look), 0.0)
        found = np.bincount(places, standings, len(statistic))
        column = statistic[:, None]
        expected = (column >= above.values).sum(axis=1) - (column <= -below.values).sum(axis=1)
        assert (found == expected).all()
        assert np.array(table.row(look)) == pytest.approx(np.array([above.values, -below.values]))
