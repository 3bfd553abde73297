"""What the figures draw, and that each command writes them."""

import io
import re
import warnings
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner

import seqbh_cli
from seqbh_cli.cli.main import program
from seqbh_cli.core.limits import PATHS_UP_TO
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.core.replaying.results.records import decisions
from seqbh_cli.core.replaying.results.trace import Trace, trace
from seqbh_cli.report.plots.analysis import draw_analysis
from seqbh_cli.report.plots.design import GROUPS_SHOWN, draw_design
from seqbh_cli.report.plots.names import told_apart
from seqbh_cli.report.plots.simulation import draw_simulation
from seqbh_cli.report.plots.style import save, styled
from tests.support.drawing import NORMAL, analysed, drawn_values


def line(axes, label):
    [found] = [each for each in axes.lines if each.get_label().startswith(label)]
    return found


def title(axes):
    return axes.get_title("left")


def words(figure):
    return " ".join(text.get_text() for text in figure.texts)


def saved(figure, format):
    file = io.BytesIO()
    with warnings.catch_warnings(action="error"):
        save(figure, file, format)
    return file.getvalue()


def simulated(design, **question):
    return OutputTable(seqbh_cli.simulate(design, reps=40, seed=1, jobs=1, **question).to_pydict())


@pytest.mark.parametrize("crossings", ["current", "remembered"])
def test_paths_are_the_trace_and_end_at_the_decision(crossings):
    analysis = analysed(drawn_values(80, 3), crossings=crossings)
    figure, whole = draw_analysis(analysis, {"time": "week"}), Trace.join(list(trace(analysis)))
    *panels, timeline, _ = figure.axes
    results = list(decisions(analysis).rows())
    for stream, (axes, result) in enumerate(zip(panels, results, strict=True)):
        own = whole[whole.stream == stream]
        assert np.array_equal(line(axes, "stat").get_data(), [own.time, own.statistic])
        for label, values in ("rej", own.upper), ("acc", own.lower):
            assert np.array_equal(line(axes, label).get_xydata()[1:-1].T, [own.time, values])
        assert axes.lines[-1].get_xydata().tolist() == [[result["stop_time"], result["statistic"]]]
        found = "higher" if result["decision"] == "reject" else "no effect of the planned size"
        assert title(axes) == f"s{stream}\n{found}"
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time (week)", "Log-likelihood ratio")
    results.sort(key=lambda result: result["stop_time"])
    assert [each.get_text() for each in timeline.get_yticklabels()] == [
        result["stream"] for result in results
    ]
    assert [(each.get_label(), *each.get_xdata()) for each in timeline.lines[1::2]] == [
        ("effect found" if each["decision"] == "reject" else "none found", each["stop_time"])
        for each in results
    ]
    assert "K = 3, alpha = 0.05, beta = 0.2" in words(figure)
    assert ("away from its boundary" in words(figure)) == (crossings == "remembered")


def test_the_two_parts_of_a_z_are_drawn_apart_and_only_own_looks_are_marked():
    values = np.array([[0.7, 0.5], [0.2, np.nan], [0.8, 0.5], [0.1, np.nan]])  # about the midpoint
    result = analysed(values, boundary="obrien-fleming", max_n=40)
    first, second, *_ = draw_analysis(result).axes
    size, total = np.arange(1, 5), values[:, 0].cumsum()
    against_null, against_alt = (line(first, f"evidence against the {x}") for x in ("null", "alt"))
    assert against_null.get_ydata() == pytest.approx(total / np.sqrt(size))
    assert against_alt.get_ydata() == pytest.approx((total - size) / np.sqrt(size))
    assert line(second, "evidence against the null").get_markevery() == [True, False, True, False]
    assert set(second.lines[-1].get_xdata()) == {3}


def test_a_first_look_decision_has_boundaries_across_its_panel():
    axes = draw_analysis(analysed([[9.0]])).axes[0]
    x, y = line(axes, "rejection").get_data()
    assert (x[0], x[-1]) == axes.get_xlim() and axes.get_ylim()[0] < y[0] < axes.get_ylim()[1]
    assert axes.get_xticks().tolist() == [1]


@pytest.mark.parametrize("hypothesis", [NORMAL, {"family": "llr"}])
def test_rejected_streams_are_named_among_many(hypothesis):
    values = np.where(np.arange(300) % 6 == 5, 20.0, 0.5)[None]
    figure = draw_analysis(analysed(values, hypothesis=hypothesis))
    said = " ".join([words(figure), *map(words, figure.axes)])
    assert set(re.findall(r"\bs\d+", said)) == {f"s{number}" for number in range(5, 300, 6)}


def test_holm_gets_its_own_rates_and_words():
    design = seqbh_cli.design(3, **NORMAL, error_rate="fwer")
    output = simulated(design, K0=[1, 2], compare_fixed=True)
    first, second, *_ = draw_simulation(design, output).axes
    for axes, name, level in (first, "fwer", 0.05), (second, "fwer2", 0.2):
        assert axes.containers[0][0].get_ydata().tolist() == output.columns[name]
        assert line(axes, "nominal bound").get_ydata().tolist() == [level, level]
        assert (
            line(axes, "fixed-sample Holm").get_ydata().tolist() == output.columns[f"fixed_{name}"]
        )
    assert "until one falls short" in words(draw_design(design))


