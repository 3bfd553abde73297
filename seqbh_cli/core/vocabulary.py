"""The words that settings and results are made of. Importing this loads no numerical library."""

PROCEDURES = ("sequential", "rejective")
DEPENDENCES = ("independent", "arbitrary")
CROSSINGS = ("current", "remembered")
ERROR_RATES = ("fdr", "fwer")
SIDES = ("midpoint", "boundary")
VARIANCES = ("pooled", "welch", "robust")
EFFECTS = ("difference", "ratio", "odds-ratio")
PER_SUBJECT = ("first", "mean")
REVISIONS = ("error", "keep")
CHECKS = ("dispersion", "skew", "variances", "allocation", "order", "selection", "subjects")
PERIODS = ("day", "week", "month")
UNITS = ("days", "weeks", "months", "years")
DIRECTIONS = ("greater", "less", "two-sided")

CLOSED_FORM_BOUNDARIES = ("wald", "conservative", "anytime")
LLR_BOUNDARIES = (*CLOSED_FORM_BOUNDARIES, "calibrated")
SHAPE_BOUNDARIES = ("pocock", "obrien-fleming", "wang-tsiatis")
SPENDING_BOUNDARIES = ("ld-obf", "ld-pocock", "power", "hsd")
BOUNDARIES = LLR_BOUNDARIES + SHAPE_BOUNDARIES + SPENDING_BOUNDARIES

DEFAULT_ALPHA = 0.05
DEFAULT_BETA = 0.2
DEFAULT_REPS = 10_000

DECISIONS = ("continue", "reject", "accept", "undecided")
CONTINUE, REJECT, ACCEPT, UNDECIDED = range(4)
