"""The options that say what is tested, and by which procedure."""

from seqbh_cli.core import vocabulary as words
from seqbh_cli.core.catalogue import FAMILIES, FAMILY_NAMES
from seqbh_cli.options.option import (
    choice,
    count,
    flag,
    group,
    number,
    numbers,
    parse_numbers,
    path,
    point,
    table,
    text,
)


def _dispersion(text: str) -> float | str:
    try:
        return "estimate" if text.lower() == "estimate" else float(text)
    except ValueError:
        raise ValueError(f"{text!r:.80} is not a number, nor estimate.") from None


def _split(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(":")))
    except ValueError:
        raise ValueError(f"{text!r:.80} is not numbers with colons between, as in 9:1.") from None


def _any_of(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}."


STUDY = group("Study file")(
    study=path(
        "A TOML file of these options, in which each stream may have its own test, columns and "
        "horizon. seqbh init drafts one. The command line overrides it."
    ),
)

SAVED_DESIGN = group("Saved design", commands=["analyze", "simulate"])(
    design=table(
        "A file from seqbh design, or - for standard input.",
        default="./design.json if it exists and neither --study nor a procedure option is given",
    ),
)

PROCEDURE = group("Procedure", since=1)(
    K=count("Number of streams.", default="from the hypotheses or the data", letter="K"),
    alpha=number(
        "The share of rejections that may be wrong, on average (FDR).",
        metavar="LEVEL",
        default=words.DEFAULT_ALPHA,
    ),
    beta=number(
        "The share of acceptances that may be wrong, on average (FNR); not for the rejective "
        "procedure.",
        metavar="LEVEL",
        default=words.DEFAULT_BETA,
    ),
    procedure=choice(
        words.PROCEDURES,
        "sequential stops a stream to reject or to accept; rejective stops it only to reject.",
        metavar="NAME",
        default="sequential",
    ),
    error_rate=choice(
        words.ERROR_RATES,
        "fdr holds the expected share of wrong decisions at the levels; fwer holds the chance of "
        "any wrong one, by Holm's rule.",
        default="fdr",
        since=2,
    ),
    dependence=choice(
        words.DEPENDENCES,
        "arbitrary divides both levels by 1 + 1/2 + ... + 1/K, so that they hold however the "
        "streams depend on each other.",
        default="independent",
    ),
    crossings=choice(
        words.CROSSINGS,
        "remembered lets a stream keep the best level that it has reached. It stops sooner by "
        "spending more of the error levels.",
        default="current",
    ),
    boundary=text(
        "anytime:N needs no planned end, and is most sensitive near size N (by default half of "
        "--max-n). For a log-likelihood ratio: wald, conservative or calibrated. For a z "
        "statistic: pocock, obrien-fleming or wang-tsiatis:DELTA; or a spending function, ld-obf, "
        "ld-pocock, power:RHO or hsd:GAMMA.",
        completions=words.BOUNDARIES,
        default="wald if it suits; else obrien-fleming with --alt and pocock without, or for z "
        "and logrank with no --looks, ld-obf and ld-pocock",
        newer_values={"anytime": 2},
    ),
    sides=choice(
        words.SIDES,
        "For z in the sequential procedure: midpoint heeds only the bound on the side that the "
        "estimate is nearer to; boundary heeds any that is met.",
        default="midpoint",
        since=2,
    ),
    rho=number(
        "Overshoot correction of the Wald values.",
        default="0.583 min(|alt - null| / sd, 2) for one-arm normal, else 0",
    ),
    max_n=number(
        "Largest size of a stream, over both arms; it can be decided at N itself.",
        metavar="N",
        default="none",
        scope="stream",
    ),
    looks=numbers(
        "Sizes at which a stream is examined; the last is --max-n. Or final, for a finished table: "
        "one look at all that each stream has, by the rejective procedure.",
        parse=lambda text: words.FINAL if text.lower() == words.FINAL else parse_numbers(text),
        newer_values={words.FINAL: 3},
        metavar="N1,N2,...|final",
        default="every time in the data",
        scope="stream",
    ),
    split=numbers(
        "The planned allocation, control first, with one more term for each further arm. design "
        "and simulate plan with it, and analyze checks the arms' subjects against it.",
        parse=_split,
        metavar="C:T",
        default="1:1, unchecked",
        since=3,
    ),
)
PROCEDURE += group("Procedure")(
    critical_values=table(
        "Your own values: a table with columns s, A, B, and optionally stream and n.",
        clashes={
            "boundary or rho without design": "`critical_values` takes the place of `{other}`; "
            "give only one."
        },
    ),
)

