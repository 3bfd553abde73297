"""The manual's simulated figures, as Markdown: python -m tests.benchmarks.figures TABLE"""

import argparse
from collections.abc import Iterator

import numpy as np

import seqbh_cli
from tests.support import raw_studies as raw
from tests.support.commands import REFERENCE, SAMPLES, read_csv
from tests.support.studies import quietly

SEED = 1
LOOKS = {"looks": (50, 100, 150, 200)}
REJECTIVE = {"procedure": "rejective"}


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


def remembered(reps: int) -> Iterator[list[str]]:
    yield ["Crossings", "β", "FDR", "FNR", "EN"]
    for crossings, beta in ("current", 0.2), ("remembered", 0.2), ("remembered", 0.14):
        row = simulate(
            reps, K=10, K0=5, family="bernoulli", null=0.4, alt=0.6, beta=beta, crossings=crossings
        )
        yield [crossings, str(beta), with_se(row, "fdr"), with_se(row, "fnr"), f"{row['en']:.1f}"]


def holm(reps: int) -> Iterator[list[str]]:
    yield ["K", "K₀", "Any false rejection", "Any false acceptance", "EN", "EN under BH"]
    for K, K0 in (2, 1), (5, 3), (10, 8), (10, 5), (10, 2):
        options = {"K": K, "K0": K0, "family": "bernoulli", "null": 0.4, "alt": 0.6}
        row, usual = simulate(reps, error_rate="fwer", **options), simulate(reps, **options)
        rates = [with_se(row, name) for name in ("fwer", "fwer2")]
        yield [str(K), str(K0), *rates, f"{row['en']:.1f}", f"{usual['en']:.1f}"]


def correlated(reps: int) -> Iterator[list[str]]:
    yield ["Between nulls and effects", "K₀", "FDR", "Bound", "FNR", "Bound"]
    for corr in 0.95, 0.0, -0.95:
        for K0 in 9, 5:
            signs = np.where(np.arange(10) < K0, 1, np.sign(corr) or 1)
            cov = abs(corr) * np.outer(signs, signs) + (1 - abs(corr)) * np.eye(10)
            row = simulate(reps, K0=K0, family="bernoulli", null=0.4, alt=0.6, cov=cov)
            rates = (
                (with_se(row, name), f"{row[f'{name}_bound_same_time']:.4f}")
                for name in ("fdr", "fnr")
            )
            yield [str(corr), str(K0), *(cell for pair in rates for cell in pair)]


def anytime(reps: int) -> Iterator[list[str]]:
    yield ["Boundary", "Power by 200", "Power by 400", "Mean size of a real effect, to 400"]
    for boundary in "obrien-fleming", "pocock", "anytime:20", "anytime:200", "anytime:2000":
        options = {"K": 100, "K0": 90, "family": "t", "null": 0, "alt": 0.3, "per_stream": True}
        options |= {"boundary": boundary, "reps": max(reps // 50, 2), "seed": SEED, **REJECTIVE}
        short, long = (quietly(seqbh_cli.simulate, max_n=n, **options) for n in (200, 400))
        size = np.mean([row["stream_en"] for row in long[90:]])
        yield [boundary, f"{short[0]['power']:.2f}", f"{long[0]['power']:.2f}", f"{size:.0f}"]


def intervals(reps: int) -> Iterator[list[str]]:
    yield ["Family", "Boundary", "Intervals that overstate", "Estimates that overstate"]
    rng, effect = np.random.default_rng(SEED), np.append(np.zeros(70), np.linspace(0.02, 0.5, 30))
    draws = {
        "normal": (effect, lambda: rng.normal(effect, 1, (200, 100))),
        "t": (effect, lambda: rng.normal(effect, 1, (200, 100))),
        "bernoulli": (0.3 + effect / 2, lambda: rng.random((200, 100)) < 0.3 + effect / 2),
    }
    for family, boundary, more in (
        ("normal", "wald", {"alt": 0.3}),
        ("normal", "obrien-fleming", LOOKS),
        ("t", "pocock", LOOKS),
        ("t", "anytime:100", {}),
        ("bernoulli", "anytime:100", {}),
    ):
        (truth, draw), shares = draws[family], []
        design = quietly(
            seqbh_cli.design,
            100,
            family=family,
            null=truth[0],
            boundary=boundary,
            **REJECTIVE,
            **more,
        )
        for _ in range(max(reps // 200, 2)):
            result = raw.analysed(raw.long_form(draw()), design=design)
            found = result["decision"] == "reject"
            lows = (result[name][found] for name in ("ci_low", "estimate_unadjusted"))
            shares.append([(low > truth[found]).sum() / max(found.sum(), 1) for low in lows])
        yield [family, boundary, *map(mean_with_se, np.transpose(shares))]


def mean_with_se(sample: object) -> str:
    return f"{np.mean(sample):.3f} ({1e3 * np.std(sample) / np.sqrt(len(sample) - 1):.0f})"


TABLES = paper, savings, remembered, holm, correlated, anytime, intervals


def with_se(row: dict, name: str) -> str:
    return f"{row[name]:.4f} ({row[f'{name}_se'] * 1e4:.0f})"


def main() -> None:
    tables = {table.__name__: table for table in TABLES}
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
