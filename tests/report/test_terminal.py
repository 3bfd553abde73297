"""Tables for people, from parts made by hand."""

import re
from collections import defaultdict

import pytest
from rich.cells import cell_len

from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.report.terminal import TerminalPage

DECIDED = {
    "stream": ["systolic pressure, seated", "血圧"],
    "decision": ["reject", "continue"],
    "stop_time": [120, None],
    "n_obs": [120, 1500],
    "statistic": [3.25, -0.5],
    "boundary": [3.0, 2.5],
    "stage": [1, None],
    "estimate_unadjusted": [0.4321, -0.01],
}
INTERVALS = {"ci_low": [0.1234, None], "ci_high": [0.7408, 0.05], "ci_level": [0.975, 0.95]}


@pytest.fixture
def shown(monkeypatch):
    def show(width, **more):
        monkeypatch.setenv("COLUMNS", str(width))
        monkeypatch.setenv("TERM", "xterm")
        text = TerminalPage(on_terminal=True, whole=True).decisions(OutputTable(DECIDED | more))
        lines = re.sub("\x1b.*?m", "", text).splitlines()
        assert max(map(cell_len, lines)) <= width
        return lines

    return show


def test_columns_line_up_and_long_names_fold(shown):
    assert shown(69) == [
        "stream                decision  stop_time  n_obs  statistic  boundary",
        "─" * 69,
        "systolic pressure,    reject          120    120       3.25         3",
        "seated".ljust(69),
        "血圧                  continue             1,500       -0.5       2.5",
        "A wider terminal, or --format csv, shows the estimates too.",
    ]


def test_an_interval_outlasts_the_statistic_at_80_columns(shown):
    lines = shown(80, **INTERVALS)
    assert lines[0].split()[2:] == ["stop_time", "n_obs", "estimate*", "interval†"]
    assert lines[2].endswith("0.4321  0.1234 to 0.7408") and lines[4].endswith("-∞ to 0.05")
    assert lines[-1].startswith("† 95% to 97.5% confidence")


def test_the_ends_of_a_narrow_interval_differ(shown):
    lines = shown(120, ci_low=[1000.1, None], ci_high=[1000.3, None], ci_level=[0.9, None])
    assert lines[2].endswith("1000.1 to 1000.3") and "∞" not in lines[3]
    assert lines[-1].startswith("† 90% confidence")


def test_findings_show_only_when_there_are_some(shown):
    empty = {name: [None, None] for name in [*INTERVALS, "checks", "previous_decision"]}
    assert shown(120, **empty) == shown(120)
    filled = {"checks": ["skew;order", None], "previous_decision": [None, "accept"]}
    assert shown(120, **filled)[0].split()[-2:] == ["checks", "previous"]
    narrow = " ".join(map(str.strip, shown(76, **filled, **INTERVALS)))
    assert "failed checks and previous decisions" in narrow


@pytest.mark.parametrize("familywise", [False, True])
def test_familywise_rates_show_when_asked(familywise):
    class Scenario(OutputTable):
        def rows(self):
            yield defaultdict(int, fwer=0.04, fwer_se=0.002, fwer2=None)

    output = Scenario({"fwer": [], "fixed_n": []})
    text = TerminalPage(on_terminal=False, whole=True).simulation(
        output, None, familywise=familywise
    )
    assert ("0.0400 (0.0020)" in text) == ("fixed Holm" in text) == familywise
    assert ("fixed BH" in text) != familywise
