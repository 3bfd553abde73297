"""The program's terms, for a reader who has never met them."""

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT, UNDECIDED

STREAM = (
    "A stream is one endpoint, metric or comparison, tested as its data arrive. Its null "
    "hypothesis usually says that there is no effect."
)
SOUGHT = {  # by each model check
    "dispersion": "Data that vary more than the test allows for",
    "skew": "Skew or outliers that matter at this size",
    "variances": "Unequal arms whose variances differ",
    "allocation": "A share of treated subjects that changes over time",
    "order": "Drift, correlation over time, or rows sorted by outcome",
    "selection": "A table of counts that leaves out its zeros",
    "subjects": "The same subject counted more than once",
}


def meanings(design: Design) -> dict[int, str]:
    """Of each decision that the design can reach."""
    opposite = "" if all(each.statistic.two_sided for each in design.groups) else " or opposite"
    accepted = (
        f"Evidence against an effect as large as the planned alternative. A smaller{opposite} "
        "effect is still possible. These streams can stop."
    )
    if design.settings.rejective:
        accepted = (
            "The study ended without enough evidence against the null hypothesis. This does not "
            "show that there is no effect."
        )
    horizon = ", up to the planned size" if design.settings.max_n else ""
    return {
        REJECT: "A finding: there is enough evidence against the null hypothesis. These streams "
        "can stop.",
        ACCEPT: accepted,
        CONTINUE: f"No conclusion yet. Keep collecting data{horizon}.",
        UNDECIDED: "The study ended before these streams were decided. No conclusion can be drawn "
        "either way.",
    }
