"""One example of each kind of test. Keys that are no options describe the truth."""

COVARIANCE = ((2.0, 0.6, 0.0), (0.6, 1.0, -0.3), (0.0, -0.3, 1.5))
VECTOR = {"family": "normal", "null": (1.0, 0.0, -1.0), "value_cov": COVARIANCE}
TWO_SIDED = {"direction": "two-sided"}

SIMPLE = {
    "bernoulli": {"family": "bernoulli", "null": 0.2, "alt": 0.4},
    "bernoulli-lower": {"family": "bernoulli", "null": 0.6, "alt": 0.35},
    "normal": {"family": "normal", "null": 1.0, "alt": 0.0, "sd": 2.0},
    "poisson": {"family": "poisson", "null": 1.0, "alt": 1.5},
    "exponential": {"family": "exponential", "null": 2.0, "alt": 3.2},
    "vector": {**VECTOR, "alt": (1.4, 0.3, -0.8)},
    "normal-arms": {"family": "normal", "arms": 2, "null": 0.0, "alt": 1.0, "baseline": 7.0},
    "bernoulli-arms": {"family": "bernoulli", "arms": 2, "null": 1.0, "alt": 5.0, "baseline": 0.3},
    "poisson-arms": {"family": "poisson", "arms": 2, "null": 1.0, "alt": 0.5, "baseline": 3.0},
}
COMPOSITE = {
    "t": {"family": "t", "null": 3.0, "alt": 4.0, "true_sd": 2.0},
    "t-arms": {"family": "t", "arms": 2, "null": 0.0, "alt": -1.0, "baseline": 7.0},
    "t-alt-sd": {"family": "t", "null": 0.0, "alt": 1.0, "alt_sd": 2.0, "true_sd": 2.0},
    "t-2s": {"family": "t", "null": 0.0, "alt": 0.6, "mirror": -0.6, **TWO_SIDED},
    "z": {"family": "z", "null": 0.0, "alt": 0.5},
    "normal-2s": {"family": "normal", "null": 0.0, "alt": -0.6, "mirror": 0.6, **TWO_SIDED},
    "bernoulli-2s": {"family": "bernoulli", "null": 0.35, "alt": 0.6, "mirror": 0.1, **TWO_SIDED},
    "poisson-2s": {"family": "poisson", "null": 2.0, "alt": 3.0, "mirror": 1.0, **TWO_SIDED},
    "exponential-2s": {
        "family": "exponential",
        "null": 2.0,
        "alt": 3.0,
        "mirror": 1.0,
        **TWO_SIDED,
    },
    "vector-2s": {**VECTOR, "alt": (1.6, 0.5, -0.6), **TWO_SIDED},
    "poisson-arms-2s": {**SIMPLE["poisson-arms"], "mirror": 2.0, **TWO_SIDED},
}
NO_ALT = {
    **{
        f"{family}-{direction}": {"family": family, "null": null, "direction": direction}
        for family, null in [
            *(("bernoulli", 0.3), ("normal", 1.0), ("poisson", 0.8)),
            *(("exponential", 2.0), ("t", 1.0), ("z", 0.0)),
        ]
        for direction in ("greater", "less", "two-sided")
    },
    "vector-any": VECTOR,
    "t-arms-any": {"family": "t", "arms": 2, "null": 0.0, "baseline": 2.0, **TWO_SIDED},
    "bernoulli-arms-any": {
        "family": "bernoulli",
        "arms": 2,
        "null": 1.0,
        "baseline": 0.5,
        **TWO_SIDED,
    },
    "poisson-arms-any": {"family": "poisson", "arms": 2, "null": 1.0, "baseline": 0.8},
}
ALL = SIMPLE | COMPOSITE | NO_ALT


def options(case):
    stated = {key: case[key] for key in case.keys() - {"baseline", "true_sd", "mirror"}}
    return stated if "alt" in case else stated | {"procedure": "rejective"}
