"""What every test must keep, on data that fit its model.

Each form is tried with every boundary that it takes, and with every pair of a procedure and a
direction. SEQBH_EVERY_TEST=1 tries all their combinations, which takes four times as long.
"""

from functools import cache, lru_cache
from itertools import product

import numpy as np
import pytest
from scipy.special import bdtrc, comb

from tests.support.effort import EVERY_TEST
from tests.validity import catalogue
from tests.validity.kinds import CLEAN, LATE, SMALL, SMALL_NOISY_ARM, SPARSE
from tests.validity.models import as_of
from tests.validity.trials import ALPHA, AT_SIZES_REACHED, BETA, OF_THE_DATA, LeftOut, Trial

pytestmark = pytest.mark.usefixtures("shared_calibrations")
OFFER = catalogue.offer()
FORMS = list(catalogue.forms(OFFER))
STEPS, EACH = (0, 1, 3, 10, 1e6), 10  # the last takes the parameter to its limit
HALFWAY = 10
BY_CHANCE = 1e-5  # of one comparison, among thousands


@pytest.fixture(scope="module", params=FORMS, ids=str)
def form(request):
    """With this scope a form's tests run one after another, and so share designs and studies."""
    return request.param


def first_trial(methods, kind=CLEAN):
    for method in methods:
        try:
            return [Trial(method, kind, len(STEPS) * EACH)]
        except LeftOut:
            continue
    return []


@cache
def trials(form):
    if EVERY_TEST:
        return [each for method in catalogue.methods(OFFER, form) for each in first_trial([method])]
    pairs, chosen = list(product(OFFER.procedures, OFFER.directions)), []
    # Forms begin at different pairs, unless they can share their designs.
    stated = tuple(each for each in form.refinements if each[0] not in OF_THE_DATA)
    turn = FORMS.index(form._replace(refinements=stated)) % len(pairs)
    unused = pairs[turn:] + pairs[:turn]
    for boundary in OFFER.boundaries:
        chosen += first_trial(catalogue.Method(form, boundary, *pair) for pair in unused + pairs)
        unused = [pair for pair in unused if pair not in {each.method[2:] for each in chosen}]
    for pair in unused:
        chosen += first_trial(catalogue.Method(form, each, *pair) for each in OFFER.boundaries)
    return chosen


def chance_of_a_fall(before, after, streams):
    """Fisher's exact test of two counts of rejections."""
    both = before + after
    fewer = np.arange(after + 1)
    return (comb(streams, fewer) * comb(streams, both - fewer)).sum() / comb(2 * streams, both)


def falls(found, streams):
    pairs = [(before, after) for at, before in enumerate(found) for after in found[at + 1 :]]
    return min(chance_of_a_fall(*pair, streams) for pair in pairs) < 100 * BY_CHANCE


def climbed(trial):
    """A study whose streams have growing effects, and its result."""
    study = trial.draw(trial.rng("ladder"), np.repeat(STEPS, EACH))
    return study, trial.analyze(study.rows)


@lru_cache(maxsize=1)
def ladders(form):
    return [(trial, *climbed(trial)) for trial in trials(form)]


def found_at_each_step(result):
    return (result["decision"] == "reject").reshape(-1, EACH).sum(axis=1)


def test_power_does_not_fall_as_the_effect_grows(form):
    found = {str(trial.method): found_at_each_step(result) for trial, _, result in ladders(form)}
    assert not {name: each for name, each in found.items() if falls(each, EACH) or each[-1] < EACH}
    assert not found or not falls(sum(found.values()), EACH * len(found))


def test_no_overwhelming_effect_is_missed_for_being_late_or_in_sparse_data(form):
    for kind, direction in (LATE, "greater"), (SPARSE, "two-sided"):
        method = catalogue.Method(form, "anytime", "rejective", direction)
        for trial in first_trial([method], kind):
            study, result = climbed(trial)
            assert not falls(found_at_each_step(result), EACH), kind.name
            is_plain = (np.repeat(STEPS, EACH) == STEPS[-1]) & (abs(study.z) > 8)
            assert (result["decision"][is_plain] == "reject").all(), kind.name


@pytest.mark.usefixtures("without_intervals")
def test_a_decision_is_the_same_whatever_follows(form):
    for trial, study, whole in ladders(form):
        early = trial.analyze(as_of(study.rows, HALFWAY), until=HALFWAY)
        decided = [time is not None and time <= HALFWAY for time in whole["stop_time"]]
        assert np.isin(early["decision"], ("reject", "accept")).tolist() == decided, trial.method
        for name in "decision", "stop_time", "n_obs", "statistic":
            expected = pytest.approx(whole[name][decided].tolist())
            assert early[name][decided].tolist() == expected, trial.method


def are_too_many(false, streams, expected):
    return false > 0 and bdtrc(false - 1, int(streams), expected / streams) < BY_CHANCE


@pytest.mark.usefixtures("without_intervals")
def test_the_levels_hold_at_small_sizes(form):
    """A tenth of the streams have an effect. If R streams in all are rejected, each has met a
    bound that a stream with no effect meets with a chance of αR/K at most. Likewise for β."""
    kind = SMALL_NOISY_ARM if "variances" in dict(form.refinements) else SMALL
    faults, tallies = [], {"reject": [], "accept": []}
    for method in (each.method for each in trials(form)):
        # Many streams reach far into the tails. Where each is work of its own, there are few.
        is_slow = method.boundary in AT_SIZES_REACHED or form.family == "logrank"
        trial = Trial(method, kind, 20 if is_slow else 500 if method.boundary == "pocock" else 150)
        is_real = np.arange(trial.K) % 10 == 0
        decisions = trial.analyze(trial.draw(trial.rng(), 1.0 * is_real).rows)["decision"]
        errors = [("reject", ~is_real, ALPHA), ("accept", is_real, BETA)]
        for decision, is_wrong, level in errors[: 1 + trial.accepts]:
            decided = decisions == decision
            counts = (
                decided[is_wrong].sum(),
                is_wrong.sum(),
                level * decided.mean() * is_wrong.sum(),
            )
            tallies[decision].append(counts)
            if are_too_many(*counts):
                faults.append(f"{method}: {counts[0]} of {decided.sum()} {decision} wrongly")
    assert not faults, "\n".join(faults)
    for counts in filter(None, tallies.values()):
        assert not are_too_many(*np.sum(counts, axis=0)), tallies
