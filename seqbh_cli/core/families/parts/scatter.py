"""How far a stream's counts scatter beyond their family's variance (man/method.md, Remedies)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.families.parts.accumulators import LAST, Accumulator, Recall, Terms
from seqbh_cli.core.families.parts.moments import SQUARES, VALUE, Arms, Moments, Name

NEIGHBOURS_MARGIN = 1.5  # standard errors by which their figure must undercut Pearson's to count
LEAST_INFORMATIVE_SHARE = 0.25  # of the rows; or a stream that falls to 0 would have no freedom
# Clusters that happen to be absent lower the mean and the scatter together.
SHORTFALL_POWER, MOST_SHORTFALL = 0.75, 4.0
STRATA_MARGIN = 3.0  # in place of NEIGHBOURS_MARGIN, since bursts are often neighbours by chance
MOST_HIDDEN = 2.0  # times the scatter that shows; with no limit, a large effect would be noise
MOST_BORROWED = 4.0  # likewise, since a pattern that both arms share looks like clumps in one

Variance = Callable[[Floats], Values]  # of one observation, from its mean
_PRODUCTS = "more²", "more × fewer", "fewer²"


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
        for arm in [arm for arm, name in terms if name == "n"]:
            added, [step] = _steps(terms, arm, recall, VALUE)
            now, count, squares = (terms[arm, name] for name in ("n", VALUE, SQUARES))
            within = np.maximum(squares - count**2 / now, 0.0)
            terms = terms | added | {(arm, "local"): np.where(now > 0, within + step**2, 0.0)}
        return terms


@np.errstate(divide="ignore", invalid="ignore")
def _steps(terms: Terms, arm: int, recall: Recall, *names: str) -> tuple[Terms, list[Floats]]:
    """The terms to keep, and each named mean's step from the time before, as of one observation."""
    added, before = Terms(), {}
    for name in "n", *names:
        added[arm, LAST + name], before[name] = recall((arm, name), (arm, LAST + name))
    was, now = before["n"], terms[arm, "n"]
    has_step = (was > 0) & (now > 0)
    added[arm, "shared size"] = np.where(has_step, 2 * was * now / (was + now), now)
    scale = np.where(has_step, 1 / np.sqrt(was * now * (was + now)), 0.0)
    return added, [(terms[arm, name] * was - before[name] * now) * scale for name in names]


def _allowing(sums: Mapping[Name, Floats], margin: float, count: Floats) -> Floats:
    """What the steps' squares are raised by: for their error, and as they slight large rows."""
    return np.fmax(sums["n"] / sums["shared size"], 1.0) * (1 + margin / np.sqrt(count))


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
    # By each arm's own variance, since a burst raises its mean and its dispersion together.
    weight = share * np.array([variance(arm.mean()) for arm in arms]).reshape(2, -1)
    separate = (weight * np.where(np.isnan(by_size), pooled, by_size)).sum(axis=0) / weight.sum(0)
    return np.fmax(pooled, separate), 1 / (share**2 / freedom).sum(axis=0)


def _of_arm(arm: Moments, variance: Variance) -> _OfArm:
    sums, rate = arm.sums, arm.mean()
    rows, squares = sums["rows"], arm.residual()
    unit = np.where(variance(rate) > 0, variance(rate), np.nan)
    # A rise is no noise, and between neighbours it shows once only.
    local = sums["local"] * _allowing(sums, NEIGHBOURS_MARGIN, rows)
    by_row = np.minimum(squares, local) / (rows - 1) / unit
    kish, shown = _weighed(rows, arm.n, sums["size²"], sums["size³"])
    sandwich = sums["value²"] - rate * (2 * sums["value × size"] - rate * sums["size²"])
    lean = sandwich / arm.n / shown / (squares / (rows - 1))
    informative = (np.minimum(sums["not empty"], sums["not full"]) - 1) / (rows - 1)
    freedom = (kish - 1) * np.fmax(informative, LEAST_INFORMATIVE_SHARE)
    return _OfArm(by_row, np.where(by_row > 1e-9, by_row * lean, by_row), freedom)