def test_a_long_path_is_thinned_without_losing_its_extremes():
    values = np.random.default_rng(1).uniform(-1, 1, (300_000, 1))
    values[[1234, 280_001], 0] = 1.4, -1.3
    figure = draw_analysis(analysed(values, hypothesis={"family": "llr"}))
    x, y = line(figure.axes[0], "statistic").get_data()
    assert len(x) < 5000
    assert (x[0], x[-1], y.max(), y.min()) == (1, 300_000, 1.4, -1.3)
    assert np.array_equal(y, values[x.astype(int) - 1, 0])


@pytest.mark.parametrize("K", [PATHS_UP_TO + 1, 1000])
def test_many_streams_get_running_totals_even_if_recorded(K):
    analysis = analysed(drawn_values(12, K), max_n=12)
    figure, results = draw_analysis(analysis), list(decisions(analysis).rows())
    rejected, accepted, still_open = (axes.lines[0] for axes in figure.axes[:3])
    for curve, decision in (rejected, "reject"), (accepted, "accept"):
        stops = np.array([row["stop_time"] for row in results if row["decision"] == decision])
        assert curve.get_ydata().tolist() == [(stops <= x).sum() for x in curve.get_xdata()]
    assert (rejected.get_ydata() + accepted.get_ydata() + still_open.get_ydata() == K).all()
    assert f"{still_open.get_ydata()[-1]} not shown" in words(figure)


def test_streams_without_data_or_a_statistic_keep_their_panels():
    values = np.column_stack([np.full(4, np.nan), np.ones(4)])  # a t test needs some variance
    figure = draw_analysis(analysed(values, hypothesis={**NORMAL, "family": "t"}, K=3, max_n=9))
    assert [axes.texts[0].get_text() for axes in figure.axes[:2]] == [
        "Not examined",
        "No statistic",
    ]
    assert "2 not yet clear, 1 with no data" in words(figure)
    saved(figure, "png")
    assert figure.axes[2].get_position().height * figure.get_figheight() > 0.4


def test_rejective_p_values_have_one_boundary_on_a_log_scale():
    settings = {"procedure": "rejective", "max_n": 2, "hypothesis": {"family": "pvalue"}}
    zero, large, _ = draw_analysis(analysed([[0.5, 0.9], [0.0, 0.8]], **settings)).axes
    assert zero.get_yscale() == "log"
    assert line(zero, "rejection").get_ydata().tolist() == [0.025] * 4
    assert not any(each.get_label().startswith("acceptance") for each in zero.lines)
    assert zero.lines[-1].get_ydata()[0] == zero.get_ylim()[0]
    assert title(large) == "s1\nnot shown"


@pytest.mark.parametrize(
    ("unit", "count", "label", "first_tick"),
    [
        ("D", 1, "Date", "01 Mar\n2025"),
        ("D", 2, "Date", "01 Mar\n2025"),
        ("D", 200, "Date", "Mar\n2025"),
        ("m", 200, "Time", "00:00\n2025-03-01"),
        ("s", 20, "Time", "00:00:00\n2025-03-01"),
    ],
)
def test_dates_and_timestamps_stand_on_a_calendar(unit, count, label, first_tick):
    times = np.datetime64("2025-03-01", unit) + np.arange(count)
    axes = draw_analysis(analysed(np.full((count, 1), 0.5), times=times)).axes[0]
    assert axes.get_xlabel() == label
    assert axes.get_xticklabels()[0].get_text() == first_tick


def test_names_are_drawn_as_typed_and_do_no_harm():
    names = ["$5 to $10", r"_x\a \$ $\frac$", "a\x1b[1m\nb\uffff", "売上 हिन्दी"]
    with matplotlib.rc_context({"text.usetex": True}), warnings.catch_warnings(action="error"):
        before = matplotlib.rcParams.copy()
        page = saved(draw_analysis(analysed(drawn_values(3, 4), names)), "svg")
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    texts = [each.text for each in ElementTree.fromstring(page).findall(".//{*}text")]
    for name in *names[:2], r"a\x1b[1m\nb\uffff", names[3]:
        assert texts.count(name) == 3  # in the forest plot, over its panel and on the timeline


def test_long_names_are_cut_and_stay_distinct():
    with styled():
        short, *cut = told_apart(["short", *(f"{'x' * 99}{k}{'y' * 99}" for k in "ab")], 2)
    assert short == "short"
    assert [name[-6:] for name in cut] == ["y (#2)", "y (#3)"]
    assert all("…" in name and len(name) < 30 for name in cut)


def test_the_ladder_holds_the_critical_values():
    design = seqbh_cli.design(10, **NORMAL)
    [axes], [table], shift = draw_design(design).axes, design.tables, design.shift[0]
    assert np.array_equal(line(axes, "Bₛ").get_data(), [range(1, 11), table.upper[0] - shift])
    assert np.array_equal(line(axes, "Aₛ").get_ydata(), table.lower[0] + shift)


