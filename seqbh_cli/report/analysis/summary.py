"""What a replay decided, what that took, and how far it can be trusted."""

from collections.abc import Callable

import numpy as np

from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.vocabulary import ACCEPT, CONTINUE, REJECT, UNDECIDED
from seqbh_cli.report.analysis.aa_tests import aa_sentences
from seqbh_cli.report.analysis.findings import Findings
from seqbh_cli.report.analysis.forecast import forecast_sentences
from seqbh_cli.report.design.guarantee import UNGUARANTEED, Claim, claim
from seqbh_cli.wording import counted, figure


def claim_of(result: Result) -> Claim | None:
    """If the data fit the model."""
    usage = result.usage
    return claim(
        result.design,
        in_step=usage.in_step,
        shares_controls=usage.shares_controls,
        revised=usage.revised_subjects or bool(usage.revisions),
    )


def bound_in_force(result: Result) -> float:
    """The guarantee's first figure. With no effect anywhere, it bounds any rejection's chance."""
    best = claim_of(result)
    return min(best.bounds.false_rejection, 1.0) if best else result.design.settings.alpha


def guarantee_of(result: Result, worded: Callable[[Claim], list[str]] = Claim.in_full) -> list[str]:
    """For data that have been checked against the model."""
    if result.findings:
        failed = ", ".join(finding.check for finding in result.findings)
        return [
            f"No error rate is guaranteed: the data fail the model checks ({failed}). Mend that "
            "before relying on these decisions."
        ]
    usage, unchecked = result.usage, " and ".join(result.checks_short_of_rows)
    best, is_brief = claim_of(result), worded is Claim.in_brief
    lines = worded(best) if best else [UNGUARANTEED]
    if usage.look_at and any(table.spends for table in result.design.tables):
        lines.append("It holds only if `look_at` lists every look so far, the earlier ones too.")
    if usage.timing.counted_whole and not result.design.settings.finished:
        why = (
            ": with no times of entry, or times that only number the rows, each row counts whole "
            "in its turn"
        )
        lines.append(
            f"It holds only if no follow-up grows in a later run{'' if is_brief else why}."
        )
    if unchecked:
        why = "Could not check" if is_brief else "The rows are too few or too alike to check for"
        lines.append(f"{why} {unchecked}.")
    return lines


def brief_summary(result: Result) -> list[str]:
    """With the line on the design, at most 70 words for a plain run."""
    counts = " ".join([f"{Findings(result).tally()}.", *_set_aside(result)])
    *lines, last = [counts, *guarantee_of(result, Claim.in_brief), *_what_next(result)]
    asked_for = aa_sentences(result) + forecast_sentences(result)
    return [*lines, f"{last} `explain=STREAM` says more.", *asked_for]


def full_summary(result: Result) -> list[str]:
    return (
        guarantee_of(result) + summary(result) + aa_sentences(result) + forecast_sentences(result)
    )


def summary(result: Result) -> list[str]:
    """In the words of the `decision` column."""
    design, usage = result.design, result.usage
    counts = np.bincount(result.outcomes.decision, minlength=4)
    outcomes = [f"{counts[REJECT]:,} rejected", f"{counts[ACCEPT]:,} accepted"]
    for kind, words in (CONTINUE, "to continue"), (UNDECIDED, "undecided"):
        outcomes += [f"{counts[kind]:,} {words}"] if counts[kind] else []
    lines = [f"Of {counted(len(design), 'stream')}: {', '.join(outcomes)}."]
    if absent := design.settings.K - len(design):
        lines.append(f"K allows for {absent:,} more, which have no data.")
    families = [group.family for group in design.groups]
    is_exposure = usage.has_sizes and not all(each.support.whole_sizes for each in families)
    used, unit = float(usage.size.sum()), "units of size" if is_exposure else "observations"
    if all(each.support.sizes_are_events for each in families):
        unit = "events"
    if all(each.is_paired for each in families):
        unit = "pairs"
    if any(group.family.support.sizes_are_information for group in design.groups):
        lines.append(f"Used a total information of {figure(used, 6)}.")
    elif usage.offered - used > 1e-9 * used:
        lines.append(
            f"Used {figure(used, 6)} of {figure(usage.offered, 6)} {unit}; the rest came after "
            "a stream had stopped."
        )
    else:
        lines.append(f"{'Read' if usage.one_armed else 'Used all'} {figure(used, 6)} {unit}.")
    lines = [" ".join(lines + _set_aside(result)), *_what_next(result)]
    if counts[UNDECIDED] and design.settings.rejective:
        lines.append("Undecided streams were never tested, so they are not accepted.")
    elif counts[UNDECIDED]:
        lines.append("Undecided streams are not accepted, since that would void the guarantee.")
    return lines


def _set_aside(result: Result) -> list[str]:
    """The rows that did not count as they stood."""
    usage, families = result.usage, [group.family for group in result.design.groups]
    lines = []
    if usage.missing:
        lines.append(f"Skipped {counted(usage.missing, 'row')} with a missing value.")
    if usage.one_armed:
        rows = counted(usage.one_armed, "row")
        lines.append(f"The test learns nothing from {rows} whose time or stratum has only one arm.")
    if usage.capped:
        lines.append(f"Capped {counted(usage.capped, 'value')}.")
    if usage.sums_subjects:
        lines.append("A subject with no row is not counted, so each needs one, if only of 0.")
    if usage.repeats:
        lines.append(f"Each subject counts once, which made {counted(usage.repeats, 'row')} fewer.")
    if (
        usage.waiting
        and usage.timing.followed
        and all("event" in each.support.reads for each in families)
    ):
        lines.append(f"Follow-up goes on past the latest look in {counted(usage.waiting, 'row')}.")
    elif usage.waiting:
        fate = "came after the last look" if result.ended else "must wait for a later look"
        lines.append(f"{counted(usage.waiting, 'row')} {fate}.")
    return lines


def _what_next(result: Result) -> list[str]:
    design, usage, lines = result.design, result.usage, []
    if waiting := int((result.full & (result.outcomes.decision == CONTINUE)).sum()):
        lines.append(
            f"Of those still open, {waiting:,} reached `max_n` and can stop sampling; the other "
            "streams may yet decide them."
        )
    has_end = design.settings.finished or any(plan.max_n for plan in design.plans)
    if usage.final and not has_end and design.settings.boundary is None and design.hypotheses:
        lines.append("If the table is finished and was never looked at, `looks=final` finds more.")
    return lines
