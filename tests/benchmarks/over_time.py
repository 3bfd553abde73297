"""Level and power where subjects are observed over time: python -m tests.benchmarks.over_time."""

import sys

import numpy as np

import seqbh_cli
from tests.support.raw_studies import analysed
from tests.support.studies import quietly
from tests.support.subjects_over_time import entrants, followed_to, log_rank_trials, visits


def show(name, shares):
    print(
        f"{name}: {np.mean(shares):.3f} ± {np.std(shares) / np.sqrt(len(shares)):.3f}", flush=True
    )


def censored_times(rng, studies):
    """Twenty streams. A run at the last cut holds every decision of the earlier cuts."""
    for alt in 720, 180:
        test = {"family": "exponential", "null": 360, "alt": alt, "procedure": "rejective"}
        design = quietly(seqbh_cli.design, 20, **test)

        def rejected(means, design=design):
            rows = followed_to(720, entrants(rng, means))
            return analysed(rows, design=design)["decision"] == "reject"

        show(f"360 against {alt}, any false", [rejected([360] * 20).any() for _ in range(studies)])
        for mean in alt, 360 * (alt / 360) ** 12:
            found = [rejected([mean] * 4 + [360] * 16)[:4].mean() for _ in range(studies // 10)]
            show(f"  power at {mean:g}", found)


def subject_means(rng, studies):
    """Five streams of 200 subjects, of whom the treated stay longer if their values are high."""
    test = {"family": "t", "null": 0, "direction": "two-sided", "procedure": "rejective"}
    for plan in {"boundary": "anytime:100"}, {"boundary": "pocock", "looks": [50, 100, 150, 200]}:
        design = quietly(seqbh_cli.design, 5, arms=2, **test, **plan)

        def rejected(effects, design=design):
            result = analysed(visits(rng, effects), design=design, per_subject="mean")
            return result["decision"] == "reject"

        show(f"{plan['boundary']}, any false", [rejected([0] * 5).any() for _ in range(studies)])
        found = np.array([rejected([0.6, -0.6, 50, 0, 0]) for _ in range(studies // 4)])
        for name, column in zip((0.6, -0.6, 50), found.T, strict=False):
            show(f"  power at {name}", column)


def log_rank_power(rng, studies):
    """One look at .025, beside raw trials in which a tenth, or a half, have an event."""
    for ratio, events in (
        (0.06, 6),
        (0.06, 8),
        (0.2, 17),
        (0.4, 51),
        (0.5, 88),
        (0.6, 161),
        (0.7, 331),
    ):
        test = {"family": "logrank", "null": 1, "alt": ratio, "procedure": "rejective"}
        design = quietly(seqbh_cli.design, 1, **test, alpha=0.025, looks=[events])
        [row] = quietly(seqbh_cli.simulate, design, K0=0, reps=50 * studies, seed=1)
        raw = [
            (log_rank_trials(rng, ratio, [events], times * events, 10 * studies) < -1.96).mean()
            for times in (10, 2)
        ]
        print(f"{events} events at {ratio}: {row['power']:.3f}; raw {raw[0]:.3f}, {raw[1]:.3f}")


if __name__ == "__main__":
    for measure in censored_times, subject_means, log_rank_power:
        measure(np.random.default_rng(0), int(sys.argv[1]) if sys.argv[1:] else 1000)
