"""What each release gave still comes, in the same columns and the same order."""

import json
import re

import pytest

from tests.released import pinning, release_1_0, release_1_1
from tests.support.commands import read_csv

RELEASES = {"1.0.0": release_1_0, "1.1.0": release_1_1}
PINNED = {
    version: json.loads(pinning.results_file(release).read_text())
    for version, release in RELEASES.items()
}
NUMBER = re.compile(r"-?\d+\.\d+(?:e-?\d+)?|-?\d+e-\d+")
# Patients come twice in these steps' data, under a name that the release did not know.
REPEATED = {"stratified t": ["analysis"], "treatments": ["each", "named", "where"]}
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


def assert_same_form(step, given, released):
    if step == "design":
        assert re.sub(r"\d[\d.e-]*", "0", given) == re.sub(r"\d[\d.e-]*", "0", released)
    else:
        rows, released = read_csv(given), read_csv(released)
        assert len(rows) == len(released)
        assert list(rows[0])[: len(released[0])] == list(released[0])


@pytest.mark.parametrize(
    ("version", "name"),
    [(version, name) for version in RELEASES for name in RELEASES[version].CASES],
)
def test_design_bytes_results_and_exit_statuses(version, name):
    release, released = RELEASES[version], PINNED[version][name]
    results = pinning.results(release, name, saved_design=released.get("design"))
    assert list(results) == list(released)
    has_other_draws = pinning.draws() != PINNED[version]["draws"]
    for step, given in results.items():
        if isinstance(given, int):
            assert given == released[step], step
        elif step in release.CORRECTED.get(name, ()):
            assert_same_form(step, given, released[step])
        elif step in REPEATED.get(name, ()):
            rows = read_csv(given)
            assert {row["checks"] for row in rows} == {"subjects"}
            assert_same_rows([row | {"checks": ""} for row in rows], read_csv(released[step]))
        elif step == "design":
            assert_same_text(given, released[step])
        elif step == "simulation" and has_other_draws:
            pytest.skip("this numpy draws other numbers")
        else:
            assert_same_rows(given, released[step])


@pytest.mark.parametrize("version", RELEASES)
def test_the_pinned_studies_show_every_decision(version):
    studies = [PINNED[version][name] for name in RELEASES[version].CASES]
    texts = [each["analysis"] for each in studies if {"design", "analysis"} <= each.keys()]
    decisions = {row["decision"] for text in texts for row in read_csv(text)}
    assert decisions == {"reject", "accept", "continue", "undecided"}
