"""seqbh analyze"""

import sys
from typing import Any

import click

from seqbh_cli.cli import options as shared
from seqbh_cli.cli.layout_options import LAYOUT
from seqbh_cli.cli.status import Status
from seqbh_cli.core import vocabulary as words

EXAMPLES = """
# A file that carries its own hypotheses
seqbh analyze sample_data/trial.parquet

# One hypothesis for all streams, in a pipeline
cat sample_data/small.csv |
    seqbh analyze - --family bernoulli --null .4 --alt .6 | grep reject

# Safety signals: counts against the expected counts
seqbh analyze sample_data/surveillance.csv --family poisson --null 1 \\
    --procedure rejective --max-n 60

# Why one stream stopped, and every look for an auditor
seqbh analyze sample_data/trial.parquet --explain remission --trace trace.csv
"""
READING = (
    shared.Group("How the data are taken")
    .add("--cumulative", is_flag=True, help="Values and sizes are running totals.")
    .add(
        "--revisions",
        type=shared.choice(words.REVISIONS),
        help="With --cumulative: keep takes a total that falls as the truth from then on. "
        "[default: error]",
    )
    .add(
        "--per-subject",
        type=shared.choice(words.PER_SUBJECT),
        help="With --subject-col: a subject's first row counts, or the mean of its rows at the "
        "time of its last. [default: first]",
    )
    .add(
        "--look-at",
        metavar="T1,T2,...",
        help="Look only at these times, up to which the data are complete. Later rows wait.",
    )
    .add(
        "--look-every",
        metavar="day|week|month|N",
        help="Look only at the end of each period. The last one waits for a later row or --final.",
    )
    .add(
        "--final",
        is_flag=True,
        help="The study is over, for a reason other than its results. Each open stream gets its "
        "last look; the rejective procedure then accepts what is left, and the sequential one "
        "calls it undecided.",
    )
    .add(
        "--follow",
        is_flag=True,
        help="Read time-ordered CSV from a pipe as it arrives, and write each decision once a "
        "later time shows its time to be complete. Needs K.",
    )
)
OUTPUT = shared.with_plot_and_quiet(
    shared.results_group()
    .add(
        "--fail-on",
        type=shared.choice(("reject", "continue", "checks")),
        multiple=True,
        help="Exit with status 3 if any stream has this decision, or if a model check fails. "
        "Repeatable.",
    )
    .add(
        "--explain",
        multiple=True,
        metavar="STREAM",
        help="Say in words why this stream stands as it does, in place of the table. Repeatable.",
    )
    .add(
        "--trace",
        type=shared.FILE,
        metavar="FILE",
        help="Write each stream's statistic at each look, with the critical values then in force "
        "for it.",
    ),
    "each stream's path and a timeline of the decisions",
)


@click.command(
    cls=shared.Command, epilog=EXAMPLES, short_help="Replay data, and decide each stream."
)
@click.argument("data", nargs=-1, required=True, type=shared.FILE)
@shared.SAVED_DESIGN
@shared.PROCEDURE
@shared.HYPOTHESIS
@LAYOUT
@READING
@shared.SPELLING
@OUTPUT
def analyze(data: tuple[str, ...], **options: Any) -> None:
    """Replay DATA in time order, and say when each stream can stop and with what decision.

    DATA is one or more CSV or Parquet files, a folder of Parquet parts, or - for standard input.
    A row is an observation, with columns stream, n and value, and optionally size and arm. Rows
    may come in any order. Columns family, null, alt and sd let a file state its own hypotheses.

    The result has a row for each stream: reject, accept, continue (the data ran out first) or
    undecided (the study ended first), with the time, size, statistic and critical value.
    """
    from seqbh_cli.cli.analysis_run import AnalysisRun

    run = AnalysisRun(data, options, {name: options[name] for name in LAYOUT.names})
    if run.conditions() & set(options["fail_on"]):
        sys.exit(Status.CONDITION_HOLDS)
