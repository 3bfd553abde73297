"""How much to simulate at each size that a search for power tries."""

import math

import numpy as np

from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.settings import plain
from seqbh_cli.core.simulating.parallel import Replications
from seqbh_cli.core.simulating.scenario import Scenario

SEED = 0
REAL_EFFECTS_SIMULATED, LEAST_REPS, MOST_DRAWS = 40_000, 200, 4e7
STUDIES_WITH_STAND_INS = 20  # at least
STREAMS_WITH_STAND_INS, DRAWS_WITH_STAND_INS = 4e5, 4e6  # at most
SLOW_WORK = 1e8  # weighted draws for one size, which make a search last over ten seconds
MOST_STEPS = 20_000


def _steps(scenario: Scenario) -> float:
    most = 0.0
    for plan in scenario.design.plans:
        steps = plan.max_n or 0.0
        if scenario.draws_groups:
            steps = len(plan.looks) if plan.looks else steps / scenario.least_group
        if (most := max(most, steps)) > MOST_STEPS:
            raise SettingError(
                f"That `power` takes a size of {plain(plan.max_n)} or so, too large to simulate an "
                "observation at a time. Give a few relative `looks`, such as `looks=1,2,3,4`, and "
                "for `dispersion` a number; or try sizes with simulate."
            )
    return most


def in_full(scenario: Scenario) -> Replications:
    wanted = REAL_EFFECTS_SIMULATED / scenario.hypotheses_true[1].sum()
    affordable = MOST_DRAWS / _steps(scenario) / scenario.design.settings.K
    return Replications(int(max(min(wanted, affordable), LEAST_REPS)), SEED)


def with_stand_ins(scenario: Scenario) -> tuple[Replications, int]:
    """The studies, and the stand-ins of each."""
    streams = min(STREAMS_WITH_STAND_INS, DRAWS_WITH_STAND_INS / _steps(scenario))
    stand_ins = np.clip(streams / 2, REAL_EFFECTS_SIMULATED / 10, REAL_EFFECTS_SIMULATED)
    studies = max(int((streams - stand_ins) / scenario.design.settings.K), STUDIES_WITH_STAND_INS)
    return Replications(studies, SEED), math.ceil(stand_ins / studies)


def for_one_stream(scenario: Scenario) -> tuple[Replications, int]:
    """As many stand-ins, against fewer studies, since every stream has its turn."""
    studies, each = with_stand_ins(scenario)
    stand_ins = min(studies.reps * each, REAL_EFFECTS_SIMULATED)
    fewer = min(studies.reps, max(stand_ins // len(scenario.truth), STUDIES_WITH_STAND_INS))
    return Replications(fewer, SEED), math.ceil(stand_ins / fewer)


def is_slow(scenario: Scenario) -> bool:
    """To simulate in full. A count, or a sum with its squares, costs about three normal sums."""
    families = [group.family for group in scenario.design.groups]
    cost = max(
        f.drawn_into.arms * (3 if f.support.counts or f.drawn_into.squares else 1) for f in families
    )
    return cost * in_full(scenario).reps * _steps(scenario) * scenario.design.settings.K > SLOW_WORK


def typical_effect(scenario: Scenario) -> int | None:
    """One of the real effects, if they are all alike and few among the streams."""
    real, baseline = np.flatnonzero(scenario.hypotheses_true[1]), scenario.baseline
    are_alike = scenario.design.shared_hypothesis(real) is not None
    are_alike &= baseline is None or not np.ptp(baseline[real])
    return int(real[0]) if are_alike and 5 * len(real) <= len(scenario.truth) else None
