"""Write the synthetic sample files: python sample_data/generate.py [FOLDER]

Every value is drawn at random here. No patient, drug or experiment behind them exists.
"""

import csv
import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

SEED = 2020
PATIENTS = 120
MISSING_SHARE = 0.03

# A single-arm trial against historical rates: name, family, null, alt, sd, and the truth.
ENDPOINTS = [
    ("remission", "bernoulli", 0.25, 0.45, None, 0.47),
    ("steroid_free", "bernoulli", 0.30, 0.50, None, 0.30),
    ("serious_infection", "bernoulli", 0.20, 0.08, None, 0.21),
    ("crp_change_mg_l", "normal", 0.0, -4.0, 10.0, -5.0),
    ("haemoglobin_change_g_l", "normal", 0.0, 4.0, 11.0, 0.0),
    ("quality_of_life_change", "normal", 0.0, 8.0, 20.0, 9.0),
    ("flares", "poisson", 1.2, 0.8, None, 0.75),
    ("hospital_visits", "poisson", 0.6, 0.35, None, 0.62),
    ("days_to_response", "exponential", 28.0, 19.0, None, 18.0),
    ("days_in_hospital", "exponential", 6.0, 5.4, None, 5.7),
]
# Weekly reports on a vaccine: the event, its expected count a week, and its true relative risk.
EVENTS = [
    ("anaphylaxis", 0.25, 1.0),
    ("appendicitis", 1.1, 1.0),
    ("febrile_seizure", 0.9, 2.2),
    ("facial_palsy", 0.7, 1.0),
    ("myocarditis", 0.3, 3.5),
    ("stroke", 1.0, 1.0),
    ("syncope", 1.2, 1.0),
    ("thrombocytopenia", 0.4, 1.0),
]
# The covariance matrices in the appendix of Bartroff and Song (2020).
COVARIANCES = {
    "M1": [[1, 0.8], [0.8, 1]],
    "M2": [[1, -0.8], [-0.8, 1]],
    "M3": [[1, 0.8, -0.6, -0.8], [0.8, 1, -0.6, -0.8], [-0.6, -0.6, 1, 0.8], [-0.8, -0.8, 0.8, 1]],
    "M4": [
        [1, 0.8, 0.6, -0.4, -0.6, -0.8],
        [0.8, 1, 0.8, -0.4, -0.6, -0.8],
        [0.6, 0.8, 1, -0.4, -0.6, -0.8],
        [-0.4, -0.4, -0.4, 1, 0.8, 0.6],
        [-0.6, -0.6, -0.6, 0.8, 1, 0.8],
        [-0.8, -0.8, -0.8, 0.6, 0.8, 1],
    ],
}
START = date(2025, 3, 3)
HYPOTHESIS_COLUMNS = ["family", "null", "alt", "sd"]


def observation(rng: np.random.Generator, family: str, mean: float, sd: float | None) -> float:
    if family == "bernoulli":
        return float(rng.random() < mean)
    if family == "poisson":
        return float(rng.poisson(mean))
    return round(rng.normal(mean, sd) if family == "normal" else rng.exponential(mean), 1)


def trial(rng: np.random.Generator) -> pa.Table:
    rows = []
    for patient in range(1, PATIENTS + 1):
        for name, family, null, alt, sd, truth in ENDPOINTS:
            if name == "days_in_hospital" and patient % 4:
                continue  # few patients are admitted, so this stream is short
            value = observation(rng, family, truth, sd)
            cells = [name, patient, None if rng.random() < MISSING_SHARE else value]
            columns = ["stream", "n", "value", *HYPOTHESIS_COLUMNS]
            rows.append(dict(zip(columns, [*cells, family, null, alt, sd], strict=True)))
    return pa.Table.from_pylist(rows).replace_schema_metadata({"provenance": "synthetic"})


def small(rng: np.random.Generator) -> list[list[object]]:
    chances = {"checkout": 0.65, "search": 0.38, "signup": 0.62}
    rows = [[name, n, int(rng.random() < p)] for n in range(1, 61) for name, p in chances.items()]
    return [["stream", "n", "value"], *rows]


def surveillance(rng: np.random.Generator) -> list[list[object]]:
    rows: list[list[object]] = [["stream", "date", "value", "expected"]]
    for week in range(40):
        day = date(2025, 1, 5) + timedelta(weeks=week)
        uptake = min(0.4 + week / 15, 1.2)
        for name, rate, risk in EVENTS:
            expected = round(rate * uptake, 2)
            rows.append([name, day, int(rng.poisson(risk * expected)), expected])
    return rows


def two_arm(rng: np.random.Generator) -> list[list[object]]:
    """A row a patient, randomised in pairs. The scores are correlated and have sd 10."""
    effects = {"pain": 6.0, "sleep": 5.0, "mobility": 0.0, "mood": 0.5, "fatigue": 0.0}
    rows: list[list[object]] = [["patient", "arm", *effects]]
    for treated in np.concatenate([rng.permutation(2) for _ in range(150)]):
        noise = 10 * (0.5 * rng.normal() + np.sqrt(0.75) * rng.normal(size=len(effects)))
        scores = np.round(3 + treated * np.array(list(effects.values())) + noise, 1)
        rows.append([len(rows), "drug" if treated else "placebo", *scores.tolist()])
    return rows


