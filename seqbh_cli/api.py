"""What notebooks and programs call. The keywords are the commands' options."""

import html
import weakref
from contextlib import ExitStack
from os import PathLike, fspath
from typing import Any

import pyarrow as pa
from numpy.typing import ArrayLike

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.replaying.results.records import decisions
from seqbh_cli.files.atomic import check_targets, replacing
from seqbh_cli.files.design_reader import read_design
from seqbh_cli.files.design_writer import design_bytes
from seqbh_cli.files.writers import as_arrow
from seqbh_cli.keywords import Program, ProgramWithArrays, exported
from seqbh_cli.options import Given, options_of
from seqbh_cli.options.data import READING
from seqbh_cli.options.planning import QUESTION, SIZE
from seqbh_cli.options.testing import HYPOTHESIS, PROCEDURE, STUDY
from seqbh_cli.report.analysis.summary import full_summary, guarantee_of
from seqbh_cli.runs.analyze import analysis
from seqbh_cli.runs.arrays import Arrays
from seqbh_cli.runs.design import run_design
from seqbh_cli.runs.inputs import require
from seqbh_cli.runs.outputs import Outputs, Wanted
from seqbh_cli.runs.simulate import run_simulation

Path = str | PathLike[str]
_TAKING = [option for option in READING if option.name != "follow"]


class Analysis:
    """Analyse data as `seqbh analyze` does. The keywords are its options, with underscores.

    `data` is a path, a list of paths, or a table with the Arrow stream interface; a `study` file
    may name it instead. `table` has a row a stream, `guarantee` says what holds of it, and
    `warnings` and `notes` list what the command would say. `failed` lists the conditions of
    `fail_on` that hold.
    """

    @exported(options_of("analyze").values())
    def __init__(self, data: Any = (), **options: Any) -> None:
        given = Given("analyze", options)
        data = [data] if isinstance(data, str | PathLike) else data
        if isinstance(data, list | tuple):
            data = tuple(_path("each of the data", each) for each in data)
        stated = (f"{name}={value!r:.200}" for name, value in options.items())
        caller = Program(f"seqbh_cli.Analysis({', '.join(['data', *stated])})")
        weakref.finalize(self, (cleanup := ExitStack()).close)
        self._done = done = cleanup.enter_context(analysis(data, given, caller))
        done.sha256()  # now, since the files may change before a report is asked for
        self.table: Any = as_arrow(done.table)
        self.guarantee = caller.spelled("\n".join(guarantee_of(done.result)))
        self.warnings = list(map(caller.spelled, caller.warnings))
        self.notes = list(map(caller.spelled, caller.notes))
        self.failed = list(done.failed)

    def __repr__(self) -> str:
        return self._done.caller.spelled("\n".join(full_summary(self._done.result)))

    @exported()
    def explain(self, stream: str) -> str:
        """Why this stream stands as it does, in words."""
        return self._done.explain(str(stream))

    @exported()
    def trace(self) -> Any:
        """A pyarrow table of each stream's statistic and critical values at each look."""
        return pa.concat_tables(map(as_arrow, self._done.trace()))

    @exported()
    def report(self, path: Path) -> None:
        """Write one self-contained HTML page."""
        self._draw(report=path)

    @exported()
    def plot(self, path: Path) -> None:
        """Draw the streams' paths and decisions, as .png, .svg or .pdf. Needs matplotlib."""
        self._draw(plot=path)

    def _repr_html_(self) -> str:
        """In a frame, which keeps the page's style out of the notebook."""
        page = html.escape(self._done.page().decode())
        return f'<iframe sandbox=allow-scripts srcdoc="{page}" width="100%" height="640"></iframe>'

    def _draw(self, **target: Path) -> None:
        wanted = Given("analyze", target).into(Wanted)
        check_targets(wanted.targets, self._done.inputs)
        with Outputs() as outputs:
            self._done.draw(wanted, outputs)


@exported(SIZE + PROCEDURE + HYPOTHESIS + STUDY)
def design(K: int | None = None, **options: Any) -> Design:
    """Compute the critical values, as `seqbh design` does.

    The keywords are the command's procedure and hypothesis options, with the same defaults.
    `hypotheses` maps each stream's name to a dict of hypothesis options, and `critical_values` maps
    the column names s, A, B, stream and n to sequences. With `power`, the smallest `max_n` that
    reaches it is found, and is the design's `max_n`.
    """
    return run_design(Given("design", {"K": K, **options}), Program())


@exported(
    [each for each in _TAKING + PROCEDURE + HYPOTHESIS if "analyze" in each.commands],
    ProgramWithArrays,
)
def analyze(
    stream: ArrayLike,
    value: ArrayLike,
    time: ArrayLike | None = None,
    *,
    size: ArrayLike | None = None,
    arm: ArrayLike | None = None,
    design: Design | None = None,
    final: bool = False,
    cumulative: bool = False,
    variance: ArrayLike | None = None,
    event: ArrayLike | None = None,
    subject: ArrayLike | None = None,
    denominator: ArrayLike | None = None,
    covariate: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    **options: Any,
) -> Any:
    """Replay observations, one an element, and return a pyarrow table with a row a stream.

    NaN is a missing value. Without `time`, an observation's time is its position within its
    stream. `arm` is 0 for control and 1 for treatment. A 2-D `value` holds vectors.
    With `variance`, each value is the mean of `size` observations.
    `event` is 0 for a censored time. A 2-D `covariate` holds several. `strata` holds labels.
    The keywords from `K` on are as for `design`.
    """
    others = {"size": size, "arm": arm, "variance": variance, "event": event, "subject": subject}
    others |= {"denominator": denominator, "covariate": covariate}
    arrays = Arrays(stream, value, time=time, strata=strata, **others)
    options |= {"design": design, "final": final, "cumulative": cumulative, **arrays.options}
    with analysis(arrays, Given("analyze", options), ProgramWithArrays()) as done:
        return as_arrow(decisions(arrays.in_own_times(done.result)))


@exported([*QUESTION, options_of("simulate")["per_stream"], *PROCEDURE, *HYPOTHESIS, *STUDY])
def simulate(design: Design | None = None, **options: Any) -> Any:
    """Simulate studies, as `seqbh simulate` does, and return a pyarrow table with a row a scenario.

    The keywords from `K` on are as for `design`.
    """
    return as_arrow(run_simulation(Given("simulate", {"design": design, **options}), Program()))


@exported()
def save_design(design: Design, path: Path) -> None:
    """Write a design file, whole or not at all."""
    require("design", design, Design, "what design or load_design returns")
    with replacing(_path("path", path)) as file:
        file.write(design_bytes(design))


@exported()
def load_design(path: Path) -> Design:
    """Read and check a design file."""
    return read_design(_path("path", path), Program())


def _path(name: str, path: Path) -> str:
    require(name, path, str | PathLike, "a file's path")
    return fspath(path)
