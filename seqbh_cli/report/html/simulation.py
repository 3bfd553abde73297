"""The operating characteristics of a plan, as `simulate` found them."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.simulating.planning import Answer
from seqbh_cli.core.simulating.scenario import Scenario
from seqbh_cli.report.charts.characteristics import Characteristic, Simulated
from seqbh_cli.report.charts.scale import Scale
from seqbh_cli.report.html.document import Invocation
from seqbh_cli.report.html.markup import Content, Html, stream_name, table, tag
from seqbh_cli.report.html.plan import plan_page
from seqbh_cli.report.html.svg import Chart, key
from seqbh_cli.wording import counted, number

ROWS_SHOWN, TRUTHS_SHOWN = 500, 4
Row = Mapping[str, Any]
Cell = Callable[[Row], Content]


def simulation_page(
    answers: Sequence[Answer], scenarios: OutputTable, streams: OutputTable | None, run: Invocation
) -> bytes:
    first = answers[0].simulation.scenario
    design, studies = first.design, counted(scenarios.columns["reps"][0], "time")
    simulated = Simulated(design, scenarios)
    truths = [_truth(each.simulation.scenario) for each in answers]
    dependence = "independent" if first.dependence is None else "correlated, as the command says"
    behaviour = [
        tag(
            "p",
            f"The study was simulated {studies} in each scenario, with seed {answers[0].seed}. A "
            "scenario fixes what is true, and so how many streams have no effect. Data are drawn "
            f"from each stream's model, and the streams are {dependence}.",
        ),
        _table(OutputTable({**scenarios.columns, "truths": truths}), _columns(simulated)),
        tag("p.note", " ".join(_notes(simulated))),
        _comparison(simulated, scenarios),
        _charts(simulated) if len(scenarios) > 1 else "",
        "" if streams is None else [tag("h3", "Each stream"), _table(streams, _STREAMS)],
    ]
    return plan_page(design, run, simulated=behaviour, baseline=first.baseline)


def _truth(scenario: Scenario) -> str:
    counts = Counter(scenario.truth.tolist())
    if len(counts) > TRUTHS_SHOWN:
        return f"{len(counts):,} different values"
    return ", ".join(f"{count:,} at {number(value)}" for value, count in counts.items())


def _cell(name: str, show: Callable[[Any], Content] = number) -> Cell:
    """With its standard error, if it has one."""

    def cell(row: Row) -> Content:
        value, error = row.get(name), row.get(f"{name}_se")
        if value is None:
            return ""
        return [show(value), "" if error is None else tag("span.note", " (", show(error), ")")]

    return cell


_rate, _share, _size = "{:.4f}".format, "{:.1%}".format, "{:,.1f}".format
_SCENARIO = {"Streams with no effect": _cell("K0")}
_STREAMS = {
    **_SCENARIO,
    "Stream": _cell("stream", stream_name),
    "Truth": _cell("truth"),
    "Effect found": _cell("p_reject", _share),
    "None found": _cell("p_accept", _share),
    "Undecided": _cell("p_undecided", _share),
    "Expected size": _cell("stream_en", _size),
}


def _columns(simulated: Simulated) -> dict[str, Cell]:
    columns = _SCENARIO | {"Streams at each true value": _cell("truths", str)}
    for rate in simulated.error_rates:
        columns[rate.plain_title] = _cell(rate.column, _rate)
        columns[f"{rate.plain_title}, bound"] = _cell(rate.bound, _rate)
    return columns | {
        "Power": _cell("power", _share),
        "Undecided": _cell("undecided", _share),
        "Expected total size": _cell("en", _size),
        "Last stop, median": _cell("duration_median"),
        "Last stop, 90%": _cell("duration_p90"),
    }


def _comparison(simulated: Simulated, scenarios: OutputTable) -> Content:
    if "fixed_n" not in scenarios.columns:
        return ""
    columns = _SCENARIO | {"Size of each stream": _cell("fixed_n")}
    for rate in simulated.error_rates:
        columns[rate.plain_title] = _cell(f"fixed_{rate.column}", _rate)
    columns["Saved by this design"] = _cell("savings", _share)
    return [
        tag("h3", f"For comparison: one look at a fixed size ({simulated.rival})"),
        _table(scenarios, columns),
    ]


def _table(output: OutputTable, columns: Mapping[str, Cell]) -> Content:
    rows = ([cell(row) for cell in columns.values()] for row in islice(output.rows(), ROWS_SHOWN))
    more = f"Shown are the first {ROWS_SHOWN} of {len(output):,} rows; the results list them all."
    return [
        table(list(columns), rows, words=["Stream"]),
        tag("p.note", more) if len(output) > ROWS_SHOWN else "",
    ]


def _notes(simulated: Simulated) -> Iterator[str]:
    yield "Standard errors are in brackets."
    over = "chances" if simulated.settings.familywise else "average shares of such verdicts"
    yield f"The error rates are {over}."
    yield simulated.bound_note()
    yield "Power is the expected share of the real effects that are found."
    yield "The total size is over all streams; the last stop is a stream's size when all are done."
    yield "A figure that the scenario leaves undefined is empty."


def _charts(simulated: Simulated) -> Content:
    K0 = simulated.figures["K0"]
    found = [each for each in simulated.characteristics() if each.curves]
    across = Scale.framing(K0, K0)
    ticks = across.placed(across.ticks(whole=True))
    names = {rate.title: rate.plain_title for rate in simulated.error_rates}

    def panel(shown: Characteristic) -> Html:
        chart = Chart(shown.scale, shown.unit)
        for curve in reversed(shown.curves):
            chart.curve(across.place(K0), curve)
        title = names.get(shown.title, shown.title)
        return tag("div", tag("h3", title), chart.finished(ticks, simulated.scenario_title, title))

    pens = (curve.pen for each in found for curve in each.curves)
    return [key(pens), tag("div.panels.pairs", map(panel, found))]