@pytest.mark.filterwarnings("ignore:The horizon")
def test_looks_get_a_panel_in_which_uncrossable_values_are_gaps():
    values = {"s": [1, 2, 1, 2], "n": [5, 5, 9, 9], "B": [np.nan, 4, 3, 2], "A": [-4, -3, -2, -1]}
    figure = draw_design(seqbh_cli.design(family="statistic", critical_values=values))
    by_level, by_size = figure.axes
    assert line(by_level, "Bₛ").get_ydata().tolist() == [3, 2]
    np.testing.assert_equal(
        [each.get_ydata() for each in by_size.lines], [[np.nan, 3], [4, 2], [-4, -2], [-3, -1]]
    )
    assert "cannot be crossed" in words(figure)


def test_a_shape_is_drawn_against_size():
    design = seqbh_cli.design(2, **NORMAL, boundary="obrien-fleming", max_n=40)
    size, value = draw_design(design).axes[1].lines[0].get_data()
    assert size.tolist() == list(range(1, 41))
    assert value == pytest.approx(design.tables[0].upper[0, 0] * np.sqrt(40 / size))


def test_a_spending_function_is_illustrated_at_equal_looks():
    options = {**NORMAL, "boundary": "ld-obf"}
    panels = draw_design(seqbh_cli.design(2, **options, max_n=50)).axes
    [planned] = seqbh_cli.design(2, **options, looks=[10, 20, 30, 40, 50]).tables
    assert panels[1].lines[0].get_ydata() == pytest.approx(planned.upper[:, 0], rel=1e-3)
    assert all("illustration only" in title(axes).lower() for axes in panels)


def test_p_values_reject_below():
    [axes] = draw_design(seqbh_cli.design(2, family="pvalue", procedure="rejective", max_n=5)).axes
    assert line(axes, "Bₛ: reject at or below").get_ydata().tolist() == [0.025, 0.05]


def test_panels_are_capped_and_the_figure_says_so():
    design = seqbh_cli.design(9, **NORMAL)
    figure = draw_design(replace(design, tables=list(design.tables) * 9, table_of=np.arange(9)))
    assert len(figure.axes) == GROUPS_SHOWN
    assert f"first {GROUPS_SHOWN} of 9 forms" in words(figure)


def test_a_sweep_is_drawn_in_order_against_bounds_and_fixed_bh():
    design = seqbh_cli.design(2, **NORMAL)
    output = simulated(design, K0=[2, 0, 1], compare_fixed=True)
    column = {name: np.array(cells, float)[[1, 2, 0]] for name, cells in output.columns.items()}
    fdr, fnr, size, power = draw_simulation(design, output).axes
    for axes, name in (fdr, "fdr"), (fnr, "fnr"), (size, "en"), (power, "power"):
        estimate, (low, high), _ = axes.containers[0]
        np.testing.assert_equal(estimate.get_xydata().T, [[0, 1, 2], column[name]])
        bar = np.asarray(high.get_ydata() - low.get_ydata(), float)
        np.testing.assert_allclose(bar, 2 * column[f"{name}_se"])
    assert line(fdr, "nominal bound").get_ydata().tolist() == [0, 0.025, 0.05]
    assert line(fnr, "nominal bound").get_ydata().tolist() == [0.2, 0.1, 0]
    np.testing.assert_equal(line(size, "fixed").get_ydata(), 2 * column["fixed_n"])
    assert [each.get_text() for each in size.texts] == [f"{x:.0%}" for x in column["savings"][:2]]


def test_undefined_rates_are_said_to_be_so():
    design = seqbh_cli.design(2, **NORMAL)
    fdr, fnr, size, _ = draw_simulation(design, simulated(design, truth=0.5)).axes
    assert fdr.texts[0].get_text() == fnr.texts[0].get_text() == "Not defined for this truth"
    assert len(size.containers) == 1


@pytest.mark.parametrize("format", ["png", "svg", "pdf"])
def test_files_are_reproducible_and_small_at_any_K(format, monkeypatch):
    design, files = seqbh_cli.design(100_000), []
    for clock in "0", "1000000000":
        monkeypatch.setenv("SOURCE_DATE_EPOCH", clock)
        files.append(saved(draw_design(design), format))
    assert files[0] == files[1]
    assert len(files[0]) < 150_000


@pytest.mark.parametrize(
    ("command", "name", "mark"),
    [
        ("design --K 2", "ladder.PNG", b"\x89PNG"),
        ("simulate --K 2 --K0 1 --reps 1 --jobs 1", "rates.pdf", b"%PDF"),
        ("analyze data.csv --family llr", "paths.svg", b">visit $2$<"),
    ],
)
def test_each_command_writes_its_figure(command, name, mark, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("stream,n,value\na,visit $1$,1\na,visit $2$,9\n")
    result = CliRunner().invoke(program, [*command.split(), "--plot", name])
    assert result.exit_code == 0, result.output
    assert mark in (tmp_path / name).read_bytes()
