"""Time whole processes beside their baselines: python -m tests.benchmarks.speed [ROW ...]

Prints a Markdown table, and missed targets on standard error. The data, about 1 GB,
are made in --folder or a temporary one.
"""

import argparse
import compileall
import math
import os
import shlex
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
# pyarrow would load pandas if it is installed, which would more than double the time of reading.
WITHOUT_PANDAS = (
    "import sys; from seqbh_cli.__main__ import _WithoutPandas\n"
    "sys.meta_path.insert(0, _WithoutPandas())\n"
)
UNIFORMS = "import numpy as np; g = np.random.default_rng(1)\nfor _ in range(89): g.random(10**6)"
LD_OBF = "--procedure rejective --family normal --null 0 --looks 20,40,60,80,100 --boundary ld-obf"
SPENDING = "--procedure rejective --boundary ld-obf"
RAGGED = f"analyze ragged.csv --family normal --null 0 --max-n 1000 {SPENDING}"
ANYTIME = "--procedure rejective --boundary anytime:1000"
SIZED = (
    "design --K 10 --family normal --null 0 --alt .3 --procedure rejective "
    "--boundary obrien-fleming -o made.json"
)
EACH = f"--each-treatment --family t --null 0 {ANYTIME}"
SIZED_T = (
    "--family t --arms 2 --null 0 --alt .3 --procedure rejective --looks 1,2,3,4 --power .9 "
    "-o made.json"
)
SIZED_ANYTIME = (
    "design --K 10 --family normal --null 0 --procedure rejective --power .9 -o made.json"
)
DAYS = (
    "--family logrank --null 1 --procedure rejective --time-col entered --value-col days "
    "--event-col event"
)
SEEN = "analyze seen.csv --family poisson --null 1 --procedure rejective --looks 50 --final"
EARLY = "analyze early.parquet --family normal --null 0 --alt .1"
METRICS = f"analyze metrics.csv --wide --subject-col user --family t {ANYTIME}"
ROOT = Path(seqbh_cli.__file__).parents[1]


def every(step: int, last: int) -> str:
    return ",".join(map(str, range(step, last + 1, step)))


class Work(NamedTuple):
    label: str
    command: str
    ratio: float = math.inf
    megabytes: float | None = None
    # Another row's name, another command, or Python code; else reading the file.
    baseline: str | None = None
    seconds: float = math.inf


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
    "table": Work(
        "a table of 10,000 streams",
        f"analyze coin.parquet {COIN} --format table",
        2,
        None,
        "parquet",
    ),
    "ragged": Work(
        "spending, 300 streams × 20 unplanned looks",
        RAGGED,
        6,
        None,
        f"seqbh {RAGGED} --looks {every(50, 1000)}",
    ),
    "anytime": Work(
        "anytime, 10⁷ Bernoulli rows",
        f"analyze rare-coin.parquet --family bernoulli --null .4 {ANYTIME}",
        3,
        400,
    ),
    "anytime-t": Work(
        "anytime, 10⁷ t rows", f"analyze rare.parquet --family t --null 0 {ANYTIME}", 3, 400
    ),
    "contrast": Work(
        "10⁷ rows with a denominator and a covariate",
        "analyze users.parquet --family t --effect ratio --variances robust "
        f"--denominator-col sessions --covariate-col past {ANYTIME}",
        3,
        400,
    ),
    "aa": Work(
        "--aa-tests 200, 100,000 subjects × 4 metrics",
        f"{METRICS} --aa-tests 200",
        20,
        None,
        f"seqbh {METRICS}",
    ),
    "power": Work(
        "design --power, K = 10",
        f"{SIZED} --power .9 --looks 1,2,3,4",
        10,
        None,
        f"seqbh {SIZED} --looks {every(50, 200)}",
    ),
    "logrank": Work(
        "log-rank, 100,000 subjects × 10 endpoints × 10 looks",
        "analyze survival.parquet --time-col entry --event-col status --family logrank --null 1 "
        f"{SPENDING} --max-n 48000 --look-at {every(100, 1000)}",
        megabytes=500,
        seconds=5,
    ),
    "days": Work(
        "log-rank, 15,000 subjects, a look at every event",
        f"analyze fractional_days-15000.csv {DAYS} --max-n 9000",
        baseline=f"seqbh analyze fractional_days-1500.csv {DAYS} --max-n 900",
    ),
    "arms": Work(
        "--each-treatment, 300 arms, 500,000 rows",
        f"analyze arms-300.parquet {EACH}",
        3,
        600,
        f"seqbh analyze arms-3.parquet {EACH}",
    ),
    "most-arms": Work(
        "the same, 999 arms",
        f"analyze arms-999.parquet {EACH}",
        megabytes=600,
        baseline=f"seqbh analyze arms-3.parquet {EACH}",
    ),
    "power-t": Work(
        "design --power, two-arm t, K = 1,000",
        f"design --K 1000 {SIZED_T}",
        10,
        None,
        f"seqbh design --K 10 {SIZED_T}",
    ),
    "power-anytime": Work(
        "design --power, anytime, a size of 25,000",
        f"{SIZED_ANYTIME} --alt .03 --boundary anytime:10000",
        baseline="power",
    ),
    "forecast": Work(
        "--forecast, 1,000 open streams",
        f"{EARLY} --forecast estimate",
        3,
        baseline=f"seqbh {EARLY}",
    ),
    "absent": Work(
        "K = 10⁷, of which 10,000 streams have data",
        f"{SEEN} --K 10000000",
        megabytes=500,
        baseline=f"seqbh {SEEN}",
    ),
}


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    observations: float  # that a simulation drew; else 1


