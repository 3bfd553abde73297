"""A plan's tables of critical values."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.designing.design import Design, group_by
from seqbh_cli.core.standings import UPPER
from seqbh_cli.core.statistic import Mixture, SignedRoot
from seqbh_cli.report.charts.ladder import Ladder
from seqbh_cli.report.charts.scale import statistic_name
from seqbh_cli.report.design.summary import LETTERS
from seqbh_cli.report.html.design import who
from seqbh_cli.report.html.markup import Content, table, tag
from seqbh_cli.wording import counted, number

TABLES_SHOWN, LEVELS_SHOWN, LOOKS_SHOWN, COLUMNS, NAMES_SHOWN = 12, 40, 40, 8, 12


def distinct_ladders(design: Design) -> list[Ladder]:
    """Streams of one group differ if their overshoots do, and those of several may be alike."""
    first: dict[Hashable, Ladder] = {}
    members: dict[Hashable, list[Ints]] = defaultdict(list)
    for group in design.groups:
        whole = Ladder.of(design, group, LOOKS_SHOWN if group.settings.looks else COLUMNS)
        levels = whole.levels(LEVELS_SHOWN).tolist()
        values = np.array([whole.by_size(side, at) for side in whole.sides for at in levels])
        form = statistic_name(group), _tails(whole), whole.sizes.tobytes(), values.tobytes()
        for alike in group_by(design.shift[group.streams].tolist()):
            streams = group.streams[alike]
            key = form, design.shift[streams[0]]
            first.setdefault(key, whole._replace(streams=streams))
            members[key].append(streams)
    return [each._replace(streams=np.concatenate(members[key])) for key, each in first.items()]


def thresholds(ladders: list[Ladder]) -> Content:
    """The strictest and the mildest values, which are all that a committee needs."""
    settings = ladders[0].design.settings
    easing = (
        " Each decision eases the values for the other streams, from those of the first to those "
        "that the last would need."
    )
    nominal = (
        " A nominal p is the normal tail beyond the value. In a small sample, the test's own "
        "p-value differs a little from it."
    )
    return [
        tag(
            "p",
            "A stream is decided when its statistic reaches a critical value.",
            easing * (settings.K > 1),
            nominal * any(map(_tails, ladders)),
        ),
        _each(ladders, _extremes),
    ]


def critical_values(ladders: list[Ladder]) -> Content:
    return _each(ladders, _all_levels)


def _each(ladders: list[Ladder], content: Callable[[Ladder], Content]) -> Content:
    left_out = f"Shown are {TABLES_SHOWN} of {len(ladders):,} tables; the design file has them all."
    return [
        tag("p", left_out) if len(ladders) > TABLES_SHOWN else "",
        (
            [tag("h3", who(each.design, np.sort(each.streams), NAMES_SHOWN)), content(each)]
            for each in ladders[:TABLES_SHOWN]
        ),
    ]


def _tails(ladder: Ladder) -> int:
    """Of its nominal p-values; 0 if its statistic is no z, or is the length of a vector."""
    test = ladder.group.statistic
    is_z = test.scale == "z" and not (ladder.group.hypotheses[0].value_cov and test.two_sided)
    return is_z * (1 + test.two_sided)


def _value(value: float, digits: int) -> str:
    return number(value, digits) if math.isfinite(value) else "never"


def _extremes(ladder: Ladder) -> Content:
    settings, tails, sizes = ladder.group.settings, _tails(ladder), ladder.sizes.tolist()
    columns: dict[str, list[str]] = {}
    if ladder.moves:
        planned = settings.looks and not ladder.group.table.constant
        columns["Look"] = [f"{each:,}" if planned else "" for each in ladder.looks.tolist()]
        columns["Size"] = [number(each, 6) for each in sizes]
        columns["Information"] = [f"{each / (settings.max_n or 1):.0%}" for each in sizes]
    for side in ladder.sides:
        for level, which in [(1, "first"), (settings.K, "last")] if settings.K > 1 else [(1, "")]:
            title = f"{which} {'finding' if side == UPPER else 'stop for no effect'}".strip()
            values = ladder.by_size(side, level).tolist()
            columns[title.capitalize()] = [_value(each, 4) for each in values]
            if tails and side == UPPER:
                name = f"Nominal p, {('one', 'two')[tails - 1]}-sided" + f", {which}" * bool(which)
                p_values = (min(tails * math.erfc(z / math.sqrt(2)) / 2, 1) for z in values)
                columns[name] = [number(each, 3) if each else "" for each in p_values]
    rows = zip(*columns.values(), strict=True)
    notes = list(_about_looks(ladder))
    if not settings.rejective and isinstance(ladder.group.statistic, SignedRoot | Mixture):
        notes.append("To stop for no effect, the statistic is measured from the planned effect.")
    return [table(list(columns), rows), tag("p.note", " ".join(notes))]


def _all_levels(ladder: Ladder) -> Content:
    levels, K = ladder.levels(LEVELS_SHOWN).tolist(), ladder.design.settings.K
    sides = [[side] for side in ladder.sides] if ladder.moves else [ladder.sides]
    cuts = (slice(start, start + COLUMNS) for start in range(0, len(ladder.looks), COLUMNS))
    parts = [ladder._replace(looks=ladder.looks[cut], sizes=ladder.sizes[cut]) for cut in cuts]
    tables = (_table(part, each, levels, ladder.moves) for each in sides for part in parts)
    pens = "; ".join(ladder.pen(side).label for side in ladder.sides)
    notes = [f"{statistic_name(ladder.group)}. {pens}.", *_about_looks(ladder)]
    notes += [f"Shown are {len(levels)} of {K:,} levels."] * (len(levels) < K)
    return [tag("p.note", " ".join(notes)), tag("div.abreast", tables)]


def _table(ladder: Ladder, sides: list[int], levels: list[int], by_size: bool) -> Content:
    titles = [
        f"{LETTERS[side]}ₛ" + f" at {number(size, 6)}" * by_size
        for side in sides
        for size in ladder.sizes.tolist()
    ]
    rows = (
        [f"{level:,}", *(_value(x, 5) for side in sides for x in ladder.by_size(side, level))]
        for level in levels
    )
    return table(["Level s", *titles], rows)


def _about_looks(ladder: Ladder) -> Iterator[str]:
    looks, values = ladder.group.settings.looks, ladder.group.table
    if values.spends:
        yield (
            f"An illustration only, at {counted(len(ladder.looks), 'equal look')}: the values in "
            "force are found at the sizes that the data reach."
        )
    elif not ladder.moves:
        yield "The values are the same at every look."
    elif not looks or values.constant:
        yield "The values change with size, and these are some of the sizes."
    elif len(ladder.looks) < len(looks):
        yield f"Shown are {len(ladder.looks)} of {len(looks):,} looks."
