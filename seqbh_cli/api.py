"""The functions for notebooks and programs. Their keywords are the command's options."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields
from os import PathLike, fspath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.own_values import OwnValues
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.hypothesis import Hypothesis, frozen
from seqbh_cli.core.replaying import analysis, records
from seqbh_cli.core.replaying.array_source import ArraySource
from seqbh_cli.core.settings import Settings
from seqbh_cli.core.simulating import planning
from seqbh_cli.core.simulating.records import characteristics, for_each_stream
from seqbh_cli.core.vocabulary import DEFAULT_REPS
from seqbh_cli.files.design_reader import read_design
from seqbh_cli.files.design_writer import write_design
from seqbh_cli.files.writers import as_arrow
from seqbh_cli.report.analysis_warnings import warn_of_data
from seqbh_cli.report.design_warnings import warn_of_horizon, warn_of_risks

_A_DESIGN = "what design or load_design returns"


def design(K: int | None = None, **options: Any) -> Design:
    """Compute the critical values, as `seqbh design` does.

    `options` are the procedure and hypothesis options, with underscores: `alpha`, `max_n`,
    `family`, and so on. `hypotheses` maps each stream's name to a dict of hypothesis options, and
    `critical_values` maps the column names s, A, B, stream and n to sequences.
    """
    request = _request(None, {"K": K, **options})
    made = request.resolve()
    warn_of_horizon(made, _WARNINGS)
    warn_of_risks(made, request.options, _WARNINGS)
    return made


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
    **options: Any,
) -> Any:
    """Replay observations, one an element, and return a pyarrow table with a row a stream.

    NaN is a missing value. Without `time`, an observation's time is its position within its
    stream and arm. `arm` is 0 for control and 1 for treatment. A 2-D `value` holds vectors.
    `options` are as for `design`.
    """
    source, request = ArraySource(stream, value, time, size, arm), _request(design, options)
    result = analysis.analyze(source, request, analysis.Reading(final, cumulative))
    warn_of_risks(result.replay.design, request.options, _WARNINGS)
    warn_of_data(result, _WARNINGS)
    return as_arrow(records.decisions(result))


def simulate(
    design: Design | None = None,
    *,
    K0: int | Sequence[int] | None = None,
    truth: float | Sequence[float] | None = None,
    corr: float | None = None,
    cov: ArrayLike | None = None,
    baseline: float | Sequence[float] | None = None,
    reps: int = DEFAULT_REPS,
    seed: int | None = None,
    jobs: int | None = None,
    compare_fixed: bool = False,
    fixed_n: int | None = None,
    per_stream: bool = False,
    **options: Any,
) -> Any:
    """Simulate studies, as `seqbh simulate` does, and return a pyarrow table with a row a scenario.

    `options` are as for `design`.
    """
    counts, values, means = (
        None if each is None else np.ravel(each).tolist() for each in (K0, truth, baseline)
    )
    question = planning.Question(
        counts, values, corr, cov, means, reps, seed, jobs, compare_fixed, fixed_n
    )
    request = _request(design, options)
    made = planning.design_to_simulate(request, question, _WARNINGS)
    warn_of_risks(made, request.options, _WARNINGS)
    answers = planning.answer(made, question, _WARNINGS)
    sheet = characteristics(answers, with_fixed=question.wants_fixed)
    return as_arrow(for_each_stream(answers, sheet) if per_stream else sheet)


def save_design(design: Design, path: str | PathLike[str]) -> None:
    """Write a design file, whole or not at all."""
    _require("design", design, Design, _A_DESIGN)
    _require("path", path, str | PathLike, "a file's path")
    write_design(design, fspath(path))


def load_design(path: str | PathLike[str]) -> Design:
    """Read and check a design file."""
    _require("path", path, str | PathLike, "a file's path")
    return read_design(fspath(path), _WARNINGS)


def _request(design: Design | None, options: Mapping[str, Any]) -> Request:
    given = {name: value for name, value in options.items() if value is not None}
    names = [field.name for field in fields(Settings)]
    settings = {name: frozen(given.pop(name)) for name in names if name in given}
    table, own = given.pop("hypotheses", None), given.pop("critical_values", None)
    _require("design", design, Design | None, _A_DESIGN)
    _require("hypotheses", table, Mapping | None, "a dict from each stream's name to its options")
    _require("critical_values", own, Mapping | None, "a dict of columns")
    return Request(
        settings,
        _hypothesis(given),
        table and {str(name): _hypothesis(stated) for name, stated in table.items()},
        None if own is None else OwnValues.from_columns(own),
        design,
    )


def _hypothesis(stated: Mapping[str, Any]) -> Hypothesis:
    _require("each of `hypotheses`", stated, Mapping, "a dict of options")
    for name in stated.keys() - Hypothesis._fields:
        raise SettingError(f"There is no option `{name}`.")
    return Hypothesis(**{name: frozen(value) for name, value in stated.items()})


def _require(name: str, value: Any, kind: Any, what: str) -> None:
    if not isinstance(value, kind):
        raise SettingError(f"{name} must be {what}; got {value!r:.60}.")


class _Warnings:
    def note(self, message: str) -> None:
        """What a note says, the caller can read in the arguments or the result."""

    def warn(self, message: str) -> None:
        warnings.warn(message, stacklevel=4)


_WARNINGS = _Warnings()
