"""An analysis that is followed by its A/A tests."""

from collections.abc import Callable
from typing import cast

from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import Progress
from seqbh_cli.core.relabelling.held import Holding
from seqbh_cli.core.relabelling.repeats import with_aa_tests
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.rows import Source
from seqbh_cli.files.rows.comparisons import Comparisons
from seqbh_cli.files.study import Study
from seqbh_cli.report.analysis.summary import bound_in_force


def aa_tested(
    analyze: Callable[[Source, Request, DataOptions], Result],
    study: Study,
    request: Request,
    options: DataOptions,
    task: Callable[[str], Progress],
) -> Result:
    result = analyze(cast(Source, holding := Holding(study)), request, options)
    compared = Comparisons(study.arms.labels[1:] if study.shares_controls else ()).of
    bound, progress = bound_in_force(result), task("A/A tests")
    return with_aa_tests(result, holding, request, options, compared, bound, progress)
