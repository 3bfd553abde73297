"""Results as tables for a terminal."""

import io
import shutil
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rich.console import Console
from rich.text import Text

from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.report.analysis.findings import Findings
from seqbh_cli.report.design.guarantee import allowance
from seqbh_cli.report.text_grid import GAP, TextColumn, grid_lines, styled, width_of
from seqbh_cli.wording import confidence, counted, figure, harmless, listed, moment

ROWS_SHOWN, STRONGEST_SHOWN = 60, 40  # the second if there are more, and no table was asked for
FINDINGS_SAID = 5
NAME_ROOM = 20  # below this, optional columns give way and then names fold
UNBOUNDED = 10_000
_STYLES = {"reject": "bold cyan", "undecided": "yellow"}
_LIVE_LINE = "{:<21} {:<9} {:>10} {:>10} {:>9} {:>9} {:>5}\n"
Row = dict[str, Any]


class _Column(NamedTuple):
    title: str
    show: Callable[[Row], str]
    is_text: bool = False
    optional: bool = False  # left out if all its cells are empty


def _cell(name: str, show: Callable[[Any], str] = figure, title: str = "", **kind: bool) -> _Column:
    return _Column(title or name, lambda row: "" if row[name] is None else show(row[name]), **kind)


def _with_se(name: str, title: str, places: int) -> _Column:
    def show(row: Row) -> str:
        if row[name] is None:
            return ""
        se = row[f"{name}_se"]
        return f"{row[name]:,.{places}f}" + ("" if se is None else f" ({se:.{places}f})")

    return _Column(f"{title} (SE)", show)


def _interval(row: Row) -> str:
    if row["ci_level"] is None:
        return ""
    for digits in range(4, 13):  # enough to tell the ends apart
        low = "-∞" if row["ci_low"] is None else figure(row["ci_low"], digits)
        high = "∞" if row["ci_high"] is None else figure(row["ci_high"], digits)
        if low != high:
            break
    return f"{low} to {high}"


def _interval_note(rows: list[Row], one_look: bool) -> str:
    levels = confidence(row["ci_level"] for row in rows if row["ci_level"] is not None)
    return f"† {levels} confidence, {allowance(one_look=one_look)}"


def _has_later_data(result: Result, streams: Sequence[int]) -> bool:
    return bool(((result.outcomes.size > result.basis.size) & result.basis.taken)[streams].any())


_rate, _percent = "{:.4f}".format, "{:.1%}".format
_STREAM = _cell("stream", harmless, is_text=True)
_DECISION = _cell("decision", str, is_text=True)
_SIZE, _STAGE = _cell("n_obs", lambda n: figure(n, 6)), _cell("stage", optional=True)
_STATISTIC, _BOUNDARY = _cell("statistic"), _cell("boundary")
_LIVE = [_STREAM, _DECISION, _cell("stop_time", moment), _SIZE, _STATISTIC, _BOUNDARY, _STAGE]
_ESTIMATE = _cell("estimate_unadjusted", title="estimate*", optional=True)
_INTERVAL = _Column("interval†", _interval)
_CHECKS = _cell("checks", harmless, is_text=True)
_PREVIOUS = _cell("previous_decision", harmless, "previous", is_text=True)
_FORECAST = _cell("forecast_reject", "{:.0%}".format, "chance to reject")
_AA = _cell("aa_rate", "{:.1%}".format, "A/A rate")
# Each is shown if the output has a cell in this column.
_FINDINGS = {"ci_level": _INTERVAL, "checks": _CHECKS, "previous_decision": _PREVIOUS}
_FINDINGS |= {"forecast_reject": _FORECAST, "aa_rate": _AA}
# What gives way on a narrow terminal, first to last.
_SPARED = [_ESTIMATE, _STAGE]
_SPARED_FOR_FINDINGS = [
    *(_STAGE, _BOUNDARY, _STATISTIC, _SIZE),
    *(_AA, _PREVIOUS, _CHECKS, _ESTIMATE, _FORECAST, _INTERVAL),
]
_MISSED = {
    **{_ESTIMATE: "estimates", _INTERVAL: "intervals", _FORECAST: "forecasts"},
    **{_CHECKS: "failed checks", _PREVIOUS: "previous decisions", _AA: "A/A rates"},
}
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
_FAMILYWISE = [
    _K0,
    _with_se("fwer", "any false rejection", 4),
    _with_se("fwer2", "any false acceptance", 4),
]
_FIXED = [
    _cell("fixed_fdr", _rate, "FDR"),
    _cell("fixed_fnr", _rate, "FNR"),
    _cell("savings", _percent),
]
_STREAMS = [
    *(_K0, _STREAM, _cell("truth"), _cell("p_reject", _percent, "rejected")),
    *(_cell("p_accept", _percent, "accepted"), _with_se("stream_en", "size", 1)),
]


