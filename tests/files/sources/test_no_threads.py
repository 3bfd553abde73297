import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, sys
from seqbh_cli.__main__ import main
fork = os.fork
os.fork = lambda: print("forked", file=sys.stderr, flush=True) or fork()
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="workers are processes only on Linux")
@pytest.mark.parametrize("table", ["stream,null\na,.4\nb,.3\n", {"stream": ["a"], "null": [0.4]}])
def test_a_small_table_leaves_no_thread_to_keep_a_simulation_from_forking(save, table):
    line = f"simulate --hypotheses {save(table)} --family bernoulli --alt .9 --K0 1 --reps 40000"
    command = [sys.executable, "-c", SCRIPT, *line.split(), "--jobs", "2"]
    environment = {name: os.environ[name] for name in os.environ if "MALLOC_CONF" not in name}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    assert "forked" in done.stderr