def ab_export(rng: np.random.Generator) -> list[list[object]]:
    """Each day, the summaries of all users so far. A metric has a mean, an sd and a true lift."""
    metrics = {"basket": (42, 12, 0.9), "minutes": (18, 5, 0), "load_ms": (900, 150, -14)}
    columns = [f"{part}_{arm}" for part in ("users", "mean", "variance") for arm in "ct"]
    rows: list[list[object]] = [["date", "metric", *columns]]
    users = rng.poisson(500, (14, 2)).cumsum(axis=0)
    values = {
        name: [rng.normal(mean + arm * lift, sd, users.max()) for arm in (0, 1)]
        for name, (mean, sd, lift) in metrics.items()
    }
    for day, counts in enumerate(users.tolist()):
        for name, arms in values.items():
            seen = [arm[:count] for arm, count in zip(arms, counts, strict=True)]
            summaries = [each.mean() for each in seen] + [each.var(ddof=1) for each in seen]
            rows.append([START + timedelta(day), name, *counts, *np.round(summaries, 4).tolist()])
    return rows


def ab_users(rng: np.random.Generator) -> list[list[object]]:
    """A row a user. The new page makes 35% more of them buy, and changes nothing else."""
    columns = ["converted", "revenue", "pre_revenue", "sessions", "clicks"]
    rows: list[list[object]] = [["user", "date", "variant", *columns]]
    for user, day in enumerate(np.sort(rng.integers(14, size=3600)).tolist(), 1):
        treated, means, keenness = int(rng.integers(2)), rng.lognormal(3, 0.6), rng.beta(1, 3)
        converted = int(rng.random() < min(keenness * 1.35**treated, 1))
        revenue = round(means * rng.lognormal(0, 0.2), 1) if converted else 0
        before = round(means * rng.binomial(8, keenness) / 2, 1)
        sessions = 1 + int(rng.poisson(rng.gamma(2, 1)))
        clicks = int(rng.poisson(sessions * rng.gamma(4, 0.4)))
        arm = "new" if treated else "control"
        rows.append(
            [user, START + timedelta(day), arm, converted, revenue, before, sessions, clicks]
        )
    return rows


def adverse_events(rng: np.random.Generator) -> list[list[object]]:
    """A row an event. A term has its chance in a placebo subject, and its true relative risk."""
    terms = {
        **{"dizziness": (0.04, 6), "headache": (0.12, 1), "nausea": (0.05, 5)},
        **{"back pain": (0.05, 1), "rash": (0.03, 1), "insomnia": (0.04, 1)},
    }
    rows: list[list[object]] = []
    for subject, treated in enumerate(rng.permutation([0] * 150 + [1] * 300).tolist(), 1):
        arm = "Drug" if treated else "Placebo"
        for term, (chance, risk) in terms.items():
            for emergent, p in ("N", 0.01), ("Y", chance * risk**treated):
                if rng.random() < p:
                    repeats = 1 + (rng.random() < 0.2)
                    days = rng.integers(120) + 30 * np.arange(repeats)
                    onsets = [START + timedelta(day) for day in days.tolist()]
                    rows += [[f"S{subject:03}", arm, term, day, emergent] for day in onsets]
    return [["USUBJID", "TRT01A", "AEDECOD", "ASTDT", "TRTEMFL"], *rows]


def survival(rng: np.random.Generator) -> list[list[object]]:
    """Three arms enter over a year, and are followed until the end of the second."""
    hazard_ratios = {"placebo": 1.0, "low": 0.9, "high": 0.5}
    rows: list[list[object]] = [["patient", "arm", "entered", "endpoint", "days", "event"]]
    arms = np.concatenate([rng.permutation(list(hazard_ratios)) for _ in range(100)])
    for patient, (arm, day) in enumerate(
        zip(arms, np.sort(rng.integers(365, size=300)), strict=True), 1
    ):
        entered, followed = date(2024, 1, 1) + timedelta(int(day)), 730 - int(day)
        for endpoint, mean in ("relapse", 350), ("admission", 600):
            days = int(rng.exponential(mean / hazard_ratios[arm])) + 1
            rows.append(
                [patient, arm, entered, endpoint, min(days, followed), int(days <= followed)]
            )
    return rows


def mixed_trial(rng: np.random.Generator) -> list[list[object]]:
    """A row a patient. The drug raises response and cuts the hazard of death, but not pain."""
    rows: list[list[object]] = [
        ["patient", "entered", "arm", "response", "pain", "os_days", "os_event"]
    ]
    arms = np.concatenate([rng.permutation(2) for _ in range(200)]).tolist()
    entries = np.sort(rng.integers(730, size=len(arms))).tolist()
    for treated, day in zip(arms, entries, strict=True):
        arm, entered = "drug" if treated else "placebo", date(2023, 1, 1) + timedelta(day)
        response, pain = int(rng.random() < (0.5 if treated else 0.3)), round(rng.normal(40, 10))
        days, followed = int(rng.exponential(450 / 0.65**treated)) + 1, 1095 - day
        rows.append(
            [len(rows), entered, arm, response, pain, min(days, followed), int(days <= followed)]
        )
    return rows


