"""Time whole processes beside their baselines: python -m tests.benchmarks.speed [ROW ...]

Prints a Markdown table. The data, about 1 GB, are made in --folder or a temporary one.
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import seqbh_cli

COIN = "--family bernoulli --null .4 --alt .6"
NEAR = "--family normal --null 0 --alt .15"
READ = {
    ".parquet": "import pyarrow.parquet as pq; pq.read_table({!r})",
    ".csv": "import pyarrow.csv as csv; csv.read_csv({!r})",
}
UNIFORMS = "import numpy as np; g = np.random.default_rng(1)\nfor _ in range(89): g.random(10**6)"
LD_OBF = "--procedure rejective --family normal --null 0 --looks 20,40,60,80,100 --boundary ld-obf"


class Work(NamedTuple):
    label: str
    command: str
    ratio: float
    megabytes: float | None = None
    baseline: str | None = None  # Python code, or the name of another row; else reading the file


WORK = {
    "parquet": Work(
        "Parquet in time order, 10,000 × 1,000", f"analyze coin.parquet {COIN}", 1.5, 400
    ),
    "slow": Work("the same, normal, deciding to the end", f"analyze near.parquet {NEAR}", 1.5, 400),
    "csv": Work("the same as CSV", f"analyze coin.csv {COIN}", 2, 400),
    "long": Work("10 × 1,000,000, undecided until late", f"analyze long.parquet {COIN}", 2.5),
    "sorted": Work("10⁷ rows sorted by stream", f"analyze sorted.parquet {NEAR}", 4, 1000),
    "shuffled": Work("10⁷ rows shuffled", f"analyze shuffled.parquet {NEAR}", 4, 1000),
    "huge": Work("10⁸ rows in time order", f"analyze huge.parquet {COIN}", 11, 500, "parquet"),
    "own": Work("100,000 × 100, own hypotheses", "analyze own.parquet", 3, 600),
    "simulate": Work(
        "simulate, K = 20, 100,000 replications",
        "simulate --K 20 --K0 10 --reps 100000 --seed 1",
        5,
        None,
        UNIFORMS,
    ),
    "many": Work(
        "simulate, K = 10,000, per observation",
        "simulate --K 10000 --K0 9000 --reps 100 --seed 1",
        2,
        500,
        "simulate",
    ),
    "design": Work("design --K 10", "design --K 10 -o made.json", 2, None, "import numpy"),
    "help": Work("--help", "--help", 1, None, "import numpy"),
    "ld-obf": Work(
        "design, K = 100, five looks, ld-obf",
        f"design --K 100 {LD_OBF} -o made.json",
        2,
        None,
        "import scipy.special",
    ),
}


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    observations: float  # that a simulation drew; else 1


def run(command: list[str], folder: Path) -> Timing:
    with (folder / "out.csv").open("w+") as out:
        started = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=out, stderr=subprocess.DEVNULL)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        if child.returncode:
            sys.exit(f"failed: {' '.join(command)}")
        out.seek(0)
        first = dict(zip(*(out.readline().split(",") for _ in range(2)), strict=False))
    drawn = float(first["en"]) * float(first["reps"]) if "en" in first else 1.0
    return Timing(seconds, usage.ru_maxrss / 1024, drawn)


def commands(work: Work, folder: Path) -> list[list[str]]:
    """The work and its baseline."""
    words = work.command.split()
    if words[0] == "analyze" and not (folder / words[1]).exists():
        # In another process, since a child's peak memory starts from its parent's.
        subprocess.run(
            [sys.executable, "-m", "tests.benchmarks.data", folder / words[1]], check=True
        )
    own = [str(Path(sys.executable).with_name("seqbh")), *words]
    if work.baseline in WORK:
        return [own, commands(WORK[work.baseline], folder)[0]]
    code = work.baseline or READ[Path(words[1]).suffix].format(words[1])
    return [own, [sys.executable, "-c", code]]


def measure(work: Work, folder: Path, repeats: int) -> str:
    pair = commands(work, folder)
    rounds = [[run(command, folder) for command in pair] for _ in range(repeats + 1)][1:]
    own, base = (
        Timing(*map(statistics.median, zip(*each, strict=True)))
        for each in zip(*rounds, strict=True)
    )
    ratio = own.seconds / base.seconds
    if work.baseline == "simulate":
        ratio *= base.observations / own.observations
    met = ratio <= work.ratio and own.megabytes <= (work.megabytes or own.megabytes)
    target = f"{work.ratio:g}×" + (f", {work.megabytes:g} MB" if work.megabytes else "")
    figures = f"{own.seconds:.2f} | {base.seconds:.2f} | {ratio:.2f}× | {own.megabytes:.0f}"
    return f"| {work.label} | {figures} | {target}{'' if met else ' **missed**'} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(WORK)}; default all")
    parser.add_argument("--folder", type=Path, help="keep the data here between runs")
    parser.add_argument("--repeats", type=int, default=5, help="the median is reported")
    options = parser.parse_args()
    compileall.compile_dir(Path(seqbh_cli.__file__).parent, quiet=1)  # as installing it would
    print("| Work | Seconds | Baseline | Ratio | Peak MB | Target |\n|---|--:|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.folder or Path(temporary)).resolve()
        folder.mkdir(exist_ok=True)
        for name in options.rows or WORK:
            print(measure(WORK[name], folder, options.repeats), flush=True)


if __name__ == "__main__":
    main()
