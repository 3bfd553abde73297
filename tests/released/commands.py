"""Commands and calls whose results release 1.0.0 (commit 2801fca) fixed for good.

`results.json` was written by running this file with that commit on PYTHONPATH. It is never
written again from later code.
"""

import contextlib
import json
import math
import random
import tempfile
import warnings
from pathlib import Path
from statistics import NormalDist

import numpy as np
from click.testing import CliRunner

import seqbh_cli
from seqbh_cli.cli.main import program

HERE = Path(__file__).parent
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


def _suits(test, boundary):
    if boundary in ON_LLR:
        is_calibrated_arms = boundary == "calibrated" and "arms" in test
        return test not in ("t", "t-arms", "z") and not is_calibrated_arms
    # Release 1.0.0 was wrong to have no z for fewer than five expected events.
    few_events = boundary in ("every-size", "spending")
    return not (few_events and test in ("bernoulli-arms", "poisson-arms"))


CASES = {
    f"{test} {boundary}": (test, f"{TESTS[test][0]} {options}")
    for test in TESTS
    for boundary, options in (ON_LLR | ON_Z).items()
    if _suits(test, boundary)
}
OTHERS = {
    "any design": "design --K 3 -o -",
    "shared tables": "design --K 101 --family normal --null 0 --alt 1 -o -",
    "simple alternative": f"design --K 2 --family t --null 0 --alt .5 --alt-sd 1 {LOOKS} -o -",
    "vector": "simulate --K 3 --family normal --null 0,0 --alt .5,.2 --K0 1 --reps 50 --seed 1",
    "correlated": "simulate --K 4 --K0 2 --corr .5 --reps 50 --seed 1 --compare-fixed --per-stream",
    "mixed": f"analyze {HERE.parent / 'reference' / 'mixed.csv'}",
    "trace": f"analyze {HERE.parent / 'reference' / 'mixed.csv'} --trace - -o results.csv",
}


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


def run(line):
    result = CliRunner().invoke(program, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def of_case(name, saved=None):
    """The design, and the analysis and simulation by it or by a `saved` one."""
    test, options = CASES[name]
    rows = [("stream", "n", "arm", "value"), *observations(test)]
    rows = rows if "arms" in test else [(*row[:2], row[3]) for row in rows]
    Path("data.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    design = run(f"design --K {STREAMS} {options} -o -")
    Path("plan.json").write_text(saved or design)
    results = {"design": design, "analysis": run("analyze data.csv --design plan.json")}
    # A control rate this high leaves no look with few events.
    baseline = "--baseline 4" if test == "poisson-arms" else ""
    if test != "bernoulli-arms" or name.split()[1] in ON_LLR:
        line = f"simulate --design plan.json --K0 2 --reps 20 --seed 1 {baseline}"
        results["simulation"] = run(line)
    return results


def of_python():
    stream, time, arm, value = zip(*observations("normal-arms"), strict=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plan = seqbh_cli.design(STREAMS, family="normal", arms=2, null=0, alt=1.5, sd=2, max_n=90)
        seqbh_cli.save_design(plan, "plan.json")
        plan, treated = seqbh_cli.load_design("plan.json"), np.array(arm) == "drug"
        tables = {
            "analyze": seqbh_cli.analyze(stream, value, time, arm=treated, design=plan),
            "simulate": seqbh_cli.simulate(plan, K0=[1, 3], reps=30, seed=2, fixed_n=40),
        }
    return {name: table.to_pylist() for name, table in tables.items()}


def draws():
    """Seeded simulations can only be compared while numpy draws the same numbers."""
    rng = np.random.Generator(np.random.SFC64(1))
    kinds = rng.normal(), rng.binomial(400, 0.3), rng.poisson(80), rng.gamma(40), rng.random()
    return [round(float(each), 9) for each in kinds]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        pinned = {name: of_case(name) for name in CASES}
        pinned |= {name: run(line) for name, line in OTHERS.items()}
        pinned |= {"python": of_python(), "draws": draws()}
    (HERE / "results.json").write_text(json.dumps(pinned, indent=0) + "\n")