def adtte(rng: np.random.Generator) -> list[list[object]]:
    """ADaM's layout for times to events. An endpoint has a mean on placebo and a hazard ratio."""
    endpoints = {"OS": (700, 0.85), "PFS": (250, 0.5)}
    rows: list[list[object]] = [["USUBJID", "TRTP", "PARAMCD", "STARTDT", "ADT", "AVAL", "CNSR"]]
    for subject, day in enumerate(np.sort(rng.integers(365, size=160)).tolist(), 1):
        treated, start = int(rng.integers(2)), date(2024, 1, 1) + timedelta(day)
        who, luck = [f"S{subject:03}", "Drug" if treated else "Placebo"], rng.exponential()
        for name, (mean, ratio) in endpoints.items():
            days = int(luck * mean / ratio**treated) + 1
            seen = min(days, 730 - day)
            rows.append([*who, name, start, start + timedelta(seen), seen + 1, int(seen < days)])
    return rows


def benchmark(rng: np.random.Generator) -> list[list[object]]:
    """Two models try the same problems, which differ in ease. The new one is better at code."""
    gains = {"code": 1.2, "maths": 0.0, "reading": 0.0}
    rows: list[list[object]] = [["suite", "problem", "model", "correct"]]
    for suite, gain in gains.items():
        for problem, ease in enumerate(rng.normal(0, 2.5, 150), 1):
            for model, skill in ("old", 0), ("new", gain):
                rows.append([suite, problem, model, int(rng.logistic() < ease + skill)])
    return rows


def evaluations(rng: np.random.Generator) -> list[list[object]]:
    """Two marks out of 10 for each model on each problem. Problems differ, in no order."""
    skills = {"small": 0.5, "medium": 0.62, "large": 0.78}
    rows: list[list[object]] = [["problem", "model", "attempt", "mark"]]
    for problem, ease in enumerate(rng.uniform(-0.2, 0.2, 120), 1):
        for model, skill in skills.items():
            rows += [[problem, model, n, int(rng.binomial(10, skill + ease))] for n in (1, 2)]
    return rows


def cases_by_date(rng: np.random.Generator) -> list[list[object]]:
    regions = {"north": (12, 1.0), "east": (7, 1.6), "south": (20, 1.0), "west": (4, 1.0)}
    weeks = [START + timedelta(weeks=week) for week in range(8)]
    rows = [
        [name, mean, *rng.poisson(mean * risk, 8).tolist()]
        for name, (mean, risk) in regions.items()
    ]
    return [["region", "expected", *weeks], *rows]


def page(rng: np.random.Generator, chances: dict[str, float]) -> list[list[object]]:
    rows: list[list[object]] = [["date", "metric", "visitors", "conversions"]]
    for day, visitors in enumerate(rng.poisson(800, 10).tolist()):
        for name, chance in chances.items():
            rows.append(
                [START + timedelta(day), name, visitors, int(rng.binomial(visitors, chance))]
            )
    return rows


def assignments_and_actions(rng: np.random.Generator) -> dict[str, list[list[object]]]:
    """A user who did nothing has no row among the actions."""
    chances = {"clicked": (0.2, 0.36), "bought": (0.08, 0.08)}
    users = list(enumerate(rng.integers(2, size=600).tolist(), 1))
    actions = [
        [n, name] for n, arm in users for name, p in chances.items() if rng.random() < p[arm]
    ]
    assigned = [[n, "coupon" if arm else "control"] for n, arm in users]
    return {
        "assignments": [["user_id", "arm"], *assigned],
        "actions": [["user_id", "action"], *actions],
    }


def write_all(folder: Path) -> None:
    streams = np.random.default_rng(SEED).spawn(16)
    pq.write_table(trial(streams[0]), folder / "trial.parquet")
    tables = {
        "endpoints": [["stream", *HYPOTHESIS_COLUMNS], *(each[:5] for each in ENDPOINTS)],
        "small": small(streams[1]),
        "surveillance": surveillance(streams[2]),
        "two_arm": two_arm(streams[3]),
        "ab_export": ab_export(streams[4]),
        "adverse_events": adverse_events(streams[5]),
        "survival": survival(streams[6]),
        "evaluations": evaluations(streams[7]),
        "cases_by_date": cases_by_date(streams[8]),
        "page_old": page(streams[9], {"signup": 0.10, "share": 0.04}),
        "page_new": page(streams[10], {"signup": 0.13, "share": 0.04}),
        **assignments_and_actions(streams[11]),
        "ab_users": ab_users(streams[12]),
        "mixed_trial": mixed_trial(streams[13]),
        "adtte": adtte(streams[14]),
        "benchmark": benchmark(streams[15]),
        **COVARIANCES,
    }
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write_all(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
