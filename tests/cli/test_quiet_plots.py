"""matplotlib's log is not the command's to print."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support.commands import ROOT

DRAWING = """
import seqbh_cli.report.plots.timeline
from matplotlib.font_manager import findfont
findfont("No Such Font")
"""


def test_nothing_that_matplotlib_logs_on_import_or_of_fonts_reaches_standard_error():
    Path("matplotlibrc").write_text("no.such.key: 1\n")  # which it logs while it is imported
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run([sys.executable, "-c", DRAWING], capture_output=True, env=environment)
    assert (run.returncode, run.stderr) == (0, b"")
