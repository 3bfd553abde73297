"""Tallies of studies in the grid's cells, and the search for cells that are over their level."""

import json
from collections import Counter
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

import seqbh_cli
from tests.validity.trials import ALPHA, BETA, LeftOut, Trial

K = 10
WRONG = {"FDR": "reject", "FNR": "accept"}
LEVEL = {"FDR": ALPHA, "FNR": BETA}
SUSPICIOUS, CLEAR = 0.01, 0.05  # the second is shared among all that are suspected
FRESH_STUDIES = (10, 40)  # in two rounds, as multiples of a cell's first studies


def tally(trial, truth, studies, purpose):
    """With no effect, the share of studies with a false rejection is the FDR. With an effect in
    every stream, that with a false acceptance is the FNR. Mixed truths count the false share."""
    is_real = np.arange(K) < {"FDR": 0, "FNR": K, "mixed": 4}[truth]
    rng, counts = trial.rng(truth, purpose), Counter()
    for _ in range(studies):
        study = trial.draw(rng, is_real * trial.kind.strength)
        result = trial.analyze(study.rows)
        is_checked, rejected = any(result["checks"]), result["decision"] == "reject"
        for rate, is_wrong in ("FDR", ~is_real), ("FNR", is_real & trial.accepts):
            if is_wrong.any():
                decided = result["decision"] == WRONG[rate]
                share = float(is_wrong[decided].sum() / max(decided.sum(), 1))
                counts[f"{rate} studies"] += 1
                counts[f"{rate} regardless"] += share
                counts[rate] += share * (not is_checked)
        counts.update(
            studies=1,
            checked=int(is_checked),
            effects=int(is_real.sum()),
            found=int(rejected[is_real].sum()),
            peer=int(trial.peer_rejects(study)[is_real].sum()),
        )
    return counts


class Ledger:
    """Runs studies, unless its file has them already."""

    def __init__(self, path=None):
        self._path = path
        lines = path.read_text().splitlines() if path and path.exists() else []
        self._known = dict(map(json.loads, lines))

    def tally(self, method, kind, truth, studies, purpose="first"):
        key = f"{method}; {kind.name}; {truth}; {studies}; {purpose}"
        if key not in self._known:
            try:
                self._known[key] = tally(Trial(method, kind, K), truth, studies, purpose)
            except LeftOut as reason:
                self._known[key] = str(reason)
            except seqbh_cli.SeqbhError as refusal:
                self._known[key] = f"The data are refused: {refusal}"
            if self._path:
                with self._path.open("a") as file:
                    print(json.dumps([key, self._known[key]]), file=file)
        if isinstance(self._known[key], str):
            raise LeftOut(self._known[key])
        return Counter(self._known[key])


def first_tally(ledger, method, kind, studies):
    if ("per_subject", "first") in method.form.refinements:
        raise LeftOut("A subject's first row makes the rows of the plain test.")
    # Where they measure only power, each study has many chances to find an effect.
    with_effects = -(-studies // 3) if method.procedure == "rejective" else studies
    if kind.strength > 1:
        return ledger.tally(method, kind, "mixed", with_effects)
    without = ledger.tally(method, kind, "FDR", studies)
    return without + ledger.tally(method, kind, "FNR", with_effects)


def total(tallies):
    return sum(tallies, Counter())


def chance(counts, rate):
    """Of so many false decisions, if the rate were at its level."""
    false, studies = counts[rate], counts[f"{rate} studies"]
    return betainc(false, studies - false + 1, LEVEL[rate]) if false else 1.0


class Suspect(NamedTuple):
    kind: object
    rate: str
    methods: list  # of one form
    shared: tuple  # the settings that pick them out

    def __str__(self):
        return "; ".join([str(self.methods[0].form), *self.shared, self.kind.name])


def suspects(tallies, kind):
    """For each rate, the group of one form's tests that looks most over its level, if any does."""
    groups = {}
    for method in tallies:
        for count in range(4):
            for shared in combinations(method[1:], count):
                groups.setdefault(shared, []).append(method)
    for rate in WRONG:
        chances = {
            shared: chance(total(map(tallies.get, methods)), rate)
            for shared, methods in groups.items()
        }
        if min(chances.values(), default=1) < SUSPICIOUS:
            shared = min(chances, key=chances.get)
            methods = [each for each in groups[shared] if tallies[each][f"{rate} studies"]]
            yield Suspect(kind, rate, methods, shared)


def retried(ledger, suspect, studies, among):
    """Whether fresh studies put it over its level, and their tally."""
    kind, rate, methods, _ = suspect
    truth, counts = "mixed" if kind.strength > 1 else rate, Counter()
    for times in FRESH_STUDIES:
        each = -(-times * studies // len(methods))
        counts += total(ledger.tally(method, kind, truth, each, times) for method in methods)
        if chance(counts, rate) < CLEAR / among / len(FRESH_STUDIES):
            return True, counts
        if counts[rate] <= LEVEL[rate] * counts[f"{rate} studies"]:
            break
    return False, counts
