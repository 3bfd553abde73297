"""What release 1.0.0 gave still comes, in the same columns and the same order."""

import json
import re

import pytest

from tests.released import commands
from tests.support.commands import read_csv

PINNED = json.loads((commands.HERE / "results.json").read_text())
SAME_DRAWS = commands.draws() == PINNED["draws"]
NUMBER = re.compile(r"-?\d+\.\d+(?:e-?\d+)?|-?\d+e-\d+")
pytestmark = pytest.mark.usefixtures("scratch")


def assert_same_text(text, released):
    """To the byte, but for the last digits of a fraction, which depend on the processor."""
    assert NUMBER.split(text) == NUMBER.split(released)
    numbers, expected = ([float(x) for x in NUMBER.findall(each)] for each in (text, released))
    assert numbers == pytest.approx(expected, rel=1e-7, abs=1e-12)


def assert_same_rows(rows, released):
    """Later columns may follow the released ones."""
    if isinstance(rows, str):
        rows, released = read_csv(rows), read_csv(released)
    kept = [list(row.items())[: len(released[0])] for row in rows]
    assert_same_text(repr(kept), repr([list(row.items()) for row in released]))


@pytest.mark.parametrize("name", commands.CASES)
def test_design_bytes_and_results_from_the_saved_design(name):
    released = PINNED[name]
    results = commands.of_case(name, saved=released["design"])
    assert_same_text(results["design"], released["design"])
    assert_same_rows(results["analysis"], released["analysis"])
    if "simulation" in released and SAME_DRAWS:
        assert_same_rows(results["simulation"], released["simulation"])


@pytest.mark.parametrize("name", commands.OTHERS)
def test_other_commands(name):
    line = commands.OTHERS[name]
    if line.startswith("simulate") and not SAME_DRAWS:
        pytest.skip("this numpy draws other numbers")
    same = assert_same_text if line.startswith("design") else assert_same_rows
    same(commands.run(line), PINNED[name])


def test_python_functions():
    results = commands.of_python()
    for name in ["analyze", "simulate"][: 1 + SAME_DRAWS]:
        assert_same_rows(results[name], PINNED["python"][name])


def test_the_pinned_studies_show_every_decision():
    rows = [row for name in commands.CASES for row in read_csv(PINNED[name]["analysis"])]
    assert {row["decision"] for row in rows} == {"reject", "accept", "continue", "undecided"}
