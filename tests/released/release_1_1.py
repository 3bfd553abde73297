"""Commands and calls whose results release 1.1.0 (commit 27faaae) added, and fixed for good."""

import math
import random
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from statistics import fmean, variance

import seqbh_cli

from . import release_1_0
from .release_1_0 import LOOKS, TESTS, observations


def _day(number):
    return date(2024, 1, 1) + timedelta(number)


def _visits():
    """Three arms, with two subjects of each a day. The first 60 subjects come twice."""
    rng = random.Random("visits")
    yield "stream", "date", "who", "arm", "site", "value"
    for visit, k in product(range(360), range(2)):
        arm = ("control", "low", "high")[visit % 3]
        value = round(4 * rng.random() + 0.5 * k * (visit % 3), 3)
        yield f"s{k}", _day(visit // 6), f"p{visit % 300}", arm, visit % 5, value


def _survival():
    """Follow-up ends on day 500."""
    rng = random.Random("survival")
    yield "stream", "entered", "arm", "days", "event"
    for n, k in product(range(200), range(3)):
        days = math.ceil(-150 * (1 + 0.6 * k * (n % 2)) * math.log(rng.random()))
        yield f"s{k}", _day(n), ("control", "drug")[n % 2], min(days, 500 - n), int(days <= 500 - n)


def _listing():
    rng = random.Random("listing")
    yield "stream", "date", "arm"
    for n, k in product(range(90), range(3)):
        yield f"s{k}", _day(n), "drug" if rng.random() < 2 / 3 + 0.14 * k else "control"


def _groups(test, is_running):
    """Each stream's two arms, in groups of 15 subjects each."""
    rows = list(observations(test))
    for end, k in product(range(30, 121, 30), range(4)):
        times = range(1 if is_running else end - 29, end + 1)
        held = [row for row in rows if row[0] == f"s{k}" and row[1] in times]
        yield f"s{k}", end, *([row[3] for row in held if row[2] == arm] for arm in ARMS)


def _summaries():
    yield "stream", "n", "users_c", "mean_c", "var_c", "users_t", "mean_t", "var_t"
    for stream, end, *arms in _groups("t-arms", is_running=True):
        cells = [round(of(arm), 6) for arm in arms for of in (len, fmean, variance)]
        yield stream, end, *cells


def _spreads():
    yield "stream", "n", "size", "average", "spread"
    for stream, end, _, values in _groups("t-arms", is_running=False):
        yield stream, end, len(values), round(fmean(values), 6), round(variance(values) ** 0.5, 6)


def _counts():
    yield "stream", "n", "arm", "size", "value"
    for stream, end, *arms in _groups("bernoulli-arms", is_running=False):
        for arm, values in zip(ARMS, arms, strict=True):
            yield stream, end, arm, len(values), sum(values)


ARMS = "control", "drug"
FILES = release_1_0.FILES | {
    "visits.csv": _visits,
    "survival.csv": _survival,
    "listing.csv": _listing,
    "summaries.csv": _summaries,
    "spreads.csv": _spreads,
    "counts.csv": _counts,
    "revised.csv": lambda: [("stream", "n", "size", "value"), *REVISED],
}
REVISED = ("a", 1, 5, 8), ("a", 2, 10, 7), ("a", 3, 15, 30)
ANYTIME, SPENDING = "--boundary anytime:60", f"--procedure rejective --boundary ld-obf {LOOKS}"
# Options beside those of a test of release 1.0.0, on whose data they are tried.
ADDED = {
    **{f"{test} anytime": ANYTIME for test in TESTS},
    "t-arms two-sided": f"{ANYTIME} --procedure rejective --direction two-sided --max-n 99",
    "normal holm": "--error-rate fwer",
    "t-arms holm": f"--error-rate fwer {SPENDING}",
    "t sides": f"--sides boundary --boundary pocock {LOOKS}",
    "t-arms welch": f"--variances welch {SPENDING}",
    "t-arms robust": f"--variances robust {SPENDING}",
    "t-arms welch throughout": f"--variances welch {ANYTIME}",
    "t-arms robust throughout": f"--variances robust {ANYTIME}",
    "poisson dispersion": f"--dispersion 1.5 {SPENDING}",
    "bernoulli-arms dispersion": f"--dispersion 1.5 {ANYTIME} --max-n 120",
    "poisson estimated dispersion": f"--dispersion estimate {SPENDING}",
}
T = "--family t --null 0 --procedure rejective --boundary anytime:100"
LOGRANK = "--family logrank --null 1 --direction less --procedure rejective"
FOLLOW_UP = "survival.csv --time-col entered --value-col days --event-col event"
SUMMARIES = "summaries.csv --arm-suffixes _c,_t --mean-col mean --variance-col var --size-col users"
BERNOULLI = f"analyze bernoulli.csv {TESTS['bernoulli'][0]}"


def _study(design, analysis, simulation=None):
    steps = {
        "design": f"design {design} -o -",
        "analysis": f"analyze {analysis} --design plan.json",
    }
    if simulation is not None:
        steps["simulation"] = f"simulate --design plan.json --reps 20 --seed 1 {simulation}"
    return steps


def _added(name):
    test = name.split()[0]
    simulation = None if "estimated" in name else "--K0 2"
    return _study(f"--K 4 {TESTS[test][0]} {ADDED[name]}", f"{test}.csv", simulation)


def _columns(name):
    return zip(*list(FILES[name]())[1:], strict=True)


def _saved(**options):
    seqbh_cli.save_design(seqbh_cli.design(**options), "python.json")
    return Path("python.json").read_text()


def _python_logrank():
    stream, entered, arm, days, event = _columns("survival.csv")
    time, treated = [(day - _day(0)).days for day in entered], [each == "drug" for each in arm]
    test = {"family": "logrank", "null": 1, "alt": 0.5, "max_n": 200, "boundary": "ld-obf"}
    return seqbh_cli.analyze(
        stream, days, time, arm=treated, event=event, look_at=[250, 500], **test
    ).to_pylist()


def _python_subjects():
    stream, day, who, arm, _, value = _columns("visits.csv")
    time, treated = [(each - _day(0)).days for each in day], [each != "control" for each in arm]
    test = {"family": "t", "null": 0, "alt": 1, "boundary": "anytime:100", "error_rate": "fwer"}
    test |= {"variances": "welch"}
    return seqbh_cli.analyze(
        stream, value, time, arm=treated, subject=who, per_subject="first", look_every=10, **test
    ).to_pylist()


def _python_summaries():
    stream, time, size, mean, spread = _columns("spreads.csv")
    test = {"family": "t", "null": 0, "alt": 1, "looks": [30, 60], "sides": "boundary"}
    variances = [sd**2 for sd in spread]
    return seqbh_cli.analyze(stream, mean, time, size=size, variance=variances, **test).to_pylist()


def _python_revisions():
    stream, time, size, value = _columns("revised.csv")
    test = {"family": "poisson", "null": 1, "alt": 2, "dispersion": 1.2}
    return seqbh_cli.analyze(
        stream, value, time, size=size, cumulative=True, revisions="keep", **test
    ).to_pylist()


def _python_designs():
    counts = {"family": "poisson", "null": 1, "alt": 2, "arms": 2}
    hypotheses = {
        "listing": counts | {"exposure_ratio": 2},
        "strata": counts | {"stratified": True},
        "marks": {"family": "bounded", "range": (0, 10), "null": 5, "alt": 6},
    }
    return _saved(hypotheses=hypotheses, boundary="anytime:50")


def _python_power():
    test = {"family": "bernoulli", "arms": 2, "null": 1, "alt": 2, "procedure": "rejective"}
    return _saved(K=3, power=0.8, K0=2, baseline=0.3, looks=[1, 2], **test)


CASES = {name: _added(name) for name in ADDED}
CASES |= {
    "stratified": _study(
        f"--K 4 {TESTS['bernoulli-arms'][0]} --stratified {SPENDING}", "counts.csv"
    ),
    "stratified t": {
        "analysis": f"analyze visits.csv {T} --treatment high --stratified --look-every week"
    },
    "bounded": _study(
        f"--K 4 --family bounded --range 0,1 --null .3 --alt .5 {ANYTIME}", "bernoulli.csv"
    ),
    "logrank": _study(
        f"--K 3 {LOGRANK} --alt .6 --max-n 190 --boundary ld-obf",
        f"{FOLLOW_UP} --look-at 2024-06-30,2024-12-31,2025-05-15 --final",
        "--K0 1",
    ),
    "logrank anytime": _study(f"--K 3 {LOGRANK} {ANYTIME}", f"{FOLLOW_UP} --look-every month"),
    "censored exponential": _study(
        "--K 3 --family exponential --null 150 --alt 220", f"{FOLLOW_UP} --arm-col none"
    ),
    "listing": _study(
        f"--K 3 --family poisson --arms 2 --null 1 --alt 3 --exposure-ratio 2 {ANYTIME}",
        "listing.csv --events --arm-size control=100 --arm-size drug=200",
        "--K0 1",
    ),
    "summaries": {
        "running": f"analyze {SUMMARIES} --cumulative {T} --variances welch",
        "groups": f"analyze spreads.csv --mean-col average --sd-col spread {T}",
        "revised": "analyze revised.csv --cumulative --revisions keep "
        "--family poisson --null 1 --alt 2",
    },
    "treatments": {
        "each": f"analyze visits.csv {T} --each-treatment",
        "named": f"analyze visits.csv {T} --treatment high --treatment low "
        "--look-at 2024-01-20,2024-02-10",
        "where": f"analyze visits.csv {T} --where arm!=low --where site>=1 --look-every week "
        "--final",
        "first": f"analyze visits.csv {T} --treatment high --subject-col who --per-subject first",
    },
    "mean of a subject": {
        "analysis": f"analyze visits.csv {T} --treatment high --subject-col who --per-subject mean"
    },
    "trace": {
        "trace": f"analyze t-arms.csv {TESTS['t-arms'][0]} {SPENDING} --trace - -o results.csv"
    },
    "power": {
        "design": f"design --K 3 {TESTS['normal'][0]} --procedure rejective "
        "--looks 1,2,3 --power .9 -o -"
    },
    "power of t": {
        "design": f"design --K 2 {TESTS['t-arms'][0]} --sd 3 --looks 1,2 --power .8 --K0 1 -o -"
    },
    "power of logrank": {"design": f"design --K 2 {LOGRANK} --alt .7 --looks 1,2 --power .8 -o -"},
    "exit statuses": {
        "early": f"{BERNOULLI} --where n<=2 -o early.csv --fail-on reject",
        "continue": f"{BERNOULLI} --where n<=2 --fail-on continue",
        "reject": f"{BERNOULLI} -o late.csv --fail-on reject",
        "new": f"{BERNOULLI} --previous early.csv --fail-on new",
        "unchanged": f"{BERNOULLI} --previous early.csv --fail-on changed",
        "nothing new": f"{BERNOULLI} --previous late.csv --fail-on new --fail-on changed",
        "changed": f"{BERNOULLI} --where n<=2 --previous late.csv --fail-on changed",
        "checks hold": f"{BERNOULLI} --fail-on checks",
        "checks fail": "analyze t.csv --family normal --null 0 --alt 1 --sd .5 --fail-on checks",
        "no earlier results": f"{BERNOULLI} --fail-on new",
        "previous": f"{BERNOULLI} --previous early.csv",
    },
    "python": {
        "logrank": _python_logrank,
        "subjects": _python_subjects,
        "summaries": _python_summaries,
        "revisions": _python_revisions,
        "design": _python_designs,
    },
    "python power": {"design": _python_power},
}
# Steps whose numbers were wrong. They must still run, and give the same columns or keys.
CORRECTED = {
    "poisson estimated dispersion": ["analysis"],
    "bounded": ["analysis"],
    "t-arms welch throughout": ["analysis", "simulation"],
    "t-arms robust throughout": ["analysis", "simulation"],
    "censored exponential": ["analysis"],
    "mean of a subject": ["analysis"],
    "power of logrank": ["design"],
}
