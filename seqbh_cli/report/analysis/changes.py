"""What is new since an earlier run, and what no longer stands."""

from collections.abc import Iterator

from seqbh_cli.core.replaying.results.previous import DECIDED, Cause, Change, Comparison, Stop
from seqbh_cli.wording import and_more, counted, some

CHANGES_SHOWN = 5
_LATE_ROWS = "rows up to that time were added, changed or removed, in those streams or in others"


def news(comparison: Comparison) -> str:
    parts = [
        f"{len(names):,} {done} ({some(names)})"
        for done, names in (("rejected", comparison.rejected), ("accepted", comparison.accepted))
        if names
    ]
    return f"New since the previous run: {' and '.join(parts) or 'no decision'}."


def change_warnings(comparison: Comparison) -> list[str]:
    changes = comparison.changes
    if comparison.cause is None:
        return list(_doubts(comparison))
    # A reversal matters more than another time for the same decision.
    first = sorted(changes, key=lambda each: bool(each.now and each.now[0] == each.before[0]))
    shown = "; ".join(map(_change, first[:CHANGES_SHOWN]))
    shown += and_more(len(changes), CHANGES_SHOWN, after=";")
    stand = "no longer stands as it was" if len(changes) == 1 else "no longer stand as they were"
    count = counted(len(changes), "earlier decision")
    return [f"{count} {stand}: {shown}. {_because(comparison.cause)}"]


def _doubts(comparison: Comparison) -> Iterator[str]:
    """Every decision stands, but the study is not simply the earlier one carried on."""
    if "look_at" in comparison.altered:
        yield (
            "`look_at` leaves out or moves a look of the previous run. List every look so far, or "
            "the level that those spent is spent again."
        )
    if others := [name for name in comparison.altered if name != "look_at"]:
        yield f"The design or the options differ from the previous run's ({', '.join(others)})."
    elif comparison.backdated and not comparison.altered:
        yield (
            f"The previous run had more data for {some(comparison.backdated)} than now "
            "decide them, so rows probably arrived late or were changed."
        )


def _change(change: Change) -> str:
    now = "absent" if change.now is None else _stop(change.now)
    return f"{change.stream!r:.80} was {_stop(change.before)}, and is now {now}"


def _stop(stop: Stop) -> str:
    return stop.decision + f" at {stop.time:.40}" * bool(stop.time and stop.decision in DECIDED)


def _because(cause: Cause) -> str:
    if cause.kind == "K":
        return (
            "K changed from {} to {}, which moves every critical value. Fix `K`, or use a saved "
            "design.".format(*cause.detail)
        )
    if cause.kind == "design":
        detail = f" ({', '.join(cause.detail)})" if cause.detail else ""
        return f"The design or the options changed{detail}."
    if cause.kind == "data":
        return f"The design is the same, so the data changed: {_LATE_ROWS}."
    return (
        f"The critical values seem the same, so the data probably changed: {_LATE_ROWS}. JSON "
        "results record the design, and would settle it."
    )
