"""Imports point down the layers only."""

import re

import pytest

from tests.support.commands import ROOT

TOP = "seqbh_cli.runs seqbh_cli.cli seqbh_cli.api seqbh_cli.keywords click"
DRAWING = "seqbh_cli.report.html seqbh_cli.report.plots seqbh_cli.report.terminal"
ABOVE = {
    "core": f"{TOP} seqbh_cli.options seqbh_cli.files seqbh_cli.report pyarrow rich",
    "core/designing": "seqbh_cli.core.replaying seqbh_cli.core.simulating",
    "files": f"{TOP} seqbh_cli.report rich matplotlib",
    "files/sources": "seqbh_cli.files.cells seqbh_cli.files.columns seqbh_cli.files.rows",
    "files/cells": "seqbh_cli.files.columns seqbh_cli.files.rows",
    "files/columns": "seqbh_cli.files.rows",
    "files/rows": "seqbh_cli.files.dataset seqbh_cli.files.side_tables",
    "drafting": f"{TOP} seqbh_cli.report",
    "report": TOP,
    "report/charts": f"{DRAWING} matplotlib",
    "report/analysis": f"{DRAWING} seqbh_cli.report.charts",
    "report/design": f"{DRAWING} seqbh_cli.report.charts seqbh_cli.report.analysis",
    "runs": TOP.removeprefix("seqbh_cli.runs"),
}
WORDS = "seqbh_cli.core.catalogue seqbh_cli.core.errors seqbh_cli.core.vocabulary seqbh_cli.options"
ONLY = {
    "options": WORDS,
    "cli": f"{WORDS} seqbh_cli.cli seqbh_cli.runs seqbh_cli.wording seqbh_cli.version",
}


def imported_by(layer):
    sources = "\n".join(path.read_text() for path in (ROOT / "seqbh_cli" / layer).rglob("*.py"))
    imported = re.findall(r"^\s*(?:from|import) ([\w.]+)(?: import (\w+))?", sources, re.MULTILINE)
    assert imported
    return [f"{module}.{name}" for module, name in imported]


@pytest.mark.parametrize("layer", ABOVE)
def test_a_layer_imports_nothing_above_it(layer):
    assert not [name for name in imported_by(layer) if name.startswith(tuple(ABOVE[layer].split()))]


@pytest.mark.parametrize("layer", ONLY)
def test_a_layer_imports_nothing_of_the_engine(layer):
    engine = "seqbh_cli", "numpy", "scipy", "pyarrow", "matplotlib"
    found = [name for name in imported_by(layer) if name.startswith(engine)]
    assert not [name for name in found if not name.startswith(tuple(ONLY[layer].split()))]
