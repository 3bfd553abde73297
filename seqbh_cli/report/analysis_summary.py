"""What a replay decided, and what that took."""

import numpy as np

from seqbh_cli.core.errors import Notices
from seqbh_cli.core.replaying.analysis import Analysis
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT, UNDECIDED
from seqbh_cli.report.text import counted, figure


def summarise(analysis: Analysis, notices: Notices) -> None:
    replay, screen = analysis.replay, analysis.screen
    design = replay.design
    counts = np.bincount(replay.ledger.decision[: len(design)], minlength=4)
    outcomes = [f"{counts[REJECT]:,} rejected", f"{counts[ACCEPT]:,} accepted"]
    for kind, words in (CONTINUE, "to continue"), (UNDECIDED, "undecided"):
        outcomes += [f"{counts[kind]:,} {words}"] if counts[kind] else []
    stages = counted(len(replay.ledger.stage_times), "stage")
    notices.note(f"Of {counted(len(design), 'stream')}: {', '.join(outcomes)} ({stages}).")
    used = float(replay.tally.size.sum())
    families = [cohort.statistic.family for cohort in design.cohorts]
    unit = "units of size" if analysis.screen.has_sizes else "observations"
    if any(family.name == "z" for family in families):
        notices.note(f"Used a total information of {figure(used, 6)}.")
    elif screen.offered - used > 1e-9 * used:
        notices.note(
            f"Used {figure(used, 6)} of {figure(screen.offered, 6)} {unit}; the rest came after "
            "a stream had stopped."
        )
    else:
        notices.note(f"Used all {figure(used, 6)} {unit}.")
    if screen.missing:
        notices.note(f"Skipped {counted(screen.missing, 'row')} with a missing value.")
    if waiting := int((replay.full & replay.ledger.active).sum()):
        notices.note(
            f"Of those to continue, {waiting:,} reached `max_n` and can stop sampling; the other "
            "streams may yet decide them."
        )
    if counts[UNDECIDED] and design.settings.rejective:
        notices.note("Undecided streams were never tested, so they are not accepted.")
    elif counts[UNDECIDED]:
        notices.note("Undecided streams are not accepted, since that would void the FNR guarantee.")
