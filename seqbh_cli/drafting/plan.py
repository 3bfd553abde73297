"""From a table's shape to the keys of its study file."""

import re
from collections.abc import Sequence

import numpy as np

from seqbh_cli.core.errors import DataError
from seqbh_cli.drafting import names
from seqbh_cli.drafting.arms import MOST_ARMS, control_of, stray_labels
from seqbh_cli.drafting.contents import Column
from seqbh_cli.drafting.document import Draft, Key, asked, choices, offered, quoted
from seqbh_cli.drafting.metrics import Tests
from seqbh_cli.drafting.shape import Shape
from seqbh_cli.drafting.units import Units, units_of
from seqbh_cli.files.columns.guards import RATE
from seqbh_cli.files.columns.layout import arm_key
from seqbh_cli.files.sources.spelling import Context, Spelling
from seqbh_cli.files.sources.table import Table

_MARKED = re.compile(r"[-(]?[$€£¥₹] ?-?[\d.,]+\)?|-?[\d.,]+(\s?[$€£%]|\s[^\d\s]{1,7}|m?s|[km]g)")
_SURE_RISES = 7  # of a size, which seldom come in a row by chance
_LISTED_EVENTS = 20  # near which a listing's boundary is most sensitive


def draft_of(shape: Shape, tables: Sequence[Table], opening: list[Key], context: Context) -> Draft:
    """`opening` has the keys that the user's own command gave."""
    _require_streams(shape)
    units = units_of(shape, tables, context.missing)
    tests = Tests(shape, units.is_paired, units.combines_rows)
    shared, streams = tests.of_long_table() if shape.is_long else ([], tests.of_columns())
    running = _running_totals(shape)
    layout = [*_values(shape), *running, *_time(shape), *units.keys, *_rows(shape)]
    layout += _segments(shape)
    sample = shape.sample
    if not shape.has_periods and shape.is_grouped and shape.time and len(tables) > 1:
        context.warn(
            "A stream has several rows at one time, and the files are pooled. If each file is an "
            "arm, give the rows a column that says so."
        )
    # A group's rate only repeats its counts.
    wanted = [c for c in sample.columns if not (shape.is_grouped and c.mentions(RATE))]
    if marked := [column.name for column in wanted if _has_marked_numbers(column)]:
        context.warn(
            f"The numbers of {choices(marked, 'and')} have a currency or a unit in their cells, "
            "and so count as text. To have them tested, remove it and draft again."
        )
    doubts = []
    if shape.doubtful and not shape.is_long:
        why = (
            f"The names do not show whether these are outcomes: "
            f"{', '.join(quoted(column.name) for column in shape.doubtful)}. Below, delete the "
            'table of each one that is not. A censored time takes family = "logrank" and an '
            "event-col in place of its keys. Then delete the next line."
        )
        doubts = [asked("streams", why)]
    sections = [
        _with_spelling(opening, shape, context.spelling),
        layout,
        _arms(shape, units),
        _procedure(shape, units, is_running=bool(running)),
        shared,
        doubts,
    ]
    used = {
        str(name).partition("=")[0] if key.name == "where" else name
        for keys in (*sections, *streams.values())
        for key in keys
        if key.state == "set" and key.name.endswith(("-col", "where"))
        for name in (key.value if isinstance(key.value, list) else [key.value])
    }
    left_out = {why: [n for n in each if n not in used] for why, each in shape.left_out.items()}
    if not (shape.is_grouped or shape.is_long):
        left_out["since no count is over it"] = [c.name for c in shape.sizes if c.name not in used]
    if shape.subject and shape.subject.name not in used:
        left_out["since each subject has one row"] = [shape.subject.name]
    is_sampled = bool(sample.weights.max() > 1)
    heading = [
        f"Drafted by seqbh init from {'a sample of the ' * is_sampled}{sample.total:,} rows, "
        "with no comparison of the arms' outcomes.",
        "Read it, and correct it before you see any result.",
    ]
    return Draft(heading, sections, streams, {why: n for why, n in left_out.items() if n})


def _has_marked_numbers(column: Column) -> bool:
    may_be_outcome = column.is_text and (
        column.levels > MOST_ARMS or column.mentions(names.OUTCOME)
    )
    return may_be_outcome and all(map(_MARKED.fullmatch, column.texts[:9].to_pylist()))


def _require_streams(shape: Shape) -> None:
    table = shape.sample.header.table.name
    if not (shape.values or shape.is_listing):
        raise DataError(
            f"{table} has no column that looks like an outcome: numbers, or yes and no. If the "
            "arms and the outcomes are in separate tables, join them first."
        )
    if shape.is_listing and not shape.arms:
        raise DataError(f"{table} seems to list events, but has no arms to compare. Add a column.")
    if shape.is_long and not shape.stream:
        raise DataError(f"{table} needs a column that names the stream, even if there is just one.")


def _one_of(key: str, columns: Sequence[Column], what: str, *others: str) -> Key:
    if len(columns) == 1 and not others:
        return Key(key, columns[0].name, what)
    found = [column.name for column in columns]
    return asked(key, f"{what}: {choices([*found, *others])}" if found else what)


