"""The functions for notebooks and programs. Their keywords are the command's options."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields
from os import PathLike, fspath
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.own_values import OwnValues
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.hypothesis import Hypothesis, frozen
from seqbh_cli.core.replaying import analysis, data_options, records
from seqbh_cli.core.replaying.array_source import ArraySource
from seqbh_cli.core.settings import Settings
from seqbh_cli.core.simulating import planning, sizing
from seqbh_cli.core.simulating.records import characteristics, for_each_stream
from seqbh_cli.core.vocabulary import DEFAULT_REPS
from seqbh_cli.files.design_reader import read_design
from seqbh_cli.files.design_writer import write_design
from seqbh_cli.files.writers import as_arrow
from seqbh_cli.keywords import TestOptions, exported, with_keywords
from seqbh_cli.report.analysis_warnings import data_warnings
from seqbh_cli.report.check_warnings import check_warnings
from seqbh_cli.report.design_warnings import design_warnings, horizon_warnings

_A_DESIGN = "what design or load_design returns"


@exported
def design(
    K: int | None = None,
    *,
    power: float | None = None,
    K0: int | None = None,
    baseline: float | Sequence[float] | None = None,
    **options: Unpack[TestOptions],
) -> Design:
    """Compute the critical values, as `seqbh design` does.

    The keywords are the command's procedure and hypothesis options, with the same defaults.
    `hypotheses` maps each stream's name to a dict of hypothesis options, and `critical_values` maps
    the column names s, A, B, stream and n to sequences. With `power`, the smallest `max_n` that
    reaches it is found.
    """
    request = _request(None, {"K": K, **options}, awaits_size=power is not None)
    means = None if baseline is None else np.ravel(baseline).tolist()
    if (power, K0, means) == (None, None, None):
        made = request.resolve()
    else:
        made = sizing.size_for_power(request, power, K0, means, _WARNINGS).design
    _warn(horizon_warnings(made) + design_warnings(made, request.options))
    return made


@exported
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
    revisions: str | None = None,
    per_subject: str | None = None,
    look_at: Sequence[Any] | None = None,
    look_every: str | float | None = None,
    K: int | None = None,
    **options: Unpack[TestOptions],
) -> Any:
    """Replay observations, one an element, and return a pyarrow table with a row a stream.

    NaN is a missing value. Without `time`, an observation's time is its position within its
    stream. `arm` is 0 for control and 1 for treatment. A 2-D `value` holds vectors.
    With `variance`, each value is the mean of `size` observations.
    `event` is 0 for a censored time.
    The keywords from `K` on are as for `design`.
    """
    source = ArraySource(
        stream, value, time, size, arm, variance=variance, event=event, subject=subject
    )
    request = _request(design, {"K": K, **options})
    once = data_options.per_subject(per_subject, has_subjects=subject is not None)
    taken = data_options.DataOptions(final, cumulative, revisions, once, look_at, look_every)
    result = analysis.analyze(source, request, taken, warn=lambda message: _warn([message]))
    _warn(
        design_warnings(result.design, request.options)
        + data_warnings(result)
        + check_warnings(result)
    )
    return as_arrow(records.decisions(result))


@exported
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
    K: int | None = None,
    **options: Unpack[TestOptions],
) -> Any:
    """Simulate studies, as `seqbh simulate` does, and return a pyarrow table with a row a scenario.

    The keywords from `K` on are as for `design`.
    """
    counts, values, means = (
        None if each is None else np.ravel(each).tolist() for each in (K0, truth, baseline)
    )
    question = planning.Question(
        counts, values, corr, cov, means, reps, seed, jobs, compare_fixed, fixed_n
    )
    request = _request(design, {"K": K, **options})
    made = planning.design_to_simulate(request, question, _WARNINGS)
    _warn(design_warnings(made, request.options))
    answers = planning.answer(made, question, _WARNINGS)
    output = characteristics(answers, with_fixed=question.wants_fixed)
    return as_arrow(for_each_stream(answers, output) if per_stream else output)


@exported
def save_design(design: Design, path: str | PathLike[str]) -> None:
    """Write a design file, whole or not at all."""
    _require("design", design, Design, _A_DESIGN)
    _require("path", path, str | PathLike, "a file's path")
    write_design(design, fspath(path))


@exported
def load_design(path: str | PathLike[str]) -> Design:
    """Read and check a design file."""
    _require("path", path, str | PathLike, "a file's path")
    return read_design(fspath(path), _WARNINGS)


def _request(
    design: Design | None, options: Mapping[str, Any], *, awaits_size: bool = False
) -> Request:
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
        awaits_size=awaits_size,
    )


def _hypothesis(stated: Mapping[str, Any]) -> Hypothesis:
    _require("each of `hypotheses`", stated, Mapping, "a dict of options")
    for name in stated.keys() - Hypothesis._fields:
        raise SettingError(f"There is no option `{name}`.")
    return Hypothesis(**{name: frozen(value) for name, value in stated.items()})


def _require(name: str, value: Any, kind: Any, what: str) -> None:
    if not isinstance(value, kind):
        raise SettingError(f"{name} must be {what}; got {value!r:.60}.")


def _warn(messages: Sequence[str]) -> None:
    """As coming from the line that called this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("seqbh_cli."):
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(with_keywords(message), stacklevel=level)


class _Warnings:
    def note(self, message: str) -> None:
        """What a note says, the caller can read in the arguments or the result."""

    def warn(self, message: str) -> None:
        _warn([message])


_WARNINGS = _Warnings()
