"""What every family must do, and that one added as the manual says does it too."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from seqbh_cli.core.families import FAMILIES
from seqbh_cli.core.families.base import Family
from tests.support.commands import ROOT, read_csv, seqbh

pytestmark = pytest.mark.usefixtures("scratch")
SOURCES = {path: path.read_text() for path in (ROOT / "seqbh_cli").rglob("*.py")}
SIMULABLE = [family for family in FAMILIES.values() if family.simulable]
LOOKS = "--looks 10,40,120"


def hypothesis(family):
    """Values that any parameter can take, far enough apart for quick decisions."""
    null, alt = (0.3, 0.6) if family.limits[1] == 1 else (1, 4)
    extra = "--range 0,5" if "range" in family.takes else "--sd 2"
    return f"--family {family.name} --arms {family.arms} --null {null} --alt {alt} {extra}"


def assert_analysis_repeats_the_simulation(run, options, hypothesis):
    run(f"design --K 6 {options} {hypothesis} -o plan.json")
    line = "simulate --design plan.json --K0 3 --reps 1 --seed 1 --per-stream --emit-data data.csv"
    simulated = read_csv(run(line))
    expected = [
        (
            next(d for d in ("reject", "accept", "undecided") if float(row[f"p_{d}"])),
            row["stream_en"],
        )
        for row in simulated
    ]
    # With the procedure's options alone, the emitted file must say all that is tested.
    # No subjects are drawn for a log-rank test, so its file holds z, which is another design.
    for source in [options] + ["--design plan.json"] * ("logrank" not in hypothesis):
        rows = read_csv(run(f"analyze data.csv {source}"))
        assert [(row["decision"], str(float(row["n_obs"]))) for row in rows] == expected
    assert {"reject", "accept"} <= {decision for decision, _ in expected}


def run_here(line):
    result = seqbh(line)
    assert result.status == 0, result.err
    return result.out


@pytest.mark.parametrize("family", SIMULABLE, ids=lambda each: f"{each.name}-{each.arms}")
@pytest.mark.parametrize(
    "options",
    [
        LOOKS,
        f"{LOOKS} --boundary ld-pocock --procedure rejective",
        "--max-n 120 --crossings remembered",
        "--max-n 200 --boundary anytime:20 --error-rate fwer",
    ],
)
def test_a_simulated_study_is_analysed_to_the_same_decisions(family, options):
    if "anytime" not in options and "range" in family.takes:
        assert "anytime" in seqbh(f"design --K 6 {options} {hypothesis(family)}").err
        return
    assert_analysis_repeats_the_simulation(run_here, options, hypothesis(family))


def test_a_family_inherits_no_law_and_no_draws():
    assert {"law", "from_scores", "root"} <= Family.__abstractmethods__


def test_only_families_know_each_other_by_name():
    comparison = re.compile(r"""(family|\.name\)?) (==|!=|in|not in) \(?["']""")
    names = "|".join(f'"{name}"' for name, _ in FAMILIES)
    found = [
        (path.name, line.strip())
        for path, text in SOURCES.items()
        for line in text.splitlines()
        if "families" not in path.parts and comparison.search(line) and re.search(names, line)
    ]
    assert found == []


def test_no_class_name_is_defined_twice():
    names = Counter(re.findall(r"^class (\w+)", "\n".join(SOURCES.values()), re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("family", FAMILIES.values(), ids=lambda each: f"{each.name}-{each.arms}")
def test_a_calibrated_walk_is_the_familys_likelihood_ratio(family):
    if (walks := family.walks(0.0 if family.limits[0] else 0.3, 0.6, 1.0)) is not None:
        slope, pivot = family.llr_line(walks[0].mean, walks[1].mean, 1.0)
        for walk, sign in zip(walks, (1, -1), strict=True):
            assert (walk.slope, walk.drift) == pytest.approx((sign * slope, -sign * slope * pivot))
    assert (walks is None) == (family.llr_line(0.3, 0.6, 1.0) is None)


def test_a_two_arm_only_family_added_as_the_manual_says():
    page = (ROOT / "man" / "maintaining.md").read_text()
    [code] = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    core = Path(shutil.copytree(ROOT / "seqbh_cli", "seqbh_cli")) / "core"
    (core / "families" / "mean_ratio.py").write_text(code)
    for path, anchor, added in (
        (core / "families" / "__init__.py", "    normal,\n", "    mean_ratio,\n"),
        (core / "families" / "__init__.py", "for family in (\n", "mean_ratio.MeanRatio(),\n"),
        (core / "vocabulary.py", "FAMILY_NAMES = (\n", '"mean-ratio",\n'),
    ):
        path.write_text(path.read_text().replace(anchor, anchor + added, 1))

    def run(line):
        command, here = [sys.executable, "-m", "seqbh_cli", *line.split()], str(Path.cwd())
        result = subprocess.run(
            command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": here}
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    assert_analysis_repeats_the_simulation(run, LOOKS, "--family mean-ratio --null 1 --alt 3")
