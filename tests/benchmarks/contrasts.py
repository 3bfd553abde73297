"""Figures for ratios and covariates: python -m tests.benchmarks.contrasts levels|savings

The data come from numpy alone. Each stream is a study of its own, at the level of one stream.
"""

import argparse
import warnings

import numpy as np

import seqbh_cli

LOOKS, EACH_LOOK, LEVEL = 20, 100, 0.025


def revenue(rng, lift, shape):
    """A tenth buy, lognormally. A fifth of the users are new, and have no past."""
    habit = rng.gamma(2, 0.5, shape)
    now, past = (habit * (rng.random((2, *shape)) < 0.1 * habit)) * rng.lognormal(size=(2, *shape))
    return {"value": now * lift, "covariate": np.where(rng.random(shape) < 0.2, np.nan, past)}


def clicks(rng, lift, shape):
    """Views are lognormal, and each user has a rate of its own."""
    views, rate = np.ceil(rng.lognormal(1, 1, shape)), rng.gamma(2, 0.05, shape)
    past = rng.poisson(20 * rate)
    return {"value": rng.poisson(views * rate * lift), "denominator": views, "covariate": past}


def rejected(rng, draw, treated, lift, studies, *, adjusts, variances):
    """The shares of studies that find a rise and a fall, in 20 looks with a flat bound."""
    user = np.arange(LOOKS * EACH_LOOK)[:, None]
    arm = user % round(1 / treated) == 0
    columns = draw(rng, np.where(arm, lift, 1.0), (len(user), studies))
    columns |= {"stream": np.arange(studies), "time": user // EACH_LOOK, "arm": arm}
    rows = dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
    if not adjusts:
        del rows["covariate"]
    options = {"family": "t", "effect": "ratio", "variances": variances, "procedure": "rejective"}
    looks = EACH_LOOK * np.arange(1, LOOKS + 1)
    one = seqbh_cli.design(
        1, arms=2, alpha=LEVEL, boundary="pocock", looks=looks.tolist(), **options
    )
    bound = one.tables[0].upper[0, 0]
    own = {"s": np.arange(1, studies + 1), "B": np.full(studies, bound)}
    table = seqbh_cli.analyze(
        **rows, **options, direction="two-sided", looks=looks.tolist(), critical_values=own
    ).to_pydict()
    found = np.array(table["decision"]) == "reject"
    is_higher = np.array(table["estimate_unadjusted"], dtype=float) > 1
    return np.mean(found & is_higher), np.mean(found & ~is_higher)


def levels_and_powers(rng, studies):
    print("| Data | Arms | Covariate | Variances | False rise | False fall | ×2 | ×½ | ×100 | ×0 |")
    print("|---|---|---|---|--:|--:|--:|--:|--:|--:|")
    for draw in revenue, clicks:
        for treated, arms in (0.5, "1:1"), (0.1, "9:1"):
            for adjusts, variances in (False, "robust"), (True, "robust"), (True, "welch"):
                how = {"adjusts": adjusts, "variances": variances}
                parts = [rejected(rng, draw, treated, 1, 500, **how) for _ in range(studies // 500)]
                shares = [f"{each:.3f}" for each in np.mean(parts, axis=0)]
                for lift in 2, 0.5, 100, 0:
                    shares.append(f"{rejected(rng, draw, treated, lift, 200, **how)[lift < 1]:.2f}")
                words = draw.__name__, arms, "yes" if adjusts else "no", variances
                print(f"| {' | '.join([*words, *shares])} |", flush=True)


def savings(rng, streams=20, studies=25, users=4000):
    """Normal data, half of the streams at `alt`, and a covariate of correlation 0.7."""
    plan = {"K": streams, "family": "t", "arms": 2, "alt": 0.2, "sd": 1}
    user, used = np.arange(users)[:, None], {False: [], True: []}
    for _ in range(studies):
        past, noise = rng.normal(size=(2, users, streams))
        value = 0.7 * past + 0.51**0.5 * noise + 0.2 * (user % 2) * (np.arange(streams) % 2)
        columns = np.broadcast_arrays(np.arange(streams), value, user // 20, user % 2, past)
        *rows, arm, past = map(np.ravel, columns)
        for adjusts, sizes in used.items():
            known = past if adjusts else None
            table = seqbh_cli.analyze(
                *rows, arm=arm, covariate=known, boundary="anytime:1000", **plan
            )
            sizes.append(np.mean(table["n_obs"]))
    once = {"procedure": "rejective", "boundary": "pocock", "looks": [1], "power": 0.8, "K0": 10}
    fixed = [
        seqbh_cli.design(**plan, **once, **more).settings.max_n
        for more in ({}, {"covariates": 1, "explained": 0.49})
    ]
    print("\n| Study | Subjects a stream | With the covariate | Share |\n|---|--:|--:|--:|")
    for name, (plain, adjusted) in ("Sequential", map(np.mean, used.values())), ("One look", fixed):
        print(f"| {name} | {plain:,.0f} | {adjusted:,.0f} | {adjusted / plain:.0%} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["levels", "savings"])
    parser.add_argument("--studies", type=int, default=2000, help="for each level")
    options, rng = parser.parse_args(), np.random.default_rng(1)
    warnings.simplefilter("ignore", UserWarning)
    if options.table == "levels":
        levels_and_powers(rng, options.studies)
    else:
        savings(rng)


if __name__ == "__main__":
    main()
