"""Commands and calls whose results release 1.0.0 (commit 2801fca) fixed for good."""

import math
import random
from functools import partial
from pathlib import Path
from statistics import NormalDist

import numpy as np

import seqbh_cli

MIXED = Path(__file__).parents[1] / "reference" / "mixed.csv"
STREAMS, SUBJECTS, LOOKS = 4, 120, "--looks 40,80,120"
# Each test's options, and the mean of its first and of its last stream (in the treated arm).
TESTS = {
    "bernoulli": ("--family bernoulli --null .3 --alt .5", 0.3, 0.6),
    "normal": ("--family normal --null 1 --alt 0 --sd 2", 1, -0.3),
    "poisson": ("--family poisson --null 2 --alt 2.6", 2, 2.9),
    "exponential": ("--family exponential --null 2 --alt 3", 2, 3.4),
    "t": ("--family t --null 0 --alt .8", 0, 1.1),
    "normal-arms": ("--family normal --arms 2 --null 0 --alt 1.5 --sd 2", 0, 2),
    "t-arms": ("--family t --arms 2 --null 0 --alt 1.5", 0, 2),
    "bernoulli-arms": ("--family bernoulli --arms 2 --null 1 --alt 3", 0.4, 0.75),
    "poisson-arms": ("--family poisson --arms 2 --null 1 --alt 1.5", 2, 3.3),
    "z": ("--family z --alt .4", 0, 0.5),
}
ON_LLR = {
    "wald": "",
    "conservative": "--boundary conservative --dependence arbitrary",
    "remembered": "--crossings remembered",
    "rejective": "--procedure rejective --max-n 100",
    "calibrated": f"--boundary calibrated {LOOKS}",
}
ON_Z = {
    "obf": f"--boundary obrien-fleming {LOOKS}",
    "pocock": f"--boundary pocock --procedure rejective {LOOKS}",
    "two-sided": f"--direction two-sided --boundary hsd:-2 {LOOKS}",
    "every-size": "--boundary wang-tsiatis:0.2 --procedure rejective --max-n 30",
    "spending": "--boundary ld-obf --max-n 24",
}
OTHERS = {
    "any design": "design --K 3 -o -",
    "shared tables": "design --K 101 --family normal --null 0 --alt 1 -o -",
    "simple alternative": f"design --K 2 --family t --null 0 --alt .5 --alt-sd 1 {LOOKS} -o -",
    "vector": "simulate --K 3 --family normal --null 0,0 --alt .5,.2 --K0 1 --reps 50 --seed 1",
    "correlated": "simulate --K 4 --K0 2 --corr .5 --reps 50 --seed 1 --compare-fixed --per-stream",
    "mixed": f"analyze {MIXED}",
    "trace": f"analyze {MIXED} --trace - -o results.csv",
}


def _suits(test, boundary):
    if boundary in ON_LLR:
        is_calibrated_arms = boundary == "calibrated" and "arms" in test
        return test not in ("t", "t-arms", "z") and not is_calibrated_arms
    # Release 1.0.0 was wrong to have no z for fewer than five expected events.
    few_events = boundary in ("every-size", "spending")
    return not (few_events and test in ("bernoulli-arms", "poisson-arms"))


def observations(test):
    """Rows of (stream, time, arm, value), from a generator that Python keeps the same."""
    rng, (_, low, high) = random.Random(test), TESTS[test]
    family, totals = test.removesuffix("-arms"), [0.0] * STREAMS
    for n in range(1, SUBJECTS + 1):
        for k in range(STREAMS):
            is_control, u = "arms" in test and n % 2 == 1, rng.random()
            mean = low if is_control else low + (high - low) * k / (STREAMS - 1)
            value = round(mean + (1 if family == "z" else 2) * NormalDist().inv_cdf(u), 3)
            if family == "bernoulli":
                value = int(u < mean)
            elif family == "exponential":
                value = round(-mean * math.log(u), 3)
            elif family == "poisson":
                value = 0
                while (u := u - math.exp(-mean) * mean**value / math.factorial(value)) > 0:
                    value += 1
            elif family == "z":
                totals[k] += value
                value = round(totals[k] / math.sqrt(n), 3)
            yield f"s{k}", n, "control" if is_control else "drug", value


def _table(test):
    rows = [("stream", "n", "arm", "value"), *observations(test)]
    return rows if "arms" in test else [(*row[:2], row[3]) for row in rows]


def _study(test, boundary):
    steps = {
        "design": f"design --K {STREAMS} {TESTS[test][0]} {(ON_LLR | ON_Z)[boundary]} -o -",
        "analysis": f"analyze {test}.csv --design plan.json",
    }
    # A control rate this high leaves no look with few events.
    baseline = "--baseline 4" if test == "poisson-arms" else ""
    if test != "bernoulli-arms" or boundary in ON_LLR:
        steps["simulation"] = f"simulate --design plan.json --K0 2 --reps 20 --seed 1 {baseline}"
    return steps


def _analyze():
    stream, time, arm, value = zip(*observations("normal-arms"), strict=True)
    plan = seqbh_cli.design(STREAMS, family="normal", arms=2, null=0, alt=1.5, sd=2, max_n=90)
    seqbh_cli.save_design(plan, "plan.json")
    plan, treated = seqbh_cli.load_design("plan.json"), np.array(arm) == "drug"
    return seqbh_cli.analyze(stream, value, time, arm=treated, design=plan).to_pylist()


def _simulate():
    plan = seqbh_cli.load_design("plan.json")
    return seqbh_cli.simulate(plan, K0=[1, 3], reps=30, seed=2, fixed_n=40).to_pylist()


STEP_OF = {"design": "design", "analyze": "analysis", "simulate": "simulation"}
FILES = {f"{test}.csv": partial(_table, test) for test in TESTS}
CASES = {
    f"{test} {boundary}": _study(test, boundary)
    for test in TESTS
    for boundary in ON_LLR | ON_Z
    if _suits(test, boundary)
}
CASES |= {name: {STEP_OF[line.split()[0]]: line} for name, line in OTHERS.items()}
CASES["python"] = {"analysis": _analyze, "simulation": _simulate}
CORRECTED = {}
