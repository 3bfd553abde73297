"""How a release's results are pinned.

A release's module has `CASES`, each a dict of named steps, and `FILES`, the tables that they read.
A step is a command line or a function. Its results are written once, by the release's own code:

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE:tests python -P -m released.pinning release_1_1
"""

import contextlib
import importlib
import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from seqbh_cli.cli.main import program


def results_file(release):
    path = Path(release.__file__)
    return path.with_name(path.stem.replace("release", "results") + ".json")


def results(release, name, saved_design=None):
    """What each step gives. Those after `design` read it, or the saved one, as plan.json."""
    given = {}
    for step, action in release.CASES[name].items():
        given[step] = _call(action) if callable(action) else _run(action, release.FILES)
        if step == "design":
            Path("plan.json").write_text(saved_design or given[step])
    return given


def draws():
    """Seeded simulations can only be compared while numpy draws the same numbers."""
    rng = np.random.Generator(np.random.SFC64(1))
    kinds = rng.normal(), rng.binomial(400, 0.3), rng.poisson(80), rng.gamma(40), rng.random()
    return [round(float(each), 9) for each in kinds]


def _call(function):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function()


def _run(line, files):
    """The standard output, or with --fail-on the exit status."""
    words = line.split()
    for name in files.keys() & words:
        Path(name).write_text("".join(",".join(map(str, row)) + "\n" for row in files[name]()))
    result = CliRunner().invoke(program, words, catch_exceptions=False)
    if "--fail-on" in words:
        return result.exit_code
    assert result.exit_code == 0, f"{line}\n{result.stderr}"
    return result.stdout


def _pin(release):
    pinned = {"draws": draws()}
    for name in release.CASES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            pinned[name] = results(release, name)
    results_file(release).write_text(json.dumps(pinned, indent=0) + "\n")


if __name__ == "__main__":
    _pin(importlib.import_module(f"{__package__}.{sys.argv[1]}"))
