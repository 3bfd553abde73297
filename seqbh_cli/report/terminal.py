"""Results as tables for a terminal."""

import io
import shutil
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from seqbh_cli.core.sheet import Sheet
from seqbh_cli.report.text import counted, figure, harmless, moment

ROWS_SHOWN = 60  # unless a table was asked for by name
NAME_ROOM = 20  # below this, optional columns give way and then names fold
UNBOUNDED = 10_000
_STYLES = {"reject": "bold magenta", "accept": "cyan", "undecided": "yellow"}
_INTEREST = {"reject": 0, "undecided": 1, "continue": 2, "accept": 3}
_LIVE_LINE = "{:<21} {:<9} {:>10} {:>10} {:>9} {:>9} {:>5}\n"
Row = dict[str, Any]


class Column(NamedTuple):
    title: str
    show: Callable[[Row], str]
    is_text: bool = False
    optional: bool = False


def _cell(name: str, show: Callable[[Any], str] = figure, title: str = "", **kind: bool) -> Column:
    return Column(title or name, lambda row: "" if row[name] is None else show(row[name]), **kind)


def _with_se(name: str, title: str, places: int) -> Column:
    def show(row: Row) -> str:
        if row[name] is None:
            return ""
        se = row[f"{name}_se"]
        return f"{row[name]:,.{places}f}" + ("" if se is None else f" ({se:.{places}f})")

    return Column(f"{title} (SE)", show)


_rate, _percent = "{:.4f}".format, "{:.1%}".format
_STREAM = _cell("stream", harmless, is_text=True)
_DECISION = _cell("decision", str, is_text=True)
_DECISIONS = [
    *(_STREAM, _DECISION, _cell("stop_time", moment), _cell("n_obs", lambda n: figure(n, 6))),
    *(_cell("statistic"), _cell("boundary"), _cell("stage", optional=True)),
    _cell("estimate_unadjusted", title="estimate*", optional=True),
]
_K0 = _cell("K0")
_ERRORS = [
    *(_K0, _with_se("fdr", "FDR", 4), _cell("fdr_bound", _rate, "bound")),
    *(_with_se("fnr", "FNR", 4), _cell("fnr_bound", _rate, "bound"), _with_se("en", "EN", 1)),
]
_PLANNING = [
    *(_K0, _cell("power", _percent), _cell("undecided", _percent)),
    _cell("duration_median", title="last decision: median"),
    _cell("duration_p90", title="90th percentile"),
]
_FIXED = [
    *(_K0, _cell("fixed_n", title="fixed BH: n a stream"), _cell("fixed_fdr", _rate, "FDR")),
    *(_cell("fixed_fnr", _rate, "FNR"), _cell("savings", _percent)),
]
_STREAMS = [
    *(_K0, _STREAM, _cell("truth"), _cell("p_reject", _percent, "rejected")),
    *(_cell("p_accept", _percent, "accepted"), _with_se("stream_en", "size", 1)),
]


class Page:
    """Tables laid out for standard output's terminal, or at full width for a file."""

    def __init__(self, *, on_terminal: bool, whole: bool) -> None:
        self._text = io.StringIO()
        width = shutil.get_terminal_size().columns if on_terminal else UNBOUNDED
        self._console = Console(file=self._text, width=width, force_terminal=on_terminal)
        self._whole = whole

    def decisions(self, sheet: Sheet) -> str:
        rows = list(sheet.rows())
        shown = self._shortened(rows)
        titles = self._table(_DECISIONS, shown)
        if "estimate*" in titles:
            self._remark("* not adjusted for stopping")
        elif any(row["estimate_unadjusted"] is not None for row in shown):
            self._remark("A wider terminal, or --format csv, shows the estimates too.")
        if len(shown) < len(rows):
            hidden = Counter(row["decision"] for row in rows)
            hidden -= Counter(row["decision"] for row in shown)
            self._more(", ".join(f"{count:,} {decision}" for decision, count in hidden.items()))
        return self._text.getvalue()

    def live(self, sheet: Sheet, *, titles: bool) -> str:
        """Decisions in columns of fixed width, since they cannot wait for each other."""
        columns = _DECISIONS[:-1]
        lines = [[each.title for each in columns]] * titles
        lines += [[each.show(row) for each in columns] for row in sheet.rows()]
        return "".join(_LIVE_LINE.format(*line) for line in lines)

    def simulation(self, scenarios: Sheet, streams: Sheet | None) -> str:
        rows = list(scenarios.rows())
        self._table(_ERRORS, rows)
        self._table(_PLANNING, rows)
        if "fixed_n" in scenarios.columns:
            self._table(_FIXED, rows)
        if streams is not None:
            rows = list(streams.rows())
            most = None if self._whole else 2 * ROWS_SHOWN
            self._table(_STREAMS, rows[:most])
            if most and len(rows) > most:
                self._more(counted(len(rows) - most, "row"))
        return self._text.getvalue()

    def _shortened(self, rows: list[Row]) -> list[Row]:
        """Of many streams, the earliest of each decision, with most room for rejections."""
        if self._whole or len(rows) <= ROWS_SHOWN:
            return rows
        kinds: dict[str, list[Row]] = {}
        for row in sorted(rows, key=lambda row: (_INTEREST[row["decision"]], row["stage"] or 0)):
            kinds.setdefault(row["decision"], []).append(row)
        first, *others = kinds.values()
        return first[: ROWS_SHOWN // 2] + [row for kind in others for row in kind[:5]]

    def _table(self, columns: Sequence[Column], rows: list[Row]) -> list[str]:
        cells = {column: [column.show(row) for row in rows] for column in columns}
        widths = {each: max(map(cell_len, [each.title, *cells[each]])) + 2 for each in columns}
        if _STREAM in widths:
            widths[_STREAM] = min(widths[_STREAM], NAME_ROOM)
        for column in reversed(columns):
            crowded = sum(widths[each] for each in cells) - 2 > self._console.width
            if column.optional and (crowded or not any(cells[column])):
                del cells[column]
        roomy = sum(widths[each] for each in cells) - 2 <= self._console.width
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
        for column in cells:
            table.add_column(
                column.title,
                justify="left" if column.is_text else "right",
                overflow="fold",
                no_wrap=roomy and column is not _STREAM,
            )
        for texts in zip(*cells.values(), strict=True):
            styles = (
                _STYLES.get(text, "") if each is _DECISION else ""
                for each, text in zip(cells, texts, strict=True)
            )
            table.add_row(*map(Text, texts, styles))
        if self._text.tell():
            self._console.print()
        self._console.print(table)
        return [column.title for column in cells]

    def _more(self, what: str) -> None:
        self._remark(f"Not shown: {what}. For all, use --format table, a pipe or -o FILE.")

    def _remark(self, text: str) -> None:
        self._console.print(Text(text, "dim"))