def run(command: list[str], folder: Path, checkout: Path, *, cpu: bool) -> Timing:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    with (folder / "out.csv").open("w+") as out:
        started = time.perf_counter()
        child = subprocess.Popen(
            command, cwd=folder, stdout=out, stderr=subprocess.DEVNULL, env=environment
        )
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = usage.ru_utime + usage.ru_stime if cpu else time.perf_counter() - started
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, shlex.join(command))
        out.seek(0)
        first = dict(zip(*(out.readline().split(",") for _ in range(2)), strict=False))
    drawn = float(first["en"]) * float(first["reps"]) if "en" in first else 1.0
    return Timing(seconds, usage.ru_maxrss / 1024, drawn)


def prepared(words: list[str], folder: Path) -> list[str]:
    """The command with these arguments, once its data exist."""
    if words[0] == "analyze" and not (folder / words[1]).exists():
        # In another process, since a child's peak memory starts from its parent's.
        subprocess.run(
            [sys.executable, "-m", "tests.benchmarks.data", folder / words[1]], check=True
        )
    return [str(Path(sys.executable).with_name("seqbh")), *words]


def commands(work: Work, folder: Path) -> list[list[str]]:
    """The work and its baseline."""
    own = prepared(words := work.command.split(), folder)
    if work.baseline in WORK:
        return [own, commands(WORK[work.baseline], folder)[0]]
    if work.baseline and work.baseline.startswith("seqbh "):
        return [own, prepared(work.baseline.split()[1:], folder)]
    code = work.baseline or WITHOUT_PANDAS + READ[Path(words[1]).suffix].format(words[1])
    return [own, [sys.executable, "-c", code]]


def measure(work: Work, folder: Path, repeats: int, against: Path | None, *, cpu: bool) -> None:
    command, baseline = commands(work, folder)
    pair = [(command, ROOT), (command, against) if against else (baseline, ROOT)]
    rounds = [
        [run(each, folder, checkout, cpu=cpu) for each, checkout in pair]
        for _ in range(repeats + 1)
    ]
    own, base = (
        Timing(*map(statistics.median, zip(*each, strict=True)))
        for each in zip(*rounds[1:], strict=True)
    )
    ratio = own.seconds / base.seconds
    if work.baseline == "simulate":
        ratio *= base.observations / own.observations
    figures = f"{own.seconds:.2f} | {base.seconds:.2f} | {ratio:.2f}× | {own.megabytes:.0f}"
    print(f"| {work.label} | {figures} |", flush=True)
    for found, target, unit in (
        (ratio, None if against else work.ratio, "×"),
        (own.megabytes, work.megabytes, " MB"),
        (own.seconds, work.seconds, " s"),
    ):
        if target is not None and found > target:
            print(f"missed {target:g}{unit}: {work.label}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(WORK)}; default all")
    parser.add_argument("--folder", type=Path, help="keep the data here between runs")
    parser.add_argument("--repeats", type=int, default=5, help="the median is reported")
    parser.add_argument(
        "--against", type=Path, metavar="DIR", help="take this checkout's times as the baselines"
    )
    parser.add_argument(
        "--cpu", action="store_true", help="report user and system time, as suits a busy machine"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in WORK]:
        parser.error(f"there is no row {unknown[0]}")
    against = options.against and options.against.resolve()
    if against and not (against / "seqbh_cli").is_dir():
        parser.error(f"{against} holds no seqbh_cli")
    for checkout in filter(None, (ROOT, against)):
        compileall.compile_dir(checkout / "seqbh_cli", quiet=1)  # as installing it would
    print("| Work | Seconds | Baseline | Ratio | Peak MB |\n|---|--:|--:|--:|--:|")
    failed = False
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.folder or Path(temporary)).resolve()
        folder.mkdir(exist_ok=True)
        for name in options.rows or WORK:
            try:
                measure(WORK[name], folder, options.repeats, against, cpu=options.cpu)
            except subprocess.CalledProcessError as error:  # an older checkout may lack an option
                print(f"failed: {error.cmd}", file=sys.stderr)
                failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
