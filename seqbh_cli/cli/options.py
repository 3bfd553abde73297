"""The options that the commands share."""

from typing import Any

import click

from seqbh_cli.cli.command import FILE, Group, NumberList, choice, number_or
from seqbh_cli.core import vocabulary as words


def _boundary_names(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    return [name for name in words.BOUNDARIES if name.startswith(typed)]


# Defaults are stated in the help and applied in the core, so that what was given can be told.
PROCEDURE = (
    Group("Procedure")
    .add(
        "--K",
        "-K",
        type=int,
        metavar="N",
        help="Number of streams. [default: from the hypotheses or the data]",
    )
    .add(
        "--alpha",
        type=float,
        metavar="LEVEL",
        help="The share of rejections that may be wrong, on average (FDR). "
        f"[default: {words.DEFAULT_ALPHA}]",
    )
    .add(
        "--beta",
        type=float,
        metavar="LEVEL",
        help="The share of acceptances that may be wrong, on average (FNR); not for the rejective "
        "procedure. "
        f"[default: {words.DEFAULT_BETA}]",
    )
    .add(
        "--procedure",
        type=choice(words.PROCEDURES),
        metavar="NAME",
        help="sequential stops a stream to reject or to accept; rejective stops it only to "
        "reject. [default: sequential]",
    )
    .add(
        "--error-rate",
        type=choice(words.ERROR_RATES),
        help="fdr holds the expected share of wrong decisions at the levels; fwer holds the chance "
        "of any wrong one, by Holm's rule. [default: fdr]",
    )
    .add(
        "--dependence",
        type=choice(words.DEPENDENCES),
        help="arbitrary divides both levels by 1 + 1/2 + ... + 1/K, so that they hold however "
        "the streams depend on each other. [default: independent]",
    )
    .add(
        "--crossings",
        type=choice(words.CROSSINGS),
        help="remembered lets a stream keep the best level that it has reached. It stops "
        "sooner by spending more of the error levels. [default: current]",
    )
    .add(
        "--boundary",
        metavar="NAME",
        shell_complete=_boundary_names,
        help="anytime:N needs no planned end, and is most sensitive near size N (by default half "
        "of --max-n). For a log-likelihood ratio: wald, conservative or calibrated. For a z "
        "statistic: pocock, obrien-fleming or wang-tsiatis:DELTA; or a spending function, ld-obf, "
        "ld-pocock, power:RHO or hsd:GAMMA. [default: wald if it suits; else obrien-fleming with "
        "--alt and pocock without, or for z and logrank with no --looks, ld-obf and ld-pocock]",
    )
    .add(
        "--sides",
        type=choice(words.SIDES),
        help="For z in the sequential procedure: midpoint heeds only the bound on the side that "
        "the estimate is nearer to; boundary heeds any that is met. [default: midpoint]",
    )
    .add(
        "--rho",
        type=float,
        metavar="X",
        help="Overshoot correction of the Wald values. [default: 0.583 min(|alt - null| / sd, 2) "
        "for one-arm normal, else 0]",
    )
    .add(
        "--max-n",
        type=float,
        metavar="N",
        help="Largest size of a stream, over both arms; it can be decided at N itself. [default: "
        "none]",
    )
    .add(
        "--looks",
        type=NumberList(),
        metavar="N1,N2,...",
        help="Sizes at which a stream is examined; the last is --max-n. [default: every time in "
        "the data]",
    )
    .add(
        "--critical-values",
        type=FILE,
        metavar="FILE",
        help="Your own values: a table with columns s, A, B, and optionally stream and n.",
    )
)

_PARAMETER = NumberList(one_is_scalar=True)
HYPOTHESIS = (
    Group("Hypotheses")
    .add(
        "--family",
        type=choice(words.FAMILY_NAMES),
        metavar="NAME",
        help="bernoulli (probability), normal (mean, known sd), poisson (rate), exponential "
        "(mean), t (mean of normal data, unknown sd), bounded (mean of any data within --range) "
        "or logrank (hazard ratio). For values that are already statistics: "
        "z, llr, pvalue or statistic.",
    )
    .add(
        "--null",
        type=_PARAMETER,
        metavar="X",
        help="The parameter if there is no effect. With two arms: the difference of means, or the "
        "odds, rate or hazard ratio. For a vector: X1,X2,...",
    )
    .add(
        "--alt",
        type=_PARAMETER,
        metavar="X",
        help="The parameter at the smallest effect that must not be missed; below --null if lower "
        "is the effect. The rejective procedure can do without.",
    )
    .add(
        "--sd",
        type=float,
        metavar="X",
        help="Standard deviation of a normal observation. For t it serves only to plan and "
        "simulate. [default: 1]",
    )
    .add(
        "--direction",
        type=choice(words.DIRECTIONS),
        help="Where the effect lies. With --alt, two-sided means as far from --null on either "
        "side. [default: toward --alt, else greater]",
    )
    .add(
        "--alt-sd",
        type=float,
        metavar="X",
        help="For one-arm t: control the FNR at this standard deviation only, to accept sooner.",
    )
    .add(
        "--arms",
        type=int,
        metavar="1|2",
        help="2 compares treatment with control. [default: 2 if the data have an arm column, "
        "else 1]",
    )
    .add(
        "--range",
        type=NumberList(),
        metavar="LO,HI",
        help="For bounded: the least and the greatest possible value.",
    )
    .add(
        "--variances",
        type=choice(words.VARIANCES),
        help="For two-arm t: one variance for both arms, Welch's test, or the safer of those two, "
        "which suits skewed data. [default: pooled]",
    )
    .add(
        "--dispersion",
        type=number_or(("estimate",)),
        metavar="X|estimate",
        help="For bernoulli and poisson: the variance is X times the family's, or is estimated "
        "from the rows. [default: 1]",
    )
    .add(
        "--stratified",
        is_flag=True,
        default=None,
        help="Compare two arms within each time, and add up the comparisons.",
    )
    .add(
        "--exposure-ratio",
        type=float,
        metavar="X",
        help="To plan for a listing of events: the treated arm's subjects or exposure over the "
        "control's. Sizes then count events. analyze takes it from --arm-size.",
    )
    .add(
        "--value-cov",
        type=FILE,
        metavar="FILE",
        help="Known covariance of one vector observation. [default: independent coordinates with "
        "--sd]",
    )
    .add(
        "--hypotheses",
        type=FILE,
        metavar="FILE",
        help="A table with a row a stream and the column stream, and any of these options as "
        "columns. The options fill its empty cells.",
    )
)

SAVED_DESIGN = Group("Saved design").add(
    "--design",
    type=FILE,
    metavar="FILE",
    help="A file from seqbh design, or - for standard input. [default: ./design.json if it "
    "exists and no procedure option is given]",
)

SPELLING = (
    Group("How tables are written")
    .add(
        "--encoding",
        metavar="NAME",
        help="Text encoding. [default: by byte-order mark, else UTF-8, else Windows-1252]",
    )
    .add(
        "--delimiter",
        metavar="MARK",
        help="What separates the columns. [default: comma, semicolon, tab or bar, as found]",
    )
    .add(
        "--decimal",
        metavar=".|,",
        help="The decimal mark, where 1,234 could be either. [default: as found]",
    )
    .add(
        "--date-format",
        metavar="FORMAT",
        help="As for strptime, such as %d/%m/%Y, where day and month cannot be told apart.",
    )
    .add(
        "--missing",
        multiple=True,
        metavar="TEXT",
        help="One more spelling of a missing value, beside empty, NA, N/A, NaN, null, . and "
        "#N/A. Repeatable.",
    )
)

BASELINE: dict[str, Any] = {
    "type": NumberList(),
    "metavar": "X,...",
    "help": "With two arms: each stream's true mean under control, or one for all. [default: 0.5 "
    "for bernoulli, 1 for poisson]",
}
# What -h shows of every command, each in a line.
COMMON = {
    "family": "bernoulli, poisson, normal, t, bounded, logrank, ...",
    "null": "The value if there is no effect.",
    "alt": "The smallest effect that must not be missed.",
    "alpha": f"The share of rejections that may be wrong ({words.DEFAULT_ALPHA}).",
    "procedure": "rejective stops a stream only to reject it.",
    "looks": "The sizes at which a stream is examined.",
    "boundary": "Such as obrien-fleming, or anytime:N for no set end.",
}
FORMATS = ("table", "csv", "json", "jsonl", "parquet")


def results_group() -> Group:
    return (
        Group("Output")
        .add(
            "--output",
            "-o",
            type=FILE,
            metavar="FILE",
            help="Write the results here, whole or not at all. [default: standard output]",
        )
        .add(
            "--format",
            type=choice(FORMATS),
            help="[default: by the extension of -o; table on a terminal; else csv]",
        )
    )


def with_plot_and_quiet(group: Group, drawing: str) -> Group:
    return (
        group.add(
            "--plot",
            type=FILE,
            metavar="FILE",
            help=f"Draw {drawing}, as .png, .svg or .pdf. Needs the plot extra.",
        )
        .add(
            "--report",
            type=FILE,
            metavar="FILE",
            help="Write one self-contained HTML page, for readers who do not know seqbh.",
        )
        .add("--quiet", "-q", is_flag=True, help="Keep only warnings and errors on standard error.")
    )