HYPOTHESIS = group("Hypotheses", since=1, scope="stream")(
    family=choice(
        FAMILY_NAMES,
        _any_of([f"{name} ({entry.help})" for name, entry in FAMILIES.items() if entry.help])
        + " For values that are already statistics: "
        + _any_of([name for name, entry in FAMILIES.items() if not entry.help]),
        metavar="NAME",
        newer_values={name: entry.since for name, entry in FAMILIES.items()},
    ),
    null=point(
        "The parameter if there is no effect. With two arms: a difference or a ratio, as --effect "
        "says. For a vector: X1,X2,...",
        default="with two arms, no effect",
    ),
    alt=point(
        "The parameter at the smallest effect that must not be missed; below --null if lower is "
        "the effect. +5% and -10% are ratios of 1.05 and 0.9. The rejective procedure can do "
        "without."
    ),
    sd=number(
        "Standard deviation of a normal observation. For t it serves only to plan and simulate.",
        default="1",
    ),
    direction=choice(
        words.DIRECTIONS,
        "Where the effect lies. With --alt, two-sided means as far from --null on either side.",
        default="toward --alt, else greater",
    ),
    alt_sd=number(
        "For one-arm t: control the FNR at this standard deviation only, to accept sooner."
    ),
    arms=count(
        "2 compares treatment with control.",
        metavar="1|2",
        default="2 if the data have an arm column, else 1",
    ),
    range=numbers(
        "For bounded: the least and the greatest possible value.", metavar="LO,HI", since=2
    ),
    effect=choice(
        words.EFFECTS,
        "For two arms of t or bernoulli: the scale of --null, --alt, the estimate and its "
        "interval.",
        default="difference for t, odds-ratio for bernoulli",
        since=3,
    ),
    cap=numbers(
        "For t and bounded: a value above X, or outside LO,HI, counts as that limit.",
        metavar="X|LO,HI",
        since=3,
    ),
    denominator=flag(
        "To plan for t with --denominator-col, from which analyze takes it.",
        since=3,
        commands=["design", "simulate"],
    ),
    covariates=count(
        "To plan for t with so many of --covariate-col, from which analyze takes it.",
        since=3,
        commands=["design", "simulate"],
    ),
    explained=number(
        "To plan with covariates: the share of the variance that they explain, such as 0.49 for a "
        "correlation of 0.7.",
        metavar="SHARE",
        default="0",
        since=3,
        commands=["design", "simulate"],
    ),
    variances=choice(
        words.VARIANCES,
        "For two-arm t: one variance for both arms, Welch's test, or the safer of those two, which "
        "suits skewed data.",
        default="pooled",
        since=2,
    ),
    dispersion=number(
        "For bernoulli and poisson: the variance is X times the family's, or is estimated from the "
        "rows.",
        parse=_dispersion,
        metavar="X|estimate",
        default="1",
        since=2,
    ),
    stratified=flag("Compare two arms within each time, and add up the comparisons.", since=2),
    strata=flag(
        "To plan for --strata-col, from which analyze takes it.",
        since=3,
        commands=["design", "simulate"],
    ),
    paired=flag(
        "For t and bernoulli: the arms' rows pair up by --subject-col, or else by time. Sizes "
        "count pairs, and --sd is that of a difference.",
        since=3,
    ),
    discordant=number(
        "To plan for paired bernoulli: the share of pairs whose two outcomes differ.",
        metavar="SHARE",
        default=words.USUAL_DISCORDANT,
        since=3,
        commands=["design", "simulate"],
    ),
    exposure_ratio=number(
        "To plan for a listing of events: the treated arm's subjects or exposure over the "
        "control's. Sizes then count events. analyze takes it from --arm-size.",
        since=2,
    ),
    value_cov=table(
        "Known covariance of one vector observation.", default="independent coordinates with --sd"
    ),
    **{
        name: number(help, since=entry.since)
        for entry in FAMILIES.values()
        for name, help in entry.own.items()
    },
)
HYPOTHESIS += group("Hypotheses")(
    hypotheses=table(
        "A table with a row a stream and the column stream. It may have columns for family, null, "
        "alt, sd, direction and some other options, which fill its empty cells. A study file can "
        "give a stream any of them."
    ),
)
