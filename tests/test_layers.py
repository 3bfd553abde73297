"""Imports point down the layers only."""

import re

import pytest

from tests.support.commands import ROOT

ABOVE = {
    "core": "seqbh_cli.files seqbh_cli.report seqbh_cli.cli seqbh_cli.api pyarrow rich click",
    "core/designing": "seqbh_cli.core.replaying seqbh_cli.core.simulating",
    "files": "seqbh_cli.report seqbh_cli.cli seqbh_cli.api rich click matplotlib",
    "report": "seqbh_cli.cli seqbh_cli.api click",
}


@pytest.mark.parametrize("layer", ABOVE)
def test_a_layer_imports_nothing_above_it(layer):
    sources = "\n".join(path.read_text() for path in (ROOT / "seqbh_cli" / layer).rglob("*.py"))
    imported = re.findall(r"^\s*(?:from|import) ([\w.]+)", sources, re.MULTILINE)
    assert imported and not [
        name for name in imported if name.startswith(tuple(ABOVE[layer].split()))
    ]
