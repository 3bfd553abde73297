"""Every test on every kind of data, as Markdown: python -m tests.validity.grid"""

import argparse
import re
import sys
from collections import defaultdict
from pathlib import Path

from tests.validity import catalogue, cells
from tests.validity.kinds import KINDS
from tests.validity.trials import LeftOut

HEADER = ["Test", *(kind.name.capitalize() for kind in KINDS)]
FOOTER = (
    ("All: FDR with no failed check", "FDR", "FDR studies"),
    ("All: FDR, check or no check", "FDR regardless", "FDR studies"),
    ("All: a check fails", "checked", "studies"),
)


def run(ledger, patterns, studies):
    """The tallies of each form and kind of data, by test; and why the other cells are left out."""
    offered, tallies, reasons = catalogue.offer(), defaultdict(dict), {}
    if unknown := catalogue.unknown(offered):
        sys.exit(f"No model draws data for {unknown}. Add them to tests/validity/models.py.")
    for form in catalogue.forms(offered):
        for method in catalogue.methods(offered, form):
            for kind in KINDS:
                name = f"{method}; {kind.name}"
                if not all(re.search(pattern, name) for pattern in patterns):
                    continue
                try:
                    counts = cells.first_tally(ledger, method, kind, studies)
                except LeftOut as reason:
                    reasons[name] = str(reason)
                else:
                    tallies[form, kind][method] = counts
    return dict(tallies), reasons


def percent(counts, part, whole, places=0):
    return f"{100 * counts[part] / counts[whole]:.{places}f}" if counts[whole] else "–"


def entry(counts, is_over=False):
    rates = "/".join(percent(counts, rate, f"{rate} studies") for rate in cells.WRONG)
    power = ":".join(percent(counts, who, "effects") for who in ("found", "peer"))
    return f"**{rates}** {power}" if is_over else f"{rates} {power}"


def table(header, rows):
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:], ""])


def pooled_rows(tallies, over):
    for form in dict.fromkeys(form for form, _ in tallies):
        keys = ((form, kind) for kind in KINDS)
        entries = (
            entry(cells.total(tallies[key].values()), key in over) if key in tallies else ""
            for key in keys
        )
        yield [str(form), *entries]
    columns = [
        cells.total(each for key in tallies if key[1] == kind for each in tallies[key].values())
        for kind in KINDS
    ]
    for label, part, whole in FOOTER:
        yield [f"*{label}*", *(percent(each, part, whole, 1) for each in columns)]


def retrial_row(suspect, is_over, counts):
    studies, level = counts[f"{suspect.rate} studies"], cells.LEVEL[suspect.rate]
    figures = f"{counts[suspect.rate] / studies:.3f}", f"{level:.3f}", str(studies)
    return [str(suspect), suspect.rate, *figures, "over" if is_over else "not clearly over"]


def census(tallies, reasons):
    every = [counts for group in tallies.values() for counts in group.values()]
    tests = {method for group in tallies.values() for method in group}
    return (
        f"{len(tests):,} tests, {len(every):,} cells and {cells.total(every)['studies']:,} first "
        f"studies; {len(reasons):,} cells left out."
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("patterns", nargs="*", help="regular expressions that a cell's name must all match")
    add("--studies", type=int, default=3, help="of a cell at first, for each rate (default: 3)")
    add(
        "--save", type=Path, help="a file to add tallies to, and resume from until the code changes"
    )
    add("--cells", action="store_true", help="also print each cell, or why it is left out")
    options = parser.parse_args(arguments)

    ledger = cells.Ledger(options.save)
    tallies, reasons = run(ledger, options.patterns, options.studies)
    suspects = [
        each for (_, kind), group in tallies.items() for each in cells.suspects(group, kind)
    ]
    retrials = [
        (each, *cells.retried(ledger, each, options.studies, len(suspects))) for each in suspects
    ]
    over = {(each.methods[0].form, each.kind) for each, is_over, _ in retrials if is_over}
    print(table(HEADER, pooled_rows(tallies, over)))
    header = ["Suspected", "Rate", "Measured", "Level", "Fresh studies", "Verdict"]
    print(table(header, (retrial_row(*each) for each in retrials)))
    if options.cells:
        rows = [
            [f"{method}; {kind.name}", entry(counts), f"{counts['checked']} of {counts['studies']}"]
            for (_, kind), group in tallies.items()
            for method, counts in group.items()
        ]
        print(table(["Cell", "Figures", "Drew a check"], rows))
        print(table(["Left out", "Reason"], reasons.items()))
    print(census(tallies, reasons))
    return int(bool(over))


if __name__ == "__main__":
    sys.exit(main())
