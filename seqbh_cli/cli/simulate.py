"""seqbh simulate"""

from typing import Any

import click

from seqbh_cli.cli import options as shared
from seqbh_cli.cli.command import FILE, Command, Group, NumberList
from seqbh_cli.core.vocabulary import DEFAULT_REPS

EXAMPLES = """
# Ten yes-or-no streams, five with no effect, beside a study with one look
seqbh simulate --K 10 --K0 5 --compare-fixed --seed 1

# Correlated normal streams
seqbh simulate --K 4 --family normal --null 0 --alt 1 --truth 1,0,1,0 \\
    --cov sample_data/M3.csv

# Rehearse an analysis on one simulated study
seqbh simulate --hypotheses sample_data/endpoints.csv --K0 4 \\
    --reps 1000 --per-stream --emit-data rehearsal.csv
seqbh analyze rehearsal.csv
"""
QUESTION = (
    Group("Truth and replications")
    .add(
        "--K0",
        type=NumberList(int),
        metavar="N,...",
        help="A scenario for each N: the first N streams are at --null, the others at --alt. "
        "[default: up to 11 steps from 0 to K]",
    )
    .add(
        "--truth",
        type=NumberList(),
        metavar="X,...",
        help="Each stream's true parameter, or one for all.",
    )
    .add(
        "--corr",
        type=float,
        metavar="R",
        help="Correlation of every pair of streams, through a Gaussian copula. [default: 0]",
    )
    .add(
        "--cov",
        type=FILE,
        metavar="FILE",
        help="A K by K covariance matrix in place of --corr. It sets the variances of normal and "
        "t streams too.",
    )
    .add("--baseline", **shared.BASELINE)
    .add(
        "--reps",
        type=int,
        default=DEFAULT_REPS,
        show_default=True,
        metavar="N",
        help="Simulated studies in each scenario.",
    )
    .add(
        "--seed",
        type=int,
        metavar="N",
        help="The same seed gives the same results. [default: chosen and reported]",
    )
    .add(
        "--jobs",
        "-j",
        type=int,
        metavar="N",
        help="Cores to use; the results do not depend on it. [default: all]",
    )
    .add(
        "--compare-fixed",
        is_flag=True,
        help="Add a study with one look, at the size that accepts wrongly as often, and the "
        "savings.",
    )
    .add(
        "--fixed-n",
        type=int,
        metavar="N",
        help="Add a study with one look at this size for each stream instead.",
    )
)
OUTPUT = shared.with_plot_and_quiet(
    shared.results_group()
    .add(
        "--per-stream",
        is_flag=True,
        help="A row for each stream, with its chance of rejection and expected size.",
    )
    .add(
        "--emit-data",
        type=FILE,
        metavar="FILE",
        help="Write the first simulated study, as .csv or .parquet that analyze reads as it is.",
    ),
    "error rates against their bounds, and sample sizes",
)


COMMON = {
    **shared.COMMON,
    "design": "Take all of the above from a file of seqbh design.",
    "K": "The number of streams.",
    "K0": "How many of them have no effect.",
    "seed": "The same seed gives the same results.",
    "compare_fixed": "Add the size that a study with one look would need.",
}


@click.command(
    cls=Command, common=COMMON, epilog=EXAMPLES, short_help="Show how a design will behave."
)
@shared.SAVED_DESIGN
@shared.PROCEDURE
@shared.HYPOTHESIS
@QUESTION
@shared.SPELLING
@OUTPUT
def simulate(**options: Any) -> None:
    """Simulate studies to estimate a design's error rates, power and sample size.

    The result has a row for each scenario: the expected shares of rejections and acceptances that
    are wrong (FDR and FNR) with their bounds, the expected total size (EN), the power, the share
    left undecided, and the size at the last decision.
    With no family, the streams are bernoulli 0.4 against 0.6.
    """
    from seqbh_cli.cli.simulation_run import run_simulation

    run_simulation(options, {name: options[name] for name in QUESTION.names})
