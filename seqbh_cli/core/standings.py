"""Where a statistic stands among its critical values.

A *standing* is the paper's φ (equation 6) cut to a whole number: K − s + 1 if B_s is the highest
critical value that it reaches, −(K − s + 1) if A_s is the lowest, and 0 between A_K and B_K.
"""

from collections.abc import Callable, Sequence

import numpy as np

from seqbh_cli.core.arrays import Ints

UPPER, LOWER = 0, 1


def remembered(
    standing: Ints,
    best_before: Sequence[Ints],
    running: Callable[[Ints, Ints, np.ufunc], Ints] = lambda new, old, best: best(new, old),
) -> tuple[Ints, list[Ints]]:
    """The standings when crossings are remembered, and the best so far on each side.

    A stream beyond A_K or B_K stands at its best on that side. Between them the answer is 0, and
    it keeps the standing that it had. `running` serves standings from several times at once.
    """
    highest = running(standing, best_before[UPPER], np.maximum)
    lowest = running(standing, best_before[LOWER], np.minimum)
    return np.where(standing > 0, highest, np.where(standing < 0, lowest, 0)), [highest, lowest]
