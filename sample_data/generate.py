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


def write_all(folder: Path) -> None:
    streams = np.random.default_rng(SEED).spawn(4)
    pq.write_table(trial(streams[0]), folder / "trial.parquet")
    tables = {
        "endpoints": [["stream", *HYPOTHESIS_COLUMNS], *(each[:5] for each in ENDPOINTS)],
        "small": small(streams[1]),
        "surveillance": surveillance(streams[2]),
        "two_arm": two_arm(streams[3]),
        **COVARIANCES,
    }
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write_all(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
