"""The manual's simulated figures, as Markdown: python -m tests.benchmarks.figures TABLE"""

import argparse
from collections.abc import Iterator

import numpy as np

import seqbh_cli
from tests.support.commands import REFERENCE, SAMPLES, read_csv
from tests.support.studies import quietly

SEED = 1
LOOKS = {"looks": (50, 100, 150, 200)}
TWO_SIDED = {"direction": "two-sided"}
REJECTIVE = {"procedure": "rejective"}
# A family, its null, an effect, and further options. The effect is `alt` unless it is rejective.
FAMILIES = [
    ("bernoulli", 0.2, 0.35, {}),
    ("bernoulli", 0.2, 0.35, {"boundary": "calibrated"}),
    ("bernoulli", 0.2, 0.35, {**REJECTIVE, "max_n": 200}),
    ("bernoulli", 1, 3, {"arms": 2}),
    ("bernoulli", 1, 3, {"arms": 2, **REJECTIVE, **TWO_SIDED, **LOOKS}),
    ("normal", 0, 0.4, {}),
    ("normal", 0, 0.4, {"boundary": "calibrated"}),
    ("normal", 0, 0.4, {"boundary": "ld-obf", **LOOKS}),
    ("normal", 0, 0.4, {**TWO_SIDED, **LOOKS}),
    ("normal", 0, 0.4, {**REJECTIVE, "max_n": 200}),
    ("normal", 0, 0.7, {"arms": 2}),
    ("normal", (0, 0), (0.3, 0.3), {}),
    ("normal", (0, 0), (0.3, 0.3), {**TWO_SIDED, **LOOKS}),
    ("poisson", 1, 1.4, {}),
    ("poisson", 1, 1.4, {**REJECTIVE, "max_n": 200}),
    ("poisson", 1, 1.8, {"arms": 2}),
    ("poisson", 1, 1.8, {"arms": 2, **REJECTIVE, **LOOKS}),
    ("exponential", 1, 1.4, {}),
    ("exponential", 1, 1.4, {**REJECTIVE, "boundary": "wang-tsiatis:0.25", **LOOKS}),
    ("t", 0, 0.4, {"max_n": 200}),
    ("t", 0, 0.4, {"alt_sd": 1, **LOOKS}),
    ("t", 0, 0.4, {**REJECTIVE, **TWO_SIDED, "max_n": 200}),
    ("t", 0, 0.8, {"arms": 2, "boundary": "hsd:-4", **LOOKS}),
    ("z", 0, 0.4, {"boundary": "power:2", **LOOKS}),
]


def simulate(reps: int, **options: object) -> dict:
    [row] = quietly(seqbh_cli.simulate, reps=reps, seed=SEED, **options)
    return row


def paper(reps: int) -> Iterator[list[str]]:
    yield [
        "Streams",
        "K₀",
        "FDR",
        "printed",
        "FNR",
        "printed",
        "EN",
        "printed",
        "Savings",
        "printed",
        "Gap",
    ]
    for case in read_csv((REFERENCE / "paper_tables.csv").read_text()):
        label, options = f"K = {case['K']}", {"K": int(case["K"]), "K0": int(case["K0"])}
        if case["cov"]:
            label = f"{case['cov']}, θ = {case['truth'].replace(' ', '')}"
            options = {"family": "normal", "null": 0, "alt": 1}
            options["truth"] = np.array(case["truth"].split(), float)
            options["cov"] = np.loadtxt(SAMPLES / f"{case['cov']}.csv", delimiter=",")
        row = simulate(reps, compare_fixed=True, **options)
        gap = max(
            abs(row[name] - float(case[name]))
            / (np.hypot(row[f"{name}_se"], float(case[f"{name}_se"])) or 1)
            for name in ("fdr", "fnr", "en")
        )
        cells = [label, case["K0"] + ("" if case["reproduces"] == "yes" else " †")]
        for name, places in ("fdr", 4), ("fnr", 4), ("en", 1):
            cells += [f"{row[name]:.{places}f}", f"{float(case[f'printed_{name}']):.{places}f}"]
        shares = row["savings"], case["printed_savings"] or None
        yield [
            *cells,
            *("" if each is None else f"{float(each):.1%}" for each in shares),
            f"{gap:.1f}",
        ]


def families(reps: int) -> Iterator[list[str]]:
    yield ["Family", "H, effect", "Options", "FDR, K₀ = 10", "FDR, K₀ = 5", "FNR, K₀ = 5", "Power"]
    for family, null, effect, more in FAMILIES:
        options, rejective = {"K": 10, "family": family, "null": null, **more}, "procedure" in more
        truths = [{"K0": 10, "alt": effect}, {"K0": 5, "alt": effect}]
        if rejective:
            truths = [{"truth": null}, {"truth": [null] * 5 + [effect] * 5}]
        all_true, half = (simulate(reps, **options, **truth) for truth in truths)
        words = (
            name if name == "looks" else f"{name.replace('_', '-')} {value}"
            for name, value in more.items()
        )
        stated = (
            ", ".join(words)
            .replace("procedure ", "")
            .replace("direction ", "")
            .replace("boundary ", "")
        )
        rates = [
            with_se(all_true, "fdr"),
            with_se(half, "fdr"),
            "" if rejective else with_se(half, "fnr"),
        ]
        yield [family, f"{null}, {effect}", stated, *rates, f"{half['power']:.1%}"]


def savings(reps: int) -> Iterator[list[str]]:
    yield [
        "Streams",
        "K₀",
        "Paper's rule",
        "calibrated",
        "remembered",
        "Both",
        "FDR, both",
        "FNR, both",
    ]
    changes = [{}, {"boundary": "calibrated"}, {"crossings": "remembered"}]
    changes.append(changes[1] | changes[2])
    for family, null, alt in (
        ("bernoulli", 0.4, 0.6),
        ("bernoulli", 0.05, 0.2),
        ("exponential", 1, 2),
    ):
        for K0 in 10, 5, 0:
            options = {"K": 10, "K0": K0, "family": family, "null": null, "alt": alt}
            first, *others = (simulate(reps, **options, **change) for change in changes)
            sizes = [f"{row['en']:.1f} ({row['en'] / first['en'] - 1:+.1%})" for row in others]
            rates = [with_se(others[-1], name) for name in ("fdr", "fnr")]
            yield [f"{family} {null}, {alt}", str(K0), f"{first['en']:.1f}", *sizes, *rates]


def with_se(row: dict, name: str) -> str:
    return f"{row[name]:.4f} ({row[f'{name}_se'] * 1e4:.0f})"


def main() -> None:
    tables = {table.__name__: table for table in (paper, families, savings)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--reps", type=int, default=100_000)
    options = parser.parse_args()
    for number, cells in enumerate(tables[options.table](options.reps)):
        print(f"| {' | '.join(cells)} |", flush=True)
        if number == 0:
            print("|---" * len(cells) + "|")


if __name__ == "__main__":
    main()