def of_strata(more: Floats, fewer: Floats, variance: Floats, weight: Floats) -> dict[str, Any]:
    """What a stratum adds, whose score against a ratio θ is `more` − θ × `fewer`."""
    return {
        **{"strata": variance > 0, "weight²": weight**2, "weight³": weight**3},
        **{"with more": more > 0, "with fewer": fewer > 0},
        **_squares("pearson", more, fewer, np.where(variance > 0, 1 / variance, 0.0)),
        **_squares("plain", more, fewer, 1.0),
        **_squares("sized", more, fewer, 1 / weight),
    }


@np.errstate(divide="ignore", invalid="ignore")
def between_strata(terms: Terms, arm: int, recall: Recall) -> Terms:
    """Added to the "sized" squares, these leave those within each time and from the time before."""
    added, (more, fewer) = _steps(terms, arm, recall, "more", "fewer")
    between, now = _squares("step", more, fewer, 1.0), terms[arm, "n"]
    for name, own in _squares("step", terms[arm, "more"], terms[arm, "fewer"], 1 / now).items():
        added[arm, name] = np.where(now > 0, between[name] - own, 0.0)
    return added


def disagreement(sums: Mapping[Name, Floats], root: Floats) -> tuple[Floats, Floats]:
    """How far the strata's events scatter about one ratio, and the degrees of freedom of that.

    It is the larger of Pearson's figure and the sandwich, in which large strata weigh more. But a
    burst in one arm pulls the ratio toward itself and so hides, as it cannot in the differences.
    """
    ratio, times, variance = sums["more"] / sums["fewer"], sums["strata"], sums["variance"]

    def about(kind: str, theta: Values) -> Floats:
        more, both, fewer = (sums[f"{kind} {name}"] for name in _PRODUCTS)
        return np.asarray(more / theta - 2 * both + theta * fewer)

    def noisy_share(theta: Values) -> Floats:
        """A change in the effect is no noise, and between neighbours it shows once only."""
        sized, shared = about("sized", theta), (sums["more"] - theta * sums["fewer"]) ** 2
        local = (sized + about("step", theta)) * _allowing(sums, STRATA_MARGIN, times)
        return np.fmin(np.abs(local / (sized - shared / theta / sums["n"])), 1.0)

    # By their sizes, since by their events a few times with a large effect would be all there is.
    kish, shown = _weighed(times, sums["n"], sums["weight²"], sums["weight³"])
    found = np.fmax(about("pearson", ratio) / (times - 1), about("plain", ratio) / variance / shown)
    found *= noisy_share(ratio)  # NaN if an arm has no events
    shared = ((sums["more"] - sums["fewer"]) / sums["n"]) ** 2 * sums["weight²"]
    differences = (about("plain", 1.0) - shared) / variance / shown * noisy_share(1.0)
    found = np.fmax(found, np.fmin(differences, MOST_HIDDEN * np.maximum(found, 1.0)))
    return np.fmax(found, _toward_the_large_arm(sums, found, root)), kish - 1


def _toward_the_large_arm(sums: Mapping[Name, Floats], found: Floats, root: Floats) -> Floats:
    """A small arm may fall short for want of clumps, so the large one's count while it has none."""
    skew, times = sums["third"] / sums["variance"], sums["strata"]

    def borrowed(large: str, small: str) -> Floats:
        local = (sums[f"sized {large}²"] + sums[f"step {large}²"]) / (times - 1)
        own = np.fmin(local * sums["n"] / sums[f"usual {large}"], MOST_BORROWED * np.fmax(found, 1))
        return np.asarray((own - found) * np.abs(skew) * (1 - sums[f"with {small}"] / times))

    added = np.where(skew > 0, borrowed("fewer", "more"), borrowed("more", "fewer"))
    return np.asarray(found + added * (skew * root < 0))


def _squares(kind: str, more: Floats, fewer: Floats, scale: Values) -> dict[str, Floats]:
    products = zip(_PRODUCTS, (more**2, more * fewer, fewer**2), strict=True)
    return {f"{kind} {name}": scale * product for name, product in products}


def _weighed(rows: Floats, sizes: Values, squares: Floats, cubes: Floats) -> tuple[Floats, Floats]:
    """Kish's size of these rows, and the share of their variance that their residuals show.

    Large rows pull the mean toward themselves, which hides a part of it.
    """
    kish = np.clip(sizes**2 / np.abs(squares), 1.0, rows)
    shown = 1 + 1 / kish - 2 * cubes / (sizes * squares)
    return kish, np.clip(shown, (1 - 1 / kish) ** 2 / 2, 1 - 1 / rows)
