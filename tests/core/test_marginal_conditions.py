"""The paper's conditions (eq. typeI, typeII and FDRtypeI) for every family and boundary.

The data and the statistics are simulated apart from seqbh, which gives only the critical values.
"""

from functools import lru_cache

import numpy as np
import pytest

import seqbh_cli
from seqbh_cli.core.standings import LOWER, UPPER
from tests.support import cases, likelihoods
from tests.support.effort import short_or_full
from tests.support.studies import quietly

pytestmark = pytest.mark.usefixtures("shared_calibrations")
K, ALPHA, BETA, STUDIES, HORIZON = 3, 0.09, 0.15, 30_000, 48
LOOKS = (10, 24, 30, HORIZON)
EVERY_SIZE = tuple(range(1, HORIZON + 1))
STANDARD_ERRORS = 4.5  # some three thousand comparisons are made
Z_BOUNDARIES = ["pocock", "obrien-fleming", "wang-tsiatis:0.25"]
Z_BOUNDARIES += ["ld-obf", "ld-pocock", "power:2", "hsd:-4"]
CONTINUOUS = ("normal", "exponential", "t", "z")


@lru_cache(maxsize=16)
def paths(name, hypothesis, scale, rejective, looks, true_sd=None):
    """The statistic, as an array of (look, study)."""
    case = cases.ALL[name] | ({"true_sd": true_sd} if true_sd else {})
    studies = STUDIES // (6 if name.startswith("bernoulli-arms") and len(looks) > 9 else 1)
    data = likelihoods.sample(np.random.default_rng(5), case, case[hypothesis], studies, HORIZON)
    blocks = np.array_split(data, 30)  # small enough for the processor's cache
    values = np.vstack([likelihoods.statistic(case, x, looks, scale, rejective) for x in blocks])
    if scale == "z" and "arms" in case and case["family"] in ("bernoulli", "poisson"):
        values[_is_sparse(case, data, looks, values)] = np.nan
    return np.ascontiguousarray(values.T)


def _is_sparse(case, data, looks, values):
    """Surely under five expected events in some arm, where the manual promises no statistic."""
    events = np.cumsum(data, axis=1)[:, np.array(looks) - 1]
    rarer = np.minimum(events, looks - events) if case["family"] == "bernoulli" else events
    return rarer < 10


def critical_values(design, looks):
    """B and A as arrays of (level, look)."""
    table, numbers = design.tables[0], np.arange(1, len(looks) + 1)
    if table.spends:
        case, number = design.hypotheses[0], 0
        for place, size in enumerate(looks):
            information = size if case.arms == 1 else (size // 2) * (size - size // 2) / size
            if information and (case.family != "t" or size > case.arms):
                number = table.after(number, size, information, size == HORIZON)
            numbers[place] = number
    stream, sizes = np.zeros(len(looks), int), np.array(looks, float)
    return [
        np.array(
            [design.critical(side, stream + s, stream, numbers, sizes) for s in range(1, K + 1)]
        )
        for side in (UPPER, LOWER)
    ]


def chances(statistic, wrong, other):
    """For each level, of reaching `wrong` before the other side's first value, both as maxima."""
    left, reached = False, False
    for values, bounds, other_bound in zip(statistic, wrong.T, other[0], strict=True):
        left |= -values >= other_bound - 1e-9
        reached |= (values >= bounds[:, None] - 1e-9) & ~left
    return reached.mean(axis=1)


def check(name, boundary, looks, *, rejective=False, true_sd=None, tight=False):
    case = cases.ALL[name]
    options = cases.options(case) | {"alpha": ALPHA, "boundary": boundary, "max_n": HORIZON}
    rejective = rejective or "alt" not in case
    options |= {"procedure": "rejective"} if rejective else {"beta": BETA}
    design = quietly(seqbh_cli.design, K, looks=None if looks == EVERY_SIZE else looks, **options)
    scale = "z" if boundary in Z_BOUNDARIES else "llr"
    upper, lower = critical_values(design, looks)
    sides = [("null", 1, upper, -lower, ALPHA)]
    if not rejective:
        sides += [(key, -1, -lower, upper, BETA) for key in ("alt", "mirror") if key in case]
    for hypothesis, sign, wrong, other, level in sides:
        statistic = sign * paths(name, hypothesis, scale, rejective, looks, true_sd)
        levels = level * np.arange(1, K + 1) / K
        error = STANDARD_ERRORS * np.sqrt(levels * (1 - levels) / statistic.shape[1])
        attained = chances(statistic, wrong, other)
        assert (attained <= levels + error).all(), (hypothesis, attained, levels)
        if tight:
            assert (attained >= 0.9 * levels - error).all(), (hypothesis, attained, levels)


both_schedules = pytest.mark.parametrize("looks", [LOOKS, EVERY_SIZE], ids=["4-looks", "each-size"])


@both_schedules
@pytest.mark.parametrize("name", cases.SIMPLE)
def test_likelihood_ratio_boundaries(name, looks):
    case = cases.ALL[name]
    for rejective in False, True:
        for boundary in ["wald", "conservative"] + ["calibrated"] * ("arms" not in case):
            tight = boundary == "calibrated" and case["family"] in CONTINUOUS
            check(name, boundary, looks, rejective=rejective, tight=tight)


@pytest.mark.parametrize("name", cases.SIMPLE | cases.COMPOSITE | cases.NO_ALT)
def test_z_boundaries_at_planned_looks(name):
    tight = name in cases.NO_ALT and cases.ALL[name]["family"] in CONTINUOUS
    # t is slow to calibrate. Its variants meet three more boundaries in the next test.
    fewer = ["wang-tsiatis:0.25", "ld-obf", "hsd:-4"] if name.startswith("t-") else Z_BOUNDARIES
    for boundary in short_or_full(fewer, Z_BOUNDARIES):
        check(name, boundary, LOOKS, tight=tight)


@pytest.mark.parametrize("name", cases.SIMPLE | cases.COMPOSITE | cases.NO_ALT)
def test_z_boundaries_at_every_size(name):
    tight = name in cases.NO_ALT and cases.ALL[name]["family"] in CONTINUOUS
    for boundary in "pocock", "obrien-fleming", "ld-pocock":
        check(name, boundary, EVERY_SIZE, tight=tight)


@both_schedules
@pytest.mark.parametrize("name", ["t", "t-arms"])
@pytest.mark.parametrize("sd_over_delta", [0.1, 1, 10, 100])
def test_t_holds_for_every_standard_deviation(name, looks, sd_over_delta):
    # The bound is reached as σ grows, when the two hypotheses look alike.
    for boundary in "obrien-fleming", "pocock":
        check(name, boundary, looks, true_sd=sd_over_delta, tight=sd_over_delta == 100)
