"""The FDR and power of paired and stratified tests on awkward raw data.

python -m tests.benchmarks.matched [STUDIES]. Half of the streams have an effect, of either sign, so
the FDR should be at most half of α = .05.
"""

import sys
import warnings

import numpy as np
from scipy.special import expit

import seqbh_cli

K, N, LOOKS = 100, 400, 4
IS_REAL = np.arange(K) % 2 == 1
SIGN = IS_REAL * np.resize([1, 1, -1, -1], K)
TIME = np.arange(N)[:, None] * LOOKS // N + 1


def few_discordant(rng, effect):
    """3% of N pairs."""
    differs, wins = rng.random((N, K)) < 0.03, rng.random((N, K)) < expit(effect)
    rows = {"value": np.vstack([wins ^ differs, wins]), "arm": np.repeat([[0], [1]], N, axis=0)}
    rows |= {"time": np.vstack([TIME] * 2), "subject": np.arange(2 * N)[:, None] % N}
    return rows, {"family": "bernoulli", "paired": True, "max_n": N}


def tiny_strata(family):
    def draw(rng, effect):
        """100 strata of about four subjects. A tenth or three tenths of each are treated."""
        strata = rng.integers(100, size=(N, 1))
        level = rng.normal(size=100)[strata]
        arm = rng.random((N, K)) < 0.1 + 0.2 * (level > 0)
        linear, rows = level + effect * arm, {"arm": arm, "strata": strata, "time": TIME}
        if family == "logrank":
            life, left = rng.exponential(4 * np.exp(-linear)), LOOKS - TIME + 1
            rows |= {"value": np.minimum(life, left), "event": life <= left, "time": TIME - 1}
        elif family == "t":
            rows["value"] = linear + rng.normal(size=(N, K))
        elif family == "poisson":
            rows["value"] = rng.poisson(np.exp(linear - 2))
        else:
            rows["value"] = rng.random((N, K)) < expit(linear - 1.5)
        return rows, {"family": family, "max_n": N // (1 + (family == "logrank"))}

    return draw


def growing_sums(rng, effect):
    """Each subject has a row of 0 at entry, and may then buy in any period. A fifth are treated."""
    entry, period = np.tile(TIME, (LOOKS, 1)), np.repeat(np.arange(1, LOOKS + 1), N)[:, None]
    arm, keen = (np.tile(each, (LOOKS, 1)) for each in rng.random((2, N, K)))
    buys = rng.random(arm.shape) < expit(effect * (arm < 0.2) + 3 * keen - 3.5)
    spent = np.where(buys, rng.lognormal(size=arm.shape), np.where(period == entry, 0, np.nan))
    rows = {"value": np.where(period < entry, np.nan, spent), "arm": arm < 0.2, "time": period}
    rows["subject"] = np.arange(N * LOOKS)[:, None] % N
    return rows, {"family": "t", "variances": "robust", "per_subject": "sum", "max_n": N}


# With a moderate effect and an enormous one, on the log scale or in standard deviations.
CASES = {
    "paired bernoulli": (few_discordant, 2.5, 10),
    "bernoulli in strata": (tiny_strata("bernoulli"), 1.5, 10),
    "poisson in strata": (tiny_strata("poisson"), 1.2, 10),
    "t in strata": (tiny_strata("t"), 0.6, 100),
    "logrank in strata": (tiny_strata("logrank"), 1, 10),
    "sums": (growing_sums, 1.2, 10),
}


def rates(draw, effect, boundary, rng):
    rows, options = draw(rng, effect * SIGN)
    rows["stream"] = np.arange(K)
    columns = dict(zip(rows, map(np.ravel, np.broadcast_arrays(*rows.values())), strict=True))
    if boundary == "pocock":
        options["looks"] = options.pop("max_n") // LOOKS * np.arange(1, LOOKS + 1)
    options |= {"procedure": "rejective", "direction": "two-sided", "boundary": boundary}
    table = seqbh_cli.analyze(**columns, look_every=1, final=True, **options)
    found = np.array(table["decision"].to_pylist()) == "reject"
    return found[~IS_REAL].sum() / max(found.sum(), 1), *(found[s == SIGN].mean() for s in (1, -1))


def main(studies=10):
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng(0)
    print("Data | Boundary | FDR | Power up, down | With an enormous effect: FDR | Power up, down")
    for name, (draw, *effects) in CASES.items():
        for boundary in "anytime", "pocock":
            found = (
                np.mean([rates(draw, effect, boundary, rng) for _ in range(studies)], axis=0)
                for effect in effects
            )
            cells = (f"{fdr:.3f} | {up:.2f}, {down:.2f}" for fdr, up, down in found)
            print(name, boundary, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
