"""The manual's new input column works in every shape, with only the three edits that it shows."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from seqbh_cli.core.rows import Role, Rows
from seqbh_cli.files.cells.numbers import Numbers
from seqbh_cli.files.columns.placement import Placement
from seqbh_cli.files.rows.measures import Measurer
from seqbh_cli.files.sources.arrow_table import ArrowTable
from seqbh_cli.files.sources.spelling import Context, Spelling
from tests.support.commands import ROOT

RUN = """
import json, sys, pyarrow, seqbh_cli
for columns, options in json.load(sys.stdin):
    try:
        table = seqbh_cli.Analysis(pyarrow.table(columns), **options).table
        print(json.dumps(table["estimate_unadjusted"].to_pylist()))
    except seqbh_cli.SeqbhError as error:
        print(json.dumps(str(error)))
"""
PLAN = {"family": "normal", "null": 0, "sd": 100, "procedure": "rejective"}
PLAN |= {"boundary": "anytime:100", "offset_col": ["p", "q"]}
BOTH = {"n": [1, 2, 3], "p": [1, 2, 3], "q": [0, 1, 2]}
LONG = BOTH | {"stream": ["a"] * 3, "value": [10, 20, 30]}
SIDES = {"stream": ["a"], "n": [1], "value_c": [5], "value_t": [20], "p_c": [1], "p_t": [6]}
CASES = {
    "long": (LONG, {}, [17]),
    "wide": (BOTH | {"a": [10, 20, 30], "b": [4, 5, 6]}, {"wide": True}, [17, 2]),
    "sides": (SIDES, {"arm_suffixes": "_c,_t", "offset_col": "p"}, [10]),
    "missing": (LONG | {"q": [0, 1, None]}, {}, [13]),
    "totals": (LONG, {"cumulative": True}, [25 / 3]),
    "means": (LONG | {"who": [1, 1, 2]}, {"subject_col": "who", "per_subject": "mean"}, [19]),
    "unread": (LONG, {"family": "t", "sd": None}, "family reads `offset_col`"),
    "fault": (LONG | {"q": ["0", "x", "2"]}, {}, "row 1, column 'q'"),
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copy")
    package = shutil.copytree(ROOT / "seqbh_cli", folder / "seqbh_cli")
    manual = (ROOT / "man" / "maintaining.md").read_text()
    files = re.search(r"```diff\n(--- options/data.*?)```", manual, re.DOTALL)[1].split("--- ")[1:]
    assert len(files) == 3
    for name, _, hunks in (each.partition("\n") for each in files):
        text = (package / name).read_text()
        for mark, old, added in re.findall(r"^([ -])(.*\n)((?:\+.*\n)+)", hunks, re.MULTILINE):
            assert text.count(old) == 1, old
            text = text.replace(old, old * (mark == " ") + re.sub(r"(?m)^\+", "", added))
        (package / name).write_text(text)
    asked = json.dumps([(columns, PLAN | options) for columns, options, _ in CASES.values()])
    done = subprocess.run(
        [sys.executable, "-c", RUN], input=asked, cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return dict(zip(CASES, map(json.loads, done.stdout.splitlines()), strict=True))


@pytest.mark.parametrize("case", CASES)
def test_the_manuals_column(answers, case):
    expected, got = CASES[case][2], answers[case]
    assert expected in got if isinstance(expected, str) else got == pytest.approx(expected)


def test_a_role_that_says_nothing_is_refused():
    role = Role("dose", "dose")
    assert role.refusal_of(cumulative=False, per_subject=None) is None
    assert "`dose_col`" in role.refusal_of(cumulative=True, per_subject=None)
    assert "`per_subject=first`" in role.refusal_of(cumulative=False, per_subject="first")
    once = role._replace(per_subject="first")
    assert once.refusal_of(cumulative=False, per_subject="first") is None
    assert "`per_subject=mean`" in once.refusal_of(cumulative=False, per_subject="mean")


def test_wide_streams_may_have_columns_of_their_own(heard):
    columns = {"os": [5, 6], "died": [1, 0], "pfs": [3, 4], "cnsr": [2, 0], "weight": [70, 71]}
    table = ArrowTable(pa.table(columns), ())
    slots = [{"value": [0], "event": [1]}, {"value": [2], "censor": [3]}, {"value": [4]}]
    placed = Placement([], None, None, None, slots, 1, {}, ["os", "pfs", "weight"], None)
    numbers = Numbers(table, range(5), Context(Spelling(), heard))
    found = Measurer(placed, numbers, None, None).of(table.sample(range(5)))
    np.testing.assert_array_equal(found["value"], [[5, 3, 70], [6, 4, 71]])
    np.testing.assert_array_equal(found["event"], [[1, 0, np.nan], [0, 1, np.nan]])
    assert [placed.at_fault("event", slot) for slot in (0, 1)] == [[1], [3]]


def test_a_column_that_only_some_batches_have_is_filled():
    one = np.zeros(1, np.int64)
    plain = Rows(one, one, np.ones(1), one)
    sized = Rows(one, one, np.ones(1), one, size=np.array([4.0]), revised=np.array([True]))
    joined = Rows.join([plain, sized, plain])
    assert joined.size.tolist() == [1, 4, 1] and joined.arm is None
    assert joined.revised.dtype == bool and joined.revised.tolist() == [False, True, False]
