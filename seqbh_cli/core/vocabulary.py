"""The words that settings and results are made of. Importing this loads no numerical library."""

PROCEDURES = ("sequential", "rejective")
DEPENDENCES = ("independent", "arbitrary")
CROSSINGS = ("current", "remembered")
ERROR_RATES = ("fdr", "fwer")
SIDES = ("midpoint", "boundary")
VARIANCES = ("pooled", "welch", "robust")
EFFECTS = ("difference", "ratio", "odds-ratio")
PER_SUBJECT = ("first", "mean", "sum")
USUAL_DISCORDANT = 0.2  # of the pairs
REVISIONS = ("error", "keep")
CHECKS = (
    "dispersion",
    "skew",
    "variances",
    "allocation",
    "order",
    "selection",
    "covariates",
    "subjects",
    "split",
    "aa",
)
PERIODS = ("day", "week", "month")
UNITS = ("days", "weeks", "months", "years")
DIRECTIONS = ("greater", "less", "two-sided")

CLOSED_FORM_BOUNDARIES = ("wald", "conservative", "anytime")
LLR_BOUNDARIES = (*CLOSED_FORM_BOUNDARIES, "calibrated")
SHAPE_BOUNDARIES = ("pocock", "obrien-fleming", "wang-tsiatis")
SPENDING_BOUNDARIES = ("ld-obf", "ld-pocock", "power", "hsd")
BOUNDARIES = LLR_BOUNDARIES + SHAPE_BOUNDARIES + SPENDING_BOUNDARIES

FINAL = "final"  # as `looks`, and so as the boundary: one look at a finished table

DEFAULT_ALPHA = 0.05
DEFAULT_BETA = 0.2
DEFAULT_REPS = 10_000

DECISIONS = ("continue", "reject", "accept", "undecided")
CONTINUE, REJECT, ACCEPT, UNDECIDED = range(4)


class Percentage(float):
    """A ratio that was written as a change: +5% is 1.05."""

    @classmethod
    def parse(cls, text: str) -> "Percentage":
        from decimal import Decimal  # so that +10.1% is the very number 1.101

        change = text.strip().removesuffix("%").strip()
        try:
            ratio = cls(1 + Decimal(change) / 100)
        except ArithmeticError:
            raise ValueError(f"{text!r:.80} is not a percentage, such as +5% or -10%.") from None
        if ratio != 1.0 and change[0] not in "+-":
            raise ValueError(
                f"{text!r:.80} needs a sign: +5% is a ratio of 1.05, and -10% one of 0.9. Write a "
                "probability as a plain number, such as 0.05."
            )
        return ratio
