"""One short warning for each model check that failed."""

from seqbh_cli.core.replaying.result import Result
from seqbh_cli.report.text import named


def check_warnings(result: Result) -> list[str]:
    labels = result.design.labels
    return [
        f"{named(labels, each.streams)} failed the {each.check} check." for each in result.findings
    ]