def _values(shape: Shape) -> list[Key]:
    streams = [column.name for column in shape.stream]
    keys = [Key("stream-col", streams, "each is tested on its own")] * bool(streams)
    if shape.is_listing:
        return [Key("events", True, "a row is one event"), *keys]
    if not shape.is_long:
        keys.insert(0, Key("wide", True, "each table below tests a column"))
    elif shape.means:
        keys.append(_one_of("mean-col", shape.means, "a row summarises a group"))
        role = "sd" if shape.spreads["sd"] and not shape.spreads["variance"] else "variance"
        keys.append(_one_of(f"{role}-col", shape.spreads[role], "the group's spread, on n − 1"))
    elif not shape.values[0].is_dated:
        keys.append(_one_of("value-col", shape.values, "what is tested"))
    if shape.means or (shape.sizes and (shape.is_grouped or shape.is_long)):
        keys.append(_one_of("size-col", shape.sizes, "what a row weighs"))
    elif shape.lacks_size:
        keys.append(_one_of("size-col", shape.values, "what the value is out of", "none"))
    elif shape.sizes or _has_column(shape, r"size|trials|exposure|expected|total|population"):
        keys.append(Key("size-col", "none"))
    if shape.follow_ups == {} and _has_column(shape, f"(\\w+_)?({names.EVENT})(_\\w+)?"):
        keys.append(Key("event-col", "none", "no value is a censored time"))
    return keys


def _segments(shape: Shape) -> list[Key]:
    if shape.stream or shape.is_long or shape.is_grouped:
        return []
    unused = shape.left_out.get("as text or dates", [])
    labels = [c for c in shape.sample.columns if c.name in unused and 1 < c.levels <= MOST_ARMS]
    traits = [column.name for column in labels if column.mentions(names.TRAIT)]
    return [offered("stream-col", [name], "to test within each segment") for name in traits[:1]]


def _has_column(shape: Shape, pattern: str) -> bool:
    """That is unused, and that the analysis would take up or ask about."""
    return any(column.is_called(pattern) for column in shape.unused)


def _running_totals(shape: Shape) -> list[Key]:
    """Sizes that keep rising in each stream and arm, beside sums that do not fall."""
    if shape.subject or shape.is_listing or shape.follow_ups or not shape.time:
        return []
    groups, order = shape.sample.groups(*shape.stream, shape.arm), shape.time.as_times()
    rows = np.lexsort((order, groups))
    within = (np.diff(groups[rows]) == 0) & (np.diff(order[rows]) > 0)
    sums = [] if shape.means else shape.values
    steps = [np.diff(column.numbers[rows])[within] for column in (*shape.sizes[:1], *sums)]
    if not steps:
        return []
    rises, falls = int((steps[0] > 0).sum()), [int((each < 0).sum()) for each in steps]
    is_named = any(column.mentions(names.RUNNING) for column in (*shape.sizes, *shape.values))
    if not is_named and (rises <= within.sum() / 2 or max(falls) > rises / 20):
        return []
    why = "each row covers everything so far"
    if not is_named and (np.bincount(groups).max() <= _SURE_RISES or not shape.size):
        return [asked("cumulative", f"true if {why}, and false if only its own period")]
    corrected = Key("revisions", "keep", 'a total that falls is a correction; or "error"')
    return [Key("cumulative", True, why), *[corrected] * any(falls)]


def _time(shape: Shape) -> list[Key]:
    if not shape.time:
        return [Key("time-col", "none", "no column says when a row came")]
    if len(shape.times) > 1 and any(column.words == "year" for column in shape.times):
        parts = choices([column.name for column in shape.times], "and")
        why = f"The time is split among {parts}. Join them in one column, as in "
        return [asked("time-col", f"{why}2025-W03 or 2025-01, and draft again.")]
    what = "when the subject entered" if shape.follow_ups else "when the row came"
    # The date of an outcome would put the subjects in an order that depends on it.
    is_entry = any(map(shape.time.is_called, (*names.ENTRIES, *names.NOW, names.CLOCKS)))
    is_date = shape.time.is_dated or shape.time.is_called(names.STAMP)
    is_entry &= not (is_date and shape.time.mentions(names.OUTCOME))
    is_sure = shape.is_grouped or shape.is_listing or is_entry
    return [_one_of("time-col", shape.times, what, *["none"] * (not is_sure))]


def _rows(shape: Shape) -> list[Key]:
    """ADaM flags the rows that an analysis takes."""
    flags = ("trtemfl", "saffl") if shape.is_listing else ("ittfl", "anl01fl")
    found = [c for c in shape.sample.columns if c.words in flags and "Y" in c.labels]
    where = [f"{column.name}=Y" for column in found]
    for visit in shape.visits:
        why = f"keep one visit: {choices(visit.labels)}"
        return [asked("where", why, [*where, f"{visit.name}=..."])]
    return [Key("where", where, "the rows that are flagged for analysis")] * bool(where)


