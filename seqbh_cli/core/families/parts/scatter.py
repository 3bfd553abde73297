"""How far a stream's counts scatter beyond their family's variance (man/method.md, Remedies)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.parts.accumulators import Accumulator, Key, Recall, Terms
from seqbh_cli.core.families.parts.moments import SQUARES, VALUE, Arms, Moments

NEIGHBOURS_MARGIN = 1.5  # standard errors by which their figure must undercut Pearson's to count
LEAST_INFORMATIVE_SHARE = 0.25  # of the rows; or a stream that falls to 0 would have no freedom
# Clusters that happen to be absent lower the mean and the scatter together.
SHORTFALL_POWER, MOST_SHORTFALL = 0.75, 4.0

Variance = Callable[[Floats], Values]  # of one observation, from its mean


@dataclass(frozen=True)
class RowScatter(Accumulator):
    squares: bool = True

    def terms(self, arm: int, value: Floats, size: Values, spread: Floats | None = None) -> Terms:
        sign = np.sign(size)  # a revision takes a row back
        parts = {
            **{"rows": 1.0, "not empty": value != 0, "not full": value != size},
            **{"value²": value**2, "value × size": value * size, "size²": size**2},
            "size³": np.abs(size) ** 3,
        }
        own = {(arm, part): sign * term for part, term in parts.items()}
        return super().terms(arm, value, size) | own

    @np.errstate(divide="ignore", invalid="ignore")
    def with_history(self, terms: Terms, recall: Recall) -> Terms:
        """The squares within each time, and between it and the time before."""
        more: Terms = {}
        for arm in (arm for arm, name in terms if name == "n"):
            more[arm, "last n"], n = recall((arm, "n"), (arm, "last n"))
            more[arm, "last total"], total = recall((arm, VALUE), (arm, "last total"))
            now, count, squares = (terms[arm, name] for name in ("n", VALUE, SQUARES))
            within = np.maximum(squares - count**2 / now, 0.0)
            between = np.where(n > 0, (count * n - total * now) ** 2 / (n * now * (n + now)), 0.0)
            more[arm, "local"] = np.where(now > 0, within + between, 0.0)
        return terms | more

    def adds(self, key: Key) -> bool:
        return key[1] not in ("last n", "last total")


class _OfArm(NamedTuple):
    by_row: Floats  # NaN if the arm has no events
    by_size: Floats  # the sandwich estimate, in which a row weighs as much as it does in the mean
    freedom: Floats


def estimate(arms: Arms, theta: Values, variance: Variance) -> tuple[Floats, Floats]:
    """The dispersion for a test of `theta`, and its degrees of freedom."""
    parts = [_of_arm(arm, variance) for arm in arms]
    if len(arms) == 1:
        [(by_row, by_size, freedom)] = parts
        shortfall = (
            np.fmax(variance(np.asarray(theta)) / variance(arms[0].mean()), 1.0) ** SHORTFALL_POWER
        )
        return 1 + (np.fmax(by_row, by_size) - 1) * np.minimum(shortfall, MOST_SHORTFALL), freedom
    by_row, by_size, freedom = map(np.array, zip(*parts, strict=True))
    rows = np.array([arm.sums["rows"] - 1 for arm in arms]).reshape(2, -1) * ~np.isnan(by_row)
    pooled = np.nansum(by_row * rows, axis=0) / rows.sum(axis=0)
    share = np.array([each.n / (arms[0].n + arms[1].n) for each in reversed(arms)])
    share = share.reshape(2, -1)  # of the comparison's variance: more for the smaller arm
    separate = (share * np.where(np.isnan(by_size), pooled, by_size)).sum(axis=0)
    return np.fmax(pooled, separate), 1 / (share**2 / freedom).sum(axis=0)


def _of_arm(arm: Moments, variance: Variance) -> _OfArm:
    sums, rate = arm.sums, arm.mean()
    rows, squares = sums["rows"], arm.residual()
    unit = np.where(variance(rate) > 0, variance(rate), np.nan)
    # A rise is no noise, and between neighbours it shows once only.
    local = sums["local"] * (1 + NEIGHBOURS_MARGIN / np.sqrt(rows))
    by_row = np.minimum(squares, local) / (rows - 1) / unit
    kish, shown = weighed(rows, arm.n, sums["size²"], sums["size³"])
    sandwich = sums["value²"] - rate * (2 * sums["value × size"] - rate * sums["size²"])
    lean = sandwich / arm.n / shown / (squares / (rows - 1))
    informative = (np.minimum(sums["not empty"], sums["not full"]) - 1) / (rows - 1)
    freedom = (kish - 1) * np.fmax(informative, LEAST_INFORMATIVE_SHARE)
    return _OfArm(by_row, np.where(by_row > 1e-9, by_row * lean, by_row), freedom)


def weighed(rows: Floats, sizes: Values, squares: Floats, cubes: Floats) -> tuple[Floats, Floats]:
    """Kish's size of these rows, and the share of their variance that their residuals show.

    Large rows pull the mean toward themselves, which hides a part of it.
    """
    kish = np.clip(sizes**2 / np.abs(squares), 1.0, rows)
    shown = 1 + 1 / kish - 2 * cubes / (sizes * squares)
    return kish, np.clip(shown, (1 - 1 / kish) ** 2 / 2, 1 - 1 / rows)
