"""The commands. Each loads its run late, so that --help need not wait for numpy."""

import sys
from typing import Any

import click

from seqbh_cli.cli.command import FILE, as_typed, command
from seqbh_cli.cli.status import Status
from seqbh_cli.options.output import DEFAULT_DESIGN, DEFAULT_STUDY

INIT_EXAMPLES = """
# From an A/B test's table to its decisions
seqbh init sample_data/ab_users.csv
seqbh analyze --study study.toml

# See the draft for a trial, and write no file
seqbh init sample_data/survival.csv -o -
"""
INIT_COMMON = {
    "output": "Write the draft here, and not to study.toml.",
    "missing": "One more spelling of a missing value.",
}


@command("Draft a study file from the data.", INIT_EXAMPLES, INIT_COMMON)
@click.argument("data", nargs=-1, required=True, type=FILE)
def init(data: tuple[str, ...], **options: Any) -> None:
    """Read DATA, and draft a study file for it, with a comment on each choice.

    The draft says which column is what, and gives each outcome a safe test. It never compares the
    arms' outcomes, so the plan stays blind. What only you know is left as a line marked FILL IN.
    Read the draft, correct it, and give it to seqbh analyze with --study.
    """
    from seqbh_cli.runs.init import run_init

    run_init(data, *as_typed(options, DEFAULT_STUDY))


DESIGN_EXAMPLES = """
# How large must a trial with five endpoints and four looks be?
seqbh design --K 5 --family t --arms 2 --null 0 --alt 5 --sd 10 \\
    --procedure rejective --looks 1,2,3,4 --power .9 -o trial-design.json

# Values for any ten streams that test one value against another
seqbh design --K 10 --alpha .05 --beta .2

# Named endpoints, straight into an analysis
seqbh design --hypotheses sample_data/endpoints.csv -o - |
    seqbh analyze sample_data/trial.parquet --design -
"""
DESIGN_COMMON = {
    "K": "The number of streams.",
    "arms": "2 compares treatment with control.",
    "sd": "The standard deviation of a measurement.",
    "power": "Find the size that has this power.",
    "output": "Write the design here, and not to design.json.",
}


@command("Compute the critical values.", DESIGN_EXAMPLES, DESIGN_COMMON)
def design(**options: Any) -> None:
    """Compute the critical values of a study, and write them to a design file.

    With no family, the design serves any streams that test one value (--null) against another
    (--alt). A summary of what it guarantees goes to standard error.
    The same command always writes the same file.
    """
    from seqbh_cli.runs.design import run_design

    run_design(*as_typed(options, DEFAULT_DESIGN))


ANALYZE_EXAMPLES = """
# Two arms: draft a study file for an A/B test, and run it
seqbh init sample_data/ab_users.csv
seqbh analyze --study study.toml

# The same test of one metric, stated with options
seqbh analyze sample_data/ab_users.csv --wide --columns converted \\
    --arm-col variant --family bernoulli --null 1 --direction two-sided \\
    --procedure rejective --boundary anytime:2000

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
ANALYZE_COMMON = {
    "design": "Take all of the above from a file of seqbh design.",
    "stream_col": "The column that names the stream.",
    "value_col": "The column of observations.",
    "arm_col": "The column of arms, for a two-arm study.",
    "final": "The study is over: open streams get a last look.",
    "output": "Write the results to this file.",
    "report": "Write an HTML page for other readers.",
}


@command("Replay data, and decide each stream.", ANALYZE_EXAMPLES, ANALYZE_COMMON)
@click.argument("data", nargs=-1, type=FILE)
def analyze(data: tuple[str, ...], **options: Any) -> None:
    """Replay DATA in time order, and say when each stream can stop and with what decision.

    DATA is one or more CSV or Parquet files, a folder of Parquet parts, or - for standard input;
    a --study file may name it instead.
    A row is an observation, with columns stream, n and value, and optionally size and arm. Rows
    may come in any order. Columns family, null, alt and sd let a file state its own hypotheses.

    The result has a row for each stream: reject (there is an effect), accept (the evidence is
    against one as large as --alt, or a rejective study ended without finding one), continue (more
    data are needed) or undecided (the study ended first), with the time, the evidence and an
    interval for the effect. The interval's level comes from --alpha and an acceptance's from
    --beta, so an accepted stream's interval may include --alt.
    """
    from seqbh_cli.runs.analyze import analysis

    if not (data or options["study"]):
        raise click.MissingParameter(param_hint="'DATA...'", param_type="argument")
    with analysis(data, *as_typed(options)) as done:
        if done.failed:
            sys.exit(Status.CONDITION_HOLDS)


SIMULATE_EXAMPLES = """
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
SIMULATE_COMMON = {
    "design": "Take all of the above from a file of seqbh design.",
    "K": "The number of streams.",
    "K0": "How many of them have no effect.",
    "seed": "The same seed gives the same results.",
    "compare_fixed": "Add the size that a study with one look would need.",
}


@command("Show how a design will behave.", SIMULATE_EXAMPLES, SIMULATE_COMMON)
def simulate(**options: Any) -> None:
    """Simulate studies to estimate a design's error rates, power and sample size.

    The result has a row for each scenario: the expected shares of rejections and acceptances that
    are wrong (FDR and FNR) with their bounds, the expected total size (EN), the power, the share
    left undecided, and the size at the last decision.
    With no family, the streams are bernoulli 0.4 against 0.6.
    """
    from seqbh_cli.runs.simulate import run_simulation

    run_simulation(*as_typed(options))
