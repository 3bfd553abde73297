"""The program's terms, for a reader who has never met them."""

from seqbh_cli.core.designing.design import Design
from seqbh_cli.report.analysis.findings import Kind

STREAM = "A stream is one endpoint, metric or comparison."
SOUGHT = {  # by each model check
    "dispersion": "Data that vary more than the test allows for",
    "skew": "Skew or outliers that matter at this size",
    "variances": "Unequal arms whose variances differ",
    "allocation": "A share of treated subjects that changes over time",
    "order": "Drift, correlation over time, or rows sorted by outcome",
    "selection": "A table of counts that leaves out its zeros",
    "covariates": "Covariates that differ between the arms",
    "subjects": "The same subject counted more than once",
    "split": "Arms whose numbers of subjects are not in the planned ratio",
    "aa": "Too many findings when the arms are relabelled at random",
}


def meaning(kind: Kind, design: Design) -> str:
    """Higher and lower need no more than their sentences say."""
    opposite = "" if all(each.statistic.two_sided for each in design.groups) else " or opposite"
    horizon = ", up to the planned size" if design.max_n else ""
    stop = ", and these streams can stop" * (not design.settings.finished)
    found = f"The evidence is enough{stop}."
    return {
        Kind.OPPOSITE: "The whole interval lies on the side that was not tested. Look into it.",
        Kind.UNCLEAR: f"The evidence is not yet enough. Keep collecting data{horizon}.",
        Kind.NO_EFFECT: "The evidence is against an effect as large as was planned for. A "
        f"smaller{opposite} one is still possible. These streams can stop.",
        Kind.FALLS_SHORT: "The margin was not cleared, and the evidence is against the value that "
        "was planned for. These streams can stop.",
        Kind.NOT_SHOWN: "The study ended without enough evidence. This does not show that there "
        "is no effect.",
        Kind.NO_DATA: "The design allows for these streams, and the data have no row for them.",
    }.get(kind, found)
