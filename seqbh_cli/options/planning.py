"""The options that ask for a sample size or a simulation."""

from functools import partial

from seqbh_cli.core.vocabulary import DEFAULT_REPS
from seqbh_cli.options.option import count, flag, group, number, numbers, parse_numbers, table

_POWER = {"power": "`K0` and `baseline` say where `power` is to be reached; give that too."}
_BASELINE = numbers(
    "With two arms: each stream's true mean under control, or one for all.",
    default="0.5 for bernoulli, 1 for poisson",
    scope="stream",
)

SIZE = group("Sample size", commands=["design"])(
    power=number(
        "Find the smallest --max-n at which this share of real effects is expected to be found. "
        "--looks are then relative, as in 1,2,3,4.",
        metavar="P",
        clashes={
            "max_n or critical_values": "`power` finds the size itself: leave out `max_n` and "
            "`critical_values`."
        },
    ),
    K0=count(
        "With --power: how many streams have no effect.",
        default="K - 1, the hardest case",
        needs=_POWER,
    ),
    baseline=_BASELINE._replace(needs=_POWER),
)

QUESTION = group("Truth and replications", commands=["simulate"])(
    K0=numbers(
        "A scenario for each N: the first N streams are at --null, the others at --alt.",
        parse=partial(parse_numbers, kind=int),
        metavar="N,...",
        default="up to 11 steps from 0 to K",
        clashes={"truth": "Give `K0` or `truth`, not both."},
    ),
    truth=numbers("Each stream's true parameter, or one for all."),
    corr=number(
        "Correlation of every pair of streams, through a Gaussian copula.",
        metavar="R",
        default="0",
        clashes={"cov": "Give `corr` or `cov`, not both."},
    ),
    cov=table(
        "A K by K covariance matrix in place of --corr. It sets the variances of normal and t "
        "streams too."
    ),
    baseline=_BASELINE,
    reps=count("Simulated studies in each scenario.", default=DEFAULT_REPS),
    seed=count("The same seed gives the same results.", default="chosen and reported"),
    jobs=count("Cores to use; the results do not depend on it.", default="all", letter="j"),
    compare_fixed=flag(
        "Add a study with one look, at the size that accepts wrongly as often, and the savings."
    ),
    fixed_n=count("Add a study with one look at this size for each stream instead."),
)
