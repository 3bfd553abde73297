"""seqbh analyze"""

import sys
from typing import Any

import click

from seqbh_cli.cli import options as shared
from seqbh_cli.cli.command import FILE, Command, Group, choice
from seqbh_cli.cli.layout_options import LAYOUT
from seqbh_cli.cli.status import Status
from seqbh_cli.core import vocabulary as words

EXAMPLES = """
# Is each rate 60% or more, or 40% or less?
seqbh analyze sample_data/small.csv --family bernoulli --null .4 --alt .6

# A file that carries its own hypotheses, in a pipeline
cat sample_data/trial.parquet | seqbh analyze - | grep reject

# Safety signals: counts against the expected counts
seqbh analyze sample_data/surveillance.csv --family poisson --null 1 \\
    --procedure rejective --max-n 60

# Why one stream stopped, and every look for an auditor
seqbh analyze sample_data/trial.parquet --explain remission --trace trace.csv
"""
READING = (
    Group("How the data are taken")
    .add("--cumulative", is_flag=True, help="Values and sizes are running totals.")
    .add(
        "--revisions",
        type=choice(words.REVISIONS),
        help="With --cumulative: keep takes a total that falls as the truth from then on. "
        "[default: error]",
    )
    .add(
        "--per-subject",
        type=choice(words.PER_SUBJECT),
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
        type=choice(("reject", "continue", "checks", "new", "changed")),
        metavar="CONDITION",
        multiple=True,
        help="Exit with status 3 on reject or continue, if any stream has that decision; on "
        "checks, if a model check fails; on new, if a rejection is not in --previous; on changed, "
        "if a decision in it no longer stands as it was. Repeatable.",
    )
    .add(
        "--previous",
        type=FILE,
        metavar="FILE",
        help="The results of an earlier run, to say what is new and what has changed. It may be "
        "the same file as -o.",
    )
    .add(
        "--explain",
        multiple=True,
        metavar="STREAM",
        help="Say in words why this stream stands as it does, in place of the table. Repeatable.",
    )
    .add(
        "--trace",
        type=FILE,
        metavar="FILE",
        help="Write each stream's statistic at each look, with the critical values then in force "
        "for it.",
    ),
    "each stream's path and a timeline of the decisions",
)


COMMON = {
    **shared.COMMON,
    "design": "Take all of the above from a file of seqbh design.",
    "stream_cols": "The column that names the stream.",
    "time_col": "The column of times.",
    "value_cols": "The column of observations.",
    "final": "The study is over: give open streams their last look.",
    "output": "Write the results to this file.",
    "report": "Write an HTML page for other readers.",
}


@click.command(
    cls=Command,
    common=COMMON,
    epilog=EXAMPLES,
    short_help="Replay data, and decide each stream.",
)
@click.argument("data", nargs=-1, required=True, type=FILE)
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

    The result has a row for each stream: reject (there is an effect), accept (there is none as
    large as --alt), continue (more data are needed) or undecided (the study ended first), with
    the time, the evidence and an interval for the effect.
    """
    from seqbh_cli.cli.analysis_run import AnalysisRun

    run = AnalysisRun(data, options, {name: options[name] for name in LAYOUT.names})
    if run.conditions() & set(options["fail_on"]):
        sys.exit(Status.CONDITION_HOLDS)
