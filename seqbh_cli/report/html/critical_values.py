"""A plan's tables of critical values."""

import math
from collections.abc import Iterator

from seqbh_cli.core.designing.design import Design, group_by
from seqbh_cli.report.html.markup import Content, shortened, table, tag
from seqbh_cli.report.plots.content.ladder import LETTERS, Ladder
from seqbh_cli.report.plots.content.scale import number, statistic_name
from seqbh_cli.report.text import counted, some

TABLES_SHOWN, LEVELS_SHOWN, LOOKS_SHOWN, COLUMNS = 12, 40, 40, 10


def critical_values(design: Design) -> Content:
    """Streams of one group differ in their values if their overshoots do."""
    sets = [
        (group, group.streams[alike])
        for group in design.groups
        for alike in group_by(design.shift[group.streams].tolist())
    ]
    looks = LOOKS_SHOWN if design.settings.looks else COLUMNS
    shown = (
        Ladder.of(design, group, looks)._replace(streams=streams)
        for group, streams in sets[:TABLES_SHOWN]
    )
    left_out = f"Shown are {TABLES_SHOWN} of {len(sets):,} tables; the design file has them all."
    return [tag("p", left_out) if len(sets) > TABLES_SHOWN else "", map(_tables, shown)]


def _tables(ladder: Ladder) -> Content:
    design, streams = ladder.design, ladder.streams
    who = counted(len(streams), "stream")
    if design.names and len(streams) < len(design):
        who = some([design.names[each] for each in streams.tolist()], 3)
    levels = ladder.levels(LEVELS_SHOWN).tolist()
    sides = [[side] for side in ladder.sides] if ladder.moves else [ladder.sides]
    cuts = (slice(start, start + COLUMNS) for start in range(0, len(ladder.looks), COLUMNS))
    parts = [ladder._replace(looks=ladder.looks[cut], sizes=ladder.sizes[cut]) for cut in cuts]
    tables = (_table(part, each, levels, ladder.moves) for each in sides for part in parts)
    return [
        tag("h3", shortened(f"{who}: {ladder.tested}", 400)),
        tag("p.note", " ".join(_notes(ladder, len(levels)))),
        tag("div.abreast", tables),
    ]


def _table(ladder: Ladder, sides: list[int], levels: list[int], by_size: bool) -> Content:
    titles = [
        f"{LETTERS[side]}ₛ" + f" at {number(size, 6)}" * by_size
        for side in sides
        for size in ladder.sizes.tolist()
    ]
    rows = (
        [
            f"{level:,}",
            *(
                number(value, 5) if math.isfinite(value) else "never"
                for side in sides
                for value in ladder.by_size(side, level).tolist()
            ),
        ]
        for level in levels
    )
    return table(["Level s", *titles], rows)


def _notes(ladder: Ladder, levels: int) -> Iterator[str]:
    settings, values = ladder.design.settings, ladder.group.table
    pens = "; ".join(ladder.pen(side).label for side in ladder.sides)
    yield f"{statistic_name(ladder.group)}. {pens}."
    if values.spends:
        yield (
            f"An illustration only, at {counted(len(ladder.looks), 'equal look')}: the values in "
            "force are found at the sizes that the data reach."
        )
    elif not ladder.moves:
        yield "The values are the same at every look."
    elif settings.looks and not values.constant:
        yield "A column is a look, headed by its size."
        if len(ladder.looks) < len(settings.looks):
            yield f"Shown are {len(ladder.looks)} of {len(settings.looks):,} looks."
    else:
        yield "The values change with size, and the columns are some of the sizes."
    if levels < settings.K:
        yield f"Shown are {levels} of {settings.K:,} levels."