class TerminalPage:
    """Tables laid out for standard output's terminal, or at full width for a file."""

    def __init__(self, *, on_terminal: bool, whole: bool) -> None:
        self._text = io.StringIO()
        width = shutil.get_terminal_size().columns if on_terminal else UNBOUNDED
        self._console = Console(file=self._text, width=width, force_terminal=on_terminal)
        self._whole = whole

    def decisions(self, output: OutputTable, result: Result | None = None) -> str:
        """With the result, the findings lead, and only the strongest of many streams are shown."""
        chosen: Sequence[int] = range(len(output))
        if result is not None and not self._whole:
            found = Findings(result)
            self._lead_with(found)
            chosen = found.ranked[:STRONGEST_SHOWN].tolist() if len(output) > ROWS_SHOWN else chosen
        rows = list(zip(*output.columns.values(), strict=True))
        shown = [dict(zip(output.columns, rows[at], strict=True)) for at in chosen]
        findings = [
            each
            for name, each in _FINDINGS.items()
            if any(row.get(name) is not None for row in shown)
        ]
        columns = [*_LIVE, _ESTIMATE, *findings]
        kept = self._table(columns, shown, _SPARED_FOR_FINDINGS if findings else _SPARED)
        one_look = result is not None and result.design.settings.finished
        if _ESTIMATE in kept:
            self._remark(f"* not adjusted for {'selection' if one_look else 'stopping'}")
        if _INTERVAL in kept:
            self._remark(_interval_note(shown, one_look))
        missed = [
            name
            for each, name in _MISSED.items()
            if each in columns and each not in kept and any(map(each.show, shown))
        ]
        if missed:
            self._remark(f"A wider terminal, or --format csv, shows the {listed(missed)} too.")
        if _INTERVAL in kept and result is not None and _has_later_data(result, chosen):
            self._remark("An interval is as of its stream's look; the other figures run past it.")
        if len(shown) < len(output):
            self._remark(f"These are the {len(shown)} streams with the strongest evidence.")
            hidden = Counter(output.columns["decision"]) - Counter(x["decision"] for x in shown)
            self._more(", ".join(f"{count:,} {decision}" for decision, count in hidden.items()))
        return self._text.getvalue()

    def live(self, output: OutputTable, *, titles: bool) -> str:
        """Decisions in columns of fixed width, since they cannot wait for each other."""
        lines = [[each.title for each in _LIVE]] * titles
        lines += [[each.show(row) for each in _LIVE] for row in output.rows()]
        return "".join(_LIVE_LINE.format(*line) for line in lines)

    def simulation(
        self, scenarios: OutputTable, streams: OutputTable | None, *, familywise: bool = False
    ) -> str:
        rows = list(scenarios.rows())
        self._table(_ERRORS, rows)
        if familywise and "fwer" in scenarios.columns:
            self._table(_FAMILYWISE, rows)
        self._table(_PLANNING, rows)
        if "fixed_n" in scenarios.columns:
            size = _cell("fixed_n", title=f"fixed {'Holm' if familywise else 'BH'}: n a stream")
            self._table([_K0, size, *_FIXED], rows)
        if streams is not None:
            rows = list(streams.rows())
            most = None if self._whole else 2 * ROWS_SHOWN
            self._table(_STREAMS, rows[:most])
            if most and len(rows) > most:
                self._more(counted(len(rows) - most, "row"))
        return self._text.getvalue()

    def _lead_with(self, findings: Findings) -> None:
        ranked, kinds = findings.ranked.tolist(), findings.kinds
        found = [each for each in ranked if kinds[each].is_finding]
        for stream in found[:FINDINGS_SAID]:
            self._console.print(Text(harmless(findings.sentence(stream))))
        if len(found) > FINDINGS_SAID:
            self._remark(f"And {counted(len(found) - FINDINGS_SAID, 'more finding')}.")

    def _table(
        self, columns: Sequence[_Column], rows: list[Row], spared: Sequence[_Column] = ()
    ) -> list[_Column]:
        """Write the columns that there is room for, and say which they are."""
        cells = {column: list(map(column.show, rows)) for column in columns}
        cells = {each: texts for each, texts in cells.items() if not each.optional or any(texts)}
        widths = {each: width_of(each.title, texts) + len(GAP) for each, texts in cells.items()}
        if _STREAM in widths:
            widths[_STREAM] = min(widths[_STREAM], NAME_ROOM)

        def crowded() -> bool:
            return sum(widths[each] for each in cells) - len(GAP) > self._console.width

        for column in spared:
            if crowded():
                cells.pop(column, None)
        foldable = [place for place, each in enumerate(cells) if each is _STREAM or crowded()]
        texts = [
            TextColumn(each.title, cells[each], each.is_text, _STYLES if each is _DECISION else {})
            for each in cells
        ]
        if self._text.tell():
            self._text.write("\n")
        self._text.write("\n".join([*grid_lines(self._console, texts, foldable), ""]))
        return list(cells)

    def _more(self, what: str) -> None:
        self._remark(f"Left out: {what}. For all, use --format table, a pipe or -o FILE.")

    def _remark(self, text: str) -> None:
        self._text.write(styled(self._console, text, "dim") + "\n")