def _with_spelling(given: list[Key], shape: Shape, spelling: Spelling) -> list[Key]:
    keys = list(given)
    read = [*shape.values, *shape.sizes, *shape.follow_ups.values()]
    if strays := sorted({word for column in read for word in column.strays}):
        which = choices([column.name for column in read if column.strays], "and")
        why = f"Words stand among the values of {which}. Say so if they mean that one is missing."
        keys = [key for key in keys if key.name != "missing"]
        keys.append(asked("missing", why, [*spelling.missing, *strays]))
    time = shape.time
    if time and time.is_dated and not spelling.date_format and len(time.date_orders) > 1:
        example = quoted(time.texts[0].as_py())
        keys.append(asked("date-format", f'for {example}, such as "%d/%m/%Y" or "%m/%d/%Y"'))
    return keys


def _arms(shape: Shape, units: Units) -> list[Key]:
    if shape.suffixes:
        key = Key("arm-suffixes", ",".join(shape.suffixes), "side by side, the control first")
        return [key._replace(state="open") if shape.suffixes[0][1:].lower() == "a" else key]
    if not (arm := shape.arm):
        return [Key("arm-col", "none", "one arm, against null; two may stand as x_c and x_t")]
    others = ["none"] * (not shape.arms_are_named)
    keys = [_one_of("arm-col", shape.arms, "what was assigned", *others)]
    labels = sorted({arm_key(label): label for label in arm.labels}.values())
    each = Key("each-treatment", True, "against the control; or list some as treatment = [...]")
    if keys[0].state == "open":
        found = "; ".join(f"{choices(sorted(c.labels))} in {quoted(c.name)}" for c in shape.arms)
        keys.append(asked("control", f"its label: {found}"))
        if any(column.levels > 2 for column in shape.arms):
            is_sure = all(column.levels > 2 for column in shape.arms)
            keys.append(each if is_sure else offered(each.name, True, "if there are over two arms"))
    else:
        control = control_of(arm)
        keys.append(Key("control", control) if control else asked("control", choices(labels)))
        strays = [] if shape.is_listing else stray_labels(arm)  # a listing's rows are outcomes
        if strays := [label for label in strays if arm_key(label) != arm_key(control or "")]:
            why = f"few rows have {choices(strays)}; correct them, or list the real treatments"
            keys.append(asked("treatment", why))
        else:
            keys += [each] * (len(labels) > 2)
    if shape.is_listing:
        why = "all the subjects or exposure of each arm, which a listing does not show"
        return [*keys, asked("arm-size", why, [f"{label}=..." for label in labels])]
    if not (units.is_paired or shape.is_grouped):
        why = "the planned allocation, control first, to have it checked"
        keys.append(offered("split", ":".join("1" * max(len(labels), 2)), why))
        keys.append(offered("aa-tests", 200, "repeat the analysis on relabelled arms, as a check"))
    return keys


def _procedure(shape: Shape, units: Units, is_running: bool) -> list[Key]:
    if "alt" in shape.stated:
        why = 'the data state their own hypotheses; "rejective" stops only to reject'
        return [Key("procedure", "sequential", why)]
    keys = [Key("procedure", "rejective", 'stops only to reject; "sequential" needs an alt')]
    if shape.has_expected_counts and not shape.arms:
        keys.append(Key("direction", "greater", 'an excess; or "two-sided", or "less"'))
    elif "direction" not in shape.stated:
        keys.append(Key("direction", "two-sided", 'or "greater", or "less"'))
    if shape.time:
        why = "may be run at any time, and is most sensitive near this size"
        size = "..." if shape.lacks_size else _usual_size(shape, units, is_running)
        keys.append(Key("boundary", f"anytime:{size}", why, "open" if shape.lacks_size else "set"))
    else:
        why = 'serves one run only; if more rows will come, give boundary = "anytime:N"'
        keys.append(Key("looks", "final", why))
    if shape.is_listing:
        why = "the most terms that there may ever be, times the number of treatments"
        keys.append(asked("K", why))
    return [
        *keys,
        offered("dependence", "arbitrary", "proves the FDR for any dependence, at a cost in power"),
        offered("error-rate", "fwer", "limits the chance of any wrong rejection"),
    ]


def _usual_size(shape: Shape, units: Units, is_running: bool) -> int:
    """Of a stream so far, to two digits. Events are outcomes, so their number is not used."""
    if shape.is_listing:
        return _LISTED_EVENTS
    sample = shape.sample
    cells = sample.groups(*shape.stream, shape.arm)
    is_weighed = shape.is_grouped or shape.is_long
    sizes = np.nan_to_num(shape.size.numbers) if shape.size and is_weighed else 1.0
    if is_running:
        each_arm = np.zeros(cells.max() + 1)
        np.maximum.at(each_arm, cells, sizes)
    else:
        each_arm = np.bincount(cells, sizes * sample.weights) / units.rows
    size = float(np.median(each_arm)) * (2 if shape.arms and not units.is_paired else 1)
    size /= 2 if len(shape.follow_ups) == len(shape.values) else 1
    return max(int(float(f"{min(size, 1e12):.2g}")), 10)
