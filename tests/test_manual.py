"""The manual's examples run, and what is generated has not drifted."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from seqbh_cli.cli.main import program
from tests.benchmarks import figures
from tests.support.commands import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "man").glob("*.md"))]
# `sh` blocks run here, and a `text` block straight after one is its output. `bash` blocks install
# or benchmark: .ci/run runs those of the README.
EXAMPLE = re.compile(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


@pytest.fixture
def shell(scratch):
    shutil.copytree(SAMPLES, scratch / "sample_data")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(script):
        command = ["bash", "-eo", "pipefail", "-c", script]
        result = subprocess.run(
            command, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert result.returncode == 0, (script, result.stderr)
        return result.stdout

    return run


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```sh" in page.read_text()], ids=lambda page: page.name
)
def test_shell_examples(page, shell):
    for script, shown in EXAMPLE.findall(page.read_text()):
        output = shell(script)
        assert not shown or output.split() == shown.split()


@pytest.mark.parametrize(
    "command", [program, *program.commands.values()], ids=lambda each: each.name
)
def test_help_examples(command, shell):
    assert "\n" in shell(command.epilog)


def test_python_examples(scratch):
    shutil.copytree(SAMPLES, scratch / "sample_data")
    scripts = re.findall(
        r"```python\n(.*?)```", (ROOT / "man" / "python.md").read_text(), re.DOTALL
    )
    names = {}
    exec("".join(scripts), names)
    assert "reject" in names["run"].table["decision"].to_pylist()
    assert names["decisions"]["decision"].to_pylist() == ["reject", "accept"]


def test_man_pages_are_current():
    generated = runpy.run_path(ROOT / "man" / "generate.py")["pages"]()
    kept = {path.name: path.read_text() for path in (ROOT / "man" / "man1").iterdir()}
    assert kept == generated, "run python man/generate.py"


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_sample_data_comes_from_its_script(scratch):
    runpy.run_path(SAMPLES / "generate.py")["write_all"](scratch)
    for made in scratch.iterdir():
        read = pq.read_table if made.suffix == ".parquet" else Path.read_text
        assert read(made) == read(SAMPLES / made.name)


@pytest.mark.parametrize("table", figures.TABLES)
def test_the_manuals_tables_are_those_of_the_benchmark(table):
    rows = table(20)
    header, first = next(rows), next(rows)
    page = (ROOT / "man" / "simulations.md").read_text()
    labels = first[: 1 if table is figures.anytime else 2]
    assert f"| {' | '.join(header)} |" in page and f"| {' | '.join(labels)} |" in page
